# What this release added to e72940b, in a study that is quick to run.
seed: 1
validation: {published: published.csv, runs: published_runs.csv}
datasets:
  salmonella:
    counts: data/salmonella/counts.csv
    frequency: 52
    holdout: 8
    refit: once
    horizon: 2
    figures: [curve]
    models:
      plain: &plain {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: 1 + t + season(1)}
      moments: {<<: *plain, endemic: 1 + season(1), moments: 3}
      curve: {<<: *plain, ar: smooth(t), endemic: smooth(season)}
      step: {<<: *plain, endemic: changepoint(t) + season(1)}
      half_reported: {<<: *plain, reporting: 0.5}
  measles:
    counts: data/measles/counts.csv
    units: data/measles/units.csv
    population: population
    frequency: 52
    start: 2001-W05
    end: 2002-W12
    holdout: 2
    refit: once
    horizon: 1
    figures: [named]
    evidence: {placebos: 19, model: linked}
    networks: {adjacency: {file: data/measles/adjacency.csv, directed: false}}
    weights:
      neighbours: adjacency
    models:
      local: &local {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: "1"}
      linked: {<<: *local, network: "1"}
      zeros: {<<: *local, zero: "1 + lag(count, 1)"}
      lags: {<<: *local, ar: {lags: {kind: free, max: 2}}, network: {lag: 2}}
      shared: {<<: *local, endemic: {formula: "1", period_effect: iid}}
      named: {<<: *local, networks: {borders: neighbours, beyond: {weights: order(adjacency) > 1}}}
      same_period:
        <<: *local
        networks: {downstream: {weights: adjacency * (source.population > target.population), lag: 0}}
      bym2: {family: latent_ar, predictor: {formula: "1", random: bym2}}
      latent_named: {family: latent_ar, predictor: {formula: "1", period_effect: rw1}, networks: {borders: neighbours}}
  monthly:
    counts: data/meningococcal/counts.csv
    units: data/meningococcal/units.csv
    population: population_share
    frequency: 12
    end: 1988-12
    holdout: 2
    refit: once
    horizon: 2
    backtest: {steps: 2, start: 1988-09}
    figures: [blend]
    models:
      preset: {preset: forecast}
      local: *local
      no_memory: {<<: *local, ar: null}
      blend: {family: ensemble, members: [local, no_memory]}
      pool: {family: ensemble, members: [local, no_memory], combine: pool}
  strata:
    counts: {file: data/meningococcal/counts.csv, columns: {stratum: unit}}
    strata: {population: {file: data/meningococcal/units.csv, columns: {stratum: unit, population: population_share}}}
    frequency: 12
    end: 1989-12
    holdout: 3
    refit: once
    horizon: 2
    models:
      by_age: {family: stratified, distribution: negbin, ar: "1", endemic: 0 + stratum, transmission: homogeneous}
  herds_simulated:  # Poisson counts with the mean 1 + 0.2 × a herd's own cases + 0.3 × those of the herds that send to it
    counts: {file: herds_simulated.csv, layout: wide}
    frequency: 1
    holdout: 8
    refit: once
    evidence: {power: true, placebos: 19}
    networks: {moves: moves_simulated.csv}
    weights: {moves: moves}
    models:
      local: &poisson {family: endemic_epidemic, ar: "1", endemic: "1"}
      linked: {<<: *poisson, network: "1"}
  farms_simulated:
    counts: {file: cases_simulated.csv, layout: cases, columns: {time: notified}}
    units: farms_simulated.csv
    aggregate: week
    start: 2024-03-04
    end: 2024-03-31
    horizon: 1
    evidence: false
    weights: {cauchy: 1 / (1 + distance ** 2)}
    models:
      sinr: {family: point_si, notified: notified, removed: culled, delay: 7}
  towns_simulated:
    stand_in: {kind: tsir, seed: 1}
    counts: counts.csv
    units: units.csv
    covariates: births.csv
    population: population
    frequency: 26
    end: 130
    holdout: 2
    refit: once
    horizon: 1
    weights: {gravity: {expression: target.population / 100000 * distance ** -decay, estimate: {decay: 1.5}}}
    models: {tsir: {family: tsir, distribution: negbin, transmission: unit + season(1), network: true}}
    evidence: false
  ehec:
    requires: [data/ehec/absent.csv]
    counts: data/ehec/absent.csv
    models: {poisson_trend: {family: endemic_epidemic, endemic: 1 + t}}
