"""A forked job behaves as one with a Python of its own."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
from letkf_workflow.forking.start import start_server
from letkf_workflow.job_shell import job_variables

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked on Linux only")

JOB = """
import atexit, json, os, sys, time
forked = "xarray" in sys.modules
import numpy as np
atexit.register(print, "bye", file=sys.stderr)
seen = dict(forked=forked, name=__name__, arguments=sys.argv[1:], folder=os.getcwd())
seen |= dict(own=os.environ.get("OWN"), pid=os.getpid(), random=np.random.rand())
print(json.dumps(seen), flush=True)
exec(sys.argv[1])
"""


@pytest.fixture(scope="module")
def server():
    server = start_server(job_variables())
    yield server
    server.process.communicate()


@pytest.fixture
def begin(tmp_path):
    (tmp_path / "job.py").write_text(JOB)

    def begin(server, *arguments, **variables):
        return subprocess.Popen(
            [*server.python, "-m", "job", *arguments],
            cwd=tmp_path,
            env=os.environ | job_variables() | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    return begin


def finish(client):
    output, errors = client.communicate(timeout=60)
    return client.returncode, json.loads(output), errors


def test_a_job_has_its_own_arguments_folder_variables_and_streams(server, begin, tmp_path):
    clients = begin(server, "pass", "a b\n$(c) é", OWN="mine"), begin(server, "pass")
    (status, first, errors), (_, second, _) = map(finish, clients)
    assert (status, errors) == (0, "bye\n")
    assert first["forked"]
    assert (first["name"], first["folder"]) == ("__main__", str(tmp_path))
    assert first["arguments"] == ["pass", "a b\n$(c) é"]
    assert (first["own"], second["own"]) == ("mine", None)
    assert first["random"] != second["random"]


@pytest.mark.parametrize(
    ("code", "status", "message"),
    [
        ("sys.exit(3)", 3, "bye"),
        ("sys.exit('Error: no')", 1, "Error: no"),
        ("1 / 0", 1, "ZeroDivisionError"),
        ("os.kill(os.getpid(), 9)", 137, "Killed"),
        ("os.kill(os.getpid(), 2); time.sleep(60)", 130, "KeyboardInterrupt"),
        ("os.kill(os.getppid(), 9)", 1, "has been killed"),
    ],
)
def test_a_job_that_fails_says_so(server, begin, code, status, message):
    found, seen, errors = finish(begin(server, code))
    assert seen["forked"]
    assert found == status
    assert message in errors


def test_a_job_ends_with_its_client(server, begin):
    client = begin(server, "time.sleep(100)")
    assert json.loads(client.stdout.readline())["forked"]
    client.send_signal(signal.SIGKILL)
    assert client.communicate(timeout=60) == ("", "")  # The job holds the pipes while it lives.


def test_a_job_with_more_threads_starts_its_own_python(server, begin):
    status, seen, _ = finish(begin(server, "pass", NUMBA_NUM_THREADS="2"))
    assert (status, seen["forked"]) == (0, False)


def test_jobs_run_though_the_server_dies_while_they_queue(begin, tmp_path_factory, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("s")))
    if (server := start_server(job_variables())) is None:
        pytest.skip("the temporary folder's path is too long for a socket")
    server.process.send_signal(signal.SIGSTOP)
    queued = begin(server, "pass")
    time.sleep(0.3)
    server.process.kill()
    server.process.communicate()
    for client in queued, begin(server, "pass"):
        status, seen, _ = finish(client)
        assert (status, seen["forked"]) == (0, False)


def test_the_folder_is_private_and_goes_with_the_server():
    server = start_server(job_variables())
    folder = Path(server.python[-1]).parent
    assert folder.stat().st_mode & 0o077 == 0
    server.process.communicate(timeout=60)
    assert not folder.exists()


def test_there_is_no_server_where_a_socket_cannot_be_made(tmp_path, monkeypatch):
    (deep := tmp_path / ("long" * 30)).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(deep))
    assert start_server(job_variables()) is None
    assert not any(deep.iterdir())
