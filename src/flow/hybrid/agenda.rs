//! Fires events as their tests turn true, and carries them out one at a time, reading every test again after each.

use rug::Rational;

use super::history::{Change, History};
use super::instant::{Instant, Value};
use super::order::{Order, Precedence, Rank, is_lower};
use super::unclear::Names;
use crate::arith::{Poly, Real};
use crate::flow::{Stop, moment};
use crate::symbolic::{Id, Setter, Sign, Test};
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// Each event may take effect this often at one instant, on average, and all together a hundred times as often again.
const REPEATS: usize = 10;

/// An event that has fired and not yet taken effect.
struct Firing<F> {
    action: usize,
    /// Its values, if they were read on firing.
    values: Option<Vec<Value<F>>>,
    standing: Precedence,
}

/// When some firings take effect.
pub enum Due<F> {
    Exactly(Rational),
    /// At a time that this encloses.
    About(Poly<F>),
}

/// Firings that are proved to take effect at one instant.
pub struct Delayed<F> {
    pub due: Due<F>,
    /// Their delay, while it is exact and their instant of firing is the present one.
    delay: Option<Rational>,
    firings: Vec<Firing<F>>,
}

/// The events, as they stand.
pub struct Agenda<'a, F> {
    names: Names<'a>,
    /// Whether each test held when it was last read.
    held: Vec<bool>,
    /// Those that take effect at the present instant.
    ready: Vec<Firing<F>>,
    /// Those that do so later.
    pub delayed: Vec<Delayed<F>>,
    /// Those that have done so since the present instant, or its present phase, began.
    order: Order,
    /// Whether each has fired at the present instant.
    pub fired: Vec<bool>,
    /// For each stored slot, the node that last gave it a value.
    pub sources: Vec<Id>,
}

/// Whether a test holds. The switches that were read for it are added to `read`.
pub fn holds<F: Real>(test: &Test, instant: &mut Instant<'_, F>, read: &mut Vec<usize>) -> Result<bool, Stop> {
    let (parts, decisive) = match test {
        Test::Is(state, relation) => {
            let automaton = instant.names.automaton;
            let switch = automaton.slot(*state) - automaton.stored();
            read.push(switch);
            return Ok(relation.holds(instant.position(switch)?.sign()));
        }
        Test::Not(inner) => return holds(inner, instant, read).map(|holds| !holds),
        Test::All(parts) => (parts, false),
        Test::Any(parts) => (parts, true),
    };
    // One part that settles the whole makes the others of no account, even if they are open.
    let mut open = None;
    for part in parts {
        let mut own = Vec::new();
        match holds(part, instant, &mut own) {
            Ok(truth) if truth == decisive => {
                read.append(&mut own);
                return Ok(decisive);
            }
            Ok(_) => open = Some(open.unwrap_or(Ok(Vec::new())).map(|earlier: Vec<usize>| [earlier, own].concat())),
            Err(stop) => open = Some(Err(stop)),
        }
    }
    read.extend(open.transpose()?.unwrap_or_default());
    Ok(!decisive)
}

impl<'a, F: Real> Agenda<'a, F> {
    /// Before time 0.
    pub fn new(names: Names<'a>) -> Self {
        let held = names.automaton.actions.iter().map(|action| !action.at_start).collect();
        let (fired, sources) = (vec![false; names.automaton.actions.len()], names.automaton.start.clone());
        Self { names, held, ready: Vec::new(), delayed: Vec::new(), order: Order::default(), fired, sources }
    }

    /// The switches whose positions keep every test as it is.
    pub fn watched(&self, instant: &mut Instant<'_, F>) -> Result<Vec<usize>, Stop> {
        let mut read = Vec::new();
        for action in &self.names.automaton.actions {
            holds(&action.test, instant, &mut read)?;
        }
        Ok(read)
    }

    /// The first event of an entry of `delayed`, as a sentence names it.
    pub fn name(&self, delayed: usize) -> String {
        self.names.action(self.delayed[delayed].firings[0].action)
    }

    /// Whether a firing of an action is still to take effect.
    pub fn is_pending(&self, action: usize) -> bool {
        self.delayed.iter().flat_map(|delayed| &delayed.firings).any(|firing| firing.action == action)
    }

    /// Begins an instant at an exact `time`.
    pub fn wake_at(&mut self, time: &Rational) {
        self.wake(|_, delayed| matches!(&delayed.due, Due::Exactly(due) if due == time));
    }

    /// Begins an instant, at which the entries of `delayed` that are `due` take effect.
    pub fn wake(&mut self, due: impl Fn(usize, &Delayed<F>) -> bool) {
        self.fired.fill(false);
        for (index, mut delayed) in std::mem::take(&mut self.delayed).into_iter().enumerate() {
            match due(index, &delayed) {
                true => self.ready.append(&mut delayed.firings),
                false => self.delayed.push(Delayed { delay: None, ..delayed }),
            }
        }
    }

