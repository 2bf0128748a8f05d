"""Tables as other programs write them: their clocks, spells, joins and wide layouts, and signs of a misreading."""

import io
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from layouts import NAMES, random_runs
from numpy.testing import assert_allclose

import gpu_lsv
from gpu_lsv import ChainWarning, InputError
from gpu_lsv._io.formats import text

RUNS = NAMES[0][random_runs(np.random.default_rng(0), 30, 14)]
RUN, FRAME = (each.ravel() for each in np.indices(RUNS.shape))
WIDE = pd.DataFrame(RUNS)
STEPS = {"a": RUNS[:, :-1].ravel(), "b": RUNS[:, 1:].ravel()}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return gpu_lsv.read_chain(tmp_path / "file", **options)

    return read


def counts(chain):
    found = np.asarray(chain) * chain.row_totals[:, None]
    return {(str(chain.states[i]), str(chain.states[j])): round(found[i, j], 9) for i, j in np.argwhere(found)}


def steps_in(runs):
    return Counter(zip(runs[:, :-1].astype(str).ravel(), runs[:, 1:].astype(str).ravel(), strict=True))


def rates(chain):
    assert chain.is_continuous
    return (np.asarray(chain) - np.eye(len(chain.states))) / chain.step


def long_table(**columns):
    return pd.DataFrame({"id": RUN, **columns, "state": RUNS.ravel()}).sample(frac=1, random_state=0)


DAYS, MONTHS = pd.date_range("2019-12-25", periods=14), pd.date_range("2018-07-01", periods=14, freq="MS")
CLOCKS = {
    "ISO": DAYS.astype(str),
    "across a change to summer time": pd.date_range("2024-03-25", periods=14, tz="Europe/Berlin").astype(str),
    "working days": pd.bdate_range("2019-12-25", periods=14).astype(str),
    "German": DAYS.strftime("%d.%m.%Y"),
    "SPSS": [f"{day.month}/{day.day}/{day.year}" for day in DAYS],
    "British months": MONTHS.strftime("%d/%m/%Y"),
    "American months": MONTHS.strftime("%m/%d/%Y"),
    "Stata days": DAYS.strftime("%d%b%Y").str.lower(),
    "Stata months": [f"{month.year}m{month.month}" for month in MONTHS],
    "SAS": DAYS.strftime("%d%b%Y:%H:%M:%S").str.upper(),
    "Excel months": MONTHS.strftime("%b-%y"),
    "ends of months": (MONTHS + pd.offsets.MonthEnd(0)).astype(str),
    "quarters": pd.period_range("2001Q1", periods=14, freq="Q").astype(str),
    "201812": MONTHS.strftime("%Y%m"),
    "20181231": DAYS.strftime("%Y%m%d"),
    "201852": pd.date_range("2018-11-05", periods=14, freq="7D").strftime("%G%V"),
    "hours": [f"{hour}:30" for hour in range(5, 19)],
}


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
def test_a_calendar_orders_the_rows_and_shows_what_is_missing(read, clock):
    table = long_table(date=np.array(clock)[FRAME])
    assert counts(read(table)) == steps_in(RUNS)
    gapped = table[(FRAME[table.index] != 9) | (RUN[table.index] == 0)]
    assert counts(read(gapped)) == steps_in(RUNS[:1]) + steps_in(RUNS[1:, :9]) + steps_in(RUNS[1:, 10:])


def test_a_year_and_a_month_are_one_date(read):
    table = long_table(year=MONTHS.year[FRAME] + 2 * (FRAME > 8), month=MONTHS.month[FRAME])
    for options in ({}, {"time": "year,month"}):
        with pytest.warns(ChainWarning, match="30 steps were left out"):
            chain = read(table[(FRAME[table.index] < 11)], **options)
        assert counts(chain) == steps_in(RUNS[:, :9]) + steps_in(RUNS[:, 9:11])


