"""The kinetic model, against closed forms, exact arithmetic and a simulated run."""

import pickle
from fractions import Fraction

import families
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import blocks, stationary
from scipy import sparse
from scipy.linalg import block_diag

import gpu_lsv
from gpu_lsv import InputError
from gpu_lsv._kinetics.model import model_of as model_of_labels
from gpu_lsv._kinetics.projection import Projected
from gpu_lsv._kinetics.timescales import relaxation_steps
from gpu_lsv._linalg import aggregation, dissection, eigenvalues, laplacian
from gpu_lsv._solvers.sparse import solver as sparse_solver

INF, NAN = np.inf, np.nan
COARSE = np.array([[0.97, 0.03, 0], [0.005, 0.98, 0.015], [0.02, 0.01, 0.97]])


def model_of(T, k, **options):
    return gpu_lsv.cluster(T, n_clusters=k, refine=True, **options).kinetics()


def own_timescales(T, count):
    return -1 / np.log(np.sort(np.abs(np.linalg.eigvals(T)))[-2 : -2 - count : -1])


def passage_times(T, labels):
    pi, members = stationary(T), np.eye(labels.max() + 1)[labels]
    steps = np.zeros(members.shape)
    for target, outside in enumerate(members.T == 0):
        steps[outside, target] = np.linalg.solve(np.eye(outside.sum()) - T[outside][:, outside], np.ones(outside.sum()))
    return members.T @ (pi[:, None] * steps) / (pi @ members)[:, None]


def lumpable(coarse, sizes):
    """Each state has its own way into each lump, and the lump's chance to take it."""
    labels = np.repeat(np.arange(len(sizes)), sizes)
    weights = np.random.default_rng(0).random((len(labels), len(labels)))
    return weights / (weights @ np.eye(len(sizes))[labels])[:, labels] * coarse[labels][:, labels], labels


@pytest.mark.parametrize(("a", "b"), [(0.01, 0.04), (0.7, 0.6), (1e-18, 3e-15)])
def test_two_states(xp, a, b):
    model = model_of(xp.asarray([[1 - a, a], [b, 1 - b]]), 2)
    timescale = -1 / (np.log1p(-a - b) if a + b < 1 else np.log(a + b - 1))
    for found, expected in (
        (model.matrix, [[1 - a, a], [b, 1 - b]]),
        (model.populations, [b / (a + b), a / (a + b)]),
        (model.lifetimes, [1 / a, 1 / b]),
        (model.timescales, [timescale]),
        (model.passage_times, [[0, 1 / a], [1 / b, 0]]),
    ):
        assert_allclose(xp.numpy(found), expected, rtol=1e-12)
    assert model.notes == ()


@pytest.mark.parametrize("solver", ["krylov", "sparse"])
def test_a_lumpable_chain_gives_its_lumps(solver):
    T, labels = lumpable(COARSE, [7, 4, 9])
    result = gpu_lsv.cluster(T, n_clusters=3, refine=True, solver=solver)
    model = result.kinetics()
    assert_allclose(result.memberships, np.eye(3)[labels], atol=1e-12)
    assert_allclose(model.matrix, COARSE, atol=1e-14)
    assert_allclose(model.populations, stationary(COARSE), rtol=1e-12)
    assert_allclose(model.lifetimes, 1 / (1 - COARSE.diagonal()), rtol=1e-12)
    assert_allclose(model.timescales, own_timescales(COARSE, 2), rtol=1e-12)
    assert_allclose(model.passage_times, passage_times(COARSE, np.arange(3)), rtol=1e-12)


def test_births_and_deaths_state_by_state():
    n, up, down = 7, 0.02, 0.05
    model = model_of(families.queue(n, up, down), n)
    pi = (up / down) ** np.arange(n)
    one_up, one_down = np.cumsum(pi)[:-1] / (up * pi[:-1]), np.cumsum(pi[::-1])[::-1][1:] / (down * pi[1:])
    rising, falling = np.append(0, np.cumsum(one_up)), np.append(0, np.cumsum(one_down))
    values = 1 - up - down + 2 * np.sqrt(up * down) * np.cos(np.pi * np.arange(1, n) / n)
    assert_allclose(model.populations, pi / pi.sum(), rtol=1e-12)
    assert_allclose(model.timescales, -1 / np.log(values), rtol=1e-12)
    assert_allclose(model.passage_times, np.maximum(rising - rising[:, None], falling[:, None] - falling), rtol=1e-12)


