title: Why humidity observations help less than in Liu (2007)
include: ../studies/humidity.yaml
figures: null
claims: null

experiments:
  # Log-normal errors of σ = 0.2 make q too moist by a factor of exp(σ²/2). This offset cancels it.
  unbiased_pseudo_rh:
    extends: pseudo_rh_alone
    observations: &unbiased {humidity: {bias: -0.02}}
  unbiased_q: {extends: q_alone, observations: *unbiased}

tables:
  errors: {uses: [control, pseudo_rh_alone, unbiased_pseudo_rh, q_alone, unbiased_q]}
  errors_simulated: null
