//! Resolves the names in a formula.

use rug::Rational;

use super::conditions::relation;
use super::scope::{Allowed, Need};
use super::{Loaded, Meaning, Scope, Sort};
use crate::model::{Claim, Expr, Formula, Measure, Quantity, Question, Relation, Window};
use crate::syntax::tree::{Comparison, Connective, Fold, Kind, Node, Operator, Path};
use crate::syntax::words::{canonical, cite, suggest, unquote};

impl Scope<'_> {
    /// The whole text as a formula or a query.
    pub fn question(&self) -> Loaded<Question> {
        let node = self.parse()?;
        match &node.kind {
            Kind::Operator(operator) if operator.threshold.is_none() => {
                Ok(Question::Value(self.quantity(operator, &node)?.into()))
            }
            Kind::Quantile(operator) => Ok(Question::Value(self.quantile(operator, &node)?.into())),
            _ => Ok(Question::Holds(self.formula(&node, None)?)),
        }
    }

    fn written(&self, span: &std::ops::Range<usize>) -> &str {
        &self.text.content[span.clone()]
    }

    /// A state formula. `agent` is the one that an enclosing `@` names.
    pub(super) fn formula(&self, node: &Node, agent: Option<usize>) -> Loaded<Formula> {
        let levels = if let Kind::Logic(Connective::Iff, parts) = &node.kind { parts.len() } else { 1 };
        self.spend(node.span.len() / 32, &node.span)?;
        let claim = self.deeper(levels, node, || self.claim(node, agent))?;
        Ok(Formula { claim, text: self.written_out(node, &node.span) })
    }

    fn claim(&self, node: &Node, agent: Option<usize>) -> Loaded<Claim> {
        let of = |node: &Node| self.formula(node, agent);
        Ok(match &node.kind {
            Kind::Truth(value) => Claim::Constant(*value),
            Kind::Name(name) => self.named(name, node, agent)?,
            Kind::Element(family, subscripts) => self.meant(self.element(family, subscripts, node)?, node, agent)?,
            Kind::Fold(fold, binders, body) if fold.is_logical() => {
                joined(self.each(binders, body, || of(body))?, *fold == Fold::Any)
            }
            Kind::Switch(cases, last) if self.prunes() => of(self.chosen(cases, last)?)?.claim,
            Kind::Agent(inner, agent) => {
                self.names_an_agent.set(true);
                self.formula(inner, Some(*agent))?.claim
            }
            Kind::Not(inner) => Claim::Not(of(inner)?.into()),
            Kind::Logic(Connective::Iff, parts) => {
                let mut sofar = of(&parts[0])?;
                for part in &parts[1..] {
                    let (text, part) = (self.written(&(node.span.start..part.span.end)).to_owned(), of(part)?);
                    self.spend(text.len() / 32, &node.span)?;
                    sofar = Formula { claim: Claim::Iff(sofar.into(), part.into()), text };
                }
                sofar.claim
            }
            Kind::Logic(connective, parts) => self.connected_claim(*connective, parts, agent)?,
            Kind::Compare(a, comparison, b) => self.compared(a, *comparison, b, node)?,
            Kind::Quantile(_) => {
                let error = self.text.error(&node.span, "a quantile can only be outermost");
                return Err(error.hint("`quantile(T, P>=p [ F<=T b ]) <= 5` is `P>=p [ F<=5 b ]`"));
            }
            Kind::Operator(operator) if agent.is_none() => self.threshold(operator, node)?,
            _ => {
                let error = self.text.error(&node.span, "expected a state formula here");
                return Err(error.hint("compare a number with another, as in `I > 0.25`, and put `@` after a name"));
            }
        })
    }

    /// `a & b`, `a | b`, or `a => b`, which is `!a | b`. In a family, a constant part that settles the whole is the last
    /// one read.
    fn connected_claim(&self, connective: Connective, nodes: &[Node], agent: Option<usize>) -> Loaded<Claim> {
        let (decisive, mut parts) = (connective != Connective::And, Vec::new());
        for (position, node) in nodes.iter().enumerate() {
            let (mut part, later) = (self.formula(node, agent)?, &nodes[position + 1..]);
            if connective == Connective::Implies && !later.is_empty() {
                part = Formula { text: format!("!({})", part.text), claim: Claim::Not(part.into()) };
            }
            if self.prunes() && constant_truth(&part.claim) == Some(decisive) {
                return self.pass_over(later).map(|()| Claim::Constant(decisive));
            }
            parts.push(part);
        }
        Ok(joined(parts, decisive))
    }

    /// The branch of a switch between formulas that its constant conditions pick.
    fn chosen<'n>(&self, cases: &'n [(Node, Node)], last: &'n Node) -> Loaded<&'n Node> {
        self.pass_over(cases.iter().flat_map(|(test, value)| [test, value]).chain([last]))?;
        for (test, value) in cases {
            match self.settled(&self.condition(test, Allowed::Constant("a choice between formulas"))?) {
                Some(true) => return Ok(value),
                Some(false) => {}
                None => {
                    let error =
                        self.text.error(&test.span, "a choice between formulas needs a condition with one truth");
                    return Err(error.hint("write `c ? a : b` as `(c & a) | (!c & b)`"));
                }
            }
        }
        Ok(last)
    }

    fn compared(&self, a: &Node, comparison: Comparison, b: &Node, node: &Node) -> Loaded<Claim> {
        let Some(relation) = relation(comparison) else {
            let settled = self.prunes().then(|| self.comparison(a, comparison, b, Allowed::Anything)).transpose()?;
            return settled.and_then(|condition| self.settled(&condition)).map(Claim::Constant).ok_or_else(|| {
                let error = self.text.error(&node.span, "amounts are compared with `<`, `<=`, `>` or `>=`");
                error.hint("equality of real numbers cannot be decided; a bare state means that the agent is in it")
            });
        };
        let (a, b) = (self.expr(a, Allowed::Anything)?, self.expr(b, Allowed::Anything)?);
        let settled = if self.prunes() { self.model.compare(&a, relation, &b) } else { None };
        Ok(settled.map_or(Claim::Population(a, relation, b), Claim::Constant))
    }

    fn named(&self, name: &str, node: &Node, agent: Option<usize>) -> Loaded<Claim> {
        match self.model.meaning(name) {
            _ if self.bound(name).is_some() => {
                let error = self.text.error(&node.span, format!("{} is a binder, not a state", cite(name)));
                Err(error.hint("use it as a subscript, as in `B[k]`"))
            }
            Some(Meaning { sort: Sort::State, .. }) if name == "dead" && self.model.has_deaths() => {
                let error = self
                    .text
                    .error(&node.span, "`dead` is both a declared state and where a rule such as `I ->` leads");
                Err(error.hint("rename the state, or write that rule as `I -> dead`"))
            }
            Some(meaning) => self.meant(meaning, node, agent),
            None if name == "dead" => Ok(Claim::In { agent: agent.unwrap_or(0), state: self.model.dead() }),
            None if self.model.family(name).is_some() => Err(self.needs_subscripts(name, node)),
            None => {
                let error = self.text.error(&node.span, format!("unknown state or label {}", cite(name)));
                Err(error.hint(self.model.nearest(name, "states and labels", &[Sort::State, Sort::Label])))
            }
        }
    }

    /// The declared state or label that `node` names.
    fn meant(&self, meaning: Meaning, node: &Node, agent: Option<usize>) -> Loaded<Claim> {
        let (Meaning { sort, index, depth, terms, .. }, name) = (meaning, || cite(unquote(self.written(&node.span))));
        match sort {
            Sort::State => Ok(Claim::In { agent: agent.unwrap_or(0), state: index }),
            Sort::Label if !meaning.ready => {
                Err(self.wait_for(Need::Value(index)).at(&self.text.locate(node.span.clone())))
            }
            Sort::Label => self.deeper(depth, node, || {
                self.spend(terms, &node.span)?;
                let label = &self.model.labels[index];
                self.names_an_agent.set(self.names_an_agent.get() || label.names_an_agent);
                let mut claim = label.formula.claim.clone();
                // A claim does not tell `B@1` from `B`, and only the second may become `B@2`.
                if agent.is_some_and(|agent| (agent > 0 && label.names_an_agent) || !retag(&mut claim, agent)) {
                    let error = self.text.error(&node.span, format!("the label {} cannot take `@`", name()));
                    return Err(error.hint("it holds a `P`, an `R` or an `@` of its own"));
                }
                Ok(claim)
            }),
            Sort::Parameter | Sort::Definition => {
                let error = self.text.error(&node.span, format!("{} is a {}, not a state", name(), sort.word()));
                Err(error.hint("compare it with a number to make a condition"))
            }
        }
    }

    fn threshold(&self, operator: &Operator, whole: &Node) -> Loaded<Claim> {
        let Some((comparison, node)) = &operator.threshold else {
            let error = self.text.error(&operator.head, "`=?` can only be outermost");
            return Err(error.hint("give this one a threshold, as in `P>0.5 [ ... ]`"));
        };
        let relation = relation(*comparison).ok_or_else(|| {
            let error = self.text.error(&operator.head, "a threshold takes `<`, `<=`, `>` or `>=`");
            error.hint("`=?` asks for the value; \"exactly 0\" is `P<=0`, and \"exactly 1\" is `P>=1`")
        })?;
        let (quantity, threshold) = (self.quantity(operator, whole)?, self.constant(node, "a threshold")?);
        let beyond =
            |relation, end: u8| self.model.compare(&threshold, relation, &Expr::Number(end.into())) == Some(true);
        if quantity.measure.is_probability() && (beyond(Relation::Less, 0) || beyond(Relation::Greater, 1)) {
            let error = self.text.error(&node.span, "a probability's threshold must be between 0 and 1");
            return Err(error.hint("write a share, not a percentage: 90% is `0.9`"));
        }
        Ok(Claim::Threshold(quantity.into(), relation, threshold))
    }

    /// The until with its threshold, put as the search for its time bound.
    fn quantile(&self, operator: &Operator, whole: &Node) -> Loaded<Quantity> {
        let Claim::Threshold(quantity, relation, level) = self.threshold(operator, whole)? else {
            unreachable!("the parser has seen a threshold")
        };
        let Measure::Until { safe, goal, .. } = quantity.measure else { unreachable!("the parser has seen an until") };
        Ok(Quantity {
            measure: Measure::Quantile { safe, goal, relation, level },
            text: self.written_out(whole, &whole.span),
        })
    }

    fn quantity(&self, operator: &Operator, whole: &Node) -> Loaded<Quantity> {
        let zero = Expr::Number(Rational::new());
        let (from, to) = match (&operator.from, &operator.to) {
            (Some(from), Some(to)) => self.open_window(from, to)?,
            (Some(from), None) => (self.time(from)?, None),
            (None, Some(to)) if matches!(operator.path, Path::Instant) => (zero, Some(self.time(to)?)),
            (None, Some(to)) => (zero, self.end(to)?),
            (None, None) => (zero, None),
        };
        let (window, of) = (Window { from, to }, |node| self.formula(node, None));
        let measure = match &operator.path {
            Path::Next(goal) => Measure::Next { window, goal: of(goal)? },
            Path::Globally(safe) => Measure::Globally { window, safe: of(safe)? },
            Path::Until(safe, goal) => Measure::Until { window, safe: of(safe)?, goal: of(goal)? },
            Path::WeakUntil(safe, goal) => Measure::WeakUntil { window, safe: of(safe)?, goal: of(goal)? },
            Path::Eventually(goal) => {
                let safe = Formula { claim: Claim::Constant(true), text: "true".into() };
                Measure::Until { window, safe, goal: of(goal)? }
            }
            Path::Accumulated => Measure::Accumulated { reward: self.reward(operator)?, horizon: window.to },
            Path::Instant => {
                Measure::Instant { reward: self.reward(operator)?, horizon: window.to.unwrap_or(window.from) }
            }
            Path::Share(operand) => Measure::Share(of(operand)?),
            Path::Average => Measure::Average { reward: self.reward(operator)? },
            Path::RewardUntil(goal) => Measure::Passage { reward: Some(self.reward(operator)?), goal: of(goal)? },
            Path::TimeUntil(goal) => Measure::Passage { reward: None, goal: of(goal)? },
        };
        Ok(Quantity {
            measure,
            text: format!("{}=? {}", self.written(&operator.head), self.written_out(whole, &operator.brackets)),
        })
    }

    /// The reward in the braces: by name, by its number from 1, or the first if there are no braces.
    fn reward(&self, operator: &Operator) -> Loaded<usize> {
        let names = || self.model.rewards.iter().map(|reward| reward.name.as_str());
        let (found, name) = match operator.reward.as_ref().map(|node| &node.kind) {
            Some(Kind::Name(name)) => (names().position(|other| canonical(other) == canonical(name)), name.as_str()),
            Some(Kind::Number(number)) => ((0..names().len()).find(|index| *number == index + 1), ""),
            Some(_) => (None, ""),
            None => (names().next().map(|_| 0), ""),
        };
        found.ok_or_else(|| {
            let error =
                self.text.error(&operator.head, format!("unknown reward {}", cite(self.written(&operator.head))));
            error.hint(suggest(name, "rewards", names()))
        })
    }
}

