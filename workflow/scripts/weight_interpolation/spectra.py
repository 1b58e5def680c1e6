"""Figures 5 and 6: spectra of the weights, and of potential temperature at the ground."""

from channel.cases import cases, first
from channel.drawing import panels, side_by_side, title
from channel.spectra import mean_power, spectrum_axes
from exhibits import Exhibit, Stores
from weight_interpolation.labels import coverage, label, line

from letkf_core.plotting.scales import log_errors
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
    figure, axes = panels(2, 3, (9.6, 5.8), sharex=True)
    # As in the paper, without the increments at 11% and less, which diverge.
    increments = [case for case in cases(stores, "increments") if coverage(case) > 20]
    whole, columns = first(stores, "letkf"), {}
    texts = ("Weights", "Increment of θ at the ground", "Analysis error of θ")
    for number, name in enumerate(("weights", "increment", "analysis_error")):
        field = FIELD if number else None
        reference = mean_power(whole, name, field)
        for case in (whole, *cases(stores, "weights"), *(increments if number else ())):
            columns[f"{label(case)}: {name}"] = spectrum = mean_power(case, name, field)
            axes[0, number].plot(spectrum["wavenumber"], spectrum, **line(case))
            axes[1, number].plot(spectrum["wavenumber"], spectrum / reference, **line(case))
        spectrum_axes(axes[0, number], UNITS[number])
        spectrum_axes(axes[1, number], "Power over the full LETKF's")
        axes[0, number].set_xlabel("")
        title(axes[0, number], number, texts[number])
        title(axes[1, number], 3 + number, "The same as ratios")
    log_errors(axes[1, 2].yaxis)
    figure.legend(*axes[0, 1].get_legend_handles_labels(), loc="outside upper center", ncols=7)
    return figure, side_by_side(columns)
