//! From a witness to a trap, or nothing.
//!
//! The witness names a region: `|u| <= U`, `|z - z(T)| <= Z` and `|y - c| <= R`. The bounds below hold for as long as the
//! flow stays in it. If they lie strictly inside it, the flow can never be the first to reach its wall.
//!
//! 1. A fading flux vanishes with `u`, so it is `G u` for a mean `G` of its gradient. Let `M` have the diagonal of `N G`
//!    and absolute values off it. If `M w <= -k w` and `|u(T)| <= w`, then `|u| <= w exp(-k (t - T))`.
//! 2. So that flux fires at most `|G| w / k` from then on, which bounds the drift of `z`.
//! 3. If the norm contracts at the rate `κ` under every Jacobian in `y`, then `|y - c|' <= -κ |y - c| + |y'(c, z, u)|`.
//!    So `|y - c|` never passes the larger of its start and `sup |y'(c, z, u)| / κ`, and in the end `u` counts as zero.
//!
//! At a kink the mean gradient is a mixture of the sides' gradients. Each condition is convex in the gradient, so it is
//! checked on every choice of sides. With ranges, all of this holds for each value of the parameters by itself.

use std::rc::Rc;

use rug::Rational;

use super::coordinates::{Coordinates, Parts};
use super::metric::{Metric, Square};
use super::tangents::{Held, Setting, Tangent, Tangents};
use crate::arith::bound::{TINY, down, largest, magnitude, up};
use crate::arith::{Interval, Poly, Real};
use crate::proof::Constants;
use crate::proof::values::{Known, Values, Weight};
use crate::symbolic::{Facts, Flux, Id};

/// Each choice of sides is checked apart for this many kinks. Any further kink takes the hull of its two gradients.
const HELD_KINKS: usize = 5;

/// The flow at a time `T` after the last switch.
pub struct Scene<'a, F: Real> {
    /// The equations.
    pub constants: &'a Constants<'a, F>,
    /// The same in doubles.
    pub rough: &'a Constants<'a, f64>,
    /// `T`.
    pub time: &'a Rational,
    /// Encloses the amounts then.
    pub amounts: &'a [Poly<F>],
    /// What the structure of the model proves for all later times.
    pub facts: &'a Facts,
}

/// The part of the equations that does not depend on the number type.
pub struct Layout<'a> {
    rough: &'a Constants<'a, f64>,
    time: &'a Rational,
    moving: Vec<bool>,
    not_negative: Vec<bool>,
    /// Whether each state is in `u`.
    fade: Vec<bool>,
    /// The fluxes that may still fire. The `fading` ones are first.
    fluxes: Vec<Flux>,
    fading: usize,
    /// Whether each state is left out. No flux reads such a state, and nothing is claimed of it.
    left_out: Vec<bool>,
    /// The coordinates.
    pub(super) coordinates: Coordinates,
}

/// The sizes of a region.
#[derive(Clone, Debug)]
pub struct Sizes {
    /// `U`.
    pub fading: Vec<f64>,
    /// `Z`.
    pub drift: Vec<f64>,
    /// `R`.
    pub radius: f64,
}

/// A claim that the flow is trapped.
pub struct Witness<'a, F> {
    /// `w`.
    pub weights: &'a [f64],
    /// `c`.
    pub centre: &'a [F],
    /// The norm, unless `y` is empty.
    pub metric: Option<&'a Metric>,
    /// The region.
    pub room: &'a Sizes,
}

/// Why a witness proves nothing.
pub enum Refusal {
    /// The bounds came to this, which is not strictly inside the region.
    TooSmall(Sizes),
    /// There are no bounds on this region.
    Invalid,
}

/// What a trap proves.
pub struct Conclusions<F> {
    /// Encloses the amounts at all times from `T` on.
    pub amounts: Vec<Poly<F>>,
    /// Encloses them at all times that are late enough, and so their limits.
    pub limits: Vec<Poly<F>>,
    /// Whether each state grows without bound.
    pub diverging: Vec<bool>,
    /// `k`, unless nothing fades.
    pub fades_at: Option<f64>,
    /// `κ`, unless nothing is pulled.
    pub contracts_at: Option<f64>,
}

/// A proved trap. Only [`prove`] makes one, and nothing changes it.
pub struct Trap<'a, F> {
    conclusions: Conclusions<F>,
    layout: Rc<Layout<'a>>,
    region: Vec<Interval>,
    weights: Vec<f64>,
}

