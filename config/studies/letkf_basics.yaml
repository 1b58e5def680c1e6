title: LETKF and 4D-LETKF on Lorenz-96 (Harlim and Hunt 2005)
priority: 90

defaults:
  nature:
    model: {name: lorenz96, size: 40}
    spin_up: 1000
    steps: 2000
    runs: 4
  observations:
    all: {sites: {name: grid}, errors: {X: 1.0}}
  members: 10
  start: {name: truth, std: 1.0}
  method: {name: letkf, localization: {name: box, half_width: 6}}
  inflation:
    multiplicative: {factor: 1.04}
  burn_in: 200

experiments:
  # The paper's default setting is a point of several figures, so the sweeps leave it out.
  default_40: {}
  default_80: {nature: {model: {size: 80}}}
  default_400: {nature: {model: {size: 400}}}

  letkf:
    sweep: {inflation.multiplicative.factor: [1.0, 1.02, 1.03, 1.05, 1.06, 1.1]}
  lekf:
    method: {name: lekf, localization: {name: box, half_width: 6}}
    sweep: {inflation.multiplicative.factor: [1.02, 1.04, 1.05, 1.06]}

  local_40:
    sweep: {members: [6, 8, 12, 16]}
  local_80:
    extends: local_40
    nature: {model: {size: 80}}

  global_40:
    method: {localization: null}
    sweep: {members: [15, 20, 25, 30, 35, 40, 50, 60]}
  global_80:
    extends: global_40
    nature: {model: {size: 80}}

  nonsymmetric:
    extends: global_40
    method: {square_root: nonsymmetric}
    inflation: {multiplicative: {factor: 1.15}}
    sweep: {members: [20, 30, 40, 50, 60]}
  nonsymmetric_local:
    members: 12
    method: {square_root: nonsymmetric}
    inflation: {multiplicative: {factor: 1.3}}

  # The paper tunes the inflation for each n. Its values leave our filter on the edge of stability,
  # so ρ - 1 is 1.5 times as large here. On other truths that costs under 5% (letkf_basics_tuning).
  analysis_time_only:
    nature: {steps: 10000}
    cycles: 2000
    sweep:
      steps_per_cycle: [1, 2, 3, 4, 5]
      inflation.multiplicative.factor: [1.06, 1.18, 1.36, 1.5, 1.98]
  four_d:
    extends: analysis_time_only
    asynchronous: true
    sweep:
      inflation.multiplicative.factor: [1.06, 1.18, 1.36, 1.57, 2.13]

scales:
  smoke:
    defaults: {nature: {steps: 20, runs: 2}, burn_in: 5}
    experiments:
      letkf: {sweep: {inflation.multiplicative.factor: [1.0, 1.05]}}
      lekf: {sweep: {inflation.multiplicative.factor: [1.04, 1.05]}}
      local_40: {sweep: {members: [6, 12]}}
      global_40: {sweep: {members: [20, 40]}}
      nonsymmetric: {sweep: {members: [20, 40]}}
      analysis_time_only: {nature: {steps: 100}, cycles: 20}
  standard:
    experiments:
      # At `paper` these lose the truth once in some 75,000 and 17,000 cycles, which rules their
      # errors. With m = 40 it takes 150,000, and that is too long for this scale.
      default_80: {nature: {steps: 10000, runs: 16}}
      default_400: {nature: {steps: 3000, runs: 24}}
      lekf: {cycles: 1000, sweep: {inflation.multiplicative.factor: [1.04, 1.05, 1.06]}}
      local_40: {cycles: 1000}
      global_40: {sweep: {cycles: [1000, 2000, 2000, 1000, 1000, 1000, 1000, 1000]}}
      global_80: {sweep: {cycles: [1000, 1000, 1000, 1000, 2000, 2000, 1000, 1000]}}
      nonsymmetric: {sweep: {cycles: [1000, 1000, 2000, 2000, 1000]}}
      nonsymmetric_local: {cycles: 1000}
  # The paper has 10 runs of 20,000 cycles. That length matters where a filter loses the truth only
  # now and then, so the other cases are shorter. Without the `cycles` below, none is.
  paper:
    defaults: {nature: {steps: 20000, runs: 10}}
    experiments:
      # A few lost runs rule these errors, and ten runs are too few to tell how often one is lost.
      default_40: {nature: {runs: 30}}
      default_80: {nature: {runs: 30}}
      default_400: {nature: {steps: 5000, runs: 30}} # The slides give no length.
      letkf:
        sweep:
          inflation.multiplicative.factor: [1.0, 1.02, 1.03, 1.05, 1.06, 1.08, 1.1]
          cycles: [1000, 1000, 5000, 20000, 20000, 1000, 1000]
      lekf: {cycles: 1000, sweep: {inflation.multiplicative.factor: [1.04, 1.05, 1.06]}}
      local_40: {cycles: 1000}
      global_40:
        sweep:
          members: [10, 15, 20, 25, 30, 40, 50, 60]
          cycles: [1000, 1000, 20000, 5000, 1000, 1000, 1000, 1000]
      global_80:
        sweep:
          members: [20, 25, 30, 35, 40, 45, 50, 60]
          cycles: [1000, 1000, 1000, 5000, 20000, 1000, 1000, 1000]
      nonsymmetric:
        sweep:
          members: [20, 30, 35, 40, 45, 50, 55, 60]
          cycles: [1000, 1000, 4000, 5000, 4000, 8000, 1000, 1000]
      nonsymmetric_local: {cycles: 1000}
      analysis_time_only: {nature: {steps: 20000}, cycles: 1000}
    figures:
      fig1:
        options:
          curves:
            - {label: LETKF, method: LETKF, experiments: [letkf, default_40]}
            - {label: LEKF, method: LEKF, experiments: [lekf]}
            - label: LETKF, in the LEKF's runs and cycles
              experiments: [letkf, default_40]
              paired_with: lekf
    resources:
      nature: {mem_mb: 2000}
      observations: {mem_mb: 2000}
      assimilation: {runtime: 120}

