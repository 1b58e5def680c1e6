title: The LEKF against 3D-Var in a quasi-geostrophic channel (Corazza et al. 2007)
priority: 60
include: [shared/channel.yaml, shared/channel_papers.yaml]

defaults:
  nature: {seed: 6} # The training, the calibration and the trials have others.
  burn_in: 240
  divergence: null # No run is stopped.

experiments:
  letkf: null
  var3d:
    cycles: 320
    diagnostics:
      states: {mean_every: 2}
      fields: {at: [300], variables: [pv]}
      spectra: &spectra {fields: [pv@3, u@3, v@3, psi@3]}
  strong_var3d:
    cycles: 320
    diagnostics: {spectra: *spectra}
  lekf:
    cycles: 320
    diagnostics:
      states: {mean_every: 2}
      # The maps show the first of these cycles.
      fields: {at: &days [300, 250, 260, 270, 280, 290, 310, 320], variables: [pv], members: true}
      spectra: *spectra
      patches: {variable: pv, half_width: 3, every: 8, at: *days}
  sizes:
    extends: lekf
    diagnostics: &lean {states: {mean_every: 4}, fields: null, spectra: null, patches: {at: null}}
    sweep: {members: [10, 15, 20, 40]}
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
  more_noise:
    extends: lekf
    diagnostics: *none
    inflation: {transposed_noise: {share: 0.15}}
  # The paper's 1.02 multiplies the perturbations, and this factor the covariance.
  combined:
    extends: lekf
    diagnostics: *none
    inflation: {multiplicative: {stage: analysis, factor: 1.0404}}
  multiplicative:
    extends: combined
    inflation: {transposed_noise: null}

products:
  var3d_forecast: {name: forecast, source: var3d, steps: 6}
  lekf_forecast: {name: forecast, source: lekf, steps: 6}
  sizes_forecast: {name: forecast, source: sizes, steps: 6}
  patch_sizes_forecast: {name: forecast, source: patch_sizes, steps: 6}

scales:
  smoke:
    defaults: {burn_in: 3}
    experiments:
      letkf: null
      var3d: {cycles: 6, diagnostics: {fields: {at: [5]}}}
      strong_var3d: {cycles: 6}
      lekf: {cycles: 6, diagnostics: {fields: {at: [5]}, patches: {every: 2, at: [5]}}}
      sizes: {sweep: {members: [10, 20, 30, 40]}} # The LEKF has fewer than 30 here.
  standard: # Four short truths decide more than a long one, whose errors change too slowly.
    defaults: {nature: {runs: 4}}
    experiments:
      var3d: {cycles: 280, diagnostics: {fields: {at: [280]}}}
      strong_var3d: {cycles: 280}
      lekf:
        cycles: 280
        diagnostics: {fields: {at: &month [280, 250, 260, 270]}, patches: {at: *month}}
      # These share the LEKF's truths and observations, so their ratios to it settle sooner.
      sizes: {cycles: 264, sweep: {members: [10, 20, 40]}}
      patch_sizes: &brief {cycles: 264}
      central: *brief
      tapered: *brief
      more_noise: *brief
      combined: *brief
  paper:
    resources:
      nature: {mem_mb: 3500}
      observations: {mem_mb: 4500}
    defaults: {nature: {steps: 926, runs: 8}}
    experiments:
      var3d: {cycles: 920, diagnostics: {fields: {at: [446]}}}
      strong_var3d: {cycles: 920}
      lekf:
        cycles: 920
        diagnostics:
          fields:
            at: &year [446, 246, 286, 326, 366, 406, 486, 526, 566, 606, 646, 686, 726, 766, 806,
              846, 886]
          patches: {at: *year}
      # These last 80 days. They share the LEKF's truths and observations, so ratios settle soon.
      sizes: &short {cycles: 360}
      patch_sizes: *short
      central: *short
      tapered: *short
      more_noise: *short
      # These two lie within 1% of a criterion's edge, so they last the year.
      twenty: {extends: lekf, members: 20, diagnostics: *none}
      combined: {cycles: 920}
      multiplicative: {cycles: 920} # The paper's trouble comes in the second part of the year.

      # The eight truths leave three claims open. Those are judged on more, and new, truths.
      var3d_repeated:
        extends: var3d
        nature: &years {seed: 16, runs: 20}
        diagnostics: &for_forecasts {states: {mean_every: 4}, fields: null, spectra: null, patches: null}
      lekf_repeated:
        extends: lekf
        nature: *years
        start: {source: var3d_repeated}
        diagnostics: *for_forecasts
      var3d_for_ten:
        extends: var3d
        nature: &seasons {seed: 26, runs: 40, steps: 360}
        cycles: 360
        diagnostics: {states: {mean_every: null}, fields: null, spectra: null}
      ten_repeated:
        extends: lekf
        nature: *seasons
        cycles: 360
        members: 10
        start: {source: var3d_for_ten}
        diagnostics: *none
    products:
      var3d_repeated_forecast: {name: forecast, source: var3d_repeated, steps: 6}
      lekf_repeated_forecast: {name: forecast, source: lekf_repeated, steps: 6}
    claims:
      gains_up_to_30: {uses: [twenty, lekf, lekf.nature], options: {over: twenty}}
      peaks:
        uses: [lekf_repeated, var3d_repeated, lekf_repeated.nature]
        options: {of: lekf_repeated, over: var3d_repeated}
      kept_in_forecast:
        uses: [lekf_repeated_forecast, var3d_repeated_forecast]
        options: {of: lekf_repeated_forecast, over: var3d_repeated_forecast}
      ten_members:
        uses: [ten_repeated, var3d_for_ten, ten_repeated.nature]
        options: {of: ten_repeated, over: var3d_for_ten}

