"""The built-in components, by the section of a study that names them.

They are import paths, so that a job imports, and reruns for, only the components that it uses.
"""

PACKAGE = "letkf_core.studies.components"

_COMPONENTS = {
    "methods": {
        "enoi": "methods:VariantMethod",
        "esmda": "methods:VariantMethod",
        "getkf": "methods:VariantMethod",
        "hybrid": "methods:VariantMethod",
        "increments": "methods:IncrementsMethod",
        "iterative": "methods:VariantMethod",
        "lekf": "methods:LEKFMethod",
        "letkf": "methods:FilterChoice",
        "var3d": "methods:Var3DMethod",
    },
    "starts": {
        "branch": "starts.branch:BranchStart",
        "climate": "starts.climate:ClimateStart",
        "guess": "starts.guess:GuessStart",
        "sampled": "starts.sampled:SampledStart",
        "truth": "starts.truth:TruthStart",
    },
    "sites": {
        "grid": "sites.grid:GridSites",
        "points": "sites.points:PointSites",
        "rawinsondes": "speedy.rawinsondes:RawinsondeSites",
        "scattered": "sites.scattered:ScatteredSites",
        "stations": "sites.stations:StationSites",
    },
    "targeting": {
        "denial": "targeting.denial:Denial",
        "sites": "targeting.sites:TargetedSites",
    },
    "operators": {
        "humidity": "operators.humidity:HumidityForm",
    },
    "inflation": {
        "adaptive": "inflation.adaptive:AdaptiveFactor",
        "additive": "inflation.additive:AdditiveNoise",
        "multiplicative": "inflation.multiplicative:MultiplicativeFactor",
        "observation_noise": "inflation.observation_noise:ObservationNoise",
        "relaxation": "inflation.relaxation:Relaxation",
        "transposed_noise": "qg.noise:GlobalNoise",
    },
    "diagnostics": {
        "fields": "diagnostics.fields:FieldRecords",
        "impact": "diagnostics.impact:ImpactRecords",
        "patches": "diagnostics.patches:PatchRecords",
        "self_sensitivity": "diagnostics.self_sensitivity:SensitivityRecords",
        "spectra": "qg.spectra:SpectrumRecords",
        "states": "diagnostics.states:StateRecords",
        "weights": "diagnostics.weights:WeightRecords",
        "zonal_means": "diagnostics.zonal_means:ZonalMeanRecords",
    },
    "products": {
        "channel_climate": "qg.calibration:ChannelClimate",
        "channel_covariance": "qg.covariance:ChannelCovariance",
        "channel_search": "qg.calibration:ChannelSearch",
        "cycled_run": "products.cycle:CycledRun",
        "forecast": "products.forecast:Forecasts",
        "global_climate": "speedy.climate:GlobalClimate",
        "global_covariance": "speedy.covariance:GlobalCovariance",
        "gridpoint_covariance": "speedy.covariance:GridpointCovariance",
        "nmc_covariance": "qg.nmc:NMCCovariance",
        "tuned_covariance": "products.tuned_covariance:TunedCovariance",
    },
}

BUILT_IN = {
    kind: {name: f"{PACKAGE}.{path}" for name, path in paths.items()}
    for kind, paths in _COMPONENTS.items()
}
# The kind of store that a user's own product makes.
OWN_PRODUCT = "own_product"
PRODUCT_KINDS = (*BUILT_IN["products"], OWN_PRODUCT)
