"""From a table's times to periods on a calendar. The Calendar itself is in data/calendar.py.

Read: columns.py (which columns hold the time, and how to read them; with seasons.py, week_years.py and zones.py),
times.py (the calendar that they lie on; with ranges.py), periods.py (start and end, and finer or coarser calendars).
"""
