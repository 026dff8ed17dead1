"""What the last counts will come to, once all their reports and corrections are in.

`data/revisions/` says what to expect. Read: errors.py (how far that was off in the past), draws.py (joint draws of the
final counts), and then their uses: table.py, and completing.py for forecasts and alarms.
"""
