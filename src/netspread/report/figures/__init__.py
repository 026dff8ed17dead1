"""The figures. Each is a function that returns a Chart, or None where it would say nothing.

units.py, shortlists.py and explorer.py make the data of the page's view of one unit. Figures take their words from
report/, which imports none of them.
"""
