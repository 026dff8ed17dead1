# Several networks in one model: what do links to the larger districts further away add to shared borders?
# Influenza in 140 districts of southern Germany, 2001-2008. Run `netspread run` in this folder.
datasets:
  influenza:
    title: Influenza, borders and gravity
    counts: ../../data/influenza/counts.csv
    units: ../../data/influenza/units.csv
    map: {file: ../../data/influenza/map.geojson, coordinates: planar}
    population: population_share
    frequency: 52
    holdout: 104
    refit: 26
    figures: [both]
    evidence: {model: both}  # each scheme is tested with the other one in the model
    networks:
      adjacency: {file: ../../data/influenza/adjacency.csv, directed: false}
    weights:
      borders: {expression: adjacency, scale: source}
      gravity: {expression: (order(adjacency) > 1) * target.population * distance ** -2, scale: source}
    models:
      local: &local {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: 1 + t + season(3)}
      one: {<<: *local, network: "1"}
      both:
        <<: *local
        networks:
          borders: borders
          gravity: {weights: gravity, formula: "1"}