/// The tangent of each flux of a layout, for one choice of sides.
pub type Branch = Vec<Rc<Tangent>>;

impl<'a> Layout<'a> {
    /// The fluxes that the facts leave free to fire, without their changes of the states that are `left_out`. The flow
    /// solves the equation without the other fluxes.
    pub fn firing<F: Real>(scene: &Scene<'_, F>, left_out: &[bool]) -> Vec<Flux> {
        let firing = scene.rough.fluid.fluxes.iter().filter(|flux| !scene.facts.of(flux.rate).is_zero());
        let kept = |flux: &Flux| flux.change.iter().filter(|(place, _)| !left_out[*place]).cloned().collect();
        firing.map(|flux| Flux { rate: flux.rate, change: kept(flux) }).filter(|flux| !flux.change.is_empty()).collect()
    }

    /// Whether some flux that may fire reads each state.
    pub fn read<F: Real>(scene: &Scene<'_, F>) -> Vec<bool> {
        let (fluid, mut read) = (scene.rough.fluid, vec![false; scene.amounts.len()]);
        let below = fluid.graph.below(Self::firing(scene, &read).iter().map(|flux| flux.rate));
        fluid.state_nodes().for_each(|(place, id)| read[place] |= below.binary_search(&id).is_ok());
        read
    }

    /// Whether some of the `fluxes` change each of `count` states.
    pub fn moved_by(fluxes: &[Flux], count: usize) -> Vec<bool> {
        let mut moving = vec![false; count];
        fluxes.iter().flat_map(|flux| &flux.change).for_each(|(place, _)| moving[*place] = true);
        moving
    }

    /// Takes the states that `fade` as `u`, and the fluxes of which it `vanishes` as fading. [`prove`] checks both.
    /// There is none if a flux that may fire reads a state that is to be `left_out`.
    pub fn new<F: Real>(
        scene: &Scene<'a, F>,
        fade: Vec<bool>,
        left_out: &[bool],
        vanishes: &mut dyn FnMut(&Flux) -> bool,
        order: &[usize],
    ) -> Option<Self> {
        if left_out.contains(&true) && Self::read(scene).iter().zip(left_out).any(|(read, out)| *read && *out) {
            return None;
        }
        let (fading, lasting): (Vec<Flux>, Vec<Flux>) =
            Self::firing(scene, left_out).into_iter().partition(|it| vanishes(it));
        let coordinates = Coordinates::new(&lasting, &fading, &fade, order)?;
        let fluxes = [&fading[..], &lasting].concat();
        Some(Self {
            rough: scene.rough,
            time: scene.time,
            moving: Self::moved_by(&fluxes, fade.len())
                .into_iter()
                .zip(left_out)
                .map(|(moves, &out)| moves || out)
                .collect(),
            not_negative: scene.facts.states.iter().map(|fact| fact.is_never_negative()).collect(),
            fade,
            fluxes,
            fading: fading.len(),
            left_out: left_out.to_vec(),
            coordinates,
        })
    }

