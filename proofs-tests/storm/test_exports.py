"""Builds exports in Storm, and compares its values with closed forms and with a master equation.

`make test-storm` runs this. FLUIDCERT names the command, and FLUIDCERT_TEST_SCALE multiplies the random cases.
"""

import json
import math
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import stormpy
from draw import Draw
from population import Chain

ROOT = Path(__file__).resolve().parents[2]
COMMAND = os.environ.get("FLUIDCERT", ROOT / "target/debug/fluidcert")
SCALE = int(os.environ.get("FLUIDCERT_TEST_SCALE", "1"))


def fluidcert(*arguments, spec=None):
    command = [COMMAND, *map(str, arguments)]
    return subprocess.run(command, input=spec, capture_output=True, text=True, timeout=600, check=False)


def close(value):
    """Storm's transient analysis is good to a millionth."""
    return pytest.approx(value, rel=1e-5, abs=1e-5)


class Storm:
    """An export, built. No command may be enabled at a rate that is not positive."""

    def __init__(self, path):
        self.program = stormpy.parse_prism_program(path, prism_compatibility=True)
        self.model = stormpy.build_model(self.program)
        assert all(0 < entry.value < math.inf for entry in self.model.transition_matrix)

    def value(self, formula):
        result = stormpy.model_checking(self.model, stormpy.parse_property(formula, self.program))
        return result.get_value(self.model.initial_states[0])

    def count(self, label):
        return len(list(self.model.labeling.get_states(label)))


@pytest.fixture
def export(tmp_path):
    def build(spec, size, start, *flags):
        output = tmp_path / "model.prism"
        done = fluidcert("export", "-", "--size", size, "--from", start, "--output", output, *flags, spec=spec)
        assert done.returncode == 0, done.stderr
        return Storm(output)

    return build


def test_an_epidemic_that_dies_out_has_its_final_size(export):
    storm = export(
        """(states: {"S": "2/3", "I": "1/3", "R": 0}, rewards: {"cases": (transitions: {"#1": 1})},
            transitions: [(rules: ["S -> I"], rate: "3 * S * I"), (rules: ["I -> R"], rate: "I")])""",
        3,
        "S",
    )
    # With s susceptible, an infection comes before a recovery with the chance s / (s + 1). After the other one's
    # infection, the tagged agent escapes only if two recoveries come in a row.
    caught = 1 / 3 + 1 / 3 * (1 - 1 / 4)
    assert storm.value('P=? [ F "in_I" ]') == close(caught)
    assert storm.value('R{"cases"}=? [ C<=40 ]') == close(caught)


def test_a_label_keeps_a_tie(export):
    storm = export(
        """(states: {"S": 0.8, "I": 0.2}, transitions: [(rules: ["I -> S"], rate: "I")],
            labels: {"many": "1 - S >= 0.2", "more": "1 - S > 0.2", "odd": "mod(S, 0.2) >= 0.1"})""",
        10,
        "I",
    )
    assert storm.value('P=? [ F[1,1] "many" ]') == close(math.exp(-2))
    assert storm.value('P=? [ F[1,1] "odd" ]') == close(2 * math.exp(-1) * (1 - math.exp(-1)))
    assert storm.count("more") == 0


def test_a_rate_that_is_zero_but_for_rounding_leads_nowhere(export):
    spec = '(states: {"A": 0.9, "B": 0, "C": 0.1}, transitions: [(rules: ["A -> B"], rate: "A * (0.8 - C - B)")])'
    assert export(spec, 10, "A").value('P=? [ F "B" ]') == close(7 / 9)


@pytest.mark.parametrize(
    "rate",
    [
        "max(0, 1 - X - Y * exp(-B))",
        "max(0, room)",
        "1 / (1 + 1 / max(0, room))",
        "sqrt(abs(room)) + pi * B",
        "max(0, pi * (X - Y - 0.4))",
        "abs(ln(3 * X - 11 * Y / 3 + sqrt(B)))",
    ],
)
@pytest.mark.parametrize(("z", "chance"), [(0, 0), (0.1, 1)])
def test_an_irrational_rate_is_zero_only_where_it_should_be(export, rate, z, chance):
    spec = f"""(states: {{"A": 0.1, "B": 0, "X": 0.7, "Y": {0.3 - z:.1f}, "Z": {z}}},
        definitions: {{"room": "1 - X - Y * exp(-B)"}}, transitions: [(rules: ["A -> B"], rate: "A * ({rate})")])"""
    assert export(spec, 10, "A").value('P=? [ F "B" ]') == close(chance)


def test_a_sum_of_two_infinite_quotients_is_infinite(export):
    spec = """(states: {"A": 1, "B": 0, "X": 0, "Y": 0},
        transitions: [(rules: ["A -> B"], rate: "A * (1 - 1 / (1 + 1 / X + 1 / Y))")])"""
    assert export(spec, 2, "A").value('P=? [ F<=1 "B" ]') == close(1 - math.exp(-1))


def test_a_guard_keeps_off_a_quotient_by_a_count_that_never_changes(export):
    spec = """(states: {"X": 1, "Y": 0, "Z": 0},
        transitions: [(rules: ["X -> Y"], rate: "X * (Z > 0 ? 1 / Z : 2)"), (rules: ["Z -> Y"], rate: "0 * Z")])"""
    assert export(spec, 2, "X").value('P=? [ F<=1 "Y" ]') == close(1 - math.exp(-2))


