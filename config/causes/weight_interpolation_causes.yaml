title: Why weight_interpolation differs from Yang et al. (2009)
include: ../studies/weight_interpolation.yaml
figures: null

experiments:
  wider:
    extends: letkf
    diagnostics: null
    sweep: {method.localization.half_width: [5, 7]}
  weak_void:
    extends: void
    nature: {model: {diffusion: 5.0e+15}}
    start: {source: weak_var3d}
  larger_b: # The study's own sweep has its least error at its largest amplitude.
    extends: tuning
    sweep: {method.covariance: [second_b, second_b], method.amplitude: [1.4, 2.0]}

tables:
  errors: {uses: [var3d, letkf, wider, weak_var3d, weak_letkf, weak_void]}
  tuning: {uses: [larger_b]}

claims:
  void_11: &weak {uses: [weak_void]}
  void_2: *weak
