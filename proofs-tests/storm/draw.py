"""Random small populations, whose thresholds are met exactly by their counts."""

import random
from fractions import Fraction

from population import Population, term

STATES = ["A", "B", "C"]


class Draw:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.size = self.random.choice([3, 5, 5, 6, 7, 10])

    def level(self):
        return Fraction(self.random.randint(1, self.size - 1), self.size)

    def number(self):
        """An expression in the amounts, which has a value for all counts."""
        (x, y, z), level = self.random.sample(STATES, 3), self.level()
        return self.random.choice(
            [
                term("{}", x),
                term("{} + {}", x, y),
                term("1 - {}", x),
                term("1 - {} - {}", x, y),
                term("3 * {} - {} - {}", x, y, z),
                term("{} * {} / {}", x, y, level),
                term("{} / ({} + {})", x, y, level),
                term("{} / ({} - {})", x, y, level + Fraction(1, 2 * self.size)),
                term("{0}^2 / {1}", x, level, python="{0}**2 / {1}"),
                term("abs({} - {})", x, y),
                term("min({}, 1 - {})", x, y),
                term("max({} - {}, {} / (1 + {}))", x, level, y, z),
                term("mod({}, {})", x, level, python="{} % {}"),
                term("{1} * floor({0} / {1})", x, level),
                term("{2} * ceil(({0} - {1}) / {2})", x, y, level),
                term("floor({0} / {2}) / (1 + floor({1} / {2}))", x, y, level, python="F({0} // {2}, 1 + {1} // {2})"),
                term("{0} > 0 ? {1} / {0} : 0", x, y, python="{1} / {0} if {0} > 0 else 0"),
            ]
        )

    def comparison(self):
        (x, y), level = self.random.sample(STATES, 2), self.level()
        relation = self.random.choice(["<", "<=", ">", ">="])
        if self.random.random() < 0.8:
            return term(f"{{}} {relation} {{}}", self.number(), self.random.choice([level, level, y]))
        return self.random.choice(
            [
                term(f"{{0}} > 0 & {{1}} / {{0}} {relation} 1", x, y, python=f"{{0}} > 0 and {{1}} {relation} {{0}}"),
                term(f"sqrt({{0}} * {{1}}) {relation} {{1}}", x, level, python=f"{{0}} {relation} {{1}}"),
                term(f"exp({{0}} - {{1}}) {relation} 1", x, level, python=f"{{0}} {relation} {{1}}"),
                term("floor(sqrt({0} / {1})) >= 1", x, level, python="{0} >= {1}"),
            ]
        )

    def condition(self):
        a, b = self.comparison(), self.comparison()
        both, either = term("{} & {}", a, b, python="{} and {}"), term("!{} | {}", a, b, python="not {} or {}")
        return self.random.choice([a, a, both, either])

    def factor(self):
        (x, y), level = self.random.sample(STATES, 2), self.level()
        return self.random.choice(
            [
                term("{}", Fraction(self.random.randint(1, 6), 2)),
                term("k"),
                term("2 * k * {}", x),
                term("max(0, {} - {} - {})", level + self.level(), x, y),
                term("abs({})", self.number()),
                term("{0} ? 2 : 0", self.condition(), python="2 if {0} else 0"),
                term("{0} ? k : 3", self.condition(), python="k if {0} else 3"),
                term("{0} >= k * {1} ? 2 : 0", x, level, python="2 if {0} >= k * {1} else 0"),
                term("{0} = {1} ? 3 : 1", self.number(), level, python="3 if {0} == {1} else 1"),
            ]
        )

    def transition(self, births):
        x, y, z = self.random.sample(STATES, 3)
        shapes = [[(x, y)]] * 4 + [
            [(x, y), (y, y)],
            [(x, y), (x, x)],
            [(x, y), (x, y)],
            [(x, y), (x, z)],
            [(x, y), (y, x)],
            [(x, z), (y, None)],
            [(x, None)],
        ]
        rules = self.random.choice(shapes + births * [[(None, x)], [(x, y), (None, x)]] * 2)
        rate = self.factor()
        for source in (source for source, _ in rules if source):
            rate = term("2 * {} * {}", source, rate)
        return rules, rate

    def population(self, births):
        agents = self.random.choices(STATES, weights=[4, 2, self.random.choice([0, 1])], k=self.size)
        values = [Fraction(0), Fraction(1, 3), Fraction(2), Fraction(3)]
        transitions = [self.transition(births) for _ in range(self.random.randint(3, 5))]
        return Population(
            size=self.size,
            counts={state: agents.count(state) for state in STATES},
            transitions=transitions,
            tagged=tuple(agents[: self.random.choice([1, 1, 2, 3 if self.size < 6 else 1])]),
            label=self.condition(),
            incomes={state: self.random.randint(0, 3) for state in [*STATES, "dead"]},
            gains={index: self.random.randint(1, 4) for index in self.random.sample(range(len(transitions)), 2)},
            events=[(self.condition(), value) for value in self.random.sample(values, self.random.randint(0, 2))],
            cap=max(map(agents.count, STATES)) + self.random.randint(0, 1) if births else None,
        )
