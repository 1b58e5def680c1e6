import numpy as np
import pytest
from kalman import assert_close, flat_gaps, flat_problem, gaspari_cohn
from peer import dapper_python, run_dapper

from letkf_core import GaspariCohn, analyse, inflate


@pytest.mark.skipif(dapper_python() is None, reason="needs `make setup-dapper`")
def test_matches_dapper():
    ensemble, predicted, observations, _ = problem = flat_problem(members=12, count=40)
    taper = gaspari_cohn(np.hypot(*flat_gaps(problem)), 4).reshape(-1, 40)
    # DAPPER's own inflation acts on the posterior, so it gets an inflated prior instead.
    theirs = run_dapper(
        "analysis",
        ensemble=inflate(ensemble, 1.1).reshape(12, -1),
        predicted=inflate(predicted, 1.1),
        value=observations.value,
        error_std=observations.error_std,
        taper=taper.clip(0),
        rounds=1,
    )
    ours = analyse(*problem, localization=GaspariCohn(4), inflation=1.1).ensemble
    assert_close(ours.reshape(12, -1), theirs["ensemble"])
