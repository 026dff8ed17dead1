"""The one way from a formula to columns and priors, for every family:

    linear predictor[t, i] = sum over terms, and over a term's columns, of coefficient * basis[t, i] * loading[i]

A column stays a basis times a loading, so no matrix of cells × parameters is made here. A term's prior says how its
coefficients are distributed. How they are estimated is the family's matter: it lists the priors that it can fit.

Read in this order:

    variables    the values of an expression, in each period and unit
    regressors   the columns of plain terms: products, categories, harmonics
    term         a term with its prior, and the terms of random effects (with icar)
    smooth       the terms of a spline
    predictor    a whole formula, with its offset and its random effects
"""
