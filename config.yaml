# The published analyses. A dataset's runs are its models × weights × priors; docs/reference/config.md has the keys.
seed: 1

# Each published number needs its run below. To go without some, see docs/validation/reproduction.md.
validation:
  published: data/published.csv
  runs: data/published_runs.csv
  pieces: data/published_pieces.yaml  # the tables and figures of results/reproduction.html
  dropped: []

datasets:
  salmonella:
    title: Salmonella agona, United Kingdom
    counts: data/salmonella/counts.csv
    frequency: 52
    holdout: 100
    models:
      # Held, Höhle and Hofmann, Tables 1 and 2. The last two are also H³ 2 and 3 of Schrödle, Held and Rue.
      poisson_trend: {family: endemic_epidemic, distribution: poisson, endemic: 1 + t}
      poisson_trend_ar: {family: endemic_epidemic, distribution: poisson, ar: "1", endemic: 1 + t}
      poisson_season: {family: endemic_epidemic, distribution: poisson, endemic: 1 + t + season(1)}
      poisson_season_ar: {family: endemic_epidemic, distribution: poisson, ar: "1", endemic: 1 + t + season(1)}
      negbin_trend: {family: endemic_epidemic, distribution: negbin, endemic: 1 + t}
      negbin_trend_ar: {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: 1 + t}
      negbin_season: {family: endemic_epidemic, distribution: negbin, endemic: 1 + t + season(1)}
      negbin_season_ar: {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: 1 + t + season(1)}
      # Schrödle, Held and Rue, Table 1: H³ 1, and PM 1 to 3.
      negbin_ar: {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: "1"}
      pm_ar: {family: latent_ar, predictor: "1", ar: true}
      pm_season: {family: latent_ar, predictor: 1 + t + season(1)}
      pm_season_ar: {family: latent_ar, predictor: 1 + t + season(1), ar: true}

  meningococcal:
    title: Meningococcal disease by age group, France
    counts: data/meningococcal/counts.csv
    units: data/meningococcal/units.csv
    population: population_share
    frequency: 12
    holdout: 24
    weights:
      other_ages: "1"
    models:
      no_ar: {family: endemic_epidemic, distribution: negbin, endemic: 0 + unit + t + season(1)}
      ar: {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: 0 + unit + t + season(1)}
      network: {family: endemic_epidemic, distribution: negbin, network: "1", endemic: 0 + unit + t + season(1)}
      ar_network:
        family: endemic_epidemic
        distribution: negbin
        ar: {formula: "1", link: identity}
        network: {formula: "1", link: identity}
        endemic: 0 + unit + t + season(1)
      each_alone:  # no parameter is shared, so this is four separate fits
        family: endemic_epidemic
        distribution: negbin
        dispersion: unit
        ar: {formula: 0 + unit, link: identity}
        endemic: 0 + unit + unit:t + unit:season(1)

  measles_2005:
    title: Measles, Weser-Ems, as published in 2005
    counts: data/measles_2005/counts.csv
    units: data/measles_2005/units.csv
    map: data/measles/map.geojson
    population: population_share
    frequency: 52
    holdout: 40
    networks:
      adjacency: {file: data/measles_2005/adjacency.csv, directed: false}
    weights:
      neighbours: adjacency
    evidence: {model: ar_network_52}
    models:  # the published numbers need a seasonal period of 12, although the data are weekly: docs/validation/reproduction.md
      ar_12: {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: "0 + unit + t + season(1, period=12)"}
      ar_network_12:
        {family: endemic_epidemic, distribution: negbin, ar: "1", network: "1", endemic: "0 + unit + t + season(1, period=12)"}
      ar_52: {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: 0 + unit + t + season(1)}
      ar_network_52: {family: endemic_epidemic, distribution: negbin, ar: "1", network: "1", endemic: 0 + unit + t + season(1)}

  # SIMULATED data in the shape of the Swiss Coxiellosis study, whose own data are not public. It reproduces nothing.
  coxiellosis_simulated:
    title: Coxiellosis in cattle, simulated stand-in
    evidence: {variants: false}  # they take a fifth of the study's time, and this dataset's truth is known
    stand_in: {kind: coxiellosis, seed: 1}  # writes the files below into results/simulated/coxiellosis_simulated
    counts: counts.csv
    units: units.csv
    map: {file: map.geojson, coordinates: planar}
    population: herds
    frequency: 1
    holdout: 1
    fit_on: training
    networks:
      adjacency: {file: adjacency.csv, directed: false}
      trade: {file: trade.csv}
    weights:  # one more line here is one more scheme; the paper's model 1 has no network
      neighbours: adjacency                                                           # model 2
      trade: {expression: trade, scale: mean}                                         # model 3
      relative_trade: {expression: trade / source.cattle, scale: mean}                # model 4
      sqrt_trade: {expression: sqrt(trade), scale: mean}                              # model 5
      log_trade: {expression: log1p(trade), scale: mean}                              # model 6
      herd_size: {expression: trade / source.cattle * source.herd_size, scale: mean}  # model 7
    priors:  # numbers are variances; the paper's tables use z5
      z5: {coefficients: {fisher_z: 5}}
      z2.5: {coefficients: {fisher_z: 2.5}}
      z1.25: {coefficients: {fisher_z: 1.25}}
      normal0.25: {coefficients: {normal: 0.25}}
      normal1: {coefficients: {normal: 1}}
    models:
      h3_local: {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: "1"}
      h3: {family: endemic_epidemic, distribution: negbin, ar: "1", network: "1", endemic: "1"}
      pm_local: {family: latent_ar, predictor: "1", ar: true}
      pm: {family: latent_ar, predictor: "1", ar: true, network: true}
      # Model 7 with regional effects, as at the end of the paper's section 4.2.
      h3_iid: {family: endemic_epidemic, distribution: negbin, ar: "1", network: "1", endemic: {random: iid}, weights: [herd_size]}
      h3_icar: {family: endemic_epidemic, distribution: negbin, ar: "1", network: "1", endemic: {random: icar}, weights: [herd_size]}
      pm_iid: {family: latent_ar, predictor: {random: iid}, ar: true, network: true, weights: [herd_size], priors: [z5]}
      pm_icar: {family: latent_ar, predictor: {random: icar}, ar: true, network: true, weights: [herd_size], priors: [z5]}

  # The authors' data. This block runs once `netspread import-coxiellosis` has written its files.
  coxiellosis:
    title: Coxiellosis in cattle, Switzerland
    requires: [data/coxiellosis/counts.csv]
    counts: data/coxiellosis/counts.csv
    units: data/coxiellosis/units.csv
    population: herds
    frequency: 1
    holdout: 1
    fit_on: training
    networks:
      adjacency: {file: data/coxiellosis/adjacency.csv, directed: false}
      trade: {file: data/coxiellosis/trade.csv}
    weights:
      neighbours: adjacency
      trade: {expression: trade, scale: mean, requires: [data/coxiellosis/trade.csv]}
      relative_trade:
        {expression: trade / source.cattle, scale: mean, requires: [data/coxiellosis/trade.csv, data/coxiellosis/cattle.csv]}
      sqrt_trade: {expression: sqrt(trade), scale: mean, requires: [data/coxiellosis/trade.csv]}
      log_trade: {expression: log1p(trade), scale: mean, requires: [data/coxiellosis/trade.csv]}
      herd_size:
        expression: trade / source.cattle * source.herd_size
        scale: mean
        requires: [data/coxiellosis/trade.csv, data/coxiellosis/cattle.csv]
    priors:
      z5: {coefficients: {fisher_z: 5}}
      z2.5: {coefficients: {fisher_z: 2.5}}
      z1.25: {coefficients: {fisher_z: 1.25}}
      normal0.25: {coefficients: {normal: 0.25}}
      normal1: {coefficients: {normal: 1}}
    models:
      h3_local: {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: "1"}
      h3: {family: endemic_epidemic, distribution: negbin, ar: "1", network: "1", endemic: "1"}
      pm_local: {family: latent_ar, predictor: "1", ar: true}
      pm: {family: latent_ar, predictor: "1", ar: true, network: true}
      # Model 7 with regional effects, as at the end of the paper's section 4.2.
      h3_iid: {family: endemic_epidemic, distribution: negbin, ar: "1", network: "1", endemic: {random: iid}, weights: [herd_size]}
      h3_icar: {family: endemic_epidemic, distribution: negbin, ar: "1", network: "1", endemic: {random: icar}, weights: [herd_size]}
      pm_iid: {family: latent_ar, predictor: {random: iid}, ar: true, network: true, weights: [herd_size], priors: [z5]}
      pm_icar: {family: latent_ar, predictor: {random: icar}, ar: true, network: true, weights: [herd_size], priors: [z5]}

  # Held, Höhle and Hofmann, Table 3. This block runs once you add the weekly series as year, week, unit, count.
  ehec:
    title: EHEC, Bavaria
    requires: [data/ehec/counts.csv]
    counts: data/ehec/counts.csv
    frequency: 52
    models:
      poisson_trend: {family: endemic_epidemic, distribution: poisson, endemic: 1 + t}
      poisson_trend_ar: {family: endemic_epidemic, distribution: poisson, ar: {link: identity}, endemic: 1 + t}
      poisson_season: {family: endemic_epidemic, distribution: poisson, endemic: 1 + t + season(1)}
      poisson_season_ar: {family: endemic_epidemic, distribution: poisson, ar: {link: identity}, endemic: 1 + t + season(1)}
      negbin_trend: {family: endemic_epidemic, distribution: negbin, endemic: 1 + t}
      negbin_trend_ar: {family: endemic_epidemic, distribution: negbin, ar: {link: identity}, endemic: 1 + t}
      negbin_season: {family: endemic_epidemic, distribution: negbin, endemic: 1 + t + season(1)}
      negbin_season_ar: {family: endemic_epidemic, distribution: negbin, ar: {link: identity}, endemic: 1 + t + season(1)}
