"""Progress on standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from tqdm import tqdm

_QUIET_SECONDS = 5.0


def _interval() -> float:
    """A log file keeps every update, so it gets few."""
    return 0.2 if getattr(sys.stderr, "isatty", bool)() or "ipykernel" in sys.modules else 5.0


def sample_bar(total: int, done: int, *, enabled: bool, only_if_slow: bool = False) -> tqdm:
    options = {"delay": _QUIET_SECONDS if only_if_slow else 0, "mininterval": _interval(), "smoothing": 0.05}
    return tqdm(total=total, initial=done, unit=" samples", disable=not enabled, **options)


@contextlib.contextmanager
def status_line(*, enabled: bool) -> Iterator[Callable[[str], None]]:
    """A line that says what a long run is doing. A short run never shows it."""
    options = {"bar_format": "[{elapsed}] {desc}", "delay": _QUIET_SECONDS, "mininterval": _interval()}
    with tqdm(disable=not enabled, leave=False, miniters=1, **options) as line:

        def report(message: str) -> None:
            line.set_description_str(message, refresh=False)
            line.update()

        yield report
