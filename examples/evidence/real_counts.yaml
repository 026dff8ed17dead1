# The tests of a network on real counts, for the table in docs/validation/evidence.md, which names their sources.
# The data are not bundled. Put this file beside their folders, and run: netspread run tables --configfile real_counts.yaml
datasets:
  tick_borne_encephalitis: &notifiable
    counts: {file: notifiable_de/tick_borne_encephalitis.csv.gz, layout: wide, empty: zero}
    units: influenza_commuting/units.csv
    population: population
    networks: {commuting: {file: influenza_commuting/flows.csv, symmetric: sum}}
    weights: {commuting: {expression: commuting, scale: source}}
    models:
      local: &seasonal {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: 1 + t + season(1)}
      linked: {<<: *seasonal, network: "1"}
  campylobacter:
    <<: *notifiable
    counts: {file: notifiable_de/campylobacter.csv.gz, layout: wide, empty: zero}
  salmonella:
    <<: *notifiable
    counts: {file: notifiable_de/salmonella.csv.gz, layout: wide, empty: zero}
  hepatitis_e:
    <<: *notifiable
    counts: {file: notifiable_de/hepatitis_e.csv.gz, layout: wide, empty: zero}
  hepatitis_b:
    <<: *notifiable
    counts: {file: notifiable_de/hepatitis_b.csv.gz, layout: wide, empty: zero}
  hepatitis_c:
    <<: *notifiable
    counts: {file: notifiable_de/hepatitis_c.csv.gz, layout: wide, empty: zero}
  tuberculosis:
    <<: *notifiable
    counts: {file: notifiable_de/tuberculosis.csv.gz, layout: wide, empty: zero}
  haemofilus_influenzae:
    <<: *notifiable
    counts: {file: notifiable_de/haemofilus_influenzae.csv.gz, layout: wide, empty: zero}
  influenza:
    <<: *notifiable
    counts: {file: notifiable_de/influenza.csv.gz, layout: wide, empty: zero}
  measles:
    <<: *notifiable
    counts: {file: notifiable_de/measles.csv.gz, layout: wide, empty: zero}
  chickenpox:
    <<: *notifiable
    counts: {file: notifiable_de/chickenpox.csv.gz, layout: wide, empty: zero}
  pertussis:
    <<: *notifiable
    counts: {file: notifiable_de/pertussis.csv.gz, layout: wide, empty: zero}
  mumps:
    <<: *notifiable
    counts: {file: notifiable_de/mumps.csv.gz, layout: wide, empty: zero}
  hepatitis_a:
    <<: *notifiable
    counts: {file: notifiable_de/hepatitis_a.csv.gz, layout: wide, empty: zero}

  measles_ew_954:
    counts: {file: measles_ew_954/counts_wide.csv, layout: wide}
    units: measles_ew_954/units.csv
    population: population
    weights: {gravity: {expression: target.population / distance ** 2, scale: mean}}
    models: &seasonal_models
      local: *seasonal
      linked: {<<: *seasonal, network: "1"}

  england_delta:
    counts: outbreaks/england_delta/counts.csv
    units: outbreaks/england_delta/units.csv
    population: population
    networks: {commuting: {file: outbreaks/england_delta/commuting.csv.gz, symmetric: sum}}
    weights: {commuting: {expression: commuting / source.population, scale: mean}}
    models:
      local: &growing {family: endemic_epidemic, distribution: negbin, ar: 1 + t, endemic: 1 + t}
      linked: {<<: *growing, network: "1"}

  pedv:
    counts: outbreaks/pedv/counts.csv
    units: outbreaks/pedv/units.csv
    population: population
    networks: {shipments: outbreaks/pedv/shipments.csv}
    weights: {shipments: {expression: shipments / source.population, scale: mean}}
    models: &with_trend
      local: &trend {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: 1 + t}
      linked: {<<: *trend, network: "1"}

  spain_covid:
    counts: outbreaks/spain_covid/counts.csv
    units: outbreaks/spain_covid/units.csv
    population: population
    networks: {mobility: outbreaks/spain_covid/mobility.csv}
    weights: {mobility: {expression: mobility, scale: mean}}
    models:
      local: &plain {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: "1"}
      linked: {<<: *plain, network: "1"}

  wuhan_outflow:
    counts: outbreaks/wuhan_outflow/counts.csv
    units: outbreaks/wuhan_outflow/units.csv
    population: population
    networks: {outflow: outbreaks/wuhan_outflow/flows.csv}
    weights: {outflow: {expression: outflow, scale: mean}}
    models: *with_trend

  flu_us_states:
    counts: flu_us_states/counts.csv
    units: flu_us_states/units.csv
    population: population
    networks: {commuting: flu_us_states/flows.csv}
    weights: {commuting: {expression: commuting, scale: source}}
    models: *seasonal_models
