//! Finds a part in a whole: `whole = weight * part + rest`.
//!
//! The identity is exact, for amounts of any sign. That `part` and `rest` are not negative is shown here only supposing
//! that no amount is, and is proved again by the facts wherever a bound rests on it.

use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::HashMap;
use rug::Rational;

use crate::symbolic::algebra::FLATTENED;
use crate::symbolic::{Builder, Graph, Id, Node, Sign};

/// `whole = weight * part + rest`, where `weight > 0`, and neither `part` nor `rest` is negative while no amount is.
#[derive(Clone)]
pub(super) struct Split {
    pub weight: Rational,
    pub rest: Id,
}

/// A whole, with the sums within it opened.
struct Whole {
    constant: Rational,
    terms: BTreeMap<Id, Rational>,
    /// The terms in runs, each with the node of its sum. The rests of a long whole share these, so that each is short.
    runs: Vec<(Vec<Id>, Id)>,
    /// Whether no weighted term is negative while no amount is.
    plain: bool,
}

/// What has been worked out so far. Many rates of a family have the same whole.
#[derive(Default)]
pub(super) struct Splits {
    signs: HashMap<Id, Sign>,
    wholes: HashMap<Id, Rc<Whole>>,
    found: HashMap<(Id, Id), Option<Split>>,
}

impl Graph {
    /// The two sides of a node that is the smaller of them, or if not `smaller`, the larger.
    pub(super) fn sides(&mut self, id: Id, smaller: bool) -> Option<[Id; 2]> {
        let (scale, inner) = self.factored(id);
        let Node::Min { a, b, .. } = self[inner] else { return None };
        (scale.is_positive() == smaller).then(|| [a, b].map(|side| self.scale(scale.clone(), side)))
    }
}

