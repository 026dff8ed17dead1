# A study of your own. It runs as it is, on real measles counts from north-west Germany (see data/README.md).
# Point the paths at your files, then: `netspread check`, `netspread run`, and open results/report.html.
seed: 1
strict: true                              # a suspected misreading stops the study until the config settles it

datasets:
  measles:                                # a name for folders; add further datasets beside it
    counts: data/measles/counts.csv       # time, unit, count; or year and week or month in place of time
    # The same from a workbook with other headers; then from one with a row per case:
    # counts: {file: data/measles.xlsx, columns: {unit: District}}
    # counts: {file: cases.xlsx, layout: cases, columns: {time: Onset, unit: District}}
    # aggregate: week                     # add up to week, month, quarter, half_year or year
    units: data/measles/units.csv         # optional: unit and any columns; x, y or lon, lat give `distance`
    map: data/measles/map.geojson         # optional: for the maps
    population: population                # optional: the column of units that is the offset
    frequency: 52                         # periods a year
    holdout: 40                           # the last periods, each forecast from those before it, rank the runs
    # evidence: {power: true}             # also simulate how often a real network would be found in such data
    # horizon: 4                          # also forecast past the end of the data

    networks:                             # source, target and optionally value
      adjacency: {file: data/measles/adjacency.csv, directed: false}
      # trade: {file: movements.csv, layout: records, columns: {source: From, target: To, time: Date, value: Animals}}

    weights:                              # one more line here is one more scheme
      neighbours: {expression: adjacency, scale: source}
      power_law: {expression: order(adjacency) ** -decay, estimate: {decay: 2}, scale: source}
      # sqrt_trade: {expression: sqrt(trade), scale: mean}

    models:                               # a model with a network part runs once for each scheme
      no_network:
        family: endemic_epidemic
        distribution: negbin
        ar: "1"                           # cases caused by the unit's own cases of the period before
        endemic: 1 + t + season(1)        # cases from elsewhere; with yearly counts, leave out season(1)
      with_network:
        family: endemic_epidemic
        distribution: negbin
        ar: "1"
        network: "1"                      # cases caused by other units' cases, through the weights
        endemic: 1 + t + season(1)
      # latent: {family: latent_ar, predictor: "1", ar: true, network: true}
