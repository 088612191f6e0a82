//! Proposes witnesses for a trap.

use std::rc::Rc;

use super::rest::{self, Dense};
use crate::arith::bound::largest;
use crate::arith::{Interval, Poly, Real};
use crate::proof::trap::{
    Layout, Metric, Parts, Refusal, Scene, Setting, Sizes, Square, Tangents, Trap, Witness, prove,
};
use crate::symbolic::Flux;

/// The most states that may move. The matrices are dense, and the work grows with the cube of this.
pub const MAX_DIMENSION: usize = 600;
/// The most steps of Newton's method. With one Jacobian in doubles, each gains a dozen digits at best.
const NEWTON_STEPS: usize = 48;
/// A rest point further off than this share of the largest amount is not worth a Lyapunov equation yet.
const NEAR: f64 = 0.1;
/// The most times that a region is enlarged to hold its own bounds.
const ENLARGEMENTS: usize = 4;
/// Room for a bound that is zero, apart from what covers underflow.
const LEAST_ROOM: f64 = 1e-270;

/// The norms that have been guessed. A rest point stays where it is, so a later look needs the same ones.
#[derive(Default)]
pub struct Norms(Vec<Guessed>);

struct Guessed {
    jacobian: Dense,
    scale: Vec<f64>,
    metric: Option<Rc<Metric>>,
}

impl Norms {
    /// A norm that suits `jacobian` under this `scale`, unless it seems unstable.
    fn get(&mut self, jacobian: &Dense, scale: &[f64]) -> Option<Rc<Metric>> {
        /// Closer than this, two Jacobians are the same but for rounding. Older guesses are dropped past this many.
        const SAME: f64 = 1e-9;
        const KEPT: usize = 16;
        let close = |a: &f64, b: &f64, within: f64| (a - b).abs() <= within * a.abs() + LEAST_ROOM;
        let suits = |old: &&Guessed| {
            old.scale.len() == scale.len()
                && old.scale.iter().zip(scale).all(|(a, b)| close(a, b, 0.01))
                && old.jacobian.iter().zip(jacobian).all(|(a, b)| close(a, b, SAME) || (a - b).abs() < SAME * SAME)
        };
        if let Some(old) = self.0.iter().find(suits) {
            return old.metric.clone();
        }
        let metric = rest::lyapunov_norm(jacobian, scale).map(Rc::new);
        self.0.insert(0, Guessed { jacobian: jacobian.clone(), scale: scale.to_vec(), metric: metric.clone() });
        self.0.truncate(KEPT);
        metric
    }
}

/// Looks for a trap. The states that are `falling` are tried as those that fade.
pub fn find<'a, F: Real>(scene: &Scene<'a, F>, falling: &[bool], norms: &mut Norms) -> Option<Trap<'a, F>> {
    let none = vec![false; falling.len()];
    find_without(scene, falling, &none, norms).or_else(|| {
        let counters = counters(scene, falling);
        counters.contains(&true).then(|| find_without(scene, falling, &counters, norms))?
    })
}

/// The states that no flux reads, and that a flux still moves where all that is `falling` has faded. They only count
/// what has happened, and need never come to rest.
fn counters<F: Real>(scene: &Scene<'_, F>, falling: &[bool]) -> Vec<bool> {
    let none = vec![false; falling.len()];
    let (fluxes, now) = (Layout::firing(scene, &none), Vec::from_iter(scene.amounts.iter().map(Poly::interval)));
    let setting = Setting { constants: scene.rough, from: scene.time, moving: &none };
    let (faded, mut counters) = (without(&now, falling), none.clone());
    let mut tangents = Tangents::new(setting, &faded, &[]);
    for flux in fluxes.iter().filter(|flux| !tangents.get(flux.rate).is_zero()) {
        flux.change.iter().for_each(|(place, _)| counters[*place] = true);
    }
    counters.into_iter().zip(Layout::read(scene)).map(|(counts, read)| counts && !read).collect()
}

