title: Weight interpolation in a quasi-geostrophic channel (Yang et al. 2009)
priority: 70
include: shared/channel.yaml

defaults:
  model: {eddy_viscosity: 4.75} # The truth has 5.
  burn_in: 260

experiments:
  letkf_2_percent_noise:
    members: 20
    start: {name: branch, source: var3d, cycle: 200, std: {pv: 0.05, theta: 1.04}}
    method: &letkf
      name: letkf
      localization: {name: box, half_width: 3, taper: {name: gaussian, sigma: 5}}
      interpolation: cubic
    inflation:
      multiplicative:
        stage: background
        factor: {pv: [1.058, 1.067, 1.08, 1.075, 1.074], theta: [1.084, 1.138]}
      # 2% of the observation error: of 0.8 K, and of 0.8 m/s in the model's units. The paper does
      # not say how it applies that to PV. This reading leaves too little spread; `letkf` has 10%.
      additive: {std: {pv: 0.00027, theta: 0.016}}
  letkf:
    extends: letkf_2_percent_noise
    inflation: {additive: {std: {pv: 0.00133, theta: 0.08}}}
    diagnostics:
      states: {members_at: [240]}
      fields: {every: 1, variables: [pv]}
      weights: {at: [296]}
      spectra: {fields: [theta@0], every: 5, weights: true}
  weights:
    extends: letkf
    diagnostics: {states: null, fields: {every: null, at: [296]}}
    sweep: {method.stride: [3, 5, 7]}
  increments:
    extends: letkf
    start: {source: letkf, cycle: 240, std: null}
    method: {<<: *letkf, name: increments}
    diagnostics: {states: null, fields: null, weights: null, spectra: {weights: false}}
    sweep:
      method.staggered: [true, false, false, false, false]
      method.stride: [1, 2, 3, 5, 7]
  void:
    extends: letkf
    observations:
      rawinsondes: {sites: {void: {count: 14, around: {x: [24, 40], y: [13, 21]}}}}
    diagnostics: {states: null, weights: null, spectra: null}
    sweep: {method.stride: [1, 3, 7]}

  # The same again with a quarter of the diffusion, for the figure of error against coverage.
  weak_pass:
    extends: first_pass
    nature: &weak {model: {diffusion: 5.0e+15}}
  weak_tuning:
    extends: weak_pass
    nature: {runs: 1}
    diagnostics: {fields: null}
    method: {covariance: weak_b}
    sweep: {method.amplitude: [0.18, 0.35, 0.7, 1.4]}
  weak_var3d:
    extends: var3d
    nature: *weak
    method: {covariance: weak_tuned_b}
  weak_letkf:
    extends: letkf
    nature: *weak
    start: {source: weak_var3d}
    diagnostics: {fields: null, weights: null, spectra: null}
  weak_weights:
    extends: weights
    nature: *weak
    start: {source: weak_var3d}
    diagnostics: {fields: null, weights: null, spectra: null}
  weak_increments:
    extends: increments
    nature: *weak
    start: {source: weak_letkf}
    diagnostics: {spectra: null}

products:
  weak_b: {name: channel_covariance, source: weak_pass}
  weak_tuned_b: {name: tuned_covariance, source: weak_tuning, variable: pv}

scales:
  smoke:
    defaults: {burn_in: 6}
    experiments:
      letkf_2_percent_noise: {members: 5, start: {cycle: 2}}
      letkf:
        diagnostics: {states: {members_at: [4]}, weights: {at: [8]}, spectra: {every: 2}}
      weights: {diagnostics: {fields: {at: [8]}}}
      increments: {start: {cycle: 4}}
      weak_tuning: {sweep: {method.amplitude: [1.0]}}
    figures:
      fig8: {options: {day: 4}}
  paper:
    defaults: {nature: {steps: 560}}

