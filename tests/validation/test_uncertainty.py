import numpy as np
import pytest
import textbook
from numpy.testing import assert_allclose, assert_array_equal
from reference import blocks
from scipy import sparse, stats

import gpu_lsv
from gpu_lsv import ChainWarning, InputError
from gpu_lsv._validation import bootstrap, figures
from gpu_lsv.datasets import _landscapes

FIGURES = ("populations", "lifetimes", "timescales", "passage_times")
T = blocks([4, 3, 5], coupled=0.01)
RUN = textbook.walk(T, 20_000, np.random.default_rng(0))


def counted(run=RUN, lag=1, k=3, **options):
    return gpu_lsv.cluster(gpu_lsv.from_trajectories(run, lag=lag), n_clusters=k, refine=True, **options)


def counts_in(run):
    return np.histogram2d(run[:-1], run[1:], np.arange(run.max() + 2))[0]


def assert_same(bars, others, to_numpy=np.asarray):
    for name in (*FIGURES, "stability"):
        assert_allclose(to_numpy(getattr(bars, name)), getattr(others, name), rtol=1e-2 * (name == "timescales") + 1e-8)


@pytest.mark.parametrize("steps", [RUN, None], ids=["runs", "counts"])
def test_intervals_lie_around_the_estimates(steps):
    result = counted()
    bars, model = result.uncertainty(steps, samples=39), result.kinetics()
    for name in FIGURES:
        estimate, ends = getattr(model, name), getattr(bars, name)
        assert ends.shape == (*estimate.shape, 2)
        assert np.all((0.5 * estimate <= ends[..., 0]) & (ends[..., 0] <= estimate))
        assert np.all((estimate <= ends[..., 1]) & (ends[..., 1] <= 2 * estimate))
    assert_array_equal(bars.stability, 1)
    assert bars.notes == ()
    assert "passage from 2 to 1" in repr(bars)
    assert "<table" in bars._repr_html_()


def test_two_states_get_the_interval_of_a_beta_distribution():
    result = gpu_lsv.cluster(gpu_lsv.from_counts(np.array([[3960, 40], [40, 1960]])), n_clusters=2)
    bars = result.uncertainty(samples=600, level=0.8)
    assert_allclose(1 / bars.lifetimes[0], stats.beta(40, 3960).ppf([0.9, 0.1]), rtol=0.04)
    assert "do not know their lag" in bars.notes[0]


@pytest.mark.parametrize("with_runs", [True, False])
def test_a_sliding_window_does_not_narrow_the_intervals(with_runs):
    def width(lag):
        return np.ptp(counted(lag=lag).uncertainty(RUN if with_runs else None, samples=59).populations, axis=1).sum()

    assert width(10) == pytest.approx(width(1), rel=0.3)


def test_the_seed_alone_decides(monkeypatch):
    result = counted()
    bars = result.uncertainty(RUN, samples=12, seed=5)
    monkeypatch.setattr(bootstrap, "_MOST_CHAINS_ON_A_CORE", 5)
    monkeypatch.setattr(bootstrap, "allowed_cores", lambda: 1)
    assert_array_equal(result.uncertainty(RUN, samples=12, seed=5).lifetimes, bars.lifetimes)
    assert np.all(result.uncertainty(RUN, samples=12, seed=6).lifetimes != bars.lifetimes)


def test_every_array_library_gives_the_same_intervals(xp):
    ours, plain = (
        gpu_lsv.cluster(gpu_lsv.from_counts(C), n_clusters=3, refine=True).uncertainty(samples=5)
        for C in (xp.asarray(counts_in(RUN)), counts_in(RUN))
    )
    assert_same(ours, plain, xp.numpy)


def test_a_sparse_chain_gets_the_same_intervals():
    chain = gpu_lsv.from_counts(sparse.csr_array(counts_in(RUN)))
    ours = gpu_lsv.cluster(chain, n_clusters=3, refine=True, solver="sparse").uncertainty(RUN, samples=5)
    assert_same(ours, counted().uncertainty(RUN, samples=5))


@pytest.mark.parametrize(
    ("chain", "k"),
    [(T, 3), (textbook.driven_ring(3, 2.0), 3), (gpu_lsv.datasets.load("prinz"), 4)],
    ids=["blocks", "ring", "prinz"],
)
def test_one_inverse_gives_the_figures_of_the_general_methods(chain, k, monkeypatch):
    clusters = gpu_lsv.cluster(chain, n_clusters=k, refine=True)._clusters
    general = figures.figures_of(clusters, is_plain=False)
    monkeypatch.delattr(figures, "model_of")
    for name, ours in figures.figures_of(clusters, is_plain=True)._asdict().items():
        assert_allclose(ours, getattr(general, name), rtol=4e-3 if name == "timescales" else 1e-7)


