//! Amounts that keep a fixed ratio, such as a busy enzyme and its complex.

use rug::Rational;

use super::{Model, Target};

impl Model {
    /// The other states whose amount is always `r > 0` times that of `state`, each with its `r`. The two start so, each
    /// transition changes them in that ratio, and no event sets either.
    pub(crate) fn in_lockstep_with(&self, state: usize) -> Vec<(usize, Rational)> {
        type Change = [(usize, Rational)];
        fn change_of(change: &Change, state: usize) -> &Rational {
            change.binary_search_by_key(&state, |it| it.0).map_or(Rational::ZERO, |at| &change[at].1)
        }
        let changes = || self.transitions.iter().map(|transition| &transition.change[..]);
        let Some(first) = changes().find(|change| !change_of(change, state).is_zero()) else { return Vec::new() };
        let is_kept = |(other, ratio): &(usize, Rational)| {
            let agree = |a: &Rational, b: &Rational| (a.is_zero() && b.is_zero()) || *a == Rational::from(b * ratio);
            let [a, b] = [*other, state].map(|state| &self.states[state].amount);
            let targets = [*other, state].map(Target::Amount);
            changes().all(|change| agree(change_of(change, *other), change_of(change, state)))
                && self.exact(a).zip(self.exact(b)).map_or(a == b && *ratio == 1, |(a, b)| agree(&a, &b))
                && !self.events.iter().flat_map(|event| &event.sets).any(|set| targets.contains(&set.target))
        };
        let ratios = first.iter().map(|(other, by)| (*other, Rational::from(by / change_of(first, state))));
        ratios.filter(|(other, ratio)| *other != state && ratio.is_positive()).filter(is_kept).collect()
    }
}