@pytest.mark.parametrize(("n", "barrier"), [(30, 3), (30, 40), (900, 30)])
def test_births_and_deaths_in_two_wells(n, barrier):
    """The flow through each edge of a path is known, and so are the sums that make the times."""
    energy = families.wells((n,), (barrier,), (1.5,))[0]
    T = families.metropolis(energy)
    result = gpu_lsv.cluster(T, n_clusters=2, refine=True)
    model, m = result.kinetics(), len(result.clusters[0])
    pi = np.exp(-energy) / np.exp(-energy).sum()
    below, above, flow = np.cumsum(pi)[:-1], np.cumsum(pi[::-1])[::-1][1:], pi[:-1] * T.diagonal(1)
    left, right = below[m - 1], above[m - 1]
    to_right, to_left = np.sum(below[:m] ** 2 / flow[:m]) / left, np.sum(above[m - 1 :] ** 2 / flow[m - 1 :]) / right
    resistance = to_right / left + to_left / right - 1 / flow[m - 1]
    assert_allclose(model.populations, [left, right], rtol=1e-10)
    assert_allclose(model.passage_times, [[0, to_right], [to_left, 0]], rtol=1e-10)
    assert_allclose(model.lifetimes, [left * resistance, right * resistance], rtol=1e-10)


def test_timescales_that_lie_thirty_orders_apart():
    rates = [1e-2, 1e-17, 1e-32]
    T = families.holding(sparse.diags_array([rates, rates], offsets=[1, -1]))
    # A slow edge joins a well mixed part of m states with one more, and relaxes at its rate times 1 + 1/m.
    expected = [float(1 / (Fraction(rates[2]) * 4 / 3)), 1 / (rates[1] * 3 / 2), -1 / np.log1p(-2 * rates[0])]
    assert_allclose(model_of(T, 4).timescales, expected, rtol=1e-10)


LANDSCAPES = {
    "two wells": (families.wells((80,), (3,), (0.4,))[0], 2),
    "five wells in a row": (1.5 * np.cos(np.linspace(0, 10 * np.pi, 150)) + np.linspace(0, 1, 150), 5),
    "four wells in a plane": (families.wells((18, 18), (3, 4), (0.2, 0.5))[0], 4),
}


@pytest.mark.parametrize("name", LANDSCAPES)
def test_wells_keep_their_timescales_and_populations(name):
    energy, k = LANDSCAPES[name]
    T = families.metropolis(energy).toarray()
    model = model_of(T, k)
    assert_allclose(model.timescales, own_timescales(T, k - 1), rtol=0.005)
    assert model.matrix.min() >= 0
    assert_allclose(model.matrix.sum(axis=1), 1, rtol=1e-14)
    assert_allclose(model.populations @ (model.matrix - np.eye(k)), 0, atol=1e-15)


@pytest.mark.parametrize("name", LANDSCAPES)
def test_memberships_are_near_those_of_pcca(name):
    pcca = pytest.importorskip("deeptime.markov").pcca
    energy, k = LANDSCAPES[name]
    T = families.metropolis(energy).toarray()
    ours, theirs = gpu_lsv.cluster(T, n_clusters=k, refine=True).memberships, pcca(T, k).memberships
    assert np.abs(ours - theirs[:, (theirs.T @ ours).argmax(axis=0)]).sum(axis=1).mean() / 2 < 0.04


def test_the_memberships_of_two_wells_follow_the_slow_eigenvector():
    T = families.metropolis(LANDSCAPES["two wells"][0]).toarray()
    values, vectors = np.linalg.eig(T)
    slow = vectors[:, np.argsort(values.real)[-2]].real
    expected = (slow - slow[-1]) / (slow[0] - slow[-1])
    assert_allclose(gpu_lsv.cluster(T, n_clusters=2, refine=True).memberships[:, 0], expected, atol=0.01)


def test_passage_times_agree_with_a_long_run():
    T = families.metropolis(np.array([0, 0.3, 1.5, 0.4, 0, 0.2, 1.6, 0.3, 0.1])).toarray()
    result = gpu_lsv.cluster(T, n_clusters=3, refine=True)
    rng, thresholds = np.random.default_rng(0), T.cumsum(axis=1)
    runs = [rng.choice(9, 500, p=stationary(T))]
    for _ in range(6000):
        runs.append(np.sum(rng.random((500, 1)) > thresholds[runs[-1], :-1], axis=1))
    labels, time = result.assign(np.transpose(runs)), np.arange(len(runs))
    for target in range(3):
        arrival = np.minimum.accumulate(np.where(labels == target, time, INF)[:, ::-1], axis=1)[:, ::-1]
        # The end of a run would cut the long waits short, so only early frames count.
        waits, start = (arrival - time)[:, :3500], labels[:, :3500]
        simulated = [waits[start == source].mean() for source in range(3)]
        assert_allclose(result.kinetics().passage_times[:, target], simulated, rtol=0.05)


