title: Adaptive sampling with a wind lidar, in the set-up of Liu (2007), chapter 3
include: [../studies/dwl.yaml, ../studies/shared/speedy_thesis.yaml]

defaults: &errors # This chapter states its errors, and does not use the rule of 30%.
  observations:
    rawinsondes:
      errors: {u: 1.0, v: 1.0, T: 1.0, q: [1e-4, 1e-4, 1e-4, 1e-4, 1e-4, null, null], ps: 1.0}

# 3D-Var has Miyoshi's form of B, from the differences of forecasts of 24 and 18 hours.
experiments:
  var3d_first:
    nature: {steps: 176}
    cycles: 176
    burn_in: 80
    diagnostics: {states: {mean_every: 1}}
  var3d_tuning: {burn_in: 120, sweep: {method.amplitude: [0.5, 1.0, 2.0, 4.0, 8.0, 16.0]}}
products:
  forecast_differences: {name: gridpoint_covariance, source: var3d_first, steps: 4}

scales:
  standard:
    defaults: {diagnostics: {fields: {at: [134]}}} # 3 February, 12 UTC.
  paper:
    defaults: *errors

claims:
  spread_best_letkf_10: {criterion: {at_least: 0.9, at_most: 1}}
  spread_best_var3d_10: {criterion: {at_least: 0.43, at_most: 0.73}}
  spread_best_letkf_2: {criterion: {at_least: 0.78, at_most: 0.98}}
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
  var3d_more_sensitive:
    statement: The worst feasible strategy's error over the best's, 3D-Var over LETKF at 10%
    source: Liu (2007), Table 3.2 and section 3.4.2
    published: 4.6
    criterion: {at_least: 2.3, at_most: 9.2}
    script: dwl.errors.sensitivity_to_strategy
    uses: [control, letkf_10, letkf_full, var3d_control, var3d_10, var3d_full]
    options: {coverage: 10}
  letkf_gains_more_2:
    statement: The LETKF's gain from spread sampling less 3D-Var's, in percentage points at 2%
    source: Liu (2007), Table 3.3
    published: 52
    criterion: {at_least: 32, at_most: 72}
    script: dwl.errors.lead_of_letkf
    uses: [control, letkf_2, letkf_full, var3d_control, var3d_2, var3d_full]
    options: {coverage: 2}
