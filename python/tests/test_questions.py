"""Checking, sweeps and flows, against closed forms."""

import json
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import fluidcert


def exp(power):
    return Decimal(power).exp()


def test_a_proof_has_its_verdict_and_its_exact_bounds(sirs):
    result = sirs.check("P>0.9 [ F<=5 I ]", start="S")
    assert result
    assert (result.verdict, result.status, result.robust, result.reason) == ("true", "holds", True, None)
    assert (result.value.lo, result.value.hi) == (Decimal("0.9401760372"), Decimal("0.9401760373"))
    assert 0 < result.margin <= result.value.lo - Decimal("0.9")


def test_a_verdict_that_is_not_proved_robust_names_the_hypothesis(sirs):
    assert sirs.check("P>0.9 [ F<=5 I ]", start="S").unproved is None
    result = sirs.check("P>=1 [ G<=1 (S | I | R) ]", start="S")
    assert (result.verdict, result.robust, result.unproved.kind) == ("true", False, "margin")


def test_floats_are_rounded_outwards(decay):
    results = decay.sweep({"k": range(1, 9)}, "P=? [ F<=1 B ]", start="A", width=1e-20)
    for k, result, lo, hi in zip(range(1, 9), results, results.lo, results.hi, strict=True):
        assert 1 - exp(-k) in result.value
        assert result.value.width <= Decimal("1e-20")
        assert Decimal(lo) <= result.value.lo <= result.value.hi <= Decimal(hi)
        assert hi == np.nextafter(lo, 1)


def test_only_a_proof_or_a_disproof_has_a_truth_value(decay):
    assert not decay.check("P>0.7 [ F<=1 B ]", start="A")
    tie = decay.set(k="ln(2)").check("P>0.5 [ F<=1 B ]", start="A", max_bits=53)
    mixed = decay.set(k="0.5..1").check("P>0.5 [ F<=1 B ]", start="A")
    query = decay.check("P=? [ F<=1 B ]", start="A")
    assert (tie.verdict, mixed.verdict, query.verdict) == ("undecided", "mixed", None)
    assert tie.reason.kind == "threshold"
    for result in (tie, mixed, query, tie[0], mixed[0], query[0]):
        with pytest.raises(fluidcert.UndecidedError):
            bool(result)


def test_several_results_hold_together_and_have_no_one_verdict(decay):
    assert decay.check("P>0.5 [ F<=1 B ]")
    assert not decay.check(["P=? [ F<=1 B ]", "P>0.7 [ F<=1 B ]"])
    results = decay.check("P>0.7 [ F<=1 B ]")
    assert [(result.start, result.verdict) for result in results] == [("A", "false"), ("B", "true")]
    assert "from B" in repr(results[1]) and "from A" not in repr(results[1])
    with pytest.raises(AttributeError, match="there are 2 results"):
        _ = results.verdict


def test_a_models_own_properties_are_checked_by_name(sirs):
    results = sirs.check(property=["outbreak", "next_jump"])
    assert {(result.name, result.start, result.at) for result in results} == {
        ("outbreak", "S", 0),
        ("next_jump", "R", 3),
    }


def test_a_timeline_brackets_the_crossing(decay):
    result = decay.check("A > 0.5", start="A", over=(0, 2))
    assert [piece.verdict for piece in result.timeline] == ["true", "undecided", "false"]
    assert Decimal(2).ln() in result.crossings[0].time
    assert result[0].over == (0, 2)


def test_a_range_gives_witnesses_and_a_map(decay):
    formula = "P>0.5 [ F<=1 B ]"
    ranges = decay.set(k="1/3..1").check(formula, start="A", map=True).ranges
    assert ranges.parameters == {"k": (Fraction(1, 3), 1)}
    assert decay.set(ranges.true_at).check(formula, start="A")
    assert not decay.set(ranges.false_at).check(formula, start="A")
    proved = [region.sides["k"] for region in ranges.map if region.verdict == "true"]
    assert proved and all(lo > Decimal(2).ln() for lo, _ in proved)