@pytest.mark.filterwarnings("ignore:States with flow in")
@pytest.mark.parametrize("method", ["dense", "elimination", "iteration"])
def test_each_method_gives_the_projection_of_a_directed_chain_with_empty_rows(monkeypatch, method):
    T = families.planted(240, blocks=3, arcs=5, noise=0.05)[0].toarray()
    T[[3, 100]] = 0
    if method != "dense":
        monkeypatch.setattr(dissection, "_DENSE_SIZE", 0)
    if method == "iteration":
        monkeypatch.setattr(laplacian, "plan_for", lambda _: None)
    T[:, ~T.any(axis=0)] = 1e-3 * T.any(axis=1)[:, None]
    result = gpu_lsv.cluster(gpu_lsv.from_counts(T), n_clusters=3, refine=True, solver="sparse")
    T = gpu_lsv.dangling_node_fix(np.asarray(gpu_lsv.from_counts(T)))
    pi, Z = stationary(T), np.eye(3)[result.labels]
    fundamental = Z.T * pi @ np.linalg.solve(np.eye(240) - T + pi, Z)
    assert_allclose(result.kinetics().matrix, np.eye(3) + pi @ Z - np.linalg.inv(fundamental) * (pi @ Z), atol=1e-10)
    assert_allclose(result.kinetics().timescales, own_timescales(T, 2), rtol=1e-4)
    assert_allclose(result.kinetics().passage_times, passage_times(T, result.labels), rtol=1e-9)
    assert np.mean(result.memberships.argmax(axis=1) == result.labels) > 0.95


def test_a_stiff_chain_that_cannot_be_factorised_keeps_its_digits(request):
    T = families.sparse_blocks(3, 60, coupling=1e-14)
    expected = gpu_lsv.cluster(T, n_clusters=3, refine=True).kinetics()
    times = expected.timescales, expected.lifetimes, expected.passage_times
    request.getfixturevalue("no_elimination")
    result = gpu_lsv.cluster(T, n_clusters=3, refine=True)
    assert_allclose(result.memberships, np.eye(3)[result.labels], atol=1e-6)
    model = result.kinetics()
    for found, exact in zip((model.timescales, model.lifetimes, model.passage_times), times, strict=True):
        assert_allclose(found, exact, rtol=1e-7)


def test_a_slower_process_within_a_sealed_cluster_is_still_found():
    T = families.dense_blocks([5, 5], 1e-12)
    T = np.block([[T, 1e-11 * np.ones((10, 5))], [1e-11 * np.ones((5, 10)), np.full((5, 5), 0.2)]])
    result = gpu_lsv.cluster(T, n_clusters=2, refine=True)
    three = gpu_lsv.cluster(T, n_clusters=3, refine=True).kinetics().timescales
    assert_allclose(result.kinetics().timescales, three[:1], rtol=1e-2)
    assert_allclose(three, [1 / (5e-11 + 2e-12), 1 / 15e-11], rtol=1e-6)


def test_kinetics_that_no_method_can_solve_are_refused(no_elimination, monkeypatch):
    result = gpu_lsv.cluster(families.sparse_blocks(3, 60, coupling=1e-14), n_clusters=3, refine=True, solver="sparse")
    assert result.weights.min() > 0
    monkeypatch.setattr(aggregation, "_SETTLED", -1)
    with pytest.raises(gpu_lsv.ConvergenceError, match="kinetics did not converge"):
        result.kinetics()


def test_an_absorbing_chain_has_its_fates_as_memberships(xp):
    T = families.lineage(60).toarray()
    result = gpu_lsv.cluster(xp.asarray(T), n_clusters=3, refine=True)
    fates = np.linalg.matrix_power(T, 4096)[:, -3:]
    assert_allclose(xp.numpy(result.memberships)[:, xp.numpy(result.labels)[-3:]], fates, atol=1e-12)
    model = result.kinetics()
    assert np.isnan(xp.numpy(model.populations)).all()
    assert np.isinf(xp.numpy(model.lifetimes)).all()
    assert np.isinf(xp.numpy(model.timescales)).all()
    assert_allclose(xp.numpy(model.passage_times), np.where(np.eye(3), 0, INF))
    assert "3 closed classes" in model.notes[0]


