"""The family `endemic_epidemic_bayes`: the same likelihood with priors, sampled by NUTS (Hoffman and Gelman 2014).

    coefficients ~ normal,     random effects b ~ normal(0, sd²) or ICAR,     1 / sd² ~ gamma

Read `model`, then `density` for the log posterior, `posterior` for the chains, and `summary`. `precondition`
changes the coordinates in which the sampler moves, and not what it converges to.
"""
