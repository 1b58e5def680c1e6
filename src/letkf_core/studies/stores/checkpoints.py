"""Checkpoints, so that a killed job resumes and ends with the same bits."""

import hashlib
import os
import pickle
import time
from pathlib import Path
from typing import Any

from letkf_core.progress import log

_DIGEST_BYTES = 32
COMPUTING_PER_SAVING = 10  # However slow the disk, saving takes only a small share of the time.


class Checkpoint:
    """One file, valid only for the `identity` (settings, code and inputs) that wrote it."""

    def __init__(self, path: Path, identity: str, interval: float) -> None:
        self._path, self._identity, self._interval = path, identity.encode(), interval
        self._partial = path.with_name(path.name + ".partial")
        self._next = time.monotonic() + interval

    def load(self) -> Any:
        """What was saved, or None."""
        try:
            content = self._path.read_bytes()
        except FileNotFoundError:
            return None
        digest, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        if digest != self._digest(payload):
            log.warning("ignoring %s: it is damaged, or from other settings or code", self._path)
            return None
        log.info("resuming from %s", self._path)
        return pickle.loads(payload)

    def save_if_due(self, content: Any) -> None:
        started = time.monotonic()
        if started < self._next:
            return
        payload = pickle.dumps(content, pickle.HIGHEST_PROTOCOL)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._partial.open("wb") as file:
                file.write(self._digest(payload))
                file.write(payload)
                file.flush()
                os.fsync(file.fileno())
            os.replace(self._partial, self._path)
        except OSError as error:  # The run is worth more than its checkpoint.
            log.warning("could not write %s, so the last one stays: %s", self._path, error)
        finished = time.monotonic()
        self._next = finished + max(self._interval, COMPUTING_PER_SAVING * (finished - started))

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)
        self._partial.unlink(missing_ok=True)

    def _digest(self, payload: bytes) -> bytes:
        digest = hashlib.sha256(self._identity)
        digest.update(payload)
        return digest.digest()
