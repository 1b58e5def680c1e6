title: Settings that none of the released studies uses
include: tiny.yaml
figures: null
claims: null

experiments:
  relaxed: {inflation: {relaxation: {rtps: 0.5, rtpp: 0.2}, additive: {std: 0.1}}}
  tapered: {method: {localization: {name: gaspari_cohn, radius: 3}}}
  lorenz_by_path:
    nature: {model: {name: "letkf_core.models.lorenz96:Lorenz96", size: 8}}
  lorenz_by_dots:
    nature: {model: {name: letkf_core.models.lorenz96.Lorenz96, size: 8}}
  channel_by_path:
    nature: {model: {name: "letkf_core.models.qg.channel:QuasiGeostrophic"}}
    observations: {all: {errors: {X: null, u: 1.0}}}
  speedy_by_path:
    nature: {model: {name: "letkf_core.models.speedy:Speedy"}}
    observations: {all: {errors: {X: null, u: 1.0}}}
    method: {localization: {name: gaussian, sigma: 500}}
