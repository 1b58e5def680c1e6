title: Forecast impact of observations without an adjoint (Liu 2007, chapter 5)
priority: 80
include: shared/lorenz40.yaml

defaults:
  nature: {steps: 2500}
  burn_in: 500
  observations:
    west: {sites: {name: grid, within: {x: [1, 10]}}, errors: {X: 0.2}}
    point_11: {sites: {name: points, at: {x: [11]}}, errors: {X: 0.2}}
    east: {sites: {name: grid, within: {x: [12, 40]}}, errors: {X: 0.2}}
  # Chapter 5 does not state its filter, so this is chapter 4's.
  members: 40
  method: {name: letkf, localization: {name: box, half_width: 19}}
  diagnostics:
    impact: {lead: 4, forms: [ensemble, efso, adjoint], maps: true, forecasts_at: [1700]}
    states: {mean_every: 2}

experiments:
  normal: {}
  noisy: {observations: {point_11: {noise_factor: 4}}}
  biased: {observations: {point_11: {bias: 0.5}}}

  # One run of the thesis's length cannot tell which observations help most.
  noisy_repeated:
    extends: noisy
    nature: {runs: 2}
    diagnostics: {impact: {forms: [ensemble]}, states: null}

  # The first half of the scored cycles flags observations, and the second half goes without them.
  noisy_denied:
    extends: noisy
    diagnostics: {impact: null}
    targeting: {denial: {source: noisy, form: ensemble, after: 1500}}
  biased_denied:
    extends: noisy_denied
    observations: {point_11: {noise_factor: 1, bias: 0.5}}
    targeting: {denial: {source: biased}}

products:
  normal_forecasts: &forecasts {name: forecast, source: normal, steps: 12}
  noisy_forecasts: {<<: *forecasts, source: noisy}
  biased_forecasts: {<<: *forecasts, source: biased}
  noisy_denied_forecasts: {<<: *forecasts, source: noisy_denied}
  biased_denied_forecasts: {<<: *forecasts, source: biased_denied}

scales:
  smoke:
    defaults: {nature: {steps: 30}, burn_in: 4, diagnostics: {impact: {forecasts_at: [10]}}}
    experiments: {noisy_denied: {targeting: {denial: {after: 16}}}}
    products:
      normal_forecasts: &short {steps: 4}
      noisy_forecasts: *short
      biased_forecasts: *short
      noisy_denied_forecasts: *short
      biased_denied_forecasts: *short
  paper:
    defaults: {nature: {steps: 7500}, diagnostics: {impact: {forecasts_at: [5700]}}}
    experiments:
      noisy_repeated: {nature: {seed: 11, runs: 200}}
      noisy_denied: {targeting: {denial: {after: 4000}}}

figures:
  fig5_2:
    caption: >-
      The actual change in 24-hour forecast error and its estimates, in the normal case: 80 cycles,
      and all of them.
    script: observation_impact.figures.series
    uses: [normal]
  fig5_3:
    caption: Time mean of each observation's impact, with four times the noise at point 11.
    script: observation_impact.figures.by_site
    uses: [noisy]
  fig5_4:
    caption: As Figure 5.2, with four times the noise at point 11.
    script: observation_impact.figures.series
    uses: [noisy]
  fig5_5:
    caption: Time mean of each observation's impact, with a bias of 0.5 at point 11.
    script: observation_impact.figures.by_site
    uses: [biased]
  figB_1:
    caption: >-
      A 24-hour forecast, and the 30-hour forecast under the analysis weights; below, their
      difference.
    script: observation_impact.figures.linearity
    uses: [normal]
  denial:
    caption: >-
      Forecast error in the later period, with all observations and without those that the ensemble
      impact flagged in the earlier one; below, relative to the first.
    script: observation_impact.figures.denial
    uses:
      - normal_forecasts
      - noisy_forecasts
      - biased_forecasts
      - noisy_denied_forecasts
      - biased_denied_forecasts
      - noisy_denied
      - biased_denied

tables:
  explained:
    caption: Share of the variance of the actual change that each estimate explains.
    script: observation_impact.measures.explained_table
    uses: &cases [normal, noisy, biased]

# The explained share is 1 - (mean squared miss) / variance, so a wrong scale or offset counts.
# Margins are in units of the size of the mean impact per observation.
claims:
  ensemble_explains: &explains
    statement: Share of the variation in the error change that the ensemble form explains, at worst
    source: Liu (2007), sections 5.4.1 and 5.4.3
    published: over 0.9
    criterion: {at_least: 0.9}
    script: observation_impact.measures.explained
    uses: *cases
    options: {form: ensemble}
  adjoint_explains:
    <<: *explains
    statement: Share of the variation in the error change that the adjoint explains, at worst
    options: {form: adjoint}
  noisy_is_harmful: &harmful
    statement: Margin of the noisy point's impact above zero and all others, in the weaker method
    source: Liu (2007), Figure 5.3
    published: harmful
    criterion: {at_least: 0}
    script: observation_impact.measures.harm
    uses: [noisy]
    options: &eleven {point: 11, forms: [ensemble, adjoint]}
  biased_is_harmful:
    <<: *harmful
    statement: Margin of the biased point's impact above zero and all others, in the weaker method
    source: Liu (2007), Figure 5.5
    uses: [biased]
  noisy_neighbours_help:
    statement: Margin of the noisy point's two neighbours' mean benefit over any other point's
    source: Liu (2007), Figure 5.3
    published: help most
    criterion: {at_least: 0}
    script: observation_impact.measures.help_of_neighbours
    uses: [noisy_repeated]
    options: {point: 11, forms: [ensemble]}
  biased_neighbours_help:
    statement: Benefit of the biased point's neighbours over theirs without the bias, at least
    source: Liu (2007), section 5.4.3
    published: larger
    criterion: {at_least: 1.1}
    script: observation_impact.measures.gain_of_neighbours
    uses: [biased, normal]
    options: *eleven
  similar_elsewhere:
    statement: Relative gap between the ensemble form and the adjoint, away from the noisy point
    source: Liu (2007), section 5.4.2
    published: similar
    criterion: {at_most: 0.1}
    script: observation_impact.measures.gap_elsewhere
    uses: [noisy]
    options: {point: 11}
  ensemble_signal_is_stronger:
    statement: Impact at point 11 by the ensemble form over that by the adjoint, in the lesser case
    source: Liu (2007), section 5.4.3
    published: stronger
    criterion: {at_least: 1.05}
    script: observation_impact.measures.signal_ratio
    uses: [noisy, biased]
    options: {point: 11}
    cause: >-
      Probably the thesis's formula, which its authors later corrected. Without the factor of one
      half the signal is stronger, but the estimate is then poorer than published
      (impact_uncorrected).
  noisy_denial_helps: &denial
    statement: Later 24-hour error without the flagged observations over that with them, noisy case
    source: Suggested in Liu (2007), section 5.5
    claimed_by: us
    published: not tested
    criterion: {at_most: 0.99}
    script: observation_impact.measures.denial_ratio
    uses: [noisy_forecasts, noisy_denied_forecasts, noisy_denied]
    options: {case: noisy, hours: 24}
    cause: >-
      With the adaptive inflation the fault costs only 1%. With the most accurate fixed inflation it
      costs more, and denial helps (impact_fixed_inflation).
  biased_denial_helps:
    <<: *denial
    statement: Later 24-hour error without the flagged observations over that with them, biased case
    uses: [biased_forecasts, biased_denied_forecasts, biased_denied]
    options: {case: biased, hours: 24}
