title: The LEKF against 3D-Var in a quasi-geostrophic channel (Corazza et al. 2007)
priority: 60
include: shared/channel.yaml

defaults:
  burn_in: 240

experiments:
  var3d:
    cycles: 340
    diagnostics:
      states: {mean_every: 1}
      fields: {at: [320], variables: [pv]}
      spectra: &spectra {fields: [pv@3, u@3, v@3, psi@3]}
  lekf:
    model: {analysed: winds}
    members: 30
    cycles: 340
    start: {name: sampled, source: var3d, cycle: 200, covariance: first_b}
    method: {name: lekf, localization: {name: box, half_width: 3}, update: multi, basis: members}
    inflation: {observation_noise: {share: 0.05}}
    diagnostics:
      states: {mean_every: 1}
      fields: {at: [320], variables: [pv], members: true}
      spectra: *spectra
      patches: {variable: pv, half_width: 3, every: 4, at: [320]}
  sizes:
    extends: lekf
    diagnostics: &lean {states: {mean_every: 4}, fields: null, spectra: null, patches: {at: null}}
    sweep: {members: [10, 15, 20, 25, 40]}
  patch_sizes:
    extends: lekf
    diagnostics: *lean
    sweep:
      method.localization.half_width: [2, 4, 5]
      diagnostics.patches.half_width: [2, 4, 5]
  central:
    extends: lekf
    diagnostics: &none {states: null, fields: null, spectra: null, patches: null}
    method: {update: central}
  tapered:
    extends: lekf
    diagnostics: *none
    method: {localization: {taper: {name: gaussian, sigma: 3}}}
  # The paper's factors multiply the perturbations, and these the covariance: 1.02² and 1.05².
  combined:
    extends: lekf
    diagnostics: *none
    inflation: {multiplicative: {stage: analysis, factor: 1.0404}}
  multiplicative:
    extends: combined
    inflation: {observation_noise: null}
    sweep: {inflation.multiplicative.factor: [1.0404, 1.1025]}

products:
  var3d_forecast: {name: forecast, source: var3d, steps: 6}
  lekf_forecast: {name: forecast, source: lekf, steps: 6}
  sizes_forecast: {name: forecast, source: sizes, steps: 6}
  patch_sizes_forecast: {name: forecast, source: patch_sizes, steps: 6}

scales:
  smoke:
    defaults: {burn_in: 3}
    experiments:
      var3d: {cycles: 6, diagnostics: {fields: {at: [5]}}}
      lekf:
        members: 6
        cycles: 6
        start: {cycle: 2}
        diagnostics: {fields: {at: [5]}, patches: {every: 2, at: [5]}}
      sizes: {sweep: {members: [10, 20, 40]}}
  paper:
    defaults: {nature: {steps: 926}}
    experiments:
      var3d: {cycles: 920, diagnostics: {fields: {at: [446]}}}
      lekf: {cycles: 920, diagnostics: {fields: {at: [446]}, patches: {at: [446]}}}
      multiplicative: {sweep: {inflation.multiplicative.factor: [1.0201, 1.0404, 1.1025, 1.21]}}

figures:
  fig1:
    caption: Error of mid-level potential vorticity in the analysis and in the 48-hour forecast.
    script: lekf_vs_3dvar.curves.errors
    uses: [var3d, lekf, var3d_forecast, lekf_forecast]
  fig2:
    caption: >-
      Background error of mid-level potential vorticity (shaded), the analysis increment (contours,
      dashed below zero) and the rawinsondes.
    script: lekf_vs_3dvar.maps.increments
    uses: [var3d, lekf, lekf.observations]
  fig3:
    caption: The LEKF's background error (shaded) and its first analysis perturbation (contours).
    script: lekf_vs_3dvar.maps.perturbation
    uses: [lekf]
  fig4:
    caption: The LEKF's mid-level error against that of 3D-Var, with one point for each cycle.
    script: lekf_vs_3dvar.curves.scatter
    uses: [var3d_forecast, lekf_forecast]
  fig5:
    caption: Mean squared error at mid-level against the length of the forecast.
    script: lekf_vs_3dvar.curves.forecasts
    uses: [var3d_forecast, lekf_forecast]
  fig6:
    caption: Time-mean power spectra at mid-level, of the truth and of the analysis errors.
    script: lekf_vs_3dvar.curves.spectra
    uses: [var3d, lekf]
  fig7:
    caption: Error of mid-level potential vorticity against ensemble size and against patch size.
    script: lekf_vs_3dvar.sensitivity.errors
    uses: [var3d_forecast, lekf, lekf_forecast, sizes, sizes_forecast, patch_sizes, patch_sizes_forecast]
  fig8:
    caption: The share of the background error of potential vorticity that the ensemble explains.
    script: lekf_vs_3dvar.sensitivity.explained
    uses: [lekf, sizes, patch_sizes]
  fig9:
    caption: The explained share (shaded) and the mid-level background error (contours).
    script: lekf_vs_3dvar.maps.explained
    uses: [lekf]
  inflation:
    caption: Analysis error of mid-level potential vorticity with each kind of inflation.
    script: lekf_vs_3dvar.sensitivity.inflation
    uses: [var3d, lekf, combined, multiplicative]

