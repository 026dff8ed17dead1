"""Ensembles: several models whose forecasts are combined.

`config` has the keys, and `model` the family `ensemble` with its two ways to combine, at equal weights. The family
`preset` pools `growth` with endemic-epidemic models that `recipe` writes for the data at hand, or with `walk` in the
first weeks of daily counts. The models are built through the registry, so this package imports no other family.
"""
