# netspread run --profile slurm, or snakemake --profile workflow/profiles/slurm. See docs/guide/running.md.
# There are no group-components: runs that shared a SLURM job would all lose their results if one of them crashed.
executor: slurm
jobs: 100
latency-wait: 60
retries: 1                # a second attempt asks for twice the memory and time