    /// Goes on until no test turns and no event is ready. Tells whether any took effect.
    pub fn settle(&mut self, instant: &mut Instant<'_, F>, history: &mut History) -> Result<bool, Stop> {
        let (model, actions) = (self.names.model, &self.names.automaton.actions);
        let most = REPEATS * (actions.len() + 100) + self.ready.len();
        let mut done = 0;
        loop {
            while self.poll(instant)? {}
            let Some(firing) = self.next(instant)? else {
                let race = std::mem::take(&mut self.order).race(self.names.automaton);
                match race {
                    Some(race) => return Err(self.unordered(race, instant)),
                    // The flow now takes the direction that the events have given it, which may set off more.
                    None if instant.end_cascade()? => continue,
                    None => return Ok(done > 0),
                }
            };
            if done > most {
                return Err(instant.unclear(format!(
                    "{} piles up past the limit of {most} firings",
                    self.names.action(firing.action)
                )));
            }
            history.note(&model.events[actions[firing.action].event].name, Change::Fires, &instant.time);
            let action = firing.action;
            self.carry_out(firing, instant).map_err(|stop| self.in_any_order(stop, action, instant))?;
            done += 1;
        }
    }

    /// Two actions may go in either order, and that may matter.
    fn unordered(&self, race: [usize; 2], instant: &Instant<'_, F>) -> Stop {
        let [one, two] = race.map(|action| self.names.action(action));
        instant.unclear(format!("{one} and {two} coincide, and no `priority` says which goes first"))
    }

    /// The `stop` that the effect of an `action` met, unless another order might have avoided it.
    fn in_any_order(&self, stop: Stop, action: usize, instant: &Instant<'_, F>) -> Stop {
        let automaton = self.names.automaton;
        let may_matter = |other: &&Firing<F>| {
            let (own, rival) = (&automaton.actions[action], &automaton.actions[other.action]);
            self.order.rival_of(&other.standing).is_some()
                && !(rival.watchers.is_empty() && automaton.commute(own, rival, [&[], &[]]))
        };
        let race = self.order.race(automaton).or(self.ready.iter().find(may_matter).map(|it| [action, it.action]));
        race.map_or(stop, |race| self.unordered(race, instant))
    }

    /// Reads every test, and fires or drops events. Tells whether that has moved the time at which one is next due.
    fn poll(&mut self, instant: &mut Instant<'_, F>) -> Result<bool, Stop> {
        let (automaton, mut counted) = (self.names.automaton, false);
        for (index, action) in automaton.actions.iter().enumerate() {
            let now = holds(&action.test, instant, &mut Vec::new())?;
            match (std::mem::replace(&mut self.held[index], now), now) {
                (false, true) => self.fire(index, instant)?,
                (true, false) if action.cancel => self.drop_firings(index, instant)?,
                _ => {}
            }
            if let Some(count) = action.count.filter(|_| now).map(|count| automaton.slot(count)) {
                let fired = instant.exact[count].clone().expect("a count is exact");
                instant.assign(count, Value::exactly(fired + 1u8), Some(&Poly::exact(1.0)))?;
                (self.held[index], counted) = (false, true);
            }
        }
        Ok(counted)
    }

    /// One that is ready might have gone before the effect that drops it, unless that precedes it.
    fn drop_firings(&mut self, action: usize, instant: &Instant<'_, F>) -> Result<(), Stop> {
        let mut dropped = self.ready.iter().filter(|firing| firing.action == action);
        if let Some(rival) = dropped.find_map(|firing| self.order.rival_of(&firing.standing)) {
            return Err(self.unordered([rival, action], instant));
        }
        self.ready.retain(|firing| firing.action != action);
        self.delayed.iter_mut().for_each(|delayed| delayed.firings.retain(|firing| firing.action != action));
        self.delayed.retain(|delayed| !delayed.firings.is_empty());
        Ok(())
    }

    fn values(&self, action: usize, instant: &mut Instant<'_, F>) -> Result<Vec<Value<F>>, Stop> {
        let sets = &self.names.automaton.actions[action].sets;
        let value = |set: &Setter| {
            let value = instant.value(set.value, &|| self.names.action(action))?;
            instant.blurred(set, value)
        };
        sets.iter().map(value).collect()
    }

