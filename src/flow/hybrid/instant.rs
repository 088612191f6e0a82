//! The values of the slots at one instant, and the positions of the switches then and just after.
//!
//! A switch is looked at only when something reads it, so one in a branch that is not taken needs no value.

mod cascade;

use foldhash::HashSet;
use rug::Rational;

use self::cascade::Cascade;
use super::course::{Continuation, Slide};
use super::level::Astray;
use super::unclear::{Names, unclear};
use crate::arith::{Interval, Poly, Real};
use crate::flow::faults::LARGEST;
use crate::flow::{Constants, Stop};
use crate::proof::step::Jump;
use crate::proof::step::{ReachSet, enclosed};
use crate::proof::values::{Known, Values};
use crate::symbolic::{Fact, Id, Node, Position, Region, Sign, Times};

/// An instant: exact, or strictly between two times. No clock changes between them.
#[derive(Clone)]
pub struct Time<F> {
    pub from: Rational,
    pub to: Rational,
    /// Encloses it, for each value of the parameters.
    pub enclosure: Poly<F>,
}

impl<F: Real> Time<F> {
    pub fn exact(time: Rational) -> Self {
        Self { enclosure: Poly::number(&time), from: time.clone(), to: time }
    }

    pub fn exactly(&self) -> Option<&Rational> {
        (self.from == self.to).then_some(&self.from)
    }
}

/// All that is known of one number.
#[derive(Clone)]
pub struct Value<F> {
    pub enclosure: Poly<F>,
    pub fact: Fact,
    pub exact: Option<Rational>,
}

impl<F: Real> Value<F> {
    pub fn exactly(value: Rational) -> Self {
        let fact = Fact::within(Interval::enclosing(&value)).and(Fact::signed(Sign::of(value.cmp0())));
        Self { enclosure: if value.is_zero() { Poly::ZERO } else { Poly::number(&value) }, fact, exact: Some(value) }
    }

    /// From an enclosure, which is a constant, and a fact.
    pub fn new(enclosure: Poly<F>, fact: Fact) -> Self {
        let fact = fact.and(enclosed(&enclosure));
        match fact.is_zero() {
            true => Self::exactly(Rational::new()),
            false => Self { enclosure: enclosure.with_slack(0.0), fact, exact: None },
        }
    }

    /// Its signs. The enclosure may be far narrower than doubles can say.
    pub fn sign(&self) -> Sign {
        let between =
            |(lo, hi): (Rational, Rational)| Sign::between(f64::from(lo.cmp0() as i8), f64::from(hi.cmp0() as i8));
        let numeric = self.enclosure.exact_bounds().map_or(Sign::ANY, between);
        self.fact.sign().meet(numeric).unwrap_or(numeric)
    }
}

/// How a switch that is on a level is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    /// As it is written for that case.
    At,
    /// The same, but one that has been sliding is read as it goes on.
    Reading,
    /// As it is just after the instant.
    After,
}

/// Where the argument of a switch lies at the instant.
#[derive(Clone)]
pub struct Cell {
    pub position: Position,
    /// Each slot that it reads, with its stamp. The position holds for as long as these do.
    pub inputs: Vec<(usize, i64)>,
    /// Whether it was sliding up to the instant.
    pub slid: bool,
    /// Where a finite population may be, if it is on a level.
    pub astray: Astray,
    /// Where it goes from a level, once that is known.
    pub course: Option<Continuation>,
}

/// The flow at one instant.
#[derive(Clone)]
pub struct Instant<'a, F: Real> {
    pub names: Names<'a>,
    pub constants: &'a Constants<'a, F>,
    pub time: Time<F>,
    /// By slot. That of a switch holds only once it has been read.
    pub(super) enclosures: Vec<Poly<F>>,
    pub(super) facts: Vec<Fact>,
    pub(super) exact: Vec<Option<Rational>>,
    /// For a stored slot, how often it has been given another value. For a switch, its value.
    pub(super) stamps: Vec<i64>,
    /// For each stored slot, what events have added to it at this instant, unless one has replaced it.
    added: Vec<Option<Poly<F>>>,
    /// For each stored slot, whether a finite population has exactly its value, with no fluctuation.
    pub(super) sharp: Vec<bool>,
    pub(super) cells: Vec<Option<Cell>>,
    pub(super) phase: Phase,
    /// The switches that slide, each after those on which its speeds depend.
    pub(super) slides: Vec<Slide<F>>,
    /// The switches whose speeds are being read, each with the position that is supposed.
    pub(super) supposed: Vec<(usize, Position)>,
    /// The events that are taking effect just after the instant, if any are.
    cascade: Option<Box<Cascade<'a, F>>>,
    /// The switches whose amounts were shifted just past a level at this instant, and kept what they had gained.
    shifted: Vec<usize>,
    /// Whether no time has passed and no event has taken effect.
    pub pristine: bool,
    /// Whether a switch on the populations has changed, or been on a level.
    pub felt_populations: bool,
}

