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
        u: 1.0
        v: 1.0
        T: 0.8
        q: [1e-4, 1e-4, 1e-4, 1e-4, 1e-4, null, null]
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
            u: 1.0
            v: 1.0
            q: [1e-4, 1e-4, 1e-4, 1e-4, 1e-4, null, null]
