"""Does this network matter, or would any network do? See docs/methods/evidence.md.

With x[t, j] the lagged count of unit j, an endemic-epidemic model gets further terms, each with a rate of 0 or more:

    mean[t, i] = a * own-lag part + level[i] * endemic part + sum_k b[k] * sum_j control_k[j, i] * x[t, j]
                 + rho * sum_j w[j, i] * x[t, j]

The gain of the weights w is the rise in log-likelihood over rho = 0. Its rank among the gains of placebos, which are
the same weights on other pairs of units, is the p-value.

Read in this order: evidence, null_model, controls, rates, pairs, nearness, gravity, shuffle, groups, tuning;
then timing and residuals, which need no placebos; then variants and power.
The question `arrival` has a model of its own: read outbreak, arrival, hazard and star.
"""
