title: Weight interpolation in a quasi-geostrophic channel (Yang et al. 2009)
priority: 70
include: [shared/channel.yaml, shared/channel_papers.yaml]

defaults:
  nature: {seed: 5} # No setting was chosen on these truths.
  model: {eddy_viscosity: 4.75} # The truth has 5.
  burn_in: 260

experiments:
  lekf: null
  letkf:
    divergence: null # No run is stopped.
    diagnostics:
      states: {members_at: [240]}
      fields: {every: 2, variables: [pv]}
      weights: {at: [296]}
      spectra: {fields: [theta@0], every: 5, weights: true}
  weights:
    extends: letkf
    diagnostics: {states: null, fields: {every: 8}}
    sweep: {method.stride: [3, 5, 7]}
  increments:
    extends: letkf
    start: {source: letkf, cycle: 240, std: null}
    method:
      name: increments
      localization: {name: box, half_width: 3, taper: {name: gaussian, sigma: 5}}
      interpolation: cubic
    diagnostics: {states: null, fields: null, weights: null, spectra: {weights: false}}
    sweep:
      method.staggered: [true, false, false]
      method.stride: [1, 2, 3]
  void:
    extends: letkf
    observations:
      rawinsondes: {sites: {void: {count: 14, around: {x: [24, 40], y: [13, 21]}}}}
    diagnostics: {states: null, weights: null, spectra: null}
    sweep: {method.stride: [1, 3, 7]}

scales:
  smoke:
    defaults: {burn_in: 6}
    experiments:
      lekf: null
      letkf:
        diagnostics: {states: {members_at: [4]}, weights: {at: [8]}, spectra: {every: 2}}
      weights: {diagnostics: {fields: {every: 2}}}
      increments: {start: {cycle: 4}}
    figures:
      fig8: {options: {day: 4}}
  standard:
    # Errors have a long memory, so more truths narrow an interval more than longer ones do.
    # The ensembles start after about half of 3D-Var's usual spin-up.
    defaults: {nature: {runs: 3, steps: 216}, burn_in: 164}
    experiments:
      var3d: {diagnostics: {states: {members_at: [104]}}}
      letkf:
        start: {cycle: 104}
        diagnostics: {states: {members_at: [144]}, weights: {at: [200]}}
      increments: {start: {cycle: 144}}
    figures:
      fig8:
        caption: The increment of mid-level potential vorticity on day 53, around the data void.
        options: {day: 53}
  paper:
    # The paper has one truth. Several findings lie within a few percent of their criteria's edges.
    defaults: {nature: {runs: 16, steps: 440}}
    experiments:
      # A few truths with large errors rule the gain in the void. It is judged on more, and new, ones.
      var3d_repeated: {extends: var3d, nature: &more {seed: 15, runs: 40}}
      void_repeated:
        extends: void
        nature: *more
        start: {source: var3d_repeated}
        diagnostics: {fields: {every: 6}}
    claims:
      void_both_better: {uses: [void_repeated]}
      void_gain: {uses: [void_repeated]}
    resources:
      nature: {mem_mb: 3500}
      figures: {mem_mb: 5000}

figures:
  fig1:
    caption: >-
      The analysis grids at 11% and at 50% coverage, in a corner of the channel, and the rawinsondes
      with those that the data void leaves out.
    script: weight_interpolation.maps.grids
    uses: [letkf.observations, void.observations]
  fig2:
    caption: >-
      Three of the weights on day 48, from the full analysis and from the runs that interpolate them
      from three coarse grids. In the grey spots no observation reaches the point, so the background
      stays as it is.
    script: weight_interpolation.maps.weights
    uses: [letkf, weights]
  fig3:
    caption: >-
      Analysis error of potential vorticity with interpolated weights and increments, as the RMS
      over all truths. Right: each error over that of the full analysis.
    script: weight_interpolation.curves.errors
    uses: [letkf, var3d, strong_var3d, weights, increments, letkf.nature]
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
    caption: >-
      The same spectra with interpolated weights and with interpolated increments. Below: each over
      that of the full analysis.
    script: weight_interpolation.spectra.interpolated
    uses: [letkf, weights, increments]
  fig7:
    caption: >-
      Analysis error of potential vorticity in the data void, as the RMS over all truths. Below:
      the error with interpolated weights over that of the full analysis.
    script: weight_interpolation.curves.void_errors
    uses: [letkf, void]
  fig8:
    caption: The increment of mid-level potential vorticity on day 77, around the data void.
    script: weight_interpolation.maps.void_increments
    uses: [letkf, void, letkf.observations, void.observations]
    options: {day: 77}
  coverage:
    caption: Time-mean analysis error of potential vorticity against coverage, with 95% intervals.
    script: weight_interpolation.curves.coverage
    uses: [letkf, var3d, strong_var3d, weights, increments, letkf.nature]
    options: {prefixes: [""]}

