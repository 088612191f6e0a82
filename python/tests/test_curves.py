"""Curves as arrays, and their plots."""

import math
from decimal import Decimal

import numpy as np
import pytest
from matplotlib.figure import Figure


def test_the_arrays_enclose_the_points_and_what_lies_between(decay):
    curve = decay.curve("P=? [ F<=1 B ]", start="A", horizon=(0, 2), points=20)["A"]
    assert curve.lo.dtype == np.float64 and curve.x.tolist() == [step / 10 for step in range(21)]
    exact = [1 - (-time).exp() for time in curve.at]
    assert all(Decimal(lo) <= value <= Decimal(hi) for lo, value, hi in zip(curve.lo, exact, curve.hi, strict=True))
    assert max(curve.hi - curve.lo) < 2e-9
    assert all(Decimal(lo) <= value for lo, value in zip(curve.band_lo, exact[:-1], strict=True))
    assert all(Decimal(hi) >= value for hi, value in zip(curve.band_hi, exact[1:], strict=True))


def test_populations_are_picked_by_name(decay):
    assert list(decay.curve(flow=(0, 1), points=3)) == ["A", "B"]
    curves = decay.curve(flow="0:1", states="B", points=3)
    assert curves.lo[-1] < 1 - math.exp(-1) < curves.hi[-1] and curves.axis == "time"
    assert curves._repr_svg_().startswith("<svg") and len(curves.to_csv().splitlines()) == 5


def test_a_band_is_plotted_over_each_interval(decay):
    curves = decay.set(k="1..2").curve(flow=(0, 1), points=4)
    ax = curves.plot(Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["A", "B"]
    band = ax.collections[0].get_paths()[0]
    assert all(band.contains_point((time, math.exp(-k * time))) for time in (0.1, 0.4, 0.9) for k in (1, 2))
    assert not band.contains_point((0.9, 0.9))


def test_a_sweep_claims_nothing_between_its_points(decay):
    curve = decay.curve("P=? [ F<=1 B ]", start="A", sweep={"k": [1, 2, 3]})
    assert curve.axis == "k" and curve.x.tolist() == [1, 2, 3]
    assert curve.band_lo.tolist() == [-math.inf] * 2 and curve.band_hi.tolist() == [math.inf] * 2
    ax = curve.plot(Figure().subplots(), color="red", label="mine")
    assert all(line.get_linestyle() == "None" for line in ax.lines)
    assert [bar[0, 0] for bar in ax.collections[0].get_segments()] == [1, 2, 3]


def test_an_infinite_value_is_plotted_at_the_edge(decay):
    curve = decay.curve("T=? [ F B ]", start="A", sweep={"k": [0, 1, 2]})
    assert curve.lo[0] == math.inf and curve.lo[2] <= 0.5 <= curve.hi[2]
    ax = curve.plot(Figure().subplots())
    assert ax.collections[0].get_segments()[0][1, 1] > 1


def test_several_curves_have_no_one_array(decay):
    with pytest.raises(AttributeError, match="there are 2 curves"):
        _ = decay.curve(flow=(0, 1), points=1).lo


def test_only_plotting_needs_matplotlib(python, root):
    script = f"""
import sys
sys.modules["matplotlib"] = None
import fluidcert
assert "numpy" not in sys.modules
curves = fluidcert.load({str(root / "specs/sirs.ron")!r}).curve(flow=(0, 1), states="I", points=1)
print(curves.x)
curves.plot()
"""
    ran = python("-c", script)
    assert ran.stdout == "[0. 1.]\n" and "pip install matplotlib" in ran.stderr.splitlines()[-1]
