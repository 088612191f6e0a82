//! The claims about a box of parameters: the spread, the witnesses and the map.

use rug::Rational;

use super::{Audit, agrees, has_margin, retimed};
use crate::arith::{ExtRational, decimal};
use crate::audit::json::{Named, Number};
use crate::audit::notation::{number, point, sides, volume};
use crate::audit::{Record, Spread, SubBox, digits};
use crate::model::{Model, Task};
use crate::refine::{self, Enclosure, Outcome, Settings, Verdict};
use crate::syntax::Diagnostic;

type NamedBox = Named<Enclosure>;

/// The second run starts at no less than the first one's width over this, however narrow the claims are.
const FINEST: u32 = 1000;
/// A second run that leaves a claim open is repeated so often, with a quarter of the width and so many more halvings.
const RETRIES: usize = 4;
const HALVINGS: usize = 2;

/// The sides of `part` in the order of `whole`, if it is a box inside that one.
fn placed(part: &NamedBox, whole: &NamedBox) -> Option<NamedBox> {
    let side = |(name, outer): &(String, Enclosure)| {
        part.0.iter().find(|(own, side)| own == name && side.lo <= side.hi && side.is_inside(outer)).cloned()
    };
    whole.0.iter().map(side).collect::<Option<_>>().filter(|_| part.0.len() == whole.0.len()).map(Named)
}

/// Whether the parts lie in the box, share no interior point, and have its volume together.
fn tiles(map: &[SubBox], whole: &NamedBox) -> bool {
    let Some(mut parts) = map.iter().map(|part| placed(&part.sides, whole)).collect::<Option<Vec<_>>>() else {
        return false;
    };
    parts.sort_by(|a, b| a.0[0].1.lo.cmp(&b.0[0].1.lo));
    let overlap = |a: &NamedBox, b: &NamedBox| a.0.iter().zip(&b.0).all(|((_, a), (_, b))| a.lo < b.hi && b.lo < a.hi);
    let apart = parts.iter().enumerate().all(|(index, part)| {
        let mut later = parts[index + 1..].iter().take_while(|later| later.0[0].1.lo < part.0[0].1.hi);
        !later.any(|later| overlap(part, later))
    });
    apart && parts.iter().map(volume).sum::<Option<Rational>>() == volume(whole)
}

/// Solves a task again on its whole box, no more finely than it takes to confirm what is `claimed`.
pub(super) fn again(model: &Model, task: &Task, claimed: &Record, asked: &Settings) -> Result<Outcome, Diagnostic> {
    let spread = claimed.ranges.as_ref().and_then(|ranges| ranges.spread.as_ref()).map(|spread| &spread.0);
    let mut settings = asked.clone();
    // The first run may have stopped short of its width, or gone far beyond it. The claims show where it got to.
    if let Some((value, spread)) = claimed.value.as_ref().or(claimed.range.as_ref()).zip(spread)
        && let Some(blur) = value.width().above(spread).finite()
    {
        settings.width = Some((blur / value.scale() / 2u8).max(asked.width_for(model) / FINEST));
    }
    let solve = |settings: &Settings| Ok(refine::check(model, std::slice::from_ref(task), settings)?.swap_remove(0));
    let mut own: Outcome = solve(&settings)?;
    for _ in 0..RETRIES {
        let short_spread = spread.is_some_and(|spread| has_spread(&own, spread).is_none());
        let short_margin =
            claimed.margin.as_ref().is_some_and(|margin| has_margin(model, task, &own, &margin.0).is_none());
        let short_timeline = leaves_open(&own, claimed);
        // A run that has met a limit would only meet it again.
        if own.reason.is_some() || !(short_spread || short_margin || short_timeline) {
            break;
        }
        settings.width = Some(settings.width_for(model) / 4u8);
        settings.least_halvings += if short_margin || short_timeline { HALVINGS } else { 0 };
        let finer = solve(&settings)?;
        if finer.reason.is_some() {
            break;
        }
        own = finer;
    }
    Ok(own)
}

