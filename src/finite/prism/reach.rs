//! Makes sure that no exported rate is negative, and that nothing lacks a value, in a state that can be reached.

use foldhash::HashSet;

use super::demands::{Demand, Examiner};
use crate::finite::compile::Compiler;
use crate::finite::events::{Agenda, State};
use crate::finite::operator::Operator;
use crate::finite::registers::Registers;
use crate::finite::system::System;
use crate::finite::tape::Register;
use crate::model::{Claim, Formula};
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// The most counts and rates that the search may compute: about a second's work, and 200 MB.
const MAX_WORK: usize = 20_000_000;

/// The demands on one tape that intervals leave in doubt, each with the index of its transition, event or label.
struct Doubts<'a> {
    registers: Registers<'a>,
    examiner: Examiner<'a>,
    open: Vec<(usize, Demand)>,
}

impl<'a> Doubts<'a> {
    /// Tries the `roots`, each with its index and the counts that it needs.
    fn new<'b>(
        system: &System<'_>,
        registers: Registers<'a>,
        roots: impl Iterator<Item = (usize, Register, &'b [(usize, i64)])>,
        bound: i64,
    ) -> Self {
        let mut examiner = Examiner::new(registers.tape);
        let open = roots.filter_map(|(index, root, needs)| Some((index, examiner.doubt(system, root, needs, bound)?)));
        Self { open: open.collect(), registers, examiner }
    }

    /// Evaluates the tape in a `state`, and gives the index and the register of each demand that fails there.
    fn failures(&mut self, state: &State) -> Vec<(usize, Register)> {
        self.registers.run(state.scene());
        let failed = self.open.iter().filter(|(_, demand)| self.examiner.is_undecided(demand, &self.registers));
        failed.map(|(index, demand)| (*index, demand.root)).collect()
    }
}

/// Adds the truth of a label. Where the tagged agents are is left open.
fn compile(compiler: &mut Compiler<'_>, formula: &Formula) -> Register {
    let parts: Vec<_> = formula.operands().into_iter().map(|part| compile(compiler, part)).collect();
    match &formula.claim {
        Claim::Population(left, relation, right) => compiler.comparison(left, *relation, right)[0],
        Claim::Constant(_) | Claim::In { .. } | Claim::Threshold(..) => compiler.open_truth(),
        Claim::Not(_) => compiler.step(Operator::Not, [parts[0]; 3]),
        Claim::And(_) => compiler.join(Operator::And, parts),
        Claim::Or(_) => compiler.join(Operator::Or, parts),
        Claim::Iff(..) => {
            let denials = parts.iter().map(|&part| compiler.step(Operator::Not, [part; 3])).collect();
            let cases = [parts, denials].map(|case| compiler.join(Operator::And, case));
            compiler.join(Operator::Or, cases.into())
        }
    }
}

/// Fails unless every rate is finite and not negative wherever it is used, and every event's condition has a value,
/// while no count passes `bound`. Gives those of the `labels` that are not shown to have one.
///
/// None of them may read the time.
pub fn check(system: &System<'_>, labels: &[usize], bound: i64) -> Result<HashSet<usize>, Diagnostic> {
    let (model, mut compiler) = (system.model, Compiler::new(system.model));
    let roots = labels.iter().map(|&label| (label, compile(&mut compiler, &model.labels[label].formula), &[][..]));
    let (roots, tape) = (Vec::from_iter(roots), compiler.finish());
    let registers = |tape| Registers::new(tape, system.size);
    let mut labels = Doubts::new(system, registers(&tape), roots.into_iter(), bound);
    let roots = system.rules.conditions().map(|(event, truth)| (event, truth, &[][..]));
    let mut conditions = Doubts::new(system, registers(&system.rules.tests), roots, bound);
    // A net rate counts even where the forward direction lacks agents.
    let roots = system.events.iter().zip(&model.transitions).enumerate().map(|(index, (event, transition))| {
        (index, event.rate, if transition.reversible { &[][..] } else { &event.needs[..] })
    });
    let mut rates = Doubts::new(system, registers(&system.tape), roots, bound);

    let mut lacking = HashSet::default();
    let is_settled = [&rates, &conditions, &labels].iter().all(|doubts| doubts.open.is_empty());
    let cost = [&system.tape, &system.rules.tests, &tape].iter().map(|tape| tape.needs.len()).sum();
    let visit = |state: &State| {
        lacking.extend(labels.failures(state).into_iter().map(|failure| failure.0));
        if let Some(&(event, truth)) = conditions.failures(state).first() {
            let (event, when) = (&model.events[event], system.circumstances(&system.rules.tests, truth, state.scene()));
            let message = format!("the condition of {} has no value at size {}{when}", cite(&event.name), system.size);
            return Err(Diagnostic::new(message).at(&event.place).hint("guard it, as in `I > 0 & D / I > 0.5`"));
        }
        firing(system, &mut rates, state)
    };
    if is_settled || search(system, bound, cost, visit)? {
        return Ok(lacking);
    }
    let too_many = |what: String| Diagnostic::new(format!("there are too many states to show that {what}"));
    if let Some(transition) = rates.open.first().map(|open| &model.transitions[open.0]) {
        let error = too_many(format!("the rate of {} is never negative or undefined", cite(&transition.name)));
        return Err(error.at(&transition.place).hint("write it as `max(0, ...)`, or lower `--size` or `--cap`"));
    }
    if let Some(event) = conditions.open.first().map(|open| &model.events[open.0]) {
        let error = too_many(format!("the condition of {} always has a value", cite(&event.name)));
        return Err(error.at(&event.place).hint("guard it, as in `I > 0 & D / I > 0.5`, or lower `--size` or `--cap`"));
    }
    Ok(labels.open.iter().map(|open| open.0).collect())
}

