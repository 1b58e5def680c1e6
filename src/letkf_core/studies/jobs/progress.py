"""Progress and time left, in a job's log."""

import logging
import time
from datetime import timedelta

log = logging.getLogger("letkf_core")
SECONDS_BETWEEN_REPORTS = 10.0


class Progress:
    def __init__(self, total: int, unit: str) -> None:
        self._total, self._unit, self._done = total, unit, 0
        self._started = self._reported = time.monotonic()

    def advance(self) -> None:
        self._done += 1
        now = time.monotonic()
        if now - self._reported >= SECONDS_BETWEEN_REPORTS:
            self._reported = now
            rate = (now - self._started) / self._done
            left = timedelta(seconds=round(rate * (self._total - self._done)))
            log.info("%d of %d %s, about %s left", self._done, self._total, self._unit, left)

    def skip(self, count: int) -> None:
        """Work that turned out not to be needed."""
        self._total -= count
