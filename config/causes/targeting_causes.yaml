title: targeting with the adaptive inflation applied to the perturbations
include: ../studies/targeting.yaml

experiments:
  of_perturbations:
    extends: spread
    inflation: {adaptive: null, "lorenz40.inflation:OfPerturbations": {}}

figures:
  fig2_1: {uses: [of_perturbations]}
  fig2_2: null
  fig2_3: {uses: [of_perturbations]}
  fig2_4: null

tables: {strategies: null}

claims:
  spread_methods_agree: null
  close_to_ideal: null
  far_better_than_the_rest: null
  targeted_sensitivity: {uses: [of_perturbations]}
  land_sensitivity: {uses: [of_perturbations]}
  days_to_half: null
  inflation_over_land: null