def test_a_stiff_or_reducible_chain_is_not_plain():
    stiff = _landscapes.metropolis(30 * (np.linspace(-1.2, 1.2, 30) ** 2 - 1) ** 2)
    chains = T, stiff, [[1, 0, 0], [0.1, 0.8, 0.1], [0, 0, 1]]
    assert [figures.is_plain(gpu_lsv.cluster(each, n_clusters=2)._clusters) for each in chains] == [True, False, False]


def test_a_state_on_the_barrier_is_unstable_and_named():
    """A run and its mirror image leave the middle state to chance."""
    barrier = _landscapes.metropolis(np.array([0, 1, 2.5, 1, 0])).toarray()
    walk = textbook.walk(barrier, 10_000, np.random.default_rng(1))
    run = [np.array(list(names))[walk] for names in ("abcde", "edcba")]
    result = counted(run, lag=3, k=2)
    bars = result.uncertainty(run, samples=60)
    stability = dict(zip(result.states, bars.stability, strict=True))
    assert 0.3 < stability.pop("c") < 0.7
    assert set(stability.values()) == {1}
    assert repr(bars).endswith("c.")


def test_times_follow_the_lag_and_the_unit():
    result = counted(lag=4)
    frames, own = (result.uncertainty(samples=5, dt=dt) for dt in (None, 2))
    assert_allclose(frames.lifetimes, 2 * own.lifetimes)
    assert_array_equal(frames.populations, own.populations)


def test_thin_data_get_a_note():
    run = [0, 1] * 300 + [2, 3] * 300 + [0, 1] * 300
    assert "too few crossings" in counted(run, k=2).uncertainty(run, samples=19).notes[0]


def test_clusters_that_come_and_go_get_a_note():
    noise = np.random.default_rng(0).integers(12, size=5000)
    assert any("other clusters in place of" in note for note in counted(noise).uncertainty(noise, samples=19).notes)


def test_too_few_samples_get_a_note():
    assert "level of only 0.67" in counted().uncertainty(samples=5).notes[0]


def test_runs_that_are_not_the_chains_get_a_warning():
    without_lag = gpu_lsv.cluster(gpu_lsv.from_trajectories(RUN, lag=10).matrix, n_clusters=3, refine=True)
    with pytest.warns(ChainWarning, match="give its lag"):
        without_lag.uncertainty(RUN, samples=2)


def test_part_of_the_runs_gets_a_warning():
    with pytest.warns(ChainWarning, match="hold 3,999 steps and the chain was counted from 19,999"):
        counted().uncertainty(RUN[:4000], samples=2)


@pytest.mark.filterwarnings("ignore:::deeptime")
@pytest.mark.parametrize("mode", ["sliding-effective", "sample", "effective"])
def test_deeptimes_ways_to_count_give_intervals_of_the_same_width(mode):
    counts = pytest.importorskip("deeptime.markov").TransitionCountEstimator(20, mode).fit_fetch(RUN)
    results = gpu_lsv.cluster(counts, n_clusters=3, refine=True), counted(lag=20)
    theirs, ours = (np.ptp(each.uncertainty(samples=39).populations, axis=1).sum() for each in results)
    assert theirs == pytest.approx(ours, rel=0.3)


@pytest.mark.parametrize(("chain", "cure"), [(T, "Pass the runs"), (gpu_lsv.from_rates(T - np.eye(12)), "Count a")])
def test_a_chain_without_counts_is_refused(chain, cure):
    with pytest.raises(InputError, match=cure):
        gpu_lsv.cluster(chain, n_clusters=3).uncertainty()


@pytest.mark.parametrize("option", [{"samples": 1}, {"level": 90}, {"level": 1}, {"seed": -1}, {"samples": 2.5}])
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        counted().uncertainty(**option)


def test_few_round_trips_widen_the_interval():
    """With ten visits to each state, the plain percentiles would span 0.54 to 1.57 of the rate."""
    result = gpu_lsv.cluster(gpu_lsv.from_counts(np.array([[9990, 10], [10, 9990]])), n_clusters=2)
    plain = np.ptp(stats.beta(10, 9990).ppf([0.05, 0.95]))
    assert 1.08 < np.ptp(1 / result.uncertainty(samples=600).lifetimes, axis=1).mean() / plain < 1.3