@pytest.mark.parametrize(
    ("T", "populations", "lifetimes", "timescales", "passages", "reason"),
    [
        ([[0.9, 0.1], [0, 1]], [0, 1], [10, INF], [-1 / np.log(0.9)], [[0, 10], [INF, 0]], "leaves cluster 0 for good"),
        ([[0, 1], [1, 0]], [0.5, 0.5], [1, 1], [INF], [[0, 1], [1, 0]], "period 2"),
        (np.roll(np.eye(3), 1, 1), [1 / 3] * 3, [1] * 3, [INF] * 2, [[0, 1, 2], [2, 0, 1], [1, 2, 0]], "period 3"),
        (
            [[1, 0, 0], [0.1, 0.8, 0.1], [0, 0, 1]],
            [NAN, 0, NAN],
            [INF, 5, INF],
            [INF, -1 / np.log(0.8)],
            [[0, INF, INF], [INF, 0, INF], [INF, INF, 0]],
            "2 closed classes",
        ),
        (
            [[0.9, 0.1, 0], [0.2, 0.8, 0], [0, 0, 1]],
            [NAN] * 3,
            [10, 5, INF],
            [INF, -1 / np.log(0.7)],
            [[0, 10, INF], [5, 0, INF], [INF, INF, 0]],
            "2 closed classes",
        ),
        ([[1]], [1], [INF], [], [[0]], "never leaves cluster 0"),
    ],
)
def test_what_is_undefined_comes_with_its_reason(T, populations, lifetimes, timescales, passages, reason):
    model = model_of(T, len(T))
    assert_allclose(model.matrix, T, atol=1e-15)
    assert_allclose(model.populations, populations)
    assert_allclose(model.lifetimes, lifetimes)
    assert_allclose(model.timescales, timescales)
    assert_allclose(model.passage_times, passages)
    assert all(reason in text for text in (" ".join(model.notes), " ".join(repr(model).split()), model._repr_html_()))


@pytest.mark.filterwarnings("ignore::gpu_lsv.ChainWarning")
@pytest.mark.parametrize("seed", range(40))
def test_any_small_chain_gives_sound_figures_or_a_reason(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 12)
    weights = rng.random((n, n)) ** 4 * (rng.random((n, n)) < rng.uniform(0.1, 0.4)) + np.diag(rng.random(n) < 0.4)
    weights[0, 1] = weights[2, 2] = 1
    result = gpu_lsv.cluster(gpu_lsv.from_counts(weights), n_clusters=rng.integers(1, 4), refine=bool(seed % 2))
    memberships, model = result.memberships, result.kinetics()
    assert memberships.min() >= 0
    assert_allclose(memberships[result.labels >= 0].sum(axis=1), 1)
    assert not memberships[~(weights.any(axis=0) | weights.any(axis=1))].any()
    figures = np.concatenate([model.populations, model.lifetimes, model.timescales, model.passage_times.ravel()])
    assert not np.any((figures < 0) | (np.isfinite(figures) & (figures > 1e30)))
    assert np.isfinite(figures).all() or model.notes
    assert np.isnan(model.matrix).all() or np.allclose(model.matrix.sum(axis=1), 1)


def test_times_come_in_frames_in_the_rates_unit_or_in_the_users():
    steps = np.repeat(np.random.default_rng(0).integers(2, size=300), 20)
    chain = gpu_lsv.largest_component(gpu_lsv.from_trajectories(steps, lag=5))
    in_steps, result = 1 / (1 - chain.matrix.diagonal()), gpu_lsv.cluster(chain, n_clusters=2)
    assert_allclose(result.kinetics().lifetimes, 5 * in_steps)
    assert_allclose(result.kinetics(dt=0.1).lifetimes, 0.1 * in_steps)
    assert "times in frames" in repr(result.kinetics())
    assert "a step (5 frames) lasts 0.1" in " ".join(repr(result.kinetics(dt=0.1)).split())

    result = gpu_lsv.cluster(gpu_lsv.from_rates([[-3, 3], [0.5, -0.5]]), n_clusters=2)
    model = pickle.loads(pickle.dumps(result.kinetics()))
    assert_allclose([*model.lifetimes, *model.timescales, model.passage_times[1, 0]], [1 / 3, 2, 1 / 3.5, 2])
    assert_allclose((model.matrix - np.eye(2)) / model.dt, [[-3, 3], [0.5, -0.5]])
    with pytest.raises(InputError, match="Leave out dt"):
        result.kinetics(dt=2)


@pytest.mark.parametrize("dt", [0, -1, NAN, INF, "1 ns"])
def test_a_step_has_a_positive_length(dt):
    with pytest.raises(InputError, match="dt"):
        gpu_lsv.cluster(blocks([2, 2], coupled=0.01)).kinetics(dt=dt)


