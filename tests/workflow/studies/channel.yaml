title: A study of another model
experiments:
  only:
    nature: {model: {name: qg}, steps: 1}
    members: 2
    start: {name: truth, std: 0.01}
    method: {name: letkf}
figures: {}
