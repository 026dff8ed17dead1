"""The endemic-epidemic model. Given the past, the count y[t, i] of unit i in period t has the mean

    μ[t, i] = λ[t, i] x[t, i]  +  φ[t, i] Σ_j w[j, i] x[t, j]  +  e[t, i] ν[t, i],     x[t, i] = Σ_l u[l] y[t - l, i]

and is Poisson, or negative binomial with variance μ + μ² / size. A rate is by default log-linear in its formula.

    symbol   in the papers              in config and code          shape
    λ        autoregressive rate        the part `ar`               (periods, n)
    φ        hhh4's `ne`; also ρ        the part `network`          (periods, n); one for each network term
    ν        endemic rate               the part `endemic`          (periods, n)
    e        population, or its share   its `offset`                (periods, n); any part may have one
    w        weights, from j to i       `weights`                   one value for each link, or by period too
    u        lag weights                `lag_weights`               (lags,); by default the single lag 1
    x        lagged counts              `lagged_counts`             (periods, n)
    size     ψ in 2005, 1 / ψ in hhh4   `size`                      (n,)

What a rate multiplies, x or Σ w x, are that part's `weighted_counts`. A `predictor` is anything that a cell's
likelihood depends on through one linear predictor: a part, the log size, or a parameter of the weights or lags. With
strata, each stratum of a unit is a `series` of its own, and arrays have m = strata × n columns in place of n.

Sources: Held, Höhle and Hofmann (2005) for the model; Paul and Held (2011) for random effects; Meyer and Held (2014)
for estimated weights; Bracher and Held (2022) for distributed lags; Wakefield and Waller (2016) for strata;
Lu and Meyer (2023) for extra zeros; Bracher and Held (2021) for `reporting`.

Read `config` for the keys, `combinations` for what excludes what, and `count_model` for how the pieces go together:

    the mean        `mean`, from `predictors` and `lagged_counts`; `layout` turns parameters into predictors
    the series      units, in `series`, or their `strata`
    the counts      `observations` for the cells, `reporting` for unreported cases, and `likelihood`; their
                    distribution comes from netspread.distributions.observation, which says how to add one

`maximum_likelihood` and `bayes` each take a `CountModel`. `forecast`, `simulation` and `moments` look ahead from one.
"""
