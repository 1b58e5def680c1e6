title: Why weight_interpolation differs from Yang et al. (2009)
include: [../studies/weight_interpolation.yaml, shared/separable.yaml]
figures: null

experiments:
  weak_void:
    extends: void
    nature: {model: {diffusion: 5.0e+15}}
    start: {source: weak_var3d}
  larger_b: # The study's own sweep ends at the first of these.
    extends: tuning
    sweep: {method.covariance: [second_b, second_b], method.amplitude: [1.4, 2.0]}

tables:
  table1: null
  errors: {uses: [var3d, separable_var3d, letkf, weak_var3d, weak_letkf, weak_void]}
  tuning: {uses: [larger_b, separable_tuning]}

claims:
  weights_beat_3dvar: {uses: [weights, separable_var3d], options: {over: separable_var3d}}
  increments_25_level: {uses: [increments, separable_var3d], options: {over: separable_var3d}}
  void_11: &weak {uses: [weak_void]}
  void_2: *weak
