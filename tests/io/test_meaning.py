"""Layouts that must be read as they were meant, and doubts that must be voiced."""

import gzip
import io
import json
import re
import subprocess
import sys
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_allclose
from scipy import sparse

import gpu_lsv
from gpu_lsv import InputError
from gpu_lsv._io.formats import middle, names, text

pytestmark = pytest.mark.filterwarnings("ignore::gpu_lsv.ChainWarning")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return gpu_lsv.read_chain(tmp_path / "file", **options)

    return read


def arcs(chain):
    """Each arc with its chance, as "source target": percent."""
    walk, names = np.asarray(gpu_lsv.from_counts(chain)), chain.states or range(chain.matrix.shape[0])
    return {f"{names[i]} {names[j]}": round(100 * walk[i, j]) for i, j in zip(*walk.nonzero(), strict=True)}


def matlab(**variables):
    file = io.BytesIO()
    scipy.io.savemat(file, variables)
    return file.getvalue()


SWAPS = {"a b": 100, "b a": 100, "c d": 100, "d c": 100}
SWAPS_BY_NUMBER = {"1 2": 100, "2 1": 100, "3 4": 100, "4 3": 100}
FORK = {"a b": 75, "a c": 25, "b a": 100, "c a": 100}
FORK_BY_NUMBER = {"1 2": 75, "1 3": 25, "2 1": 100, "3 1": 100}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("a\nb\na\n\nc\nd\nc\n", {}, SWAPS),
        ("a\n\nb\n\na\n\n\n\nc\n\nd\n\nc\n", {}, SWAPS),
        ("state\na\nb\na\nNA\nc\nd\nc\nNone\nb\n", {}, SWAPS),
        ("1\n2\n1\n-1\n3\n4\n3\n", {"missing": -1}, SWAPS_BY_NUMBER),
        ("a\nx\nb\nx\na\nNA\nc\ny\nd\ny\nc\n", {"lag": 2}, SWAPS | {"x x": 100, "y y": 100}),
        ("t,state\n0,a\n1,b\n2,a\n0,c\n1,d\n2,c\n", {}, SWAPS),
        ("t,state\n0,a\n1,b\n2,a\n7,c\n8,d\n9,c\n", {}, SWAPS),
        (",state\n0,a\n1,b\n2,a\n0,c\n1,d\n2,c\n", {}, SWAPS),
        ("who,when,what\nx,w10,a\ny,w2,d\nx,w9,b\ny,w1,c\nx,w8,a\ny,w3,c\n",
         {"id": 1, "time": 2, "state": "what"}, SWAPS),
        ("id,date,state\n1,2024-10-01,a\n1,2024-02-01,b\n2,2023-01-01,c\n"
         "1,2023-12-01,a\n2,2023-03-01,c\n2,2023-02-01,d\n", {}, SWAPS),
        ("Kunde;Monat;Status\nk1;2024-02;b\nk1;2024-01;a\nk1;2024-03;a\nk2;2024-01;c\nk2;2024-02;d\nk2;2024-03;c\n",
         {}, SWAPS),
        ("was,wer,wann\nb,x,2024-02-01\na,x,2024-01-01\na,x,2024-03-01\n"
         "c,y,2024-01-01\nd,y,2024-02-01\nc,y,2024-03-01\n", {}, SWAPS),
        ("0,11,12\n1,12,11\n2,13,14\n3,14,13\n", {"kind": "edges"},
         {"11 12": 100, "12 11": 100, "13 14": 100, "14 13": 100}),
        ("u,v,\na,b,0\na,b,1\na,c,2\nb,a,3\nc,a,4\na,b,5\n", {}, FORK),
        (",s 1,s 2,s 3\ns 1,0,3,1\ns 2,1,0,0\ns 3,1,0,0\n", {},
         {"s 1 s 2": 75, "s 1 s 3": 25, "s 2 s 1": 100, "s 3 s 1": 100}),
        ("row_0,col_0,0\na,b,0.75\na,c,0.25\nb,a,1.0\nc,a,1.0\n", {}, FORK),
        ("firm,2020,2021,2022\nx,1,2,1\ny,3,4,3\nz,1,2,1\nw,3,4,3\nv,2,1,2\n", {"kind": "trajectory"}, SWAPS_BY_NUMBER),
        ("firm,2020,2021,2022\nx,1,2,1\ny,3,4,3\n", {"id": "firm"}, SWAPS_BY_NUMBER),
        ("s 1\ts 2\ns 2\ts 1\ns 1\ts 2\ns 2\ts 1\n", {}, {"s 1 s 2": 100, "s 2 s 1": 100}),
        ("state,t\ns 1,0\ns 2,1\ns 1,2\n", {}, {"s 1 s 2": 100, "s 2 s 1": 100}),
        ("Weg\na > b > a\nc > d > c\nc > d\n", {}, SWAPS),
        (",from,to\n,-,-\n0,a,b\n1,b,a\n2,c,d\n3,d,c\n", {}, SWAPS),
        ("t,state\n[ps],[-]\n0,a\n1,b\n2,a\n0,c\n1,d\n2,c\n", {}, SWAPS),
        ("id,state\n1,a\n2,c\n1,b\n2,d\n1,a\n2,c\n", {}, SWAPS),
        ("id,t,state\n1,0,a\n1,1,b\n1,2,a\n2,0,c\n2,1,d\n2,2,c\nTotal,6,9\n", {}, SWAPS),
        ("```\na,b,3\na,c,1\nb,a,1\nc,a,1\n```\n", {}, FORK),
        ("path,n\na > b > a,3\na > c > a,1\n", {}, FORK),
        ("[1] 1 2 1 2\n[5] 1 2 1 3 1\n", {}, FORK_BY_NUMBER),
        (matlab(runs=np.array([np.array([1, 2, 1]), np.array([3, 4, 3, 4])], object)), {}, SWAPS_BY_NUMBER),
        ('{"one": [1, 2, 1], "two": [3, 4, 3, 4]}', {}, SWAPS_BY_NUMBER),
        ("a -> b 3\na -> c 1\nb -> a 1\nc -> a 1\n", {}, FORK),
        ("x,y,cost,n\na,b,1.5,3\na,c,9.5,1\nb,a,2.5,1\nc,a,1.5,1\n", {}, FORK),
        ("x,y,cost,m\nb,a,1.5,3\nc,a,9.5,1\na,b,2.5,1\na,c,1.5,1\n", {"source": "y", "target": 1, "weight": "m"}, FORK),
        ("from,to,secs\na,b,9\nb,a,1\nc,d,5\nd,c,7\nd,NA,1\n", {"weight": "none", "missing": "NA"}, SWAPS),
        ("Source,Target,Type,Weight\na,b,Undirected,3\na,c,Undirected,1\n", {}, FORK),
        ("% sym posweighted\n1 2 3 1200000000\n1 3 1 1200000001\n", {}, FORK_BY_NUMBER),
        ("3 3 5\n1 2 2\n1 3 1\n2 1 1\n3 1 1\n1 2 1\n", {}, FORK_BY_NUMBER),
        ('*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs\n1 2 2\n*Edges\n1 2 1\n1 3 1\n', {}, FORK),
        ('{"nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}], "links": [{"source": 0, "target": 1, "value": 3}, '
         '{"source": 0, "target": 2}]}', {}, FORK),
        ('{"a": {"b": 3, "c": 1}, "b": {"a": 1}, "c": {"a": 2}}', {}, FORK),
        ('{"states": ["a", "b", "c"], "T": [[0, 3, 1], [1, 0, 0], [1, 0, 0]]}', {}, FORK),
        ("|   | a | b | c |\n|:--|--:|--:|--:|\n"
         "| a | 0 | 3 | 1 |\n| b | 1 | 0 | 0 |\n| c | 1 | 0 | 0 |\n", {}, FORK),
        ("     [,1] [,2] [,3]\n[1,]    0    3    1\n[2,]    1    0    0\n[3,]    1    0    0\n", {}, FORK_BY_NUMBER),
        ("T = [0.5 0.5; 0 1];", {}, {"0 0": 50, "0 1": 50, "1 1": 100}),
        ("from,1,2,3\n1,0,.75,.25\n2,1,0,0\n3,1,0,0\nAll,.5,.375,.125\n", {}, FORK_BY_NUMBER),
        (",a,b,d\na,90,10,0\nb,0,80,20\n", {"absorbing": True},
         {"a a": 90, "a b": 10, "b b": 80, "b d": 20, "d d": 100}),
        ("-2,2\n1,-1\n", {}, {"0 0": 50, "0 1": 50, "1 0": 25, "1 1": 75}),
        ("from,to,rate\na,b,2\nb,a,1\n", {"kind": "rates"}, {"a a": 50, "a b": 50, "b a": 25, "b b": 75}),
    ],
    ids=lambda each: each[:20] if isinstance(each, str) else "",
)  # fmt: skip
def test_layouts(read, content, options, expected):
    assert arcs(read(content, **options)) == expected


