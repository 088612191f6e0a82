//! The claims about a box of parameters: the spread, the witnesses and the map.

use rug::Rational;

use super::{Audit, agrees};
use crate::arith::decimal;
use crate::audit::json::{Named, Number};
use crate::audit::notation::{number, point, sides, volume};
use crate::audit::{Spread, SubBox};
use crate::model::Model;
use crate::refine::{Enclosure, Outcome, Verdict};
use crate::syntax::Diagnostic;

type Sides = Named<Enclosure>;

/// The sides of `part` in the order of `whole`, if it is a box inside that one.
fn placed(part: &Sides, whole: &Sides) -> Option<Sides> {
    let side = |(name, outer): &(String, Enclosure)| {
        part.0.iter().find(|(own, side)| own == name && side.lo <= side.hi && side.is_inside(outer)).cloned()
    };
    whole.0.iter().map(side).collect::<Option<_>>().filter(|_| part.0.len() == whole.0.len()).map(Named)
}

/// Whether the parts lie in the box, share no interior point, and have its volume together.
fn tiles(map: &[SubBox], whole: &Sides) -> bool {
    let Some(mut parts) = map.iter().map(|part| placed(&part.sides, whole)).collect::<Option<Vec<_>>>() else {
        return false;
    };
    parts.sort_by(|a, b| a.0[0].1.lo.cmp(&b.0[0].1.lo));
    let overlap = |a: &Sides, b: &Sides| a.0.iter().zip(&b.0).all(|((_, a), (_, b))| a.lo < b.hi && b.lo < a.hi);
    let apart = parts.iter().enumerate().all(|(index, part)| {
        let mut later = parts[index + 1..].iter().take_while(|later| later.0[0].1.lo < part.0[0].1.hi);
        !later.any(|later| overlap(part, later))
    });
    apart && parts.iter().map(volume).sum::<Rational>() == volume(whole)
}

impl Audit<'_> {
    /// Checks the claims about the box.
    pub(super) fn ranges(&mut self, model: &Model, claimed: &Spread, own: &Outcome) -> Result<(), Diagnostic> {
        let whole = Spread::whole_box(model);
        let same = placed(&claimed.parameters, &whole).is_some_and(|claimed| claimed == whole);
        self.note(format!("the box is {}", sides(&claimed.parameters)), Some(same), sides(&whole));
        if let Some(Number(spread)) = &claimed.spread {
            let least = own.ranges.as_ref().and_then(|own| own.spread.as_ref());
            let most = own.value.as_ref().or(own.range.as_ref()).map(Enclosure::width);
            let holds = match (least, most) {
                (Some(least), _) if least >= spread => Some(true),
                (_, Some(most)) if most < *spread => Some(false),
                _ => None,
            };
            let found = least.map_or(String::new(), |it| format!("{:.6}", it.to_f64()));
            self.note(format!("the values differ by at least {}", number(spread)), holds, found);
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
    fn part(&mut self, claim: String, verdict: Verdict, part: Option<Sides>) -> Result<(), Diagnostic> {
        let Some(Named(part)) = part else {
            self.note(claim, Some(false), "that is outside the box");
            return Ok(());
        };
        let asked = &self.certificate.settings;
        let narrow = |(name, side): &(String, Enclosure)| {
            format!("{name}={}..{}", decimal::show(&side.lo), decimal::show(&side.hi))
        };
        let mut inputs = self.certificate.inputs();
        inputs.sets.extend(part.iter().map(narrow));
        let loaded = inputs.load()?;
        let own = self.verdict_of(&loaded.model, loaded.tasks(&asked.selection)?.swap_remove(self.index))?;
        self.note(claim, agrees(verdict, own), own.map_or("no verdict", Verdict::word));
        Ok(())
    }
}
