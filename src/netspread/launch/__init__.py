"""`netspread run`: Snakemake on the packaged workflow, with its own parser, and a progress bar as its logger."""
