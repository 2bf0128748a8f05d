"""Finds the separator of a text, and splits a line at it."""

import re
from collections import Counter

from ..numbers import is_number

COMMENT = re.compile(r"\s*(#|%|//)")
_QUOTED_OR_NOT = re.compile(r'(?:"[^"]*"|[^\s"])+')
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_DELIMITERS = "\t;,|"
_SAMPLE_LINES = 40


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        return line.split(delimiter)
    line = line if COMMENT.match(line) else line.partition(" # ")[0]
    if '"' in line and line.count('"') % 2 == 0:
        return [cell.replace('"', "") for cell in _QUOTED_OR_NOT.findall(line)]
    return line.split()


def _sample(lines: list[str]) -> list[str]:
    """Some lines of data from the end of the file, with each quoted cell reduced to one character."""
    tail = [line for line in lines if line.strip(_DELIMITERS + " ")]
    data = ([line for line in tail if not COMMENT.match(line)] or tail)[-_SAMPLE_LINES:]
    data = [re.sub(r'"([^"]*)"', lambda quoted: "0" if is_number(quoted[1]) else "q", line) for line in data]
    # Where the data ends in numbers, that tells it from titles and footnotes.
    numeric = [line for line in data if re.search(r"\d\W*$", line[-50:])]
    return numeric if len(numeric) >= max(2, len(data) / 3) else data


def _is_one_number(cell: str) -> bool:
    """Several commas must group thousands. Otherwise they part cells, as in "state 1,5,0,0"."""
    return is_number(cell) and (cell.count(",") < 2 or _THOUSANDS.fullmatch(cell) is not None)


def _shares_a_stem(sample: list[str]) -> bool:
    """Whether all the lines begin with one word and a space, as names such as "state 1" do."""
    first_words = {line.lstrip().partition(" ")[0] for line in sample}
    return len(sample) > 2 and len(first_words) == 1 and first_words.pop().isalpha()


def _names_hold_spaces(sample: list[str], delimiter: str) -> bool:
    """Whether every line has the delimiter, and the numbers between its spaces are parts of names."""
    if not all(delimiter in line for line in sample):
        return False
    rows = [line.split() for line in sample]
    has_numbers = any(all(map(_is_one_number, column)) for column in zip(*rows, strict=False))
    return _shares_a_stem(sample) or (delimiter == "\t" and not has_numbers)


def find_delimiter(lines: list[str]) -> str:
    """The separator that gives the most regular table, and then the most numbers. A space is any white space."""
    sample = _sample(lines)

    def merit(delimiter: str) -> tuple[float, float]:
        rows = [split_line(line, delimiter) for line in sample]
        cells = [cell.strip() for row in rows for cell in row[:50] if cell.strip()]
        regular = max(Counter(map(len, rows)).values(), default=0)
        return regular, sum(map(_is_one_number, cells)) / max(len(cells), 1)

    found = [each for each in _DELIMITERS if 2 * sum(each in line for line in sample) > len(sample)]
    if "," in found:
        words = [word for line in sample for word in re.split(r"[\s;|]+", line)[:50] if "," in word]
        others_split = all(len(re.split(r"[\s;|]+", line.strip())) > 1 for line in sample)
        if others_split and not _shares_a_stem(sample) and 2 * sum(map(_is_one_number, words)) > len(words):
            found.remove(",")  # They are decimal commas.
    best = max(found, key=merit, default=" ")
    # Names hold spaces more often than tabs merely line up columns, so white space must do plainly better.
    (regular, numeric), (its_regular, its_numeric) = merit(" "), merit(best)
    if regular > its_regular:
        is_better = numeric >= its_numeric and numeric > 0
    else:
        least = 0.5 if best == "," else 0.1
        is_better = regular == its_regular and (numeric == 1 > its_numeric or (its_numeric == 0 and numeric >= least))
    if best != " " and (not is_better or _names_hold_spaces(sample, best)):
        return best
    # A single column needs no separator, and some of its names may hold spaces.
    return " " if 2 * sum(len(line.split()) > 1 for line in sample) > len(sample) else "\t"
