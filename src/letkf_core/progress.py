"""Long steps tell whoever listens how far they are."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("listener", default=None)


def advance(step: str, done: int, total: int) -> None:
    if (listen := listener.get()) is not None:
        listen(step, done, total)