    fn setting(&self) -> Setting<'_> {
        Setting { constants: self.rough, from: self.time, moving: &self.moving }
    }

    /// The box of some `amounts`. Where a state of `u` is never negative, the box stops at zero.
    pub fn region<F: Real>(&self, amounts: &[Poly<F>]) -> Vec<Interval> {
        let side = |(place, amount): (usize, &Poly<F>)| match amount.interval() {
            range if !self.fade[place] => range,
            range => Interval::new(if self.not_negative[place] { 0.0 } else { -range.mag() }, range.mag()),
        };
        amounts.iter().enumerate().map(side).collect()
    }

    /// The same box with `u = 0`.
    fn faded(&self, region: &[Interval]) -> Vec<Interval> {
        region.iter().zip(&self.fade).map(|(&range, &fades)| if fades { Interval::point(0.0) } else { range }).collect()
    }

    /// The fluxes on a box, for each choice of sides, unless one has no bound.
    pub fn branches(&self, region: &[Interval]) -> Option<Vec<Branch>> {
        let evaluate = |held: &[Held]| {
            let mut tangents = Tangents::new(self.setting(), region, held);
            let branch: Branch = self.fluxes.iter().map(|flux| tangents.get(flux.rate)).collect();
            branch.iter().all(|tangent| tangent.is_bounded()).then_some((branch, tangents.kinks))
        };
        let (whole, mut kinks) = evaluate(&[])?;
        if kinks.is_empty() {
            return Some(vec![whole]);
        }
        kinks.truncate(HELD_KINKS);
        let choice = |bits: usize| {
            let held = kinks.iter().enumerate().map(|(bit, &gap)| Held { gap, first: bits >> bit & 1 == 1 });
            Some(evaluate(&held.collect::<Vec<_>>())?.0)
        };
        (0..1 << kinks.len()).map(choice).collect()
    }

    /// `N G` for the fluxes in `branch`, with a row for each of the states in `rows`, and a column for every state.
    fn derivatives(&self, branch: &[Rc<Tangent>], rows: &[usize]) -> Square {
        let mut row_of = vec![None; self.fade.len()];
        rows.iter().enumerate().for_each(|(row, &place)| row_of[place] = Some(row));
        let mut sums = vec![vec![Interval::point(0.0); self.fade.len()]; rows.len()];
        for (flux, tangent) in self.fluxes.iter().zip(branch) {
            for (row, by) in flux.change.iter().filter_map(|(place, by)| Some((row_of[*place]?, by))) {
                let by = Interval::enclosing(by);
                tangent.slopes.iter().for_each(|&(place, slope)| sums[row][place] = sums[row][place] + by * slope);
            }
        }
        sums
    }

    /// An upper bound on `M`.
    pub fn comparison(&self, branch: &Branch) -> Vec<Vec<f64>> {
        let places: Vec<usize> = self.coordinates.fading.iter().map(|direction| direction.pivot).collect();
        let row = |(own, row): (&usize, Vec<Interval>)| {
            places.iter().map(|place| if place == own { row[*place].hi() } else { row[*place].mag() }).collect()
        };
        places.iter().zip(self.derivatives(&branch[..self.fading], &places)).map(row).collect()
    }

    /// Encloses the Jacobian of `y'` in `y`, which is `N G B_y` at the pivots.
    pub fn jacobian(&self, branch: &Branch) -> Square {
        let basis = &self.coordinates.pulled;
        let enclosed = |entries: &std::collections::BTreeMap<usize, Rational>| {
            entries.iter().map(|(&place, entry)| (place, Interval::enclosing(entry))).collect::<Vec<_>>()
        };
        let columns: Vec<_> = basis.iter().map(|direction| enclosed(&direction.entries)).collect();
        let along = |row: &[Interval], column: &[(usize, Interval)]| {
            column.iter().fold(Interval::point(0.0), |sum, &(place, entry)| sum + row[place] * entry)
        };
        let rows = self.derivatives(branch, &Vec::from_iter(basis.iter().map(|direction| direction.pivot)));
        rows.iter().map(|row| columns.iter().map(|column| along(row, column)).collect()).collect()
    }

    /// At least `|G| w`, for the gradient of one node.
    fn envelope(&self, tangent: &Tangent, weights: &[f64]) -> f64 {
        up(self.coordinates.fading.iter().zip(weights).map(|(it, weight)| tangent.slope(it.pivot).mag() * weight).sum())
    }

    /// Steps 1 and 2: `k`, which is infinite if nothing fades, and the drift of `z`.
    fn fade_out(&self, region: &[Interval], branches: &[Branch], weights: &[f64]) -> Option<(f64, Vec<f64>)> {
        let faded = self.faded(region);
        let mut at_zero = Tangents::new(self.setting(), &faded, &[]);
        if !self.fluxes[..self.fading].iter().all(|flux| at_zero.get(flux.rate).is_zero()) {
            return None;
        }
        let mut rate = f64::INFINITY;
        for branch in branches {
            for (row, own) in self.comparison(branch).iter().zip(weights) {
                let term = |(entry, weight): (&f64, &f64)| Interval::point(*entry) * Interval::point(*weight);
                let growth = row.iter().zip(weights).map(term).fold(Interval::point(0.0), |sum, term| sum + term);
                rate = rate.min(down(-growth.hi() / own));
            }
        }
        let mut drift = vec![0.0; self.coordinates.drifting.len()];
        for (index, flux) in self.fluxes[..self.fading].iter().enumerate() {
            let firings = up(largest(branches.iter().map(|branch| self.envelope(&branch[index], weights))) / rate);
            for (sum, by) in drift.iter_mut().zip(self.coordinates.drift(flux)) {
                *sum = up(*sum + magnitude(&by) * firings);
            }
        }
        (rate > 0.0).then_some((rate, drift))
    }

    /// Whether the rates that change the states that are left out have values on `region`, so that the flow goes on.
    fn has_counters_on<F: Real>(&self, region: &[Interval], scene: &Scene<'_, F>) -> bool {
        let mut tangents = Tangents::new(self.setting(), region, &[]);
        let mut counting =
            self.rough.fluid.fluxes.iter().filter(|flux| flux.change.iter().any(|it| self.left_out[it.0]));
        counting.all(|flux| scene.facts.of(flux.rate).is_defined() || tangents.get(flux.rate).value != Interval::WHOLE)
    }

    /// Whether each state is left out, and rises at least at a positive rate while the amounts are within `limits`.
    fn diverging<F: Real>(&self, limits: &[Poly<F>]) -> Vec<bool> {
        let region = self.region(limits);
        let (mut tangents, mut speeds) =
            (Tangents::new(self.setting(), &region, &[]), vec![Interval::point(0.0); region.len()]);
        for flux in &self.rough.fluid.fluxes {
            for (place, by) in flux.change.iter().filter(|(place, _)| self.left_out[*place]) {
                speeds[*place] = speeds[*place] + Interval::enclosing(by) * tangents.get(flux.rate).value;
            }
        }
        speeds.iter().map(|speed| speed.lo() > 0.0).collect()
    }

    /// Encloses the coordinates at `T`. A total that no flux has ever changed is known better from the start.
    pub fn now<F: Real>(&self, scene: &Scene<'_, F>) -> Parts<F> {
        let (fluid, mut now) = (scene.constants.fluid, self.coordinates.split(scene.amounts));
        let start: Vec<Poly<F>> = fluid.start.iter().map(|&amount| scene.constants.value(amount).clone()).collect();
        let mut totals: Vec<Option<Poly<F>>> = self.coordinates.split(&start).conserved.into_iter().map(Some).collect();
        let stopped = |flux: &&Flux| scene.facts.of(flux.rate).is_zero();
        let never = |flux: &Flux| fluid.graph.value(flux.rate).is_some_and(Rational::is_zero);
        for flux in fluid.fluxes.iter().filter(stopped).filter(|flux| !never(flux)) {
            self.coordinates.totals_changed_by(flux).for_each(|place| totals[place] = None);
        }
        for (own, total) in now.conserved.iter_mut().zip(totals) {
            if let Some(total) = total.filter(|total| total.radius() < own.radius()) {
                *own = total;
            }
        }
        now
    }

    /// Encloses `y'` at these `amounts`, for all later times.
    pub fn field<F: Real>(&self, scene: &Scene<'_, F>, amounts: &[Poly<F>]) -> Vec<Poly<F>> {
        let region = self.region(amounts);
        let mut values = Values::from_on(scene.constants, scene.time, amounts, Known::Nothing);
        let mut tangents = Tangents::new(self.setting(), &region, &[]);
        let mut field = vec![Poly::ZERO; amounts.len()];
        for flux in &self.fluxes {
            let mut rate = values.get(flux.rate).flattened();
            if !rate.is_known() {
                // Intervals can bound a function of the time on a half-line.
                let range = tangents.get(flux.rate).value;
                rate = Poly::between(range.lo(), range.hi());
            }
            flux.change.iter().for_each(|(place, by)| Weight::new(by).add(&mut field[*place], &rate));
        }
        self.coordinates.pulled.iter().map(|direction| field[direction.pivot].clone()).collect()
    }

    /// Encloses the amounts that have these coordinates. A state that is left out may have any amount, so a flux that
    /// does read one has no bound.
    pub fn join<F: Real>(&self, parts: &Parts<F>) -> Vec<Poly<F>> {
        let amounts = self.coordinates.join(parts).into_iter().zip(&self.left_out);
        amounts.map(|(amount, &left_out)| if left_out { Poly::UNKNOWN } else { amount }).collect()
    }

    /// Encloses the amounts in a region of these `sizes`, round `y = c` and the rest as it is `now`.
    fn within<F: Real>(&self, now: &Parts<F>, witness: &Witness<'_, F>, sizes: &Sizes) -> Vec<Poly<F>> {
        let extents = witness.metric.map_or(&[][..], |metric| &metric.extents);
        let pulled = |(centre, extent): (&F, &f64)| {
            Poly::exactly(vec![centre.clone()]).widened(if sizes.radius == 0.0 {
                0.0
            } else {
                up(extent * sizes.radius)
            })
        };
        self.join(&Parts {
            pulled: witness.centre.iter().zip(extents).map(pulled).collect(),
            fading: sizes.fading.iter().map(|&size| Poly::ZERO.widened(size)).collect(),
            drifting: now.drifting.iter().zip(&sizes.drift).map(|(z, &drift)| z.clone().widened(drift)).collect(),
            conserved: now.conserved.clone(),
        })
    }
}

