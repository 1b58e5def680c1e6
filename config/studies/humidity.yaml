title: Assimilating humidity in SPEEDY (Liu 2007, chapter 6)
include: shared/speedy.yaml
priority: 20

defaults:
  observations:
    rawinsondes: null
    dynamics:
      sites: {name: grid, every: 3, first: 1}
      errors: &dynamics # Winds: 30% of their natural variability.
        u: [1.4, 1.3, 1.4, 1.8, 2.3, 2.1, 1.2]
        v: [1.3, 1.2, 1.3, 1.9, 2.4, 2.1, 1.2]
        T: 0.8
        ps: 1.0
    humidity:
      sites: {name: grid, every: 2, shift: {lon: 0.5}}
      errors: {q: [0.2, 0.2, 0.2, 0.2, 0.2, null, null]} # Of ln q.
      log_floor: {q: 1e-5}
  method:
    coupling: {q: [q], u: &dry [u, v, T, ps], v: *dry, T: *dry, ps: *dry}
    sum_by_site: true
  inflation: {multiplicative: {factor: 1.1}} # The best for this network.
  diagnostics:
    fields: {time_means: true}
    zonal_means: {}

experiments:
  control: {observations: {humidity: null}}

  ln_q_alone: {operators: {humidity: {form: ln_q}}}
  pseudo_rh_alone: {operators: {humidity: {form: pseudo_rh, divide_first: true}}}
  rh_alone: {operators: {humidity: {form: rh, divide_first: true}}}
  q_alone: {operators: {humidity: {form: q}}}

  ln_q_coupled: {extends: ln_q_alone, method: &coupled {coupling: null}}
  pseudo_rh_coupled: {extends: pseudo_rh_alone, method: *coupled}
  rh_coupled: {extends: rh_alone, method: *coupled}
  q_coupled: {extends: q_alone, method: *coupled}

  # A simulated sounder in the design of section 6.6. Every two hours it scans the next 60° of
  # longitude, and the analysis assumes twice its real errors of T and of ln q. The control updates q
  # from the other observations, so that only the sounder's humidity sets it apart.
  sounder_control:
    nature:
      model: {step_hours: 2, time_step_minutes: 40}
      spin_up: 1800
      steps: 528
      climate: {every: 24}
    steps_per_cycle: 3
    asynchronous: true
    method: *coupled
    inflation: {multiplicative: {factor: 1.03}}
    start: {name: climate}
    diagnostics: {states: {members_at: [40]}}
    observations:
      dynamics: null
      humidity: null
      rawinsondes: {sites: {name: rawinsondes, share: 0.09}, errors: *dynamics, every: 3}
      temperature_0:
        <<: &t {errors: {T: 2.0}, noise_factor: 0.5, every: 6}
        offset: 0
        sites: {name: grid, every: 2, within: {lon: [0, 59.9]}}
      temperature_1:
        <<: *t
        offset: 1
        sites: {name: grid, every: 2, within: {lon: [60, 119.9]}}
      temperature_2:
        <<: *t
        offset: 2
        sites: {name: grid, every: 2, within: {lon: [120, 179.9]}}
      temperature_3:
        <<: *t
        offset: 3
        sites: {name: grid, every: 2, within: {lon: [180, 239.9]}}
      temperature_4:
        <<: *t
        offset: 4
        sites: {name: grid, every: 2, within: {lon: [240, 299.9]}}
      temperature_5:
        <<: *t
        offset: 5
        sites: {name: grid, every: 2, within: {lon: [300, 359.9]}}
  sounder_q:
    extends: sounder_control
    start: {name: branch, source: sounder_control, cycle: 40}
    operators: {humidity: {form: q}}
    diagnostics: {states: null}
    observations:
      humidity_0:
        <<: &q
          errors: {q: [0.4, 0.4, 0.4, 0.4, 0.4, null, null]}
          log_floor: {q: 1e-5}
          noise_factor: 0.5
          every: 6
        offset: 0
        sites: {name: grid, within: {lat: [-30, 30], lon: [0, 59.9]}}
      humidity_1:
        <<: *q
        offset: 1
        sites: {name: grid, within: {lat: [-30, 30], lon: [60, 119.9]}}
      humidity_2:
        <<: *q
        offset: 2
        sites: {name: grid, within: {lat: [-30, 30], lon: [120, 179.9]}}
      humidity_3:
        <<: *q
        offset: 3
        sites: {name: grid, within: {lat: [-30, 30], lon: [180, 239.9]}}
      humidity_4:
        <<: *q
        offset: 4
        sites: {name: grid, within: {lat: [-30, 30], lon: [240, 299.9]}}
      humidity_5:
        <<: *q
        offset: 5
        sites: {name: grid, within: {lat: [-30, 30], lon: [300, 359.9]}}
  sounder_pseudo_rh:
    extends: sounder_q
    operators: {humidity: {form: pseudo_rh}}