def with_formula():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in ([0.5, "=1-A1"], [0.25, 0.75]):
        book.active.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,km,secs\na,b,1,2\nb,a,3,4\n", "'km', 'secs'.*--weight"),
        ("1 2 1200000000\n2 1 1200000500\n1 1 1200000700\n2 2 1200000900\n", "--weight 3 or --weight none"),
        ("path,n\na > b > a,3\na > c > a,\nb > a,1\n", "Line 3 has no weight"),
        ("Kunde;Monat;Status\nk1;Jan;a\nk1;Feb;b\nk1;Mai;a\nk2;Jan;c\nk2;Feb;d\n", "--id, --time and --state"),
        ("firm,when,grade\nx,2024Q1,1\nx,2024Q2,2\ny,2024Q1,3\ny,2024Q2,3\n", "--id, --time and --state"),
        ("firm,2020,2021,2022\nx,1,2,1\ny,3,4,3\n", "shape|different states"),
        ("u,v\n", "only one row"),
        ("from,to,n\na,a,NA\na,b,5\nb,a,5\n", "Line 2"),
        ("from,to\n1,2\n2,NA\n2,1\n", "Line 3.*--missing NA"),
        ("t,state\n0,a\n0,b\n1,a\n1,b\n2,b\n2,a\n", "--id"),
        ("time,x,y\n" + "".join(f"{t},{t % 2},{t // 2 % 2}\n" for t in range(12)), "--kind edges or --kind trajectory"),
        ("a b c d e\nb c\nc d e\nd a\ne a b c\n", "Adjacency lists"),
        (",a,b,d\na,90,10,0\nb,0,80,20\n", "'d' have no rows.*--absorbing"),
        ("-2,1\n2,-1\n", "--transpose"),
        ('{"a": {"a": 1, "b": 5}, "b": {"a": 2, "b": 7}}', "--kind matrix.*--transpose"),
        ("[[0.1 0.2 ... 0.3]\n [0.1 0.2 ... 0.3]]", "parts left out"),
        (gzip.compress(b"X\n\x00\x00\x00\x03\x00\x04"), r"\.rds.*write\.csv"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        ("\\begin{tabular}{rr}\n1 & 0 \\\\\n\\end{tabular}", "LaTeX"),
        ('<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "b">]><graphml></graphml>', "entities"),
        (with_formula(), "Line 1, column 2 holds the formula =1-A1 with no cached value"),
    ],
    ids=lambda each: each[:20] if isinstance(each, str) else "",
)
def test_doubts_and_unread_formats(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("module", "extra", "content"), [("networkx", "graphs", "graph [ ]"), ("pyarrow", "parquet", "PAR1\x00")]
)
def test_a_missing_library_names_its_extra(read, monkeypatch, module, extra, content):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(gpu_lsv.BackendError, match=f"'{extra}' extra"):
        read(content)


