title: Adaptive sampling with a wind lidar in SPEEDY (Liu 2007, chapter 3)
include: shared/speedy.yaml
priority: 40 # Its jobs are the longest, so it goes before the other two.

resources:
  global_covariance: {mem_mb: 2500}
  gridpoint_covariance: {mem_mb: 2500}

defaults:
  method: {sum_by_site: true}
  observations: &errors # This chapter states its errors, and does not use the rule of 30%.
    rawinsondes:
      errors: {u: 1.0, v: 1.0, T: 1.0, q: [1e-4, 1e-4, 1e-4, 1e-4, 1e-4, null, null], ps: 1.0}
  diagnostics:
    states: {mean_every: 8}
    fields: {at: [134], variables: [u, v]} # 3 February, 12 UTC.

experiments:
  control:
    diagnostics: {fields: {time_means: true}}

  # The satellite sees two opposite quarters of the globe in one cycle, and the others in the next.
  letkf_full:
    observations: &everywhere
      lidar_1:
        <<:
          - &lidar {errors: {u: 1.0, v: 1.0}, noise_stream: lidar}
          - &first {sites: {name: grid, within: {lon: [0, 89]}}, every: 2, offset: 0}
      lidar_2:
        <<:
          - *lidar
          - &second {sites: {name: grid, within: {lon: [90, 179]}}, every: 2, offset: 1}
      lidar_3:
        <<:
          - *lidar
          - &third {sites: {name: grid, within: {lon: [180, 269]}}, every: 2, offset: 0}
      lidar_4:
        <<:
          - *lidar
          - &fourth {sites: {name: grid, within: {lon: [270, 359]}}, every: 2, offset: 1}
  letkf_10:
    targeting:
      sites:
        <<: *lidar
        candidates: {first: *first, second: *second, third: *third, fourth: *fourth}
        min_grid_steps: 2
        criterion: {level: 510}
        source: control
        quotas: # Table 3.1, scaled to the 1024 points of an orbit at T21.
          - {within: {lat: [52, 90]}, count: 10}
          - {within: {lat: [29, 52]}, count: 15}
          - {within: {lat: [9, 29]}, count: 15}
          - {within: {lat: [-9, 9]}, count: 23}
          - {within: {lat: [-26, -9]}, count: 15}
          - {within: {lat: [-52, -26]}, count: 15}
          - {within: {lat: [-90, -52]}, count: 10}
    sweep:
      targeting.sites.strategy: [climatological, uniform, random, spread, ideal]
  letkf_2:
    extends: letkf_10
    targeting:
      sites:
        quotas:
          - {within: {lat: [52, 90]}, count: 2}
          - {within: {lat: [29, 52]}, count: 3}
          - {within: {lat: [9, 29]}, count: 3}
          - {within: {lat: [-9, 9]}, count: 5}
          - {within: {lat: [-26, -9]}, count: 3}
          - {within: {lat: [-52, -26]}, count: 3}
          - {within: {lat: [-90, -52]}, count: 2}

  # 3D-Var has Miyoshi's form of B, from the differences of forecasts of 24 and 18 hours. It is
  # estimated with the rawinsondes, on another nature run that starts a month earlier.
  var3d_first:
    nature: {seed: 2, runs: 1, spin_up: 480, steps: 176}
    cycles: 176
    burn_in: 80
    <<: &var3d
      members: 1
      inflation: null
    start: {name: climate}
    method: {name: var3d, covariance: first_guess}
    diagnostics: {states: {mean_every: 1}, fields: null}
  # With the rawinsondes alone, the amplitude changes the error by less than chance does. So it is
  # tuned with the middle one of the coverages, here a ninth of the points twice a day.
  var3d_tuning:
    extends: var3d_first
    observations: {lidar: {<<: *lidar, sites: {name: grid, every: 3, first: 1}, every: 2}}
    cycles: 128
    burn_in: 72
    method: {covariance: forecast_differences}
    diagnostics: {states: null}
    sweep: {method.amplitude: [0.25, 0.5, 1.0, 2.0, 4.0, 8.0]}

  var3d_control:
    <<: *var3d
    start: {name: climate}
    method: &tuned {name: var3d, covariance: tuned}
    diagnostics: {states: {members_at: [40]}}
  var3d_full:
    <<: &var3d_branch
      <<: *var3d
      method: *tuned
      start: {source: var3d_control}
    observations: *everywhere
  var3d_10:
    <<: *var3d_branch
    extends: letkf_10
    sweep: # A single state has no spread, so it takes the sites that the LETKF chose.
      targeting.sites.strategy: [climatological, uniform, random, replay, ideal]
      targeting.sites.source: [control, control, control, letkf_10, control]
      targeting.sites.case: [0, 0, 0, 3, 0]
  var3d_2:
    <<: *var3d_branch
    extends: letkf_2
    sweep:
      targeting.sites.strategy: [climatological, uniform, random, replay, ideal]
      targeting.sites.source: [control, control, control, letkf_2, control]
      targeting.sites.case: [0, 0, 0, 3, 0]

