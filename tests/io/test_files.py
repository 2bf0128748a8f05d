import csv
import gzip
import io
import pickle
import struct
import warnings
from fractions import Fraction

import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import gpu_lsv
from gpu_lsv import ChainWarning, InputError

T = np.array([[0.5, 0.45, 0.05, 0], [0.25, 0.75, 0, 0], [0, 0.01, 0.09, 0.9], [0, 0, 0.6, 0.4]])


@pytest.fixture
def read(tmp_path):
    def read(content, name="chain.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return gpu_lsv.read_chain(path, **options)

    return read


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


@st.composite
def styles(draw):
    """A way to save rows of cells, and a way to write a number of hundredths."""
    delimiter = draw(st.sampled_from([",", ";", "\t", "|", " "]))
    mark = "." if delimiter == "," else draw(st.sampled_from(".,"))
    form = draw(
        st.sampled_from(
            [lambda x: f"{x / 100:.2f}", lambda x: f"{x}%", lambda x: str(Fraction(x, 100)), lambda x: f"{x / 100:e}"]
        )
    )
    above = draw(st.sampled_from([[], ["# made by a script, in 2024"], ["Transitions", ""], ["% one", "% two"]]))
    trailing, gap = draw(st.sampled_from(["", delimiter])), draw(st.booleans())
    end, encoding = (
        draw(st.sampled_from(["\n", "\r\n", "\r"])),
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])),
    )
    packed = draw(st.booleans())

    def write(rows):
        out = io.StringIO()
        for row in rows:
            line = io.StringIO()
            csv.writer(line, delimiter=delimiter, lineterminator="\n").writerow(row)
            out.write(line.getvalue().removesuffix("\n") + trailing + "\n" * (1 + gap))
        data = end.join([*above, *out.getvalue().split("\n")]).encode(encoding)
        return gzip.compress(data) if packed else data

    return write, lambda x: form(int(x)).replace(".", mark)


@st.composite
def hundredths(draw):
    rng, n = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(2, 7))
    pool = draw(
        st.sampled_from(
            [["a", "Zoë", "New York", "x,y", "=1+1", "<b>", "q;r", "NA2"], list("31415926"[:1] + "0245678")]
        )
    )
    return rng.multinomial(100 - n, rng.dirichlet(np.full(n, 0.5)), size=n) + 1, [
        str(x) for x in rng.permutation(pool)[:n]
    ]


@pytest.mark.parametrize("layout", ["bare", "labelled", "corner", "shuffled", "top", "side"])
@pytest.mark.filterwarnings("ignore:It was read as a")
@given(styles(), hundredths())
def test_a_matrix_in_any_style(read, layout, style, chain):
    (write, number), (values, names) = style, chain
    if layout in ("top", "side"):
        names = [f"s{name}" for name in names]
    order = np.arange(len(names))[:: -1 if layout == "shuffled" else 1]
    rows = [[number(x) for x in row[order]] for row in values]
    if layout not in ("bare", "top"):
        rows = [[name, *row] for name, row in zip(names, rows, strict=True)]
    if layout not in ("bare", "side"):
        rows.insert(0, {"top": [], "corner": ["state"]}.get(layout, [""]) + [names[j] for j in order])
    found = read(write(rows))
    assert_allclose(found.matrix, values / 100)
    assert found.states == (None if layout == "bare" else tuple(names))


@pytest.mark.parametrize("header", [[], [["source", "target", "weight"]], [["who", "whom", "strength"]]])
@given(styles(), hundredths())
def test_an_edge_list_in_any_style(read, header, style, chain):
    (write, number), (values, names) = style, chain
    rows = [[names[i], names[j], number(x)] for (i, j), x in np.ndenumerate(values)]
    found = read(write([*header, *rows, [names[0], names[0], number(0)]]))
    order = [found.states.index(name) for name in names]
    assert_allclose(np.asarray(found)[np.ix_(order, order)], values / 100)


