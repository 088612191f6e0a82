//! Quotients of a part by its whole, which stay bounded where the whole is zero.
//!
//! PEPA shares a rate among its users as `x / total * min(total, y)`, and an epidemic has `S * I / (S + I)`. From an
//! empty start both are 0 / 0, and both are continuous there if they are given the value 0.
//!
//! One argument covers every such product. Each divisor that may be zero takes a part of its own from the factors, and
//! makes a portion from 0 to 1 with it. If each of those divisors also has a factor left that vanishes with it, the
//! product tends to 0 wherever any of them does. One factor may serve them all.
//!
//! The search supposes that no amount is negative, which an overdraft makes false. So each portion lists the signs that
//! the argument used as its premises, and its 0 / 0 has a value only where the facts prove them.

mod product;
mod split;

use std::collections::BTreeSet;

use foldhash::HashMap;

use self::product::{Product, remove};
use self::split::{Split, Splits};
use super::{Builder, Graph, Id, Node, Sign};
use crate::arith::Function;
use crate::model::{Expr, Target};

/// What has been worked out of the quotients so far.
#[derive(Default)]
pub(super) struct Extension {
    /// Whether each divisor is [fading](Builder::is_fading).
    fading: HashMap<Id, bool>,
    /// Whether each node reads a quotient by such a divisor.
    affected: HashMap<Id, bool>,
    done: HashMap<Id, Id>,
    /// The [declared signs](Builder::declared_sign) of the sides of minima.
    declared: HashMap<Id, Sign>,
    splits: Splits,
}

/// A portion that has been taken out of a product, before its premises are known.
struct Taken {
    part: Id,
    whole: Id,
    rest: Id,
}

impl Graph {
    /// See [`Node::Portion`].
    pub(super) fn portion(&mut self, part: Id, whole: Id, rest: Id, premises: Option<&[Id]>) -> Id {
        let is_open = |&id: &Id| !(self.is_constant(id) && self.constant_sign(id).within(Sign::NOT_NEGATIVE));
        let open = premises.map(|all| BTreeSet::from_iter(all.iter().copied().filter(is_open)));
        let holds = open.as_ref().is_some_and(BTreeSet::is_empty);
        match self.constant(whole) {
            Some(range) if !range.has_zero() => self.div(part, whole),
            _ if holds && [part, whole, rest].iter().all(|&id| self.is_zero(id)) => part,
            _ => self.insert(Node::Portion { part, whole, rest, premises: open.map(Box::from_iter) }),
        }
    }
}

