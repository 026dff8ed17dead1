"""SI among individuals, who are seen at surveys. With infection times t, a healthy individual i is infected at the rate

    background + transmission * pressure[i],    pressure[i] = sum_j w[j, i] over the j infected before
    log likelihood = sum_infected log(background + transmission * pressure[i])
                     - background * waiting - transmission * total_pressure
    waiting = sum_i t[i],    total_pressure = sum_ji w[j, i] max(t[i] - t[j], 0)

The healthy have t = end. Surveys only bound the times, so Markov chains draw them with the parameters. w sums to 1 for
the average individual, which gives `transmission` one prior for every kernel and loosens its tie to the kernel's range.
Both rates have fixed exponential priors. Of a config's prior it reads only `weights`, for the kernel's parameters.

    here           source     code                                      shape
    t              τ          times                                     (chains, cases)
    end            T          Surveys.end                               ()
    background     μ          background                                (chains,)
    transmission              transmission; `spread` in estimates.csv   (chains,)
                   θ          theta = transmission * factor             (draws, chains)
    w / factor     f(d; σ)    Kernel, by any weight scheme              w is (chains, classes of pairs)

Source: Brown, Chimard, Remorov, Rosenthal and Wang (2014), as in Wakefield and Waller (2016), SISMID module 16,
lecture 9.

Read: config.py, surveys.py, kernel.py, pairs.py (the likelihood's sums), sampler.py with times.py, simulation.py
(forecasts), cautions.py, individuals.py and model.py (the interface). With `notified`, read on in notification/.
"""
