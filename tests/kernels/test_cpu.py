"""Each C kernel gives what its portable twin gives, with every instruction set and at awkward sizes."""

from functools import partial

import families
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import normalised, plain

import gpu_lsv
from gpu_lsv import _kernels
from gpu_lsv._backend import cpu
from gpu_lsv._chains.dense import DenseChains
from gpu_lsv._communities.steps import Goal, Graph, compact, contracted, moved
from gpu_lsv._input.networks import links_of
from gpu_lsv._refine.flows.choose import flow_of
from gpu_lsv._refine.mergers import Mergers
from gpu_lsv._refine.moves import climb
from gpu_lsv._refine.objective import METASTABILITY, Objective
from gpu_lsv.montecarlo import Ensemble, _draw

SIZES = [1, 2, 3, 5, 8, 9, 15, 17, 33, 65, 67, 131]


@pytest.fixture(params=_kernels.INSTRUCTION_SETS, autouse=True)
def instructions(request):
    if _kernels.cpu is None or not _kernels.cpu.use(request.param):
        pytest.skip("no kernels for this instruction set here")
    yield
    _kernels.cpu.use(_kernels.instructions)


def both_ways(work):
    compiled = work()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_kernels, "cpu", None)
        return compiled, work()


def stack_of(n, density=1.0):
    rng = np.random.default_rng(n)
    group = rng.integers(3, size=n)
    weights = rng.random((2, n, n)) * np.where(group[:, None] == group, 1, 0.05) * (rng.random((2, n, n)) < density)
    return normalised(weights + 0.01 * np.roll(np.eye(n), 1, axis=1))


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize(
    ("kind", "p", "q"), [("ncue", 0.7, 0.1), ("ncbe", 0.6, 0.1), ("ncbe", 1, 0), ("ncbe", 1e-12, 0)]
)
def test_draws_have_the_same_bits(n, kind, p, q):
    ensemble = Ensemble(kind, (n - n // 2, n // 2) if n > 1 else (1,), p, q)
    assert_array_equal(*both_ways(lambda: ensemble.draw(3, seed=n)[0]))


@pytest.mark.parametrize("entropy", [0, 5, 2**32, 2**70 + 3, 2**128 - 1])
@pytest.mark.parametrize("first", [0, 2**32 - 2, 2**64 - 5])
def test_seeds_are_numpys_however_many_words_their_numbers_have(entropy, first):
    arguments = entropy, range(first, first + 4), np.arange(275)
    for compiled, numpys in zip(_draw._seeded_by_kernel(*arguments), _draw._seeded_by_numpy(*arguments), strict=True):
        assert_array_equal(compiled, numpys)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("density", [1, 0.1])
def test_nodes_are_examined_as_the_plain_recursion_does(n, density):
    stack = stack_of(n, density)
    batch = gpu_lsv.cluster_batch(stack, 0.45)
    expected = [plain(T, 0.45) for T in stack]
    assert_array_equal(batch.labels, [each[0] for each in expected])
    assert_allclose(batch.weights, [each[1] for each in expected], rtol=0, atol=1e-7)


@pytest.mark.parametrize("n", SIZES)
def test_sums_and_the_stationary_distribution(n):
    rng, samples = np.random.default_rng(0), np.array([1, 0])
    k = min(n, 9)
    labels, place = rng.integers(-1, k, size=(2, n)), rng.permuted(np.tile(np.arange(n) - 1, (2, 1)), axis=1)

    def sums():
        chains = DenseChains.of_valid(cpu(), stack_of(n))
        flow = flow_of(chains)
        tables = [flow.links(samples, labels % count, count).table for count in (k, min(k, 2))]
        below = flow.below(samples, place, np.maximum(place, 0) // 2)
        return flow.mass, flow.linked, chains.stay(labels) * (labels >= 0), below, *tables

    for compiled, portable in zip(*both_ways(sums), strict=True):
        assert_allclose(compiled, portable, rtol=1e-6, atol=1e-15)


@pytest.mark.filterwarnings("ignore:States with flow in")
@pytest.mark.parametrize("objective", [METASTABILITY, Objective(least_mass=0.22)])
@pytest.mark.parametrize("solver", ["krylov", "sparse"])
@pytest.mark.parametrize("n", [9, 33, 131])
@pytest.mark.parametrize("dangling", [0, 2])
def test_climbs_end_at_the_same_partition(objective, solver, n, dangling):
    T = stack_of(n, 0.3)[0]
    T[1 : 2 * dangling : 2] = 0
    flow = flow_of(gpu_lsv.cluster(T, 0, solver=solver)._solution.chains)
    samples, labels = np.zeros(1, int), np.random.default_rng(n).permutation(n)[None] % 4
    for in_pairs in (False, True):
        compiled, portable = both_ways(partial(climb, flow, samples, labels, in_pairs=in_pairs, objective=objective))
        assert not np.array_equal(compiled[0], labels)
        assert_array_equal(compiled[0], portable[0])
        assert_allclose(compiled[1], portable[1], atol=1e-14)


@pytest.mark.parametrize(("k", "goal"), [(2, [1, 2]), (9, [3, 8]), (60, [2, 31])])
def test_mergers_end_at_the_same_partition(k, goal):
    flow = flow_of(DenseChains.of_valid(cpu(), stack_of(131)))
    labels = np.random.default_rng(k).permuted(np.tile(np.arange(131) % k, (2, 1)), axis=1)

    def merged():
        mergers = Mergers(flow, np.arange(2), labels, METASTABILITY)
        mergers.merge_down_to(np.array(goal))
        assert mergers.counts.tolist() == goal
        return mergers.labels, mergers.cost(), mergers.best_saving()

    for compiled, portable in zip(*both_ways(merged), strict=True):
        assert_allclose(compiled, portable, rtol=1e-9, atol=1e-12)


def test_a_boundary_creeps_or_slides_to_the_top_of_a_barrier():
    flow = flow_of(gpu_lsv.cluster(families.metropolis(families.wells((1500,), (3,))[0]), 0)._solution.chains)
    start = (np.arange(1500) >= 450)[None].astype(int)
    for labels, _ in both_ways(lambda: climb(flow, np.zeros(1, int), start)):
        assert abs(np.sum(labels == 0) - 750) <= 1


@pytest.mark.parametrize("n", [1, 2, 9, 131])
@pytest.mark.parametrize("goal", [Goal(1.0), Goal(8.0), Goal(0.8, is_count_fixed=True)])
def test_nodes_move_and_groups_contract_to_the_same_bits(n, goal):
    rng, graph = np.random.default_rng(n), Graph.of(links_of(stack_of(n, 0.1)[0], "weight").matrix)
    start, halves, order = compact(rng.integers(5, size=n)), compact(rng.integers(2, size=n)), rng.permutation(n)

    def steps():
        labels = moved(graph, start, goal, order)
        groups = moved(graph, np.arange(n), goal, order, within=halves)
        assert n < 9 or goal.value(graph, labels) > goal.value(graph, start)
        return labels, groups, *contracted(graph, groups), *contracted(graph, labels)

    for compiled, portable in zip(*both_ways(steps), strict=True):
        assert_array_equal(compiled, portable, strict=True)


@pytest.mark.parametrize("k", [None, 5])
def test_communities_are_the_same(k):
    weights = families.planted_graph(120, 4, 3, mixing=0.5)[0]
    assert_array_equal(*both_ways(lambda: gpu_lsv.communities(weights, n_clusters=k).labels))


def good_calls():
    stack, ones, zeros = stack_of(4), np.ones((2, 4)), np.zeros((2, 4), np.int64)
    samples, thresholds = np.arange(2), np.array([50, 4, 1e-8, 1e-12, 1e-9, 1e-15, 1e-100])
    ending = np.full(2, 1e-11), METASTABILITY.for_kernel(), 2, False
    arcs = np.array([0, 1, 2]), np.array([1, 0], np.int32), np.ones(2), np.zeros(2)
    nodes = samples, np.array([2, 2]), np.arange(4)
    graph, both = (*arcs[:3], np.ones(2)), np.arange(2, dtype=np.int32)
    return {
        "move": [*graph, 1.0, False, 1e-12, both, both, both.copy()],
        "contract": [*graph, both, np.empty(3, np.int64), both.copy(), np.empty(2)],
        "examine": [stack, *nodes, np.ones(2), np.arange(2.0), thresholds, np.empty((2, 8)), np.empty(4)],
        "draw": [zeros + 1, zeros, 1.0, 0.5, False, stack.copy()],
        "seed": [1, 2, 3, np.arange(4), zeros.copy(), zeros.copy()],
        "invert": [stack.copy(), np.ones((2, 4, 1))],
        "stationary": [stack, ones / 4, np.full((2, 1), 1e-12), ones / 1e7, 4, 9, 1e-100, ones.copy(), ones.copy()],
        "stay": [stack, zeros, ones.copy()],
        "links": [stack, samples, ones, zeros, 2, np.empty((2, 2, 4))],
        "below": [stack, samples, ones, zeros, zeros, ones.copy()],
        "merge": [stack.copy(), ones.copy(), ones.copy(), samples + 1, METASTABILITY.for_kernel(), 16, zeros.copy()],
        "climb_dense": [stack, samples, ones, ones, *ending, zeros.copy(), ones.copy()],
        "climb_sparse": [
            *arcs,
            np.ones((1, 2)),
            np.ones((1, 2)),
            np.ones(1),
            *ending[1:],
            zeros[:1, :2].copy(),
            np.ones((1, 2)),
        ],
    }


SPOILED = {
    "shorter": lambda array: array[..., :-1].copy(),
    "more axes": lambda array: array[None],
    "strided": lambda array: np.repeat(array, 2, axis=-1)[..., ::2] if array.size > 1 else None,
    "other type": lambda array: array.astype(np.float32),
    "swapped bytes": lambda array: array.astype(array.dtype.newbyteorder()),
}


@pytest.mark.parametrize("name", good_calls())
def test_a_wrong_shape_stride_or_type_is_refused(name):
    kernel, arguments = getattr(_kernels.cpu, name), good_calls()[name]
    kernel(*arguments)
    for j, array in enumerate(arguments):
        for spoil in SPOILED.values() if isinstance(array, np.ndarray) else []:
            if (spoiled := spoil(array)) is not None:
                with pytest.raises(ValueError, match=r"shape|contiguous|must hold|out of range"):
                    kernel(*arguments[:j], spoiled, *arguments[j + 1 :])


@pytest.mark.parametrize(
    "name", ["examine", "stay", "links", "below", "climb_dense", "climb_sparse", "move", "contract"]
)
def test_an_index_out_of_range_is_refused(name):
    arguments = good_calls()[name]
    for j, array in enumerate(arguments[:5] if name == "contract" else arguments):  # Its others are only written.
        for shift in (-9, 9) if isinstance(array, np.ndarray) and array.dtype.kind == "i" else []:
            with pytest.raises(ValueError, match="out of range"):
                getattr(_kernels.cpu, name)(*arguments[:j], array + shift, *arguments[j + 1 :])
