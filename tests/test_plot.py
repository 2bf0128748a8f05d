import matplotlib.pyplot as plt
import numpy as np
import pytest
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


@pytest.mark.parametrize("draw", [plot.matrix, plot.tree, plot.spectrum, plot.coupling])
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
