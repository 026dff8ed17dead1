"""From a table's times to periods on a calendar. The Calendar itself is in data/calendar.py.

Read: columns.py (which columns hold the time, and how to read them; with seasons.py and week_years.py), times.py (the
calendar that they lie on), periods.py (ranges, and finer or coarser calendars).
"""
