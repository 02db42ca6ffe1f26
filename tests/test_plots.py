import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text

import markrecap_pymc as mr

from .support import quiet_fit


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def words(figure):
    figure.canvas.draw()
    return " | ".join(text.get_text() for text in figure.findobj(Text))


def test_estimates_are_drawn_at_their_years_with_the_unidentified_marked():
    fit = quiet_fit("dipper_time")
    figure = fit.plot(parameter="phi")
    assert all(word in words(figure) for word in ("1981", "1986", "not identified"))
    [dots] = [line for line in figure.axes[0].lines if line.get_marker() == "o"]
    expected = np.column_stack([range(1981, 1986), fit.summary()["median"][:5]])
    np.testing.assert_allclose(dots.get_xydata(), expected)


def test_a_users_labels_stay_text():
    site = [r"a$\frac{$", "_under"] * 3
    data = mr.Histories(
        ["111", "110", "101", "100", "011", "010"], [9] * 6, attributes={"site": site}
    )
    fit = quiet_fit("cjs", data, phi="~ site * time")
    figures = [
        fit.plot(kind)
        for kind in ("estimates", "coefficients", "prior", "trace", "autocorrelation")
    ]
    figures += [
        fit.check(by="site", draws=50).plot(),
        mr.plot_comparison(mr.compare(dict.fromkeys(site, fit), "dic")),
    ]
    for figure in figures:
        assert r"\$\frac{\$" in words(figure)


def test_the_stork_figures():
    fit = quiet_fit("stork_spline")
    assert "rainfall" in words(fit.plot(covariate="rainfall"))
    assert "phi:sd(s(rainfall))" in words(fit.plot("coefficients", "phi"))
    effect = fit.plot("effect")
    assert all(word in words(effect) for word in ("each time", "nearest linear effect"))
    x, y = effect.axes[0].lines[0].get_data()
    np.testing.assert_allclose(y[::33], fit.predict("phi", {"rainfall": x[::33]})["median"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "traces"}, "Did you mean 'trace'"),
        ({"kind": "trace", "covariate": "flood"}, "Unknown option"),
        ({"kind": "prior", "parameter": "phi[1990]"}, "Unknown estimate"),
        ({"kind": "effect", "covariate": "flod"}, "Did you mean 'flood'"),
        ({"covariate": "flod"}, "Did you mean 'flood'"),
    ],
)
def test_errors(arguments, message):
    with pytest.raises(mr.SpecError, match=message):
        quiet_fit("dipper_flood", draws=20).plot(**arguments)
