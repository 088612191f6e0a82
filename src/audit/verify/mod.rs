//! Proves a certificate's claims again: a single model at a higher precision, and a box with other steps and orders.
//!
//! Every field that a reader would take as a claim gets a finding. [`form`] refuses a field that has no meaning for its
//! question, so that none is passed over.

mod boxes;
mod ends;
mod form;
mod margin;
mod provenance;
mod refused;
mod window;

use std::sync::Arc;

use rug::Rational;

use self::margin::has_margin;
use super::Record;
use super::certificate::{Certificate, sha256};
use super::json::Number;
use super::notation::{enclosure, number, plain};
use super::record::unrounded_window;
use crate::arith::Mp;
use crate::model::{Expect, Expr, Model, Property, Task, When};
use crate::refine::{self, Outcome, Settings, Verdict};
use crate::syntax::Diagnostic;

/// What became of a certificate.
#[derive(Clone, Debug)]
pub struct Findings {
    /// One for each claim, in order.
    pub findings: Vec<Finding>,
    /// What the file says that cannot be checked from the file alone.
    pub unchecked: Vec<String>,
    /// The highest precision used, or 0 if nothing was computed.
    pub bits: u32,
}

impl Findings {
    /// Of a certificate that is refuted as a whole, before anything is computed.
    fn refuted(claim: String, found: String) -> Self {
        let findings = vec![Finding { result: None, claim, holds: Some(false), found }];
        Self { findings, unchecked: Vec::new(), bits: 0 }
    }
}

/// One claim, and what became of it.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Finding {
    /// The result that makes it, counted from 1; `None` for the certificate as a whole.
    pub result: Option<usize>,
    /// The claim.
    pub claim: String,
    /// Whether it holds, if that could be proved either way.
    pub holds: Option<bool>,
    /// What was found instead.
    pub found: String,
}

/// The second run of a certificate.
struct Audit<'a> {
    certificate: &'a Certificate,
    settings: Settings,
    findings: Vec<Finding>,
    /// The highest precision used so far.
    bits: u32,
    /// The index of the result in hand.
    index: usize,
    /// Its window as it states it, while that is checked in place of the one that was asked.
    stated: Option<When>,
}

/// Checks every claim of `certificate`. `limits` may bound the time, and `max_bits` the precision.
pub fn verify(certificate: &Certificate, limits: Settings, max_bits: Option<u32>) -> Result<Findings, Diagnostic> {
    let Certificate { spec, results, settings: asked, .. } = certificate;
    let digest = sha256(spec.text.as_bytes());
    if digest != spec.sha256 {
        return Ok(Findings::refuted(format!("the spec's SHA-256 is {:.64}", plain(&spec.sha256)), digest));
    }
    for table in &spec.tables {
        let digest = sha256(table.text.as_bytes());
        if digest != table.sha256 {
            let claim =
                format!("the SHA-256 of the table `{:.200}` is {:.64}", plain(&table.name), plain(&table.sha256));
            return Ok(Findings::refuted(claim, digest));
        }
    }
    if !asked.width.0.is_positive() || !asked.time_width.0.is_positive() {
        return Err(Diagnostic::new("the certificate's widths must be above zero")
            .hint("write it again with `fluidcert report`"));
    }
    let (mut tasks, model) =
        match certificate.inputs().load().and_then(|it| Ok((it.tasks(&asked.selection)?, it.model))) {
            Ok(read) => read,
            Err(refusal) => {
                let findings = (0..results.len()).flat_map(|index| refused::findings(index, &results[index], &refusal));
                let findings = Vec::from_iter(findings);
                let unchecked = provenance::unchecked(certificate);
                return if findings.is_empty() { Err(refusal) } else { Ok(Findings { findings, unchecked, bits: 0 }) };
            }
        };
    if tasks.len() != results.len() {
        let (claim, found) = (results.len(), tasks.len());
        return Ok(Findings::refuted(format!("there are {claim} results"), format!("the settings ask for {found}")));
    }
    // Each value is refined until it is inside the claimed one or outside it.
    for (task, record) in tasks.iter_mut().zip(results) {
        let claimed = record.value.as_ref().or(record.range.as_ref());
        let expect = claimed.map(|it| (Expect::Within(it.lo.clone(), it.hi.clone()), task.property.place.clone()));
        task.property = Arc::new(Property { expect, ..(*task.property).clone() });
    }
    let reached = results.iter().map(|record| record.bits).max().unwrap_or(53).min(Mp::MAX_BITS);
    let max_bits = max_bits.unwrap_or(asked.max_bits.max(reached).max(192).saturating_add(64)).clamp(64, Mp::MAX_BITS);
    let min_bits = 96.min(max_bits);
    let (width, time_width) = (Some(Rational::from(&asked.width.0 / 2u8)), Rational::from(&asked.time_width.0 / 2u8));
    let settings = Settings { width, time_width, min_bits, max_bits, expectations: true, ..limits };
    let outcomes = prove_again(&model, &tasks, results, &settings);
    // A box is solved in doubles, and only its single models beyond them.
    let least = if model.has_ranges() { 53 } else { min_bits };
    let bits = outcomes.iter().flatten().map(|outcome| outcome.bits).max().filter(|&bits| bits > 0);
    let bits = bits.map_or(0, |bits| bits.max(least));
    let mut audit = Audit { certificate, settings, findings: Vec::new(), bits, index: 0, stated: None };
    for (index, ((task, claimed), own)) in tasks.iter().zip(results).zip(&outcomes).enumerate() {
        (audit.index, audit.stated) = (index, None);
        if let Err(refusal) = own.clone().and_then(|own| audit.result(&model, task, claimed, &own)) {
            audit.findings.extend(refused::findings(index, claimed, &refusal));
        }
    }
    let mut findings = audit.findings;
    findings.extend(provenance::contradictions(certificate, &model));
    Ok(Findings { findings, unchecked: provenance::unchecked(certificate), bits: audit.bits })
}

