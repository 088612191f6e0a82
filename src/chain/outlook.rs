//! The chain's graph once the flow has settled: which states can reach which, and which are left for certain.

use std::borrow::Cow;

use super::Fate;
use crate::arith::bound::{largest, up};
use crate::model::agents::{Chain, Jump};

/// What is proved of a rate for all later times.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pull {
    /// It is zero.
    None,
    /// It is below an envelope with this integral. The envelopes of all rates are multiples of one function.
    Fading(f64),
    /// It is bounded, and above a positive number.
    Firm,
    /// It is bounded.
    Weak,
    /// It is bounded on each finite stretch of time.
    Unbounded,
    /// Nothing is known, not even that an agent can wait without it.
    Unknown,
}

/// A chain whose fates no longer change.
pub struct Outlook<'a> {
    /// The jumps from each state.
    pub jumps: Cow<'a, [Vec<Jump>]>,
    /// For each rate.
    pub pulls: &'a [Pull],
    /// For each state.
    pub fates: Vec<Fate>,
}

impl Pull {
    /// Whether it may fire.
    pub fn is_possible(self) -> bool {
        self != Self::None
    }

    /// Whether it may fire again and again. With a positive probability, no other kind of jump ever fires.
    pub fn is_lasting(self) -> bool {
        !matches!(self, Self::None | Self::Fading(_))
    }
}

impl<'a> Outlook<'a> {
    /// For a path with these `fates`. If only the `next` jump counts, each state gets a copy in which that jump lands.
    pub fn new(chain: &'a Chain, pulls: &'a [Pull], fates: &[Fate], next: bool) -> Self {
        if !next {
            return Self { jumps: Cow::Borrowed(&chain.jumps), pulls, fates: fates.to_vec() };
        }
        let size = fates.len();
        let landing = |jumps: &Vec<Jump>| jumps.iter().map(|jump| Jump { to: size + jump.to, ..*jump }).collect();
        let ended = fates.iter().map(|&fate| if fate == Fate::Win { Fate::Win } else { Fate::Lose });
        Self {
            jumps: chain.jumps.iter().map(landing).chain(vec![Vec::new(); size]).collect(),
            pulls,
            fates: vec![Fate::Go; size].into_iter().chain(ended).collect(),
        }
    }

    /// For each state, whether it has the `property`.
    pub fn states(&self, property: impl FnMut(usize) -> bool) -> Vec<bool> {
        (0..self.fates.len()).map(property).collect()
    }

    /// The jumps from a state that are of this `kind`. A path that has ended takes none.
    pub fn jumps_from(&self, state: usize, kind: fn(Pull) -> bool) -> impl Iterator<Item = &Jump> {
        let goes = self.fates[state] == Fate::Go;
        self.jumps[state].iter().filter(move |jump| goes && kind(self.pulls[jump.rate]))
    }

    fn spread(&self, mut found: Vec<bool>, kind: fn(Pull) -> bool, may_leave: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut sources = vec![Vec::new(); found.len()];
        for state in (0..found.len()).filter(|&state| may_leave(state)) {
            self.jumps_from(state, kind).for_each(|jump| sources[jump.to].push(state));
        }
        let mut pending: Vec<usize> = (0..found.len()).filter(|&state| found[state]).collect();
        while let Some(state) = pending.pop() {
            pending.extend(sources[state].iter().filter(|&&source| !std::mem::replace(&mut found[source], true)));
        }
        found
    }

    /// The `targets`, and the states that can reach one by jumps of this `kind`.
    pub fn reaching(&self, targets: Vec<bool>, kind: fn(Pull) -> bool) -> Vec<bool> {
        self.spread(targets, kind, |_| true)
    }

