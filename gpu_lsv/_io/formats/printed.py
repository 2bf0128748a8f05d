"""Text that a program printed, brought back to plain rows. Lines keep their numbers where they can."""

import ast
import functools
import re
from dataclasses import replace

from ..._errors import InputError
from ..options import Options
from .text import last_lines

_BRACKETED = re.compile(rb"\s*(\w+\s*=\s*)?((np\.)?(array|matrix|tensor)\()?\[[^\[\]\n]{0,1000000}(\[|[,;\s])")
_R_LABEL = re.compile(rb"\[,?(\d+),?\]")
_ARROW_EDGE = re.compile(r"\s*[^>→]+?\s*(->|→)\s*[^>→\s]+([\s,;:]+\S+)?\s*")
_ATTRIBUTES = re.compile(rb"[ \t,;]\{([^\n]*)\}[ \t]*$", re.MULTILINE)
_SAMPLE_LINES = 40


def without_fence(text: bytes) -> bytes:
    """As round code that was copied from a Markdown page."""
    return re.sub(rb"(?m)^```\w*[ \t]*$", b"", text) if b"```" in text[:1000] else text


def rewritten(text: bytes, options: Options) -> tuple[bytes, Options]:
    """The plain text, and the options with whatever its form has settled."""
    start = text[:1000].lstrip()
    sample = [line for line in last_lines(text, _SAMPLE_LINES) if line.strip() and not line.startswith(("#", "%"))]
    if konect := re.match(rb"% *(sym|asym|bip)\b", start):
        return text, _as_konect(konect[1], sample, options)
    if start.startswith(b"[,1]") or (b"\n[1,]" in start.replace(b" ", b"")):
        return _R_LABEL.sub(rb"\1", text), options
    if start.startswith(b"[1] "):  # R prints a vector in lines, each behind its place.
        return b" ".join(re.sub(rb"(?m)^ *\[\d+\]|^Levels:.*", b"", text).split()), options
    if _BRACKETED.match(start) and re.search(rb"\](, *dtype=\S+)?\)?;?\s*$", text[-100:]):
        return _without_brackets(text), options
    if sample and all(line.rstrip().endswith("}") and "{" in line for line in sample):
        return _ATTRIBUTES.sub(functools.partial(_weight_of, options), text), replace(
            options, kind=options.kind or "edges", weight=None
        )
    if (
        sample
        and all(len(line) < 1000 and _ARROW_EDGE.fullmatch(line) for line in sample)
        and options.implied_kind != "trajectory"
    ):
        return _without_arrows(text, sample), replace(options, kind=options.kind or "edges")
    if 2 * sum(bool(re.search(" (->|>|→) ", line)) for line in sample) > len(sample):
        return re.sub(" (->|>|→) ".encode(), b">", text), options
    return text, options


def _as_konect(form: bytes, sample: list[str], options: Options) -> Options:
    """Its columns are the source, the target, the weight and a time."""
    has_weights = bool(sample) and len(sample[-1].split()) > 2
    kind = options.kind or ("two-mode" if form == b"bip" else "edges")
    weight = options.weight or (3 if has_weights else "none")
    return replace(
        options,
        kind=kind,
        undirected=options.undirected or form == b"sym",
        header=False,
        source=1,
        target=2,
        weight=weight,
    )


def _without_brackets(text: bytes) -> bytes:
    """NumPy wraps a long row over several lines, and MATLAB parts rows by semicolons or lines."""
    if b"..." in text:
        raise InputError("It is a printed array with parts left out (...). Save it with numpy.savetxt or numpy.save.")
    rows = re.findall(rb"\[([^\[\]]*)\]", text)
    if len(rows) == 1 and b";" in rows[0]:
        rows = rows[0].split(b";")
    lines = (re.sub(rb"np\.\w+\(([^()]*)\)", rb"\1", row).replace(b"'", b'"') for row in rows)
    return b"\n".join(b" ".join(re.findall(rb'"[^"]*"|[^\s,]+', line)) for line in lines)


def _weight_of(options: Options, attributes: re.Match[bytes]) -> bytes:
    """networkx writes each edge's attributes as a Python dictionary."""
    separator, name = attributes[0][:1], options.weight or "weight"
    if options.is_unweighted or not attributes[1]:
        return separator + b"1"
    try:
        found = ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", f"{{{attributes[1][:10_000].decode()}}}"))
        return separator + str(found[name] if options.weight else found.get(name, 1)).encode()
    except (ValueError, SyntaxError, TypeError, AttributeError, KeyError, MemoryError, RecursionError) as error:
        line = attributes.string.count(b"\n", 0, attributes.start()) + 1
        raise InputError(
            f"Line {line} has no dictionary with a number as {name!r}. Correct it, or see --weight."
        ) from error


def _without_arrows(text: bytes, sample: list[str]) -> bytes:
    """The arrow becomes whatever stands before the weight, or a tab."""
    ending = re.search(r"(->|→)\s*[^\s,;:]+([,;]| ?)", sample[-1].strip())
    separator = ending[2].encode() if ending and ending[2] else b"\t"
    return re.sub(" ?(->|→) ?".encode(), separator, re.sub(rb"(?m): *([\d.eE+-]+) *$", separator + rb"\1", text))
