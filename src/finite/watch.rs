//! Looks ahead at a condition that reads the time, for as long as the counts stay.
//!
//! Each look takes bounded work, and gives a stretch on which the truth stays. A run stops at its end and looks again.

use super::instant::Instant;
use super::lines;
use super::number::nearest;
use super::registers::{Registers, Scene};
use super::tape::{Operation, Register, TIME, Tape};
use crate::arith::{Interval, decimal};

/// Intervals are tried on stretches down to this share of the time, or to its square.
const SLIVER: f64 = 1.0 / (1u64 << 44) as f64;
/// After this many slivers in a row, each is twice as long as the last.
const PATIENCE: u32 = 16;
/// They grow up to this share of the time, or of one unit of it.
const COARSEST: f64 = 1.0 / 1024.0;
/// The shortest stretch also doubles after this many short ones with no turn, as on the way to a touch.
const CRAWL: u32 = 1024;

/// The length of the shortest stretch at a `time`.
pub fn sliver(time: f64) -> f64 {
    SLIVER * time.max(SLIVER)
}

/// The decimal of 11 digits that is nearest to a `time`.
pub fn short_decimal(time: f64) -> Option<Instant> {
    decimal::parse(&format!("{time:.10e}")).ok().map(Instant::exactly)
}

/// What a condition does from just after some instant.
#[derive(Clone)]
pub struct Stretch {
    /// 1, 0, or NaN if it has no value.
    pub truth: f64,
    /// Whether it is a sliver that intervals could not settle. Its truth then means nothing.
    pub is_open: bool,
    /// The end, which is no part of it.
    pub until: Instant,
}

/// One run's view of one condition.
pub struct Watch {
    root: Register,
    /// What it reads through steps on the time, and those steps.
    pub cone: Vec<Register>,
    steps: Vec<Operation>,
    last: Stretch,
    /// The length of stretch on which to try intervals next.
    reach: f64,
    /// Whether it was not piecewise linear when that was last tried.
    curved: bool,
    /// The slivers in a row up to now.
    slivers: u32,
    /// The looks at a curve since the last long stretch or turn, and the truth that was last settled.
    crawl: u32,
    settled: f64,
}

impl Watch {
    const UNSEEN: Stretch = Stretch { truth: f64::NAN, is_open: true, until: Instant::at(0.0) };

    /// A watch on the condition in `root`, if that reads the time.
    pub fn new(tape: &Tape, root: Register) -> Option<Self> {
        let is_timed = |register: &&Register| tape.needs[**register as usize].time;
        is_timed(&&root).then(|| {
            let cone = tape.cone(root, |needs| needs.time);
            let steps = cone.iter().filter(is_timed).filter_map(|&register| tape.writer(register)).copied().collect();
            Self {
                root,
                cone,
                steps,
                last: Self::UNSEEN,
                reach: 1.0,
                curved: false,
                slivers: 0,
                crawl: 0,
                settled: 0.0,
            }
        })
    }

    /// Forgets the last run.
    pub fn reset(&mut self) {
        (self.last, self.reach, self.curved, self.slivers) = (Self::UNSEEN, 1.0, false, 0);
        (self.crawl, self.settled) = (0, 0.0);
    }

    /// The stretch that begins just after the time of the `scene`, which never goes back within a run.
    ///
    /// The `registers` must be as in that scene. `ranges` is room for a copy of the tape's.
    pub fn ahead(&mut self, registers: &mut Registers<'_>, ranges: &mut [Interval], scene: Scene<'_>) -> &Stretch {
        let is_over = *scene.time >= self.last.until;
        if is_over || registers.tape.needs[self.root as usize].counts {
            self.last = self.look(registers, ranges, scene, is_over);
            self.slivers = if self.last.is_open { self.slivers.saturating_add(1) } else { 0 };
            self.crawl = self.crawl.saturating_add(u32::from(is_over && self.curved));
            if !self.last.is_open {
                let has_turned = std::mem::replace(&mut self.settled, self.last.truth) != self.last.truth;
                if has_turned || self.reach >= COARSEST * scene.time.near.max(1.0) {
                    self.crawl = 0;
                }
            }
        }
        &self.last
    }

    fn look(
        &mut self,
        registers: &mut Registers<'_>,
        ranges: &mut [Interval],
        scene: Scene<'_>,
        is_over: bool,
    ) -> Stretch {
        let now = scene.time.near;
        let sliver = (sliver(now) * 2f64.powi((self.crawl / CRAWL).min(1000) as i32)).min(COARSEST * now.max(1.0));
        self.reach = (if is_over { 2.0 * self.reach } else { self.reach }).clamp(sliver, f64::MAX);
        self.cone.iter().for_each(|&register| ranges[register as usize] = registers.range(register));
        // Intervals are the quicker, and mostly do where a count has changed in the middle of a stretch.
        if (self.curved || !is_over)
            && let Some(stretch) = self.enclose(ranges, scene.time)
        {
            return stretch;
        }
        let germ = lines::just_after(&self.cone, registers, scene);
        self.curved = germ.line.is_none() || germ.value.exact().is_none();
        if let Some(line) = germ.line.filter(|_| !self.curved) {
            self.reach = line.length.as_ref().map_or(now.max(1.0), |length| nearest(length) / 2.0);
            let until = line.length.map_or(Instant::NEVER, |length| Instant::exactly(length + scene.time.rational()));
            return Stretch { truth: germ.value.ball().value, is_open: false, until };
        }
        while self.reach > sliver {
            self.reach = (self.reach / 2.0).max(sliver);
            if let Some(stretch) = self.enclose(ranges, scene.time) {
                return stretch;
            }
        }
        let growth = 2f64.powi(self.slivers.saturating_sub(PATIENCE).min(1000) as i32);
        Self::open(scene.time, now + (sliver * growth).min(COARSEST * now.max(1.0)))
    }

    /// The stretch of length `reach`, if intervals settle the condition on it.
    fn enclose(&self, ranges: &mut [Interval], now: &Instant) -> Option<Stretch> {
        let end = now.near + self.reach;
        ranges[TIME as usize] = Interval::new(now.ball().range().lo(), end);
        self.steps.iter().for_each(|step| step.enclose(ranges));
        let truth = ranges[self.root as usize];
        (truth.lo() == truth.hi()).then(|| Stretch { truth: truth.lo(), is_open: false, until: Instant::at(end) })
    }

    /// The sliver up to `end`. It stops at a short decimal, so that `t^2 >= 0.09` is read at 0.3 itself.
    fn open(now: &Instant, end: f64) -> Stretch {
        let end = Instant::at(end.min(f64::MAX));
        let until = short_decimal(end.near).filter(|round| now < round && *round < end).unwrap_or(end);
        Stretch { truth: f64::NAN, is_open: true, until: if until > *now { until } else { Instant::NEVER } }
    }
}