    fn fire(&mut self, index: usize, instant: &mut Instant<'_, F>) -> Result<(), Stop> {
        let (action, name) = (&self.names.automaton.actions[index], || self.names.action(index));
        let constant = action.priority.is_some_and(|priority| instant.constants.fluid.graph.is_constant(priority));
        let rank = if constant { self.priority(index, instant)? } else { None };
        let values = action.snapshot.then(|| self.values(index, instant)).transpose()?;
        let mut firing = Firing { action: index, values, standing: Precedence { rank, ..Precedence::default() } };
        self.order.note_reading(&action.reads_on_firing);
        self.fired[index] = true;
        let delay = action.delay.map(|delay| instant.value(delay, &name)).transpose()?;
        let Some(delay) = delay.filter(|delay| delay.sign() != Sign::ZERO) else {
            firing.standing.cause = self.order.last();
            self.ready.push(firing);
            return Ok(());
        };
        if delay.sign() != Sign::POSITIVE || !delay.enclosure.is_known() {
            return Err(instant.unclear(format!("the delay of {} may be negative, or have no value", name())));
        }
        if let Some(same) = self.delayed.iter_mut().find(|other| other.delay.is_some() && other.delay == delay.exact) {
            same.firings.push(firing);
            return Ok(());
        }
        let due = match instant.time.exactly().zip(delay.exact.as_ref()) {
            Some((time, delay)) => Due::Exactly(Rational::from(time + delay)),
            None => Due::About(delay.enclosure.plus(&instant.time.enclosure)),
        };
        self.delayed.push(Delayed { due, delay: delay.exact, firings: vec![firing] });
        Ok(())
    }

    /// Encloses the priority of an action, if it has one.
    fn priority(&self, action: usize, instant: &mut Instant<'_, F>) -> Result<Option<Rank>, Stop> {
        let Some(priority) = self.names.automaton.actions[action].priority else { return Ok(None) };
        let Value { exact, enclosure, .. } = instant.value(priority, &|| self.names.action(action))?;
        Ok(exact.map(|exact| (exact.clone(), exact)).or(enclosure.exact_bounds()))
    }

    /// Takes out a firing that no other outranks, and notes which others it outranks.
    fn next(&mut self, instant: &mut Instant<'_, F>) -> Result<Option<Firing<F>>, Stop> {
        let mut ranks = match self.ready.len() {
            0 => return Ok(None),
            1 => vec![None],
            _ => self.ready.iter().map(|firing| self.priority(firing.action, instant)).collect::<Result<_, _>>()?,
        };
        let is_highest = |own: &Option<Rank>| !ranks.iter().any(|other| is_lower(own.as_ref(), other.as_ref()));
        let first = ranks.iter().position(is_highest).unwrap_or(0);
        let (firing, rank) = (self.ready.remove(first), ranks.remove(first));
        let effect = self.order.push(firing.action, &firing.standing);
        for (other, _) in self.ready.iter_mut().zip(ranks).filter(|(_, own)| is_lower(own.as_ref(), rank.as_ref())) {
            other.standing.outranked_by.push(effect);
            self.order.note_reading(&self.names.automaton.actions[other.action].ranked_by);
        }
        Ok(Some(firing))
    }

    fn carry_out(
        &mut self,
        Firing { action, values, .. }: Firing<F>,
        instant: &mut Instant<'_, F>,
    ) -> Result<(), Stop> {
        let automaton = self.names.automaton;
        let (values, sets) =
            (values.map_or_else(|| self.values(action, instant), Ok)?, &automaton.actions[action].sets);
        if let Some(switch) = instant.is_guessing() {
            let time = instant.time.from.to_f64();
            return Err(Names::coincide(&self.names.action(action), &self.names.switch(switch), time));
        }
        let shift =
            |set: &Setter| set.shift.map(|shift| instant.value(shift, &|| self.names.action(action))).transpose();
        let shifts = sets.iter().map(shift).collect::<Result<Vec<_>, _>>()?;
        self.order.note_shifts(shifts.iter().map(|shift| shift.as_ref().map_or(Sign::ANY, Value::sign)).collect());
        for ((set, value), shift) in sets.iter().zip(values).zip(shifts) {
            if !value.enclosure.is_known() {
                return Err(instant.unclear(format!("{} may have no value to set", self.names.action(action))));
            }
            if let Some(position) = set.checked.filter(|_| value.sign() == Sign::NEGATIVE) {
                return Err(self.negative(action, position, instant.time.from.to_f64()));
            }
            let slot = automaton.slot(set.state);
            instant.join_cascade(set);
            instant.assign(slot, value, shift.as_ref().map(|shift| &shift.enclosure))?;
            (instant.sharp[slot], self.sources[slot]) = (set.outright, set.value);
        }
        instant.pristine = false;
        instant.enter(instant.phase);
        Ok(())
    }

    /// The fault of an assignment that is proved to make an amount negative.
    fn negative(&self, action: usize, position: usize, time: f64) -> Stop {
        let model = self.names.model;
        let set = &model.events[self.names.automaton.actions[action].event].sets[position];
        let (event, state) = (self.names.action(action), cite(model.target_name(set.target)));
        let error =
            Diagnostic::new(format!("{event} makes the amount of {state} negative at about time {}", moment(time)));
        Stop::Fault(error.at(&set.place).hint("`max(0, ...)` stops it at zero"))
    }
}
