title: Why dwl differs from Liu (2007)
include: ../studies/dwl.yaml
figures: null
claims: null

experiments:
  # A 3D-Var that trusts its background too much: an eighth of the tuned amplitude.
  timid_control:
    extends: var3d_control
    method: &timid {covariance: forecast_differences, amplitude: 0.0625}
  timid_full: {extends: var3d_full, method: *timid, start: {source: timid_control}}
  timid_2: &at_2
    extends: var3d_2
    method: *timid
    start: {source: timid_control}
    sweep:
      targeting.sites.strategy: [replay]
      targeting.sites.source: [letkf_2]
      targeting.sites.case: [3]

  # A 3D-Var whose B is estimated with winds observed all over the globe.
  dense_first:
    extends: var3d_first
    observations: {lidar: {sites: {name: grid, every: 2}, errors: {u: 1.0, v: 1.0}}}
  dense_tuning:
    extends: var3d_tuning
    method: {covariance: dense_b}
    sweep: {method.amplitude: [1.0, 4.0, 16.0]}
  dense_control:
    extends: var3d_control
    method: &dense {covariance: dense_tuned}
  dense_full: {extends: var3d_full, method: *dense, start: {source: dense_control}}
  dense_2: {<<: *at_2, method: *dense, start: {source: dense_control}}

  # The same sites with other noise show how much of the order is chance.
  renoised_climatological: &renoised
    extends: letkf_10
    targeting: {sites: {noise_stream: other}}
    sweep: {targeting.sites.strategy: [climatological]}
  renoised_random: {<<: *renoised, sweep: {targeting.sites.strategy: [random]}}

products:
  dense_b: {name: global_covariance, source: dense_first, steps: 4}
  dense_tuned: {name: tuned_covariance, source: dense_tuning, variable: u}

tables:
  table3_2: null
  table3_3: null
  tuning: {uses: [dense_tuning]}
  errors:
    caption: Time-mean errors of the variants.
    script: humidity.tables.errors
    uses:
      - timid_control
      - timid_2
      - timid_full
      - dense_control
      - dense_2
      - dense_full
      - renoised_climatological
      - renoised_random
    options: {fields: [u@510]}
