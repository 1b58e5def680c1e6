title: Information content and the real impact of observations in SPEEDY (Liu 2007, section 4.5)
include: shared/speedy.yaml
priority: 30

defaults:
  method: {sum_by_site: true}
  diagnostics:
    zonal_means: {}

# The dense network has the rawinsondes' errors, and leaves out their places.
experiments:
  control: # The rawinsondes alone.
    diagnostics:
      self_sensitivity:
        every: 2
        candidates:
          u: &dense_u
            sites: &dense {name: grid, every: 2, without: {name: rawinsondes, share: 0.09}}
            errors: {u: &u [1.4, 1.3, 1.4, 1.8, 2.3, 2.1, 1.2]}
          T: &dense_T {sites: *dense, errors: {T: 0.8}}
          q: &dense_q
            sites: *dense
            errors: {q: &q [3.2e-4, 3.3e-4, 2.5e-4, 1.6e-4, 6.1e-5, null, null]}
  add_u: {observations: {dense: *dense_u}}
  add_T: {observations: {dense: *dense_T}}
  add_q: {observations: {dense: *dense_q}}

  all:
    observations:
      dense:
        sites: *dense
        errors: {u: *u, v: [1.3, 1.2, 1.3, 1.9, 2.4, 2.1, 1.2], T: 0.8, q: *q, ps: 1.0}
    diagnostics: {self_sensitivity: {every: 2}}
  no_u: &denial
    extends: all
    diagnostics: {self_sensitivity: null}
    observations: {dense: {errors: {u: null}}}
  no_T: {<<: *denial, observations: {dense: {errors: {T: null}}}}
  no_q: {<<: *denial, observations: {dense: {errors: {q: null}}}}

scales:
  paper:
    # The thesis has one truth. Its month holds too few independent errors to decide most claims.
    defaults: {nature: {runs: 4}}
    experiments:
      control:
        diagnostics:
          self_sensitivity:
            candidates:
              u: &dense_u31 {errors: {u: &u31 [1.6, 1.6, 1.7, 2.3, 2.8, 2.5, 1.5]}}
              q: &dense_q31 {errors: {q: &q31 [3.5e-4, 3.8e-4, 2.9e-4, 1.9e-4, 7.3e-5, null, null]}}
      add_u: {observations: {dense: *dense_u31}}
      add_q: {observations: {dense: *dense_q31}}
      all:
        observations: {dense: {errors: {u: *u31, v: [1.5, 1.4, 1.6, 2.2, 2.8, 2.4, 1.4], q: *q31}}}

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

# Skill is the pattern correlation less that of latitude alone, or less 0.5 if that is more.
claims:
  no_u: &skill
    statement: Skill of information content at the pattern of the harm of denying u
    source: Liu (2007), Figure 4.5
    published: the patterns agree
    criterion: {at_least: 0}
    script: information_content.patterns.skill
    uses: [no_u, all]
    options: {variable: u, content_from: all}
  no_T:
    <<: *skill
    statement: Skill of information content at the harm of denying T, without the upper tropics
    published: the patterns agree, except in the upper tropics
    uses: [no_T, all]
    options: {variable: T, content_from: all, upper_tropics: false}
    cause: >-
      In part, the sum around circles of latitude. The harm is largest near the South Pole, whose
      short circles hold little content; content per area predicts it better (information_content_causes).
  no_q:
    <<: *skill
    statement: Skill of information content at the pattern of the harm of denying q
    source: Liu (2007), Figure 4.6
    uses: [no_q, all]
    options: {variable: q, content_from: all}
  no_q_winds:
    <<: *skill
    statement: Skill of the information content of q at the harm to u of denying q
    source: Liu (2007), Figure 4.6, right
    uses: [no_q, all]
    options: {variable: q, content_from: all, scored: u}
  add_u:
    <<: *skill
    statement: Skill of information content at the pattern of the gain from adding u
    source: Liu (2007), Figure 4.7
    uses: [control, add_u]
    options: {variable: u, content_from: control}
  add_T:
    <<: *skill
    statement: Skill of information content at the pattern of the gain from adding T
    source: Liu (2007), Figure 4.7
    uses: [control, add_T]
    options: {variable: T, content_from: control}
  add_q:
    <<: *skill
    statement: Skill of information content at the gain from adding q, without the upper tropics
    source: Liu (2007), Figure 4.8
    published: the patterns agree, except in the upper tropics
    uses: [control, add_q]
    options: {variable: q, content_from: control, upper_tropics: false}
  humidity_informs_most:
    statement: Content of q over the most of u, v and T, the lesser of the tropics and the south
    source: Liu (2007), Figure 4.9
    published: q has the most
    criterion: {at_least: 1}
    script: information_content.patterns.lead_of_humidity
    uses: [all]
    options: {regions: [30–60°S, 30°S–30°N]}
  comparable_in_the_north:
    statement: The most content of u, v, T and q over the least, in the northern mid-latitudes
    source: Liu (2007), Figure 4.9
    published: comparable
    criterion: {at_most: 2}
    script: information_content.patterns.most_over_least
    uses: [all]
    options: {region: 30–60°N}
