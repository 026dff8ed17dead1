"""From a table to an array of counts by period, unit and stratum.

Read: reading.py, which calls in turn records.py (every layout as one list; with delays.py, exclusion.py and marks.py),
placement.py (each record's cell; with rolling.py), repeats.py, releases.py, tally.py (with corrections.py) and
accounting.py (the ledger).
"""
