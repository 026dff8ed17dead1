# The papers' tables and figures in their own order, each with the runs of config.yaml that make it: docs/validation/reproduction.md.
# A table's published values come from published.csv, by run and quantity.
# A paper has a title, an about, pieces, and needs for the data that are not bundled.
# A piece has a title, a caption, a dataset, perhaps a stand_in, and one of:
#   table:    names, the headings of its words; columns, each with a quantity and decimals; rows, each with names and a
#             run (or several, of which a column's `of` picks one), and perhaps against, parameter and unchecked
#   figure:   the name of one of the report's figures and its runs; optionally labels, parameters and most_units
#   analyses: a list with name, example and needs. It takes no dataset
papers:
  held:
    title: Held, Höhle and Hofmann (2004)
    about: >-
      The endemic-epidemic model, fitted by maximum likelihood to four diseases. The paper's φ is our ρ, and its ψ is the
      size of the negative binomial.
    needs:
      ehec: Bavaria's weekly EHEC counts of 2001 to 2003, with the columns year, week, unit and count.
    pieces:
      table_1:
        title: Table 1
        caption: Eight models of weekly Salmonella agona counts. Each has a linear trend.
        dataset: salmonella
        table:
          names: &eight_names [model, distribution, season, autoregression]
          columns: &estimates
            λ: {quantity: lambda, decimals: 2}
            se of λ: {quantity: lambda se, decimals: 2}
            ψ: {quantity: size, decimals: 1}
            se of ψ: {quantity: size se, decimals: 1}
            log L: {quantity: loglik, decimals: 1}
            df: {quantity: residual df, decimals: 0}
          rows: &eight_models
            - &m1 {names: [1, Poisson, "no", "no"], run: poisson_trend/none/none}
            - &m2 {names: [2, Poisson, "no", "yes"], run: poisson_trend_ar/none/none}
            - &m3 {names: [3, Poisson, "yes", "no"], run: poisson_season/none/none}
            - &m4 {names: [4, Poisson, "yes", "yes"], run: poisson_season_ar/none/none}
            - &m5 {names: [5, negative binomial, "no", "no"], run: negbin_trend/none/none}
            - &m6 {names: [6, negative binomial, "no", "yes"], run: negbin_trend_ar/none/none}
            - &m7 {names: [7, negative binomial, "yes", "no"], run: negbin_season/none/none}
            - &m8 {names: [8, negative binomial, "yes", "yes"], run: negbin_season_ar/none/none}
      figure_1:
        title: Figure 1
        caption: The Salmonella counts, and what model 8 expects of each week given the one before.
        dataset: salmonella
        figure: {name: fit, runs: [negbin_season_ar/none/none], labels: [model 8]}
      figure_2:
        title: Figure 2
        caption: >-
          What model 8 leaves unexplained. The paper sees no drift in these residuals, and weak autocorrelation at lags 3,
          7 and 9. It does not name its smoother, so the two curves need not agree in detail.
        dataset: salmonella
        figure: {name: residuals, runs: [negbin_season_ar/none/none], labels: [model 8]}
      table_2:
        title: Table 2
        caption: >-
          The same models forecast each of the last 100 weeks, refitted every time. MSPE is the mean squared error of the
          square roots. Coverage is the share of weeks at or below an upper limit.
        dataset: salmonella
        table:
          names: *eight_names
          columns:
            MSPE: {quantity: mean squared error of square roots, decimals: 3}
            coverage 90%: {quantity: coverage of upper 90% limit, decimals: 2}
            coverage 95%: {quantity: coverage of upper 95% limit, decimals: 2}
            coverage 99%: {quantity: coverage of upper 99% limit, decimals: 2}
          rows: *eight_models
      figure_3:
        title: Figure 3
        caption: Those 100 forecasts by model 8, with the limit above which a week would raise an alarm.
        dataset: salmonella
        figure: {name: forecasts, runs: [negbin_season_ar/none/none], labels: [model 8]}
      figure_4:
        title: Figure 4
        caption: Weekly EHEC counts in Bavaria from 2001 to 2003, with the fit of model 7, which has no autoregression.
        dataset: ehec
        figure: {name: fit, runs: [negbin_season/none/none], labels: [model 7]}
      table_3:
        title: Table 3
        caption: >-
          The eight models for EHEC, where λ may be negative. The standard errors of λ are not checked, as none
          of those in Table 1 agrees with the observed information.
        dataset: ehec
        table:
          names: *eight_names
          columns: *estimates
          rows:
            - *m1
            - {<<: *m2, unchecked: {lambda se: 0.03}}
            - *m3
            - {<<: *m4, unchecked: {lambda se: 0.03}}
            - *m5
            - {<<: *m6, unchecked: {lambda se: 0.04}}
            - *m7
            - {<<: *m8, unchecked: {lambda se: 0.03}}
      section_2:
        title: Section 2
        caption: The likelihood-ratio test of overdispersion in the EHEC counts.
        dataset: ehec
        table:
          names: [models]
          columns:
            p: {quantity: likelihood ratio p, decimals: 2}
          rows:
            - {names: [7 against 3], run: negbin_season/none/none, against: poisson_season/none/none}
      section_3_1:
        title: Section 3.1
        caption: >-
          The numbers in the text on meningococcal disease in four age groups. They need all 156 months, although the text
          ends the series in 1995. Each p is that of the likelihood ratio against the first row.
        dataset: meningococcal
        table:
          names: [past cases of]
          columns:
            λ: {quantity: lambda, decimals: 2}
            se of λ: {quantity: lambda se, decimals: 2}
            φ: {quantity: rho, decimals: 3}
            se of φ: {quantity: rho se, decimals: 3}
            log L: {quantity: loglik, decimals: 1}
            p: {quantity: likelihood ratio p, decimals: 2}
          rows:
            - {names: [no group], run: no_ar/none/none, against: no_ar/none/none}
            - {names: [the same group], run: ar/none/none, against: no_ar/none/none}
            - {names: [the same and the others], run: ar_network/other_ages/none, against: no_ar/none/none}
            - {names: [the other groups], run: network/other_ages/none, against: no_ar/none/none}
      figure_5:
        title: Figure 5
        caption: Each age group's monthly counts, with the fit of the model in which a group's own past cases count.
        dataset: meningococcal
        figure: {name: fit_by_unit, runs: [ar/none/none]}
      figure_6:
        title: Figure 6
        caption: The Pearson residuals of that fit, group by group.
        dataset: meningococcal
        figure: {name: residuals_by_unit, runs: [ar/none/none]}
      section_3_1_groups:
        title: Section 3.1, by age
        caption: >-
          A separate fit for each age group. Our standard errors come from the observed information, and are larger than
          the paper's, as in Table 1.
        dataset: meningococcal
        table:
          names: [age]
          columns:
            λ: {quantity: lambda, decimals: 2}
            se of λ: {quantity: lambda se, decimals: 2}
          rows:
            - {names: [under 1], run: &alone each_alone/none/none, parameter: "ar.unit[under1]", unchecked: {lambda se: 0.04}}
            - {names: [1 to 5], run: *alone, parameter: "ar.unit[1to5]", unchecked: {lambda se: 0.03}}
            - {names: [5 to 20], run: *alone, parameter: "ar.unit[5to20]", unchecked: {lambda se: 0.03}}
            - {names: [over 20], run: *alone, parameter: "ar.unit[over20]", unchecked: {lambda se: 0.03}}
      section_3_2:
        title: Section 3.2
        caption: >-
          The numbers in the text on measles in 15 districts. They come out only if the season has a period of 12, although
          the counts are weekly. The last two rows have the period of 52 that the paper states: they fit far better, and
          the effect of neighbours is gone.
        dataset: measles_2005
        table:
          names: [neighbours, period]
          columns:
            λ: {quantity: lambda, decimals: 2}
            se of λ: {quantity: lambda se, decimals: 2}
            φ: {quantity: rho, decimals: 3}
            se of φ: {quantity: rho se, decimals: 3}
            ψ: {quantity: size, decimals: 2}
            se of ψ: {quantity: size se, decimals: 2}
            log L: {quantity: loglik, decimals: 1}
          rows:
            - {names: ["yes", 12], run: ar_network_12/neighbours/none}
            - {names: ["no", 12], run: ar_12/none/none}
            - {names: ["yes", 52], run: ar_network_52/neighbours/none}
            - {names: ["no", 52], run: ar_52/none/none}
      section_3_2_full_model:
        title: Section 3.2, the full model
        caption: With neighbours. R₀ is the largest eigenvalue of the matrix that carries cases from one week to the next.
        dataset: measles_2005
        table:
          names: [period]
          columns:
            parameters: {quantity: parameters, decimals: 0}
            R₀: {quantity: spectral radius, decimals: 2}
          rows:
            - {names: [12], run: ar_network_12/neighbours/none}
            - {names: [52], run: ar_network_52/neighbours/none}
      figure_7:
        title: Figure 7
        caption: >-
          Weekly measles counts in all 15 districts. The paper shows the counts alone; we add the fit of the model that
          gives its numbers, with neighbours and a period of 12.
        dataset: measles_2005
        figure: {name: fit_by_unit, runs: [ar_network_12/neighbours/none], most_units: 15}
      figure_8:
        title: Figure 8
        caption: Where those districts lie. Two more had no case, and the paper leaves them out.
        dataset: measles_2005
        figure: {name: unit_map}

  schroedle:
    title: Schrödle, Held and Rue (2011)
    about: >-
      The endemic-epidemic model, here called H³, against a latent autoregressive one, PM. The paper fits PM with INLA and
      we with an approximation of our own, so those numbers have wider tolerances than the rounding of their last digit.
    needs:
      coxiellosis: >-
        The authors' data, read by “netspread import-coxiellosis”. Their supplement's RData file serves models 1 and 2.
        Table 2 and models 3, 5 and 6 also need the trade matrix, and models 4 and 7 the cattle in each region too.
    pieces:
      table_1:
        title: Table 1
        caption: >-
          Mean scores of forecasts for the last 100 weeks of Salmonella agona: squared error, logarithmic and ranked
          probability score. Lower is better. The seasonal models also have a trend.
        dataset: salmonella
        table:
          names: [model, autoregression, season]
          columns: &scores
            SES PM: {quantity: ses, of: PM, decimals: 3}
            SES H³: {quantity: ses, of: H3, decimals: 3}
            logS PM: {quantity: logs, of: PM, decimals: 3}
            logS H³: {quantity: logs, of: H3, decimals: 3}
            RPS PM: {quantity: rps, of: PM, decimals: 3}
            RPS H³: {quantity: rps, of: H3, decimals: 3}
          rows:
            - {names: [1, "yes", "no"], run: {PM: pm_ar/none/default, H3: negbin_ar/none/none}}
            - {names: [2, "no", "yes"], run: {PM: pm_season/none/default, H3: negbin_season/none/none}}
            - {names: [3, "yes", "yes"], run: {PM: pm_season_ar/none/default, H3: negbin_season_ar/none/none}}
      figure_1:
        title: Figure 1
        caption: Are the forecasts of the two models 3 calibrated? The next table has the lines' coefficients.
        dataset: salmonella
        figure:
          name: score_regression
          runs: &third [negbin_season_ar/none/none, pm_season_ar/none/default]
          labels: &third_labels [H³ 3, PM 3]
      section_3_2:
        title: Section 3.2
        caption: >-
          That regression, whose ideal is κ = 0.5 and τ = 1. The paper gives the effective number of parameters only
          roughly. Its other value, about 40 for the first 100 weeks, would need a run that ends there.
        dataset: salmonella
        table:
          names: [model]
          columns:
            κ: {quantity: score regression intercept, decimals: 2}
            τ: {quantity: score regression slope, decimals: 2}
            p: {quantity: score regression p, decimals: 3}
            effective parameters: {quantity: effective parameters, decimals: 0}
          rows:
            - {names: [H³ 3], run: negbin_season_ar/none/none}
            - {names: [PM 3], run: pm_season_ar/none/default}
      figure_2:
        title: Figure 2
        caption: >-
          Both fits over the Salmonella counts. PM's fit of a week has seen that week's count, while that of H³ has seen
          only the week before.
        dataset: salmonella
        figure: {name: fit, runs: *third, labels: *third_labels}
      table_2:
        title: Table 2
        caption: >-
          Cattle traded between ordered pairs of regions. The summary is of the pairs that trade at all. The stand-in's
          trade was built to have this table's shape, so a likeness shows nothing.
        <<: &coxiellosis {dataset: coxiellosis, stand_in: coxiellosis_simulated}
        table:
          names: []
          columns:
            pairs: {quantity: network pairs, decimals: 0}
            zeros: {quantity: network zeros, decimals: 0}
            minimum: {quantity: network min, decimals: 0}
            first quartile: {quantity: network q1, decimals: 0}
            median: {quantity: network median, decimals: 0}
            mean: {quantity: network mean, decimals: 0}
            third quartile: {quantity: network q3, decimals: 0}
            maximum: {quantity: network max, decimals: 0}
          rows:
            - {names: [], run: h3/trade/none, parameter: trade}
      table_3:
        title: Table 3
        caption: >-
          Mean scores of forecasts for the last of six years of Coxiellosis, over 185 regions. CT is the number of cattle
          traded, n the cattle in the source region and b its mean herd size. PM has the prior z5.
        <<: *coxiellosis
        table:
          names: [model, weights]
          columns: *scores
          rows:
            - {names: [1, none], run: {PM: pm_local/none/z5, H3: h3_local/none/none}}
            - {names: [2, neighbours], run: {PM: pm/neighbours/z5, H3: h3/neighbours/none}}
            - {names: [3, CT], run: {PM: pm/trade/z5, H3: h3/trade/none}}
            - {names: [4, CT / n], run: {PM: pm/relative_trade/z5, H3: h3/relative_trade/none}}
            - {names: [5, √CT], run: {PM: pm/sqrt_trade/z5, H3: h3/sqrt_trade/none}}
            - {names: [6, log(CT + 1)], run: {PM: pm/log_trade/z5, H3: h3/log_trade/none}}
            - {names: [7, CT / n × b], run: {PM: pm/herd_size/z5, H3: h3/herd_size/none}}
      figure_3:
        title: Figure 3
        caption: How far the posteriors of λ and ρ in PM 2 move with their prior. A prior's second number is its variance.
        <<: *coxiellosis
        figure:
          name: marginals
          runs: [pm/neighbours/normal0.25, pm/neighbours/normal1, pm/neighbours/z5]
          parameters: [lambda, rho]
          labels: ["N(0, 0.25)", "N(0, 1)", "N(0, 5) on Fisher's z"]
      section_4_2_tests:
        title: Section 4.2, permutation tests
        caption: The p-values for equal mean scores. They rest on random swaps, in the paper as here.
        <<: *coxiellosis
        table:
          names: [models]
          columns:
            SES: {quantity: ses permutation p, decimals: 2}
            logS: {quantity: logs permutation p, decimals: 2}
            RPS: {quantity: rps permutation p, decimals: 2}
          rows:
            - {names: [PM 2 against PM 7], run: pm/neighbours/z5, against: pm/herd_size/z5}
            - {names: [H³ 2 against H³ 7], run: h3/neighbours/none, against: h3/herd_size/none}
            - {names: [PM 7 against H³ 7], run: pm/herd_size/z5, against: h3/herd_size/none}
      section_4_2_calibration:
        title: Section 4.2, calibration
        caption: The p-values of the score regression.
        <<: *coxiellosis
        table:
          names: [model, weights]
          columns:
            PM: {quantity: score regression p, of: PM, decimals: 3}
            H³: {quantity: score regression p, of: H3, decimals: 3}
          rows:
            - {names: [2, neighbours], run: {PM: pm/neighbours/z5, H3: h3/neighbours/none}}
            - {names: [7, CT / n × b], run: {PM: pm/herd_size/z5, H3: h3/herd_size/none}}
      section_4_2_counts:
        title: Section 4.2, scores by count
        caption: >-
          The two models 7 by the number of cases in a region. The paper has no figure for this. On its data, they differ
          only where there are cases, and PM gains with the count.
        <<: *coxiellosis
        figure: {name: scores_by_count, runs: [pm/herd_size/z5, h3/herd_size/none]}
      section_4_2_effects:
        title: Section 4.2, regional effects
        caption: >-
          The models 7 with an intercept for each region, independent (iid) or smooth over the map (ICAR). The paper prints
          one row of scores. It reports that such effects vanish in PM, and in H³ take the place of λ and ρ.
        <<: *coxiellosis
        table:
          names: [model, effects]
          columns:
            SES: {quantity: ses, decimals: 3}
            logS: {quantity: logs, decimals: 3}
            RPS: {quantity: rps, decimals: 3}
            λ: {quantity: lambda, decimals: 2}
            ρ: {quantity: rho, decimals: 4}
          rows:
            - {names: [PM 7, iid], run: pm_iid/herd_size/z5}
            - {names: [PM 7, ICAR], run: pm_icar/herd_size/z5}
            - {names: [H³ 7, iid], run: h3_iid/herd_size/none}
            - {names: [H³ 7, ICAR], run: h3_icar/herd_size/none}
      table_4:
        title: Table 4
        caption: >-
          λ and ρ with their 95% intervals, from the first five years. In PM they carry over a hidden log rate and in H³
          cases, so the two families' values do not compare.
        <<: *coxiellosis
        table:
          names: [model, weights]
          columns:
            λ: {quantity: lambda, decimals: 2}
            λ lower: {quantity: lambda lower, decimals: 2}
            λ upper: {quantity: lambda upper, decimals: 2}
            ρ: {quantity: rho, decimals: 4}
            ρ lower: {quantity: rho lower, decimals: 4}
            ρ upper: {quantity: rho upper, decimals: 4}
          rows:
            - {names: [PM 2, neighbours], run: pm/neighbours/z5}
            - {names: [PM 7, CT / n × b], run: pm/herd_size/z5}
            - {names: [H³ 2, neighbours], run: h3/neighbours/none}
            - {names: [H³ 7, CT / n × b], run: h3/herd_size/none}
      supplement_figure_1:
        title: Supplement, Figure 1
        caption: >-
          The values of λ and ρ at which the latent process is stationary, for the weights of PM 2 to PM 7. The estimates
          are under N(0, 0.25) priors: the supplement uses those, unlike the paper's tables.
        <<: *coxiellosis
        figure:
          name: stationarity
          runs:
            - pm/neighbours/normal0.25
            - pm/trade/normal0.25
            - pm/relative_trade/normal0.25
            - pm/sqrt_trade/normal0.25
            - pm/log_trade/normal0.25
            - pm/herd_size/normal0.25

  lecture:
    title: Wakefield and Waller (2016)
    about: >-
      A lecture on models of infectious disease in space and time. None of its data are bundled, so none of its numbers or
      figures is reproduced.
    pieces:
      analyses:
        title: Its analyses
        caption: >-
          In the lecture's order. Each example is a study in netspread's repository that fits the same kind of model to
          other data: run “netspread run” in its folder.
        analyses:
          - name: SIR models of several areas, with transmission kernels
            example: examples/sir, on measles in three school classes of Hagelloch; examples/measles for the kernels
            needs: None. The lecture gives the equations and fits nothing.
          - name: "Hand, foot and mouth disease: the map and the epidemic curves (Figures 1 and 2)"
            example: The counts and maps in any study's report; examples/strata for curves by age
            needs: >-
              Weekly cases of 2009 to 2011 from China's CDC, for 59 prefectures of the central north, by sex and three age
              groups; the prefectures' map.
          - name: "Hand, foot and mouth disease: four Bayesian models with random effects, and their DIC (the table of estimates)"
            example: examples/bayes, the same four sets of random effects on measles in Weser-Ems, without strata or weather
            needs: >-
              Those cases; the population of each prefecture and stratum; adjacency; school terms; weekly temperature,
              precipitation, humidity and wind speed by prefecture.
          - name: "Hand, foot and mouth disease: the three parts' shares, fits, maps of random effects and residuals (Figures 3 and 7 to 9)"
            example: examples/bayes, whose report has these figures for measles
            needs: The same.
          - name: "Hand, foot and mouth disease: transmission between strata, and their seasons (Figures 4 and 6, Table 2)"
            example: examples/strata, on meningococcal disease in four age groups, by maximum likelihood
            needs: The same.
          - name: "Hand, foot and mouth disease: the effects of weather (Figure 5)"
            example: No example has weather. examples/measles has covariates, and examples/extensions smooth terms and a change point in time
            needs: The same.
          - name: The gravity TSIR model of measles, after Xia and others (Figure 10)
            example: examples/tsir, on twelve simulated towns
            needs: Measles counts from before vaccination for each community, with births, populations and coordinates.
          - name: Infection among sugar canes, after Brown and others (Figures 11 and 12)
            example: examples/point_si, on the children of Hagelloch as if surveyed weekly
            needs: The positions of the 1,742 plants, and which were infected at each of six surveys.
          - name: Foot and mouth disease among farms, after Jewell and others
            example: examples/farms, on a simulated outbreak among 150 farms
            needs: Each farm's position and animals, and its dates of notification and culling, in the British epidemic of 2001.
