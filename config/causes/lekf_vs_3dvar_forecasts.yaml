title: Why the LEKF's lead over 3D-Var shrinks in the forecast
include: [../studies/shared/channel.yaml, ../studies/shared/channel_papers.yaml]

# Our multi-column update leads 3D-Var by more than the paper's LEKF does, and the central update by
# as much. If only the excess is lost in a forecast, the central update keeps its lead.
defaults:
  nature: {seed: 6, steps: 366}
  burn_in: 240
  divergence: null

experiments:
  letkf: null
  strong_var3d: null
  var3d: {cycles: 360, diagnostics: &means {states: {mean_every: 2}}}
  lekf: {cycles: 360, diagnostics: *means}
  central: {extends: lekf, method: {update: central}}

products:
  var3d_forecast: {name: forecast, source: var3d, steps: 6}
  lekf_forecast: {name: forecast, source: lekf, steps: 6}
  central_forecast: {name: forecast, source: central, steps: 6}

figures: {}
tables:
  tuning: {uses: [nmc_tuning]}

# The criterion is that of lekf_vs_3dvar.
claims:
  kept_in_forecast: &kept
    statement: Ratio of the LEKF's to 3D-Var's error of potential vorticity at 72 h, over that at 0 h
    source: Corazza et al. (2007), Figure 5
    published: maintained
    criterion: {at_most: 1.1}
    script: lekf_vs_3dvar.claims.gain_kept
    uses: [lekf_forecast, var3d_forecast]
  kept_if_central:
    <<: *kept
    statement: With the central update, the ratio of the errors at 72 h over that at 0 h
    uses: [central_forecast, var3d_forecast]
    options: {of: central_forecast}

scales:
  smoke:
    defaults: {burn_in: 3}
    experiments: {letkf: null, var3d: {cycles: 6}, lekf: {cycles: 6}}
  paper:
    defaults: {nature: {runs: 6}}
