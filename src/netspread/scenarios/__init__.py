"""What a measure would avert, from any fit that is a `Branching` (models/branching.py).

    cut.py         from a scenario's keys to factors on the parts of the mean
    recursion.py   the expected cases with and without a cut, ahead and in the past
    futures.py     single futures, which share their random numbers
    limits.py      from the versions of the parameters to a 95% interval, and what to beware of
    effects.py     a scenario's tables
    levers.py      the units whose isolation would avert most

docs/methods/scenarios.md has the formulas.
"""
