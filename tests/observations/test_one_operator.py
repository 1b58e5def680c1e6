"""H on a model's fields, against SciPy and against H on a dataset."""

import numpy as np
import pytest
from kalman import assert_close
from user_files import RADIUS, interpolated, make_ensemble, make_table

from letkf_core import Field, Grid, InputError, Observations, cycle, datasets, observation_operator
from letkf_core.observations.quantities import HUMIDITY

ENSEMBLE = make_ensemble()
GRID = Grid.sphere(ENSEMBLE.lat, ENSEMBLE.lon)
LEVELS = np.log(ENSEMBLE.level.values)
FIELDS = [*(Field(name, level) for name in "tq" for level in LEVELS), Field("ps")]
VALUES = np.concatenate([ENSEMBLE.t, ENSEMBLE.q, ENSEMBLE.ps.values[:, None]], axis=1)


def observations_of(table):
    position = {"lat": table.lat, "lon": table.lon}
    return Observations(
        table.value, table.error_std, position, level=np.log(table.level), variable=table.variable
    )


def test_it_interpolates_as_scipy_does_and_its_matrix_agrees():
    table = make_table()
    operator = observation_operator(observations_of(table), GRID, FIELDS)
    assert_close(operator(VALUES), interpolated(ENSEMBLE, table))
    assert_close(operator.matrix(VALUES[0].size) @ VALUES[0].ravel(), operator(VALUES)[0])


@pytest.mark.parametrize("form", HUMIDITY)
def test_a_form_of_humidity_is_the_same_by_either_name_in_the_cycle_and_in_datasets(form):
    value, error = {"log_humidity": (-6.2, 0.2), "relative_humidity": (0.4, 0.1)}.get(
        form, (2e-3, 0.1 if "relative" in form else 3e-4)
    )
    table = make_table().dropna().assign(variable=form, value=value, error_std=error)
    expected = datasets.analyse(ENSEMBLE, table, radius=RADIUS).ensemble
    assert abs(expected.q - ENSEMBLE.q).max() > 1e-4
    for name in (form, HUMIDITY[form]):
        named = table.assign(variable=name)
        observations = observations_of(named)
        operator = observation_operator(observations, GRID, FIELDS, pressure=table.level)
        entries = [(observations, operator)]
        (now,) = cycle(lambda e: e, VALUES, entries, grid=GRID, fields=FIELDS, radius=RADIUS)
        assert_close(now.analysis[:, 3:6], expected.q, 1e-12)
        if name not in ("q", "rh"):
            assert_close(
                datasets.analyse(ENSEMBLE, named, radius=RADIUS).ensemble.q, expected.q, 1e-12
            )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lat": 85}, "outside the grid"),
        ({"level": 100}, "of t needs a level from"),
        ({"variable": "tt"}, "did you mean 't'"),
        ({"variable": "rh"}, "pressure="),
    ],
)
def test_what_it_cannot_observe_is_refused(changes, message):
    regional = Grid.sphere(ENSEMBLE.lat[:-1], ENSEMBLE.lon)
    observations = observations_of(make_table(count=1).assign(**{"lat": 0} | changes))
    with pytest.raises(InputError, match=message):
        observation_operator(observations, regional, FIELDS)


def test_an_ensemble_of_another_size_is_refused():
    operator = observation_operator(observations_of(make_table()), GRID, FIELDS)
    with pytest.raises(InputError, match="members of 756 values"):
        operator(VALUES[:, :3])


def test_pseudo_relative_humidity_is_not_predicted_without_its_values():
    table = make_table(count=1).assign(variable="pseudo_rh")
    operator = observation_operator(observations_of(table), GRID, FIELDS, pressure=500)
    with pytest.raises(InputError, match="divides the observed values too"):
        operator(VALUES)


def test_a_single_level_is_observed_only_there():
    table = make_table(count=1).assign(variable="ps", level=850)
    with pytest.raises(InputError, match="of ps needs a level from 0 to 0"):
        observation_operator(observations_of(table), GRID, FIELDS)


def test_rows_named_rh_stay_out_since_their_units_are_in_doubt():
    table = make_table(count=2).assign(variable=["t", "RH"])
    with pytest.warns(match="not an analysed variable|1 unknown variable"):
        assert datasets.analyse(ENSEMBLE, table, radius=RADIUS).report.used.tolist() == [
            True,
            False,
        ]