impl<'a, F: Real> Instant<'a, F> {
    /// Time 0, before any event.
    pub fn at_start(names: Names<'a>, constants: &'a Constants<'a, F>) -> Result<Self, Stop> {
        let (automaton, slots) = (names.automaton, constants.fluid.states.len());
        let mut instant = Self {
            names,
            constants,
            time: Time::exact(Rational::new()),
            enclosures: vec![Poly::UNKNOWN; slots],
            facts: vec![Fact::NOTHING; slots],
            exact: vec![None; slots],
            stamps: vec![0; slots],
            added: vec![None; automaton.stored()],
            sharp: vec![true; automaton.stored()],
            cells: vec![None; automaton.switches.len()],
            phase: Phase::At,
            slides: Vec::new(),
            supposed: Vec::new(),
            cascade: None,
            shifted: Vec::new(),
            pristine: true,
            felt_populations: false,
        };
        for (slot, &start) in automaton.start.iter().enumerate() {
            let value = instant.evaluate(start);
            instant.assign(slot, value, None)?;
        }
        Ok(instant)
    }

    /// Moves on to a later `time`, at which the stored slots are as `reached`. The positions that were kept still hold.
    pub fn arrive(&mut self, time: Time<F>, reached: &ReachSet<F>) {
        let automaton = self.names.automaton;
        for (slot, enclosure) in reached.enclosures().into_iter().enumerate().filter(|(slot, _)| automaton.moves[*slot])
        {
            self.store(slot, Value::new(enclosure, reached.facts[slot]));
            // An amount stays zero by its facts only if all its transitions vanish.
            self.sharp[slot] &= reached.facts[slot].is_zero();
        }
        self.added.fill(Some(Poly::ZERO));
        self.shifted.clear();
        (self.time, self.pristine) = (time, false);
        self.enter(Phase::At);
        (0..self.cells.len()).for_each(|switch| self.pin(switch));
    }

    /// Notes that a switch, which has held its position until now, is on a `level`.
    pub fn reach_level(&mut self, switch: usize, level: i64) {
        let cell = self.cells[switch].as_mut().expect("a switch that is watched has a position");
        (cell.astray, cell.position) = (Astray::On(cell.position.side_of(level)), Position::on(level));
        self.felt_populations |= self.names.automaton.switches[switch].on_populations;
        self.pin(switch);
    }

    /// Narrows the amount that a switch determines, if it is on a level: `amount = (level - rest) / weight`.
    fn pin(&mut self, switch: usize) {
        let automaton = self.names.automaton;
        let level = self.cells[switch].as_ref().and_then(|cell| cell.position.level());
        let Some((level, pin)) = level.zip(automaton.switches[switch].pin.as_ref()) else { return };
        let (slot, rest, level) = (automaton.slot(pin.state), self.evaluate(pin.rest), Rational::from(level));
        if let Some(rest) = rest.exact {
            return self.store(slot, Value::exactly((level - rest) / &pin.weight));
        }
        let amount = Poly::number(&level).minus(&rest.enclosure).times(&Poly::number(&pin.weight.clone().recip()));
        if amount.radius() < self.enclosures[slot].radius() {
            self.store(slot, Value::new(amount, self.facts[slot]));
        }
    }

    /// Reads the switches that are on a level in another way, and forgets where they were found to go.
    pub fn enter(&mut self, phase: Phase) {
        self.cells.iter_mut().flatten().for_each(|cell| cell.course = None);
        self.slides.clear();
        self.phase = phase;
    }

    fn store(&mut self, slot: usize, value: Value<F>) {
        (self.enclosures[slot], self.facts[slot], self.exact[slot]) = (value.enclosure, value.fact, value.exact);
    }

    /// Gives a stored slot a new value, which may be known to be the old one plus `shift`.
    pub fn assign(&mut self, slot: usize, value: Value<F>, shift: Option<&Poly<F>>) -> Result<(), Stop> {
        if value.enclosure.sup() > LARGEST && (slot >= self.names.automaton.amounts || !value.enclosure.is_known()) {
            return Err(Stop::Lost(self.time.from.to_f64()));
        }
        if value.exact.is_some() && value.exact == self.exact[slot] {
            return Ok(());
        }
        self.added[slot] = self.added[slot].take().zip(shift).map(|(added, shift)| added.plus(shift));
        self.stamps[slot] += 1;
        self.store(slot, value);
        Ok(())
    }

