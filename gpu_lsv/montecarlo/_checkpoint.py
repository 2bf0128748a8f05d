"""A file of finished chunks, from which an interrupted run resumes.

The first line names the run and is written atomically. Every further line is one chunk behind its
own checksum, so a line that was cut short is seen, and its chunk is simply computed again.
"""

import json
import os
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Host
from .._errors import InputError
from .._io.write import write_atomically
from ._work import Chunk, Plan

_FORMAT = "gpu_lsv checkpoint"
_VERSION = 1


class Checkpoint:
    def __init__(self, path: str | os.PathLike[str], plan: Plan) -> None:
        self._path = Path(path)
        self._header = json.loads(json.dumps({"format": _FORMAT, "format_version": _VERSION, **asdict(plan)}))

    def load(self) -> list[tuple[Chunk, Host]]:
        """The chunks finished so far. A new or empty file is begun; any other run's is refused, untouched."""
        try:
            if not self._path.exists() or self._path.stat().st_size == 0:
                write_atomically(self._path, json.dumps(self._header) + "\n")
            with self._path.open("r+b") as file:
                self._check(file.readline(2**24))
                lines = [line.strip().partition(b" ") for line in file]
        except OSError as error:
            raise InputError(f"The checkpoint {self._path} cannot be opened: {error.strerror}.") from error
        records = [json.loads(body) for checksum, _, body in lines if body and checksum == _checksum(body)]
        return [
            (Chunk(each["setting"], range(each["start"], each["stop"])), np.array(each["scores"])) for each in records
        ]

    def save(self, chunk: Chunk, scores: Host) -> None:
        record = {"setting": chunk.setting, "start": chunk.samples.start, "stop": chunk.samples.stop}
        body = json.dumps({**record, "scores": scores.tolist()}, separators=(",", ":")).encode()
        with self._path.open("ab") as file:
            # The line break in front ends whatever an interrupted write left.
            file.write(b"\n" + _checksum(body) + b" " + body)
            file.flush()
            os.fsync(file.fileno())

    def _check(self, line: bytes) -> None:
        try:
            found = json.loads(line)
        except ValueError:
            found = None
        if not isinstance(found, dict) or found.get("format") != _FORMAT:
            problem = "is not a gpu_lsv checkpoint"
        elif found.get("format_version") != _VERSION:
            problem = f"has format version {found.get('format_version')}, from a newer gpu_lsv"
        elif found != self._header:
            problem = f"belongs to another run: {_difference(found, self._header)}"
        else:
            return
        raise InputError(
            f"{self._path} {problem}. It was left untouched. Name another checkpoint file, or repeat that run."
        )


def _checksum(body: bytes) -> bytes:
    return b"%08x" % zlib.crc32(body)


def _difference(theirs: Any, ours: Any, name: str = "settings") -> str:
    """The first thing in which two headers differ."""
    if isinstance(theirs, dict) and isinstance(ours, dict):
        key = next(key for key in (*ours, *theirs) if theirs.get(key) != ours.get(key))
        return _difference(theirs.get(key), ours.get(key), {"taus": "tau", "kind": "ensemble"}.get(key, key))
    if name == "settings" and isinstance(theirs, list):
        if len(theirs) != len(ours):
            return f"it has {len(theirs)} settings, not {len(ours)}"
        return _difference(*next(pair for pair in zip(theirs, ours, strict=True) if pair[0] != pair[1]))
    return f"it has {name} = {theirs}, not {ours}"
