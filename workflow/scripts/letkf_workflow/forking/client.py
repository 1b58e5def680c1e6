"""Stands in for `python`: `client.py ADDRESS -m MODULE ...` has the server run the module."""

import json
import os
import signal
import socket
import sys


def main(address: str, *arguments: str) -> None:
    request = {"arguments": arguments, "folder": os.getcwd(), "environment": dict(os.environ)}
    try:
        connection = socket.socket(socket.AF_UNIX)
        replies = connection.makefile()
        connection.connect(address)
        socket.send_fds(connection, [b"."], [0, 1, 2])
        connection.sendall(json.dumps(request).encode() + b"\n")
        accepted = replies.readline()
    except OSError:
        accepted = ""
    if not accepted:
        os.execv(sys.executable, [sys.executable, *arguments])
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # The job writes its own traceback.
    if not (reply := replies.readline()):
        sys.exit("Error: the process that watched this job has been killed")
    if (status := int(reply)) < 0:
        print(f"Error: the job was ended by a signal: {signal.strsignal(-status)}", file=sys.stderr)
    sys.exit(128 - status if status < 0 else status)


if __name__ == "__main__":
    main(*sys.argv[1:])
