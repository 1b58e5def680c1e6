title: Why letkf_basics differs from Harlim and Hunt
include: ../studies/letkf_basics.yaml

# The paper ends no run, so a filter that loses the truth can find it again.
experiments:
  unended:
    divergence: null
    sweep: {members: [10, 11, 12]}
  unended_400: {extends: local_400, divergence: null}
  unended_3d: &first_and_last
    extends: analysis_time_only
    divergence: null
    sweep: {steps_per_cycle: [1, 5], inflation.multiplicative.factor: [1.04, 1.65]}
  unended_4d:
    <<: *first_and_last
    extends: four_d
    sweep: {steps_per_cycle: [1, 5], inflation.multiplicative.factor: [1.04, 1.75]}

claims:
  local_40: {uses: [unended]}
  local_400: {uses: [unended_400]}
  letkf_loses_accuracy: {uses: [unended_3d]}
  four_d_keeps_accuracy: {uses: [unended_4d]}
  eleven_members: &more
    statement: Local filter's error with k = 11 at m = 40
    source: Harlim and Hunt, Figure 2a
    published: 0.21
    criterion: {at_least: 0.189, at_most: 0.231}
    script: letkf_basics.claims.rmse
    uses: [unended]
    options: {where: {members: [11, 11]}}
  twelve_members:
    <<: *more
    statement: Local filter's error with k = 12 at m = 40
    options: {where: {members: [12, 12]}}
