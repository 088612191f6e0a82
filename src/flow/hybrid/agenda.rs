//! Fires events as their tests turn true, and carries them out one at a time, reading every test again after each.

use rug::Rational;

use super::history::{Change, History};
use super::instant::{Instant, Value};
use super::unclear::Names;
use crate::arith::{Poly, Real};
use crate::flow::{Stop, moment};
use crate::symbolic::{Setter, Sign, Test};
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// Each event may take effect this often at one instant, on average, and all together a hundred times as often again.
const REPEATS: usize = 10;

/// An event that has fired and not yet taken effect.
struct Firing<F> {
    action: usize,
    /// Its values, if they were read on firing.
    values: Option<Vec<Value<F>>>,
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
}

/// Whether a test holds. The switches that were read for it are added to `read`.
fn holds<F: Real>(test: &Test, instant: &mut Instant<'_, F>, read: &mut Vec<usize>) -> Result<bool, Stop> {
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
        Self { names, held, ready: Vec::new(), delayed: Vec::new() }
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

    /// Begins an instant at an exact `time`.
    pub fn wake_at(&mut self, time: &Rational) {
        self.wake(|_, delayed| matches!(&delayed.due, Due::Exactly(due) if due == time));
    }

    /// Begins an instant, at which the entries of `delayed` that are `due` take effect.
    pub fn wake(&mut self, due: impl Fn(usize, &Delayed<F>) -> bool) {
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
        for done in 0.. {
            while self.poll(instant)? {}
            let Some(firing) = self.next(instant)? else { return Ok(done > 0) };
            if done > most {
                return Err(instant.unclear(format!("{} piles up", self.names.action(firing.action))));
            }
            history.note(&model.events[actions[firing.action].event].name, Change::Fires, &instant.time);
            self.carry_out(firing, instant)?;
        }
        unreachable!("the count has a limit")
    }

    /// Reads every test, and fires or drops events. Tells whether that has moved the time at which one is next due.
    fn poll(&mut self, instant: &mut Instant<'_, F>) -> Result<bool, Stop> {
        let (automaton, mut counted) = (self.names.automaton, false);
        for (index, action) in automaton.actions.iter().enumerate() {
            let now = holds(&action.test, instant, &mut Vec::new())?;
            match (std::mem::replace(&mut self.held[index], now), now) {
                (false, true) => self.fire(index, instant)?,
                (true, false) if action.cancel => self.drop_firings(index),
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

    fn drop_firings(&mut self, action: usize) {
        self.ready.retain(|firing| firing.action != action);
        self.delayed.iter_mut().for_each(|delayed| delayed.firings.retain(|firing| firing.action != action));
        self.delayed.retain(|delayed| !delayed.firings.is_empty());
    }

    fn values(&self, action: usize, instant: &mut Instant<'_, F>) -> Result<Vec<Value<F>>, Stop> {
        let sets = &self.names.automaton.actions[action].sets;
        sets.iter().map(|set| instant.value(set.value, &|| self.names.action(action))).collect()
    }

    fn fire(&mut self, index: usize, instant: &mut Instant<'_, F>) -> Result<(), Stop> {
        let (action, name) = (&self.names.automaton.actions[index], || self.names.action(index));
        let firing =
            Firing { action: index, values: action.snapshot.then(|| self.values(index, instant)).transpose()? };
        let delay = action.delay.map(|delay| instant.value(delay, &name)).transpose()?;
        let Some(delay) = delay.filter(|delay| delay.sign() != Sign::ZERO) else {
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

    /// Takes out the event that goes next. Each other must be proved to come after it, or to commute with it.
    fn next(&mut self, instant: &mut Instant<'_, F>) -> Result<Option<Firing<F>>, Stop> {
        let actions = &self.names.automaton.actions;
        if self.ready.len() <= 1 {
            return Ok(self.ready.pop());
        }
        let mut priorities = Vec::new();
        for &Firing { action, .. } in &self.ready {
            let priority = actions[action].priority.map(|id| instant.value(id, &|| self.names.action(action)));
            let bounds = |it: Value<F>| it.exact.map(|exact| (exact.clone(), exact)).or(it.enclosure.exact_bounds());
            priorities.push(priority.transpose()?.and_then(bounds));
        }
        let is_lower = |a: usize, b: usize| matches!((&priorities[a], &priorities[b]), (Some(a), Some(b)) if a.1 < b.0);
        let all = 0..self.ready.len();
        let first = all.clone().find(|&at| !all.clone().any(|other| is_lower(at, other))).unwrap_or(0);
        let own = self.ready[first].action;
        for other in
            all.filter(|&other| other != first && !is_lower(other, first)).map(|other| self.ready[other].action)
        {
            if !((other == own && !actions[own].snapshot)
                || self.names.automaton.commute(&actions[own], &actions[other]))
            {
                let [own, other] = [own, other].map(|action| self.names.action(action));
                return Err(
                    instant.unclear(format!("{own} and {other} coincide, and no `priority` says which goes first"))
                );
            }
        }
        Ok(Some(self.ready.remove(first)))
    }

    fn carry_out(&mut self, Firing { action, values }: Firing<F>, instant: &mut Instant<'_, F>) -> Result<(), Stop> {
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
        for ((set, value), shift) in sets.iter().zip(values).zip(shifts) {
            if !value.enclosure.is_known() {
                return Err(instant.unclear(format!("{} may have no value to set", self.names.action(action))));
            }
            if let Some(position) = set.checked.filter(|_| value.sign() == Sign::NEGATIVE) {
                return Err(self.negative(action, position, instant.time.from.to_f64()));
            }
            instant.assign(automaton.slot(set.state), value, shift.as_ref().map(|shift| &shift.enclosure))?;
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
