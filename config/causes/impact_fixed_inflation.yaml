title: Denial in observation_impact with the fixed inflation that gives the least error
include: ../studies/observation_impact.yaml

defaults:
  inflation: {adaptive: null, multiplicative: {factor: 1.6}}

experiments:
  normal: {diagnostics: {impact: null}}
  noisy: &flagging {diagnostics: {impact: {forms: [ensemble]}}}
  biased: *flagging
  noisy_repeated: null

scales:
  paper: {experiments: {noisy_repeated: null}}

figures: {fig5_2: null, fig5_3: null, fig5_4: null, fig5_5: null, figB_1: null}
tables: {explained: null}

claims:
  ensemble_explains: null
  adjoint_explains: null
  noisy_is_harmful: null
  biased_is_harmful: null
  noisy_neighbours_help: null
  biased_neighbours_help: null
  similar_elsewhere: null
  ensemble_signal_is_stronger: null