figures:
  fig1:
    caption: >-
      Error of mid-level potential vorticity in the analysis and in the 48-hour forecast, on the
      first truth.
    script: lekf_vs_3dvar.curves.errors
    uses: [var3d, strong_var3d, lekf, var3d_forecast, lekf_forecast]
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
    caption: The LEKF's mid-level error against that of 3D-Var, with a point for each day and truth.
    script: lekf_vs_3dvar.curves.scatter
    uses: [var3d_forecast, lekf_forecast]
  fig5:
    caption: Mean squared error at mid-level against the length of the forecast.
    script: lekf_vs_3dvar.curves.forecasts
    uses: [var3d_forecast, lekf_forecast]
  fig6:
    caption: Time-mean power spectra at mid-level, of the truth and of the analysis errors.
    script: lekf_vs_3dvar.curves.spectra
    uses: [var3d, strong_var3d, lekf]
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
    uses: [var3d, lekf, more_noise, combined, multiplicative, lekf.nature]

tables:
  table2:
    caption: Correlation of the background error of potential vorticity between levels, in a patch.
    script: lekf_vs_3dvar.sensitivity.correlations
    uses: [lekf]
  errors:
    caption: Time-mean analysis error and spread of every experiment, each over its own length.
    script: channel.tables.errors
    uses: [var3d, strong_var3d, lekf, sizes, patch_sizes, central, tapered, more_noise, combined,
      multiplicative, lekf.nature]

