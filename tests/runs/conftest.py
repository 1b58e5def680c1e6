import pytest

from letkf_core.health import Health
from letkf_core.plugins import load
from letkf_core.runs.members import job, serve


@pytest.fixture(autouse=True)
def no_page(monkeypatch, request):
    """Drawing the report takes longer than these runs."""
    if "report" not in request.node.name:
        monkeypatch.setattr(Health, "write", lambda *_: None)


@pytest.fixture
def in_this_process(monkeypatch):
    """A Python model without the second or so that its own process takes to start."""

    def call(self, folder, values, log):
        serve.forecast(load(self.program.python, {}), dict(values))
        return ""

    monkeypatch.setattr(job.Job, "_call", call)
