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
    model: {name: speedy, truncation: 21, time_step_minutes: 60}
    spin_up: 600 # 150 days from rest, to 1 January.
    steps: 116 # The last cycle, and five days to verify forecasts.
    climate: {samples: 20, every: 8}
  observations:
    rawinsondes: {sites: {name: rawinsondes}}
  members: 20
  method:
    name: letkf
    localization: {name: gaussian, sigma: 900}
    vertical: {name: box, half_width: 50} # Each level on its own.
  inflation:
    multiplicative: {factor: 1.04}
  # Each study's control starts from the climate. The others branch from it after 10 days, run for
  # 14 days, and are scored over the last 10.
  start: {name: branch, source: control, cycle: 40}
  cycles: 96
  burn_in: 56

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
