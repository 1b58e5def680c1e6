title: Why lekf_vs_3dvar differs from Corazza et al. (2007)
include: [../studies/lekf_vs_3dvar.yaml, shared/separable.yaml]
figures: null
claims: null

experiments:
  more_noise:
    extends: central
    method: {update: multi}
    sweep: {inflation.observation_noise.share: [0.2, 0.5]}
  inflated_wide:
    extends: combined
    method: {localization: {half_width: 5}}
  # If sampling errors limit the patch, a small ensemble should show it.
  few_members:
    extends: central
    members: 10
    method: {update: multi}
    sweep: {method.localization.half_width: [4, 5, 7]}

  # With a quarter of the diffusion, the errors have smaller scales.
  weak_pass:
    extends: first_pass
    nature: &weak {model: {diffusion: 5.0e+15}}
  weak_tuning:
    extends: weak_pass
    nature: {runs: 1}
    diagnostics: null
    method: {covariance: weak_b}
    sweep: {method.amplitude: [0.18, 0.35, 0.7, 1.4]}
  weak_var3d:
    extends: var3d
    nature: *weak
    method: {covariance: weak_tuned_b}
  weak_lekf:
    extends: central
    nature: *weak
    start: {source: weak_var3d, covariance: weak_b}
    method: {update: multi}
    sweep: {members: [10, 20, 30]}

products:
  weak_b: {name: channel_covariance, source: weak_pass}
  weak_tuned_b: {name: tuned_covariance, source: weak_tuning, variable: pv}

tables:
  table2: null
  tuning: {uses: [separable_tuning]}
  errors:
    uses: [var3d, separable_var3d, lekf, more_noise, inflated_wide, few_members, weak_var3d, weak_lekf]
