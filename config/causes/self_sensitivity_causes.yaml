title: Why self_sensitivity differs from Liu (2007)
include: ../studies/self_sensitivity.yaml

experiments:
  fixed_inflation: # The study's figure against inflation, for the sparsest network.
    observations: {even: {sites: {every: 4}}}
    sweep: {inflation.multiplicative.factor: [1.1, 1.2, 1.3, 1.4, 1.5, 1.6]}

figures:
  inflation:
    caption: Self-sensitivity and analysis error against inflation, with 10 observations.
    uses: [fixed_inflation, n10]
    options: {published: 0.53}