def test_many_well_parted_clusters_stay_crisp():
    result = gpu_lsv.cluster(families.sparse_blocks(40, 12), 0.2, refine=True)
    assert result.n_clusters == 40
    assert result.to_frame()["membership"].mean() > 0.9


def two_classes_of_two_wells():
    wells = [families.metropolis(families.wells((20,), (barrier,), (0.3,))[0]) for barrier in (2, 3)]
    return block_diag(*(each.toarray() for each in wells))


def test_nothing_joins_two_closed_classes():
    result = gpu_lsv.cluster(two_classes_of_two_wells(), n_clusters=4, refine=True)
    assert result.labels[[0, 19, 20, 39]].tolist() == [0, 1, 2, 3]
    assert not result.memberships[:20, 2:].any()
    assert not result.memberships[20:, :2].any()


def test_a_closed_class_has_no_rate_into_a_transient_cluster():
    for seed in range(10):
        T = blocks([4, 4, 4], 0.1, seed)
        T[:8, 8:] = 0
        matrix = gpu_lsv.cluster(gpu_lsv.from_counts(T), n_clusters=3, refine=True).kinetics().matrix
        assert not matrix[:2, 2].any()


@pytest.mark.filterwarnings("ignore:States with flow in")
def test_a_jump_into_another_closed_class_makes_a_passage_infinite():
    """State 0 leads to the target 2 and to the empty row 1, whose jump may end in state 3."""
    T = np.array([[0.9, 0.05, 0.05, 0], [0, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    assert model_of(T, 4).passage_times[0, 2] == INF


def two_wells(barrier):
    """In powers of ten. The second well has a ninth of the first's weight."""
    energy = np.log(10) * np.interp(np.arange(21), [0, 10, 20], [0, barrier, np.log10(9)])
    return families.metropolis(energy), energy


@pytest.mark.parametrize("solver", ["svd", "sparse"])
@pytest.mark.parametrize("barrier", [112, 250])
def test_a_barrier_that_is_crossed_once_in_1e250_steps(monkeypatch, barrier, solver):
    monkeypatch.setattr(sparse_solver, "DENSE_SIZE", 1)
    T, energy = two_wells(barrier)
    result = gpu_lsv.cluster(T, n_clusters=2, refine=True, solver=solver)
    model, pi = result.kinetics(), np.exp(-energy) / np.exp(-energy).sum()
    rate = (1 / 0.9 + 1 / 0.1) / np.sum(1 / (pi[:-1] * T.diagonal(1)))
    assert_allclose(model.populations, [0.9, 0.1], rtol=1e-9)
    assert_allclose(model.timescales, [1 / rate], rtol=1e-9)
    assert rate < result.tree[0].sigma * 10 < rate * 100
    assert (model.notes, result.advice) == ((), ())


def test_what_is_beyond_float64_is_called_so():
    result = gpu_lsv.cluster(two_wells(400)[0], n_clusters=2, refine=True)
    model = result.kinetics()
    assert np.isnan([*model.populations, *model.lifetimes, *model.timescales]).all()
    assert all("beyond float64" in sentences[0] for sentences in (model.notes, result.advice))
    with pytest.warns(gpu_lsv.ChainWarning, match="beyond float64"):
        assert np.isnan(model.passage_times[0, 1])


def test_memberships_with_tiny_rates():
    def forked(rate):
        return gpu_lsv.cluster([[1, 0, 0], [rate, 1, 3 * rate], [0, 0, 1]], n_clusters=2, refine=True)

    assert_allclose(forked(1e-200).memberships[1], [0.25, 0.75])
    with pytest.warns(gpu_lsv.ChainWarning, match="1 state are just their labels"):
        assert_allclose(forked(1e-290).memberships.sum(axis=1), 1)


def test_the_timescales_include_a_slow_process_that_the_clusters_miss():
    T = families.metropolis(families.wells((14, 14), (6, 3))[0]).toarray()
    across_the_low_barrier = np.tile(np.arange(14) // 7, 14)
    model = model_of_labels(Projected(gpu_lsv.cluster(T, 0)._chains, across_the_low_barrier))
    assert_allclose(relaxation_steps(model.own_decay), own_timescales(T, 1), rtol=0.005)
    assert relaxation_steps(model.decay) < own_timescales(T, 1) / 10


def test_times_that_cannot_be_checked_are_called_so(monkeypatch):
    monkeypatch.setattr(eigenvalues, "_MOST_BLOCKS", 2)
    model = model_of(families.metropolis(LANDSCAPES["two wells"][0]), 2)
    assert "could not be found" in model.notes[0]
    assert_allclose(model.timescales, own_timescales(model.matrix, 1))