def test_sweeps_multiply_and_take_a_time_bound(decay):
    results = decay.sweep({"k": np.array([0.1, 0.2]), "T": "1:2"}, "P=? [ F<=T B ]", start="A")
    points = [(result.sweep["k"], result.sweep["T"]) for result in results]
    assert points == [(Decimal(k), time) for k in ("0.1", "0.2") for time in (1, 2)]
    assert all(1 - exp(-k * time) in result.value for (k, time), result in zip(points, results))
    assert len(json.loads(results.to_json())["results"]) == len(results.to_csv().splitlines()) - 1 == 4


@pytest.mark.parametrize("tenth", [0.1, np.float64(0.1), np.float32(0.1), Decimal("1E-1"), Fraction(1, 10), "1/10"])
def test_a_float_means_its_shortest_decimal(decay, tenth):
    amount = decay.set(k=tenth).flow(at=10, width=1e-24)["A"]
    assert exp(-1) in amount and amount.width <= Decimal("1e-24")


def test_a_flow_maps_names_to_bounds_and_set_leaves_the_model_as_it_was(decay):
    wide = decay.set(k="1..2").flow(at=1)["A"]
    assert exp(-1) in wide and exp(-2) in wide
    flow = decay.flow(1)
    assert list(flow) == ["A", "B"] and flow.status == "holds"
    assert exp(-1) in flow["A"] and exp(-2) not in flow["A"]


def test_the_long_run_has_infinite_ends(decay):
    never = decay.check("T=? [ F A ]", start="B")
    assert never.value.lo == never.value.hi == math.inf
    assert never.value.floats == (math.inf, math.inf) and never.value.width == 0
    assert math.inf in never.value and "[inf, inf]" == repr(never.value)
    assert 1 in decay.flow(at=math.inf)["B"]
    assert decay.check("A > 0.5", start="A", over=(0, math.inf)).timeline[-1].hi == math.inf


def test_a_flow_over_a_window_has_its_peaks():
    chain = [{"rules": ["A -> B"], "rate": "A"}, {"rules": ["B ->"], "rate": "B"}]
    peak = fluidcert.from_dict({"states": {"A": 1, "B": 0}, "transitions": chain}).flow(over=(0, 5)).largest["B"]
    # B is t * exp(-t).
    assert exp(-1) in peak.value and 1 in peak.at


def test_a_molecule_is_followed_through_its_forms():
    splitting = [{"rules": ["AB ->", "-> A", "-> B"], "rate": "AB"}]
    model = fluidcert.from_dict({"states": {"AB": 1, "A": 0, "B": 0}, "transitions": splitting})
    result = model.check("P=? [ F<=1 A ]", start="AB", follow=["AB", "A"])
    assert 1 - exp(-1) in result.value and result[0].follow == "AB,A"
    assert model.check("P<=0 [ F<=1 A ]", start="AB", follow="AB,B")


def test_an_event_is_a_dict_too():
    decaying = {"states": {"A": 1}, "transitions": [{"rules": ["A ->"], "rate": "A"}]}
    flow = fluidcert.from_dict(decaying | {"events": [{"at": 1, "set": {"A": "A + 1"}}]}).flow(2)
    assert exp(-2) + exp(-1) in flow["A"] and "at time 2" in flow._repr_html_()


def test_a_simulation_is_repeatable_and_stands_beside_its_limit(decay):
    def simulate(seed):
        return decay.simulate("P=? [ F<=1 B ]", start="A", size=10, runs=1e3, seed=seed, confidence=0.9999)

    first = simulate(1)
    assert 1 - exp(-1) in first.interval and 1 - exp(-1) in first.limit and first.mean in first.interval
    assert first[0].runs == 1000 and first == simulate(1) != simulate(2)


def test_tables_for_notebooks_keep_users_text_as_text():
    spec = {"states": {"<b>": 1}, "transitions": [{"rules": ["`<b>` ->"], "rate": "`<b>`"}]}
    model = fluidcert.from_dict(spec)
    results = model.check("P>0.5 [ F<=1 dead ]", over=(0, 1))
    for shown in (results, results[0], model.flow(1), model.simulate("P=? [ F<=1 dead ]", size=1, runs=10)):
        assert "&lt;b&gt;" in shown._repr_html_() and "<b>" not in shown._repr_html_()
    assert "0 to 1: true" in results._repr_html_()