@pytest.mark.parametrize(
    "clock",
    [
        [f"{hour % 24}:00" for hour in range(18, 32)],
        [f"{year % 100:02}" for year in range(92, 106)],
        [800 + 100 * (tick // 6) + 10 * (tick % 6) for tick in range(14)],
    ],
    ids=["midnight", "a new century", "0850 and 0900"],
)
def test_a_clock_that_rolls_over_gets_a_warning_whose_flag_works(read, clock):
    table = long_table(time=np.array(clock)[FRAME]).sort_index()
    with pytest.warns(ChainWarning, match="--time none"):
        read(table)
    assert counts(read(table, time="none")) == steps_in(RUNS)


def test_the_headings_of_a_wide_table_are_a_clock(read):
    with pytest.warns(ChainWarning, match="30 steps were left out"):
        chain = read(WIDE.set_axis(range(2001, 2015), axis=1).drop(columns=2007))
    assert counts(chain) == steps_in(RUNS[:, :6]) + steps_in(RUNS[:, 7:])
    months = WIDE.iloc[:, :12].set_axis(pd.date_range("2020", periods=12, freq="MS").strftime("%b"), axis=1)
    assert counts(read(months.sort_index(axis=1), header=True)) == steps_in(RUNS[:, :12])


@pytest.mark.parametrize("mark", [".", "*", "-9"])
@pytest.mark.parametrize("is_wide", [False, True])
def test_a_mark_for_a_missing_state_gets_a_warning(read, mark, is_wide):
    runs = np.where(FRAME.reshape(RUNS.shape) == 13, mark, RUNS)
    table = pd.DataFrame(runs).add_prefix("t") if is_wide else pd.DataFrame({"id": RUN, "state": runs.ravel()})
    with pytest.warns(ChainWarning, match="--missing="):
        read(table)
    assert counts(read(table, missing=mark)) == steps_in(RUNS[:, :13])


ALIKE = {
    "year and month": long_table(month=MONTHS.month[FRAME], year=MONTHS.year[FRAME]),
    "months by name": long_table(year=MONTHS.year[FRAME], month=MONTHS.strftime("%b")[FRAME]),
    "unknown words beside a year and a month": long_table(year=MONTHS.year[FRAME], month=MONTHS.month[FRAME]).rename(
        columns={"id": "firm", "state": "rating"}
    ),
    "a file for each year, with months": "".join(
        part.to_csv(index=False)
        for _, part in long_table(year=MONTHS.year[FRAME], month=MONTHS.month[FRAME]).groupby("year")
    ),
    "wide, under dates": WIDE.set_axis(MONTHS.strftime("%Y-%m"), axis=1).rename("f{}".format).reset_index(names="firm"),
    "a finer clock beside a coarse one": long_table(wave=FRAME // 5, frame=FRAME),
    "part of a year": long_table(year=2018 + (FRAME > 6), week=(FRAME + 45) % 52 + 1),
    "day and beep": long_table(day=FRAME // 7, beep=FRAME % 7),
    "holidays": long_table(date=pd.bdate_range("2019-12-18", periods=16).delete([5, 10])[FRAME]),
    "a file for each year": "".join(part.to_csv() for _, part in long_table(year=2000 + FRAME).groupby("year")),
    "joined, in other capitals": "".join(
        pd.DataFrame({spell("time"): range(14), spell("state"): run}).to_csv(index=False)
        for spell, run in zip([str, str.upper] * 15, RUNS, strict=True)
    ),
    "an id is no weight": pd.DataFrame({"from": STEPS["a"], "to": STEPS["b"], "bike_id": np.arange(390) % 7 + 20}),
    "subject and trial": long_table(trial=RUN % 2, time=FRAME).assign(id=lambda table: table["id"] // 2),
    "the row's own id": long_table(user_id=RUN, time=FRAME).assign(id=range(RUNS.size)),
    "covariates": long_table(wave=FRAME, sex=RUN % 2, age=20 + RUN + FRAME),
    "labels as times": pd.DataFrame({"firm": RUN, "when": [f"w{j}" for j in FRAME], "grade": RUNS.ravel()}),
    "time and state": pd.DataFrame({"time": FRAME, "state": RUNS.ravel()}),
    "newest first": pd.DataFrame({"session": RUN, "time": FRAME, "state": RUNS.ravel()})[::-1],
    "spells that include their end": long_table(begin=3 * FRAME + 1, end=3 * FRAME + 3),
    "spells between dates": long_table(**{"from": DAYS[FRAME], "to": DAYS[FRAME] + pd.Timedelta(days=1)}),
    "the new state first": pd.DataFrame({"new_state": STEPS["b"], "old_state": STEPS["a"]}),
    "the previous state second": pd.DataFrame({"state": STEPS["b"], "prev": STEPS["a"]}),
    "joined, with titles": "".join("An export\n" + pd.DataFrame({"state": run}).to_csv() for run in RUNS),
    "joined, under comments": "".join(f"# run {j}\n" + "\n".join(run) + "\n" for j, run in enumerate(RUNS)),
    "joined edges": "".join(pd.DataFrame({"from": run[:-1], "to": run[1:]}).to_csv(index=False) for run in RUNS),
    "wide, under years": WIDE.set_axis(range(2001, 2015), axis=1),
    "wide, with a baseline": WIDE.set_axis(["baseline", *(f"week{j}" for j in range(13))], axis=1),
    "wide and sorted": WIDE.sort_values(list(WIDE)).add_prefix("month"),
    "wide, in the order of the alphabet": WIDE.add_prefix("month").sort_index(axis=1),
    "in columns": WIDE.T.add_prefix("V"),
}


@pytest.mark.parametrize("content", ALIKE.values(), ids=ALIKE)
def test_layouts_that_need_neither_a_flag_nor_a_warning(read, content):
    assert counts(read(content)) == steps_in(RUNS)


@pytest.mark.parametrize("units", ["name,name,count", "[-],[-],[1/s]", "-,-,1", "zone,zone,"])
def test_units_are_no_edge(read, units):
    with pytest.warns(ChainWarning, match="Line 2 was taken for the units"):
        chain = read(f"from,to,n\n{units}\n" + pd.DataFrame(STEPS).assign(n=1).to_csv(index=False, header=False))
    assert counts(chain) == steps_in(RUNS)


def test_covariates_beside_a_wide_table_are_named_and_rows_are_weighed(read):
    side = pd.DataFrame({"id": range(30), "sex": [1, 2] * 15, "w": [2, 0] * 15})
    table = side.join(WIDE.set_axis(MONTHS.strftime("%b.%y"), axis=1))
    with pytest.warns(ChainWarning, match="left out: 'sex'"):
        assert counts(read(table, weight="w")) == steps_in(RUNS[::2]) + steps_in(RUNS[::2])


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("form", ["npy", "text"])
def test_time_runs_where_states_persist_unless_transposed(read, form, turned):
    runs, file = random_runs(np.random.default_rng(1), 60, 8), io.BytesIO()
    (np.save if form == "npy" else np.savetxt)(file, runs.T if turned else runs)
    assert counts(read(file.getvalue(), kind="trajectory")) == steps_in(runs)
    assert counts(read(file.getvalue(), kind="trajectory", transpose=True)) == steps_in(runs.T)


def test_a_wide_table_without_persistence_is_read_with_a_warning(read):
    with pytest.warns(ChainWarning, match="which way time runs.*--transpose"):
        read(pd.DataFrame(np.random.default_rng(0).integers(4, size=(50, 5))).add_prefix("V"), kind="trajectory")


SPELLS = "id,start,end,state\n1,0,4,a\n1,4,5,b\n1,5,9,a\n2,0,3,b\n2,3,5,a\n"
TIMED = {
    "spells": SPELLS,
    "spells that include their end": "id,start,end,state\n1,1,4,a\n1,5,5,b\n1,6,9,a\n2,1,3,b\n2,4,5,a\n",
    "events": "id,time,state\n1,0,a\n1,4,b\n1,5,a\n1,9,a\n2,0,b\n2,3,a\n2,5,NA\n",
    "dates": "id,date,state\n"
    + "".join(f"{row[0]},2020-01-1{row[1]},{row[2]}\n" for row in ("10a", "14b", "15a", "19a", "20b", "23a", "25a")),
    "durations": "id,state,duration\n1,a,4\n1,b,1\n1,a,4\n2,b,3\n2,a,2\n",
}


@pytest.mark.parametrize("content", TIMED.values(), ids=TIMED)
def test_rates_are_jumps_over_the_time_spent(read, content):
    assert_allclose(rates(read(content, kind="rates")), [[-1 / 10, 1 / 10], [2 / 4, -2 / 4]])
    with pytest.warns(ChainWarning, match="uneven.*--kind rates"):
        assert not read(content).is_continuous


def test_a_mark_for_an_open_spell_gets_a_warning(read):
    with pytest.warns(ChainWarning, match="far beyond every start"):
        read(SPELLS.replace("5,9,a", "5,9999,a"), kind="rates")


def test_the_command_gives_the_kinetics_of_spells(command, tmp_path):
    (tmp_path / "file").write_text(SPELLS)
    arguments = "cluster", tmp_path / "file", "--kind", "rates", "--n-clusters", 2, "--kinetics"
    assert "0.8333" in command(*arguments).out
    assert [command(*arguments, flag).status for flag in ("--validate", "--uncertainty")] == [2, 2]


def test_a_weight_counts_for_the_step_from_its_row(read):
    table = "walker,time,state,p\n1,0,a,0.75\n1,1,a,0.25\n1,2,b,9\n2,0,b,0.5\n2,1,a,9\n"
    assert counts(read(table, state="state", weight="p")) == {("a", "a"): 0.75, ("a", "b"): 0.25, ("b", "a"): 0.5}


MIXED = pd.DataFrame({"visitor": RUN, "time": 100 * FRAME + RUN, "state": RUNS.ravel()}).sort_values("time")
SQUARE = "9,1,0\n2,7,1\n0,3,8\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (MIXED, {}, "'visitor' was left out.*--id visitor"),
        (MIXED[["visitor", "state"]].set_axis(["who", "what"], axis=1), {}, "--id who --state what"),
        (pd.DataFrame({"from": STEPS["a"], "to": STEPS["b"], "tick": range(5, 395)}), {}, "--weight none"),
        (pd.DataFrame({"mouse": np.repeat(range(30), 13), **STEPS}), {}, "--weight none"),
        (pd.DataFrame({"code": [f"x{j}" for j in range(50)]}), {"header": True}, "50 different states.*--state"),
        (pd.DataFrame({"start": np.arange(50) / 3, "end": np.arange(50) / 3 + 5}), {}, "holds times"),
        ("from,to\n" + "a,b\nb,a\n" * 9 + "to,from\n" + "a,b\n" * 9, {}, "looks like a heading"),
        ("place\n" + "a\n" * 30 + "place\n" + "b\n" * 30, {}, "--header"),
        (WIDE.T.add_prefix("month"), {"kind": "trajectory"}, "By its headings each row.*--transpose"),
        (SQUARE, {"lag": 2}, "--kind matrix"),
        (",a,b\na,9,1\nb,2,7\n", {"lag": 2}, "--kind matrix"),
        ("state\na\nb\na\n", {"kind": "rates"}, "--time"),
        (
            "id,start,end,state\n1,?,3,a\n" + "".join(f"1,{j},{j + 1},{j % 2}\n" for j in range(3, 40)),
            {},
            "holds times",
        ),
        (long_table(date=DAYS[FRAME]).drop(columns="state"), {}, "would be dates"),
        (long_table(year=FRAME, grade=RUNS.ravel()).assign(state=lambda t: t["id"] % 3), {}, "--state grade"),
        (pd.crosstab(STEPS["a"], STEPS["b"], margins=True).stack().to_csv(), {}, "--missing 'All'"),
    ],
    ids=range(16),
)
def test_signs_of_a_misreading(read, content, options, message):
    with pytest.raises(InputError, match=message), warnings.catch_warnings(action="ignore"):
        read(content, **options)


def test_flags_settle_a_column_that_may_part_the_runs(read):
    assert counts(read(MIXED, id="visitor")) == steps_in(RUNS)
    with pytest.warns(ChainWarning):
        assert counts(read(MIXED.drop(columns="time"), id="none")) == steps_in(MIXED["state"].to_numpy(str)[None])
    nested = pd.DataFrame({"animal": RUN // 2, "block": RUN % 2, "state": RUNS.ravel()})
    assert counts(read(nested, id="animal,block")) == steps_in(RUNS)


@pytest.mark.parametrize("slip", ["REST", "rest.", "ｒｅｓｔ"])
def test_a_rare_spelling_of_a_state_gets_a_warning(read, slip):
    with pytest.warns(ChainWarning, match="and 'rest' were read as two states"):
        assert len(read("state\n" + "rest\nwalk\n" * 9 + f"{slip}\nwalk\n").states) == 3


@pytest.mark.parametrize(
    ("content", "steps"),
    [
        ("a\na\nb", {("a", "a"): 1, ("a", "b"): 1}),
        ("from,to\ninf,a\ninf,a\na,inf\n", {("inf", "a"): 2, ("a", "inf"): 1}),
    ],
)
def test_tiny_tables_that_offer_no_evidence(read, content, steps):
    assert counts(read(content)) == steps


def test_a_slip_in_the_first_row_of_a_long_file_is_no_heading(read):
    with pytest.warns(ChainWarning, match="'6x', among numbers"):
        assert "6x" in read("van,naar\n2,6x\n" + "1,3\n3,1\n" * 20_000 + "2,1\n" + "1,3\n3,1\n" * 20_000).states


def test_a_slip_on_one_heavy_edge_gets_a_warning(read):
    edges = "".join(f"rest,{name},1\n{name},rest,1\n" for name in ("walk", "run", "rear"))
    with pytest.warns(ChainWarning, match="'REST' and 'rest'"):
        read(f"from,to,weight\n{edges}REST,walk,50\n")


def test_a_number_beside_single_steps_may_be_no_weight(read):
    trips = pd.DataFrame({"from": STEPS["a"], "to": STEPS["b"], "age": np.random.default_rng(0).integers(18, 70, 390)})
    with pytest.warns(ChainWarning, match="'age' was taken for the weight"):
        read(trips)
    assert counts(read(trips, weight="none")) == steps_in(RUNS)


def test_a_short_wide_table_under_years(read):
    assert counts(read(WIDE.iloc[:4, :8].add_prefix("y200").reset_index(names="id"))) == steps_in(RUNS[:4, :8])


def test_sources_that_are_never_targets_get_a_warning(read):
    with pytest.warns(ChainWarning, match="ever a target.*--kind two-mode"):
        read("source,target\n" + "".join(f"p{j // 2},x{j % 7}\n" for j in range(30)))


@pytest.mark.parametrize("odd", ["1E3", "+1000", "1000.0", "-0", "1e400", "TRUE", "inf", "NaN", "1 000", str(2**70)])
@pytest.mark.parametrize("plain", ["7,1000\n1000,0\n", "7.0,1.0\n1.0,0.0\n", "a,1\n1,1.0\n", "true,false\n" * 2])
def test_a_cell_means_the_same_in_a_short_and_a_long_file(read, monkeypatch, plain, odd):
    def outcome():
        with warnings.catch_warnings(action="ignore"):
            chain = read(f"from,to\n{plain * 30}{odd},{odd}\n{plain * 30}", missing="NaN")
        return chain.states, counts(chain)

    by_line = outcome()
    monkeypatch.setattr(text, "LEAST_FOR_PANDAS", 0)
    assert outcome() == by_line


def test_a_long_matrix_keeps_row_names_that_look_like_numbers(read):
    names = [f"{j / 100:.2f}" for j in range(200)]
    frame = pd.DataFrame(np.random.default_rng(0).random((200, 200)), names, names).mask(np.eye(200, dtype=bool))
    chain = read(frame.to_csv(), fill_blanks=True)
    assert chain.states == tuple(names)
    assert np.array_equal(chain.matrix, frame.fillna(0))


@pytest.mark.parametrize(
    "content",
    [
        "state,a,b,remarks\na,9,1,ok\nb,2,7,ok\n",
        "state,a,b\n,-,-\na,9,1\nb,2,7\n",
        ",name,a,b\n0,a,9,1\n1,b,2,7\n",
        '"","state","7","9"\n"1",7,9,1\n"2",9,2,7\n',
    ],
)
def test_what_stands_around_a_matrix_is_left_out(read, content):
    with pytest.warns(ChainWarning, match="left out"):
        assert read(content).matrix.tolist() == [[9, 1], [2, 7]]


def test_a_crosstab_of_a_shifted_series(read):
    states = pd.Series([1, 1, 2, 1, 2, 2], name="state")
    chain = read(pd.crosstab(states, states.shift(-1)).to_csv())
    assert (chain.states, chain.matrix.tolist()) == (("1", "2"), [[1, 2], [1, 1]])


def test_each_of_gephis_edges_has_its_own_type(read):
    chain = read("Source,Target,Type\n" + "a,b,Undirected\n" * 2500 + "b,c,Directed\nc,c,Undirected\n")
    assert counts(chain) == {("a", "b"): 2500, ("b", "a"): 2500, ("b", "c"): 1, ("c", "c"): 1}


def test_merged_cells_are_filled_down(read):
    file = io.BytesIO()
    pd.DataFrame(STEPS).set_axis(["from", "to"], axis=1).value_counts().sort_index().to_excel(file)
    assert counts(read(file.getvalue())) == steps_in(RUNS)


VERTICES = '1 "a"\n2 "b c"\n3 x\n'
BOTH_WAYS = {("a", "x"): 1, ("x", "a"): 1, ("b c", "x"): 1, ("x", "b c"): 1}
SERIES = {("1", "2"): 2, ("2", "2"): 2}
XVG = '# gmx cluster\n@ title "Clusters"\n@ xaxis label "Time (ps)"\n@TYPE xy\n'


@pytest.mark.parametrize(
    ("content", "expected", "modes"),
    [
        (f"*Vertices 3\n{VERTICES}*Edgeslist\n3 1 2\n", BOTH_WAYS, None),
        (f'*Vertices\n{VERTICES}*Arcslist\n3 1 2\n*Arcs :2 "likes"\n1 3\n2 3 1 c Blue\n', BOTH_WAYS, None),
        (f"# Infomap\n*Vertices 3\n{VERTICES}*Bipartite 3\n# source target\n1 3\n3 2\n", BOTH_WAYS, (2, 1)),
        (f"*Vertices 3 2\n{VERTICES}*Matrix\n1\n1\n", BOTH_WAYS, (2, 1)),
        (f"*Network n\n*Vertices 3\n{VERTICES}*Edges\n1 3\n2 3\n*Partition p\n*Vertices 3\n1\n1\n2\n", BOTH_WAYS, None),
        ("*Links\n1 2 2\n2 2 2\n", SERIES, None),
        ("# source target [weight]\n1 2\n1 2\n2 2 2\n", SERIES, None),
        (f"{XVG}0 1\n10 2\n20 2\n&\n30 1\n40 2\n50 2\n&\n", SERIES, None),
        (f"{XVG}0 1\n10 2\n20 2\n{XVG}30 1\n40 2\n50 2\n", SERIES, None),
        ("#! FIELDS time d state\n#! SET a b\n 0.0 .3 1.000\n 0.5 .2 2.000\n 1.0 .7 2.000\n" * 2, SERIES, None),
    ],
    ids=range(10),
)
def test_pajek_infomap_gromacs_and_plumed(read, content, expected, modes):
    chain = read(content)
    assert (counts(chain), chain.modes) == (expected, modes)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("/* igraph */\ndigraph {\n 0 -> 1;\n}\n", "Graphviz"),
        ("# a\nb 2\nc 1\n# b\nc 1\n", "LGL"),
        ("DL N=2\nFORMAT = EDGELIST1\nDATA:\n1 2\n", "UCINET"),
        ("nodedef>name VARCHAR\na\nb\nedgedef>node1,node2\na,b\n", "GUESS"),
        ("c roads\np sp 2 1\na 1 2 5\n", "DIMACS"),
        ("1 a\n2 b\n#\n1 2\n", "Trivial Graph"),
        ("# Created by Octave\n# name: T\n# type: sparse matrix\n# nnz: 1\n1 1 1\n", "Octave.*-v7"),
        (b"Octave-1-L\x00\x01", "Octave.*-v7"),
        (b"\x72\x02\x01\x00\x02\x00", "Stata"),
        ("@relation r\n@attribute s {a,b}\n@data\na\nb\n", "Weka"),
        ("-- dump\nCREATE TABLE t (s text);\n", "SQL"),
        ("structure(c(1, 0, 0, 1), dim = c(2L, 2L))", "dput"),
        ("     [,1]\n[1,] 1\n[2,] 0\n     [,2]\n[1,] 0\n[2,] 1\n", "wrapped"),
        ("*Vertices 2\n*States\n1 1\n2 1\n*Links\n1 2\n", r"\*States"),
        ('@ xaxis label "Cluster #"\n1 50\n2 30\n', "no series in time"),
    ],
    ids=range(15),
)
def test_a_known_format_is_named_and_never_taken_for_a_table(read, content, name):
    with pytest.raises(InputError, match=name):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "states"),
    [
        ("*Vertices 19000000\n*Arcs\n1 9 1\n", {}, ("1", "9")),
        ("%%MatrixMarket matrix coordinate real general\n19000000 19000000 1\n1 9 1\n", {}, (0, 8)),
        ("%%MatrixMarket matrix coordinate real general\n9 19000000 1\n1 9 1\n", {"kind": "two-mode"}, None),
    ],
    ids=["Pajek", "Matrix Market", "two modes"],
)
def test_a_declared_size_costs_nothing_until_it_is_used(read, content, options, states):
    with pytest.warns(ChainWarning, match="declares 19,000,00. states and uses 2"):
        assert read(content, **options).states == (states or ("row 0", "column 8"))
