"""Advice that was tried before it is given.

The readers name candidate keys in `Issue.remedies`. changes.py applies one to a dataset's keys, trials.py reads the
data with each and keeps those that work, and wording.py says what each gives. reading.py is `load` with that advice.
"""
