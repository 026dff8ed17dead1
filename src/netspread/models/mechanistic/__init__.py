"""What the families with susceptibles share. It is no family itself.

sir and tsir have a few named parameters, and give the mean of each count with its derivatives by them. Read:
inputs.py (checks of the data), parameters.py, mle.py (the likelihood, standard errors and draws).
"""
