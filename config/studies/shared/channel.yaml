# What the two channel studies share: the truth, the rawinsondes, and a trained and tuned 3D-Var.
# A cycle is 12 hours. The ensembles start from 3D-Var at cycle 200, which is their day 0.
resources:
  nature: {mem_mb: 1500}
  observations: {mem_mb: 1500}
  assimilation: {mem_mb: 1500}
  channel_covariance: {mem_mb: 1500}
  figures: {mem_mb: 1500, runtime: 10}

defaults:
  nature:
    model: {name: qg, substeps: 8}
    spin_up: 600 # Past the end of the training runs, even if `seed` makes the two start alike.
    steps: 360
  observations:
    rawinsondes:
      sites: {name: scattered, count: 128, spacing: 2, within: {y: [1, 31]}}
      errors: {u: 0.8, v: 0.5, theta: 0.8}
  members: 1
  start: {name: truth, std: {pv: 0.003, theta: 0.06}}
  method: {name: var3d, covariance: tuned_b}
  # Some twenty times a good analysis's error, for five days on end.
  divergence: {variable: pv, rmse: 0.05, cycles: 10}

experiments:
  # B comes from the background errors of 3D-Var itself, in two passes over other truths. The
  # errors of the zonal mean change so slowly that one run is too small a sample of them.
  first_pass:
    nature: {seed: 2, runs: 4, spin_up: 200, steps: 140}
    burn_in: 20
    method: {covariance: persistence_b, amplitude: 0.001}
    diagnostics: {fields: {every: 1, variables: [psi]}}
  second_pass:
    extends: first_pass
    method: {covariance: first_b, amplitude: 1}
  tuning:
    extends: first_pass
    nature: {runs: 1}
    diagnostics: {fields: null}
    sweep:
      method.covariance: [first_b, first_b, first_b, first_b, second_b, second_b, second_b]
      method.amplitude: [0.18, 0.35, 0.7, 1.4, 0.7, 1.0, 1.4]
  var3d:
    diagnostics: {states: {members_at: [200]}}

products:
  persistence_b: {name: channel_covariance, source: first_pass.nature}
  first_b: {name: channel_covariance, source: first_pass}
  second_b: {name: channel_covariance, source: second_pass}
  tuned_b: {name: tuned_covariance, source: tuning, variable: pv}

tables:
  tuning:
    caption: 3D-Var's error on the training truth for each B and amplitude. The least is used.
    script: channel.tables.tuning
    uses: [tuning]

scales:
  smoke:
    defaults: {nature: {spin_up: 60, steps: 12}}
    experiments:
      first_pass: {nature: {runs: 2, spin_up: 40, steps: 12}, burn_in: 2}
      second_pass: null
      tuning: {sweep: {method.covariance: [first_b, first_b], method.amplitude: [0.7, 1.4]}}
      var3d: {diagnostics: {states: {members_at: [2]}}}
    products: {second_b: null}
  paper:
    resources:
      nature: {mem_mb: 2000}
      observations: {mem_mb: 2000}
      assimilation: {mem_mb: 4000, runtime: 90}
      forecast: {mem_mb: 2000}
