title: Hybrids, smoothers, iteration and parameters on the Lorenz models
priority: 50

defaults:
  nature:
    model: {name: lorenz96}
    spin_up: 21000
    steps: 1500
    runs: 4
    climate: {samples: 4000, every: 5}
  observations:
    all: {sites: {name: grid}, errors: {X: 1.0}}
  start: {name: truth, std: 0.3}
  burn_in: 200

experiments:
  # DAPPER's set-ups. Its `infl` multiplies the analysis perturbations, and this factor the
  # covariance. Its `loc_rad` of 4 is a radius of 4 × 3.64.
  letkf:
    members: 7
    method: {name: letkf, radius: 14.56, rotate: true}
    inflation: {multiplicative: {stage: analysis, factor: 1.0816}}
  optimal_interpolation:
    members: 1
    method: {name: enoi, static: climate, first_guess: climate}
  var3d:
    members: 1
    method: {name: enoi, static: climate, amplitude: 0.02}
  long_window:
    nature: {spin_up: 1000, steps: 3600, climate: null}
    observations: {all: {every: 12}}
    steps_per_cycle: 12
    burn_in: 30
    members: 25
    method: {name: iterative, lag: 1, rotate: true}
    inflation: {multiplicative: {stage: analysis, factor: 1.44}}
  square_root_63:
    nature: {model: {name: lorenz63}, spin_up: 2000, steps: 25000, climate: null}
    observations: {all: {every: 25, errors: {X: 1.41421356}}}
    steps_per_cycle: 25
    burn_in: 64
    members: 10
    method: {name: letkf, rotate: true}
    inflation: {multiplicative: {stage: analysis, factor: 1.0404}}
  iterative_63:
    extends: square_root_63
    method: {name: iterative, lag: 1, rotate: true}

  # Ours. Radii, inflations, shares and amplitudes are the best of methods_tuning.
  five_members:
    members: 5
    method: {name: letkf, radius: 12, inflation: 1.1}
  static:
    members: 1
    method: {name: enoi, static: climate, amplitude: 0.015, radius: 5}
  hybrid:
    members: 5
    method:
      {name: hybrid, static: climate, amplitude: 0.02, static_share: 0.03, radius: 12, inflation: 1.14}
  # Without localization, 5 members lack most of the directions in which errors grow. The best
  # static part is then `var3d`.
  global_five:
    members: 5
    method: {name: letkf, inflation: 1.5}
  global_hybrid:
    extends: hybrid
    method: {radius: null, static_share: 0.35, inflation: 1.3}
  smoother:
    cycles: 700
    members: 10
    method: {name: letkf, radius: 14.56, inflation: 1.06}
    sweep: {method.lag: [1, 2, 4, 8, 16]}
  forcing:
    nature: {model: {name: lorenz96_forcing}, spin_up: 1000, steps: 600, climate: null}
    start: {name: guess, std: {X: 0.3}, parameters: {F: {mean: 5, std: 1}}}
    members: 10
    method:
      name: letkf
      radius: 14.56
      inflation: 1.06
      parameters: {F: global}
      min_spread: {F: 0.1}
  observation_space:
    nature:
      model: {name: lorenz96_layers, layers: 32, channels: 8, width: 4}
      spin_up: 1000
      steps: 400
      climate: null
    observations: {all: {errors: {X: null, R: 0.3}}}
    burn_in: 120
    members: 8
    method: {name: letkf, radius: 9, vertical_radius: 12, inflation: 1.02}
  model_space:
    extends: observation_space
    method: {name: getkf, radius: 12, vertical_radius: 12, inflation: 1.03}

scales:
  smoke:
    defaults:
      nature: {spin_up: 200, steps: 24, runs: 2, climate: {samples: 30}}
      burn_in: 2
    experiments:
      long_window: {nature: {steps: 72}, burn_in: 2}
      square_root_63: {nature: {steps: 150}, burn_in: 2}
      smoother: {cycles: 24, sweep: {method.lag: [1, 8]}}
      forcing: {nature: {steps: 24}}
      observation_space: {nature: {steps: 12}, burn_in: 2}
  standard:
    experiments:
      square_root_63: {nature: {runs: 12}} # Its error varies most between runs.
      iterative_63: {nature: {runs: 4}}
  paper:
    defaults: {nature: {steps: 3000, runs: 10}}
    experiments:
      long_window: {nature: {steps: 12000}}
      square_root_63: {nature: {steps: 50000}}
      smoother: {cycles: 1200}
      observation_space: {nature: {steps: 500}}