scales:
  smoke:
    experiments:
      sounder_control:
        # Six-hour steps, which spare compiling a second model.
        nature:
          model: {step_hours: 6, time_step_minutes: 60}
          spin_up: 12
          steps: 9
          climate: {every: 1}
        diagnostics: {states: {members_at: [1]}}
      sounder_q: {start: {cycle: 1}}
  paper:
    defaults:
      # The thesis has one truth. Its month holds too few independent errors to decide most claims.
      nature: {runs: 4}
      observations:
        rawinsondes: null
        dynamics:
          errors: &winds
            u: [1.6, 1.6, 1.7, 2.3, 2.8, 2.5, 1.5]
            v: [1.5, 1.4, 1.6, 2.2, 2.8, 2.4, 1.4]
      burn_in: 156 # The last twenty days are scored.
    experiments:
      sounder_control:
        nature: {steps: 708}
        observations: {rawinsondes: {errors: *winds}}

figures:
  fig6_1:
    caption: The error of ln q beside its variability in time, and its distribution at level 685.
    script: humidity.figures.log_errors
    uses: [ln_q_alone, ln_q_alone.observations]
    options: {histogram_level: 685}
  fig6_2:
    caption: The same observations' errors as q, and their distribution at level 685.
    script: humidity.figures.observation_errors
    uses: [q_alone]
    options: {histogram_level: 685}
  fig6_3:
    caption: Their errors as RH and as pseudo-RH, and the distributions at level 685.
    script: humidity.figures.observation_errors
    uses: [rh_alone, pseudo_rh_alone]
    options: {histogram_level: 685}
  fig6_4:
    caption: The two networks.
    script: humidity.figures.networks
    uses: [ln_q_alone.observations]
  fig6_5:
    caption: Analysis error of q when humidity is analysed alone.
    script: humidity.figures.histories
    uses: &alone [control, ln_q_alone, pseudo_rh_alone, rh_alone, q_alone]
    options: {fields: [q@685]}
  fig6_6:
    caption: Analysis errors of u and T when humidity is analysed alone.
    script: humidity.figures.histories
    uses: *alone
    options: {fields: [u@685, T@685]}
  fig6_7:
    caption: Time-mean analysis errors by level when humidity is analysed alone.
    script: humidity.figures.profiles
    uses: *alone
  fig6_8:
    caption: Zonal-mean change in the analysis error of q when humidity is analysed alone.
    script: humidity.figures.section_changes
    uses: *alone
    options: {variable: q}
  fig6_9:
    caption: Change in the 6-hour forecast error of large-scale precipitation, humidity alone.
    script: humidity.figures.rain_changes
    uses: *alone
    options: {variable: large_scale_rain}
  fig6_10:
    caption: Change in the 6-hour forecast error of convective precipitation, humidity alone.
    script: humidity.figures.rain_changes
    uses: *alone
    options: {variable: convective_rain}
  fig6_11:
    caption: Analysis error of q with humidity alone and coupled.
    script: humidity.figures.alone_and_coupled
    uses: &both
      - control
      - ln_q_alone
      - pseudo_rh_alone
      - rh_alone
      - q_alone
      - ln_q_coupled
      - pseudo_rh_coupled
      - rh_coupled
      - q_coupled
    options: {field: q@685}
  fig6_12:
    caption: Analysis error of u with humidity alone and coupled.
    script: humidity.figures.alone_and_coupled
    uses: *both
    options: {field: u@685}
  fig6_13:
    caption: Analysis errors of q and u when humidity is coupled.
    script: humidity.figures.histories
    uses: &all_coupled [control, ln_q_coupled, pseudo_rh_coupled, rh_coupled, q_coupled]
    options: {fields: [q@685, u@685]}
  fig6_14:
    caption: Time-mean analysis errors by level when humidity is coupled.
    script: humidity.figures.profiles
    uses: *all_coupled
  fig6_15:
    caption: Change in the 6-hour forecast error of large-scale precipitation, coupled.
    script: humidity.figures.rain_changes
    uses: *all_coupled
    options: {variable: large_scale_rain}
  fig6_16:
    caption: Change in the 6-hour forecast error of convective precipitation, coupled.
    script: humidity.figures.rain_changes
    uses: *all_coupled
    options: {variable: convective_rain}
  fig6_17_simulated:
    caption: The real errors of the simulated sounder's humidity profiles.
    script: humidity.figures.sounder_errors
    uses: [sounder_q.observations, sounder_q.nature]
  fig6_18_simulated:
    caption: Change in the analysis error of RH from the simulated sounder's humidity.
    script: humidity.figures.section_changes
    uses: &sounder [sounder_control, sounder_q, sounder_pseudo_rh]
    options: {variable: rh, note: &simulated Simulated sounder in SPEEDY}
  fig6_19_simulated:
    caption: Change in the analysis error of T from the simulated sounder's humidity.
    script: humidity.figures.section_changes
    uses: *sounder
    options: {variable: T, note: *simulated}
  fig6_20_simulated:
    caption: Change in the analysis error of u from the simulated sounder's humidity.
    script: humidity.figures.section_changes
    uses: *sounder
    options: {variable: u, note: *simulated}

