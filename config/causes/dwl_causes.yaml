title: Why dwl differs from Liu (2007)
include: ../studies/dwl.yaml
claims: null

# The thesis does not give the amplitude of its B. This is a quarter of the forecast differences'.
experiments:
  small_b_rawinsondes:
    extends: var3d_control
    start: {name: branch, source: var3d_control, cycle: 40}
    method: &small {covariance: forecast_differences, amplitude: 0.25}
    diagnostics: &scores_only {states: null, fields: null}
  small_b_2:
    extends: var3d_2
    method: *small
    diagnostics: *scores_only
    sweep:
      targeting.sites.strategy: [replay]
      targeting.sites.source: [letkf_2]
      targeting.sites.case: [3]
  small_b_10:
    extends: var3d_10
    method: *small
    diagnostics: *scores_only
    sweep:
      targeting.sites.strategy: [climatological, uniform, random, replay]
      targeting.sites.source: [control, control, control, letkf_10]
      targeting.sites.case: [0, 0, 0, 3]
  small_b_full:
    extends: var3d_full
    method: *small
    diagnostics: *scores_only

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
    caption: 3D-Var's error of u at level 510 in m/s with a smaller B, at each coverage.
    script: speedy_studies.tuning.cases
    uses: [small_b_rawinsondes, small_b_2, small_b_10, small_b_full]

scales:
  smoke: {experiments: {small_b_rawinsondes: {start: {cycle: 1}}}}
