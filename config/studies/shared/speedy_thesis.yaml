# SPEEDY as Liu (2007) set it up. Include it after speedy.yaml, or after a study that includes that.
# The inflation and localization are still those of speedy.yaml: causes/speedy_tuning.yaml tunes them.
resources:
  gridpoint_covariance: {mem_mb: 2500}

defaults:
  nature:
    model: {name: speedy_leapfrog, truncation: 21, time_step_minutes: 60}
    steps: 196
  model: {analysed_q_levels: 5} # The levels at which q is observed.
  observations:
    rawinsondes:
      sites: {name: rawinsondes, share: 0.09} # 415 stations at T31, and 184 at T21.
      errors: # Winds and humidity: 30% of their variability, from causes/speedy_climate.yaml.
        u: [1.4, 1.3, 1.4, 1.8, 2.3, 2.1, 1.2]
        v: [1.3, 1.2, 1.3, 1.9, 2.4, 2.1, 1.2]
        T: 0.8
        q: [3.2e-4, 3.3e-4, 2.5e-4, 1.6e-4, 6.1e-5, null, null]
        ps: 1.0
  # Errors settle near day 30, and the 14 days after that are scored.
  cycles: 176
  burn_in: 120

scales:
  paper:
    defaults:
      observations:
        rawinsondes:
          errors:
            u: [1.6, 1.6, 1.7, 2.3, 2.8, 2.5, 1.5]
            v: [1.5, 1.4, 1.6, 2.2, 2.8, 2.4, 1.4]
            q: [3.5e-4, 3.8e-4, 2.9e-4, 1.9e-4, 7.3e-5, null, null]
