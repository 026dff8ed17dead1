# Every family and every kind of result file of the release, in a study that is quick to run.
seed: 1
datasets:
  measles:
    counts: data/measles/counts.csv
    units: data/measles/units.csv
    map: data/measles/map.geojson
    population: population
    frequency: 52
    end: 2001-W40
    holdout: 8
    refit: once
    horizon: 2
    simulate: {draws: 2, periods: 4}
    in_sample: true
    figures: [linked]
    networks: {adjacency: {file: data/measles/adjacency.csv, directed: false}}
    weights:
      neighbours: {expression: adjacency, scale: source}
      power_law: {expression: order(adjacency) ** -decay, estimate: {decay: 2}, scale: source}
    models:
      local: &local {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: 1 + season(1)}
      linked: {<<: *local, network: "1"}
      lags: {<<: *local, distribution: poisson, lags: {kind: geometric, max: 3}}
      random: {<<: *local, ar: {random: iid}, endemic: {formula: "1", random: icar+iid}}
      latent: {family: latent_ar, ar: true, network: true, weights: [neighbours]}
  sampled:
    counts: data/measles/counts.csv
    end: 2001-W40
    holdout: 2
    refit: once
    fit_on: training
    models: {bayes: {<<: *local, family: endemic_epidemic_bayes, draws: 500}}
  strata:
    counts: {file: data/meningococcal/counts.csv, columns: {stratum: unit}}
    strata: {population: {file: data/meningococcal/units.csv, columns: {stratum: unit, population: population_share}}}
    frequency: 12
    holdout: 6
    refit: once
    horizon: 2
    models:
      matrix: &matrix
        {family: stratified, distribution: negbin, ar: "1", endemic: 0 + stratum + season(1), transmission: estimated}
      separate: {<<: *matrix, transmission: separate}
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
  outbreak:
    counts: {file: data/hagelloch/children.csv, layout: cases, columns: {time: prodromes, unit: null}}
    units: village.csv
    population: children
    aggregate: day
    start: 1861-10-30
    end: 1861-12-20
    holdout: 3
    refit: once
    horizon: 2
    models: {sir: {family: sir, distribution: negbin, infectious_period: 11}}
  children:
    counts: {file: data/hagelloch/children.csv, layout: cases, columns: {time: prodromes}}
    units: data/hagelloch/children.csv
    aggregate: week
    start: 1861-10-28
    end: 1861-12-01
    holdout: 1
    weights: {anyone: "1"}
    models: {si: {family: point_si}}
