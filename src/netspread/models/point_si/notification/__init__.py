"""Susceptible, infected, notified, removed. Unit j is infected at the unseen t[j], notified at N[j], removed at R[j].

    rate of infection of i at time u = s[i] (background + theta sum_j w[j, i] f[j] h_j(u))
    h_j(u) = 1 between t[j] and N[j], notified_infectivity between N[j] and R[j], and 0 otherwise
    N[j] - t[j] ~ Gamma(shape, mean delay)

The susceptibility s and the infectivity f are log-linear in centred covariates. A unit that was not notified has
either escaped, with t = inf, or its delay has lasted until its removal or the end of the data. The likelihood begins
at the first infection, which falls on a unit in proportion to s and has a flat prior in time. Removals are taken as
given. theta is `spread` times the kernel's factor, as in the model without notification.

    here                       code                         shape
    t                          times                        (sets, n)
    N, R                       Outbreak.notified, removed   (n,)
    s[i] background            Rates.outside                (sets, n)
    theta w[j, i] f[j] s[i]    Rates.between                (sets, n, n)

Source: Jewell and colleagues (2009), as outlined in Wakefield and Waller (2016), SISMID module 16, lecture 9.

Read: outbreak.py (the data), rates.py, likelihood.py, changes.py, times.py and sampler.py (the chains),
prediction.py, model.py (the interface).
"""
