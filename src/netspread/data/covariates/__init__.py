"""What is known of the units and strata beside their counts.

Read: variables.py (columns by unit and time, and the population), strata.py, contacts.py.
"""