/// An outcome for each task. One whose result claims no more than holds of any model, as after a timeout, is not
/// computed: it may be out of reach, and its claims are then checked against that much. It has 0 bits.
fn prove_again(
    model: &Model,
    tasks: &[Task],
    results: &[Record],
    settings: &Settings,
) -> Vec<Result<Outcome, Diagnostic>> {
    let trivial = |task| Outcome { bits: 0, ..refine::unanswered(model, task, "nothing is claimed") };
    let wanted = Vec::from_iter((0..tasks.len()).filter(|&at| !is_vacuous(&results[at], &trivial(&tasks[at]))));
    let mut outcomes = Vec::from_iter(tasks.iter().map(|task| Ok(trivial(task))));
    let together = (!model.has_ranges() && wanted.len() > 1)
        .then(|| refine::check(model, &Vec::from_iter(wanted.iter().map(|&at| tasks[at].clone())), settings));
    match together {
        Some(Ok(own)) => wanted.into_iter().zip(own).for_each(|(at, own)| outcomes[at] = Ok(own)),
        // One that is refused must not keep the others from being confirmed.
        _ => wanted.into_iter().for_each(|at| outcomes[at] = prove_alone(model, &tasks[at], &results[at], settings)),
    }
    outcomes
}

fn prove_alone(model: &Model, task: &Task, claimed: &Record, settings: &Settings) -> Result<Outcome, Diagnostic> {
    match model.has_ranges() {
        true => boxes::again(model, task, claimed, settings),
        false => Ok(refine::check(model, std::slice::from_ref(task), settings)?.swap_remove(0)),
    }
}

/// The same task at other start times.
fn retimed(task: &Task, when: When) -> Task {
    Task { property: Arc::new(Property { when, ..(*task.property).clone() }), ..task.clone() }
}

/// Whether `claimed` is open, and says nothing that does not follow from `trivial`.
fn is_vacuous(claimed: &Record, trivial: &Outcome) -> bool {
    let value = claimed.value.as_ref().or(claimed.range.as_ref());
    claimed.reason.is_some()
        && claimed.verdict.is_none_or(|verdict| verdict == Verdict::Undecided)
        && !claimed.robust
        && value.is_none_or(|value| trivial.is_within(value) == Some(true))
        && claimed.timeline.iter().flatten().all(|piece| piece.verdict == Verdict::Undecided)
        && claimed.crossings.iter().flatten().all(|crossing| crossing.kind == refine::CrossingKind::Unresolved)
        && claimed.ranges.as_ref().is_none_or(|ranges| ranges.spread.is_none())
}

