import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.documents.result_plot import detail_svg, plot_svg, unjudged_bands
from bandwarden.documents.thinning import thin
from bandwarden.documents.translation import Translator
from bandwarden.verdicts import Curve, Plot, Result

X = np.linspace(9e3, 4.5e9, 200_001)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(0, X.size - 1), st.booleans())
def test_thinning_keeps_a_peak_one_point_wide(index, log_x):
    y = np.random.default_rng(index).normal(-80, 1, X.size)
    y[index] = -30
    thin_x, thin_y = thin(X, y, log_x=log_x)
    assert thin_x.size <= 2100 and (np.diff(thin_x) > 0).all()
    assert (thin_x[thin_y.argmax()], thin_y.max()) == (X[index], -30)


def test_on_a_log_axis_neighbouring_peaks_at_the_low_end_are_all_kept():
    y = np.full(X.size, -80.0)
    y[[5, 20, 80]] = -30, -40, -50
    assert {-30, -40, -50} <= set(thin(X, y, log_x=True)[1])


def test_thinning_keeps_a_gap_open():
    y = np.full(X.size, -80.0)
    y[1000], y[150_000] = np.nan, -np.inf
    thin_x, thin_y = thin(X, y)
    assert list(thin_x[np.isnan(thin_y)]) == list(X[[1000, 150_000]])


def svg_of(levels, label="trace"):
    curve = Curve(label=label, role="trace", x=np.arange(1.0, len(levels) + 1), y=levels)
    result = Result(test="t", outcome="pass", clause="1")
    return plot_svg(Translator("en"), Plot(y_unit="dBm", curves=(curve,)), result).decode()


@pytest.mark.parametrize("x_log", [False, True])
@pytest.mark.parametrize(
    ("x", "y"), [([], []), ([5e6], [1.0]), ([0, 1e9], [1e300, -1e300]), ([1e3, 1e9], [np.nan] * 2)]
)
def test_a_degenerate_curve_is_still_drawn(x, y, x_log):
    curves = tuple(Curve(label=role, role=role, x=x, y=y) for role in ("trace", "points", "limit", "guide"))
    arguments = (
        Translator("en"),
        Plot(y_unit="dBm", x_log=x_log, curves=curves),
        Result(test="t", outcome="pass", clause="1"),
    )
    assert all(b"<svg" in svg for svg in (plot_svg(*arguments), detail_svg(*arguments) or b"<svg"))


def test_only_a_break_in_every_limit_is_marked_as_not_judged():
    lower = Curve(label="a", role="limit", x=[30, 510, 510, 518, 1000], y=[70, 70, np.nan, 77, 77])
    upper = Curve(label="b", role="limit", x=[1000, 4500], y=[77, 77])
    assert unjudged_bands(Plot(y_unit="dB", curves=(upper, lower))) == [(510, 518)]


def test_a_reading_between_two_gaps_gets_a_marker():
    levels = np.full(100, -80.0)
    levels[[2, 4]] = np.nan
    with_reading = svg_of(levels)
    levels[3] = np.nan
    assert with_reading.count("<use") == svg_of(levels).count("<use") + 1


def test_dollar_signs_in_a_label_are_drawn_and_not_read_as_a_formula():
    glyphs = [svg_of([1.0, 2.0], label).count("<use") for label in ("x", "$x$")]
    assert glyphs[1] == glyphs[0] + 2


def test_a_label_that_starts_with_an_underscore_stays_in_the_legend():
    glyphs = [svg_of([1.0, 2.0], label).count("<use") for label in ("x", "_x")]
    assert glyphs[1] > glyphs[0]
