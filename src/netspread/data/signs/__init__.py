"""Signs that counts which could be read were misread. Each is a warning with a code, and with keys to try.

Read: looking.py, which shows the counts as they were read (seen.py) to each of the others:

    series.py     running totals, and sums over a moving window
    totals.py     a unit or stratum that is the sum of others
    zeros.py      zeros that end all series or fill a period, and the gap where weeks wrap
    places.py     units that are no places, or two
    times.py      times that were cut or named wrongly
    releases.py   rows under `as_of` that are no releases

A sign that rests on numbers says how often chance alone would give it.
"""
