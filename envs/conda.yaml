# conda env create --file envs/conda.yaml && conda activate netspread && pip install --no-deps .
name: netspread
channels: [conda-forge, bioconda, nodefaults]
dependencies:
  - python >=3.11
  - formulaic >=1.1
  - jinja2 >=3.1
  - matplotlib-base >=3.9
  - numpy >=2.0
  - openpyxl >=3.1
  - pandas >=2.2
  - pydantic >=2.9
  - pyyaml >=6
  - rdata >=1.0
  - scipy >=1.15
  - snakemake >=9.10,<10
  - tqdm >=4.66
  - pip