figures:
  fig1:
    caption: Error of the LETKF and the LEKF against inflation, with m = 40, k = 10 and d = 6.
    script: letkf_basics.figures.error_of_all_runs
    uses: [letkf, default_40, lekf]
    options:
      # A run that blows up has no analysis. It then counts with the error of the climate's mean.
      <<: &lost {lost_error: 3.6}
      x: inflation
      curves:
        - {label: LETKF, method: LETKF, experiments: [letkf, default_40]}
        - {label: LEKF, method: LEKF, experiments: [lekf]}
      published: {x: [1.04, 1.05, 1.06], y: [0.21, 0.21, 0.21]}
  fig2a:
    caption: Error of the local filter against ensemble size, with d = 6 and ρ = 1.04.
    script: letkf_basics.figures.error_of_all_runs
    uses: [local_40, default_40, local_80, default_80]
    options:
      <<: *lost
      x: members
      curves:
        - {label: "LETKF, m = 40", method: LETKF, experiments: [local_40, default_40]}
        - {label: "LETKF, m = 80", experiments: [local_80, default_80]}
      published: {x: [10], y: [0.21]}
  fig2b:
    caption: Error of the global filter against ensemble size, with ρ = 1.04.
    script: letkf_basics.figures.error_of_all_runs
    uses: [global_40, global_80]
    options:
      <<: *lost
      x: members
      curves:
        - {label: "ETKF, m = 40", method: ETKF, experiments: [global_40]}
        - {label: "ETKF, m = 80", experiments: [global_80]}
      published: {x: [20, 40], y: [0.19, 0.19]}
  fig3:
    caption: >-
      The global filter with the symmetric and the non-symmetric square root, with m = 40. The
      latter depends on the signs that LAPACK gives its eigenvectors, and these change above k = 50.
    script: letkf_basics.figures.error_of_all_runs
    uses: [global_40, nonsymmetric]
    options:
      <<: *lost
      x: members
      curves:
        - {label: "Symmetric root, ρ = 1.04", method: ETKF, experiments: [global_40]}
        - {label: "Non-symmetric root, ρ = 1.15", experiments: [nonsymmetric]}
      published: {x: [20, 40], y: [0.19, 0.25]}
      median_up_to: 0.35
  fig4:
    caption: >-
      Error against the steps between analyses. The LETKF uses only the observations at the analysis
      time, and the 4D-LETKF all of them.
    script: letkf_basics.figures.error_of_all_runs
    uses: [analysis_time_only, four_d]
    options:
      <<: *lost
      x: steps_per_analysis
      curves:
        - {label: LETKF, method: LETKF, experiments: [analysis_time_only]}
        - {label: 4D-LETKF, method: 4D-LETKF, experiments: [four_d]}
      published: {x: [1], y: [0.21]}
      median_up_to: 0.6
  model_size:
    caption: Error of the local filter against model size, with k = 10, d = 6 and ρ = 1.04.
    script: letkf_basics.figures.error_of_all_runs
    uses: [default_40, default_80, default_400]
    options:
      <<: *lost
      x: size
      curves:
        - label: LETKF, k = 10
          method: LETKF
          experiments: [default_40, default_80, default_400]
      published: {x: [40, 80, 400], y: [0.21, 0.21, 0.21]}