/// Whether the values differ by at least `claimed`, if that is proved either way.
fn has_spread(own: &Outcome, claimed: &ExtRational) -> Option<bool> {
    let least = own.ranges.as_ref().and_then(|own| own.spread.as_ref());
    // An enclosure with an infinite end puts no bound on the spread.
    let most = own.value.as_ref().or(own.range.as_ref()).filter(|value| value.is_finite()).map(|value| value.width());
    match (least, most) {
        (Some(least), _) if least >= claimed => Some(true),
        (_, Some(most)) if most < *claimed => Some(false),
        _ => None,
    }
}

/// Whether the timeline of `own` is undecided within a piece that is `claimed` to be decided.
fn leaves_open(own: &Outcome, claimed: &Record) -> bool {
    let decided = || claimed.timeline.iter().flatten().filter(|piece| piece.verdict != Verdict::Undecided);
    let mut open = own.timeline.iter().flat_map(|own| &own.pieces).filter(|own| own.verdict == Verdict::Undecided);
    open.any(|open| decided().any(|piece| open.time.lo < piece.time.hi && piece.time.lo < open.time.hi))
}

impl Audit<'_> {
    /// Checks the claims about the box.
    pub(super) fn ranges(&mut self, model: &Model, claimed: &Spread, own: &Outcome) -> Result<(), Diagnostic> {
        let whole = Spread::whole_box(model);
        let same = placed(&claimed.parameters, &whole).is_some_and(|claimed| claimed == whole);
        self.note(format!("the box is {}", sides(&claimed.parameters)), Some(same), sides(&whole));
        if let Some(Number(spread)) = &claimed.spread {
            let least = own.ranges.as_ref().and_then(|own| own.spread.as_ref());
            let found = least
                .map_or(String::new(), |it| number(&it.map(|it| digits::significant(it, 6, decimal::Toward::Down))));
            self.note(format!("the values differ by at least {}", number(spread)), has_spread(own, spread), found);
        }
        for (verdict, witness) in [(Verdict::True, &claimed.true_at), (Verdict::False, &claimed.false_at)] {
            if let Some(witness) = witness {
                let part = witness.0.iter().map(|(name, value)| (name.clone(), Enclosure::point(&value.0)));
                let claim = format!("it is {} at {}", verdict.word(), point(witness));
                self.part(claim, verdict, placed(&Named(part.collect()), &whole))?;
            }
        }
        if !claimed.map.is_empty() {
            self.note("the map tiles the box".into(), Some(tiles(&claimed.map, &whole)), "a gap or an overlap");
        }
        for part in claimed.map.iter().filter(|part| part.verdict != Verdict::Undecided) {
            let claim = format!("it is {} for {}", part.verdict.word(), sides(&part.sides));
            self.part(claim, part.verdict, placed(&part.sides, &whole))?;
        }
        Ok(())
    }

    /// Checks the result in hand again on a `part` of the box, which is `None` if it lies outside.
    fn part(&mut self, claim: String, verdict: Verdict, part: Option<NamedBox>) -> Result<(), Diagnostic> {
        let Some(Named(part)) = part else {
            self.note(claim, Some(false), "that is outside the box");
            return Ok(());
        };
        let asked = &self.certificate.settings;
        let narrow = |(name, side): &(String, Enclosure)| format!("{name}={}..{}", side.lo, side.hi);
        let mut inputs = self.certificate.inputs();
        inputs.sets.extend(part.iter().map(narrow));
        let loaded = inputs.load()?;
        let task = loaded.tasks(&asked.selection)?.swap_remove(self.index);
        let task = self.stated.clone().map_or_else(|| task.clone(), |when| retimed(&task, when));
        let own = self.verdict_of(&loaded.model, task)?;
        self.note(claim, agrees(verdict, own), own.map_or("no verdict", Verdict::word));
        Ok(())
    }
}