tables:
  errors:
    caption: Time-mean errors of the experiments.
    script: humidity.tables.errors
    uses: *both
    options: &scored {fields: [q@685, u@685, T@685, large_scale_rain@950, convective_rain@950]}
  errors_simulated:
    caption: Time-mean errors with the simulated sounder. Rain is that of a forecast's last 2 hours.
    script: humidity.tables.errors
    uses: *sounder
    options: *scored

claims:
  ln_q_best_alone:
    statement: Error of q with ln q over the best other form's, alone
    source: Liu (2007), Figure 6.5
    published: ln q is best
    criterion: {at_most: 1}
    script: humidity.claims.error_ratio
    uses: [ln_q_alone, pseudo_rh_alone, rh_alone, q_alone]
    options: {field: q@685}
  pseudo_rh_next_alone:
    statement: Error of q with pseudo-RH over the better of RH and q, alone
    source: Liu (2007), Figure 6.5
    published: pseudo-RH is best of the rest
    criterion: {at_most: 1}
    script: humidity.claims.error_ratio
    uses: [pseudo_rh_alone, rh_alone, q_alone]
    options: {field: q@685}
  ln_q_best_coupled:
    statement: Error of q with ln q over the best other form's, coupled
    source: Liu (2007), Figure 6.13
    published: ln q is best
    criterion: {at_most: 1}
    script: humidity.claims.error_ratio
    uses: [ln_q_coupled, pseudo_rh_coupled, rh_coupled, q_coupled]
    options: {field: q@685}
  pseudo_rh_next_coupled:
    statement: Error of q with pseudo-RH over the better of RH and q, coupled
    source: Liu (2007), Figure 6.13
    published: pseudo-RH is best of the rest
    criterion: {at_most: 1}
    script: humidity.claims.error_ratio
    uses: [pseudo_rh_coupled, rh_coupled, q_coupled]
    options: {field: q@685}
  coupling_helps:
    statement: Error coupled over alone, the worst of u in every form and of q in all but RH
    source: Liu (2007), Figures 6.11 and 6.12
    published: coupling helps
    criterion: {at_most: 1}
    script: humidity.claims.worst_coupling
    uses: &forms
      [ln_q_alone, pseudo_rh_alone, rh_alone, q_alone,
       ln_q_coupled, pseudo_rh_coupled, rh_coupled, q_coupled]
    options: {forms: {u@685: [ln_q, pseudo_rh, rh, q], q@685: [ln_q, pseudo_rh, q]}}
  coupling_u_ln_q:
    statement: Error of u with ln q, coupled over alone
    source: Liu (2007), Figure 6.12
    published: coupling helps slightly
    criterion: {at_least: 0.95, at_most: 1}
    script: humidity.claims.error_ratio
    uses: [ln_q_coupled, ln_q_alone]
    options: {field: u@685}
    cause: >-
      Two thirds of the gain come from ln q correcting the other variables (humidity_causes). Why
      it does less in the thesis is unknown.
  coupling_no_help_to_rh:
    statement: Error of q with RH, coupled over alone
    source: Liu (2007), Figure 6.11
    published: similar after the spin-up
    criterion: {at_least: 0.95, at_most: 1.05}
    script: humidity.claims.error_ratio
    uses: [rh_coupled, rh_alone]
    options: {field: q@685}
    cause: >-
      Half of the gain comes from the other observations correcting q (humidity_causes). Why the
      thesis sees no gain is unknown.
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
  large_scale_rain:
    statement: Forecast error of large-scale precipitation, coupled pseudo-RH over control
    source: Liu (2007), Figure 6.15
    published: improves
    criterion: {at_most: 1}
    script: humidity.claims.error_ratio
    uses: [pseudo_rh_coupled, control]
    options: {field: large_scale_rain@950, stage: background}
  convective_rain:
    statement: Forecast error of convective precipitation, coupled pseudo-RH over control
    source: Liu (2007), Figure 6.16
    published: improves
    criterion: {at_most: 1}
    script: humidity.claims.error_ratio
    uses: [pseudo_rh_coupled, control]
    options: {field: convective_rain@950, stage: background}
  sounder_winds:
    statement: Error of u with the simulated sounder, pseudo-RH over q
    source: Liu (2007), Figure 6.20 (real AIRS data in the GFS)
    published: pseudo-RH is better
    criterion: {at_most: 1}
    script: humidity.claims.error_ratio
    uses: [sounder_pseudo_rh, sounder_q]
    options: {field: u@510}
