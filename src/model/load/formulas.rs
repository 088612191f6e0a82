//! Resolves the names in a formula.

use rug::Rational;

use super::expressions::{Allowed, relation};
use super::{Loaded, Meaning, Scope, Sort};
use crate::model::{Claim, Expr, Formula, Measure, Quantity, Question, Relation, Window};
use crate::syntax::parser;
use crate::syntax::tree::{Connective, Kind, Node, Operator, Path};
use crate::syntax::words::{canonical, cite, suggest};

impl Scope<'_> {
    /// The whole text as a formula or a query.
    pub fn question(&self) -> Loaded<Question> {
        let node = parser::parse(self.text)?;
        match &node.kind {
            Kind::Operator(operator) if operator.threshold.is_none() => {
                Ok(Question::Value(self.quantity(operator)?.into()))
            }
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
        let text = self.written(&node.span);
        Ok(Formula { claim, text: text.to_owned() })
    }

    fn claim(&self, node: &Node, agent: Option<usize>) -> Loaded<Claim> {
        let of = |node: &Node| self.formula(node, agent);
        let each = |parts: &[Node]| parts.iter().map(of).collect::<Loaded<Vec<_>>>();
        Ok(match &node.kind {
            Kind::Truth(value) => Claim::Constant(*value),
            Kind::Name(name) => self.named(name, node, agent)?,
            Kind::Agent(inner, agent) => self.formula(inner, Some(*agent))?.claim,
            Kind::Not(inner) => Claim::Not(of(inner)?.into()),
            Kind::Logic(Connective::And, parts) => Claim::And(each(parts)?),
            Kind::Logic(Connective::Or, parts) => Claim::Or(each(parts)?),
            Kind::Logic(Connective::Implies, parts) => {
                let mut parts = each(parts)?;
                let last = parts.pop();
                let not = |part: Formula| Formula { text: format!("!({})", part.text), claim: Claim::Not(part.into()) };
                Claim::Or(parts.into_iter().map(not).chain(last).collect())
            }
            Kind::Logic(Connective::Iff, parts) => {
                let mut sofar = of(&parts[0])?;
                for part in &parts[1..] {
                    let (text, part) = (self.written(&(node.span.start..part.span.end)).to_owned(), of(part)?);
                    self.spend(text.len() / 32, &node.span)?;
                    sofar = Formula { claim: Claim::Iff(sofar.into(), part.into()), text };
                }
                sofar.claim
            }
            Kind::Compare(a, comparison, b) => {
                let relation = relation(*comparison).ok_or_else(|| {
                    let error = self.text.error(&node.span, "amounts are compared with `<`, `<=`, `>` or `>=`");
                    error.hint("equality of real numbers cannot be decided; a bare state means that the agent is in it")
                })?;
                Claim::Population(self.expr(a, Allowed::Anything)?, relation, self.expr(b, Allowed::Anything)?)
            }
            Kind::Operator(operator) if agent.is_none() => self.threshold(operator)?,
            _ => {
                let error = self.text.error(&node.span, "expected a state formula here");
                return Err(error.hint("compare a number with another, as in `I > 0.25`, and put `@` after a name"));
            }
        })
    }

    fn named(&self, name: &str, node: &Node, agent: Option<usize>) -> Loaded<Claim> {
        let at = |state| Claim::In { agent: agent.unwrap_or(0), state };
        let dies =
            || self.model.transitions.iter().flat_map(|transition| &transition.rules).any(|rule| rule.to.is_none());
        match self.model.meaning(name) {
            Some(Meaning { sort: Sort::State, .. }) if name == "dead" && dies() => {
                let error = self
                    .text
                    .error(&node.span, "`dead` is both a declared state and where a rule such as `I ->` leads");
                Err(error.hint("rename the state, or write that rule as `I -> dead`"))
            }
            Some(Meaning { sort: Sort::State, index, .. }) => Ok(at(index)),
            Some(Meaning { sort: Sort::Label, index, depth, terms, .. }) => self.deeper(depth, node, || {
                self.spend(terms, &node.span)?;
                let mut claim = self.model.labels[index].formula.claim.clone();
                if agent.is_some_and(|agent| !retag(&mut claim, agent)) {
                    let error = self.text.error(&node.span, format!("the label {} cannot take `@`", cite(name)));
                    return Err(error.hint("it holds a `P`, an `R` or an `@` of its own"));
                }
                Ok(claim)
            }),
            None if name == "dead" => Ok(at(self.model.dead())),
            Some(Meaning { sort, .. }) => {
                let error = self.text.error(&node.span, format!("{} is a {}, not a state", cite(name), sort.word()));
                Err(error.hint("compare it with a number to make a condition"))
            }
            None => {
                let error = self.text.error(&node.span, format!("unknown state or label {}", cite(name)));
                Err(error.hint(self.model.nearest(name, "states and labels", &[Sort::State, Sort::Label])))
            }
        }
    }

    fn threshold(&self, operator: &Operator) -> Loaded<Claim> {
        let Some((comparison, node)) = &operator.threshold else {
            let error = self.text.error(&operator.head, "`=?` can only be outermost");
            return Err(error.hint("give this one a threshold, as in `P>0.5 [ ... ]`"));
        };
        let relation = relation(*comparison).ok_or_else(|| {
            let error = self.text.error(&operator.head, "a threshold takes `<`, `<=`, `>` or `>=`");
            error.hint("`=?` asks for the value; \"exactly 0\" is `P<=0`, and \"exactly 1\" is `P>=1`")
        })?;
        let (quantity, threshold) = (self.quantity(operator)?, self.constant(node, "a threshold")?);
        let beyond =
            |relation, end: u8| self.model.compare(&threshold, relation, &Expr::Number(end.into())) == Some(true);
        if quantity.measure.reward().is_none() && (beyond(Relation::Less, 0) || beyond(Relation::Greater, 1)) {
            let error = self.text.error(&node.span, "a probability's threshold must be between 0 and 1");
            return Err(error.hint("write a share, not a percentage: 90% is `0.9`"));
        }
        Ok(Claim::Threshold(quantity.into(), relation, threshold))
    }

    fn quantity(&self, operator: &Operator) -> Loaded<Quantity> {
        let (from, to) = match &operator.from {
            Some(from) => self.window(from, &operator.to)?,
            None => (Expr::Number(Rational::new()), self.time(&operator.to)?),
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
            Path::Instant => Measure::Instant { reward: self.reward(operator)?, horizon: window.to },
        };
        Ok(Quantity {
            measure,
            text: format!("{}=? {}", self.written(&operator.head), self.written(&operator.brackets)),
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
