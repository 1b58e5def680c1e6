# What the three studies on SPEEDY have in common.
# For your own network, set its sites to {name: stations, file: my-stations.csv}.
needs:
  jcm: SPEEDY needs the package jcm; run `make setup` or `pip install '.[speedy]'`

resources:
  nature: &job {mem_mb: 2500, runtime: 20}
  observations: {mem_mb: 1000, runtime: 10}
  assimilation: *job
  forecast: *job

defaults:
  nature:
    model: {name: speedy_leapfrog, truncation: 21, time_step_minutes: 60}
    spin_up: 600 # 150 days from rest, to 1 January.
    steps: 196 # The last cycle, and five days to verify forecasts.
    climate: {samples: 20, every: 8}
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
  members: 20
  method:
    name: letkf
    localization: {name: gaussian, sigma: 900}
    vertical: {name: box, half_width: 50} # Each level on its own.
  inflation: # From causes/speedy_tuning.yaml: between the best for sparse and for dense networks.
    multiplicative: {factor: 1.03}
  # Each study's control starts from the climate, and the others branch from it after 10 days.
  # Errors settle near day 30, and the 14 days after that are scored.
  start: {name: branch, source: control, cycle: 40}
  cycles: 176
  burn_in: 120

experiments:
  control:
    start: {name: climate}
    diagnostics: {states: {members_at: [40]}}

scales:
  smoke:
    defaults:
      nature: {spin_up: 12, steps: 6, climate: {samples: 4, every: 1}}
      members: 4
      start: {cycle: 1}
      cycles: 3
      burn_in: 1
    experiments:
      control: {diagnostics: {states: {members_at: [1]}}}
  paper:
    resources:
      nature: &long {mem_mb: 4000, runtime: 120}
      observations: {mem_mb: 2000}
      assimilation: *long
      forecast: *long
    defaults:
      nature: {model: {truncation: 31, time_step_minutes: 40}, steps: 256}
      cycles: 236 # To the end of February, which is scored.
      burn_in: 124
      observations:
        rawinsondes:
          errors:
            u: [1.6, 1.6, 1.7, 2.3, 2.8, 2.5, 1.5]
            v: [1.5, 1.4, 1.6, 2.2, 2.8, 2.4, 1.4]
            q: [3.5e-4, 3.8e-4, 2.9e-4, 1.9e-4, 7.3e-5, null, null]
