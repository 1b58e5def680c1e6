title: observation_impact with the smaller ensemble and patch of the study targeting
include: ../studies/observation_impact.yaml

defaults:
  members: 20
  method: {localization: {half_width: 6}}
