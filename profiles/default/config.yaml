# Snakemake reads this for every run of the study.
keep-going: true        # a failed job does not stop those that do not need it
rerun-incomplete: true  # a killed study starts again where it stopped
nolock: true            # the study takes a lock of its own, which a killed process gives back
scheduler: greedy       # the default solves an integer program for each of hundreds of small jobs
show-failed-logs: true
