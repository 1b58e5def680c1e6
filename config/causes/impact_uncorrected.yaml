title: observation_impact with the ensemble form as it was before its correction
include: ../studies/observation_impact.yaml

experiments:
  noisy_uncorrected:
    extends: noisy
    diagnostics: &uncorrected
      impact: {forms: [adjoint]}
      states: null
      "observation_impact.uncorrected:UncorrectedImpact": {lead: 4}
  biased_uncorrected: {extends: biased, diagnostics: *uncorrected}
  noisy_repeated: null

scales:
  paper: {experiments: {noisy_repeated: null}}

figures:
  fig5_2: null
  fig5_3: {uses: [noisy_uncorrected], options: &forms {forms: [uncorrected, adjoint]}}
  fig5_4: {uses: [noisy_uncorrected], options: *forms}
  fig5_5: {uses: [biased_uncorrected], options: *forms}
  figB_1: null
  denial: null

tables: {explained: null}

claims:
  ensemble_explains: &both
    uses: [noisy_uncorrected, biased_uncorrected]
    options: {form: uncorrected}
    cause: The uncorrected form is too high by half the squared change of the forecast.
  similar_elsewhere: {<<: *both, uses: [noisy_uncorrected]}
  ensemble_signal_is_stronger: *both
  adjoint_explains: null
  noisy_is_harmful: null
  biased_is_harmful: null
  noisy_neighbours_help: null
  biased_neighbours_help: null
  noisy_denial_helps: null
  biased_denial_helps: null
