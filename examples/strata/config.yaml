# Meningococcal disease in France, 1985-1997: four age groups as the strata of one area. Does one infect another?
# Run `netspread run` in this folder. docs/methods/strata.md describes the model.
seed: 1

datasets:
  meningococcal:
    title: Meningococcal disease by age, France
    # The bundled files call the age groups units; here they are read as strata.
    counts: {file: ../../data/meningococcal/counts.csv, columns: {stratum: unit}}
    strata:
      population:
        file: ../../data/meningococcal/units.csv
        columns: {stratum: unit, population: population_share}
    frequency: 12
    holdout: 36
    horizon: 12
    figures: [matrix, separate]
    models:
      # A rate for each pair of age groups, and a season for each group.
      matrix: &matrix
        family: stratified
        distribution: negbin
        ar: "1"
        endemic: 0 + stratum + t + stratum:season(1)
        transmission: estimated
      homogeneous: {<<: *matrix, transmission: homogeneous}
      separate: {<<: *matrix, transmission: separate}
      # All models forecast the national total, so the plain model of that total ranks beside them.
      plain: {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: 1 + t + season(1)}
