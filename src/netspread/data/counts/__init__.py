"""From a table to an array of counts by period, unit and stratum.

Read: reading.py, which calls in turn records.py (every layout as one list), placement.py (each record's cell),
repeats.py, releases.py and tally.py (with corrections.py).
"""
