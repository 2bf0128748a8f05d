"""What a user can say about a file that cannot be told from it."""

from dataclasses import dataclass
from typing import Any

from .._errors import InputError, whole_number

_KINDS = ("matrix", "edges", "two-mode", "trajectory", "rates")
COLUMN_ROLES = ("source", "target", "weight", "state", "time", "id")


@dataclass(frozen=True, kw_only=True)
class Options:
    """See `read_chain`."""

    kind: str | None = None
    variable: str | None = None
    sheet: str | None = None
    undirected: bool = False
    transpose: bool = False
    lag: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    fill_blanks: bool = False
    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | None = None
    state: str | int | None = None
    time: str | int | None = None
    id: str | int | None = None
    missing: Any = None
    absorbing: bool = False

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
        if self.lag is not None and self.kind == "rates":
            raise InputError("Rates count every jump, so they have no lag. Leave out --lag.")
        if self.state is not None and (self.source is not None or self.target is not None):
            raise InputError(
                "--state is for a trajectory, and --source and --target are for edges. Give one or the other."
            )

    @property
    def columns(self) -> dict[str, str | int]:
        """The roles that were given a column."""
        given = {role: getattr(self, role) for role in COLUMN_ROLES if getattr(self, role) is not None}
        return {
            role: column
            for role, column in given.items()
            if role not in ("weight", "id", "time") or str(column).lower() != "none"
        }

    @property
    def is_unweighted(self) -> bool:
        return self.weight is not None and "weight" not in self.columns

    @property
    def has_no_id(self) -> bool:
        return self.id is not None and "id" not in self.columns

    @property
    def has_no_time(self) -> bool:
        return self.time is not None and "time" not in self.columns

    @property
    def leaves_kind_open(self) -> bool:
        return self.implied_kind is None and not self.columns

    @property
    def has_bare_lag(self) -> bool:
        """Whether nothing but a lag says that the file holds runs."""
        return self.lag is not None and self.kind is None and not self.columns and not self.undirected

    @property
    def implied_kind(self) -> str | None:
        """Rates may be laid out in any way, so they imply nothing."""
        if self.kind not in (None, "rates"):
            return self.kind
        if self.undirected or self.source is not None or self.target is not None:
            return "edges"
        return "trajectory" if self.lag or self.state is not None else None
