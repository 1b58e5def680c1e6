# What the three studies of observations on Lorenz-96 have in common (Liu 2007, section 2.2).
defaults:
  nature: {model: {name: lorenz96, size: 40, forcing: 8.0}, spin_up: 1000}
  model: {forcing: 7.6}
  start: {name: truth, std: 0.2}
  inflation:
    # The thesis clips each estimate to these limits.
    adaptive: {limits: [0.9, 1.48], limited: estimate}
