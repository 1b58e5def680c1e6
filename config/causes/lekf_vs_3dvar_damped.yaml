title: The LEKF's findings in a channel that damps short waves
include: [../studies/shared/channel.yaml, ../studies/shared/channel_papers.yaml]

# The papers' model damps short waves quickly (Yang et al. 2009, section 4.1), and the calibrated
# one does not. This has the diffusion of `qg`, 14 times ours, and a 3D-Var trained and tuned on it.
defaults:
  nature: {seed: 6, model: {diffusion: 2.0e+16}, steps: 320}
  burn_in: 240
  divergence: null

experiments:
  letkf: null
  strong_var3d: null
  second_pass: null
  tuning: {sweep: &one {method.covariance: [first_b], method.amplitude: [0.35]}}
  nmc_tuning: # The errors are smaller here, and so is the best amplitude.
    sweep: &lower
      method.covariance: [nmc_long_b, nmc_long_b, nmc_long_b, nmc_long_b, nmc_long_b]
      method.amplitude: [0.03, 0.06, 0.12, 0.25, 0.5]
  sizes: {extends: lekf, sweep: {members: [10, 20]}}
  patch_sizes: {extends: lekf, sweep: {method.localization.half_width: [4, 5]}}
  central: {extends: lekf, method: {update: central}}
  tapered: {extends: lekf, method: {localization: {taper: {name: gaussian, sigma: 3}}}}
  combined: {extends: lekf, inflation: {multiplicative: {stage: analysis, factor: 1.0404}}}
  multiplicative: {extends: combined, inflation: {transposed_noise: null}}

products: {second_b: null, tuned_b: null, nmc_b: null, nmc_psi_b: null}
figures: {}
tables:
  tuning: {uses: [nmc_tuning]}
  errors:
    caption: Time-mean analysis error and spread of every experiment.
    script: channel.tables.errors
    uses: &all [var3d, lekf, sizes, patch_sizes, central, tapered, combined, multiplicative, lekf.nature]

# The criteria are those of lekf_vs_3dvar.
claims:
  pv_error: &ratio
    statement: With strong diffusion, the LEKF's error of potential vorticity over 3D-Var's
    source: Corazza et al. (2007), Figure 4a
    published: 0.6
    criterion: {at_least: 0.54, at_most: 0.66}
    script: channel.claims.ratio
    uses: *all
    options: {of: lekf, over: var3d, fields: &mid [pv@3]}
  ten_members:
    <<: *ratio
    statement: With strong diffusion, the error with 10 members over that of 3D-Var
    source: Corazza et al. (2007), Figure 7a
    published: no better
    criterion: {at_least: 0.95}
    options: {of: {sizes: {members: 10}}, over: var3d, fields: *mid}
  gains_up_to_30:
    <<: *ratio
    statement: With strong diffusion, the error with 30 members over that with 20
    source: Corazza et al. (2007), Figure 7a
    published: smaller
    criterion: {at_most: 0.95}
    options: {of: lekf, over: {sizes: {members: 20}}, fields: *mid}
  worse_beyond:
    <<: *ratio
    statement: With strong diffusion, the error with l = 5 over that with l = 4
    source: Corazza et al. (2007), Figure 7b
    published: slightly larger
    criterion: {at_least: 1.0, at_most: 1.1}
    options:
      of: {patch_sizes: {method.localization.half_width: 5}}
      over: {patch_sizes: {method.localization.half_width: 4}}
      fields: *mid
  multi_column: &slightly
    <<: *ratio
    statement: With strong diffusion, the error of the multi-column update over the central column's
    source: Corazza et al. (2007), section 4.1
    published: slightly smaller
    criterion: {at_least: 0.9, at_most: 1.0}
    options: {of: lekf, over: central, fields: *mid}
  combined:
    <<: *slightly
    statement: With strong diffusion, the error with both kinds of inflation over additive alone
    options: {of: combined, over: lekf, fields: *mid}
  additive_beats_multiplicative:
    <<: *slightly
    statement: With strong diffusion, the error with additive over that with multiplicative inflation
    published: much smaller
    criterion: {at_most: 0.9}
    options: {of: lekf, over: multiplicative, fields: *mid}
  taper:
    <<: *ratio
    statement: With strong diffusion, the error with the Gaussian taper over that without
    source: Corazza et al. (2007), section 4.2
    published: 0.98
    criterion: {at_least: 0.965, at_most: 0.995}
    options: {of: tapered, over: lekf, fields: *mid}

scales:
  smoke:
    defaults: {burn_in: 3}
    experiments: {letkf: null, tuning: {sweep: *one}, nmc_tuning: {sweep: *lower}}
  standard:
    experiments: {tuning: {sweep: *one}, nmc_tuning: {sweep: *lower}}
  paper:
    defaults: {nature: {runs: 3}}
