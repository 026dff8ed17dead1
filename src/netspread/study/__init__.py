"""A study as jobs, and what decides which of them have to run. Snakemake schedules them; see docs/guide/running.md.

Read in this order: job, graph, records, staleness, session, engine; then how a job is run: runner, server, worker.
"""
