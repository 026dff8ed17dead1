"""Published numbers against the study's own.

statuses.py      what can become of a number, and the tally
claims.py        the two tables: the published numbers, and the run that recomputes each
pieces.py        the papers' tables and figures, each with the runs that make it
omissions.py     the numbers for which the config has no run, found before any fit
recomputing.py   each number's value in the results, and whether it is within tolerance
"""
