"""Forecasts of several steps from past origins, each made from what was known then.

Read: origins.py (when, and with which release), known.py (the Panel of one origin), rolling.py (a model's forecasts),
baseline.py and others.py (what they are set against), truth.py, and then tables.py. first_cases.py
scores the forecasts of who is next, and nowcasts.py past nowcasts. memory.py keeps each origin's work for the next run.
"""
