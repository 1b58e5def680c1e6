title: The LETKF on the Kuramoto-Sivashinsky equation

defaults:
  nature:
    model: {name: "kuramoto:KuramotoSivashinsky", points: 128}
    spin_up: 200
    steps: 400
  observations:
    probes: {sites: {name: grid, every: 4}, errors: {u: 0.3}}
  members: 10
  start: {name: truth, std: 0.5}
  inflation:
    multiplicative: {factor: 1.08}
  burn_in: 100

experiments:
  local:
    method: {name: letkf, localization: {name: gaspari_cohn, radius: 20}}
  global:
    method: {name: letkf}
