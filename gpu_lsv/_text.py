"""Names and numbers as text, for people and for other programs. A name stays text in every format."""

import csv
import html
import io
import math
import re
import unicodedata
from collections.abc import Sequence

Records = Sequence[Sequence[object]]
"""Rows of names and numbers, the headings first."""


def printable(name: object) -> str:
    """Control characters spelled out, so that a name cannot move the cursor or turn the line around."""
    text = str(name)
    if text.isprintable():
        return text
    return "".join(c.encode("unicode_escape").decode() if _is_control(c) else c for c in text)


def _is_control(character: str) -> bool:
    overrides = ("LRO", "RLO", "LRE", "RLE", "PDF", "LRI", "RLI", "FSI", "PDI")
    return (
        unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or unicodedata.bidirectional(character) in overrides
    )


def plural(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def figure(value: float) -> str:
    """With four digits, and written out unless it is very large or very small."""
    if math.isnan(value):
        return "NaN"
    return f"{value:,.0f}" if 1000 <= value < 1e7 else f"{value:.4g}"


def html_text(text: str) -> str:
    # Jupyter looks for mathematics between dollar signs, but not across tags.
    return html.escape(text).replace("$", "<span>$</span>")


def latex_text(text: str) -> str:
    words = {"\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum", "<": "textless", ">": "textgreater"}
    text = re.sub(r"[\\~^<>&%$#_{}]", lambda m: f"\\{words[m[0]]}{{}}" if m[0] in words else f"\\{m[0]}", text)
    return text.replace("τ", r"$\tau$").replace("±", r"$\pm$")


def csv_table(rows: Records, delimiter: str = ",") -> str:
    """CSV in which a spreadsheet takes no name for a formula: such a name gets a leading apostrophe."""
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator="\n").writerows(
        [_as_text(cell) for cell in row] for row in rows
    )
    return out.getvalue()


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@")) and not re.fullmatch(r"[-+]?[0-9.]+", cell)
    return f"'{printable(cell)}" if is_formula else printable(cell)