figures:
  dapper:
    caption: Time-mean analysis errors in DAPPER's set-ups, with 95% intervals.
    script: method_comparison.figures.against_dapper
    uses: &dapper [letkf, optimal_interpolation, var3d, long_window, square_root_63, iterative_63]
    options:
      published:
        "Lorenz-96: LETKF, 7 members": 0.22
        "Lorenz-96: optimal interpolation": 0.95
        "Lorenz-96: 3D-Var": 0.41
        "Lorenz-96, long window: iterative": 0.46
        "Lorenz-63: square-root filter": 0.60
        "Lorenz-63: iterative": 0.31
  hybrid:
    caption: The hybrid with 5 members and its two parts, each tuned, as means over the runs.
    script: method_comparison.figures.against_time
    uses: [static, five_members, hybrid]
    options: {labels: [EnOI, LETKF, Hybrid]}
  smoother:
    caption: Error of the no-cost smoother against its lag, with 95% intervals. Lag 0 is the filter.
    script: method_comparison.figures.against_lag
    uses: [smoother]
  forcing:
    caption: The error of the forcing F, which starts at 5 and truly is 8, in each run.
    script: method_comparison.figures.parameter
    uses: [forcing]
  radiances:
    caption: >-
      Error on each level when only vertical means are observed, with 95% intervals. Each kind of
      vertical localization is tuned.
    script: method_comparison.figures.by_level
    uses: [observation_space, model_space]
    options: {labels: ["Of the observations (letkf)", "In the model's space (getkf)"]}

tables:
  errors:
    caption: The time-mean analysis error of every experiment.
    script: method_comparison.scores.table
    uses: [letkf, optimal_interpolation, var3d, long_window, square_root_63, iterative_63,
      five_members, static, hybrid, global_five, global_hybrid, smoother,
      forcing, observation_space, model_space]

# An error is the time mean of the RMS, as in DAPPER. To match it is to lie within 10% of it, and to
# beat another method is to have at least 2% less error. None of these counts among the papers'.
claims:
  letkf: &matches
    statement: Error of the LETKF with 7 members on Lorenz-96
    source: DAPPER 1.7.1, Lorenz96/sakov2008
    claimed_by: us
    published: 0.22
    criterion: {at_least: 0.198, at_most: 0.242}
    script: method_comparison.scores.error
    uses: [letkf]
  optimal_interpolation:
    <<: *matches
    statement: Error of optimal interpolation on Lorenz-96
    published: 0.95
    criterion: {at_least: 0.855, at_most: 1.045}
    uses: [optimal_interpolation]
  var3d:
    <<: *matches
    statement: Error of 3D-Var with 0.02 of the climate's covariance on Lorenz-96
    published: 0.41
    criterion: {at_least: 0.369, at_most: 0.451}
    uses: [var3d]
  long_window:
    <<: *matches
    statement: Error of the iterative smoother on Lorenz-96 with a window of 0.6
    published: 0.46
    criterion: {at_least: 0.414, at_most: 0.506}
    uses: [long_window]
  square_root_63: &matches_63
    <<: *matches
    statement: Error of the square-root filter on Lorenz-63
    source: DAPPER 1.7.1, Lorenz63/sakov2012
    published: 0.60
    criterion: {at_least: 0.54, at_most: 0.66}
    uses: [square_root_63]
  iterative_63:
    <<: *matches_63
    statement: Error of the iterative smoother on Lorenz-63
    published: 0.31
    criterion: {at_least: 0.279, at_most: 0.341}
    uses: [iterative_63]
  hybrid: &beats
    statement: Error of the hybrid with 5 members over that of the better of its parts
    source: Our own
    claimed_by: us
    published: not published
    criterion: {at_most: 0.98}
    script: method_comparison.scores.over_the_best
    uses: [hybrid, five_members, static]
  global_hybrid:
    <<: *beats
    statement: Without localization, error of the hybrid over that of the better of its parts
    uses: [global_hybrid, global_five, var3d]
  smoother:
    <<: *beats
    statement: Error of the smoother with a lag of 8 over that of its filter
    script: method_comparison.scores.smoothed_over_filtered
    uses: [smoother]
    options: {lag: 8}
  forcing:
    <<: *beats
    statement: Error of the estimated forcing, which starts 3 off
    criterion: {at_most: 0.15} # A twentieth of that.
    script: method_comparison.scores.error
    uses: [forcing]
    options: {variable: F}
  model_space:
    <<: *beats
    statement: Error with vertical localization in the model's space over that of the observations
    uses: [model_space, observation_space]