    /// What is proved of the stored slots, as a box. Its time is right only if the instant is exact.
    pub fn as_box(&self) -> ReachSet<F> {
        let stored = self.names.automaton.stored();
        ReachSet::of_box(self.time.from.clone(), self.enclosures[..stored].to_vec(), self.facts[..stored].to_vec())
    }

    /// What the events have added to a stored slot, unless its value is better known outright.
    pub fn added_to(&self, slot: usize) -> Option<&Poly<F>> {
        self.added[slot].as_ref().filter(|_| self.exact[slot].is_none())
    }

    /// What is proved of the stored slots at an exact instant, with the shape of the error that they were `reached` with.
    pub fn after(&self, reached: &ReachSet<F>) -> ReachSet<F> {
        let (mut start, mut kept) = (self.as_box(), Vec::new());
        for (slot, (end, &radius)) in start.ends.iter_mut().zip(&reached.error.radii).enumerate() {
            // With `x = end + e` before, `x + shift = (end + shift) + e`, and `value = (value - e) + e`. The second
            // doubles that error, but where that is small it spares the shape.
            let small = radius <= 16.0 * (end.radius() + F::unit() * end.norm()) + 1e-250;
            match self.added_to(slot) {
                Some(added) => *end = reached.ends[slot].clone().plus(added),
                None if small => *end = end.clone().widened(radius),
                None => {}
            }
            kept.push(small || self.added_to(slot).is_some());
        }
        ReachSet { error: reached.error.after(&Jump { kept, tilt: None }), ..start }
    }

    /// Gives the slot of a switch its value at a `position`.
    pub(super) fn publish(&mut self, switch: usize, position: Position) {
        let automaton = self.names.automaton;
        let (slot, value) = (automaton.stored() + switch, automaton.switches[switch].value(position));
        if self.exact[slot].is_none() || self.stamps[slot] != value {
            self.stamps[slot] = value;
            self.store(slot, Value { enclosure: Poly::exact(value as f64), ..Value::exactly(value.into()) });
        }
    }

    /// A node with the slots as they stand. Every switch that it reads must have been read.
    pub(super) fn evaluate(&self, id: Id) -> Value<F> {
        let (Constants { fluid, ranges, .. }, Time { from, to, .. }) = (self.constants, &self.time);
        if let Some(exact) = self.names.automaton.exact(id, self.time.exactly(), &|slot| self.exact[slot].clone()) {
            return Value::exactly(exact);
        }
        let region = Region { times: if from == to { Times::At(from) } else { Times::Between(from, to) }, ranges };
        let enclose = |known| Values::new(self.constants, (from, to), &self.enclosures, known).get(id).flattened();
        let mut enclosure = enclose(Known::Nothing);
        if !enclosure.is_known() {
            enclosure = enclose(Known::Solution(&fluid.facts_given(region, self.facts.clone())));
        }
        Value::new(enclosure, fluid.supposing(region, &self.facts).fact(id))
    }

    /// A node that must not read a switch that slides, since that has no one value. `what` names it.
    pub fn value(&mut self, id: Id, what: &dyn Fn() -> String) -> Result<Value<F>, Stop> {
        let slots = self.reads(&[id])?;
        let has_slid =
            |switch: usize| self.phase != Phase::After && self.cells[switch].as_ref().is_some_and(|it| it.slid);
        match self.switches_among(&slots).find(|&switch| has_slid(switch) || self.is_sliding(switch)) {
            Some(switch) => Err(self.reads_slide(&what(), switch)),
            None => Ok(self.evaluate(id)),
        }
    }

    fn reads_slide(&self, what: &str, switch: usize) -> Stop {
        self.unclear(format!("{what} reads {}, along which the flow slides", self.names.switch(switch)))
    }

    pub fn unclear(&self, what: String) -> Stop {
        unclear(what, self.time.from.to_f64())
    }

    pub(super) fn switches_among(&self, slots: &[usize]) -> impl Iterator<Item = usize> {
        slots.iter().filter_map(|&slot| self.names.automaton.switch_in(slot))
    }

    pub(super) fn is_sliding(&self, switch: usize) -> bool {
        let is_on_level = || self.cells[switch].as_ref().is_some_and(|cell| cell.position.level().is_some());
        self.slides.iter().any(|slide| slide.switch == switch)
            || self.cascade.as_ref().is_some_and(|cascade| cascade.before.is_sliding(switch) && is_on_level())
    }