tables:
  table2:
    caption: Correlation of the background error of potential vorticity between levels, in a patch.
    script: lekf_vs_3dvar.sensitivity.correlations
    uses: [lekf]
  errors:
    caption: Time-mean analysis error and spread of every experiment.
    script: channel.tables.errors
    uses: [var3d, lekf, sizes, patch_sizes, central, tapered, combined, multiplicative]

# Errors are those at mid-level. "About" a published error means within 10% of that error, and a
# change of less than 5% is not significant. Against a sweep, its best case counts.
claims:
  lekf_beats_3dvar: &ratio
    statement: LEKF's error of potential vorticity over 3D-Var's, against no gain
    source: Corazza et al. (2007), Figure 1
    published: smaller
    criterion: {at_most: 0.95}
    script: channel.claims.ratio
    uses: [lekf, var3d]
    options: {of: lekf, over: var3d, fields: [pv@3]}
  pv_error:
    <<: *ratio
    statement: LEKF's error of potential vorticity over 3D-Var's, against the published gain
    source: Corazza et al. (2007), Figure 4a
    published: 0.6
    criterion: {at_least: 0.54, at_most: 0.66}
  streamfunction_error:
    <<: *ratio
    statement: LEKF's error of streamfunction over 3D-Var's
    source: Corazza et al. (2007), Figure 4b
    published: 0.5
    criterion: {at_least: 0.45, at_most: 0.55}
    options: {of: lekf, over: var3d, fields: [psi@3]}
  kept_in_forecast:
    statement: Ratio of the LEKF's to 3D-Var's error of potential vorticity at 72 h, over that at 0 h
    source: Corazza et al. (2007), Figure 5
    published: maintained
    criterion: {at_most: 1.1}
    script: lekf_vs_3dvar.claims.gain_kept
    uses: [lekf_forecast, var3d_forecast]
  ten_members:
    <<: *ratio
    statement: Error with 10 members over that of 3D-Var
    source: Corazza et al. (2007), Figure 7a
    published: no better
    criterion: {at_least: 0.95}
    uses: [sizes, var3d]
    options: {of: {sizes: {members: 10}}, over: var3d, fields: [pv@3]}
  gains_up_to_30: &sizes
    <<: *ratio
    statement: Error with 30 members over that with 20
    source: Corazza et al. (2007), Figure 7a
    published: smaller
    uses: [sizes, lekf]
    options: {of: lekf, over: {sizes: {members: 20}}, fields: [pv@3]}
  saturates_at_30:
    <<: *sizes
    statement: Error with 40 members over that with 30
    published: no significant gain
    criterion: {at_least: 0.95}
    options: {of: {sizes: {members: 40}}, over: lekf, fields: [pv@3]}
  best_patch:
    statement: Error with l = 4 over the least with l = 2, 3 or 5
    source: Corazza et al. (2007), Figure 7b
    published: least at l = 4
    criterion: {at_most: 1.0}
    script: lekf_vs_3dvar.claims.best_patch
    uses: [lekf, patch_sizes]
    options: {half_width: 4}
  additive_beats_multiplicative: &variant
    <<: *ratio
    statement: Error with additive perturbations over the least with multiplicative inflation
    source: Corazza et al. (2007), section 4.1
    published: markedly smaller
    uses: [lekf, multiplicative]
    options: {of: lekf, over: multiplicative, fields: [pv@3]}
  combined:
    <<: *variant
    statement: Error with both kinds of inflation over that with additive perturbations alone
    published: slightly smaller
    criterion: {at_most: 1.0}
    uses: [combined, lekf]
    options: {of: combined, over: lekf, fields: [pv@3]}
  multi_column:
    <<: *variant
    statement: Error of the multi-column update over that of the central column
    published: slightly smaller
    criterion: {at_most: 1.0}
    uses: [lekf, central]
    options: {of: lekf, over: central, fields: [pv@3]}
  taper:
    <<: *variant
    statement: Error with the Gaussian taper over that without
    source: Corazza et al. (2007), section 4.2
    published: 0.98
    criterion: {at_least: 0.95, at_most: 1.05}
    uses: [tapered, lekf]
    options: {of: tapered, over: lekf, fields: [pv@3]}
  explained:
    statement: Share of the background error that 30 members explain in a 7×7 patch
    source: Corazza et al. (2007), Figure 8
    published: 0.9
    criterion: {at_least: 0.85, at_most: 0.95}
    script: lekf_vs_3dvar.claims.explained
    uses: [lekf]
  neighbouring_levels:
    statement: Mean correlation of the background error between neighbouring levels
    source: Corazza et al. (2007), Table 2
    published: 0.48
    criterion: {at_least: 0.3}
    script: lekf_vs_3dvar.claims.neighbour_correlation
    uses: [lekf]
  vertical_correlation:
    statement: Mean size of the correlation two levels apart over that of neighbouring levels
    source: Corazza et al. (2007), Table 2
    published: 0.47
    criterion: {at_most: 0.6}
    script: lekf_vs_3dvar.claims.correlation_fall
    uses: [lekf]
