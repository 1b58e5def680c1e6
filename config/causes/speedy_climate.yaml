title: SPEEDY's climate and the growth of its errors, with jcm's diffusion and with the Fortran's
needs:
  jcm: SPEEDY needs the package jcm; run `make setup` or `pip install '.[speedy]'`
resources:
  global_climate: {mem_mb: 2500}
experiments: {}

# January and February after 150 days from rest, on another seed than the studies' truth. Four twins
# run for 12 days each.
products:
  jcm:
    <<: &run {name: global_climate, spin_up: 600, steps: 240, lead: 48, seed: 4}
    model: {name: speedy, time_step_minutes: 60}
  leapfrog_as_jcm: # The same model in the other time scheme.
    <<: *run
    model:
      {name: speedy_leapfrog, time_step_minutes: 60, diffusion: jcm, sea_drag: 1e-3, surface_wind: 0.95}
  fortran:
    <<: *run
    model: {name: speedy_leapfrog, time_step_minutes: 60}
  fortran_t31:
    <<: *run
    model: {name: speedy_leapfrog, truncation: 31}

figures:
  climate:
    caption: >-
      Zonal means of January and February, the variability of u in time, and the growth of small
      errors. Doubling times are fitted from day 3 on.
    script: speedy_studies.climate.figure
    uses: &all [jcm, leapfrog_as_jcm, fortran, fortran_t31]

tables:
  properties:
    caption: The doubling time, with the least and greatest of the twins, and the climate.
    script: speedy_studies.climate.properties
    uses: *all
  observation_errors:
    caption: 30% of the standard deviation in time, in m/s and kg/kg, by level from the ground.
    script: speedy_studies.climate.observation_errors
    uses: [fortran, fortran_t31]

scales:
  smoke:
    products:
      jcm: &brief {spin_up: 2, steps: 4, lead: 2}
      leapfrog_as_jcm: *brief
      fortran: *brief
      fortran_t31: {<<: *brief, model: {truncation: 21}} # To spare compiling another model.