/// The disjunction of `parts` if `any` of them is enough, and otherwise their conjunction.
fn joined(mut parts: Vec<Formula>, any: bool) -> Claim {
    match parts.len() {
        0 => Claim::Constant(!any),
        1 => parts.remove(0).claim,
        _ if any => Claim::Or(parts),
        _ => Claim::And(parts),
    }
}

/// The truth of a claim that is made of `true` and `false` alone.
fn constant_truth(claim: &Claim) -> Option<bool> {
    let each = |parts: &[Formula]| parts.iter().map(|part| constant_truth(&part.claim)).collect::<Option<Vec<_>>>();
    match claim {
        Claim::Constant(holds) => Some(*holds),
        Claim::Not(inner) => constant_truth(&inner.claim).map(|holds| !holds),
        Claim::And(parts) => each(parts).map(|truths| !truths.contains(&false)),
        Claim::Or(parts) => each(parts).map(|truths| truths.contains(&true)),
        _ => None,
    }
}

/// Makes a claim about the first agent one about `agent`. Fails if it is about more than the first one's state.
fn retag(claim: &mut Claim, agent: usize) -> bool {
    match claim {
        Claim::Constant(_) | Claim::Population(..) => true,
        Claim::In { agent: named, .. } => std::mem::replace(named, agent) == 0,
        Claim::Not(inner) => retag(&mut inner.claim, agent),
        Claim::And(parts) | Claim::Or(parts) => parts.iter_mut().all(|part| retag(&mut part.claim, agent)),
        Claim::Iff(a, b) => retag(&mut a.claim, agent) && retag(&mut b.claim, agent),
        Claim::Threshold(..) => false,
    }
}
