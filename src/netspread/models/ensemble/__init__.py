"""Ensembles: several models whose forecasts are combined with equal weights, so that nothing is learnt from scores.

`config` has the keys, and `model` the family `ensemble` with its two ways to combine. The family `preset`
is an ensemble of endemic-epidemic models that `recipe` writes for the data at hand. Members are built through the
registry, so this package imports no other family.
"""