fn agrees(claimed: Verdict, own: Option<Verdict>) -> Option<bool> {
    own.filter(|&own| own != Verdict::Undecided).map(|own| own == claimed)
}

impl Audit<'_> {
    fn note(&mut self, claim: String, holds: Option<bool>, found: impl Into<String>) {
        let claim = if self.stated.is_some() { format!("over the times in `over`, {claim}") } else { claim };
        self.findings.push(Finding { result: Some(self.index + 1), claim, holds, found: found.into() });
    }

    fn result(&mut self, model: &Model, task: &Task, claimed: &Record, own: &Outcome) -> Result<(), Diagnostic> {
        let printed = Record::new(model, task, own, &self.settings);
        if let Err(fault) = form::check(task, claimed, &printed) {
            let question = |it: &Record| format!("`{}` from {}", plain(&it.formula), plain(&it.from));
            let found = format!("it is not a well-formed answer to {}: {fault}", question(&printed));
            self.note(format!("it answers {}", question(claimed)), Some(false), found);
            return Ok(());
        }
        self.summary(model, task, claimed, own);
        let is_its_window = self.window(model, task, claimed, own)?;
        claimed.ranges.as_ref().map_or(Ok(()), |ranges| self.ranges(model, ranges, own))?;
        if is_its_window { self.as_stated(model, task, claimed) } else { Ok(()) }
    }

    /// A result that rounds its window and does not name the true ends reads as being about the rounded one. What fails
    /// at some start time need not fail there, so its claims must hold of both.
    fn as_stated(&mut self, model: &Model, task: &Task, claimed: &Record) -> Result<(), Diagnostic> {
        let is_rounded = claimed.over_exactly.is_none() && unrounded_window(model, &task.property.when).is_some();
        let Some(ends) = claimed.over.clone().filter(|_| is_rounded) else { return Ok(()) };
        let [from, to] = ends.map(|end| end.0.finite().cloned().map(Expr::Number));
        let when = When::window(from.expect("a window that starts at an infinity is refuted"), to);
        let task = retimed(task, when.clone());
        let own = prove_again(model, std::slice::from_ref(&task), std::slice::from_ref(claimed), &self.settings)
            .swap_remove(0)?;
        (self.bits, self.stated) = (self.bits.max(own.bits), Some(when));
        self.summary(model, &task, claimed, &own);
        claimed.ranges.as_ref().map_or(Ok(()), |ranges| self.ranges(model, ranges, &own))
    }

    /// Checks the verdict, the value, `robust` and the margin.
    fn summary(&mut self, model: &Model, task: &Task, claimed: &Record, own: &Outcome) {
        let printed = Record::new(model, task, own, &self.settings);
        let word = printed.verdict.map_or("no verdict", Verdict::word);
        if let Some(verdict) = claimed.verdict.filter(|&verdict| verdict != Verdict::Undecided) {
            self.note(format!("the verdict is {}", verdict.word()), agrees(verdict, own.verdict), word);
        }
        if let Some(value) = claimed.value.as_ref().or(claimed.range.as_ref()) {
            let found = printed.value.as_ref().or(printed.range.as_ref()).map_or("no value".into(), enclosure);
            self.note(format!("the value is in {}", enclosure(value)), own.is_within(value), found);
        }
        if claimed.robust {
            let why = own.unproved.as_ref().map_or(String::new(), |unproved| format!(": {}", plain(&unproved.message)));
            self.note("the formula is robust".into(), own.robust.then_some(true), format!("not proved robust{why}"));
        }
        if let Some(Number(margin)) = &claimed.margin {
            let found = printed.margin.map_or("no margin".into(), |own| number(&own.0));
            self.note(
                format!("the margin is at least {}", number(margin)),
                has_margin(model, task, own, margin),
                found,
            );
        }
    }

    /// The verdict of one task alone, which need not be narrow.
    fn verdict_of(&mut self, model: &Model, task: Task) -> Result<Option<Verdict>, Diagnostic> {
        let settings = Settings { width: Some(1.into()), expectations: false, ..self.settings.clone() };
        let own = refine::check(model, &[task], &settings)?.swap_remove(0);
        self.bits = self.bits.max(own.bits);
        Ok(own.verdict)
    }
}