products:
  first_guess: {name: global_covariance, source: var3d_first.nature}
  forecast_differences: {name: gridpoint_covariance, source: var3d_first, steps: 4}
  tuned: {name: tuned_covariance, source: var3d_tuning, variable: u}
  forecast_control: {<<: &five_days {name: forecast, steps: 20}, source: control}
  forecast_letkf_10: {<<: *five_days, source: letkf_10}
  forecast_letkf_full: {<<: *five_days, source: letkf_full}
  forecast_var3d_control: {<<: *five_days, source: var3d_control}
  forecast_var3d_10: {<<: *five_days, source: var3d_10}
  forecast_var3d_full: {<<: *five_days, source: var3d_full}

scales:
  smoke:
    defaults:
      diagnostics: {states: {mean_every: 1}, fields: {at: [2]}}
    experiments:
      var3d_first:
        nature: {spin_up: 6, steps: 5}
        cycles: 5
        burn_in: 0
        diagnostics: {states: {mean_every: 1}}
      var3d_tuning: {cycles: 2, burn_in: 0, sweep: {method.amplitude: [0.5, 1.0]}}
      var3d_control: {diagnostics: {states: {members_at: [1]}}}
    products:
      forecast_differences: {steps: 2}
      forecast_control: &short {steps: 2}
      forecast_letkf_10: *short
      forecast_letkf_full: *short
      forecast_var3d_control: *short
      forecast_var3d_10: *short
      forecast_var3d_full: *short
  paper:
    resources:
      assimilation: {runtime: 240}
    defaults:
      # The thesis has one truth. Its month holds too few independent errors to decide most claims.
      nature: {runs: 4}
      observations: *errors
    experiments:
      letkf_10:
        targeting:
          sites:
            quotas:
              - {within: {lat: [52, 90]}, count: 22}
              - {within: {lat: [29, 52]}, count: 33}
              - {within: {lat: [9, 29]}, count: 35}
              - {within: {lat: [-9, 9]}, count: 52}
              - {within: {lat: [-26, -9]}, count: 35}
              - {within: {lat: [-52, -26]}, count: 33}
              - {within: {lat: [-90, -52]}, count: 22}
      letkf_2:
        targeting:
          sites:
            quotas:
              - {within: {lat: [52, 90]}, count: 4}
              - {within: {lat: [29, 52]}, count: 7}
              - {within: {lat: [9, 29]}, count: 7}
              - {within: {lat: [-9, 9]}, count: 10}
              - {within: {lat: [-26, -9]}, count: 7}
              - {within: {lat: [-52, -26]}, count: 7}
              - {within: {lat: [-90, -52]}, count: 4}

