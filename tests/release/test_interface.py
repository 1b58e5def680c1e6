"""The names, signatures, flags and numbers of the release."""

import pkgutil

import numpy as np
import pytest

import letkf_core
from letkf_core.cli.main import app
from release import calls, surface
from release.frozen import recorded

NAMES, COMMANDS, NUMBERS = (recorded(name) for name in ("names", "commands", "numbers"))


@pytest.fixture(scope="module")
def instances():
    return calls.instances()


@pytest.mark.parametrize("path", NAMES)
def test_a_released_name_offers_all_that_it_did(path, instances):
    value = pkgutil.resolve_name(path)
    now = surface.describe(value, instances.get(value) if isinstance(value, type) else None)
    assert surface.faults(NAMES[path], now) == []


def test_a_star_import_still_brings_every_name():
    released = {path.partition(":")[2] for path in NAMES if path.startswith("letkf_core:")}
    assert released <= set(letkf_core.__all__)


def test_a_model_written_for_the_release_is_still_a_model():
    protocol = NAMES["letkf_core:Model"]
    members = [*protocol["attributes"], *protocol["methods"]]
    assert isinstance(type("Own", (), dict.fromkeys(members, print))(), letkf_core.Model)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_released_command_takes_all_that_it_did(command):
    assert surface.command_faults(COMMANDS[command], surface.describe_commands(app)[command]) == []


@pytest.mark.parametrize("group", NUMBERS)
def test_released_calls_give_the_same_numbers(group, tmp_path):
    now = calls.CALLS[group](tmp_path)
    for name, released in NUMBERS[group].items():
        values = np.asarray(now[name], dtype=float)
        assert values.shape == np.shape(released), name
        # The channel computes in float32, and each kind of processor rounds in its own order.
        atol = (1e-8 if name == "channel" else 1e-10) * np.abs(np.nan_to_num(released)).max()
        np.testing.assert_allclose(values, released, rtol=0, atol=atol, err_msg=name)


@pytest.mark.parametrize(
    ("later", "faults"),
    [
        (lambda a=0, b=1, new=2, *, more=4, c=3, **rest: 0, []),
        (lambda a, b=1: 0, ["c is gone"]),
        (lambda a, new=2, b=1, *, c=3: 0, ["b has moved"]),
        (lambda a, *, b=1, c=3: 0, ["b has moved"]),
        (lambda a, b=2, *, c=3: 0, ["the default of b was 1"]),
        (lambda a, b, *, c=3: 0, ["the default of b was 1"]),
        (lambda a, b=1, *, c=3, new: 0, ["new is new and required"]),
    ],
)
def test_the_rule_for_signatures(later, faults):
    assert (
        surface.faults(surface.describe(lambda a, b=1, *, c=3: 0), surface.describe(later))
        == faults
    )
