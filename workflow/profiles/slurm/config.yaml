# netspread run --profile slurm, or snakemake --profile workflow/profiles/slurm. See docs/cluster.md.
executor: slurm
jobs: 100
latency-wait: 60
retries: 1                # a second attempt asks for twice the memory and time
group-components:         # a run's fit, forecasts and scores share a job, and so do several runs
  - run=2
