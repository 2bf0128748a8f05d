"""What a user can say about a file that cannot be told from it."""

from dataclasses import dataclass

from .._errors import InputError, whole_number

_KINDS = ("matrix", "edges", "two-mode", "trajectory")


@dataclass(frozen=True)
class Options:
    """See `read_chain`."""

    kind: str | None
    variable: str | None
    sheet: str | None
    undirected: bool
    transpose: bool
    lag: int | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    header: bool | None
    fill_blanks: bool

    def __post_init__(self) -> None:
        if self.kind not in (None, *_KINDS):
            raise InputError(f"kind must be one of {', '.join(_KINDS)}, not {self.kind!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(
                f"delimiter must be one character, or a space for any white space, not {self.delimiter!r}."
            )
        if self.lag is not None:
            whole_number("lag", self.lag, 1)

    @property
    def implied_kind(self) -> str | None:
        return self.kind or ("edges" if self.undirected else "trajectory" if self.lag else None)
