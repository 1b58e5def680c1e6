title: Calibrating the channel to the properties that its papers state
experiments: {}

products:
  search:
    name: channel_search
    model: {name: qg, substeps: 6, conserve_means: true}
    rounds: 5
    trials: 32
    spin_up: 160
    steps: 240
    seed: 3
  # Measured on another seed than the search's.
  released: &climate
    name: channel_climate
    model: {name: qg, substeps: 8}
    runs: 6
    spin_up: 200
    steps: 600
    seed: 4
  calibrated: {<<: *climate, model: {name: qg_calibrated}}
  released_imperfect: {<<: *climate, model: {name: qg, substeps: 8, eddy_viscosity: 4.75}}
  calibrated_imperfect: {<<: *climate, model: {name: qg_calibrated, eddy_viscosity: 4.75}}

tables:
  trials:
    caption: Every trial of the search, the best first.
    script: channel.calibration.trials
    uses: [search]
  constants:
    caption: The constants as released, as this search chose them, and as frozen in qg_calibrated.
    script: channel.calibration.constants
    uses: [search, released, calibrated]
  properties:
    caption: The stated properties against ours, as means over the runs with their standard errors.
    script: channel.calibration.properties
    uses: [released, calibrated, released_imperfect, calibrated_imperfect]

scales:
  smoke:
    products:
      search: {rounds: 1, trials: 10, spin_up: 0, steps: 8}
      released: &brief {runs: 2, spin_up: 0, steps: 8}
      calibrated: *brief
      released_imperfect: *brief
      calibrated_imperfect: *brief