@pytest.mark.parametrize("odd", ["007", "9007199254740993", "1.10", "TRUE"])
def test_an_id_in_the_middle_of_a_long_file_keeps_its_spelling(read, monkeypatch, odd):
    monkeypatch.setattr(text, "LEAST_FOR_PANDAS", 0)
    ordinary = "7 9007199254740992 1\n9007199254740992 7 1\n" * 40
    assert set(read(f"{ordinary}7 {odd} 1\n{ordinary}", kind="edges").states) == {"7", "9007199254740992", odd}


@pytest.mark.parametrize(
    "odd", ["ünï", "a name that is longer than any at the ends", "x" * 99, " padded ", "17", '="08"']
)
@pytest.mark.parametrize("stem", ["n", "a longer name "])
def test_a_name_in_the_middle_of_a_long_file_is_read_whole(read, monkeypatch, stem, odd):
    ordinary = "".join(f"{stem}{j},{stem}{(j + 1) % 60}\n" for j in range(60))
    content = f"from,to\n{ordinary}{stem}3,{odd}\n{ordinary}"
    by_line = read(content)
    monkeypatch.setattr(text, "LEAST_FOR_PANDAS", 0)
    assert len(by_line.states) == 61
    assert (read(content).states, arcs(read(content))) == (by_line.states, arcs(by_line))


