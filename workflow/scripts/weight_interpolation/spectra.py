"""Figures 5 and 6: spectra of the weights, and of potential temperature at the ground."""

from channel.cases import cases, first
from channel.drawing import panels, side_by_side, title
from channel.spectra import mean_power, spectrum_axes
from exhibits import Exhibit, Stores
from weight_interpolation.labels import coverage, label, line

from letkf_core.plotting.style import BLUE, GREY, ORANGE

FIELD = "theta@0"
TRUTH_FACTOR = 1e-4
UNITS = ("Power per band", "Power per band (K²)", "Power per band (K²)")


def full(stores: Stores) -> Exhibit:
    figure, axes = panels(1, 3, (9.6, 3.2))
    case = first(stores, "letkf")
    names = ("truth", "increment", "background_error", "analysis_error")
    spectra = {name: mean_power(case, name, FIELD) for name in names}
    spectra["weights"] = mean_power(case, "weights")
    wavenumber, truth = spectra["truth"]["wavenumber"], TRUTH_FACTOR * spectra["truth"]
    axes[0].plot(wavenumber, spectra["weights"], color=BLUE, label="Weights of the mean")
    axes[1].plot(wavenumber, spectra["increment"], color=BLUE, label="Increment")
    axes[2].plot(wavenumber, spectra["background_error"], color=ORANGE, label="Background error")
    axes[2].plot(wavenumber, spectra["analysis_error"], "--", color=BLUE, label="Analysis error")
    for number, text in enumerate(("Weights", "Increment of θ at the ground", "Errors of θ")):
        axes[number].plot(wavenumber, truth, color=GREY, label="True θ × $10^{-4}$")
        spectrum_axes(axes[number], UNITS[number])
        title(axes[number], number, text)
        axes[number].legend(loc="lower left")
    return figure, side_by_side(spectra)


def interpolated(stores: Stores) -> Exhibit:
    figure, axes = panels(1, 3, (9.6, 3.5))
    increments = [case for case in cases(stores, "increments") if coverage(case) > 10]
    columns = {}
    for case in (first(stores, "letkf"), *cases(stores, "weights"), *increments):
        for number, name in enumerate(("weights", "increment", "analysis_error")):
            if name != "weights" or case["method.name"] == "letkf":
                spectrum = mean_power(case, name, FIELD if number else None)
                axes[number].plot(spectrum["wavenumber"], spectrum, **line(case))
                columns[f"{label(case)}: {name}"] = spectrum
    texts = ("Weights", "Increment of θ at the ground", "Analysis error of θ")
    for number, text in enumerate(texts):
        spectrum_axes(axes[number], UNITS[number])
        title(axes[number], number, text)
    figure.legend(*axes[1].get_legend_handles_labels(), loc="outside upper center", ncols=7)
    return figure, side_by_side(columns)
