"""Results go to standard output or to a file, and everything else to standard error."""

import sys
from argparse import Namespace
from pathlib import Path

from .._errors import InputError
from .._io.write import check_writable, write_atomically
from .._text import printable

_ENDINGS = {".json": "json", ".csv": "csv", ".tex": "latex"}


def note(message: str) -> None:
    print(f"gpu-lsv: {printable(message)}", file=sys.stderr)


def check_paths(arguments: Namespace, *, inputs: tuple[str, ...], outputs: tuple[str, ...]) -> None:
    """Before any work: the outputs can be written, and none would replace an input or another output."""
    seen = {Path(path).resolve(): name for name in inputs if (path := getattr(arguments, name))}
    for name in outputs:
        if (path := getattr(arguments, name)) not in (None, "-"):
            check_writable(path)
            if (other := seen.setdefault(Path(path).resolve(), name)) != name:
                what = "the input file" if other == "file" else f"the file of --{other}"
                raise InputError(f"--{name} {path} would overwrite {what}. Choose another name.")


def chosen_format(arguments: Namespace) -> str:
    return arguments.format or _ENDINGS.get(Path(arguments.out or "").suffix.lower(), "table")


def emit(text: str, out: str | None) -> None:
    if out in (None, "-"):
        sys.stdout.write(text)
    else:
        write_atomically(str(out), text)
        note(f"wrote {out}")
