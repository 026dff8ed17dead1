"""What the families with susceptibles share. It is no family itself.

sir and tsir have a few named parameters, and give the mean of each count with its derivatives by them. Read:
parameters.py, fisher_scoring.py (the search), mle.py (standard errors and draws). config.py, inputs.py and tables.py
hold shared keys, checks of the data and output.
"""
