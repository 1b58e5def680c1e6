"""Starting the server."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple


class Server(NamedTuple):
    """It serves until this process ends, or closes the `process`'s input."""

    process: subprocess.Popen[bytes]
    python: list[str]  # The command that takes the place of `python`.


def start_server(variables: dict[str, str]) -> Server | None:
    """`variables` are those that jobs add to the environment. None if there can be no server."""
    if sys.platform != "linux":  # Other systems' libraries do not survive a fork.
        return None
    folder = tempfile.mkdtemp(prefix="letkf-")  # Only this user can enter it.
    address = os.path.join(folder, "jobs")
    try:
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(address)
            listener.listen(socket.SOMAXCONN)  # Jobs queue here while the server imports.
            process = subprocess.Popen(
                [sys.executable, "-m", f"{__package__}.server", str(listener.fileno())],
                env=os.environ | variables,
                pass_fds=[listener.fileno()],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,  # If it fails, each job meets the cause by itself.
            )
    except OSError:  # The path may be too long for a socket.
        shutil.rmtree(folder)
        return None
    client = Path(__file__).with_name("client.py")
    return Server(process, [sys.executable, "-I", "-S", str(client), address])
