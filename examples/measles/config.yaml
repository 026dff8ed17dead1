# Measles in 17 districts of Weser-Ems, 2001-2002: covariates, estimated weights, random effects and distributed lags.
# Run `netspread run` in this folder. docs/guide/hhh4.md gives the same models as hhh4 calls.
seed: 1

datasets:
  measles:
    title: Measles, Weser-Ems
    counts: ../../data/measles/counts.csv
    units: ../../data/measles/units.csv
    map: ../../data/measles/map.geojson
    population: population
    frequency: 52
    holdout: 40
    horizon: 4
    simulate: {draws: 200, periods: 52}
    figures: [basic, random]
    networks:
      adjacency: {file: ../../data/measles/adjacency.csv, directed: false}
    weights:
      neighbours: adjacency
      power_law: {expression: order(adjacency) ** -decay, estimate: {decay: 2}, scale: source}
      second_order:
        expression: (order(adjacency) == 1) + exp(log_second) * (order(adjacency) == 2)
        estimate: {log_second: 0}
        scale: source
      kernel: {expression: exp(-distance / range), estimate: {range: 20}}  # kilometres
    models:
      local: {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: 1 + t + season(1)}
      basic:
        family: endemic_epidemic
        distribution: negbin
        ar: "1"
        network: "1"
        endemic: 1 + t + season(1)
        weights: [neighbours]
      # More cases arise where fewer children are vaccinated, and large districts attract more from elsewhere.
      covariates: &covariates
        family: endemic_epidemic
        distribution: negbin
        ar: "1"
        network: 1 + log(population / 100000)
        endemic: 1 + t + season(1) + log(1 - vaccinated_once)
      # The time from one case of measles to the next is nearer two weeks than one.
      lags:
        <<: *covariates
        lags: &lags {kind: poisson, max: 4}
      lags_local:  # the same without its network part, so that the report can say what the network adds
        family: endemic_epidemic
        distribution: negbin
        ar: "1"
        endemic: 1 + t + season(1) + log(1 - vaccinated_once)
        lags: *lags
      random:
        family: endemic_epidemic
        distribution: negbin
        ar: {formula: "1", random: iid}
        network: {formula: 1 + log(population / 100000), random: iid}
        endemic: {formula: 1 + t + season(1) + log(1 - vaccinated_once), random: iid}
        weights: [power_law]
