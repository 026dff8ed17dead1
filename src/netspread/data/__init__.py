"""Users' files in, one validated Panel out.

Read: panel.py (the result, with calendar.py, sparse.py and ledger.py), then load.py, which joins a dataset's files, and
frames.py for pandas frames. implied.py adds what an R object brings along, and limits.py bounds all sizes.
narrowing.py applies `only` and `groups`, and scopes.py sums over the units by group and in total.

The sub-packages, each of which imports only from those above it and from the Panel's own modules:

    formats/      bytes to a grid of cells, whatever the file's format
    tables/       a grid to a table with headers, ids and numbers
    time/         a table's times to periods on a calendar
    counts/       a table to counts by period, unit and stratum
    signs/        signs that those counts were misread
    maps/         a map to outlines, centroids and neighbours
    networks/     tables, files of neighbours and maps to networks
    covariates/   columns by unit and time, populations, strata and contacts
"""
