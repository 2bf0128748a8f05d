"""Progress on standard error."""

import contextlib
import sys
from collections.abc import Iterator
from contextvars import ContextVar

from tqdm import tqdm

_QUIET_SECONDS = 5.0
_line: ContextVar[tqdm | None] = ContextVar("line", default=None)


def _interval() -> float:
    """A log file keeps every update, so it gets few."""
    return 0.2 if getattr(sys.stderr, "isatty", bool)() or "ipykernel" in sys.modules else 5.0


def sample_bar(total: int, done: int, *, enabled: bool, only_if_slow: bool = False) -> tqdm:
    options = {"delay": _QUIET_SECONDS if only_if_slow else 0, "mininterval": _interval(), "smoothing": 0.05}
    return tqdm(total=total, initial=done, unit=" samples", disable=not enabled, **options)


@contextlib.contextmanager
def status_line(*, enabled: bool) -> Iterator[None]:
    """A line that shows what the work within it reports. A short run never shows it."""
    if not enabled or _line.get() is not None:
        yield
        return
    options = {"bar_format": "[{elapsed}] {desc}", "delay": _QUIET_SECONDS, "mininterval": _interval()}
    with tqdm(leave=False, miniters=1, **options) as line:
        token = _line.set(line)
        try:
            yield
        finally:
            _line.reset(token)


def report(message: str) -> None:
    """Say what a long loop is doing, if this thread has a status line."""
    if (line := _line.get()) is not None:
        line.set_description_str(message, refresh=False)
        line.update()
