title: Why weight_interpolation differs from Yang et al. (2009)
include: ../studies/weight_interpolation.yaml

experiments:
  # The study's runs each have a background of their own. These share one, for one analysis.
  one_full: &one
    extends: letkf
    start: {source: letkf, cycle: 240, std: null}
    cycles: 241
    burn_in: 240
    diagnostics: {states: null, weights: null, spectra: null, fields: {every: 1}}
  one_sparse:
    <<: *one
    sweep: {method.stride: [3, 5, 7]}

  # The paper's model damps short waves quickly. This one has the diffusion of `qg`, 14 times ours.
  damped:
    extends: letkf
    nature: {model: {diffusion: 2.0e+16}, steps: 100}
    start: {name: truth, std: {pv: 0.05, theta: 0.6}}
    burn_in: 50
    diagnostics: {states: null, fields: null, weights: null, spectra: {every: 2, weights: false}}
  damped_increments:
    extends: damped
    method: &staggered
      name: increments
      localization: &patch {name: box, half_width: 3, taper: {name: gaussian, sigma: 5}}
      interpolation: cubic
      staggered: true
  damped_akima:
    extends: damped
    method: &akima
      name: letkf_core.studies.components.qg.akima:Akima
      localization: *patch
      interpolate: increments
      staggered: true
  # The edges of the patches put short waves into the full increment. This taper has no edges.
  damped_smooth:
    extends: damped
    method: {localization: &smooth {name: gaspari_cohn, radius: 7}}
  damped_smooth_increments:
    extends: damped_increments
    method: {localization: *smooth}
  akima:
    extends: increments
    cycles: 320
    method: *akima
    sweep: {method.staggered: [true], method.stride: null}

  # The paper leaves a point without observations as it is. The study inflates it all the same.
  void_uninflated: &own_truths
    extends: void
    nature: {steps: 240}
    start: {name: truth, std: {pv: 0.05, theta: 0.6}}
    burn_in: 60
    inflation: {multiplicative: {stage: solve}}
    diagnostics: {fields: {every: 6}}
    sweep: {method.stride: [1, 7]}
  void_damped:
    <<: *own_truths
    nature: {model: {diffusion: 2.0e+16}, steps: 240}
    inflation: {}

figures:
  fig1: null
  fig2: null
  fig3: null
  fig4: null
  fig5: null
  fig6: null
  fig7: null
  fig8: null
  coverage: null

tables:
  table1: null
  tuning: null
  errors: {uses: [letkf, akima, damped, damped_increments, damped_akima]}

claims:
  increment_recovered:
    statement: From one background, the least correlation of the increments from weights
    uses: [one_full, one_sparse]
    options: {full: one_full, sparse: one_sparse}
  short_wave_error:
    statement: With strong diffusion, short-wave power of the analysis's error over the background's
    uses: [damped]
    options: {full: damped}
  short_increments_amplified: &amplified
    statement: By Akima's interpolation, short-wave power of increments at 50% over the full analysis's
    source: Yang et al. (2009), Figure 6b
    published: amplified
    criterion: {at_least: 1.2}
    script: weight_interpolation.claims.power_ratio
    uses: [akima, letkf]
    options: {of: akima, spectrum: increment, waves: [short]}
  amplified_if_damped:
    <<: *amplified
    statement: With strong diffusion, short-wave power of increments at 50% over the full analysis's
    uses: [damped_increments, damped]
    options: {of: damped_increments, full: damped, spectrum: increment, waves: [short]}
  amplified_with_both:
    <<: *amplified
    statement: With both, short-wave power of increments at 50% over the full analysis's
    uses: [damped_akima, damped]
    options: {of: damped_akima, full: damped, spectrum: increment, waves: [short]}
  amplified_if_smooth:
    <<: *amplified
    statement: With strong diffusion and a smooth taper, the same for cubic interpolation
    uses: [damped_smooth_increments, damped_smooth]
    options: {of: damped_smooth_increments, full: damped_smooth, spectrum: increment, waves: [short]}
  gain_if_uninflated: &gain
    statement: With no inflation in the void, the share of its error that weights at 2% remove
    source: Yang et al. (2009), Figure 7
    published: 0.18
    criterion: {at_least: 0.10, at_most: 0.26}
    script: weight_interpolation.claims.void_reduction
    uses: [void_uninflated]
    options: {stride: 7}
  gain_if_damped:
    <<: *gain
    statement: With strong diffusion, the share of the void's error that weights at 2% remove
    uses: [void_damped]
  weights_11: null
  weights_4: null
  weights_2: null
  worse_without_overlap: null
  weights_beat_3dvar: null
  weights_beat_increments: null
  increments_50: null
  increments_25_degrade: null
  increments_25_level: null
  increments_11: null
  scales: null
  short_weights_damped: null
  long_increments_kept: null
  short_errors_avoided: null
  all_scales_degraded: null
  void_degrades: null
  void_both_better: null
  void_gain: null
  letkf_beats_strong_3dvar: null
  strong_3dvar_is_stronger: null

scales:
  smoke:
    figures: {fig8: null}
    experiments:
      one_full: &early {start: {cycle: 4}, cycles: 5, burn_in: 4}
      one_sparse: *early
      damped: {nature: {steps: 12}, burn_in: 6}
      akima: {cycles: 12}
      void_uninflated: &brief {nature: {steps: 12}, burn_in: 4}
      void_damped: *brief
  standard:
    defaults: {nature: {runs: 1, steps: 264}}
    experiments:
      one_full: &sooner {start: {cycle: 144}, cycles: 145, burn_in: 144}
      one_sparse: *sooner
      akima: {cycles: 216}
    figures: {fig8: null}
  paper:
    experiments:
      damped: {nature: {runs: 3}}
      void_uninflated: &eight {nature: {runs: 8}}
      void_damped: *eight
      var3d_repeated: null
      void_repeated: null
    claims: {void_both_better: null, void_gain: null}
