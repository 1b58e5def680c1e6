title: Why weight_interpolation differs from Yang et al. (2009)
include: [../studies/weight_interpolation.yaml, shared/separable.yaml]
figures: null

experiments:
  weak_void:
    extends: void
    nature: {model: {diffusion: 5.0e+15}}
    start: {source: weak_var3d}
  linear_void:
    extends: void
    method: {interpolation: linear}
  other_void:
    extends: void
    observations: {rawinsondes: {sites: {seed: 2}}}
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
  linear_11: &linear
    statement: Share of the error in the data void that linear weights at 11% coverage remove
    source: Yang et al. (2009), Figure 7
    published: 0.18
    criterion: {at_least: 0.10, at_most: 0.26}
    script: weight_interpolation.claims.void_reduction
    uses: [linear_void]
    options: {stride: 3}
  linear_2:
    <<: *linear
    statement: Share of the error in the data void that linear weights at 2% coverage remove
    options: {stride: 7}
  other_11: &other
    <<: *linear
    statement: Share of the error in the data void that weights at 11% remove, with other stations
    uses: [other_void]
  other_2:
    <<: *other
    statement: Share of the error in the data void that weights at 2% remove, with other stations
    options: {stride: 7}

scales:
  smoke:
    figures: null
    experiments: {larger_b: {sweep: {method.covariance: [first_b, first_b]}}}