@pytest.mark.parametrize(
    "odd", ["a,b,2,9", "a,b,2,", "a,b", "a,b,0.5", "a,b,1/2", "a,b,", "", '"a\nz",b,2', "a,a longer name,2", "# note"]
)
def test_it_does_not_matter_where_in_a_long_file_an_odd_line_stands(read, monkeypatch, odd):
    def outcome(content):
        try:
            chain = read(content, kind="edges")
        except gpu_lsv.InputError as error:
            return str(error)
        return chain.states, arcs(chain)

    contents = ["a,b,1\n" * before + f"{odd}\n" + "b,c,3\n" * (92 - before) for before in range(38, 44)]
    by_line = list(map(outcome, contents))
    monkeypatch.setattr(text, "LEAST_FOR_PANDAS", 0)
    assert list(map(outcome, contents)) == by_line


@pytest.mark.parametrize("heading", ["", "who,whom,strength\n"])
def test_weights_that_could_be_times_do_not_make_edges_a_panel(read, heading):
    weights = np.array([[1, 2, 3], [3, 1, 2], [2, 3, 1]])
    rows = [("abc"[i], "abc"[j], weight) for (i, j), weight in np.ndenumerate(weights)]
    assert_allclose(read(heading + "".join(f"{a},{b},{w}\n" for a, b, w in rows)), weights / 6)
    with pytest.raises(InputError, match="--source and --target, or --id"):
        read("".join(f"{a},{w},{b}\n" for a, b, w in rows))
    with pytest.raises(InputError, match="--kind edges or --kind trajectory"):
        read("who,whom,year\n" + "".join(f"{a},{b},{2000 + w}\n" for a, b, w in rows))


def test_a_last_run_that_is_longer_than_most_is_no_footnote(read):
    content = "who,t0,t1,t2,t3,t4\nx,a,b,c,,\ny,c,b,a,,\nz,a,c,a,c,b\n"
    expected = gpu_lsv.from_trajectories([list("abc"), list("cba"), list("acacb")])
    assert arcs(read(content, kind="trajectory", id="who")) == arcs(expected)


@pytest.mark.parametrize(
    "content",
    [
        "van,naar\n2,6x\n" + "2,3\n3,6\n6,2\n" * 9,  # A slip in the first row does not make it the heading.
        "a b\nb a\n" * 3 + '"9"9" a\n' + "a b\nb a\n" * 3,
        '"","Z#"0","a"\n"1","b"\n"#\n"3","b"\n"4","a"\n"5","c"\n"6","c"\n"7","b"',
    ],
)
def test_a_flaw_in_a_long_file_is_read_as_in_a_short_one(read, monkeypatch, content):
    by_line = arcs(read(content))
    monkeypatch.setattr(text, "LEAST_FOR_PANDAS", 0)
    monkeypatch.setattr(text, "_END_BYTES", 0)
    assert arcs(read(content)) == by_line


