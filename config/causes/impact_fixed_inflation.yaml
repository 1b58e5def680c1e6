title: observation_impact with the fixed inflation that gives the least error
include: ../studies/observation_impact.yaml

defaults:
  inflation: {adaptive: null, multiplicative: {factor: 1.6}}
