"""What the joint paths past the end of the data say.

sums.py has the counts to expect by unit, by group and in total, and first_cases.py who is next.
"""
