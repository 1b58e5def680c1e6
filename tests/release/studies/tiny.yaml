title: A results folder small enough to keep as text
defaults:
  nature: {model: {name: lorenz96, size: 6}, spin_up: 20, steps: 6, runs: 2}
  observations:
    all: {sites: {name: grid, every: 2}, errors: {X: 0.5}}
  members: 4
  start: {name: truth, std: 0.5}
  method: {name: letkf, localization: {name: box, half_width: 2}}
  inflation: {multiplicative: {factor: 1.1}}
  burn_in: 1

experiments:
  sizes:
    sweep: {members: [3, 5]}
  watched:
    diagnostics:
      states: {mean_every: 2}
      self_sensitivity: {}
      impact: {lead: 1, forms: [efso]}
  lost: {divergence: {rmse: 0.001, cycles: 3}}

products:
  forecasts: {name: forecast, source: watched, steps: 2, time_means: true}

figures:
  error: {caption: Error in time., script: default_figures.error, uses: [sizes, lost]}
  members:
    caption: Error by ensemble size.
    script: letkf_basics.figures.error_against
    uses: [sizes]
    options: {x: members, curves: [{label: LETKF, experiments: [sizes]}]}

claims:
  small: &claim
    statement: The error is small
    source: Made up
    published: 0.5
    criterion: {at_most: 5}
    script: letkf_basics.claims.rmse
    uses: [sizes]
    options: {where: {members: [5, 5]}}
  lost: {<<: *claim, statement: So is that of a lost run, uses: [lost], options: {where: {}}}
  trust:
    <<: *claim
    statement: Self-sensitivity
    script: targeting.measures.sensitivity
    uses: [watched]
    options: {group: all}
  impact:
    <<: *claim
    statement: Share of the error change that is explained
    script: observation_impact.measures.explained
    uses: [watched]
    options: {form: efso}
