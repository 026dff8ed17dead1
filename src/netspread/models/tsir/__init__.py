"""Time-series SIR: an endemic, immunising infection, in periods of one generation. In unit i, with the infections I,
the susceptibles S and the population N all of the period before,

    infectives = I[i] + arrivals,    arrivals = coupling sum_j w[j, i] I[j] ** source_power + background
    mean[t, i] = reporting rate * beta[t, i] * S[i] / N[i] * infectives ** alpha
    1 / negative binomial size = 1 / size + 1 / (size_per_infective * infectives)
                                 + arrivals / (size_per_arrival * infectives ** 2)

Given the past, infections are Poisson or negative binomial, and each is counted with the reporting rate. That rate and
S come first, from a regression of cumulative births on cumulative cases. Unless the rate is given as 1, I and S are
then filtered from the counts. The fit maximises the likelihood of each count given the earlier ones, in turn with
better estimated rates, and reads no prior.

    here       source          code                                            shape
    I          y               Past.infections                                 (periods, n)
    S          S               susceptibles: their mean plus Past.surplus      (periods, n)
    N          N               population                                      (periods, n)
    beta       β               exp(log_beta), by the formula `transmission`    (periods, n)
    alpha      α               at["alpha"]                                     ()
    coupling   θ               at["coupling"]                                  ()
    w          N^τ1 / d^ρ      link_weights, by any weight scheme              (1 or periods, links)

Source: Xia, Bjørnstad and Grenfell (2004), as in Wakefield and Waller (2016), SISMID module 16, lecture 9. There the
arrivals δ from other units are gamma variables; here they enter by their mean and variance, which are equal at a
size_per_arrival of 1.

Read: config.py, reconstruction.py (S), transmission.py (the mean and its derivatives), filtering.py (under-reporting),
rates.py (estimated reporting rates), model.py (the interface).
"""