/// The same, with some states `left_out`.
fn find_without<'a, F: Real>(
    scene: &Scene<'a, F>,
    falling: &[bool],
    left_out: &[bool],
    norms: &mut Norms,
) -> Option<Trap<'a, F>> {
    let now: Vec<Interval> = scene.amounts.iter().map(Poly::interval).collect();
    let mut by_size: Vec<usize> = (0..now.len()).collect();
    by_size.sort_by(|&a, &b| now[a].mag().total_cmp(&now[b].mag()));
    // The largest amounts are left to follow from the totals, since they can best bear the others' errors.
    let mut order = vec![0; now.len()];
    by_size.into_iter().enumerate().for_each(|(rank, place)| order[place] = rank);

    let fluxes = Layout::firing(scene, left_out);
    let moving = Layout::moved_by(&fluxes, now.len());
    if moving.iter().filter(|&&moves| moves).count() > MAX_DIMENSION {
        return None;
    }
    let setting = Setting { constants: scene.rough, from: scene.time, moving: &moving };
    let fade = fading_states(setting, &fluxes, &now, falling);
    let mut attempt = |fade: Vec<bool>| {
        let (faded, any) = (without(&now, &fade), fade.contains(&true));
        let mut tangents = Tangents::new(setting, &faded, &[]);
        let layout = Layout::new(scene, fade, left_out, &mut |flux| any && tangents.get(flux.rate).is_zero(), &order)?;
        with_layout(scene, &Rc::new(layout), norms)
    };
    fade.contains(&true).then(|| attempt(fade)).flatten().or_else(|| attempt(vec![false; now.len()]))
}

/// The box with the states that `fade` at zero.
fn without(amounts: &[Interval], fade: &[bool]) -> Vec<Interval> {
    amounts.iter().zip(fade).map(|(&amount, &fades)| if fades { Interval::point(0.0) } else { amount }).collect()
}

/// The most `falling` states such that, where they are all zero, their fluxes vanish and each of them is damped.
fn fading_states(setting: Setting<'_>, fluxes: &[Flux], now: &[Interval], falling: &[bool]) -> Vec<bool> {
    let mut fade = falling.to_vec();
    loop {
        let (before, faded) = (fade.clone(), without(now, &fade));
        let (mut tangents, mut growth) = (Tangents::new(setting, &faded, &[]), vec![0.0; now.len()]);
        for flux in fluxes {
            for (place, by) in flux.change.iter().filter(|(place, _)| before[*place]) {
                let tangent = tangents.get(flux.rate);
                fade[*place] &= tangent.is_zero();
                growth[*place] += by.to_f64() * middle(tangent.slope(*place));
            }
        }
        fade.iter_mut().zip(growth).for_each(|(fades, growth)| *fades &= growth < 0.0);
        if fade == before {
            return fade;
        }
    }
}

fn middle(range: Interval) -> f64 {
    range.lo().midpoint(range.hi())
}

/// The middle of the mean of some matrices.
fn mean(matrices: &[Square]) -> Dense {
    let size = matrices[0].len();
    Dense::from_fn(size, size, |i, j| matrices.iter().map(|it| middle(it[i][j])).sum::<f64>() / matrices.len() as f64)
}

fn with_layout<'a, F: Real>(scene: &Scene<'_, F>, layout: &Rc<Layout<'a>>, norms: &mut Norms) -> Option<Trap<'a, F>> {
    let now = layout.now(scene);
    let weights = weights(scene, layout, &now)?;
    let attempt = |centre: &[F], metric: Option<&Metric>| {
        let mut needed = Sizes { fading: weights.clone(), drift: vec![0.0; now.drifting.len()], radius: 0.0 };
        for _ in 0..=ENLARGEMENTS {
            let room = doubled(&needed);
            match prove(scene, layout, &Witness { weights: &weights, centre, metric, room: &room }) {
                Ok(trap) => return Some(trap),
                Err(Refusal::TooSmall(sizes)) => needed = sizes,
                Err(Refusal::Invalid) => break,
            }
        }
        None
    };
    if now.pulled.is_empty() {
        return attempt(&[], None);
    }
    let centre = rest_point(scene, layout, &now)?;
    let there = at_rest(layout, &now, &centre);
    let between: Vec<Poly<F>> = there.iter().zip(scene.amounts).map(|(there, now)| there.hull(now)).collect();
    let sides = jacobians(layout, &between)?;
    // At a kink the norm of one side may serve for both, where that of their mean does not.
    let mut guesses = vec![mean(&jacobians(layout, &there)?)];
    if sides.len() > 1 {
        guesses.extend([mean(&sides), mean(&sides[..1]), mean(&sides[sides.len() - 1..])]);
    }
    // Amounts of very different sizes need a norm that is relative to each.
    let sizes: Vec<f64> = centre.iter().map(F::mag).collect();
    let floor = largest(sizes.iter().copied()) * 1e-12 + LEAST_ROOM;
    for scale in [vec![1.0; sizes.len()], sizes.iter().map(|size| size.max(floor)).collect()] {
        for jacobian in &guesses {
            if let Some(trap) = norms.get(jacobian, &scale).and_then(|metric| attempt(&centre, Some(&metric))) {
                return Some(trap);
            }
        }
    }
    None
}

