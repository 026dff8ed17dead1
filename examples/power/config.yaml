# Could these data have told? SIMULATED counts in the shape of the Swiss Coxiellosis study: about 47 cases a year.
# Run `netspread run` in this folder. docs/validation/coxiellosis.md discusses the result.
datasets:
  coxiellosis_simulated:
    title: Coxiellosis in cattle, simulated stand-in
    stand_in: {kind: coxiellosis, seed: 1}
    counts: counts.csv
    units: units.csv
    map: {file: map.geojson, coordinates: planar}
    population: herds
    frequency: 1
    holdout: 1
    evidence: {power: true}
    networks:
      adjacency: {file: adjacency.csv, directed: false}
      trade: {file: trade.csv}
    weights:
      neighbours: adjacency
      herd_size: {expression: trade / source.cattle * source.herd_size, scale: mean}
    models:
      local: {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: "1"}
      linked: {family: endemic_epidemic, distribution: negbin, ar: "1", network: "1", endemic: "1"}