figures:
  fig1:
    caption: >-
      The analysis grids at 11% and at 50% coverage, in a corner of the channel, and the rawinsondes
      with those that the data void leaves out.
    script: weight_interpolation.maps.grids
    uses: [letkf.observations, void.observations]
  fig2:
    caption: >-
      Three of the weights on day 48, from the full analysis and interpolated from three coarse grids.
      Blank points have no observation in their patch.
    script: weight_interpolation.maps.weights
    uses: [letkf, weights]
  fig3:
    caption: Analysis error of potential vorticity with interpolated weights and increments.
    script: weight_interpolation.curves.errors
    uses: [letkf, var3d, weights, increments]
  fig4:
    caption: >-
      The increment of mid-level potential vorticity on day 48. Left: the full analysis and the runs
      with interpolated weights. Right: the full analysis's increment, interpolated.
    script: weight_interpolation.maps.increments
    uses: [letkf, weights]
  fig5:
    caption: >-
      Time-mean power spectra of the full analysis: the weights of the mean, and the increment and
      errors of potential temperature at the ground.
    script: weight_interpolation.spectra.full
    uses: [letkf]
  fig6:
    caption: The same spectra with interpolated weights and with interpolated increments.
    script: weight_interpolation.spectra.interpolated
    uses: [letkf, weights, increments]
  fig7:
    caption: Analysis error of potential vorticity in the data void.
    script: weight_interpolation.curves.void_errors
    uses: [letkf, void]
  fig8:
    caption: The increment of mid-level potential vorticity on day 77, around the data void.
    script: weight_interpolation.maps.void_increments
    uses: [letkf, void, letkf.observations, void.observations]
    options: {day: 77}
  coverage:
    caption: Analysis error of potential vorticity against coverage, at two strengths of diffusion.
    script: weight_interpolation.curves.coverage
    uses: [letkf, var3d, weights, increments, weak_letkf, weak_var3d, weak_weights, weak_increments]
    options: {prefixes: ["", weak_]}

tables:
  table1:
    caption: CPU time of one analysis on one core, against coverage.
    script: weight_interpolation.timing.timing
    uses: [letkf, letkf.observations]
  errors:
    caption: Time-mean analysis error and spread of every experiment.
    script: channel.tables.errors
    uses: [var3d, letkf, letkf_2_percent_noise, weights, increments, void]

# Errors are those of potential vorticity on all five levels. "Keeps" means within 10%, "holds" or
# "the same level" within 20%, and "about" a published error within 10% of that error.
claims:
  weights_11: &keeps
    statement: Error with weights at 11% coverage over that of the full analysis
    source: Yang et al. (2009), Figure 3a
    published: similar or slightly smaller
    criterion: {at_most: 1.1}
    script: channel.claims.ratio
    uses: [weights, letkf]
    options: {of: {weights: {method.stride: 3}}, over: letkf}
  weights_4:
    <<: *keeps
    statement: Error with weights at 4% coverage over that of the full analysis
    options: {of: {weights: {method.stride: 5}}, over: letkf}
  weights_2:
    <<: *keeps
    statement: Error with weights at 2% coverage over that of the full analysis
    options: {of: {weights: {method.stride: 7}}, over: letkf}
  weights_beat_3dvar:
    <<: *keeps
    statement: Error with weights at 11% coverage over that of 3D-Var
    published: smaller
    criterion: {at_most: 1.0}
    uses: [weights, var3d]
    options: {of: {weights: {method.stride: 3}}, over: var3d}
  increments_50: &increments
    statement: Error with increments at 50% coverage over that of the full analysis
    source: Yang et al. (2009), Figure 3b
    published: satisfactory
    criterion: {at_most: 1.2}
    script: channel.claims.ratio
    uses: [increments, letkf, var3d]
    options: {of: {increments: {method.staggered: true}}, over: letkf}
  increments_25_degrade:
    <<: *increments
    statement: Error with increments at 25% coverage over that of the full analysis
    published: degrades quickly
    criterion: {at_least: 1.2}
    options: {of: {increments: {method.stride: 2}}, over: letkf}
  increments_25_level:
    <<: *increments
    statement: Error with increments at 25% coverage over that of 3D-Var
    published: similar
    criterion: {at_least: 0.8, at_most: 1.2}
    options: {of: {increments: {method.stride: 2}}, over: var3d}
  increments_11:
    <<: *increments
    statement: Error with increments at 11% coverage over that of the full analysis
    published: diverges
    criterion: {at_least: 5}
    options: {of: {increments: {method.stride: 3}}, over: letkf}
  scales:
    statement: Power-weighted mean wavenumber of the weights over that of the increment
    source: Yang et al. (2009), Figure 5
    published: much larger scales
    criterion: {at_most: 0.9}
    script: weight_interpolation.claims.wavenumber_ratio
    uses: [letkf]
  void_11: &void
    statement: Share of the error in the data void that weights at 11% coverage remove
    source: Yang et al. (2009), Figure 7
    published: 0.18
    criterion: {at_least: 0.10, at_most: 0.26}
    script: weight_interpolation.claims.void_reduction
    uses: [void]
    options: {stride: 3}
  void_2:
    <<: *void
    statement: Share of the error in the data void that weights at 2% coverage remove
    options: {stride: 7}
