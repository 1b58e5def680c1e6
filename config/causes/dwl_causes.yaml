title: Why dwl differs from Liu (2007)
include: ../studies/dwl.yaml
claims: null

# The thesis does not give the amplitude of its B. These are a quarter and a sixteenth of ours.
experiments:
  small_b_10:
    extends: var3d_10
    method: &small {covariance: forecast_differences}
    diagnostics: &scores_only {states: null, fields: null}
    sweep:
      method.amplitude: [0.25, 0.25, 0.25, 0.25, 0.0625, 0.0625, 0.0625, 0.0625]
      targeting.sites.strategy:
        [climatological, uniform, random, replay, climatological, uniform, random, replay]
      targeting.sites.source:
        [control, control, control, letkf_10, control, control, control, letkf_10]
      targeting.sites.case: [0, 0, 0, 3, 0, 0, 0, 3]
  small_b_full:
    extends: var3d_full
    method: *small
    diagnostics: *scores_only
    sweep: {method.amplitude: [0.25, 0.0625]}

figures:
  fig3_1: null
  fig3_2: null
  fig3_3: null
  fig3_4: null
  fig3_5: null
  fig3_6: null
  fig3_7: null
  fig3_8: null
  fig3_9: null
  fig3_10: null

tables:
  table3_2: null
  table3_3: null
  tuning: null
  small_b:
    caption: 3D-Var's error of u at level 510 in m/s with a smaller B, at 10% and at full coverage.
    script: speedy_studies.tuning.cases
    uses: [small_b_10, small_b_full]

scales:
  paper: {defaults: {nature: {runs: 1}}}