@pytest.mark.parametrize("corner", ["state", ""])
def test_a_matrix_with_its_names_on_the_right_is_no_trajectory(read, corner):
    with pytest.raises(InputError, match="Make that the first column"):
        read(f"a,b,c,{corner}\n0.1,0.9,0,a\n0.2,0,0.8,b\n0.5,0.5,0,c\n")


NAMES_IN_THE_MIDDLE = {
    "a heading": "to,b,1",
    "a weight of the first lines": "a,7,1",
    "the start of a long heading": "a,the sou,1",
    "a known name with a space after it": "a ,b,1",
    "a new name with and without one": "d ,d,1",
    "letters of several bytes": "é,中文,1",
    "too long for its bytes": "a,abcdefgh,1\na,abcdefghi,1",
}


@pytest.mark.parametrize("odd", NAMES_IN_THE_MIDDLE.values(), ids=NAMES_IN_THE_MIDDLE)
def test_a_name_in_the_middle_of_a_long_file_is_one_state(read, monkeypatch, odd):
    plain = "a,b,7\nb,c,2\nc,a,3\n" * 20
    content = f"the source of it,to,weight\n{plain}{odd}\n{plain}"
    by_line = read(content, source=1, target=2, weight=3)
    monkeypatch.setattr(text, "LEAST_FOR_PANDAS", 0)
    chain = read(content, source=1, target=2, weight=3)
    assert (chain.states, arcs(chain)) == (by_line.states, arcs(by_line))


def test_names_with_one_hash_are_told_apart(read, monkeypatch):
    monkeypatch.setattr(text, "LEAST_FOR_PANDAS", 0)
    monkeypatch.setattr(names, "_hashes", lambda cells: np.zeros(len(cells), int))
    content = "the first place,the second place\nthe second place,the third place\nthe third place,the first place\n"
    assert_allclose(read(content * 40, kind="edges"), np.roll(np.eye(3), 1, axis=1))


def test_odd_integers_are_found_wherever_they_stand(monkeypatch):
    monkeypatch.setattr(middle, "_CACHED_BYTES", 7)
    rng = np.random.default_rng(0)
    texts = [bytes(rng.choice(list(b'0019/:a+-.;,\t\n "'), length).tolist()) for length in rng.integers(70, size=500)]
    expected = [re.search(rb'(^|[;\t\n "])([0+]\d|-0(?![.,]))', each) is not None for each in texts]
    assert [middle.has_odd_integers(each, ";") for each in texts] == expected


def test_a_name_that_is_also_a_word_among_numbers_is_one_state(read, monkeypatch):
    monkeypatch.setattr(text, "LEAST_FOR_PANDAS", 0)
    plain = "a,1\nb,2\n" * 30
    assert read(f"{plain}new,1\na,new\n{plain}", kind="edges").states == ("a", "1", "b", "2", "new")


@pytest.mark.parametrize("repeats", [5, 300, 9000])
@pytest.mark.parametrize("start", ["note,source,target,weight\n", "note,source,target,weight\nnew,a,b,0\n"])
def test_an_empty_first_column_keeps_its_heading_in_a_file_of_any_length(read, repeats, start):
    chain = read(start + ",a,b,1\n,b,c,2\n,c,a,3\n,a,c,3\n" * repeats)
    assert arcs(chain) == {"a b": 25, "a c": 75, "b c": 100, "c a": 100}


def test_long_matrices_keep_every_digit(read):
    T, file = np.random.default_rng(0).random((120, 120)) ** 9, io.BytesIO()
    np.savetxt(file, T, delimiter=",")
    assert np.array_equal(read(file.getvalue()).matrix, T)


def test_minus_one_is_a_state_with_a_warning(read):
    with pytest.warns(gpu_lsv.ChainWarning, match="--missing -1"):
        assert read("0\n-1\n0\n1\n0\n").states == (-1, 0, 1)


