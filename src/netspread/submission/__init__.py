"""A run's forecast as a submission to a hubverse hub.

Read: tasks.py (the hub's rules), examples.py (what its other files show), matching.py (its dates and locations on the
dataset), table.py, rules.py (the check of a finished table), and command.py, which is `netspread export`.
"""
