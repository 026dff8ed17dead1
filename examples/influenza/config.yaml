# Influenza in 140 districts of southern Germany, 2001-2008: a power law, correlated and spatial random effects, lags.
# Run `netspread run` in this folder. The last two years are forecast one week ahead, with a refit every quarter.
seed: 1

datasets:
  influenza:
    title: Influenza, Bavaria and Baden-Württemberg
    counts: ../../data/influenza/counts.csv
    units: ../../data/influenza/units.csv
    map: {file: ../../data/influenza/map.geojson, coordinates: planar}
    population: population_share
    frequency: 52
    holdout: 104
    refit: 13
    horizon: 4
    figures: [random]
    networks:
      adjacency: {file: ../../data/influenza/adjacency.csv, directed: false}
    weights:
      neighbours: {expression: adjacency, scale: source}
      power_law: {expression: order(adjacency) ** -decay, estimate: {decay: 2}, scale: source}
    models:
      local: {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: &season 1 + t + season(3)}
      fixed: {family: endemic_epidemic, distribution: negbin, ar: "1", network: "1", endemic: *season}
      lags:
        family: endemic_epidemic
        distribution: negbin
        ar: "1"
        network: "1"
        endemic: *season
        lags: {kind: geometric, max: 4}
        weights: [power_law]
      smooth:  # neighbours have similar endemic levels
        family: endemic_epidemic
        distribution: negbin
        ar: "1"
        network: "1"
        endemic: {formula: *season, random: icar}
        weights: [neighbours]
      random:
        family: endemic_epidemic
        distribution: negbin
        ar: 1 + season(1)
        network: {formula: 1 + log(population_share), random: correlated}
        endemic: {formula: *season, random: correlated}
      random_local:  # the same without its network part, so that the report can say what the network adds
        family: endemic_epidemic
        distribution: negbin
        ar: 1 + season(1)
        endemic: {formula: *season, random: correlated}