# Errors are those at mid-level. "About" a published error means within 10% of that error. A change
# of less than 5% is not significant, a slight one is at most 10%, and a marked one is more.
claims:
  pv_error:
    <<: &ratio
      statement: LEKF's error of potential vorticity over 3D-Var's
      source: Corazza et al. (2007), Figure 4a
      published: 0.6
      criterion: {at_least: 0.54, at_most: 0.66}
      script: channel.claims.ratio
      uses: [lekf, var3d, lekf.nature]
      options: {of: lekf, over: var3d, fields: [pv@3]}
    cause: >-
      Our multi-column update gains far more than the paper's. The central update gives the
      published ratio (lekf_vs_3dvar_causes).
  streamfunction_error:
    <<: *ratio
    statement: LEKF's error of streamfunction over 3D-Var's
    source: Corazza et al. (2007), Figure 4b
    published: 0.5
    criterion: {at_least: 0.45, at_most: 0.55}
    options: {of: lekf, over: var3d, fields: [psi@3]}
    cause: >-
      Our multi-column update gains far more than the paper's. The central update comes close to the
      published ratio (lekf_vs_3dvar_causes).
  peaks:
    statement: Swings of the error in time as a share of its mean, the LEKF's over 3D-Var's
    source: Corazza et al. (2007), Figures 1 and 4a
    published: the peaks are cut most
    criterion: {at_most: 1.0}
    script: lekf_vs_3dvar.claims.swings
    uses: [lekf, var3d, lekf.nature]
  kept_in_forecast:
    statement: Ratio of the LEKF's to 3D-Var's error of potential vorticity at 72 h, over that at 0 h
    source: Corazza et al. (2007), Figure 5
    published: maintained
    criterion: {at_most: 1.1}
    script: lekf_vs_3dvar.claims.gain_kept
    uses: [lekf_forecast, var3d_forecast]
    cause: >-
      Probably our multi-column update, whose lead is larger than published. The central update keeps
      its smaller lead (lekf_vs_3dvar_forecasts).
  all_wavenumbers:
    statement: LEKF's error over 3D-Var's in the worst band of the three spectra
    source: Corazza et al. (2007), Figure 6
    published: smaller at all wavenumbers
    criterion: {at_most: 1.0}
    script: lekf_vs_3dvar.claims.worst_band
    uses: [lekf, var3d]
  ten_members:
    <<: *ratio
    statement: Error with 10 members over that of 3D-Var
    source: Corazza et al. (2007), Figure 7a
    published: no better
    criterion: {at_least: 0.95}
    uses: [sizes, var3d, lekf.nature]
    options: {of: {sizes: {members: 10}}, over: var3d, fields: [pv@3]}
    cause: >-
      Mostly unknown. Ten members beat 3D-Var with the central update too (lekf_vs_3dvar_causes).
  gains_up_to_30: &sizes
    <<: *ratio
    statement: Error with 30 members over that with 20
    source: Corazza et al. (2007), Figure 7a
    published: smaller
    criterion: {at_most: 0.95}
    uses: [sizes, lekf, lekf.nature]
    options: {of: lekf, over: {sizes: {members: 20}}, fields: [pv@3]}
  saturates_at_30:
    <<: *sizes
    statement: Error with 40 members over that with 30
    published: no significant gain
    criterion: {at_least: 0.95, at_most: 1.05}
    options: {of: {sizes: {members: 40}}, over: lekf, fields: [pv@3]}
  gains_up_to_9_by_9: &patches
    <<: *ratio
    statement: Error with l = 4 over that with l = 3
    source: Corazza et al. (2007), Figure 7b
    published: smaller
    criterion: {at_most: 0.95}
    uses: [patch_sizes, lekf, lekf.nature]
    options: {of: &four {patch_sizes: {method.localization.half_width: 4}}, over: lekf, fields: [pv@3]}
  worse_beyond:
    <<: *patches
    statement: Error with l = 5 over that with l = 4
    published: slightly larger
    criterion: {at_least: 1.0, at_most: 1.1}
    options: {of: {patch_sizes: {method.localization.half_width: 5}}, over: *four, fields: [pv@3]}
    cause: >-
      30 members leave few sampling errors here. With 10, the wider patch is worse
      (lekf_vs_3dvar_causes).
  additive_beats_multiplicative:
    <<: &variant
      <<: *ratio
      statement: Error with additive perturbations over that with multiplicative inflation
      source: Corazza et al. (2007), sections 4.1 and 5
      published: much smaller
      criterion: {at_most: 0.9}
      uses: [lekf, multiplicative, lekf.nature]
      options: {of: lekf, over: multiplicative, fields: [pv@3]}
    cause: >-
      A factor of 1.02 suits our model. With 1.05, additive perturbations are better, as published
      (lekf_vs_3dvar_causes).
  slow_growth:
    <<: *variant
    statement: Error with multiplicative over additive inflation, the second half's over the first's
    published: grows until the filter diverges
    criterion: {at_least: 1.1}
    script: lekf_vs_3dvar.claims.growth
    options: {of: multiplicative, over: lekf}
    cause: >-
      Unknown. Neither free level means nor a factor of 1.05 gives such growth
      (lekf_vs_3dvar_causes).
  best_noise:
    <<: *variant
    statement: Error with additive perturbations of 5% over that with 15%
    source: Corazza et al. (2007), section 4.1
    published: 5% is optimal
    criterion: {at_most: 1.05}
    uses: [lekf, more_noise, lekf.nature]
    options: {of: lekf, over: more_noise, fields: [pv@3]}
  combined: &slightly
    <<: *ratio
    statement: Error with both kinds of inflation over that with additive perturbations alone
    source: Corazza et al. (2007), section 4.1
    published: slightly smaller
    criterion: {at_least: 0.9, at_most: 1.0}
    uses: [combined, lekf, lekf.nature]
    options: {of: combined, over: lekf, fields: [pv@3]}
  multi_column:
    <<: *slightly
    statement: Error of the multi-column update over that of the central column
    uses: [lekf, central, lekf.nature]
    options: {of: lekf, over: central, fields: [pv@3]}
    cause: >-
      Unknown. A wider patch (lekf_vs_3dvar_causes) or strong diffusion (lekf_vs_3dvar_damped) takes
      away only a quarter of the gain.
  taper:
    <<: *ratio
    statement: Error with the Gaussian taper over that without
    source: Corazza et al. (2007), section 4.2
    published: 0.98
    criterion: {at_least: 0.965, at_most: 0.995} # A gain of "about 2%", so not none.
    uses: [tapered, lekf, lekf.nature]
    options: {of: tapered, over: lekf, fields: [pv@3]}
    cause: >-
      30 members leave few sampling errors here. With 10 and a wider patch the taper helps
      (lekf_vs_3dvar_causes).
  explained:
    statement: Share of the background error that 30 members explain in a 7×7 patch
    source: Corazza et al. (2007), Figure 8
    published: 0.9
    criterion: {at_least: 0.85, at_most: 0.95}
    script: lekf_vs_3dvar.claims.explained
    uses: [lekf]
  explained_by_size:
    statement: Least rise of the explained share from 20 to 30 to 40 members
    source: Corazza et al. (2007), Figure 8a
    published: rises
    criterion: {at_least: 0.0}
    script: lekf_vs_3dvar.claims.explained_step
    uses: [lekf, sizes]
    options: {sweep: sizes, through: [20, 30, 40]}
  explained_by_patch:
    statement: Least rise of the explained share as l shrinks from 4 to 3 to 2
    source: Corazza et al. (2007), Figure 8b
    published: rises
    criterion: {at_least: 0.0}
    script: lekf_vs_3dvar.claims.explained_step
    uses: [lekf, patch_sizes]
    options: {sweep: patch_sizes, through: [4, 3, 2]}
  explained_where_large:
    statement: Explained share at the tenth of the points with the largest errors, less its mean
    source: Corazza et al. (2007), Figure 9
    published: larger errors project better
    criterion: {at_least: 0.0}
    script: lekf_vs_3dvar.claims.explained_where_large
    uses: [lekf]
  beats_strong_var3d:
    <<: *ratio
    statement: LEKF's error of potential vorticity over that of 3D-Var with a B from true errors
    source: Ours, after Corazza et al. (2007), Figure 4a
    claimed_by: us
    published: not published
    criterion: {at_most: 0.95}
    uses: [lekf, strong_var3d, lekf.nature]
    options: {of: lekf, over: strong_var3d, fields: [pv@3]}