figures:
  fig3_1:
    caption: The lidar sites that spread sampling chose in one cycle of the first truth, with bands and orbits.
    script: dwl.figures.targets
    uses: [letkf_10, control.observations]
  fig3_2:
    caption: Analysis error of u at level 510, with 10% of an orbit observed.
    script: dwl.figures.histories
    uses: &ten [control, letkf_10, letkf_full, var3d_control, var3d_10, var3d_full]
    options: {field: u@510, coverage: 10}
  fig3_3:
    caption: Analysis error of u at level 200, with 10% of an orbit observed.
    script: dwl.figures.histories
    uses: *ten
    options: {field: u@200, coverage: 10}
  fig3_4:
    caption: Time-mean analysis error of u by level.
    script: dwl.figures.profiles
    uses: *ten
  fig3_5:
    caption: The share of full coverage's benefit that spread sampling at 10% gains.
    script: dwl.figures.improvement_by_level
    uses: *ten
  fig3_6:
    caption: Analysis error of the height of 500 hPa, with 10% of an orbit observed.
    script: dwl.figures.histories
    uses: *ten
    options: {field: z@500, coverage: 10}
  fig3_7:
    caption: Error of 5-day forecasts from the analyses.
    script: dwl.figures.forecasts
    uses:
      - forecast_control
      - forecast_letkf_10
      - forecast_letkf_full
      - forecast_var3d_control
      - forecast_var3d_10
      - forecast_var3d_full
  fig3_8:
    caption: Background error and increment of 3D-Var in the first truth, with spread and uniform sampling.
    script: dwl.figures.increments
    uses: [var3d_10, control.observations]
  fig3_9:
    caption: Background error and increment of the LETKF in the first truth, with spread and uniform sampling.
    script: dwl.figures.increments
    uses: [letkf_10, control.observations]
  fig3_10:
    caption: Analysis error of u at level 510, with 2% of an orbit observed.
    script: dwl.figures.histories
    uses: &two [control, letkf_2, letkf_full, var3d_control, var3d_2, var3d_full]
    options: {field: u@510, coverage: 2}

tables:
  table3_2:
    caption: Error of u at level 510 in m/s and percentage improvement, at 10%.
    script: dwl.errors.table
    uses: *ten
    options: {coverage: 10}
  table3_3:
    caption: Error of u at level 510 in m/s and percentage improvement, at 2%.
    script: dwl.errors.table
    uses: *two
    options: {coverage: 2}
  tuning:
    caption: The error of 3D-Var against the amplitude of B, on the training run.
    script: dwl.errors.tuning
    uses: [var3d_tuning]