    /// The slots that the `roots` read in the branches that are taken. Each switch among them is read.
    pub(super) fn reads(&mut self, roots: &[Id]) -> Result<Vec<usize>, Stop> {
        let (automaton, graph) = (self.names.automaton, &self.constants.fluid.graph);
        let (mut seen, mut pending, mut slots) = (HashSet::default(), roots.to_vec(), Vec::new());
        while let Some(id) = pending.pop() {
            if graph.is_constant(id) || !seen.insert(id) {
                continue;
            }
            match graph[id] {
                Node::State(state) if let Some(slot) = automaton.slot_if_any(state) => {
                    automaton.switch_in(slot).map(|switch| self.position(switch)).transpose()?;
                    slots.push(slot);
                }
                Node::Select { gap, tie, a, b } if let Some(switch) = automaton.switch_of(gap) => {
                    let slot = automaton.stored() + switch;
                    if seen.insert(gap) {
                        self.position(switch)?;
                        slots.push(slot);
                    }
                    let first = if self.stamps[slot] == 0 { tie } else { Some(self.stamps[slot] < 0) };
                    match first.filter(|_| !self.is_sliding(switch)) {
                        Some(first) => pending.push(if first { a } else { b }),
                        None => pending.extend([a, b]),
                    }
                }
                ref node => node.each_operand(|operand| pending.push(operand)),
            }
        }
        Ok(slots)
    }

    /// Reads a switch: gives its position in the present phase, and its slot the value there.
    pub fn position(&mut self, switch: usize) -> Result<Position, Stop> {
        let position = match (self.supposed.iter().find(|it| it.0 == switch), self.supposed.last()) {
            (Some(&(_, position)), Some(&(last, _))) if last == switch => position,
            (Some(_), Some(&(last, _))) => {
                let [first, second] = [switch, last].map(|switch| self.names.switch(switch));
                return Err(Names::coincide(&first, &second, self.time.from.to_f64()));
            }
            _ => {
                let Cell { position, slid, .. } = *self.locate(switch)?;
                match position.level().filter(|_| self.phase == Phase::After || (self.phase == Phase::Reading && slid))
                {
                    Some(level) if let Some(held) = self.held_position(switch, level)? => held,
                    Some(level) => {
                        self.course(switch, level)?.side().map_or(position, |it| Position::beside(level, it))
                    }
                    None => position,
                }
            }
        };
        self.publish(switch, position);
        Ok(position)
    }

    /// Where the argument of a switch lies. It is found again if anything that it reads has changed.
    pub(super) fn locate(&mut self, index: usize) -> Result<&Cell, Stop> {
        let switch = &self.names.automaton.switches[index];
        let slots = self.reads(&[switch.argument])?;
        if let Some(inner) = self.switches_among(&slots).find(|&inner| self.is_sliding(inner)) {
            return Err(self.reads_slide(&self.names.switch(index), inner));
        }
        let inputs: Vec<(usize, i64)> = slots.into_iter().map(|slot| (slot, self.stamps[slot])).collect();
        if self.cells[index].as_ref().is_none_or(|cell| cell.inputs != inputs) {
            let value = self.evaluate(switch.argument);
            let by_sign = [std::cmp::Ordering::Less, std::cmp::Ordering::Greater]
                .into_iter()
                .find(|&order| !switch.rounds && value.sign() == Sign::of(order));
            let bounds = value.exact.clone().map(|exact| (exact.clone(), exact)).or(value.enclosure.exact_bounds());
            let position =
                by_sign.map(Position::of_sign).or_else(|| bounds.and_then(|it| switch.position_of(&it.0, &it.1)));
            let Some(position) = position else {
                let doubt = if value.enclosure.is_known() { "is too close to call" } else { "may have no value" };
                return Err(self.unclear(format!("{} {doubt}", self.names.switch(index))));
            };
            let moved = self.cells[index].as_ref().is_some_and(|cell| cell.position != position);
            self.felt_populations |= switch.on_populations && (moved || position.level().is_some());
            self.slides.retain(|slide| slide.switch != index);
            let sharp = inputs.iter().all(|input| self.sharp.get(input.0) != Some(&false));
            let astray = if sharp { Astray::Nowhere } else { Astray::Anywhere };
            self.cells[index] = Some(Cell { position, inputs, slid: false, astray, course: None });
        }
        Ok(self.cells[index].as_ref().expect("it has just been found"))
    }
}
