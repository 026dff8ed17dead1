# The libraries of the jobs, for `snakemake --sdm conda`. Jobs load netspread itself from beside the Snakefile.
channels: [conda-forge, nodefaults]
dependencies:
  - python >=3.11
  - formulaic >=1.1
  - jinja2 >=3.1
  - matplotlib-base >=3.9
  - numpy >=2.0
  - nutpie >=0.16
  - openpyxl >=3.1
  - pandas >=2.2
  - pydantic >=2.11.1
  - pyyaml >=6
  - scipy >=1.15
  - tqdm >=4.66
