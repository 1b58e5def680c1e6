title: The settings of our own claims in the study methods, tuned on other truths
figures: {}

defaults:
  nature:
    model: {name: lorenz96}
    spin_up: 21000
    steps: 1200
    runs: 3
    seed: 2
    climate: {samples: 4000, every: 5}
  observations:
    all: {sites: {name: grid}, errors: {X: 1.0}}
  members: 5
  start: {name: truth, std: 0.3}
  burn_in: 200

experiments:
  five_members:
    method: {name: letkf}
    sweep:
      method.radius: [9, 9, 9, 12, 12, 12, 15, 15, 15]
      method.inflation: [1.07, 1.1, 1.14, 1.07, 1.1, 1.14, 1.1, 1.14, 1.2]
  static:
    members: 1
    method: {name: enoi, static: climate}
    sweep:
      method.radius: [5, 9, 9, 9]
      method.amplitude: [0.015, 0.01, 0.015, 0.02]
  hybrid:
    method: {name: hybrid, static: climate, amplitude: 0.02}
    sweep:
      method.radius: [9, 12, 12, 12, 12, 15, 15]
      method.static_share: [0.03, 0.01, 0.03, 0.03, 0.1, 0.03, 0.1]
      method.inflation: [1.1, 1.1, 1.1, 1.14, 1.2, 1.14, 1.2]
  global_five:
    cycles: 500
    method: {name: letkf}
    sweep: {method.inflation: [1.2, 1.5, 2.5]}
  global_static:
    extends: static
    sweep: {method.radius: null, method.amplitude: [0.01, 0.015, 0.02]}
  global_hybrid:
    extends: hybrid
    sweep:
      method.radius: null
      method.static_share: [0.2, 0.2, 0.35, 0.35, 0.5, 0.5]
      method.inflation: [1.25, 1.4, 1.3, 1.5, 1.3, 1.6]
  observation_space:
    nature:
      model: {name: lorenz96_layers, layers: 32, channels: 8, width: 4}
      spin_up: 1000
      steps: 450
      runs: 1
      climate: null
    observations: {all: {errors: {X: null, R: 0.3}}}
    burn_in: 120
    members: 8
    method: {name: letkf}
    sweep:
      method.radius: [6, 6, 6, 9, 9, 9, 9, 9, 9, 12, 12, 12]
      method.vertical_radius: [7, 12, 18, 7, 7, 12, 12, 18, 18, 7, 12, 18]
      method.inflation: [1.02, 1.02, 1.02, 1.02, 1.04, 1.02, 1.04, 1.02, 1.04, 1.03, 1.03, 1.03]
  model_space:
    extends: observation_space
    method:
      name: getkf

tables:
  tuning:
    caption: The time-mean error for each setting. The study takes the least for each method.
    script: method_comparison.scores.table
    uses: [five_members, static, hybrid, global_five, global_static, global_hybrid,
      observation_space, model_space]
