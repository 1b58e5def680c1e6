"""Progress and time left, in a job's log."""

import logging
import time
from datetime import timedelta

log = logging.getLogger("letkf_core")


class Progress:
    def __init__(self, total: int, unit: str, done: int = 0, interval: float = 10.0) -> None:
        self._total, self._unit, self._interval = total, unit, interval
        self._done = self._first = done
        self._started = self._reported = time.monotonic()

    def advance(self, count: int = 1) -> None:
        self._done += count
        now = time.monotonic()
        if now - self._reported >= self._interval and self._done > self._first:
            self._reported = now
            rate = (now - self._started) / (self._done - self._first)
            left = timedelta(seconds=round(rate * (self._total - self._done)))
            log.info("%d of %d %s, about %s left", self._done, self._total, self._unit, left)

    def skip(self, count: int) -> None:
        """Work that turned out not to be needed."""
        self._total -= count
