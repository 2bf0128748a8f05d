"""Known runs, written as a table in a random layout. A seed gives the same layout at every size."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

import gpu_lsv

NAMES = (np.array(["rest", "groom", "sniff", "walk", "run", "rear"]), np.arange(6), np.array([3, 10, 11, 25, 40, 41]))
HEADINGS = {
    "known": {
        "id": ["id", "subject", "user_id", "session"],
        "time": ["time", "date", "frame"],
        "state": ["state", "cluster"],
        "ends": [("source", "target"), ("from", "to"), ("from_zone", "to_zone"), ("prev", "curr"), ("state", "next")],
        "weight": ["weight", "n"],
        "frames": ["month{}", "t{}", "20{:02}"],
        "runs": ["run{}"],
    },
    "unknown": {
        "id": ["klant", "mouse"],
        "time": ["tick", "wanneer"],
        "state": ["place", "grade"],
        "ends": [("van", "naar"), ("u", "v")],
        "weight": ["aantal", "trips"],
        "frames": ["V{}"],
        "runs": ["V{}"],
    },
}
CLOCKS = (
    lambda frames: frames,
    lambda frames: 1 + frames,
    lambda frames: 0.25 * frames,
    lambda frames: 1_700_000_000 + 60 * frames,
    lambda frames: (np.datetime64("2001-01-01") + frames).astype(str),
)
SHAPES = {
    "one run": ["state"],
    "timed runs": ["time", "state"],
    "named runs": ["id", "state"],
    "panel": ["id", "time", "state"],
    "large panel": ["id", "time", "state"],
    "panel with a covariate": ["id", "time", "state", "site"],
    "steps": ["source", "target"],
    "weighted edges": ["source", "target", "weight"],
    "a run in each row": [],
    "a run in each column": [],
}


class Layout(NamedTuple):
    shape: str
    headings: str  # "known", "unknown" or "none"
    has_index: bool
    is_interleaved: bool
    is_joined: bool
    separator: str


class Written(NamedTuple):
    layout: Layout
    text: str
    counts: pd.DataFrame  # by the names of the states
    flags: dict  # that say all there is to say


def random_runs(rng, count, length):
    """(count, length) from a chain with the wells {0, 1, 2} and {3, 4, 5}, which turns one way within each."""
    well = (np.arange(count)[:, None] + np.cumsum(rng.random((count, length)) < 0.05, axis=1)) % 2
    turns = rng.choice(3, (count, length), p=[0.6, 0.3, 0.1])
    return 3 * well + (rng.integers(3, size=(count, 1)) + np.cumsum(turns, axis=1)) % 3


def written(seed, rows):
    choices, rng = np.random.default_rng(seed), np.random.default_rng([seed, rows])

    def pick(options):
        return options[choices.integers(len(options))]

    shape, headings = list(SHAPES)[seed % len(SHAPES)], pick(["known", "unknown", "none"])
    # Without headings, nothing shows a join.
    is_joined = pick([False, False, True]) and headings != "none"
    layout = Layout(shape, headings, pick([False, True]), pick([False, True]), is_joined, pick(",,\t; "))
    words = {role: pick(options) for role, options in HEADINGS[headings.replace("none", "known")].items()}
    words["source"], words["target"], words["site"] = *words["ends"], "site"
    names, clock, prefix = pick(NAMES), pick(CLOCKS), pick(["", "p"])
    roles = _in_any_order(choices, SHAPES[shape], keeps_ends=headings != "known")

    text, counts, files = "", np.zeros((6, 6)), 2 if is_joined else 1
    for _ in range(files):
        runs = random_runs(rng, *_run_shape(shape, rows // files))
        weights = rng.integers(1, 50, runs[:, 1:].shape) if "weight" in roles else 1
        np.add.at(counts, (runs[:, :-1], runs[:, 1:]), weights)
        if roles:
            frame = _long(rng, layout, names[runs], weights, clock, prefix)[roles].rename(columns=words)
        else:
            frame = _wide(shape, names[runs], words)
        separator = layout.separator
        if layout.has_index and separator == " ":  # R and pandas put no heading over the index there.
            text += frame.to_csv(sep=" ", header=headings != "none", index_label=False)
        else:
            text += frame.to_csv(sep=separator, header=headings != "none", index=layout.has_index)
    flags = {role: place + 1 + layout.has_index for place, role in enumerate(roles) if role != "site"}
    flags |= {"weight": "none"} if shape == "steps" else {} if roles else {"kind": "trajectory"}
    seen = np.flatnonzero(counts.sum(axis=0) + counts.sum(axis=1))
    labels = names[seen].astype(str)
    return Written(
        layout, text, pd.DataFrame(counts[np.ix_(seen, seen)], labels, labels), flags | {"header": headings != "none"}
    )


def _in_any_order(rng, roles, keeps_ends):
    """Only a heading can say that the target comes first."""
    order = rng.permutation(roles).tolist()
    ends = iter(["source", "target"])
    return [next(ends) if keeps_ends and role in ("source", "target") else role for role in order]


def _run_shape(shape, rows):
    count = {"one run": 1, "large panel": rows // 10, "a run in each row": rows // 10}.get(shape, 4)
    return count, rows // count


def _long(rng, layout, runs, weights, clock, prefix):
    run, frame = np.indices(runs.shape)
    if layout.shape in ("steps", "weighted edges"):
        table = pd.DataFrame({"source": runs[:, :-1].ravel(), "target": runs[:, 1:].ravel()})
        table["weight"] = np.ravel(weights) if layout.shape == "weighted edges" else 1
        return table.sample(frac=1, random_state=rng, ignore_index=True) if layout.is_interleaved else table
    ids = np.char.add(prefix, (run + 1).astype(str))
    columns = {"id": ids, "time": clock(frame), "state": runs, "site": np.where(run % 2, "north", "south")}
    order = "F" if layout.is_interleaved and "id" in SHAPES[layout.shape] else "C"
    return pd.DataFrame({role: np.ravel(cells, order) for role, cells in columns.items()})


def _wide(shape, runs, words):
    grid, heading = (runs, words["frames"]) if shape == "a run in each row" else (runs.T, words["runs"])
    return pd.DataFrame(grid, columns=[heading.format(place + 1) for place in range(grid.shape[1])])


def outcome(case, path, read=gpu_lsv.read_chain):
    """Either "right", or "needs a flag" if the refusal names one and the flags work, or else what went wrong."""
    path.write_text(case.text)

    def attempt(**flags):
        with warnings.catch_warnings(action="ignore", category=gpu_lsv.ChainWarning):
            chain = read(path, **flags)
        states = list(map(str, chain.states or ()))
        if sorted(states) != sorted(case.counts.index):
            return f"wrong states {states[:8]}"
        found = np.asarray(chain) * chain.row_totals[:, None]
        return "right" if np.allclose(found, case.counts.loc[states, states], rtol=1e-9) else "wrong counts"

    try:
        return attempt()
    except gpu_lsv.InputError as error:
        if not any(f"--{flag}" in str(error) for flag in case.flags):
            return f"refused without its flag: {error}"
    try:
        found = attempt(**case.flags)
    except gpu_lsv.InputError as error:
        return f"refused with its flags: {error}"
    return "needs a flag" if found == "right" else f"with its flags: {found}"
