# All that CI does is in .ci/run, which also runs on your own machine.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  study-and-tests:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: envs/requirements.txt
      - run: .ci/run
      - name: Keep the report and the published numbers, also if one of them failed
        if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: results
          path: |
            results/report.html
            results/bulletin.html
            results/reproduction.html
            results/reproduction/
            results/validation.csv
          if-no-files-found: error