fn doubled(sizes: &Sizes) -> Sizes {
    let more = |size: &f64| 2.0 * size + LEAST_ROOM;
    Sizes {
        fading: sizes.fading.iter().map(more).collect(),
        drift: sizes.drift.iter().map(more).collect(),
        radius: more(&sizes.radius),
    }
}

/// A guess at `w`.
fn weights<F: Real>(scene: &Scene<'_, F>, layout: &Layout<'_>, now: &Parts<F>) -> Option<Vec<f64>> {
    if now.fading.is_empty() {
        return Some(Vec::new());
    }
    let branches = layout.branches(&layout.region(scene.amounts))?;
    let (matrices, size) = (Vec::from_iter(branches.iter().map(|it| layout.comparison(it))), now.fading.len());
    let worst = Dense::from_fn(size, size, |i, j| matrices.iter().map(|it| it[i][j]).fold(f64::MIN, f64::max));
    rest::weights(&worst, &Vec::from_iter(now.fading.iter().map(|amount| amount.sup() + LEAST_ROOM)))
}

/// The amounts with `y` at `centre`, `u` at zero, and the rest as it is `now`.
fn at_rest<F: Real>(layout: &Layout<'_>, now: &Parts<F>, centre: &[F]) -> Vec<Poly<F>> {
    let pulled = centre.iter().map(|centre| Poly::exactly(vec![centre.clone()])).collect();
    layout.join(&Parts { pulled, fading: vec![Poly::ZERO; now.fading.len()], ..now.clone() })
}

fn jacobians<F: Real>(layout: &Layout<'_>, amounts: &[Poly<F>]) -> Option<Vec<Square>> {
    Some(layout.branches(&layout.region(amounts))?.iter().map(|branch| layout.jacobian(branch)).collect())
}

/// A guess at `c`, by Newton's method from the present state. The Jacobian is kept for as long as it serves.
fn rest_point<F: Real>(scene: &Scene<'_, F>, layout: &Layout<'_>, now: &Parts<F>) -> Option<Vec<F>> {
    let mut centre: Vec<F> = now.pulled.iter().map(Poly::head).collect();
    let reach =
        NEAR * largest(at_rest(layout, now, &centre).iter().filter(|it| it.is_known()).map(Poly::sup)) + LEAST_ROOM;
    let (mut inverse, mut last) = (None, f64::INFINITY);
    for _ in 0..NEWTON_STEPS {
        let amounts = at_rest(layout, now, &centre);
        let fresh = inverse.is_none();
        if fresh {
            inverse = Some(-mean(&jacobians(layout, &amounts)?).try_inverse()?);
        }
        let field: Vec<F> = layout.field(scene, &amounts).iter().map(Poly::head).collect();
        let step = rest::by_parts(&field, &|part| rest::apply(inverse.as_ref().expect("it was just set"), part));
        let size = largest(step.iter().map(F::mag));
        if size > reach {
            return None;
        }
        if size <= F::unit() * largest(centre.iter().map(F::mag)) || (fresh && size >= last) {
            break;
        }
        centre.iter_mut().zip(&step).for_each(|(centre, step)| centre.add(step));
        if !fresh && size > last / 8.0 {
            inverse = None;
        }
        last = size;
    }
    Some(centre)
}
