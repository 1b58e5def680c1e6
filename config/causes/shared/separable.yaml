# 3D-Var with the papers' form of B, tuned on the training truth like ours.
experiments:
  separable_tuning:
    extends: first_pass
    nature: {runs: 1}
    diagnostics: null
    method: {covariance: separable_b}
    sweep: {method.amplitude: [0.5, 0.7, 1.0, 1.4, 2.0]}
  separable_var3d:
    extends: var3d
    method: {covariance: separable_tuned_b}

products:
  separable_b: {name: channel_covariance, source: second_pass, separable: true}
  separable_tuned_b: {name: tuned_covariance, source: separable_tuning, variable: pv}

scales:
  smoke: # It has no second pass.
    products: {separable_b: {source: first_pass}}
