"""Random chains, written by the real writers under their defaults and common options, and in R's layouts.

Each writer takes a path and the data, and returns the options that its reader has to be told, if any.
"""

import csv
import json
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import scipy.io
from scipy import sparse


class Case(NamedTuple):
    data: object
    weights: dict  # of each pair of names


def random_names(rng, n):
    pools = [range(n), range(1, n + 1), np.sort(rng.choice(900, n, replace=False)) + 3, [f"s{j}" for j in range(n)]]
    words = ["Zoë", "low", "mid", "high", "AAA", "closed", "open", "b", "x_1", "Ünï", "up", "down"]
    return [name if isinstance(name, str) else int(name) for name in [*pools, words[:n]][rng.integers(5)]]


def random_matrix(rng):
    n = rng.integers(4, 12)
    counts = rng.integers(1, 60, (n, n)) * (rng.random((n, n)) < 0.7) + np.eye(n, dtype=int)
    names = random_names(rng, n)
    frame = pd.DataFrame(counts / counts.sum(axis=1, keepdims=True) if rng.random() < 0.6 else counts, names, names)
    return Case(frame, {(str(a), str(b)): value for (a, b), value in frame.stack().items()})


def random_edges(rng):
    n = rng.integers(5, 12)
    names = random_names(rng, n)
    pairs = [(a, b) for a in range(n) for b in range(n) if rng.random() < 0.5 or b == (a + 1) % n]
    headings = [("source", "target", "weight"), ("u", "v", "w"), ("van", "naar", "aantal"), ("From", "To", "n")]
    weights = rng.integers(1, 40, len(pairs)) if rng.random() < 0.5 else rng.random(len(pairs)) + 0.01
    rows = [(names[a], names[b], weight) for (a, b), weight in zip(pairs, weights.tolist(), strict=True)]
    frame = pd.DataFrame(rows, columns=headings[rng.integers(4)])
    if rng.random() < 0.5:
        frame = frame.sample(frac=1, random_state=rng).reset_index(drop=True)
    if rng.random() < 0.3:
        return Case(frame.iloc[:, :2], {(str(a), str(b)): 1 for a, b, _ in rows})
    return Case(frame, {(str(a), str(b)): weight for a, b, weight in rows})


def steps_in(runs):
    return Counter((str(a), str(b)) for run in runs for a, b in pairwise(run) if None not in (a, b))


def random_run(rng, names, length):
    return [names[j] for j in np.cumsum(rng.choice([0, 0, 1, -1, 2], length)) % len(names)]


def random_trajectory(rng):
    run = random_run(rng, random_names(rng, rng.integers(3, 8)), rng.integers(80, 200))
    if rng.random() < 0.25:
        run[17:20], run[50] = [None] * 3, None
    # pandas heads an unnamed series with 0. Nobody could tell that from a first frame in the state 0.
    name = ["state", "regime", "Zustand", "x", "y" if 0 in run else None][rng.integers(5)]
    return Case(pd.Series(run, name=name), steps_in([run]))


def random_runs(rng):
    names, is_ragged = random_names(rng, rng.integers(3, 8)), rng.random() < 0.5
    runs = [random_run(rng, names, rng.integers(20, 40) if is_ragged else 25) for _ in range(rng.integers(5, 12))]
    headings = [("id", "time", "state"), ("klant", "jaar", "status"), ("subject", "week", "grade")][rng.integers(3)]
    first, prefix = rng.choice([0, 1, 2001]), rng.choice(["", "p"])
    rows = [(f"p{j}" if prefix else j, first + t, state) for j, run in enumerate(runs) for t, state in enumerate(run)]
    return Case((runs, pd.DataFrame(rows, columns=headings)), steps_in(runs))


