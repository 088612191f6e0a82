//! Where the argument of a switch goes from a level.
//!
//! Let `a` and `b` be its speeds under the fields below and above. Where `a > 0` or `b < 0`, only one solution in
//! Filippov's sense goes on from the point, so a mode whose guards hold gives the flow. Elsewhere the structure of the
//! model must show that the argument leaves whichever field acts, or that it stays under the rates as they are written
//! and under the field of one side. Without the last, the rates on the level would be no mixture of the two sides.
//! Where they may be those of neither side, `level` has the last word.

use rug::Rational;

use super::instant::{Instant, Value};
use crate::arith::{Poly, Real};
use crate::flow::Stop;
use crate::symbolic::{Equality, Fact, Facts, Id, Line, Position, Region, Side, Sign, Times};
use crate::syntax::words::cite;

/// The most switches that slide under one expression at an instant. Each doubles the work.
const MOST_BLENDED: usize = 10;

/// What an argument that is on a level does next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Continuation {
    Leaves(Side),
    /// It leaves with no speed, at the end of a slide.
    Lifts(Side),
    /// It stays under the rates as written for equality and under those of one side, and no transition moves it.
    Rests,
    /// The same, but transitions move it both ways and cancel. A finite population wanders round the level.
    Hovers,
    /// It stays, since the rates as written for equality stop every transition that would move it.
    Stops,
    Slides(Equality),
    /// It slides if the speed that may be zero does not turn away, which the mode's guards must show.
    MaySlide(Equality),
}

impl Continuation {
    /// The side to which it goes, if it leaves.
    pub fn side(self) -> Option<Side> {
        if let Self::Leaves(side) | Self::Lifts(side) = self { Some(side) } else { None }
    }

    /// Whether it stays on the level while a finite population keeps leaving it.
    pub fn wanders(self) -> bool {
        matches!(self, Self::Hovers | Self::Slides(_) | Self::MaySlide(_))
    }
}

/// A switch that slides.
#[derive(Clone)]
pub struct Slide<F> {
    pub switch: usize,
    level: i64,
    equality: Equality,
    /// Encloses `a / (a - b)`.
    share: Poly<F>,
}

