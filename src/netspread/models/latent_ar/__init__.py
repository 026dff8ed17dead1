"""The latent autoregressive family: the parameter-driven model (PM) of Schrödle, Held and Rue (2011).

    y[t, i] ~ Poisson(mean[t, i]), or negative binomial with the variance mean + mean² / size       (their eq. 3)
    log mean[t, i] = log offset[t, i] + shared[t, i] @ beta + the unit's effects + g[t] + z[t, i]
    z[t, i] = lambda * z[t - 1, i] + rho * sum_j w[j, i] * z[t - 1, j] + noise[t, i]                (their eq. 6)
    z[t] = z[t - 1] @ transition + noise[t]                                                         (their eq. 5)

z[0] is N(0, sd²). The noise is independent and normal, with the variance sd² if there is a network, and
sd² (1 - lambda²) if not. There may be several network terms, each with its own w and a rate rho[t, i].
The period effect g, smooth terms among the shared columns, and BYM2 effects are additions to the paper's model.

    paper       code                         shape            meaning
    T, I        periods, n                                    a cell is one unit i in one period t
    Y           counts                       (periods, n)     often only the cells in the mask `used`
    m           exp(Design.log_offset)       (periods, n)     the offset, by default the population
    η           x - Design.log_offset        (periods, n)     x is the log mean
    α           shared coefficients          (p,)             the intercept and other terms; columns (periods, n, p)
    ν, ψ        UnitEffects                  (k, n)           iid and ICAR effects, after any fixed terms by unit
    ζ           z                            (periods, n)     the latent state
    ε           noise                        (periods - 1, n)
    λ, ρ        values["lambda"], ["rho"]                     with sd and size, these are the hyperparameters
    w_ji        NetworkRate.weights          one per link     from the source j to the target i
    Ω           Transition                   (n, n)           transposed: rows are sources

At given hyperparameters, the posterior of the latent field (z, the effects and the coefficients) is approximated by a
Gaussian, which Laplace's method starts and expectation propagation refines. That also gives the marginal likelihood
(the evidence), and so the hyperparameters' posterior, which is evaluated at nodes around its mode and interpolated
between them. With a negative binomial, the nodes follow the ridge along `size` out to the Poisson limit; with weak
Poisson noise, they cover the funnel towards sd = 0. Coefficients and forecasts are mixtures of the nodes' Gaussians.

Read in this order:

    the model        config, predictor, process (with network_terms), effects, likelihood, hyperparameters (with
                     pc_priors)
    one fit          model (`fit`), posterior, expectation_propagation, gaussian, field
    its results      cautions, summary (with shocks), model (`forecast`, `simulate`)
    a special case   diffuse, for log means that zeros bound only from above

The distribution of a count is in `distributions.observation`. The integration over the hyperparameters and the matrix
factorisations are in `numerics`.

Source of the model and its default priors: Schrödle, Held and Rue (2011), "Assessing the impact of network data on the
spatio-temporal spread of infectious diseases", sections 3 and 4.1. They fit it by INLA, whose nesting is kept here.
"""
