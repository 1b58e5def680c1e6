title: A short trial of the papers' own set-up of the channel
include: [../studies/shared/channel.yaml, ../studies/shared/channel_papers.yaml]

# The ensembles run for 80 days, of which the last 50 are scored.
defaults:
  model: {eddy_viscosity: 4.75} # Yang et al.'s forecasts. The truth has 5.
  burn_in: 260

experiments:
  letkf:
    divergence: null
    diagnostics: {states: {members_at: [240, 360]}, weights: {at: [296]}}
  weights:
    extends: letkf
    diagnostics: null
    sweep: {method.stride: [3, 5, 7]}
  increments:
    extends: weights
    start: {source: letkf, cycle: 240, std: null}
    method:
      name: increments
      localization: &patch {name: box, half_width: 3, taper: {name: gaussian, sigma: 5}}
      interpolation: cubic
    sweep: {method.staggered: [true, false, false], method.stride: [1, 2, 3]}
  void:
    extends: weights
    observations:
      rawinsondes: {sites: {void: {count: 14, around: {x: [24, 40], y: [13, 21]}}}}
    diagnostics: {fields: {every: 1, variables: [pv]}}
    sweep: {method.stride: [1, 3, 7]}
  free_means:
    extends: letkf
    model: {conserve_means: false}
    diagnostics: {weights: null}

  akima_weights:
    extends: weights
    method: &akima
      name: letkf_core.studies.components.qg.akima:Akima
      localization: *patch
      interpolate: weights
    sweep: {method.stride: [3, 7]}
  akima_increments:
    extends: increments
    method: {<<: *akima, interpolate: increments}
  akima_void:
    extends: void
    method: *akima
    sweep: {method.stride: [3, 7]}

  # Corazza et al.'s model is perfect.
  perfect_tuning:
    extends: nmc_tuning
    model: null
  perfect_var3d:
    extends: var3d
    model: null
    method: {covariance: perfect_tuned_b}
  lekf:
    model: {eddy_viscosity: null}
    start: {source: perfect_var3d}
    diagnostics: {patches: {variable: pv, half_width: 3, every: 4}}
  spiky_lekf:
    extends: lekf
    inflation: {transposed_noise: null, observation_noise: {share: 0.05}}
    diagnostics: null

products:
  perfect_tuned_b: {name: tuned_covariance, source: perfect_tuning, variable: pv}

figures: {}
tables:
  tuning: {uses: [nmc_tuning, tuning, perfect_tuning]}
  errors:
    caption: Time-mean analysis error and spread of every experiment.
    script: channel.tables.errors
    uses: [var3d, strong_var3d, letkf, weights, increments, void, free_means, akima_weights,
      akima_increments, akima_void, perfect_var3d, lekf, spiky_lekf]
  ratios:
    caption: The analysis error of each case over that of another, with 95% intervals.
    script: channel.trial.ratios
    uses: [var3d, strong_var3d, letkf, weights, increments, free_means, akima_weights,
      akima_increments, perfect_var3d, lekf, spiky_lekf]
    options:
      over:
        letkf: [weights, akima_weights, increments, akima_increments, free_means]
        var3d: [letkf, increments, akima_increments, strong_var3d]
        perfect_var3d: [lekf, spiky_lekf]
  void:
    caption: The share of the error in the data void that interpolated weights remove.
    script: channel.trial.void
    uses: [void, akima_void]
  properties:
    caption: Stated properties that take a filter to measure, and the level means' share of spread.
    script: channel.trial.properties
    uses: [letkf, free_means, lekf]
  noise:
    caption: The variance of each kind of additive noise after 12 hours, over its first.
    script: channel.noise.survival
    uses: [lekf.observations]

scales:
  smoke:
    defaults: {burn_in: 6}
    experiments:
      letkf: {diagnostics: {states: {members_at: [4, 12]}, weights: {at: [8]}}}
      increments: {start: {cycle: 4}}
