title: Assimilating humidity, in the set-up of Liu (2007), chapter 6
include: [../studies/humidity.yaml, ../studies/shared/speedy_thesis.yaml]

defaults:
  observations:
    rawinsondes: null
    dynamics:
      errors: &winds
        u: [1.4, 1.3, 1.4, 1.8, 2.3, 2.1, 1.2]
        v: [1.3, 1.2, 1.3, 1.9, 2.4, 2.1, 1.2]

experiments:
  pseudo_rh_alone: &divide_first {operators: {humidity: {divide_first: true}}}
  rh_alone: *divide_first
  # It updates q from the other observations, so that only the sounder's humidity sets it apart.
  sounder_control:
    nature: {steps: 528}
    method: {coupling: null}
    observations:
      rawinsondes: {sites: {share: 0.09}, errors: *winds}

scales:
  paper:
    defaults:
      observations:
        rawinsondes: null
        dynamics:
          errors: &winds31
            u: [1.6, 1.6, 1.7, 2.3, 2.8, 2.5, 1.5]
            v: [1.5, 1.4, 1.6, 2.2, 2.8, 2.4, 1.4]
    experiments:
      sounder_control:
        nature: {steps: 708}
        cycles: 236
        burn_in: 156
        observations: {rawinsondes: {errors: *winds31}}

figures:
  fig6_1:
    caption: The error of ln q beside its variability in time, and its distribution at level 685.
    script: humidity.figures.log_errors
    uses: [ln_q_alone, ln_q_alone.observations]
    options: {histogram_level: 685}

claims:
  coupling_q_ln_q: null
  coupling_q_pseudo_rh: null
  coupling_q_q: null
  coupling_u_pseudo_rh: null
  coupling_u_rh: null
  coupling_u_q: null
  coupling_helps:
    statement: Error coupled over alone, the worst of u in every form and of q in all but RH
    source: Liu (2007), Figures 6.11 and 6.12
    published: coupling helps
    criterion: {at_most: 1}
    script: humidity.claims.worst_coupling
    uses: &forms
      - ln_q_alone
      - pseudo_rh_alone
      - rh_alone
      - q_alone
      - ln_q_coupled
      - pseudo_rh_coupled
      - rh_coupled
      - q_coupled
    options: {forms: {u@685: [ln_q, pseudo_rh, rh, q], q@685: [ln_q, pseudo_rh, q]}}
  coupling_u_ln_q: {criterion: {at_least: 0.95, at_most: 1}}
  coupling_no_help_to_rh:
    statement: Error of q with RH, coupled over alone
    source: Liu (2007), Figure 6.11
    published: similar after the spin-up
    criterion: {at_least: 0.95, at_most: 1.05}
    script: humidity.claims.error_ratio
    uses: [rh_coupled, rh_alone]
    options: {field: q@685}
  coupling_helps_pseudo_rh_most:
    statement: Error of u coupled over alone, with pseudo-RH over the best other form's
    source: Liu (2007), Figure 6.12
    published: it helps most with pseudo-RH
    criterion: {at_most: 1}
    script: humidity.claims.coupling_over_others
    uses: *forms
    options: {field: u@685, form: pseudo_rh, others: [ln_q, rh, q]}
  pseudo_rh_closes_in:
    statement: Error of q with pseudo-RH over that with ln q, coupled over alone
    source: Liu (2007), Figure 6.13
    published: the gap narrows
    criterion: {at_most: 1}
    script: humidity.claims.coupling_over_others
    uses: [pseudo_rh_alone, pseudo_rh_coupled, ln_q_alone, ln_q_coupled]
    options: {field: q@685, form: pseudo_rh, others: [ln_q]}
  pseudo_rh_close_to_ln_q:
    statement: Forecast error of large-scale precipitation, coupled pseudo-RH over coupled ln q
    source: Liu (2007), Figure 6.15
    published: comparable
    criterion: {at_least: 0.95, at_most: 1.05}
    script: humidity.claims.error_ratio
    uses: [pseudo_rh_coupled, ln_q_coupled]
    options: {field: large_scale_rain@950, stage: background}
  pseudo_rh_alone_improves_q:
    statement: Error of q, pseudo-RH alone over control
    source: Liu (2007), Figures 6.5 and 6.8
    <<: &improves
      published: improves
      criterion: {at_most: 1}
      script: humidity.claims.error_ratio
      uses: [pseudo_rh_alone, control]
    options: {field: q@685}
  pseudo_rh_alone_large_scale_rain:
    statement: Forecast error of large-scale precipitation, pseudo-RH alone over control
    source: Liu (2007), Figure 6.9
    <<: *improves
    options: {field: large_scale_rain@950, stage: background}
  pseudo_rh_alone_convective_rain:
    statement: Forecast error of convective precipitation, pseudo-RH alone over control
    source: Liu (2007), Figure 6.10
    <<: *improves
    options: {field: convective_rain@950, stage: background}