@pytest.mark.parametrize(("rate", "earned"), [("0", 2), ("X", 5 - 3 * (1 - math.exp(-1)))])
def test_a_population_at_rest_goes_on_earning(export, rate, earned):
    spec = f"""(states: {{"X": 1, "Y": 0}}, transitions: [(rules: ["X -> Y"], rate: "{rate}")],
        rewards: {{"pay": (states: {{"X": 2, "Y": 5}})}})"""
    assert export(spec, 1, "X").value('R{"pay"}=? [ C<=1 ]') == close(earned)


@pytest.mark.parametrize("seed", range(60 * SCALE))
def test_a_random_export_is_its_master_equation(export, seed):
    population = Draw(seed).population(births=seed % 3 == 0)
    cap = ["--cap", population.cap] if population.cap else []
    storm, chain = export(population.spec(), population.size, ",".join(population.tagged), *cap), Chain(population)
    assert (storm.model.nr_states, storm.count("marked")) == (len(chain.states), chain.marked.sum())

    final, integral = chain.after(1)
    last = len(population.tagged) - 1
    suffix = f"_{last + 1}" if last else ""
    assert storm.value('P=? [ F[1,1] "marked" ]') == close(final @ chain.marked)
    assert storm.value(f'P=? [ F[1,1] "B{suffix}" ]') == close(final @ chain.where(last, "B"))
    assert storm.value('R{"pay"}=? [ C<=1 ]') == close(integral @ (chain.incomes + chain.gains))
    assert storm.value(f'P=? [ !"dead" U<=1 "B{suffix}" & "marked" ]') == close(
        chain.until(~chain.where(0, "dead"), chain.where(last, "B") & chain.marked, 1)
    )


def estimate(spec, size, start, formula, *flags):
    """A confidence interval that a right simulation misses once in a million times."""
    flags = ["--runs", 2000, "--confidence", "0.999999", "--json", *flags]
    done = fluidcert("simulate", "-", "--size", size, "--from", start, "--formula", formula, *flags, spec=spec)
    assert done.returncode == 0, done.stderr
    interval = json.loads(done.stdout)["results"][0]["estimate"]
    return float(interval["lo"]) - 1e-9, float(interval["hi"]) + 1e-9


@pytest.mark.parametrize("seed", range(12 * SCALE))
def test_a_random_simulation_agrees_with_its_master_equation(seed):
    population = Draw(-1 - seed).population(births=False)
    chain, last = Chain(population), len(population.tagged)
    lo, hi = estimate(
        population.spec(), population.size, ",".join(population.tagged), f"P=? [ F=1 marked <=> B@{last} ]"
    )
    assert lo <= chain.after(1)[0] @ np.equal(chain.marked, chain.where(last - 1, "B")) <= hi


# For each example: a size, a start, a state to reach with its label, and flags that keep the chain small.
EXAMPLES = {
    "bikes": (3, "B[6]", "B[4]", "B_4_", []),
    "cache": (2, "x[1, 0]", "x[1, 2]", "x_1_2_", ["--set=n=3", "--set=size=1"]),
    "client-server": (6, "Crq", "Cw", "Cw", []),
    "cycle": (10, "Rock", "Scissors", "Scissors", []),
    "dimer": (5, "Free,Free", "Bound", "Bound", []),
    "hump": (3, "A", "B", "B", ["--set=k=0.5"]),
    "policy": (40, "S", "I", "in_I", []),
    "receptor": (4, "Ligand", "Inside", "Inside", ["--follow=Ligand,Complex,Inside"]),
    "sirs": (40, "S", "R", "in_R", []),
    "threshold": (40, "S", "I", "in_I", []),
    "tipping": (10, "No", "Yes", "Yes", []),
    "two-choices": (4, "Q[0]", "Q[2]", "Q_2_", ["--set=K=4"]),
    "work-stealing": (4, "Q[0]", "Q[2]", "Q_2_", ["--set=K=4"]),
}
# These read the time.
TIMED = {"ages", "backlog", "closed-forms", "doses", "lockdown"}


def example(name):
    """An example's text, with a first case in 20 agents where it has one in 100 or 1,000."""
    text = (ROOT / f"specs/{name}.ron").read_text()
    return re.sub(r'"S": 0.999?, "I": 0.00?1,', '"S": 0.95, "I": 0.05,', text)


def test_every_example_is_listed():
    assert {path.stem for path in ROOT.glob("specs/*.ron")} == TIMED | set(EXAMPLES)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_agrees_with_its_simulation(export, name):
    size, start, goal, label, flags = EXAMPLES[name]
    storm = export(example(name), size, start, "--both-directions", "--cap", 2 * size, *flags)
    lo, hi = estimate(example(name), size, start, f"P=? [ F<=2 {goal} ]", *flags)
    assert 0 < lo <= storm.value(f'P=? [ F<=2 "{label}" ]') <= hi < 1


def test_the_examples_with_closed_forms_have_them(export):
    assert export(example("hump"), 3, "A", "--set=k=0.5").value('P=? [ F<=2 "B" ]') == close(1 - math.exp(-1.5))
    # The only two agents bind at 2 * 1.5.
    assert export(example("dimer"), 2, "Free").value('P=? [ F<=0.5 "Bound" ]') == close(1 - math.exp(-1.5))