def test_the_command_says_how_it_read_several_files(command, tmp_path):
    for name, states in (("one", "a b a NA"), ("two", "c d c")):
        pd.DataFrame({"note": "ok", "state": states.split()}).to_csv(tmp_path / name)
    outcome = command("cluster", tmp_path / "one", tmp_path / "two", "--format", "json")
    assert json.loads(outcome.out)["labels"] == [0, 0, 1, 1]
    account = "4 states; 4 steps in 2 runs, without 1 missing frame; 2 files; state 'state'; left out: column 1, 'note'"
    assert f"read as a trajectory of {account}\n" in outcome.err


def test_a_guessed_weight_is_named(command, tmp_path):
    (tmp_path / "trips.csv").write_text("start_station,end_station,duration\na,b,536\nb,a,266\n")
    assert "weight 'duration' (a guess" in command("cluster", tmp_path / "trips.csv").err


@pytest.mark.parametrize("ending", ["tsv", "xlsx", "csv.gz", "tsv.xz"])
def test_output_is_what_its_name_says(command, tmp_path, ending):
    (tmp_path / "edges.csv").write_text("007,=1+1,1\n=1+1,007,1\n007,007,1\n")
    out = tmp_path / f"out.{ending}"
    assert command("cluster", tmp_path / "edges.csv", "--kind", "edges", "--out", out).status == 0
    if ending == "xlsx":
        cells = openpyxl.load_workbook(out).active["A"]
        assert [(cell.value, cell.data_type) for cell in cells] == [("state", "s"), ("007", "s"), ("=1+1", "s")]
    else:
        assert pd.read_csv(out, sep="\t" if "tsv" in ending else ",")["state"].tolist() == ["007", "'=1+1"]


def test_standard_input_is_not_overwritten(tmp_path):
    (path := tmp_path / "x").write_text("0.9,0.1\n0.1,0.9\n")
    with path.open() as file:
        outcome = subprocess.run(
            [sys.executable, "-m", "gpu_lsv", "cluster", "-", "--out", path], stdin=file, capture_output=True
        )
    assert (outcome.returncode, path.read_text()) == (2, "0.9,0.1\n0.1,0.9\n")


def test_trajectories_from_a_dict_or_an_npz_with_gaps(tmp_path):
    runs = {"b": [1, 2, 1, None, 3], "a": [3.0, 4, 3, np.nan, 9, 1]}
    assert arcs(gpu_lsv.from_trajectories(runs, missing=9)) == SWAPS_BY_NUMBER
    np.savez(tmp_path / "runs.npz", [1, 2, 1], [3, 4, 3, 4])
    with np.load(tmp_path / "runs.npz") as archive:
        assert arcs(gpu_lsv.from_trajectories(archive)) == SWAPS_BY_NUMBER


def test_rates_give_a_chain_with_their_stationary_distribution(xp):
    Q = np.array([[-3, 3, 0], [1, -1.01, 0.01], [0, 0.02, -0.02]])
    result = gpu_lsv.cluster(gpu_lsv.from_rates(xp.asarray(Q), states="abc"), n_clusters=2, refine=True)
    assert result.members == [["a", "b"], ["c"]]
    assert_allclose(xp.numpy(result.weights) @ Q, 0, atol=1e-12)
    assert sparse.issparse(gpu_lsv.from_rates(sparse.csr_array(Q)).matrix)
    with pytest.raises(InputError, match=r"row 1 sums to 0\.51"):
        gpu_lsv.from_rates(Q + np.diag([0, 0.51, 0]))


@pytest.mark.parametrize("solver", ["krylov", "sparse"])
def test_negative_rounding_noise_is_zero(solver):
    T = np.array([[1, -2e-16, 0], [-1e-17, 0.5, 0.5], [0, 0.5, 0.5]])
    with warnings.catch_warnings(action="error"):
        assert gpu_lsv.cluster(T, 0, solver=solver).coupling().tolist() == [[1, 0], [0, 1]]


def test_transpose_reverses_the_edges_of_a_list(read):
    assert arcs(read("from,to,weight\nb,a,3\nc,a,1\na,b,1\na,c,1\n", transpose=True)) == FORK


def test_an_undirected_loop_counts_once(read):
    assert arcs(read("from,to,weight\na,a,3\na,b,1\n", undirected=True)) == {"a a": 75, "a b": 25, "b a": 100}
