//! Proves a certificate's claims again, in MPFR arithmetic.

use std::sync::Arc;

use rug::Rational;

use super::certificate::{Certificate, sha256};
use crate::arith::{Mp, decimal};
use crate::model::{self, Expect, Model, Property, Task};
use crate::refine::{self, CrossingKind, Enclosure, Outcome, Settings, Timeline, Verdict};
use crate::report::json::{Named, Number};
use crate::report::text::{enclosure, number, plain, point, sides};
use crate::report::{Crossing, Piece, Record, Spread};
use crate::syntax::{Diagnostic, Source};

/// One claim, and what became of it.
#[derive(serde::Serialize)]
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
    source: Arc<Source>,
    settings: Settings,
    findings: Vec<Finding>,
    /// The index of the result in hand.
    index: usize,
}

/// Every claim of `certificate`, in order, and the precision used. `limits` may bound the bits and the time.
pub fn audit(
    certificate: &Certificate,
    limits: Settings,
    max_bits: Option<u32>,
) -> Result<(Vec<Finding>, u32), Diagnostic> {
    let (Certificate { spec, results, settings: asked, .. }, whole) =
        (certificate, |claim: String, found| vec![Finding { result: None, claim, holds: Some(false), found }]);
    let digest = sha256(spec.text.as_bytes());
    if digest != spec.sha256 {
        return Ok((whole(format!("the spec's SHA-256 is {:.64}", plain(&spec.sha256)), digest), 0));
    }
    if !asked.width.0.is_positive() || !asked.time_width.0.is_positive() {
        return Err(Diagnostic::new("the certificate's widths must be above zero")
            .hint("write it again with `fluidcert report`"));
    }
    let source = Source::new("the certificate's spec", spec.text.as_str());
    let model = model::load(&source, &asked.sets)?;
    let mut tasks = model.tasks(&asked.selection)?;
    if tasks.len() != results.len() {
        return Ok((
            whole(format!("there are {} results", results.len()), format!("the settings ask for {}", tasks.len())),
            0,
        ));
    }
    // Each value is refined until it is inside the claimed one or outside it.
    for (task, record) in tasks.iter_mut().zip(results) {
        let claimed = record.value.as_ref().or(record.range.as_ref());
        let expect = claimed.map(|it| (Expect::Within(it.lo.clone(), it.hi.clone()), task.property.place.clone()));
        task.property = Arc::new(Property { expect, ..(*task.property).clone() });
    }
    let reached = results.iter().map(|record| record.bits).max().unwrap_or(53).min(Mp::MAX_BITS);
    let max_bits = max_bits.unwrap_or(asked.max_bits.max(reached).max(192).saturating_add(64)).clamp(64, Mp::MAX_BITS);
    let min_bits = if model.has_ranges() { 64 } else { 96.min(max_bits) };
    let (width, time_width) = (Some(Rational::from(&asked.width.0 / 2u8)), Rational::from(&asked.time_width.0 / 2u8));
    let settings = Settings { width, time_width, min_bits, max_bits, expectations: true, ..limits };
    let outcomes = refine::check(&model, &tasks, &settings)?;
    let mut audit = Audit { certificate, source, settings, findings: Vec::new(), index: 0 };
    for (index, ((task, claimed), own)) in tasks.iter().zip(results).zip(&outcomes).enumerate() {
        audit.index = index;
        audit.result(&model, task, claimed, own)?;
    }
    Ok((audit.findings, outcomes.iter().map(|outcome| outcome.bits).max().unwrap_or(min_bits)))
}

fn agrees(claimed: Verdict, own: Option<Verdict>) -> Option<bool> {
    own.filter(|&own| own != Verdict::Undecided).map(|own| own == claimed)
}