impl Builder<'_> {
    /// The continuous extension of a node, to the amounts at which a fading divisor is zero.
    pub(super) fn extended(&mut self, id: Id) -> Id {
        if !self.is_affected(id) {
            return id;
        }
        if let Some(&known) = self.extension.done.get(&id) {
            return known;
        }
        let product = self.graph.product(id).filter(|product| product.above.len() + product.below.len() > 1);
        let whole = product.and_then(|it| self.extend_product(it.clone()).or_else(|| self.extend_by_terms(it)));
        let result = whole.unwrap_or_else(|| self.with_operands(id, &mut Self::extended));
        self.extension.done.insert(id, result);
        self.graph.note_extension(result, id);
        result
    }

    /// An agent's rate, with each quotient of a part by a whole that holds the nudged amount marked as a portion.
    /// Such a whole is never zero while no amount is negative, so its 0 / 0 is given no value.
    pub(super) fn with_portions(&mut self, rate: Id) -> Id {
        // No other agent has these wholes, so they are not worth keeping.
        let splits = std::mem::take(&mut self.extension.splits);
        let marked = self.marked(rate, &mut HashMap::default());
        self.extension.splits = splits;
        marked
    }

    fn marked(&mut self, id: Id, done: &mut HashMap<Id, Id>) -> Id {
        if self.graph.is_total(id) || matches!(self.graph[id], Node::Share { .. }) {
            return id;
        }
        if let Some(&known) = done.get(&id) {
            return known;
        }
        let whole = self.graph.product(id).and_then(|mut product| {
            let positive = product.below.iter().filter(|&&whole| self.usual_sign(whole) == Sign::POSITIVE);
            let positive: Vec<Id> = positive.copied().collect();
            let (mut wholes, others): (Vec<Id>, Vec<Id>) = positive.iter().partition(|&&it| self.graph.is_nudged(it));
            let turned = self.turn_minima(&mut product, &mut wholes);
            wholes.extend(others);
            let taken = Vec::from_iter(wholes.into_iter().filter_map(|whole| self.take_portion(&mut product, whole)));
            product.above.extend(taken.iter().map(|it| self.graph.portion(it.part, it.whole, it.rest, None)));
            (!turned.is_empty() || !taken.is_empty()).then(|| self.graph.multiplied(product))
        });
        let result = whole.unwrap_or_else(|| self.with_operands(id, &mut |builder, id| builder.marked(id, done)));
        done.insert(id, result);
        result
    }

    /// The operation of `id`, on what `replace` makes of its operands.
    fn with_operands(&mut self, id: Id, replace: &mut dyn FnMut(&mut Self, Id) -> Id) -> Id {
        let old = self.graph[id].operands();
        let new: Vec<Id> = old.iter().map(|&operand| replace(self, operand)).collect();
        if new == old { id } else { self.graph.rebuilt(id, &new) }
    }

    /// Whether a divisor may be zero at the start, or once events have emptied states. The others are left as written,
    /// which keeps the agent's rates simple.
    fn is_fading(&mut self, divisor: Id) -> bool {
        if let Some(&known) = self.extension.fading.get(&divisor) {
            return known;
        }
        let (model, zero) = (self.model, self.graph.number(0));
        let sets = model.events.iter().flat_map(|event| &event.sets);
        let emptied = sets.filter(|set| model.exact(&set.value).is_some_and(|value| value.is_zero()));
        let node = |target| match target {
            Target::Amount(state) => (self.graph.state(state), zero),
            Target::Variable(variable) => (self.variable(variable), zero),
        };
        let mut emptied = emptied.map(|set| set.target).map(node).collect();
        let fading = self.graph.reads_state(divisor)
            && [divisor, self.graph.rewrite(divisor, &mut emptied)].into_iter().any(|divisor| {
                let start = self.at_start(divisor, true);
                Sign::ZERO.within(self.graph.constant_sign(start))
            });
        self.extension.fading.insert(divisor, fading);
        fading
    }

    /// Whether the node reads a quotient by a fading divisor.
    fn is_affected(&mut self, id: Id) -> bool {
        if self.graph.is_total(id) || !self.graph.reads_state(id) {
            return false;
        }
        if let Some(&known) = self.extension.affected.get(&id) {
            return known;
        }
        let node = self.graph[id].clone();
        let affected = matches!(node, Node::Div(_, divisor) if self.is_fading(divisor))
            || node.operands().into_iter().any(|operand| self.is_affected(operand));
        self.extension.affected.insert(id, affected);
        affected
    }

    fn fading_divisors(&mut self, product: &Product) -> Vec<Id> {
        product.below.iter().copied().filter(|&divisor| self.is_fading(divisor)).collect()
    }

    /// The product, extended to where its fading divisors are zero, if some of them can be. The form with its minima
    /// turned comes first, since that is smooth while a server is free.
    fn extend_product(&mut self, product: Product) -> Option<Id> {
        let wholes = self.fading_divisors(&product);
        let (mut turned, mut fewer) = (product.clone(), wholes.clone());
        let extended = match &self.turn_minima(&mut turned, &mut fewer)[..] {
            [] => self.bounded(product, Some(wholes).filter(|wholes| !wholes.is_empty())?, &[])?,
            sides => self
                .bounded(turned.clone(), fewer, sides)
                .or_else(|| self.bounded(product, wholes, &[]))
                .unwrap_or(turned),
        };
        Some(self.graph.multiplied(extended))
    }

    /// The same for `c * (f + g) = c * f + c * g`, if every term with a fading divisor can be extended.
    fn extend_by_terms(&mut self, product: Product) -> Option<Id> {
        let divides = !self.fading_divisors(&product).is_empty();
        (0..product.above.len()).find_map(|at| {
            let sum = product.above[at];
            if !matches!(self.graph[sum], Node::Linear(..)) || !(divides || self.is_affected(sum)) {
                return None;
            }
            let (constant, terms) = self.graph.expanded([(sum, 1.into())]);
            let (mut sum, mut changed) = (Vec::new(), false);
            for (term, by) in terms.into_iter().chain((!constant.is_zero()).then(|| (self.graph.number(1), constant))) {
                let mut own = product.clone();
                own.above[at] = term;
                let plain = self.graph.multiplied(own);
                let fades = self.graph.product(plain).filter(|own| !self.fading_divisors(own).is_empty());
                changed |= fades.is_some();
                sum.push((fades.map_or(Some(plain), |own| self.extend_product(own))?, by));
            }
            changed.then(|| self.graph.linear(sum))
        })
    }

    /// The product with portions in place of its quotients by those of the `wholes` that can be zero, if each has a part
    /// among the factors, and a factor is left that vanishes with it. Each portion has the premises of that, and those `given`.
    fn bounded(&mut self, mut product: Product, mut wholes: Vec<Id>, given: &[Id]) -> Option<Product> {
        wholes.retain(|&whole| self.usual_sign(whole) != Sign::POSITIVE);
        // A whole with few terms has few parts to choose from, so it chooses first.
        let length = |&whole: &Id| if let Node::Linear(_, terms) = &self.graph[whole] { terms.len() } else { 1 };
        wholes.sort_by_key(length);
        let mut taken = Vec::new();
        for whole in wholes {
            match self.take_portion(&mut product, whole) {
                Some(portion) => taken.push(portion),
                None => taken.extend(self.take_portions_of_base(&mut product, whole)?),
            }
        }
        let with_premises = |Taken { part, whole, rest }| {
            let premises = [&self.vanishes_with(&product, whole)?[..], given].concat();
            Some(self.graph.portion(part, whole, rest, Some(&premises)))
        };
        let portions: Vec<Id> = taken.into_iter().map(with_premises).collect::<Option<_>>()?;
        product.above.extend(portions);
        Some(product)
    }

    /// For a divisor that is a `power`, `1 / w^q = w^(n - q) / w^n`, with a whole number `n >= q`. Takes `n` portions of
    /// `w`.
    fn take_portions_of_base(&mut self, product: &mut Product, power: Id) -> Option<Vec<Taken>> {
        let (base, exponent) = match self.graph[power] {
            Node::Pow(base, exponent) => (base, exponent),
            Node::Apply(Function::Sqrt, base) => (base, self.graph.number((1, 2))),
            _ => return None,
        };
        let highest = self.graph.constant(exponent)?.hi();
        let count = Some(highest.ceil().max(1.0)).filter(|&count| count <= f64::from(u8::MAX))? as u8;
        let whole = self.graph.number(count);
        let excess = self.graph.sub(whole, exponent);
        remove(&mut product.below, power).then_some(())?;
        product.above.push(self.graph.pow(base, excess));
        product.below.extend(std::iter::repeat_n(base, count.into()));
        (0..count).map(|_| self.take_portion(product, base)).collect()
    }

    /// Trades each of the `wholes` that is a side of a minimum among the factors for a maximum, at most once for each
    /// minimum. Gives the sides `a` that were traded.
    ///
    /// `min(a, b) / a = b / max(a, b)` and `min(a, b) / (a b) = 1 / max(a, b)`, since `min * max = a b`. For `a >= 0` the
    /// new divisor is zero only where the old one is, and not even there while a server `b` is free. With more sides than
    /// two, `b` is the least of the others. For `a < 0 = b` the quotient is 1 and the new form 0 / 0, so `a >= 0` is a
    /// premise of any value that is given to that.
    fn turn_minima(&mut self, product: &mut Product, wholes: &mut Vec<Id>) -> Vec<Id> {
        let mut turned = Vec::new();
        for at in 0..product.above.len() {
            if wholes.is_empty() || !matches!(self.graph[product.above[at]], Node::Min { .. }) {
                continue;
            }
            let mut sides = self.all_sides(product.above[at], true);
            let signs: Vec<Sign> = sides.iter().map(|&side| self.declared_sign(side)).collect();
            let doubtful = signs.iter().filter(|&&sign| sign != Sign::POSITIVE).count();
            // If `a` is meant to be negative at times, the written form serves better, unless all other sides are positive.
            let may_turn = |&it: &usize| sides.len() > 1 && (signs[it].within(Sign::NOT_NEGATIVE) || doubtful == 1);
            let found = (0..sides.len()).filter(may_turn).find(|&it| self.cancel(sides[it], product, wholes));
            let Some(place) = found else { continue };
            let own = sides.remove(place);
            let others = sides[1..].iter().fold(sides[0], |least, &side| self.graph.min(least, side));
            let kept = if self.cancel(others, product, wholes) { self.graph.number(1) } else { others };
            let (weight, kept) = self.graph.factored(kept);
            product.weight *= weight;
            // In front, the server's side becomes the portion, which all of its users then share.
            product.above[at] = kept;
            product.above.swap(0, at);
            let larger = if place == 0 { self.graph.max(own, others) } else { self.graph.max(others, own) };
            self.graph.stand_ins.insert(larger);
            product.below.push(larger);
            wholes.push(larger);
            turned.push(own);
        }
        turned
    }

    /// The signs of a node wherever it has a value, with any sign for what the model allows to be negative: a state that
    /// is declared so or is changed by a signed rate or event, and a parameter that events may make negative.
    /// An overdraft breaks these, so they only choose between two forms, and prove nothing.
    fn declared_sign(&mut self, id: Id) -> Sign {
        let (model, changed_by) = (self.model, &self.changed_by);
        let is_free = |value: &Expr| !(0.0..).contains(&model.enclose(value).lo());
        let sets = |state: usize| {
            let all = model.events.iter().flat_map(|event| event.sets.iter().map(move |set| (event, set)));
            all.filter(move |(_, set)| model.state_of(set.target) == state)
        };
        let is_signed = |state: usize| match model.states.get(state) {
            Some(declared) => {
                declared.signed
                    || changed_by[state].iter().any(|by| model.transitions[by.0].signed)
                    || sets(state).any(|(event, _)| event.signed)
            }
            None => model.variables.get(state - model.states.len()).is_none_or(|&parameter| {
                is_free(&Expr::Parameter(parameter)) || sets(state).any(|(_, set)| is_free(&set.value))
            }),
        };
        let sign = |state| if is_signed(state) { Sign::ANY } else { Sign::NOT_NEGATIVE };
        *self.extension.declared.entry(id).or_insert_with(|| self.graph.supposing_signs(sign).sign(id))
    }

    /// Multiplies the product by `factor`, if that cancels against one of the `wholes`, which are among its divisors.
    fn cancel(&mut self, factor: Id, product: &mut Product, wholes: &mut Vec<Id>) -> bool {
        let found = (0..wholes.len()).find_map(|at| Some((at, self.multiple(factor, wholes[at])?)));
        found.is_some_and(|(at, weight)| {
            product.weight *= weight;
            assert!(remove(&mut product.below, wholes.swap_remove(at)), "a whole is a divisor");
            true
        })
    }

    /// Takes a part of the divisor `whole`, and that divisor, out of the product, if there is a part.
    fn take_portion(&mut self, product: &mut Product, whole: Id) -> Option<Taken> {
        let (others, part, Split { weight, rest }) = self.find_part(product, whole)?;
        *product = others;
        assert!(remove(&mut product.below, whole), "a whole is a divisor");
        let part = self.graph.scale(weight.clone(), part);
        product.weight /= weight;
        Some(Taken { part, whole, rest })
    }

    /// The product as other factors times a part of `whole`. That is one factor, or several that make up a term of the
    /// whole, or the base in `a^b = a a^(b - 1)` for `b > 1`. A minimum comes last, since it may vanish with other wholes.
    fn find_part(&mut self, product: &Product, whole: Id) -> Option<(Product, Id, Split)> {
        let without = |factor: Id, instead: Option<Id>| {
            let mut others = product.clone();
            remove(&mut others.above, factor);
            others.above.extend(instead);
            others
        };
        let one_of = |builder: &mut Self, factors: &[Id]| {
            let (part, split) = factors.iter().find_map(|&part| Some((part, builder.split(part, whole)?)))?;
            Some((without(part, None), part, split))
        };
        let term = |builder: &mut Self| {
            let mut terms = builder.products_in(whole).into_iter();
            terms.find_map(|it| Some((builder.graph.without_term(product, it)?, it, builder.split(it, whole)?)))
        };
        let base = |builder: &mut Self, power: Id| {
            let Node::Pow(base, exponent) = builder.graph[power] else { return None };
            builder.graph.constant(exponent).filter(|exponent| exponent.lo() > 1.0)?;
            let (split, one) = (builder.split(base, whole)?, builder.graph.number(1));
            Some((without(power, Some(builder.graph.power_over(one, base, exponent))), base, split))
        };
        let (minima, plain): (Vec<Id>, Vec<Id>) =
            product.above.iter().partition(|&&factor| matches!(self.graph[factor], Node::Min { .. }));
        one_of(self, &plain)
            .or_else(|| term(self))
            .or_else(|| plain.iter().find_map(|&power| base(self, power)))
            .or_else(|| one_of(self, &minima))
    }

    /// Premises such that a factor of the product tends to zero wherever `whole` does and none of them is negative. The
    /// factor is a further part, or a continuous function of states that are then zero, or a positive power of either.
    fn vanishes_with(&mut self, product: &Product, whole: Id) -> Option<Vec<Id>> {
        let root = |&factor: &Id| match self.graph[factor] {
            Node::Apply(Function::Sqrt, base) => Some(base),
            Node::Pow(base, exponent) if self.graph.constant(exponent).is_some_and(|it| it.lo() > 0.0) => Some(base),
            _ => None,
        };
        let bases: Vec<Id> = product.above.iter().filter_map(root).collect();
        let found = self.find_part(product, whole).map(|(_, part, split)| (part, split));
        if let Some((part, split)) =
            found.or_else(|| bases.into_iter().find_map(|it| Some((it, self.split(it, whole)?))))
        {
            // `0 <= weight * part <= whole`, if neither the part nor the rest is negative.
            return Some([vec![part], self.grounds(split.rest)].concat());
        }
        let graph = &self.graph;
        let &factor = product.above.iter().find(|&&factor| graph.is_zero_with(factor, whole))?;
        Some(graph.below([factor, whole]).into_iter().filter(|&id| matches!(graph[id], Node::State(_))).collect())
    }
}

impl Graph {
    /// Whether `factor` is continuous, and zero wherever `whole` is and no state that either reads is negative.
    fn is_zero_with(&self, factor: Id, whole: Id) -> bool {
        if !self.is_continuous_in_states(factor) {
            return false;
        }
        let state = |id: Id| if let Node::State(state) = self[id] { Some(state) } else { None };
        // A state is zero there if the whole would be positive otherwise.
        let is_forced = |&forced: &usize| {
            let sign = move |state| if state == forced { Sign::POSITIVE } else { Sign::NOT_NEGATIVE };
            self.supposing_signs(sign).sign(whole) == Sign::POSITIVE
        };
        let forced: Vec<usize> = self.below([factor]).into_iter().filter_map(state).filter(is_forced).collect();
        let sign = |state| if forced.contains(&state) { Sign::ZERO } else { Sign::NOT_NEGATIVE };
        self.supposing_signs(sign).sign(factor) == Sign::ZERO
    }
}
