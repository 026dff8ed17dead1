"""The family `endemic_epidemic`: Newton's method on the likelihood, penalised where there are random effects.

Read `model`, then `fitting` from the start to the maximum, `estimate` for what can be wrong with that, and `summary`.
"""