@given(styles(), st.sampled_from([[], [["state"]]]))
def test_a_trajectory_in_any_style(read, style, header):
    found = read(style[0]([*header, *([x] for x in [3, 3, 10, 3, 10, 10, 10])]))
    assert found.states == (3, 10)
    assert_allclose(np.asarray(found), [[1 / 3, 2 / 3]] * 2)


SAMPLES = {
    "a.npy": saved(np.save, T),
    "a.npz": saved(np.savez, T=T, pi=T[0]),
    "sparse.npz": saved(sparse.save_npz, sparse.csc_array(T), compressed=False),
    "a.mat": saved(scipy.io.savemat, {"P": T, "t": 300, "pi": T[0], "note": "text"}),
    "sparse.mat": saved(scipy.io.savemat, {"P": sparse.csc_array(T)}),
    "old.mat": saved(scipy.io.savemat, {"P": T}, format="4"),
    "a.mtx": saved(scipy.io.mmwrite, T),
    "sparse.mtx": saved(scipy.io.mmwrite, sparse.coo_array(T)),
    "a.xlsx": workbook(
        notes=[["About"]],
        chain=[
            ["Title"],
            [],
            [None, None, *"abcd"],
            *([None, name, *row] for name, row in zip("abcd", T, strict=True)),
        ],
    ),
    "a.txt": saved(np.savetxt, T, header="a b c d"),
    "r.csv": b'"a" "b" "c" "d"\n"a" .5 .45 .05 0\n"b" .25 .75 0 0\n"c" 0 .01 .09 .9\n"d" 0 0 .6 .4',
    "edges.csv": b"weight,target,source\n10,1,1\n9,2,1\n1,3,1\n1,1,2\n1,2,2\n2,2,2\n1,2,3\n9,3,3\n90,4,3\n3,3,4\n2,4,4",
}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_formats(read, name, pack):
    assert_allclose(np.asarray(read(pack(SAMPLES[name]), name)), T)


@pytest.mark.parametrize("name", SAMPLES)
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), st.binary(max_size=3)), max_size=4))
def test_a_damaged_file_gives_a_result_or_our_error(tmp_path, command, name, edits):
    data = bytearray(SAMPLES[name])
    for where, length, replacement in edits:
        data[int(where * len(data)) : int(where * len(data)) + length] = replacement
    (tmp_path / name).write_bytes(data)
    assert command("cluster", tmp_path / name, "--backend", "numpy").status in (0, 2)


@settings(max_examples=5 * settings.default.max_examples)
@given(
    st.binary()
    | st.lists(
        st.sampled_from([*'01235,;\t \n\n\n".%/-#ae[]{}>|:', "nan", "1e999", "from", "to", "state", "id", "time"])
    )
    .map("".join)
    .map(str.encode),
    st.sampled_from([None, None, "matrix", "edges", "two-mode", "trajectory", "rates"]),
)
def test_any_bytes_give_a_result_or_our_error(tmp_path, command, data, kind):
    (tmp_path / "file").write_bytes(data)
    outcome = command("cluster", tmp_path / "file", "--backend", "numpy", *(["--kind", kind] if kind else []))
    assert (outcome.status, bool(outcome.out)) in [(0, True), (2, False)]