/// The transitions that have their agents and a positive rate in a `state`. Fails on a rate that is not valid there.
fn firing(system: &System<'_>, rates: &mut Doubts<'_>, state: &State) -> Result<Vec<usize>, Diagnostic> {
    for (index, _) in rates.failures(state) {
        system.judge(index, f64::NAN, state.scene())?;
    }
    let as_written = Vec::from_iter(system.events.iter().map(|event| rates.registers.get(event.rate)));
    for (index, event) in system.events.iter().enumerate() {
        if as_written[index].is_nan() && event.is_possible(&state.counts) && may_hide(&rates.registers, event.rate) {
            system.judge(index, f64::NAN, state.scene())?;
        }
    }
    let mut firing = Vec::new();
    for (index, written) in as_written.into_iter().enumerate() {
        if system.rate(index, &mut rates.registers, state.scene())? > 0.0 {
            // The export has no way to read a part over an empty whole as 0, except by failing the guard `rate>0`.
            system.judge(index, written, state.scene())?;
            firing.push(index);
        }
    }
    Ok(firing)
}

/// Whether a model checker may give a wrong number for a `rate` that has no value: Storm takes `min(1, 0/0)` for 1.
fn may_hide(registers: &Registers<'_>, rate: Register) -> bool {
    let tape = registers.tape;
    tape.cone(rate, |_| true).into_iter().filter_map(|register| tape.writer(register)).any(|step| {
        matches!(step.operator, Operator::Min | Operator::Max)
            && registers.get(step.result).is_nan()
            && step.operands.iter().any(|&operand| registers.get(operand).abs() > 0.0)
    })
}

/// Calls `visit`, at this `cost`, on each state that can be reached by the transitions that it gives. Tells whether it
/// saw them all.
fn search(
    system: &System<'_>,
    bound: i64,
    cost: usize,
    mut visit: impl FnMut(&State) -> Result<Vec<usize>, Diagnostic>,
) -> Result<bool, Diagnostic> {
    let key = |State { counts, variables, .. }: &State| {
        Vec::from_iter(counts.iter().copied().chain(variables.iter().map(|it| it.ball.value.to_bits().cast_signed())))
    };
    let (mut pending, mut agenda) = (vec![system.first_state()], Agenda::new(&system.rules));
    let mut seen = HashSet::from_iter(pending.iter().map(key));
    while let Some(state) = pending.pop() {
        for change in visit(&state)?.into_iter().map(|index| &system.events[index].change) {
            if change.iter().any(|&(amount, by)| state.counts[amount] + by > bound) {
                continue;
            }
            let mut next = state.clone();
            agenda.restart();
            // The first reading of the conditions fires nothing.
            for change in [&[][..], change] {
                change.iter().for_each(|&(amount, by)| next.counts[amount] += by);
                agenda.settle(&mut next)?;
            }
            if seen.insert(key(&next)) {
                pending.push(next);
            }
        }
        if seen.len() * (system.start.len() + cost) > MAX_WORK {
            return Ok(false);
        }
    }
    Ok(true)
}
