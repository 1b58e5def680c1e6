title: Why coupling helps more than in Liu (2007)
include: ../studies/humidity.yaml
claims: null

experiments:
  # Half of the coupling: every observation updates q, but humidity still updates nothing else.
  ln_q_one_way:
    extends: ln_q_alone
    method: &one_way {coupling: {q: [q, u, v, T, ps]}}
  rh_one_way: {extends: rh_alone, method: *one_way}

figures:
  fig6_1: null
  fig6_2: null
  fig6_3: null
  fig6_4: null
  fig6_5: null
  fig6_6: null
  fig6_7: null
  fig6_8: null
  fig6_9: null
  fig6_10: null
  fig6_11: null
  fig6_12: null
  fig6_13: null
  fig6_14: null
  fig6_15: null
  fig6_16: null
  fig6_17_simulated: null
  fig6_18_simulated: null
  fig6_19_simulated: null
  fig6_20_simulated: null

tables:
  errors: {uses: [ln_q_alone, ln_q_one_way, ln_q_coupled, rh_alone, rh_one_way, rh_coupled]}
  errors_simulated: null