claims:
  gain_letkf_10:
    statement: Percentage of the full benefit that spread sampling gains, LETKF at 10%
    source: Liu (2007), Table 3.2
    published: 91
    criterion: {at_least: 81, at_most: 101}
    script: dwl.errors.gain
    uses: [control, letkf_10, letkf_full]
    options: {method: LETKF, coverage: 10}
  gain_var3d_10:
    statement: Percentage of the full benefit that spread sampling gains, 3D-Var at 10%
    source: Liu (2007), Table 3.2
    published: 97
    criterion: {at_least: 87, at_most: 107}
    script: dwl.errors.gain
    uses: [var3d_control, var3d_10, var3d_full]
    options: {method: 3D-Var, coverage: 10}
  gain_letkf_2:
    statement: Percentage of the full benefit that spread sampling gains, LETKF at 2%
    source: Liu (2007), Table 3.3
    published: 77
    criterion: {at_least: 67, at_most: 87}
    script: dwl.errors.gain
    uses: [control, letkf_2, letkf_full]
    options: {method: LETKF, coverage: 2}
  gain_var3d_2:
    statement: Percentage of the full benefit that spread sampling gains, 3D-Var at 2%
    source: Liu (2007), Table 3.3
    published: 25
    criterion: {at_least: 15, at_most: 35}
    script: dwl.errors.gain
    uses: [var3d_control, var3d_2, var3d_full]
    options: {method: 3D-Var, coverage: 2}
    cause: &smaller_b_2 >-
      Mostly the size of B. With an eighth of our tuned amplitude, 3D-Var gains 42% (dwl_causes).
  ranking_letkf_10:
    statement: Rank correlation of the five strategies with the published order, LETKF at 10%
    source: Liu (2007), Table 3.2
    published: 1
    criterion: {at_least: 0.8}
    script: dwl.errors.rank_correlation
    uses: [control, letkf_10, letkf_full]
    options: {method: LETKF, coverage: 10}
  ranking_var3d_10:
    statement: Rank correlation of the five strategies with the published order, 3D-Var at 10%
    source: Liu (2007), Table 3.2
    published: 1
    criterion: {at_least: 0.8}
    script: dwl.errors.rank_correlation
    uses: [var3d_control, var3d_10, var3d_full]
    options: {method: 3D-Var, coverage: 10}
  ranking_letkf_2:
    statement: Rank correlation of the five strategies with the published order, LETKF at 2%
    source: Liu (2007), Table 3.3
    published: 1
    criterion: {at_least: 0.8}
    script: dwl.errors.rank_correlation
    uses: [control, letkf_2, letkf_full]
    options: {method: LETKF, coverage: 2}
  ranking_var3d_2:
    statement: Rank correlation of the five strategies with the published order, 3D-Var at 2%
    source: Liu (2007), Table 3.3
    published: 1
    criterion: {at_least: 0.8}
    script: dwl.errors.rank_correlation
    uses: [var3d_control, var3d_2, var3d_full]
    options: {method: 3D-Var, coverage: 2}
  spread_best_letkf_10:
    statement: Error with spread sampling over the best other feasible strategy's, LETKF at 10%
    source: Liu (2007), Table 3.2
    published: 0.97
    criterion: {at_least: 0.9, at_most: 1}
    script: dwl.errors.spread_over_best_rival
    uses: [control, letkf_10, letkf_full]
    options: {method: LETKF, coverage: 10}
  spread_best_var3d_10:
    statement: Error with spread sampling over the best other feasible strategy's, 3D-Var at 10%
    source: Liu (2007), Table 3.2
    published: 0.58
    criterion: {at_least: 0.43, at_most: 0.73}
    script: dwl.errors.spread_over_best_rival
    uses: [var3d_control, var3d_10, var3d_full]
    options: {method: 3D-Var, coverage: 10}
    cause: &smaller_b >-
      Partly the size of B. With an eighth of our tuned amplitude, full coverage has about the published
      error and the strategies part in the published order, but by less (dwl_causes).
  spread_best_letkf_2:
    statement: Error with spread sampling over the best other feasible strategy's, LETKF at 2%
    source: Liu (2007), Table 3.3
    published: 0.88
    criterion: {at_least: 0.78, at_most: 0.98}
    script: dwl.errors.spread_over_best_rival
    uses: [control, letkf_2, letkf_full]
    options: {method: LETKF, coverage: 2}
  # Any strategy may come close to the published gains at 10%. One without skill scores zero here.
  targeting_letkf_10:
    statement: Percentage of what uniform sampling leaves that spread sampling gains, LETKF at 10%
    source: Liu (2007), Table 3.2
    published: 31
    criterion: {at_least: 11, at_most: 51}
    script: dwl.errors.gain_over_uniform
    uses: [control, letkf_10, letkf_full]
    options: {method: LETKF, coverage: 10}
  targeting_var3d_10:
    statement: Percentage of what uniform sampling leaves that spread sampling gains, 3D-Var at 10%
    source: Liu (2007), Table 3.2
    published: 79
    criterion: {at_least: 59, at_most: 99}
    script: dwl.errors.gain_over_uniform
    uses: [var3d_control, var3d_10, var3d_full]
    options: {method: 3D-Var, coverage: 10}
    cause: *smaller_b
  var3d_more_sensitive:
    statement: The worst feasible strategy's error over the best's, 3D-Var over LETKF at 10%
    source: Liu (2007), Table 3.2 and section 3.4.2
    published: 4.6
    criterion: {at_least: 2.3, at_most: 9.2}
    script: dwl.errors.sensitivity_to_strategy
    uses: [control, letkf_10, letkf_full, var3d_control, var3d_10, var3d_full]
    options: {coverage: 10}
    cause: *smaller_b
  letkf_gains_more_2:
    statement: The LETKF's gain from spread sampling less 3D-Var's, in percentage points at 2%
    source: Liu (2007), Table 3.3
    published: 52
    criterion: {at_least: 32, at_most: 72}
    script: dwl.errors.lead_of_letkf
    uses: [control, letkf_2, letkf_full, var3d_control, var3d_2, var3d_full]
    options: {coverage: 2}
    cause: *smaller_b_2
