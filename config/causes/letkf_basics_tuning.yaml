title: The inflation for each n of Figure 4 of letkf_basics, tuned on other truths

defaults:
  nature: {model: {name: lorenz96, size: 40}, spin_up: 1000, steps: 10000, runs: 4, seed: 2}
  observations:
    all: {sites: {name: grid}, errors: {X: 1.0}}
  members: 10
  start: {name: truth, std: 1.0}
  method: {name: letkf, localization: {name: box, half_width: 6}}
  cycles: 2000
  burn_in: 200

# Harlim and Hunt's own ρ - 1 for each n, and 1.5 and 2 times that. With n = 1 both filters are one.
experiments:
  analysis_time_only:
    sweep:
      steps_per_cycle: [1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 5, 5]
      inflation.multiplicative.factor:
        [1.04, 1.06, 1.08, 1.12, 1.18, 1.24, 1.24, 1.36, 1.48, 1.33, 1.5, 1.66, 1.65, 1.98, 2.3]
  four_d:
    asynchronous: true
    sweep:
      steps_per_cycle: [2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 5, 5]
      inflation.multiplicative.factor:
        [1.12, 1.18, 1.24, 1.24, 1.36, 1.48, 1.38, 1.57, 1.76, 1.75, 2.13, 2.5]

figures: {}

tables:
  tuning:
    caption: The error over all runs for each inflation. Figure 4 takes the middle one for each n.
    script: letkf_basics.all_runs.errors_by_experiment
    uses: [analysis_time_only, four_d]
    options: {lost_error: 3.6}
