title: Information content and the real impact of observations in SPEEDY (Liu 2007, section 4.5)
include: shared/speedy.yaml
priority: 30

defaults:
  observations:
    rawinsondes:
      errors: &errors # Winds and humidity: 30% of their natural variability.
        u: &u [0.9, 0.9, 0.9, 1.2, 1.6, 1.6, 1.3]
        v: [1.1, 1.0, 0.9, 1.3, 1.7, 1.6, 1.2]
        T: &T 0.8
        q: &q [2.4e-4, 2.5e-4, 2.1e-4, 1.4e-4, 0.5e-4, null, null]
        ps: 1.0
  diagnostics:
    zonal_means: {}

experiments:
  control: # The rawinsondes alone.
    diagnostics:
      self_sensitivity:
        every: 2
        candidates:
          u: &dense_u
            sites: &dense {name: grid, every: 2, without: {name: rawinsondes}}
            errors: {u: *u}
          T: &dense_T {sites: *dense, errors: {T: *T}}
          q: &dense_q {sites: *dense, errors: {q: *q}}
  add_u: {observations: {dense: *dense_u}}
  add_T: {observations: {dense: *dense_T}}
  add_q: {observations: {dense: *dense_q}}

  all:
    observations: {dense: {sites: *dense, errors: *errors}}
    diagnostics: {self_sensitivity: {every: 2}}
  no_u: &denial
    extends: all
    diagnostics: {self_sensitivity: null}
    observations: {dense: {errors: {u: null}}}
  no_T: {<<: *denial, observations: {dense: {errors: {T: null}}}}
  no_q: {<<: *denial, observations: {dense: {errors: {q: null}}}}

figures:
  fig4_3:
    caption: The observation errors of u, v and q.
    script: information_content.figures.observation_errors
    uses: [control.observations, control.nature]
  fig4_4:
    caption: The rawinsondes and the dense network.
    script: information_content.figures.network
    uses: [all.observations]
  fig4_5:
    caption: Information content of the dense u and T, and the harm of denying them.
    script: information_content.figures.content_and_impact
    uses: [all, no_u, no_T]
    options:
      content_from: all
      panels:
        - {observed: u, fewer: no_u, more: all}
        - {observed: T, fewer: no_T, more: all}
  fig4_6:
    caption: Information content of the dense q, and the harm to q and u of denying it.
    script: information_content.figures.content_and_impact
    uses: [all, no_q]
    options:
      content_from: all
      panels:
        - {observed: q, fewer: no_q, more: all}
        - {observed: q, fewer: no_q, more: all, scored: u}
  fig4_7:
    caption: Information content that dense u and T would have, and the gain from adding them.
    script: information_content.figures.content_and_impact
    uses: [control, add_u, add_T]
    options:
      content_from: control
      panels:
        - {observed: u, fewer: control, more: add_u}
        - {observed: T, fewer: control, more: add_T}
  fig4_8:
    caption: Information content that dense q would have, and the gain from adding it.
    script: information_content.figures.content_and_impact
    uses: [control, add_q]
    options:
      content_from: control
      panels:
        - {observed: q, fewer: control, more: add_q}
  fig4_9:
    caption: >-
      Each variable's share of the information content on the lowest five levels. Surface pressure
      counts once, where the thesis sums it over the five levels' analyses.
    script: information_content.figures.shares
    uses: [all]

claims:
  no_u:
    statement: Pattern correlation of information content with the harm of denying u
    source: Liu (2007), Figure 4.5
    published: the patterns agree
    criterion: {at_least: 0.5}
    script: information_content.patterns.correlation
    uses: [no_u, all]
    options: {variable: u, content_from: all}
  no_T:
    statement: Pattern correlation of information content with the harm of denying T
    source: Liu (2007), Figure 4.5
    published: the patterns agree, except in the upper tropics
    criterion: {at_least: 0.5}
    script: information_content.patterns.correlation
    uses: [no_T, all]
    options: {variable: T, content_from: all}
  no_q:
    statement: Pattern correlation of information content with the harm of denying q
    source: Liu (2007), Figure 4.6
    published: the patterns agree
    criterion: {at_least: 0.5}
    script: information_content.patterns.correlation
    uses: [no_q, all]
    options: {variable: q, content_from: all}
  add_u:
    statement: Pattern correlation of information content with the gain from adding u
    source: Liu (2007), Figure 4.7
    published: the patterns agree
    criterion: {at_least: 0.5}
    script: information_content.patterns.correlation
    uses: [control, add_u]
    options: {variable: u, content_from: control}
  add_T:
    statement: Pattern correlation of information content with the gain from adding T
    source: Liu (2007), Figure 4.7
    published: the patterns agree
    criterion: {at_least: 0.5}
    script: information_content.patterns.correlation
    uses: [control, add_T]
    options: {variable: T, content_from: control}
  add_q:
    statement: Pattern correlation of information content with the gain from adding q
    source: Liu (2007), Figure 4.8
    published: the patterns agree, except in the upper tropics
    criterion: {at_least: 0.5}
    script: information_content.patterns.correlation
    uses: [control, add_q]
    options: {variable: q, content_from: control}
