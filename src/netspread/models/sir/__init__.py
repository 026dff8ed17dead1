"""SIR: one outbreak in closed populations, coupled by a network. In unit i, with time in periods,

    force[i] = beta (I[i] / N[i] + coupling sum_j w[j, i] I[j] / N[j]) + background
    dS / dt = -force S,    dI / dt = force S - gamma I,    dR / dt = gamma I
    mean[t, i] = reporting_rate * (the infections in period t, or I at its end)
    R0 = beta / gamma * (1 + coupling * spectral radius of w)

Counts are independent, and Poisson or negative binomial around the mean. The fit maximises that likelihood, and reads
no prior. Simulations run the same rates as a Markov jump process.

    here      source    code                                  shape
    S, I, R   X, Y, Z   susceptible, infectious, recovered    (sets, periods + 1, n)
    N         N         population                            (n,)
    beta      β         at["beta"]                            (sets,), one for each set of parameter values
    gamma     γ         at["gamma"], 1 / infectious_period    (sets,)
    w                   link_weights                          (sets, 1 or periods, links)

Source: the equations of Kermack and McKendrick (1927) for one population, as in Wakefield and Waller (2016), SISMID
module 16, lecture 9.

Read: config.py, dynamics.py (the equations), system.py (from parameters to means), estimate.py (starts and search),
model.py (the interface).
"""
