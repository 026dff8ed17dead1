# Gravity TSIR on simulated measles in twelve towns. The values that made the data are written to
# results/simulated/towns_simulated/truth.json. For data of your own, remove stand_in and rename the dataset.
datasets:
  towns_simulated:
    title: Simulated two-weekly measles in twelve towns
    stand_in: {kind: tsir, seed: 1}
    counts: counts.csv
    units: units.csv
    covariates: births.csv
    population: population
    frequency: 26
    holdout: 52
    refit: 13
    horizon: 1  # further ahead needs future births
    weights:
      gravity: {expression: target.population / 100000 * distance ** -decay, estimate: {decay: 1.5}}
    models:
      tsir_local: {family: tsir, distribution: negbin, transmission: unit + season(1)}
      tsir: {family: tsir, distribution: negbin, transmission: unit + season(1), network: true}
      no_susceptibles: {family: endemic_epidemic, distribution: negbin, ar: 1 + season(1), endemic: "1"}
