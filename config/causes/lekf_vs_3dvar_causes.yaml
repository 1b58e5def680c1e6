title: Why lekf_vs_3dvar differs from Corazza et al. (2007)
include: ../studies/lekf_vs_3dvar.yaml

experiments:
  # The multi-column update gains far more here than in the paper. These do without it.
  central_ten:
    extends: central
    members: 10
  central_wide:
    extends: central
    method: {localization: {half_width: 5}}
  # If sampling errors limit the patch and call for a taper, a small ensemble should show both.
  ten_wide:
    extends: central_ten
    method: {update: multi}
    sweep: {method.localization.half_width: [4, 5]}
  ten_tapered:
    extends: central_ten
    method: {update: multi, localization: {half_width: 5, taper: {name: gaussian, sigma: 3}}}
  # Inflation alone grows whatever the observations miss, such as the mean of each level.
  free_means:
    extends: multiplicative
    model: {conserve_means: false}
  stronger:
    extends: multiplicative
    inflation: {multiplicative: {factor: 1.1025}}

figures:
  fig1: null
  fig2: null
  fig3: null
  fig4: null
  fig5: null
  fig6: null
  fig7: null
  fig8: null
  fig9: null
  inflation: null

tables:
  table2: null
  tuning: null
  errors:
    uses: [var3d, central, central_ten, central_wide, ten_wide, ten_tapered, free_means, stronger,
      lekf.nature]

claims:
  pv_error:
    statement: With the central update, the LEKF's error of potential vorticity over 3D-Var's
    uses: [central, var3d, lekf.nature]
    options: {of: central}
  streamfunction_error:
    statement: With the central update, the LEKF's error of streamfunction over 3D-Var's
    uses: [central, var3d, lekf.nature]
    options: {of: central}
  ten_members:
    statement: With the central update, the error with 10 members over that of 3D-Var
    uses: [central_ten, var3d, lekf.nature]
    options: {of: central_ten}
  multi_column:
    statement: With l = 5, the error of the multi-column update over that of the central column
    uses: [patch_sizes, central_wide, lekf.nature]
    options: {of: {patch_sizes: {method.localization.half_width: 5}}, over: central_wide}
  worse_beyond: null
  worse_beyond_with_ten:
    statement: With 10 members, the error with l = 5 over that with l = 4
    source: Corazza et al. (2007), Figure 7b
    published: slightly larger
    criterion: {at_least: 1.0, at_most: 1.1}
    script: channel.claims.ratio
    uses: [ten_wide, lekf.nature]
    options:
      of: {ten_wide: {method.localization.half_width: 5}}
      over: {ten_wide: {method.localization.half_width: 4}}
      fields: [pv@3]
  taper:
    statement: With 10 members and l = 5, the error with the taper over that without
    uses: [ten_tapered, ten_wide, lekf.nature]
    options: {of: ten_tapered, over: {ten_wide: {method.localization.half_width: 5}}}
  additive_beats_multiplicative: &free
    statement: Error with additive perturbations over that with inflation and free level means
    source: Corazza et al. (2007), sections 4.1 and 5
    published: much smaller
    criterion: {at_most: 0.9}
    script: channel.claims.ratio
    uses: [lekf, free_means, lekf.nature]
    options: {of: lekf, over: free_means, fields: [pv@3]}
  beats_stronger:
    <<: *free
    statement: Error with additive perturbations over that with an inflation of 1.05
    uses: [lekf, stronger, lekf.nature]
    options: {of: lekf, over: stronger, fields: [pv@3]}
  slow_growth: &growth
    statement: With free level means, the second half's ratio of errors over the first's
    source: Corazza et al. (2007), sections 4.1 and 5
    published: grows until the filter diverges
    criterion: {at_least: 1.1}
    script: lekf_vs_3dvar.claims.growth
    uses: [lekf, free_means, lekf.nature]
    options: {of: free_means, over: lekf}
  stronger_growth:
    <<: *growth
    statement: With an inflation of 1.05, the second half's ratio of errors over the first's
    uses: [lekf, stronger, lekf.nature]
    options: {of: stronger, over: lekf}
  peaks: null
  kept_in_forecast: null
  all_wavenumbers: null
  gains_up_to_30: null
  saturates_at_30: null
  gains_up_to_9_by_9: null
  best_noise: null
  combined: null
  explained: null
  explained_by_size: null
  explained_by_patch: null
  explained_where_large: null
  beats_strong_var3d: null

scales:
  paper:
    experiments:
      central_wide: {cycles: 320}
      free_means: {cycles: 520}
      stronger: {cycles: 400}
      var3d_repeated: null
      lekf_repeated: null
      var3d_for_ten: null
      ten_repeated: null
    products: {var3d_repeated_forecast: null, lekf_repeated_forecast: null}
    claims:
      gains_up_to_30: null
      peaks: null
      kept_in_forecast: null
      ten_members: {uses: [central_ten, var3d, lekf.nature], options: {of: central_ten, over: var3d}}