# "About" a published error means within 10% of it, and "about" an ensemble size within 25%.
# Every error is over all runs, so a single run that loses the truth for long can decide a claim.
claims:
  letkf_error: &error
    statement: LETKF error at m = 40, k = 10, d = 6 and ρ from 1.04 to 1.06
    source: Harlim and Hunt (2005), Figure 1
    published: 0.21
    criterion: {at_least: 0.189, at_most: 0.231}
    cause: &patches >-
      Each point takes its own patch, as the paper's text says, and some runs then lose the truth.
      The mean of five overlapping patches gives the published figures (letkf_basics_causes).
    script: letkf_basics.all_runs.rmse
    uses: [letkf, default_40]
    options: {<<: *lost, where: &stable {inflation: [1.04, 1.06]}}
  lekf_is_as_good:
    statement: LEKF error over the LETKF's, with ρ from 1.04 to 1.06
    source: Harlim and Hunt (2005), Figure 1
    published: about equal
    criterion: {at_least: 0.95, at_most: 1.05}
    script: letkf_basics.all_runs.rmse_ratio
    uses: [lekf, letkf, default_40]
    options: {<<: *lost, of: *stable, over: *stable}
  letkf_diverges:
    statement: Least inflation from which on the LETKF has an error of about 0.21, up to ρ = 1.06
    source: Harlim and Hunt (2005), Figure 1
    published: 1.04
    criterion: {at_least: 1.035, at_most: 1.045}
    cause: *patches
    script: letkf_basics.all_runs.least_safe_inflation
    uses: [letkf, default_40]
    options: {<<: *lost, up_to: 1.06, rmse_at_most: 0.231}
  local_80: &local
    <<: *error
    statement: Local filter's error with k = 10 at m = 80
    source: Harlim and Hunt (2005), Figure 2a
    uses: [default_80]
    options: {<<: *lost, where: {members: [10, 10]}}
  local_400:
    <<: *local
    statement: Local filter's error with k = 10 at m = 400
    source: Hunt (2005), slides, conclusions
    published: similar to 0.21
    uses: [default_400]
  global_40: &needs
    statement: Members that the global filter needs for an error of about 0.19 at m = 40
    source: Harlim and Hunt (2005), Figure 2b
    published: 20
    criterion: {at_least: 15, at_most: 25}
    script: letkf_basics.all_runs.least_sufficient
    uses: [global_40]
    options: {<<: *lost, setting: members, rmse_at_most: 0.209}
  global_80:
    <<: *needs
    statement: Members that the global filter needs for an error of about 0.19 at m = 80
    published: 40
    criterion: {at_least: 30, at_most: 50}
    uses: [global_80]
  nonsymmetric_error:
    <<: *error
    statement: Error of the non-symmetric root with k = 40 and ρ = 1.15
    source: Harlim and Hunt (2005), Figure 3
    published: 0.25
    criterion: {at_least: 0.225, at_most: 0.275}
    cause: &signs >-
      The root depends on the arbitrary signs of eigenvectors. Random signs in place of LAPACK's give
      the published figures (letkf_basics_causes).
    uses: [nonsymmetric]
    options: {<<: *lost, where: &forty {members: [40, 40]}}
  nonsymmetric_members:
    <<: *needs
    statement: Members that the non-symmetric root needs for an error of about 0.25
    source: Harlim and Hunt (2005), Figure 3
    published: 40
    criterion: {at_least: 30, at_most: 50}
    cause: *signs
    uses: [nonsymmetric]
    options: {<<: *lost, setting: members, rmse_at_most: 0.275}
  symmetric_is_better:
    statement: Error of the non-symmetric root over that of the symmetric, with k = 40
    source: Harlim and Hunt (2005), section 5
    published: significantly larger
    criterion: {at_least: 1.15}
    script: letkf_basics.all_runs.rmse_ratio
    uses: [nonsymmetric, global_40]
    options: {<<: *lost, of: *forty, over: *forty}
  nonsymmetric_local:
    <<: *error
    statement: Error of the local filter with the non-symmetric root, at k = 12 and ρ = 1.3
    source: Harlim and Hunt (2005), section 4b
    published: diverges
    criterion: {at_least: 1} # The paper's own mark of a filter that is of no use.
    cause: null
    uses: [nonsymmetric_local]
    options: {<<: *lost, where: {}}
  four_d_keeps_accuracy: &steps
    statement: 4D-LETKF error at n = 5 over that at n = 1
    source: Harlim and Hunt (2005), Figure 4
    published: nearly as accurate
    criterion: {at_least: 1, at_most: 1.3}
    script: letkf_basics.all_runs.rmse_ratio
    uses: [four_d]
    options: {<<: *lost, of: &five {steps_per_analysis: [5, 5]}, over: {steps_per_analysis: [1, 1]}}
  letkf_loses_accuracy:
    <<: *steps
    statement: LETKF error at n = 5 over that at n = 1
    published: grows
    criterion: {at_least: 1.5}
    uses: [analysis_time_only]
  letkf_grows_linearly:
    statement: Largest gap between the LETKF's error and a straight line in n, over its whole rise
    source: Harlim and Hunt (2005), Figure 4
    published: almost linear
    criterion: {at_most: 0.125} # Half of the gap that a parabola has.
    script: letkf_basics.all_runs.gap_to_line
    uses: [analysis_time_only]
    options: {<<: *lost, setting: steps_per_analysis}
  four_d_is_better:
    <<: *steps
    statement: 4D-LETKF error over the LETKF's at n = 5
    published: preserves its accuracy better
    criterion: {at_most: 0.9}
    uses: [four_d, analysis_time_only]
    options: {<<: *lost, of: *five, over: *five}