@pytest.mark.parametrize(
    ("content", "options", "states", "expected"),
    [
        ("a b\na b\nb c\n", {"undirected": True}, ("a", "b", "c"), [[0, 1, 0], [2 / 3, 0, 1 / 3], [0, 1, 0]]),
        ("a b 1\na a 1\nb b 3\n", {"undirected": True}, ("a", "b"), [[0.5, 0.5], [0.25, 0.75]]),
        ("10 9000000000000 1\n9000000000000 10 1\n", {}, ("10", "9000000000000"), [[0, 1], [1, 0]]),
        ("1.0,2.0,1\n2.0,2.0,1\n2.0,1.0,3\n1.0,2.0,1\n", {}, ("1", "2"), [[0, 1], [0.75, 0.25]]),
        ("#a,#b,1\n#b,c,1\nc,#a,1\n", {}, ("#a", "#b", "c"), np.roll(np.eye(3), 1, axis=1)),
        ("0,1,2,3\n" + "1,0,0,0\n" * 4, {}, tuple("0123"), [[1, 0, 0, 0]] * 4),
        (",0,1\n0,0.5,0.5\n1,0,1\n", {}, ("0", "1"), [[0.5, 0.5], [0, 1]]),
        ("1.234,5;1\n2;3\n", {}, None, [[1234.5, 1], [2, 3]]),
        ("1,234;1\n2;3\n", {"decimal": "."}, None, [[1234, 1], [2, 3]]),
        (",a,b\na,5,\nb,,\n", {"fill_blanks": True}, ("a", "b"), [[5, 0], [0, 0]]),
        ("0.9,0.2\n0.1,0.8", {"transpose": True}, None, [[0.9, 0.1], [0.2, 0.8]]),
        ("x y x y y x", {"lag": 2}, ("x", "y"), [[0.5, 0.5], [0.5, 0.5]]),
        ("Ann,tea\nBo,tea\n", {"kind": "two-mode"}, ("Ann", "Bo", "tea"), [[0, 0, 1], [0, 0, 1], [0.5, 0.5, 0]]),
        (";да;нет\nда;1;0\nнет;0;1".encode("cp1251"), {"encoding": "cp1251"}, ("да", "нет"), np.eye(2)),
    ],
)
def test_particular_files(read, content, options, states, expected):
    found = read(content, **options)
    assert found.states == states
    assert_allclose(np.asarray(found), expected)


@pytest.mark.parametrize(
    ("content", "message", "states", "first_row"),
    [
        (";é;b\né;1;0\nb;0;1".encode("cp1252"), "Line 1 is not UTF-8", ("é", "b"), [1, 0]),
        (",a,b,Total\na,3,1,4\nb,1,2,3\nTotal,4,3,7", "totals", ("a", "b"), [3, 1]),
        (",a,b\na,1,\nb,,1", "Blank cells", ("a", "b"), [1, 0]),
        ("2 4 7 7 7\n1 2 1\n2 1 1\n2 2 1\n1 1 3", "Line 1 does not fit", ("1", "2"), [0.75, 0.25]),
        ("t,x\n0,4\n1,4\n2,7\n3,4", "time", (4, 7), [0.5, 0.5]),
        ("Run 1\nframe,x\n0,4\n1,4\n2,7\n3,4", "states were taken from 'x'", (4, 7), [0.5, 0.5]),
    ],
)
def test_assumptions_are_reported(read, content, message, states, first_row):
    with pytest.warns(ChainWarning, match=message):
        found = read(content, kind="trajectory" if message == "time" else None)
    assert (found.states, np.asarray(found)[0].tolist()) == (states, first_row)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no data"),
        ("1,234;1\n2;3\n", "Line 1, column 1.*--decimal"),
        ("0,5;0,5\n0.5;0.5\n", "Line 2, column 1.*--decimal"),
        (",a,b\na,0.5,O.5\nb,0,1\n", "Line 2, column 3: 'O.5'"),
        (",a,b\na,3,\nb,1,2\n", "Line 2, column 3 is blank.*--fill-blanks"),
        ("1 0 0 0\n0 1 0\n0 0 1 0\n0 0 0 1", "Line 2 has 3 cells"),
        (",a,b\na,1,0\nc,0,1\n", "without a column: 'c'"),
        ("1,0,1,1\n0,1,1,0\n", "--kind two-mode"),
        ("0,1,2\n5,1,0\n1,7,1\n0,1,4\n", "--kind edges"),
        ("a b 1\nb c\nc a 2\na c 1\n", "Line 2 is not an edge"),
        ("a b 1\nb a -2\nb b 1\n", "Line 2.*-2"),
        ("0.31\n0.72\n0.11\n", "Line 1.*discretise"),
        (pickle.dumps(T), "pickle"),
        (saved(np.save, np.array([{}])), "pickle"),
        (saved(np.savez, A=T, B=T), "--variable: A"),
        (workbook(one=T.tolist(), two=T.tolist()), "--sheet: one, two"),
        (saved(np.save, T).replace(b"(4, 4), }          ", b"(999999, 999999), }"), "not there"),
        ("%%MatrixMarket matrix coordinate real general\n2000000000 2000000000 1\n1 1 1\n", "limit"),
        ("%%MatrixMarket matrix array real general\n900000 900000\n1\n", "GiB"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1,5\n2 2 1\n", "Line 3"),
        (SAMPLES["a.mat"][:176] + b"\xff" + SAMPLES["a.mat"][177:], "unknown type"),
        (saved(np.savez, format="csr", shape=(2, 2), data=[], indices=[], indptr=[0, 10**8, 0]), "decrease"),
        ("0\n0\n0\n1\t2\t3\n", "Line 4 has 3 cells"),
        (gzip.compress(b"1,0\n0,1")[:-6], "damaged gzip"),
    ],
    ids=lambda each: each[:12] if isinstance(each, str) else "bytes",
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"chain.csv: .*{message}"), warnings.catch_warnings(action="ignore"):
        read(content)