def as_r_does(path, frame, separator, corner):
    """write.csv has an empty heading over the row names, and write.table has none."""
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = [[str(name), *("NA" if pd.isna(cell) else cell for cell in row)] for name, *row in frame.itertuples()]
        out = csv.writer(file, delimiter=separator, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        out.writerows([[*corner, *map(str, frame.columns)], *rows])


def from_one(frame):
    return frame.set_axis(range(1, len(frame) + 1))


def text(make):
    return lambda path, data: path.write_text(make(data), encoding="utf-8") and None


def opened(save):
    def write(path, data):
        with path.open("wb") as file:
            save(file, data)

    return write


def told(write, **options):
    return lambda path, data: write(path, data) or options


FRAMES = {
    "csv": lambda path, frame: frame.to_csv(path),
    "csv, no index": lambda path, frame: frame.to_csv(path, index=False),
    "csv, bare": lambda path, frame: frame.to_csv(path, index=False, header=False),
    "csv, no header": lambda path, frame: frame.to_csv(path, header=False),
    "tsv": lambda path, frame: frame.to_csv(path, sep="\t"),
    "german": lambda path, frame: frame.to_csv(path, sep=";", decimal=",", index=False),
    "quoted": lambda path, frame: frame.to_csv(path, quoting=csv.QUOTE_ALL, encoding="utf-8-sig"),
    "xz": lambda path, frame: frame.to_csv(path, compression="xz"),
    "bz2": lambda path, frame: frame.to_csv(path, compression="bz2", index=False),
    "zip": lambda path, frame: frame.to_csv(path, compression="zip"),
    "excel": opened(lambda file, frame: frame.to_excel(file)),
    "printed": text(lambda frame: frame.to_string(float_format="%.12g")),
    "parquet": lambda path, frame: pd.DataFrame(frame).rename(columns=str).to_parquet(path),
    **{
        f"json {orient}": lambda path, frame, orient=orient: frame.to_json(path, orient=orient, double_precision=15)
        for orient in (None, "index", "split", "records", "table")
    },
}
LISTS = FRAMES | {
    "R csv": lambda path, frame: as_r_does(path, from_one(pd.DataFrame(frame)), ",", [""]),
    "R table": lambda path, frame: as_r_does(path, from_one(pd.DataFrame(frame)), " ", []),
}

MATRICES = FRAMES | {
    "R csv": lambda path, frame: as_r_does(path, frame, ",", [""]),
    "R table": lambda path, frame: as_r_does(path, frame, " ", []),
    "R unnamed": lambda path, frame: as_r_does(path, from_one(from_one(frame.T).add_prefix("V", axis=0).T), ",", [""]),
    "corner": lambda path, frame: frame.rename_axis("from").to_csv(path),
    "margins": lambda path, frame: (
        frame.assign(Totaal=frame.sum(axis=1)).T.assign(Totaal=lambda f: f.sum(axis=1)).T.to_csv(path)
    ),
    "savetxt": lambda path, frame: np.savetxt(path, frame),
    "savetxt header": lambda path, frame: np.savetxt(
        path, frame, delimiter=",", header=",".join(map(str, frame)), encoding="utf-8"
    ),
    "str": text(lambda frame: np.array2string(frame.to_numpy(), precision=12)),
    "repr": text(lambda frame: np.array_repr(frame.to_numpy(), precision=12)),
    "lists": text(lambda frame: json.dumps(frame.to_numpy().tolist(), indent=1)),
    "npy": opened(lambda file, frame: np.save(file, frame)),
    "mtx": opened(lambda file, frame: scipy.io.mmwrite(file, sparse.coo_array(frame))),
    "struct": opened(
        lambda file, frame: scipy.io.savemat(file, {"model": {"lag": 3, "name": "x", "T": frame.to_numpy()}})
    ),
    "stacked": lambda path, frame: frame.stack().to_csv(path),
}


def graph_of(frame):
    frame = frame.set_axis(["source", "target", "weight"][: frame.shape[1]], axis=1)
    return nx.from_pandas_edgelist(frame, edge_attr=list(frame.columns[2:]) or None, create_using=nx.DiGraph)


def node_link(graph):
    return {
        "directed": True,
        "nodes": [{"id": node} for node in graph],
        "links": [{"source": a, "target": b, **data} for a, b, data in graph.edges(data=True)],
    }


EDGES = LISTS | {
    "savetxt": lambda path, frame: np.savetxt(path, frame, fmt="%s", encoding="utf-8"),
    "edgelist": lambda path, frame: nx.write_edgelist(graph_of(frame), path),
    "weighted edgelist": lambda path, frame: nx.write_weighted_edgelist(graph_of(frame), path),
    "gml": lambda path, frame: nx.write_gml(graph_of(frame), path),
    "graphml": lambda path, frame: nx.write_graphml(graph_of(frame), path),
    "gexf": lambda path, frame: nx.write_gexf(graph_of(frame), path),
    "pajek": lambda path, frame: nx.write_pajek(graph_of(frame), path),
    "node-link": text(lambda frame: json.dumps(node_link(graph_of(frame)))),
}


def listed(series):
    return series.convert_dtypes().astype(object).where(series.notna(), None).tolist()


TRAJECTORIES = LISTS | {
    "times": lambda path, run: run.set_axis(0.5 * np.arange(len(run))).to_csv(path, sep="\t", header=False),
    "dates": lambda path, run: run.set_axis(pd.date_range("2024-01-30", periods=len(run), name="dag")).to_csv(path),
    "savetxt": lambda path, run: np.savetxt(
        path, run, fmt="%s" if isinstance(run[0], str) else "%.18e", encoding="utf-8"
    ),
    "list": text(lambda run: str(listed(run))),
    "json list": text(lambda run: json.dumps(listed(run))),
}


def long_table(write, order):
    return lambda path, data: write(path, order(data[1]).reset_index(drop=True))


ORDERS = {
    "by id": lambda frame: frame,
    "by time": lambda frame: frame.sort_values(frame.columns[1], kind="stable"),
    "shuffled": lambda frame: frame.sample(frac=1, random_state=0),
}
RUNS = {
    f"{name}, {how}": long_table(LISTS[name], order)
    for name in ("csv", "csv, no index", "german", "parquet", "json records", "R table")
    for how, order in ORDERS.items()
} | {
    "blank lines": text(lambda data: "\n\n".join("\n".join(map(str, run)) for run in data[0])),
    "rows": told(text(lambda data: "\n".join(" ".join(map(str, run)) for run in data[0])), kind="trajectory"),
    "wide": told(
        lambda path, data: pd.DataFrame(data[0]).rename_axis("who").add_prefix("t").to_csv(path),
        kind="trajectory",
        id="who",
    ),
    "columns": told(lambda path, data: pd.DataFrame(data[0]).T.add_prefix("run").to_csv(path), kind="trajectory"),
    "paths": text(lambda data: "\n".join(" > ".join(map(str, run)) for run in data[0])),
    "npz": opened(lambda file, data: np.savez(file, *data[0])),
    "json lists": text(lambda data: json.dumps(data[0])),
}

FAMILIES = {
    "matrix": (random_matrix, MATRICES),
    "edges": (random_edges, EDGES),
    "trajectory": (random_trajectory, TRAJECTORIES),
    "runs": (random_runs, RUNS),
}