impl<F: Real> Instant<'_, F> {
    /// The argument of a switch that has been read, as an exact line in the time for as long as its inputs hold.
    pub(super) fn line(&self, switch: usize) -> Option<Line> {
        let automaton = self.names.automaton;
        let still = |slot: usize| self.exact[slot].clone().filter(|_| automaton.moves.get(slot) != Some(&true));
        automaton.line(automaton.switches[switch].argument, &still)
    }

    fn along_line(&self, switch: usize) -> Option<Continuation> {
        self.line(switch).map(|line| match line.slope.cmp0() {
            std::cmp::Ordering::Less => Continuation::Leaves(Side::Below),
            std::cmp::Ordering::Equal => Continuation::Rests,
            std::cmp::Ordering::Greater => Continuation::Leaves(Side::Above),
        })
    }

    /// Notes the `course` of a switch that is on a level.
    pub fn set_course(&mut self, switch: usize, course: Continuation) {
        self.cells[switch].as_mut().expect("a switch that is on a level has a position").course = Some(course);
    }

    /// Whether some switch has been read in a way that only the next mode can confirm.
    pub fn is_guessing(&self) -> Option<usize> {
        self.cells
            .iter()
            .position(|cell| cell.as_ref().is_some_and(|cell| matches!(cell.course, Some(Continuation::MaySlide(_)))))
    }

    /// The course of a switch that is on this `level`.
    pub(super) fn course(&mut self, switch: usize, level: i64) -> Result<Continuation, Stop> {
        let known = self.cells[switch].as_ref().and_then(|cell| cell.course);
        let course = known.or_else(|| self.along_line(switch)).map_or_else(|| self.set_out(switch, level), Ok)?;
        self.set_course(switch, course);
        Ok(course)
    }

    /// Finds a course that is not that of a line, and notes the share of a slide.
    fn set_out(&mut self, switch: usize, level: i64) -> Result<Continuation, Stop> {
        let course = match &self.names.automaton.switches[switch].level {
            Some(zero) if level == 0 => self.by_level(switch, zero)?,
            _ => self.by_field(switch, level, Equality::Ignored)?,
        };
        if let Continuation::Slides(equality) | Continuation::MaySlide(equality) = course {
            self.check_supplies(switch)?;
            let [a, b] = self.speeds(switch, level, equality)?.map(|speed| speed.enclosure);
            let share = a.over(&a.clone().minus(&b), self.constants.grid);
            self.slides.push(Slide { switch, level, equality, share });
        }
        Ok(course)
    }

    /// The course by Filippov's rule.
    pub(super) fn by_field(&mut self, switch: usize, level: i64, equality: Equality) -> Result<Continuation, Stop> {
        // Where the argument hovers, chance decides on which side it spends its time, unless one side pushes it back.
        let unread = !self.names.automaton.switches[switch].read;
        let [a, b] = match self.speeds(switch, level, equality) {
            Ok(speeds) => speeds.map(|speed| speed.sign()),
            Err(stop) => {
                return self.by_structure(switch, level).filter(|&it| it != Continuation::Hovers || unread).ok_or(stop);
            }
        };
        let pushes = a == Sign::POSITIVE || b == Sign::NEGATIVE;
        let is_settled =
            |&it: &Continuation| it != Continuation::Hovers || unread || (pushes && equality == Equality::Ignored);
        Ok(match (a, b) {
            (Sign::POSITIVE, Sign::POSITIVE) => Continuation::Leaves(Side::Above),
            (Sign::NEGATIVE, Sign::NEGATIVE) => Continuation::Leaves(Side::Below),
            (Sign::POSITIVE, Sign::NEGATIVE) => Continuation::Slides(equality),
            _ if let Some(course) = self.by_structure(switch, level).filter(is_settled) => course,
            _ if pushes => Continuation::MaySlide(equality),
            _ => return Err(self.unclear(format!("it is open which way {} goes", self.names.switch(switch)))),
        })
    }

    /// `a` and `b`.
    fn speeds(&mut self, switch: usize, level: i64, equality: Equality) -> Result<[Value<F>; 2], Stop> {
        let [below, above] = Side::BOTH.map(|side| self.speed(switch, equality.position(level, side)));
        Ok([below?, above?])
    }

    /// The speed of an argument under the field that holds at a `position` of its switch.
    pub(super) fn speed(&mut self, switch: usize, position: Position) -> Result<Value<F>, Stop> {
        self.supposed.push((switch, position));
        let speed = self.blended(self.names.automaton.switches[switch].slope);
        self.supposed.pop();
        speed
    }

    /// The course that signs alone prove: as at a population that is empty, and either stays so or is filled.
    pub(super) fn by_structure(&mut self, index: usize, level: i64) -> Option<Continuation> {
        let automaton = self.names.automaton;
        let (switch, mut before) = (&automaton.switches[index], self.facts[..automaton.stored()].to_vec());
        self.supposed.push((index, Position::on(level)));
        before.extend((0..automaton.switches.len()).map(|other| self.fact_just_after(other)));
        self.supposed.pop();
        let leaves = self.facts_just_after(&before).of(switch.argument).sign();
        let mut facts_at = |position: Position| {
            before[automaton.stored() + index] = Value::<F>::exactly(switch.value(position).into()).fact;
            self.facts_just_after(&before)
        };
        match leaves {
            Sign::POSITIVE if level == 0 => Some(Continuation::Leaves(Side::Above)),
            Sign::NEGATIVE if level == 0 => Some(Continuation::Leaves(Side::Below)),
            _ => {
                let (on, is_still) = (facts_at(Position::on(level)), |facts: &Facts| facts.of(switch.slope).is_zero());
                let mut sides = Side::BOTH.into_iter().map(|side| facts_at(Position::beside(level, side)));
                let frozen = switch.motion.movers.iter().all(|it| on.of(it.rate).is_zero() || on.of(it.step).is_zero());
                let course = if frozen { Continuation::Rests } else { Continuation::Hovers };
                (is_still(&on) && sides.any(|facts| is_still(&facts))).then_some(course)
            }
        }
    }

    /// What is known of the value of a switch just after the instant, without reading any speed.
    fn fact_just_after(&mut self, index: usize) -> Fact {
        let automaton = self.names.automaton;
        let (switch, graph) = (&automaton.switches[index], &self.constants.fluid.graph);
        let undecided = |other: usize| self.supposed.iter().any(|it| it.0 == other);
        let inner = |id: Id| graph.below([id]).into_iter().filter_map(|id| automaton.switch_of(id));
        // One that reads a switch of the populations, however deep, could rest on a position that is only supposed.
        let is_open = |it: usize| {
            undecided(it)
                || automaton.switches[it].on_populations
                || inner(automaton.switches[it].argument).next().is_some()
        };
        if undecided(index) || inner(switch.argument).any(is_open) {
            return Fact::signed(Sign::ANY);
        }
        let Ok(cell) = self.locate(index).cloned() else { return Fact::signed(Sign::ANY) };
        let position = match (cell.position.level(), cell.course.or_else(|| self.along_line(index))) {
            (None, _) | (_, Some(Continuation::Rests | Continuation::Hovers | Continuation::Stops)) => cell.position,
            (Some(level), Some(Continuation::Leaves(side) | Continuation::Lifts(side))) => {
                Position::beside(level, side)
            }
            _ => return Fact::signed(Sign::ANY),
        };
        Value::<F>::exactly(switch.value(position).into()).fact
    }

    /// The facts for some while after the instant, given those about the slots at it. They hold for a mixture of two
    /// branches if they do for both, since each rests on a set of signs that is convex.
    fn facts_just_after(&self, before: &[Fact]) -> Facts {
        let later = Rational::from(&self.time.to + 1u8);
        let region = Region { times: Times::Between(&self.time.from, &later), ranges: self.constants.ranges };
        self.constants.fluid.facts(region, before)
    }

    /// A node, with the two sides of each switch that slides mixed as the rates are.
    pub fn blended(&mut self, id: Id) -> Result<Value<F>, Stop> {
        let slots = self.reads(&[id])?;
        let read: Vec<usize> = self.switches_among(&slots).collect();
        let slides: Vec<usize> = (0..self.slides.len()).filter(|&at| read.contains(&self.slides[at].switch)).collect();
        if slides.len() > MOST_BLENDED {
            return Err(self.unclear(format!("more than {MOST_BLENDED} switches slide at once")));
        }
        let sliding: Vec<usize> = slides.iter().map(|&at| self.slides[at].switch).collect();
        if self.names.automaton.joins(&self.constants.fluid.graph, id, &|switch| sliding.contains(&switch)) {
            return Err(
                self.unclear("it is open how often two switches that slide are above their levels together".into())
            );
        }
        Ok(self.blend(id, &slides))
    }

    /// The same for a curve, which may read equality otherwise than the rates do. Its mean is then open.
    pub fn mean(&mut self, id: Id) -> Result<Value<F>, Stop> {
        let (value, automaton, graph) = (self.blended(id)?, self.names.automaton, &self.constants.fluid.graph);
        match self.slides.iter().find(|it| !it.equality.averages(graph, id, automaton.state_of(it.switch))) {
            None => Ok(value),
            Some(slide) => Err(self.unclear(format!(
                "a definition or a condition reads {} otherwise than the rates do, and it is open how long a finite \
                 population spends on that level",
                cite(&automaton.switches[slide.switch].equation)
            ))),
        }
    }

    fn blend(&mut self, id: Id, slides: &[usize]) -> Value<F> {
        let Some((&first, rest)) = slides.split_first() else { return self.evaluate(id) };
        let Slide { switch, level, equality, .. } = self.slides[first];
        let [below, above] = Side::BOTH.map(|side| {
            self.publish(switch, equality.position(level, side));
            self.blend(id, rest).enclosure
        });
        self.publish(switch, Position::on(level));
        Value::new(above.minus(&below).times(&self.slides[first].share).plus(&below), Fact::NOTHING)
    }
}
