# The channel as Yang et al. (2009) and Corazza et al. (2007) set it up. Include it after
# channel.yaml, and set the filter that a study does not need, `letkf` or `lekf`, to null.
resources:
  nmc_covariance: {mem_mb: 1500}

defaults:
  nature: {model: {name: qg_calibrated}}
  observations:
    rawinsondes:
      sites: {spacing: 1.4} # No two side by side, which leaves some 7×7 patches empty.
      # 17, 11 and 20% of this model's variability, from the study channel_calibration.
      errors: {u: 1.14, v: 0.88, theta: 0.67}
  method: {covariance: nmc_tuned_b}

experiments:
  # The papers' B, trained and tuned on the truths of `first_pass`, which are never scored.
  first_pass:
    method: {amplitude: 0.01}
    diagnostics: {states: {mean_every: 1}}
  second_pass:
    diagnostics: {states: null}
  tuning:
    diagnostics: {states: null}
  nmc_pass:
    extends: first_pass
    method: {covariance: nmc_first_b, amplitude: 2}
    diagnostics: {fields: null}
  nmc_tuning:
    extends: tuning
    sweep:
      method.covariance: [nmc_b, nmc_b, nmc_b,
        nmc_long_b, nmc_long_b, nmc_long_b, nmc_long_b,
        nmc_psi_b, nmc_psi_b, nmc_psi_b]
      method.amplitude: [2, 2.8, 4,
        0.35, 0.5, 0.7, 1,
        0.35, 0.7, 1.4]
  # Ours, whose B knows the true errors of its cycle.
  strong_var3d:
    method: {covariance: tuned_b}

  letkf:
    members: 20
    start: {name: branch, source: var3d, cycle: 200, std: {pv: 0.05, theta: 0.6}}
    method:
      name: letkf
      localization: {name: box, half_width: 3, taper: {name: gaussian, sigma: 5}}
      interpolation: cubic
    inflation:
      multiplicative:
        stage: background
        factor: {pv: [1.058, 1.067, 1.08, 1.075, 1.074], theta: [1.084, 1.138]}
      additive: null
      transposed_noise: {share: 0.02, of: errors}
  lekf:
    model: {analysed: winds}
    members: 30
    start: {name: sampled, source: var3d, cycle: 200, covariance: first_b}
    method: {name: lekf, localization: {name: box, half_width: 3}, update: multi, basis: members}
    inflation:
      observation_noise: null
      transposed_noise: {share: 0.05, of: spread}

products:
  nmc_first_b: {name: nmc_covariance, source: first_pass}
  nmc_b: {name: nmc_covariance, source: nmc_pass}
  nmc_long_b: {name: nmc_covariance, source: nmc_pass, leads: [2, 4]}
  nmc_psi_b: {name: nmc_covariance, source: nmc_pass, leads: [2, 4], separable_in: psi}
  nmc_tuned_b: {name: tuned_covariance, source: nmc_tuning, variable: pv}

tables:
  tuning: {uses: [nmc_tuning, tuning]}

scales:
  smoke:
    experiments:
      second_pass: null
      nmc_tuning:
        sweep: {method.covariance: [nmc_b, nmc_long_b, nmc_psi_b], method.amplitude: [1, 1, 1]}
      letkf: {members: 5, start: {cycle: 2}}
      lekf: {members: 6, start: {cycle: 2}}
  standard: # Less training, and only the kind of separable B that wins at `paper`.
    experiments:
      first_pass: {nature: {runs: 2, steps: 100}}
      second_pass: null
      tuning:
        sweep: {method.covariance: [first_b, first_b, first_b], method.amplitude: [0.18, 0.35, 0.7]}
      nmc_tuning:
        sweep:
          method.covariance: [nmc_long_b, nmc_long_b, nmc_long_b]
          method.amplitude: [0.5, 0.7, 1]
    products: {second_b: null, nmc_b: null, nmc_psi_b: null}