tables:
  table1:
    caption: CPU time of one analysis on one core, against coverage.
    script: weight_interpolation.timing.timing
    uses: [letkf, letkf.observations]
  errors:
    caption: Time-mean analysis error and spread of every experiment.
    script: channel.tables.errors
    uses: [var3d, strong_var3d, letkf, weights, increments, void, letkf.nature]

# Errors are those of potential vorticity on all five levels, and spectra those of θ at the ground.
# The paper's words become numbers as follows. "Similar" is within 10%, or 20% in power. "Slightly"
# is by at most 20%, "quickly" by at least that, and "much" by a factor of at least 1.5. "An order
# of magnitude" is a factor of 3 to 30. As in the paper, long waves have a global wavenumber of at
# most 15, and short waves one above 50.
claims:
  weights_11: &keeps
    statement: Error with weights at 11% coverage over that of the full analysis
    source: Yang et al. (2009), Figure 3a
    published: similar or slightly smaller
    criterion: {at_least: 0.8, at_most: 1.1}
    script: channel.claims.ratio
    uses: [weights, letkf, letkf.nature]
    options: {of: {weights: {method.stride: 3}}, over: letkf}
  weights_4:
    <<: *keeps
    statement: Error with weights at 4% coverage over that of the full analysis
    options: {of: {weights: {method.stride: 5}}, over: letkf}
  weights_2:
    <<: *keeps
    statement: Error with weights at 2% coverage over that of the full analysis
    options: {of: {weights: {method.stride: 7}}, over: letkf}
  worse_without_overlap:
    <<: *keeps
    statement: Error with weights at 2% coverage, where patches no longer overlap, over that at 4%
    source: Yang et al. (2009), section 4
    published: larger
    criterion: {at_least: 1.0}
    options: {of: {weights: {method.stride: 7}}, over: {weights: {method.stride: 5}}}
  weights_beat_3dvar:
    statement: The largest error of the full analysis and of those with weights, over that of 3D-Var
    source: Yang et al. (2009), Figure 3a
    published: smaller
    criterion: {at_most: 1.0}
    script: weight_interpolation.claims.worst_ratio
    uses: [letkf, weights, var3d, letkf.nature]
    options: {of: [letkf, weights], over: var3d}
  weights_beat_increments:
    statement: Error with weights over that with increments, both at 11% coverage
    source: Yang et al. (2009), abstract and section 5
    published: much smaller
    criterion: {at_most: 0.67}
    script: channel.claims.ratio
    uses: [weights, increments, letkf.nature]
    options: {of: {weights: {method.stride: 3}}, over: {increments: {method.stride: 3}}}
  increments_50: &increments
    statement: Error with increments at 50% coverage over that of the full analysis
    source: Yang et al. (2009), Figure 3b
    published: similar
    criterion: {at_least: 0.9, at_most: 1.1}
    script: channel.claims.ratio
    uses: [increments, letkf, letkf.nature]
    options: {of: {increments: {method.staggered: true}}, over: letkf}
  increments_25_degrade:
    <<: *increments
    statement: Error with increments at 25% coverage over that of the full analysis
    published: degrades quickly
    criterion: {at_least: 1.2}
    options: {of: {increments: {method.stride: 2}}, over: letkf}
  # As a plain ratio, this would also hold of a 3D-Var that is as good as the full analysis.
  increments_25_level:
    statement: Share of the full analysis's lead over 3D-Var that increments at 25% coverage lose
    source: Yang et al. (2009), Figure 3b
    published: about all
    criterion: {at_least: 0.75, at_most: 1.25}
    script: weight_interpolation.claims.lead_lost
    uses: [increments, letkf, var3d, letkf.nature]
    options: {of: {increments: {method.stride: 2}}, full: letkf, rival: var3d}
  increments_11:
    <<: *increments
    statement: Error with increments at 11% coverage over that of the full analysis
    published: diverges
    criterion: {at_least: 5}
    options: {of: {increments: {method.stride: 3}}, over: letkf}
  increment_recovered:
    statement: Least correlation of the increment from weights with that of the full analysis
    source: Yang et al. (2009), Figure 4
    published: recovered quite well
    criterion: {at_least: 0.71} # Half of its variance.
    cause: >-
      Each run has drifted to a background of its own. From one background, all coverages recover the
      increment (weight_interpolation_causes).
    script: weight_interpolation.claims.increment_correlation
    uses: [letkf, weights]
  scales:
    statement: Power-weighted mean wavenumber of the weights over that of the increment
    source: Yang et al. (2009), Figure 5a and b
    published: much larger scales
    criterion: {at_most: 0.67}
    script: weight_interpolation.claims.wavenumber_ratio
    uses: [letkf]
  short_wave_error:
    statement: Short-wave power of the full analysis's error over that of its background's
    source: Yang et al. (2009), Figure 5c
    published: an order of magnitude larger
    criterion: {at_least: 3, at_most: 30}
    cause: >-
      The calibrated model hardly damps short waves in 12 hours. With 14 times its diffusion the ratio
      is above 10 (weight_interpolation_causes).
    script: weight_interpolation.claims.error_growth
    uses: [letkf]
    options: {waves: short}
  short_weights_damped: &spectral
    statement: Short-wave power of the weights at 11% coverage over that of the full analysis
    source: Yang et al. (2009), Figure 6a
    published: an order of magnitude smaller
    criterion: {at_most: 0.33} # The paper gives one figure for all coverages. This is the finest.
    script: weight_interpolation.claims.power_ratio
    uses: [weights, letkf]
    options: {of: {weights: {method.stride: 3}}, spectrum: weights, waves: [short]}
  long_increments_kept:
    <<: *spectral
    statement: Long-wave power of the increment from weights at 2% over that of the full analysis
    source: Yang et al. (2009), Figure 6b
    published: similar
    criterion: {at_least: 0.8, at_most: 1.2}
    options: {of: {weights: {method.stride: 7}}, spectrum: increment, waves: [long]}
  short_errors_avoided:
    <<: *spectral
    statement: Short-wave power of the error with weights at 11% over that of the full analysis
    source: Yang et al. (2009), Figure 6c
    published: the full analysis's excess is avoided
    criterion: {at_most: 0.8}
    options: {of: {weights: {method.stride: 3}}, spectrum: analysis_error, waves: [short]}
  short_increments_amplified:
    <<: *spectral
    statement: Short-wave power of increments at 50% coverage over that of the full analysis
    source: Yang et al. (2009), Figure 6b
    published: amplified
    cause: >-
      The edges of the patches put more short waves into the full increment than interpolation adds.
      With a smooth taper and strong diffusion they are amplified (weight_interpolation_causes).
    criterion: {at_least: 1.2}
    uses: [increments, letkf]
    options: {of: {increments: {method.staggered: true}}, spectrum: increment, waves: [short]}
  all_scales_degraded:
    <<: *spectral
    statement: >-
      Power of the error with increments at 25% over that of the full analysis, the least among
      long, medium and short waves
    source: Yang et al. (2009), Figure 6c
    published: larger at all scales
    criterion: {at_least: 1.0}
    uses: [increments, letkf]
    options:
      of: {increments: {method.stride: 2}}
      spectrum: analysis_error
      waves: [long, medium, short]
  void_degrades:
    statement: Error of the full analysis in the data void, with 114 stations over that with 128
    source: Yang et al. (2009), Figure 7
    published: much larger
    criterion: {at_least: 1.5}
    script: weight_interpolation.claims.void_ratio
    uses: [void, letkf]
  void_both_better: &void
    statement: Share of the void's error that weights remove, the lesser of 11% and 2% coverage
    source: Yang et al. (2009), Figure 7
    published: positive
    criterion: {at_least: 0}
    script: weight_interpolation.claims.void_gain
    uses: [void]
    options: {pick: least}
  void_gain:
    <<: *void
    statement: Share of the void's error that weights remove, the greater of 11% and 2% coverage
    published: 0.18
    criterion: {at_least: 0.10, at_most: 0.26}
    options: {pick: greatest}
    cause: >-
      Probably our inflation in the void and our model's weak diffusion. The gain is smaller without
      the first, and smaller still with strong diffusion (weight_interpolation_causes).

  letkf_beats_strong_3dvar: &ours
    statement: Error of the full analysis over that of our stronger 3D-Var
    source: Our own
    published: not published
    claimed_by: us
    criterion: {at_most: 1.0}
    script: channel.claims.ratio
    uses: [letkf, strong_var3d, letkf.nature]
    options: {of: letkf, over: strong_var3d}
  strong_3dvar_is_stronger:
    <<: *ours
    statement: Error of mid-level ψ with our stronger 3D-Var over that with the paper's
    uses: [strong_var3d, var3d, letkf.nature]
    options: {of: strong_var3d, over: var3d, fields: [psi@3]}