impl Builder<'_> {
    /// The signs of a node while no amount is negative, wherever it has a value.
    pub(super) fn usual_sign(&mut self, id: Id) -> Sign {
        *self.extension.splits.signs.entry(id).or_insert_with(|| self.graph.usually().sign(id))
    }

    /// Finds `part` in `whole`.
    pub(super) fn split(&mut self, part: Id, whole: Id) -> Option<Split> {
        if self.graph.value(part).is_some() || !self.usual_sign(part).within(Sign::NOT_NEGATIVE) {
            return None;
        }
        if let Some(known) = self.extension.splits.found.get(&(part, whole)) {
            return known.clone();
        }
        let split = self.split_sum(part, whole).or_else(|| self.split_by_side(part, whole));
        self.extension.splits.found.insert((part, whole), split.clone());
        split
    }

    /// Nodes such that `rest` is not negative where none of them is: the terms of a sum, or of one side of a maximum.
    /// Together with the part they are the same for all the parts of a short whole, which can then share a portion.
    pub(super) fn grounds(&mut self, rest: Id) -> Vec<Id> {
        let sides = self.all_sides(rest, false);
        let side = sides.into_iter().find(|&it| self.usual_sign(it).within(Sign::NOT_NEGATIVE)).unwrap_or(rest);
        let Node::Linear(constant, terms) = self.graph[side].clone() else { return vec![side] };
        let terms = Vec::from_iter(terms.iter().map(|(term, by)| self.graph.scale(by.cmp0() as i8, *term)));
        let evident = !constant.is_negative() && terms.iter().all(|&it| self.usual_sign(it).within(Sign::NOT_NEGATIVE));
        if evident { terms } else { vec![side] }
    }

    /// The positive number `a / b`, if it is one.
    pub(super) fn multiple(&mut self, a: Id, b: Id) -> Option<Rational> {
        self.split(b, a).filter(|split| self.graph.is_zero(split.rest)).map(|split| split.weight)
    }

    /// The terms of a `whole` that are products or quotients, or those of its sides if it is a maximum.
    pub(super) fn products_in(&mut self, whole: Id) -> Vec<Id> {
        let (mut products, sides) = (Vec::new(), self.all_sides(whole, false));
        sides.into_iter().for_each(|side| products.extend(self.whole(side).terms.keys()));
        products.retain(|&term| matches!(self.graph[term], Node::Mul(..) | Node::Div(..)));
        products
    }

    /// The nodes of which this is the smallest, or if not `smaller`, the largest. Each is listed once.
    pub(super) fn all_sides(&mut self, id: Id, smaller: bool) -> Vec<Id> {
        let (mut pending, mut seen, mut sides) = (vec![id], foldhash::HashSet::default(), Vec::new());
        while let Some(id) = pending.pop() {
            match seen.insert(id).then(|| self.graph.sides(id, smaller)) {
                Some(Some([a, b])) => pending.extend([b, a]),
                Some(None) => sides.push(id),
                None => {}
            }
        }
        sides
    }

    /// One side is enough: `max(a, b) - p = max(a - p, b - p)`, and `w - min(a, b) = max(w - a, w - b)`.
    fn split_by_side(&mut self, part: Id, whole: Id) -> Option<Split> {
        let of_whole = self.graph.sides(whole, false).map(|sides| sides.map(|side| (part, side)));
        let of_part = self.graph.sides(part, true).map(|sides| sides.map(|side| (side, whole)));
        of_whole.into_iter().chain(of_part).find_map(|pairs| {
            let (at, Split { weight, rest }) =
                (0..2).find_map(|at| Some((at, self.split(pairs[at].0, pairs[at].1)?)))?;
            let ((part, whole), mut rests) = (pairs[1 - at], [rest; 2]);
            rests[1 - at] = self.graph.linear([(whole, 1.into()), (part, -weight.clone())]);
            Some(Split { weight, rest: self.graph.max(rests[0], rests[1]) })
        })
    }

    /// With the largest multiple of `part` that the terms of `whole` hold, if they hold all of its terms.
    fn split_sum(&mut self, part: Id, whole: Id) -> Option<Split> {
        let (whole, (constant, taken)) = (self.whole(whole), self.graph.expanded([(part, 1.into())]));
        let ratio = |(term, own): (&Id, &Rational)| {
            whole.terms.get(term).filter(|_| !own.is_zero()).map(|held| Rational::from(held / own))
        };
        let ratios: Vec<Rational> = taken.iter().map(ratio).collect::<Option<_>>()?;
        let weight = ratios.into_iter().min().filter(Rational::is_positive)?;
        let constant = &whole.constant - constant * &weight;
        // Each term keeps the sign of its weight, or is gone, since `weight` is the least of the ratios.
        let evident = whole.plain && !constant.is_negative();
        let mut terms = vec![(self.graph.number(constant), Rational::from(1))];
        for (run, sum) in &whole.runs {
            match taken.range(run[0]..=run[run.len() - 1]).next() {
                Some(_) => terms.extend(run.iter().map(|term| (*term, whole.terms[term].clone()))),
                None => terms.push((*sum, 1.into())),
            }
        }
        let rest = self.graph.linear(terms.into_iter().chain(taken.into_iter().map(|(id, own)| (id, -own * &weight))));
        (evident || self.usual_sign(rest).within(Sign::NOT_NEGATIVE)).then_some(Split { weight, rest })
    }

    fn whole(&mut self, id: Id) -> Rc<Whole> {
        if let Some(known) = self.extension.splits.wholes.get(&id) {
            return known.clone();
        }
        let (constant, terms) = self.graph.expanded([(id, 1.into())]);
        let plain = {
            let mut facts = self.graph.usually();
            terms.iter().all(|(&term, by)| facts.sign(term).times(Sign::of(by.cmp0())).within(Sign::NOT_NEGATIVE))
        };
        let run = |run: &[Id]| (run.to_vec(), self.graph.linear(run.iter().map(|term| (*term, terms[term].clone()))));
        let runs = Vec::from_iter(terms.keys().copied()).chunks(FLATTENED + 1).map(run).collect();
        self.extension.splits.wholes.entry(id).or_insert(Rc::new(Whole { constant, terms, runs, plain })).clone()
    }
}
