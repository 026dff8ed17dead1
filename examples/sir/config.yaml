# Measles among the 188 children of Hagelloch in 1861, by the day of first symptoms: an SIR model of three school
# classes that infect each other, against one in which only a constant force from outside joins them.
datasets:
  hagelloch_classes:
    title: Measles in Hagelloch, by school class
    counts: {file: ../../data/hagelloch/children.csv, layout: cases, columns: {time: prodromes, unit: school_class}}
    units: classes.csv
    population: children
    aggregate: day
    start: 1861-10-30
    end: 1861-12-20  # leaves out one case in late January
    holdout: 14
    refit: 7
    horizon: 7
    simulate: 20
    weights:
      by_size: {expression: source.children, scale: target}
    models:
      # SIR has no latent stage, so its infectious period stands for the whole time from case to case, in days.
      sir_apart: {family: sir, distribution: negbin, infectious_period: 11, background: true}
      sir: {family: sir, distribution: negbin, infectious_period: 11, network: true}
      no_susceptibles: {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: "1"}
