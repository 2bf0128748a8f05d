import families
import matplotlib.pyplot as plt
import numpy as np
import pytest
import textbook
from numpy.testing import assert_allclose
from reference import blocks

import gpu_lsv
from gpu_lsv import plot
from gpu_lsv.montecarlo import Ensemble, simulate

ORDER = [5, 0, 3, 6, 1, 4, 2]
T = blocks([3, 2, 2], coupled=0.02)[np.ix_(ORDER, ORDER)]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def texts(ax):
    return [text.get_text() for text in ax.texts]


def test_what_each_plot_shows(xp):
    result = gpu_lsv.cluster(gpu_lsv.Chain(xp.asarray(T), "abcdefg"), 0.2)
    order = np.concatenate([xp.numpy(states) for states in result.clusters])
    ax = plot.matrix(result)
    assert_allclose(ax.images[0].get_array(), T[np.ix_(order, order)])
    assert "".join(label.get_text() for label in ax.get_yticklabels()) == "adbegcf"
    assert len(ax.collections[0].get_segments()) == 3
    panels = plot.iterations(result).axes
    assert_allclose(panels[0].images[0].get_array(), T)
    assert [len(panel.collections[0].get_segments()) for panel in panels] == [0, 2, 3]
    assert sorted(texts(plot.tree(result))) == ["2", "2", "3", *sorted(f"σ = {s.sigma:.2g}" for s in result.tree)]
    values, tau = plot.spectrum(result).lines
    assert_allclose(values.get_ydata(), np.linalg.svd(np.eye(7) - T, compute_uv=False)[-2::-1])
    assert tau.get_ydata()[0] == 0.2
    assert_allclose(plot.coupling(result, "ones").images[0].get_array(), xp.numpy(result.coupling("ones")))


@pytest.mark.parametrize(
    "draw", [plot.matrix, plot.tree, plot.spectrum, plot.coupling, plot.memberships, plot.kinetics]
)
@pytest.mark.parametrize("chain", [[[1]], np.eye(3), [[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0]]])
def test_degenerate_results_draw_on_the_given_axes(draw, chain):
    figure, ax = plt.subplots()
    assert draw(gpu_lsv.cluster(chain), ax=ax) is ax
    figure.canvas.draw()


def test_recovery():
    report = simulate([Ensemble("ncue", (15, 10, 8), q=q) for q in (0.2, 0.01)], 0.6, samples=10)
    (curve,) = plot.recovery(report).containers
    assert_allclose(
        curve[0].get_xydata(), [[row.ensemble.q, row.mean["recovered_percent"]] for row in report.rows[::-1]]
    )
    assert curve.has_yerr


def test_the_tree_and_the_last_panel_show_the_refined_clusters():
    result = gpu_lsv.cluster(families.linked_groups(150, 150, 1), n_clusters=9, refine=True)
    sizes, ax = np.bincount(result.labels), plot.tree(result)
    leaves = [text for text in texts(ax) if text.isdigit()]
    assert sorted(np.bincount(result._solution.forest.leaves()[0][0])) != sorted(sizes)
    assert leaves == [str(sizes[int(label.get_text())]) for label in ax.get_xticklabels()]
    assert len(leaves) == 9
    last = plot.iterations(result).axes[-1]
    assert [round(np.ptp(frame[:, 0])) for frame in last.collections[0].get_segments()] == sizes.tolist()


@pytest.mark.parametrize("k", [3, 8])
def test_a_small_coupling_keeps_its_digits(k):
    result = gpu_lsv.cluster(blocks([2] * k, coupled=1e-6), n_clusters=k)
    assert_allclose([float(text) for text in texts(plot.coupling(result))], result.coupling().ravel(), rtol=0.05)


def test_the_least_entries_differ_from_zeros():
    image = plot.matrix(gpu_lsv.cluster(families.sparse_blocks(4, 100, 1e-5))).images[0]
    values = image.get_array()
    reds = image.to_rgba(values)[:, :, 0]
    assert reds[values > 0].max() < 0.9 < reds[values == 0].min()


def test_the_spectrum_reaches_beyond_the_gap():
    result = gpu_lsv.cluster(blocks([3] * 25, coupled=0.01))
    assert plot.spectrum(result).lines[0].get_ydata().max() > result.tau


def test_memberships_and_the_coarse_network(xp):
    result = gpu_lsv.cluster(xp.asarray([[0.98, 0.02], [0.06, 0.94]]), n_clusters=2)
    bars = [patch.get_data() for patch in plot.memberships(result).patches]
    assert_allclose([bar.values - bar.baseline for bar in bars], np.eye(2), atol=1e-15)
    assert sorted(texts(plot.kinetics(result.kinetics(dt=10)))) == ["0", "1", "2.0e-3", "25 %", "6.0e-3", "75 %"]


def test_implied_timescales():
    steps = list("aaaaaaaabbbbbbbb" * 5)
    curve = plot.implied_timescales(steps, [2, 1], count=1).lines[0]
    assert_allclose(curve.get_xydata(), np.c_[[1, 2], gpu_lsv.implied_timescales(steps, [1, 2], count=1)])


def test_the_plots_of_error_bars_and_of_the_test_show_their_figures():
    run = textbook.walk(T, 5000, np.random.default_rng(0))
    result = gpu_lsv.cluster(gpu_lsv.from_trajectories(run), n_clusters=3, refine=True)
    bars, test = result.uncertainty(run, samples=19), result.chapman_kolmogorov(run)
    lifetimes = plot.uncertainty(bars).axes[1]
    assert_allclose([line.get_ydata() for line in lifetimes.lines[::2]], bars.lifetimes)
    with pytest.raises(gpu_lsv.InputError, match=r"result\.uncertainty"):
        plot.uncertainty(result)
    panels = plot.chapman_kolmogorov(test).axes
    assert len(panels) == 9
    predicted, observed = panels[1].lines
    assert_allclose(predicted.get_ydata()[-5:], test.predicted[:, 0, 1])
    assert_allclose(observed.get_ydata()[-5:], test.observed[:, 0, 1])
