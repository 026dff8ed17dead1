# The four models of Wakefield and Waller's lecture on measles in Weser-Ems, under two priors.
# Needs the sampler nutpie. Run `netspread run` in this folder. docs/methods/bayes.md describes the method.
seed: 1

datasets:
  measles:
    title: Measles, Weser-Ems, Bayesian models
    counts: ../../data/measles/counts.csv
    units: ../../data/measles/units.csv
    map: ../../data/measles/map.geojson
    population: population
    frequency: 52
    holdout: 30
    # With these two keys, one set of chains serves both the estimates and the forecasts.
    fit_on: training
    refit: once
    networks:
      adjacency: {file: ../../data/measles/adjacency.csv, directed: false}
    weights:
      neighbours: {expression: adjacency, scale: source}
    # Several districts have hardly a case, so the data alone cannot bound the rates or their spread.
    priors:
      moderate: {log_rate: 4, precision: {shape: 2, rate: 1}}
      tight: {log_rate: 1, precision: {shape: 10, rate: 2.5}}
    models:
      # The lecture's counts are Poisson; these vary far more than that.
      m1: &m1
        family: endemic_epidemic_bayes
        distribution: negbin
        ar: "1"
        network: "1"
        endemic: {formula: 1 + season(1), random: iid}
        warmup: 200
        draws: 500
      m2: &m2
        <<: *m1
        ar: {random: iid}
      m3: &m3
        <<: *m2
        network: {random: iid}
      m4:
        <<: *m3
        endemic: {formula: 1 + season(1), random: icar+iid}
