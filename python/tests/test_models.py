"""Loading and building models, and bad input."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import fluidcert

TABLE = '(parameters: {"k": (csv: "k.csv")}, states: {"A": 1}, transitions: [(rules: ["A ->"], rate: "k[2] * A")])'


def leaving(rate, **parameters):
    return {"parameters": parameters, "states": {"A": 1}, "transitions": [{"rules": ["A ->"], "rate": rate}]}


def rate_is(model, rate):
    return Decimal(-Decimal(rate)).exp() in model.flow(1, width=1e-22)["A"]


def test_sbml_is_read_from_a_file_or_a_text(root):
    path = root / "specs/seir.xml"
    models = [fluidcert.load(path), fluidcert.loads(path.read_text()), fluidcert.loads(path.read_bytes())]
    assert all(model.title == "SEIR epidemic with a lockdown" and "I" in model.states for model in models)


def test_a_dict_gives_the_model_that_its_spec_gives(sirs):
    built = fluidcert.from_dict(
        {
            "title": 'A "quoted" \\ title, “curled” // and no comment',
            "parameters": {"beta": np.int64(3), "gamma": 1.0, "wane": Fraction(1, 5)},
            "states": {"S": 0.99, "I": Decimal("0.01"), "R": 0},
            "transitions": [
                {"name": "infect", "rules": ("S -> I", "I -> I"), "rate": "beta * S\n * I", "reversible": np.False_},
                {"rules": ["I -> R"], "rate": "gamma * I", "name": None},
                {"rules": ["R -> S"], "rate": "wane * R"},
            ],
            "rewards": {"cost": {"states": {"I": 2.5}, "transitions": {"infect": 10}}},
            "properties": [{"name": "bill", "from_": "S", "formula": 'R{"cost"}=? [ C<=20 ]', "expect": (32, 33)}],
        }
    )
    assert built.title == 'A "quoted" \\ title, “curled” // and no comment'
    assert (built.states, built.parameters) == (sirs.states, sirs.parameters)
    assert built.check().value == sirs.check(property="bill").value


@pytest.mark.parametrize("kind", [np.float64, np.float32, np.longdouble])
def test_an_array_is_a_table_by_rows_from_one(kind):
    matrix = np.array([["0.1", "0.2"], ["0.3", "1e-7"]]).astype(kind)
    assert rate_is(fluidcert.from_dict(leaving("(m[2, 1] + m[2, 2]) * A", m=matrix)), "0.3000001")
    assert rate_is(fluidcert.from_dict(leaving("m[2, 1] * A", m=matrix.T)), "0.2")


def test_set_takes_tables_elements_and_values_that_only_suit_each_other():
    model = fluidcert.from_dict(leaving("p[n] * A", n=2, p=[1, 2]))
    assert rate_is(model.set({"p[2]": 0.5}), "0.5")
    assert rate_is(model.set(n=3, p=np.array([1, 2, 0.25])), "0.25")


def test_a_table_comes_from_beside_the_spec_or_from_a_text(tmp_path):
    (tmp_path / "spec.ron").write_text(TABLE)
    (tmp_path / "k.csv").write_text("0.5\n2\n")
    assert rate_is(fluidcert.load(tmp_path / "spec.ron"), 2)
    assert rate_is(fluidcert.load(tmp_path / "spec.ron", set={"k[2]": 4}), 4)
    assert rate_is(fluidcert.from_dict(leaving("k[2] * A", k={"csv": "k"}), tables={"k": "1\n3\n"}), 3)


def test_a_properties_file_replaces_the_properties(root, tmp_path):
    (tmp_path / "own.csl").write_text('"soon": P>0.9 [ F<=5 I ];')
    model = fluidcert.load(root / "specs/sirs.ron", properties=tmp_path / "own.csl")
    assert [(result.name, result.verdict) for result in model.check(start="S")] == [("soon", "true")]


def test_a_likely_slip_is_a_warning():
    with pytest.warns(fluidcert.ModelWarning, match="does not vanish") as caught:
        fluidcert.from_dict(leaving("0.5"))
    assert caught[0].filename == __file__


def test_bad_input_has_the_message_of_the_command_line(python, tmp_path):
    path = tmp_path / "bad.ron"
    path.write_text('(states: {"A": 1}, transitions: [(rules: ["A -> C"], rate: "A")])')
    with pytest.raises(fluidcert.InputError) as raised:
        fluidcert.load(path)
    command = python("-m", "fluidcert", "check", path)
    assert (command.returncode, command.stderr.strip()) == (2, str(raised.value))
    assert raised.value.message == "unknown state `C`" and raised.value.place.startswith(f"{path}:1:")


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (leaving("m[1] * A", m=np.array([1, np.nan])), r"parameters\['m'\]\[1\]: expected a number, and got NaN"),
        (leaving("m[1] * A", m=np.ma.array([1, 2], mask=[0, 1])), "masked"),
        (leaving("m[1] * A", m={1, 2}), "expected a number or a text"),
        (leaving("m * A", m=1j), "expected a number or a text"),
        (leaving("m * A", m=math.inf), "inf"),
        (leaving("A") | {"transitions": ["A -> B"]}, r"transitions\[0\]: expected a dict"),
        (leaving("A") | {"state": {}}, "unknown field `state`"),
        (leaving("A") | {"title: 1, labels": {}}, "unknown field"),
        ([], "expected a dict"),
    ],
)
def test_a_bad_dict_is_refused_with_its_cause(spec, message):
    with pytest.raises(fluidcert.InputError, match=message):
        fluidcert.from_dict(spec)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.set(q=1), "unknown parameter `q`"),
        (lambda model: model.set(k=None), "expected a number"),
        (lambda model: model.check("P>0.5 [ F<=1 C ]"), "`C`"),
        (lambda model: model.check([]), "one or more texts"),
        (lambda model: model.check("A", at=1, over=(0, 1)), "`at` and `over` cannot be used together"),
        (lambda model: model.check("A", over=3), "needs two ends"),
        (lambda model: model.check("A", width=0), "invalid width"),
        (lambda model: model.check("A", timeout=math.nan), "`timeout` must be"),
        (lambda model: model.check("A", max_bits=-1), "`max_bits` must be"),
        (lambda model: model.sweep({"k": []}, "A"), "expected `NAME=VALUES`"),
        (lambda model: model.sweep("A", {"k": [1]}), "expected a dict"),
        (lambda model: model.flow(), "needs a time"),
        (lambda model: model.curve("P=? [ F<=1 B ]", flow=(0, 1)), "cannot be used together"),
        (lambda model: model.simulate("P=? [ F<=1 B ]", size=2.5), "`size` must be"),
        (lambda _: fluidcert.load("no such file.ron"), "no such file.ron"),
        (lambda _: fluidcert.Certificate.loads("{}"), "certificate"),
    ],
)
def test_a_bad_call_is_refused_with_its_cause(decay, call, message):
    with pytest.raises(fluidcert.InputError, match=message):
        call(decay)


def test_a_misspelt_keyword_is_not_ignored(decay):
    with pytest.raises(TypeError, match="widht"):
        decay.check("A", widht=1)