impl Sizes {
    fn is_inside(&self, room: &Self) -> bool {
        let below = |own: &[f64], room: &[f64]| own.len() == room.len() && own.iter().zip(room).all(|(a, b)| a < b);
        below(&self.fading, &room.fading) && below(&self.drift, &room.drift) && self.radius < room.radius
    }
}

/// Checks a witness.
pub fn prove<'a, F: Real>(
    scene: &Scene<'_, F>,
    layout: &Rc<Layout<'a>>,
    witness: &Witness<'_, F>,
) -> Result<Trap<'a, F>, Refusal> {
    let (now, &Witness { weights, centre, metric, room }) = (layout.now(scene), witness);
    let fits = weights.len() == now.fading.len()
        && centre.len() == now.pulled.len()
        && centre.len() == metric.map_or(0, |metric| metric.extents.len())
        && now.fading.iter().zip(weights).all(|(amount, weight)| amount.sup() <= *weight && weight.is_normal());
    let region = layout.region(&layout.within(&now, witness, room));
    let branches = (fits && layout.has_counters_on(&region, scene))
        .then(|| layout.branches(&region))
        .flatten()
        .ok_or(Refusal::Invalid)?;
    let (fades_at, drift) = layout.fade_out(&region, &branches, weights).ok_or(Refusal::Invalid)?;

    // Step 3, first for all later times and then for the end, when `u` is below any bound.
    let mut later = Sizes { fading: weights.to_vec(), drift, radius: 0.0 };
    let mut last = Sizes { fading: vec![TINY; weights.len()], ..later.clone() };
    let mut contracts_at = None;
    if let Some(metric) = metric {
        let rates = branches.iter().map(|branch| metric.contraction(&layout.jacobian(branch)));
        let rate = rates.into_iter().try_fold(f64::INFINITY, |least, rate| Some(least.min(rate?)));
        let rate = *contracts_at.insert(rate.ok_or(Refusal::Invalid)?);
        let pushed = |sizes: &Sizes| {
            let field = layout.field(scene, &layout.within(&now, witness, sizes));
            up(metric.norm(&Vec::from_iter(field.iter().map(Poly::sup))) / rate)
        };
        let offset = |(y, c): (&Poly<F>, &F)| y.clone().minus(&Poly::exactly(vec![c.clone()])).sup();
        later.radius = pushed(&later).max(metric.norm(&Vec::from_iter(now.pulled.iter().zip(centre).map(offset))));
        // `up` makes this larger than the upper limit of `|y - c|`, so it holds from some time on.
        last.radius = pushed(&last).min(later.radius);
    }
    if !later.is_inside(room) {
        return Err(Refusal::TooSmall(later));
    }
    let limits = layout.within(&now, witness, &last);
    let conclusions = Conclusions {
        diverging: layout.diverging(&limits),
        amounts: layout.within(&now, witness, &later),
        limits,
        fades_at: (!weights.is_empty()).then_some(fades_at),
        contracts_at,
    };
    Ok(Trap { conclusions, layout: layout.clone(), region, weights: weights.to_vec() })
}

impl<F> Trap<'_, F> {
    /// What it proves.
    pub fn conclusions(&self) -> &Conclusions<F> {
        &self.conclusions
    }

    /// Whether each state fades to zero.
    pub fn fading(&self) -> &[bool] {
        &self.layout.fade
    }

    /// For each of the `nodes`, an `A` such that its size is at most `A k exp(-k (t - T))`, as in step 2. So its integral
    /// is at most `A`. That is infinite unless the node vanishes with `u`.
    pub fn integrals(&self, nodes: &[Id]) -> Vec<f64> {
        let (layout, faded) = (&self.layout, self.layout.faded(&self.region));
        let mut tangents = Tangents::new(layout.setting(), &self.region, &[]);
        let mut at_zero = Tangents::new(layout.setting(), &faded, &[]);
        let integral = |&node: &Id| match self.conclusions.fades_at {
            Some(rate) if at_zero.get(node).is_zero() && tangents.get(node).is_bounded() => {
                up(layout.envelope(&tangents.get(node), &self.weights) / rate)
            }
            _ => f64::INFINITY,
        };
        nodes.iter().map(integral).collect()
    }
}