def big_endian_matlab(matrix):
    """A sparse variable as MATLAB wrote it on a Sun. SciPy writes only this machine's byte order."""

    def part(kind, content):
        return struct.pack(">II", kind, len(content)) + content + bytes(-len(content) % 8)

    def integers(values, kind=5):
        return part(kind, np.asarray(values, ">i4").tobytes())

    csc = sparse.csc_array(matrix)
    body = integers([5, csc.nnz], 6) + integers(csc.shape) + part(1, b"P")
    body += integers(csc.indices) + integers(csc.indptr) + part(9, csc.data.astype(">f8").tobytes())
    return b"MATLAB 5.0 MAT-file".ljust(124) + b"\x01\x00MI" + part(14, body)


@pytest.mark.parametrize("solver", ["auto", "sparse"])
@pytest.mark.parametrize("content", [big_endian_matlab(T), saved(np.save, T.astype(">f8"))], ids=["mat", "npy"])
def test_big_endian_files(read, content, solver):
    chain = read(content)
    assert_allclose(np.asarray(chain), T)
    assert_allclose(gpu_lsv.cluster(chain, 0.5, solver=solver).weights, gpu_lsv.cluster(T, 0.5).weights)


def test_a_part_can_be_named(read):
    assert_allclose(read(saved(np.savez, A=T, B=T.T), variable="B").matrix, T.T)
    assert_allclose(read(workbook(one=T.tolist(), two=T.T.tolist()), sheet="two").matrix, T.T)


@pytest.mark.parametrize(
    "content",
    [
        "state, Zoë, New York\nZoë, 0.9, 0.1\nNew York, 0.2, 0.8\n",
        ",ZOË,NEW YORK\nZoe\u0308,0.9,0.1\nNew York,0.2,0.8\n",
        "New York,Zoë,state\n0.1,0.9,Zoë\n0.8,0.2,New York\n",
        "sep=;\nYear;2024\n;Zoë;New York\n;;\n\x1b[1mZoë\x1b[0m;0,9;0,1\nNew York;0,2;0,8\nSource: our survey\n",
    ],
)
@pytest.mark.filterwarnings("ignore:Line 2 does not fit")
def test_untidy_tables(read, content):
    found = read(content, kind="matrix")
    assert found.states == ("Zoë", "New York")
    assert_allclose(found.matrix, [[0.9, 0.1], [0.2, 0.8]])


def test_one_column_of_names_with_spaces(read):
    assert read("state\nOslo\nNew York\nOslo\nOslo\n").states == ("New York", "Oslo")
