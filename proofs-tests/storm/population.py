"""Small populations, and their master equation in exact fractions. It shares nothing with the product."""

import itertools
import json
import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache

import numpy as np


@cache
def compiled(python):
    return compile(python, "term", "eval")


@dataclass(frozen=True)
class Term:
    """One expression, as a spec writes it and as Python does."""

    spec: str
    python: str

    def __call__(self, values):
        return eval(compiled(self.python), {"F": Fraction, "floor": math.floor, "ceil": math.ceil}, values)


def term(spec, *parts, python=None):
    """Fills `parts` into both spellings. A part is a term, a name or a fraction."""

    def lift(part):
        if isinstance(part, Term):
            return part
        return Term(part, part) if isinstance(part, str) else Term(f"({part})", f"F('{part}')")

    parts = [lift(part) for part in parts]
    return Term(
        f"({spec.format(*(p.spec for p in parts))})", f"({(python or spec).format(*(p.python for p in parts))})"
    )


@dataclass
class Population:
    """A rule is a pair of states, with `None` for a birth or a death. An event sets the parameter `k`, which starts at 1."""

    size: int
    counts: dict[str, int]
    transitions: list[tuple[list[tuple[str | None, str | None]], Term]]
    tagged: tuple[str, ...]
    label: Term
    incomes: dict[str, int]
    gains: dict[int, int]
    events: list[tuple[Term, Fraction]] = field(default_factory=list)
    cap: int | None = None

    def spec(self):
        def transition(rules, rate):
            return f'(rules: {json.dumps([f"{a or str()} -> {b or str()}" for a, b in rules])}, rate: "{rate.spec}")'

        events = [f'(when: "{when.spec}", set: {{"k": "{value}"}})' for when, value in self.events]
        gains = {f"#{index + 1}": gain for index, gain in self.gains.items()}
        return f"""(
            parameters: {{"k": 1}},
            states: {json.dumps({state: f"{count}/{self.size}" for state, count in self.counts.items()})},
            transitions: [{", ".join(transition(*each) for each in self.transitions)}],
            events: [{", ".join(events)}],
            labels: {{"marked": "{self.label.spec}"}},
            rewards: {{"pay": (states: {json.dumps(self.incomes)}, transitions: {json.dumps(gains)})}},
        )"""

    def values(self, counts, k):
        return {"k": k} | {state: Fraction(count, self.size) for state, count in zip(self.counts, counts, strict=True)}

    def jumps(self, state):
        """Each way out of a state: its rate, where it leads, and what the tagged agents gain by it."""
        counts, agents, k = state
        before, held = self.values(counts, k), dict(zip(self.counts, counts, strict=True))
        for index, (rules, rate) in enumerate(self.transitions):
            taken, given = Counter(a for a, _ in rules), Counter(b for _, b in rules)
            after = tuple(count - taken[name] + given[name] for name, count in held.items())
            if any(count < taken[name] for name, count in held.items()) or max(after) > (self.cap or math.inf):
                continue
            if (speed := self.size * rate(before)) == 0:
                continue
            turned = [value for when, value in self.events if not when(before) and when(self.values(after, k))]
            for moved, chance in choices(tuple(rules), tuple(held.items()), agents):
                gain = self.gains.get(index, 0) * sum(a != b for a, b in zip(agents, moved, strict=True))
                yield speed * chance, (after, moved, [k, *turned][-1]), gain


@cache
def choices(rules, counts, agents):
    """Where the tagged agents end, with what chance, found by giving each rule to each individual in every way."""
    rules = [rule for rule in rules if rule[0]]
    tagged = {state: [agent for agent, at in enumerate(agents) if at == state] for state, _ in counts}
    everyone = {
        state: tagged[state] + [(state, n) for n in range(count - len(tagged[state]))] for state, count in counts
    }
    ends = Counter()
    for picked in itertools.product(*(everyone[source] for source, _ in rules)):
        if len(set(picked)) == len(picked):
            moves = {who: target or "dead" for who, (_, target) in zip(picked, rules, strict=True)}
            ends[tuple(moves.get(agent, at) for agent, at in enumerate(agents))] += 1
    return [(end, Fraction(ways, ends.total())) for end, ways in ends.items()]


class Chain:
    """The states that a population can reach, and the rates between them."""

    def __init__(self, population):
        self.states = [(tuple(population.counts.values()), population.tagged, Fraction(1))]
        index, rates, gains = {self.states[0]: 0}, defaultdict(float), defaultdict(float)
        for source, state in enumerate(self.states):
            for rate, end, gain in population.jumps(state):
                assert rate > 0
                if index.setdefault(end, len(self.states)) == len(self.states):
                    self.states.append(end)
                rates[source, index[end]] += float(rate)
                gains[source] += float(rate * gain)
        self.sources, self.targets = np.array(list(rates), dtype=int).reshape(-1, 2).T
        self.rates = np.array(list(rates.values()))
        self.marked = np.array([population.label(population.values(counts, k)) for counts, _, k in self.states])
        self.incomes = np.array([sum(population.incomes.get(at, 0) for at in agents) for _, agents, _ in self.states])
        self.gains = np.array([gains[source] for source in range(len(self.states))])

    def where(self, agent, state):
        return np.array([agents[agent] == state for _, agents, _ in self.states])

    def after(self, time, absorbing=None):
        """The distribution at `time` and its integral up to then, by uniformisation."""
        count = len(self.states)
        rates = self.rates if absorbing is None else self.rates * ~absorbing[self.sources]
        exits = np.bincount(self.sources, rates, count)
        speed = exits.max() + 1
        now, final, integral, tail = np.eye(1, count)[0], np.zeros(count), np.zeros(count), 1.0
        for steps in range(int(speed * time + 10 * math.sqrt(speed * time) + 30)):
            weight = math.exp(steps * math.log(speed * time) - speed * time - math.lgamma(steps + 1))
            tail -= weight
            final, integral = final + weight * now, integral + tail / speed * now
            now = now + (np.bincount(self.targets, now[self.sources] * rates, count) - exits * now) / speed
        return final, integral

    def until(self, safe, goal, time):
        return self.after(time, absorbing=goal | ~safe)[0] @ goal
