title: targeting with the inflation's limits read as those of the perturbations
include: ../studies/targeting.yaml

experiments:
  wider_limits:
    extends: spread
    inflation: {adaptive: {limits: [0.81, 2.19]}} # The squares of the thesis's 0.9 and 1.48.

figures:
  fig2_1: {uses: [wider_limits]}
  fig2_2: null
  fig2_3: {uses: [wider_limits]}
  fig2_4: null

tables: {strategies: null}

claims:
  spread_methods_agree: null
  close_to_ideal: null
  far_better_than_the_rest: null
  targeted_sensitivity: {uses: [wider_limits]}
  land_sensitivity: {uses: [wider_limits]}
  days_to_half: null
  inflation_over_land: null
