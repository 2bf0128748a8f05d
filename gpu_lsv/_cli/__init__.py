"""The ``gpu-lsv`` command. Nothing heavy is imported until the arguments have been read."""

import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from .._errors import BackendError, ChainWarning, ConvergenceError, InputError
from .parser import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0 on success, 1 if a check or a computation failed, 2 on bad input and 130 on Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    from .output import note

    try:
        with warnings.catch_warnings(action="always", category=ChainWarning):
            warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
            status = importlib.import_module(f"{__name__}.{arguments.module}").run(arguments)
        sys.stdout.flush()
    except (InputError, BackendError, ConvergenceError) as error:
        note(f"error: {error}")
        return 1 if isinstance(error, ConvergenceError) else 2
    except KeyboardInterrupt:
        has_checkpoint = getattr(arguments, "checkpoint", None)
        note("interrupted. The same command resumes the run." if has_checkpoint else "interrupted.")
        return 130
    except BrokenPipeError:  # The reader, such as head, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (MemoryError, OSError) as error:
        note(" ".join(["error:", str(error) or "out of memory.", *getattr(error, "__notes__", [])]))
        return 1
    return int(status)