impl Audit<'_> {
    fn note(&mut self, claim: String, holds: Option<bool>, found: impl Into<String>) {
        self.findings.push(Finding { result: Some(self.index + 1), claim, holds, found: found.into() });
    }

    fn result(&mut self, model: &Model, task: &Task, claimed: &Record, own: &Outcome) -> Result<(), Diagnostic> {
        let printed = Record::new(model, task, own, &self.settings);
        let subject = |it: &Record| {
            (
                it.property.clone(),
                it.formula.clone(),
                it.from.clone(),
                it.at.clone(),
                it.over.is_some(),
                it.verdict.is_some(),
                it.ranges.is_some(),
            )
        };
        let (same, question) = (subject(claimed) == subject(&printed), |it: &Record| {
            format!("`{}` from {}", plain(&it.formula), plain(&it.from))
        });
        let explained = claimed.reason.is_some() || claimed.verdict != Some(Verdict::Undecided);
        if !same || !explained || (claimed.value.is_some() && claimed.range.is_some()) {
            self.note(
                format!("it answers {}", question(claimed)),
                Some(false),
                format!("it is not a well-formed answer to {}", question(&printed)),
            );
            return Ok(());
        }
        let word = printed.verdict.map_or("no verdict", Verdict::word);
        if let Some(verdict) = claimed.verdict.filter(|&verdict| verdict != Verdict::Undecided) {
            self.note(format!("the verdict is {}", verdict.word()), agrees(verdict, own.verdict), word);
        }
        if let Some(value) = claimed.value.as_ref().or(claimed.range.as_ref()) {
            let found = printed.value.as_ref().or(printed.range.as_ref()).map_or("no value".into(), enclosure);
            self.note(format!("the value is in {}", enclosure(value)), own.is_within(value), found);
        }
        if claimed.robust {
            self.note("the formula is robust".into(), own.robust.then_some(true), "not proved robust");
        }
        if let Some(Number(margin)) = &claimed.margin {
            // The true margin exceeds the proved one by at most the width of the value.
            let most = own
                .margin
                .as_ref()
                .zip(own.value.as_ref())
                .map(|(own, value)| value.width() * 2u8 + own * Rational::from((1001, 1000)));
            let holds = own
                .margin
                .as_ref()
                .is_some_and(|own| own >= margin)
                .then_some(true)
                .or(most.filter(|most| margin > most).map(|_| false));
            self.note(
                format!("the margin is at least {}", number(margin)),
                holds,
                printed.margin.map_or("no margin".into(), |own| number(&own.0)),
            );
        }
        if let Some([from, to]) = &claimed.over {
            self.window(&Enclosure { lo: from.0.clone(), hi: to.0.clone() }, claimed, own);
        }
        claimed.ranges.as_ref().map_or(Ok(()), |ranges| self.ranges(model, ranges, own))
    }

    fn window(&mut self, window: &Enclosure, claimed: &Record, own: &Outcome) {
        let (pieces, crossings) =
            (claimed.timeline.as_deref().unwrap_or_default(), claimed.crossings.as_deref().unwrap_or_default());
        let slack = self.certificate.settings.time_width.0.clone();
        let near = own.window.as_ref().map(|own| window.is_inside(own) && own.width() - window.width() <= slack);
        self.note(format!("the start times are {}", enclosure(window)), near, "other start times");
        let Some(timeline) = &own.timeline else { return };
        let edges = [&window.lo]
            .into_iter()
            .chain(pieces.iter().flat_map(|piece| [&piece.time.lo, &piece.time.hi]))
            .chain([&window.hi]);
        let tiles = edges.collect::<Vec<_>>().chunks(2).all(|pair| pair[0] == pair[1])
            && pieces.iter().all(|piece| piece.time.lo <= piece.time.hi);
        let open = || pieces.iter().filter(|piece| piece.verdict == Verdict::Undecided);
        let listed = timeline.crossings.iter().filter(|own| own.kind != CrossingKind::Unresolved).all(|own| {
            !open().any(|piece| piece.time.meets(&own.time))
                || crossings.iter().any(|crossing| crossing.time.meets(&own.time))
        });
        self.note(
            "the timeline tiles the window, and its crossings are listed".into(),
            Some(tiles && listed && !pieces.is_empty()),
            "a gap, an overlap or a missing crossing",
        );
        pieces.iter().filter(|piece| piece.verdict != Verdict::Undecided).for_each(|piece| self.piece(piece, timeline));
        crossings
            .iter()
            .filter(|crossing| crossing.kind != CrossingKind::Unresolved)
            .for_each(|crossing| self.crossing(crossing, timeline));
    }

    fn piece(&mut self, piece: &Piece, own: &Timeline) {
        let inside = own
            .pieces
            .iter()
            .filter(|own| piece.time.lo < piece.time.hi && own.time.lo < piece.time.hi && piece.time.lo < own.time.hi);
        let worst =
            inside.filter(|own| own.verdict != piece.verdict).min_by_key(|own| own.verdict == Verdict::Undecided);
        let found = worst.map(|own| {
            format!(
                "{} near time {}",
                own.verdict.word(),
                crate::flow::moment((&own.time.lo).max(&piece.time.lo).to_f64())
            )
        });
        let holds = worst.map_or(Some(true), |own| agrees(piece.verdict, Some(own.verdict)));
        self.note(
            format!("it is {} throughout {}", piece.verdict.word(), enclosure(&piece.time)),
            holds,
            found.unwrap_or_default(),
        );
    }

    fn crossing(&mut self, crossing: &Crossing, own: &Timeline) {
        let near: Vec<_> = own.crossings.iter().filter(|own| own.time.meets(&crossing.time)).collect();
        let clear = near.iter().all(|own| own.kind != CrossingKind::Unresolved && own.time.is_inside(&crossing.time));
        let kinds: Vec<_> = near.iter().map(|own| own.kind.word()).collect();
        let found = if kinds.is_empty() { "no crossing".to_owned() } else { kinds.join(", ") };
        self.note(
            format!("there is one {} crossing in {}", crossing.kind.word(), enclosure(&crossing.time)),
            clear.then(|| kinds == [crossing.kind.word()]),
            found,
        );
    }

    fn ranges(&mut self, model: &Model, claimed: &Spread, own: &Outcome) -> Result<(), Diagnostic> {
        let whole = Spread::whole_box(model);
        self.note(
            format!("the box is {}", sides(&claimed.parameters)),
            Some(claimed.parameters == whole),
            sides(&whole),
        );
        if let Some(Number(spread)) = &claimed.spread {
            let (least, most) =
                (own.ranges.as_ref().and_then(|own| own.spread.as_ref()), own.value.as_ref().or(own.range.as_ref()));
            let holds = least
                .is_some_and(|least| least >= spread)
                .then_some(true)
                .or(most.filter(|most| most.width() < *spread).map(|_| false));
            self.note(
                format!("the values differ by at least {}", number(spread)),
                holds,
                least.map_or(String::new(), |it| format!("{:.6}", it.to_f64())),
            );
        }
        for (verdict, witness) in [(Verdict::True, &claimed.true_at), (Verdict::False, &claimed.false_at)] {
            if let Some(witness) = witness {
                let part =
                    Named(witness.0.iter().map(|(name, value)| (name.clone(), Enclosure::point(&value.0))).collect());
                self.part(format!("it is {} at {}", verdict.word(), point(witness)), verdict, &part, &whole)?;
            }
        }
        let mut decided = claimed.map.iter().filter(|part| part.verdict != Verdict::Undecided);
        decided.try_for_each(|part| {
            self.part(
                format!("it is {} for {}", part.verdict.word(), sides(&part.sides)),
                part.verdict,
                &part.sides,
                &whole,
            )
        })
    }

    /// Checks the result in hand again on a `part` of the `whole` box.
    fn part(
        &mut self,
        claim: String,
        verdict: Verdict,
        part: &Named<Enclosure>,
        whole: &Named<Enclosure>,
    ) -> Result<(), Diagnostic> {
        let within = |(part, whole): (&(String, Enclosure), &(String, Enclosure))| {
            part.0 == whole.0 && part.1.lo <= part.1.hi && part.1.is_inside(&whole.1)
        };
        if part.0.len() != whole.0.len() || !part.0.iter().zip(&whole.0).all(within) {
            self.note(claim, Some(false), "that is outside the box");
            return Ok(());
        }
        let asked = &self.certificate.settings;
        let narrowed = part
            .0
            .iter()
            .map(|(name, side)| format!("{name}={}..{}", decimal::show(&side.lo), decimal::show(&side.hi)));
        let model = model::load(&self.source, &asked.sets.iter().cloned().chain(narrowed).collect::<Vec<_>>())?;
        let settings = Settings { width: Some(1.into()), expectations: false, ..self.settings.clone() };
        let own =
            refine::check(&model, &model.tasks(&asked.selection)?[self.index..=self.index], &settings)?[0].verdict;
        self.note(claim, agrees(verdict, own), own.map_or("no verdict", Verdict::word));
        Ok(())
    }
}