    /// The `targets`, and the states that can reach one by firm jumps through states whose rates are all bounded.
    ///
    /// From each of those, a target is reached in the next unit of time with a probability that is bounded away from
    /// zero. So no path stays among them for ever without reaching one.
    pub fn draining(&self, targets: Vec<bool>) -> Vec<bool> {
        self.spread(targets, |pull| pull == Pull::Firm, |state| self.is_bounded(state))
    }

    fn is_bounded(&self, state: usize) -> bool {
        self.jumps_from(state, |pull| matches!(pull, Pull::Unbounded | Pull::Unknown)).next().is_none()
    }

    /// The states from which, with a positive probability, a path spends a positive share of its time in the `targets`:
    /// wherever lasting jumps take it, it drains to one, and does not leave that at once.
    pub fn recurring(&self, targets: &[bool]) -> Vec<bool> {
        let returning = self.draining(self.states(|state| targets[state] && self.is_bounded(state)));
        not(self.reaching(not(returning), Pull::is_lasting))
    }

    /// The states that are not proved to drain to where only a fading jump can lead back to the `targets`. A path that
    /// meets none of them leaves the targets for good.
    pub fn haunting(&self, targets: &[bool]) -> Vec<bool> {
        not(self.draining(not(self.reaching(targets.to_vec(), Pull::is_lasting))))
    }

    /// The states from which a path has a positive probability of never meeting `fate`.
    pub fn escaping(&self, fate: Fate) -> Vec<bool> {
        not(self.reaching(self.states(|state| self.fates[state] == fate), Pull::is_lasting))
    }

    /// The states that are not proved to be left for good. A path that never meets one ends.
    pub fn lingering(&self) -> Vec<bool> {
        not(self.draining(self.states(|state| self.fates[state] != Fate::Go)))
    }

    /// At least the expected number of fading jumps that a path ever takes: it is in one state at a time.
    pub fn fading_jumps(&self) -> f64 {
        let integral = |jump: &Jump| if let Pull::Fading(integral) = self.pulls[jump.rate] { integral } else { 0.0 };
        let from = |state: usize| self.jumps_from(state, Pull::is_possible).map(integral).sum::<f64>();
        let most = largest((0..self.fates.len()).map(from));
        if most == 0.0 { 0.0 } else { up(most) }
    }

    /// Sets of states that no lasting jump leaves, and within which lasting jumps lead from each state to each other.
    ///
    /// Search backwards along the jumps from each state that is not yet seen. The last of those roots lies in such a set,
    /// and so does the last that cannot reach a set that is already found.
    pub fn closed_classes(&self) -> Vec<Vec<usize>> {
        let size = self.fates.len();
        let mut sources = vec![Vec::new(); size];
        (0..size).for_each(|state| self.jumps_from(state, Pull::is_lasting).for_each(|it| sources[it.to].push(state)));
        let flood = |root: usize, seen: &mut [bool], next: &dyn Fn(usize) -> Vec<usize>| {
            let (mut found, mut at) = (vec![root], 0);
            seen[root] = true;
            while let Some(&state) = found.get(at) {
                found.extend(next(state).into_iter().filter(|&other| !std::mem::replace(&mut seen[other], true)));
                at += 1;
            }
            found
        };
        let (backwards, forwards) = (
            |state: usize| sources[state].clone(),
            |state: usize| self.jumps_from(state, Pull::is_lasting).map(|jump| jump.to).collect(),
        );
        let (mut seen, mut roots) = (vec![false; size], Vec::new());
        for state in 0..size {
            if !seen[state] {
                flood(state, &mut seen, &backwards);
                roots.push(state);
            }
        }
        let (mut feeds, mut inside, mut classes) = (vec![false; size], vec![false; size], Vec::new());
        for root in roots.into_iter().rev() {
            if !feeds[root] {
                flood(root, &mut feeds, &backwards);
                classes.push(flood(root, &mut inside, &forwards));
            }
        }
        classes
    }
}

/// The other states.
pub fn not(states: Vec<bool>) -> Vec<bool> {
    states.into_iter().map(|member| !member).collect()
}
