"""Long steps tell whoever listens how far they are."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta

Listener = Callable[[str, int, int], None]

SECONDS_BETWEEN_LINES = 10.0

log = logging.getLogger("letkf_core")
listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def advance(step: str, done: int, total: int) -> None:
    if (listen := listener.get()) is not None:
        listen(step, done, total)


@contextmanager
def listening(listen: Listener) -> Iterator[None]:
    token = listener.set(listen)
    try:
        yield
    finally:
        listener.reset(token)


class Lines:
    """A listener for logs: a line when a step begins, then one now and then with the time left."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._began: dict[str, tuple[float, int]] = {}
        self._written = 0.0

    def __call__(self, step: str, done: int, total: int) -> None:
        now = time.monotonic()
        if step not in self._began or done < self._began[step][1]:
            self._began[step], self._written = (now, done), now
            self._write(step)
        elif now - self._written >= SECONDS_BETWEEN_LINES and done > self._began[step][1]:
            (since, first), self._written = self._began[step], now
            left = timedelta(seconds=round((now - since) / (done - first) * (total - done)))
            self._write(f"{step}: {done} of {total}, about {left} left")
