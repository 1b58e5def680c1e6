title: Information content and real impact, in the set-up of Liu (2007), section 4.5
include: [../studies/information_content.yaml, ../studies/shared/speedy_thesis.yaml]

# The dense network has the rawinsondes' errors, and leaves out their places.
experiments:
  control:
    diagnostics:
      self_sensitivity:
        candidates:
          u: &dense_u
            sites: &dense {without: {share: 0.09}}
            errors: {u: &u [1.4, 1.3, 1.4, 1.8, 2.3, 2.1, 1.2]}
          T: &dense_T {sites: *dense}
          q: &dense_q
            sites: *dense
            errors: {q: &q [3.2e-4, 3.3e-4, 2.5e-4, 1.6e-4, 6.1e-5, null, null]}
  add_u: {observations: {dense: *dense_u}}
  add_T: {observations: {dense: *dense_T}}
  add_q: {observations: {dense: *dense_q}}
  all:
    observations:
      dense: {sites: *dense, errors: {u: *u, v: [1.3, 1.2, 1.3, 1.9, 2.4, 2.1, 1.2], q: *q}}

scales:
  paper:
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

# Skill is the pattern correlation less that of latitude alone, or less 0.5 if that is more.
claims:
  no_u:
    statement: Skill of information content at the pattern of the harm of denying u
    <<: &skill {criterion: {at_least: 0}, script: information_content.patterns.skill}
  no_T:
    statement: Skill of information content at the harm of denying T, without the upper tropics
    <<: *skill
    options: {upper_tropics: false}
  no_q:
    statement: Skill of information content at the pattern of the harm of denying q
    <<: *skill
  no_q_winds:
    statement: Skill of the information content of q at the harm to u of denying q
    source: Liu (2007), Figure 4.6, right
    published: the patterns agree
    <<: *skill
    uses: [no_q, all]
    options: {variable: q, content_from: all, scored: u}
  add_u:
    statement: Skill of information content at the pattern of the gain from adding u
    <<: *skill
  add_T:
    statement: Skill of information content at the pattern of the gain from adding T
    <<: *skill
  add_q:
    statement: Skill of information content at the gain from adding q, without the upper tropics
    <<: *skill
    options: {upper_tropics: false}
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
