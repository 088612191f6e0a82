//! Follows the flow until it is trapped, and then adds the rest of time as one more step.
//!
//! | File | Its job |
//! |---|---|
//! | `future` | What may be said of that step |
//! | `existence` | Proves that a flow with no trap goes on for ever |
//! | `degree` | Bounds the rates by powers of the amounts, for that proof |

mod degree;
mod existence;
mod future;

use rug::Rational;

use self::future::Future;
pub use self::future::Later;
use super::stepper::{Stepped, Stepper};
use super::{Constants, Method, Output, Role, Stop};
use crate::arith::bound::largest;
use crate::arith::{Grid, Mp, Poly, Real, decimal};
use crate::guess::trap::{self, MAX_DIMENSION, Norms};
use crate::proof::trap::{Scene, Trap};
use crate::proof::values::{Known, Values};
use crate::symbolic::{Node, Region, Sign, Times};

/// The most steps spent on the search, which is a few seconds' work: for a small model, and for any model.
const MOST_STEPS: usize = 4000;
const LEAST_STEPS: usize = 600;
/// The search ends at this time, and at amounts of this size.
const LAST_TIME: f64 = 1e30;
const LAST_SIZE: f64 = 1e100;
/// An amount that falls like `1 / t` is lost in its error by about this time, and more bits only put that off.
const LOST_TO_SLOWNESS: f64 = 1e10;
/// A box of parameters whose flow stands still with no trap is better split, after this many looks.
const LOOKS_AT_A_BOX: usize = 3;
/// A rest point is found with this many more bits than the flow has. It costs little, and its error is much magnified.
const EXTRA_BITS: u32 = 40;

/// What is known of the flow after its last proper step.
#[derive(Clone, Debug)]
pub struct Settling {
    /// The start of the step that has no end.
    pub from: Rational,
    /// The trap that holds the flow from then on, if one is proved.
    pub trap: Option<Evidence>,
    /// Why there is no trap, or none that is narrow.
    pub obstacle: Option<Obstacle>,
    /// Whether the search ended where the enclosure of an amount or of an output was lost.
    pub lost: bool,
    /// For each output. It is read through [`super::Flow::later`].
    pub(super) later: Vec<Later>,
}

/// A trap, as it is reported.
#[derive(Clone, Debug, PartialEq)]
pub struct Evidence {
    /// The time from which it holds the flow.
    pub from: Rational,
    /// At least the width of any amount's range in it, for one value of the parameters.
    pub size: f64,
    /// The pulled part of the equation contracts at least at this rate, in the norm of the proof. A part that fades more
    /// slowly can still hold the flow back. `None` if nothing is pulled.
    pub contracts_at: Option<f64>,
    /// The `fading` states fall to zero at least at this rate.
    pub fades_at: Option<f64>,
    /// The model's indices of the states that fall to zero.
    pub fading: Vec<usize>,
    /// Those of the states that it does not hold. They act on no amount that is integrated, but an agent's rate or a
    /// switch that has passed may read them.
    pub counters: Vec<usize>,
    /// Those of the counters that grow without bound.
    pub diverging: Vec<usize>,
}

/// What ended the search for a narrow trap.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    /// The steps ran out, and an amount had changed since half the time.
    Moving,
    /// The steps or the time ran out.
    Limit,
    /// An amount is very large.
    Growing,
    /// The enclosure was lost at this time. More bits may help.
    Lost(f64),
    /// A rate still reads the time.
    Forced,
    /// Switches or events may go on for ever.
    Switching,
    /// There are more than this many states.
    Large(usize),
}

/// The step with no end.
pub struct Ending<F> {
    /// What is known of the flow on it.
    pub settling: Settling,
    /// Encloses each output throughout.
    pub values: Vec<Poly<F>>,
    /// Encloses each at all times that are late enough.
    pub limits: Vec<Poly<F>>,
    /// The signs of each throughout.
    pub signs: Vec<Sign>,
    /// Keeps any other file from making one.
    _proved: (),
}

/// All the time after a horizon.
pub struct Sequel<F> {
    /// Proper steps, in epochs that each have the signs of the outputs.
    pub epochs: Vec<(Vec<Sign>, Vec<Stepped<F>>)>,
    /// The rest.
    pub ending: Ending<F>,
}

impl<F: Real> Sequel<F> {
    /// From the time `from`, after which nothing is known of any of `count` outputs.
    pub fn unknown(from: Rational, count: usize, obstacle: Obstacle) -> Self {
        let (lost, later) = (matches!(obstacle, Obstacle::Lost(_)), vec![Later::Unknown; count]);
        let settling = Settling { from, trap: None, obstacle: Some(obstacle), lost, later };
        let (values, signs) = (vec![Poly::UNKNOWN; count], vec![Sign::ANY; count]);
        Self { epochs: Vec::new(), ending: Ending { settling, limits: values.clone(), values, signs, _proved: () } }
    }
}

/// The outputs from some time on.
struct Outlook<F> {
    /// The number of epochs before it.
    epochs: usize,
    values: Vec<Poly<F>>,
    limits: Vec<Poly<F>>,
    proved: Proved,
}

/// The part of an outlook that holds no number of the flow's type.
struct Proved {
    from: Rational,
    future: Future,
    trap: Option<Evidence>,
    /// For each output, the bound of [`Later::Fading`], or infinity.
    integrals: Vec<f64>,
}

/// A flow that is being followed past its horizon.
pub struct Settler<'s, 'a, F: Real> {
    /// It is at the horizon, which is after the last switch if there is one.
    pub stepper: &'s mut Stepper<'a, F>,
    /// All of the flow's outputs.
    pub outputs: &'a [Output],
    /// The level of accuracy.
    pub method: &'a Method<F::Plain>,
}

/// The ends of some constants, where each parameter has one value. No number may be read at another precision than it
/// was made at, so these are what passes from one to the other.
type Exact = Vec<Option<(Rational, Rational)>>;

fn to_exact<F: Real>(values: &[Poly<F>]) -> Exact {
    values.iter().map(Poly::exact_bounds).collect()
}

fn from_exact<F: Real>(ends: &Exact) -> Vec<Poly<F>> {
    let model = |ends: &Option<(Rational, Rational)>| match ends {
        Some((lo, hi)) if lo.is_zero() && hi.is_zero() => Poly::ZERO,
        Some((lo, hi)) => Poly::line(lo, hi).flattened().with_slack(0.0),
        None => Poly::UNKNOWN,
    };
    ends.iter().map(model).collect()
}

/// Encloses the `outputs` from the time of `scene` on, at all times when the flow is within `amounts`.
fn enclose<F: Real>(scene: &Scene<'_, F>, future: &Future, amounts: &[Poly<F>], outputs: &[Output]) -> Vec<Poly<F>> {
    let forever = decimal::infinity();
    let mut values = Values::new(scene.constants, (scene.time, &forever), amounts, Known::Solution(future.facts()));
    outputs.iter().map(|output| values.get(output.node).flattened().with_slack(0.0)).collect()
}

/// The outputs from the time of `scene` on, their limits, and the trap that shows it if there is one.
fn look_ahead<F: Real>(
    scene: &Scene<'_, F>,
    outputs: &[Output],
    falling: &[bool],
    norms: &mut Norms,
) -> ([Vec<Poly<F>>; 2], Proved) {
    let (from, mut integrals) = (scene.time.clone(), vec![f64::INFINITY; outputs.len()]);
    let Some(trap) = trap::find(scene, falling, norms) else {
        let future = Future::untrapped(scene);
        let ranges = future.facts().states.iter().map(|fact| fact.range_where_defined());
        let amounts: Vec<Poly<F>> = ranges.map(|range| Poly::between(range.lo(), range.hi())).collect();
        let values = enclose(scene, &future, &amounts, outputs);
        return ([values.clone(), values], Proved { from, future, trap: None, integrals });
    };
    let rates: Vec<usize> = (0..outputs.len()).filter(|&at| matches!(outputs[at].role, Role::Rate { .. })).collect();
    let bounds = trap.integrals(&Vec::from_iter(rates.iter().map(|&at| outputs[at].node)));
    rates.into_iter().zip(bounds).for_each(|(at, bound)| integrals[at] = bound);
    let future = Future::trapped(scene, &trap);
    let found = [&trap.amounts, &trap.limits].map(|amounts| enclose(scene, &future, amounts, outputs));
    (found, Proved { from, future, trap: Some(evidence(scene, &trap)), integrals })
}

fn evidence<F: Real>(scene: &Scene<'_, F>, trap: &Trap<'_, F>) -> Evidence {
    let those =
        |marks: &[bool]| scene.constants.fluid.states.iter().zip(marks).filter(|it| *it.1).map(|it| *it.0).collect();
    Evidence {
        from: scene.time.clone(),
        size: 2.0 * largest(trap.amounts.iter().filter(|amount| amount.is_known()).map(Poly::radius)),
        contracts_at: trap.contracts_at,
        fades_at: trap.fades_at,
        fading: those(trap.fading()),
        counters: those(&Vec::from_iter(trap.amounts.iter().map(|amount| !amount.is_known()))),
        diverging: those(&trap.diverging),
    }
}

impl<F: Real> Settler<'_, '_, F> {
    /// Doubles the time until the outputs are known to about `aim` for ever, or can be known no better, or a limit is
    /// reached. Gives the steps up to the best look, and that as the step with no end.
    pub fn run(&mut self, aim: f64) -> Result<Sequel<F>, Stop> {
        let fluid = self.stepper.constants.fluid;
        if fluid.last_switch().is_none_or(|last| last >= *self.stepper.time()) {
            return Ok(Sequel::unknown(self.stepper.time().clone(), self.outputs.len(), Obstacle::Switching));
        }
        let cost = (1 + fluid.states.len() / 8) * if F::VARIES || self.method.level.bits > 53 { 8 } else { 1 };
        let (mut epochs, most_steps) = (Vec::new(), (MOST_STEPS / cost).max(LEAST_STEPS));
        let (mut amounts, norms) = (self.stepper.reached().enclosures(), &mut Norms::default());
        let mut best = self.outlook(0, &amounts, &amounts, norms);
        let mut obstacle = (fluid.states.len() > MAX_DIMENSION).then_some(Obstacle::Large(MAX_DIMENSION));
        let (mut looks_in_vain, mut moved) = (0, false);
        while obstacle.is_none() && self.width(&best) > aim {
            obstacle = self.double(&mut epochs, most_steps)?;
            if obstacle.is_some() {
                break;
            }
            let earlier = std::mem::replace(&mut amounts, self.stepper.reached().enclosures());
            let next = self.outlook(epochs.len(), &amounts, &earlier, norms);
            let (before, now) = (self.width(&best), self.width(&next));
            log::debug!("at time {}: width {now:.1e}, {:?}", next.proved.from.to_f64(), next.proved.trap);
            // Once the flow stands still within its own error, only a rate that reads the time can become narrower.
            let diverging = next.proved.trap.as_ref().map_or(&[][..], |trap| &trap.diverging);
            let held = amounts.iter().zip(&earlier).zip(&fluid.states).filter(|(_, state)| !diverging.contains(state));
            let still = held.map(|(pair, _)| pair).all(|(now, then)| {
                now.clone().minus(then).norm() <= 4.0 * (now.radius() + then.radius() + F::unit() * now.norm())
            });
            moved = !still;
            let stalled = still && best.proved.trap.is_some() && now > 0.75 * before && !self.is_forced(&next);
            looks_in_vain = if still && next.proved.trap.is_none() { looks_in_vain + 1 } else { 0 };
            if looks_in_vain > LOOKS_AT_A_BOX && !self.stepper.constants.is_point() {
                obstacle = Some(Obstacle::Limit);
            }
            if now <= before || best.proved.trap.is_none() || self.is_forced(&next) {
                best = next;
            }
            if stalled {
                break;
            }
        }
        let forced = self.is_forced(&best) && !matches!(obstacle, Some(Obstacle::Large(_) | Obstacle::Growing));
        let lost = matches!(obstacle, Some(Obstacle::Lost(_)));
        let obstacle = match obstacle {
            Some(_) if forced => Some(Obstacle::Forced),
            // A trap that is only too wide is left to a higher precision.
            Some(Obstacle::Lost(_) | Obstacle::Limit) if best.proved.trap.is_some() => None,
            Some(Obstacle::Moving) if !moved => Some(Obstacle::Limit),
            obstacle => obstacle,
        };
        epochs.truncate(best.epochs);
        Ok(Sequel { epochs, ending: self.ending(best, obstacle, lost) })
    }

    /// Whether some rate still reads the time. It steers the search and the wording, and proves nothing.
    fn is_forced(&self, outlook: &Outlook<F>) -> bool {
        let (fluid, facts) = (self.stepper.constants.fluid, outlook.proved.future.facts());
        let rates = self.outputs.iter().filter(|output| matches!(output.role, Role::Rate { .. })).map(|it| it.node);
        let mut pending: Vec<_> = rates.chain(fluid.fluxes.iter().map(|flux| flux.rate)).collect();
        let mut seen = vec![false; fluid.graph.size()];
        while let Some(id) = pending.pop() {
            match fluid.graph[id] {
                _ if std::mem::replace(&mut seen[id], true) || facts.of(id).is_zero() => {}
                Node::Time => return true,
                Node::Min { a, b, gap } | Node::Select { gap, a, b, .. }
                    if let Some(first) = facts.of(gap).side_where_defined() =>
                {
                    pending.push(if first { a } else { b });
                }
                ref node => pending.extend(node.operands()),
            }
        }
        false
    }

    /// How closely an outlook knows the outputs, relative to their sizes. A condition that has no bound, such as one on
    /// the time, does not count: its sign may be known all the same.
    fn width(&self, outlook: &Outlook<F>) -> f64 {
        let Some(trap) = &outlook.proved.trap else { return f64::INFINITY };
        // A counter that is not seen to diverge may yet be seen to come to rest.
        if trap.counters.len() > trap.diverging.len() {
            return f64::MAX;
        }
        let counts = |(output, value): &(&Output, &Poly<F>)| match output.role {
            Role::Rate { .. } => true,
            Role::Curve | Role::Last => value.is_known(),
            Role::Slope => false,
        };
        let values = self.outputs.iter().zip(&outlook.values).filter(counts);
        let integrals = outlook.proved.integrals.iter().copied().filter(|integral| integral.is_finite());
        largest(values.map(|(_, value)| value.radius() / value.norm().max(1.0)).chain(integrals))
    }

    /// Steps on to twice the present time, unless something stands in the way.
    fn double(
        &mut self,
        epochs: &mut Vec<(Vec<Sign>, Vec<Stepped<F>>)>,
        most_steps: usize,
    ) -> Result<Option<Obstacle>, Stop> {
        let end = self.stepper.time().clone() << 1u32;
        if end > LAST_TIME {
            return Ok(Some(Obstacle::Limit));
        }
        let (facts, mut steps) = (self.stepper.begin_epoch(&end), Vec::new());
        let signs = self.outputs.iter().map(|output| output.sign(facts)).collect();
        let earlier: usize = epochs.iter().map(|(_, steps)| steps.len()).sum();
        while *self.stepper.time() < end {
            self.method.tick("long run", f64::NAN)?;
            match self.stepper.step() {
                Ok(step) => steps.push(step),
                Err(Stop::Lost(time)) if time > LOST_TO_SLOWNESS => return Ok(Some(Obstacle::Limit)),
                Err(Stop::Lost(time)) => return Ok(Some(Obstacle::Lost(time))),
                Err(stop) => return Err(stop),
            }
            if self.stepper.reached().enclosures().iter().any(|amount| amount.norm() > LAST_SIZE) {
                return Ok(Some(Obstacle::Growing));
            }
            if earlier + steps.len() > most_steps {
                return Ok(Some(Obstacle::Moving));
            }
        }
        epochs.push((signs, steps));
        Ok(None)
    }

    /// What can be proved from the present `amounts` on, after so many `epochs`. They were `earlier` at half the time.
    fn outlook(&self, epochs: usize, amounts: &[Poly<F>], earlier: &[Poly<F>], norms: &mut Norms) -> Outlook<F> {
        let (Constants { fluid, ranges, .. }, time, forever) =
            (self.stepper.constants, self.stepper.time(), decimal::infinity());
        let facts =
            fluid.facts(Region { times: Times::Between(time, &forever), ranges }, &self.stepper.reached().facts);
        let spent = self.method.level.tolerance * largest(amounts.iter().map(Poly::norm));
        let falls =
            |(now, then): (&Poly<F>, &Poly<F>)| now.norm() <= (then.norm() / 2.0).max(4.0 * now.radius() + spent);
        let falling: Vec<bool> = amounts.iter().zip(earlier).map(falls).collect();
        let ([values, limits], proved) = if const { F::VARIES } {
            let scene =
                Scene { constants: self.stepper.constants, rough: self.stepper.rough, time, amounts, facts: &facts };
            look_ahead(&scene, self.outputs, &falling, norms)
        } else {
            let exact = to_exact(amounts);
            let (found, proved) = Mp::with_bits(self.method.level.bits + EXTRA_BITS, || {
                let (grid, amounts) = (Grid::new(4), from_exact::<Mp>(&exact));
                let constants = &Constants::new(fluid, &grid, ranges);
                let scene = Scene { constants, rough: self.stepper.rough, time, amounts: &amounts, facts: &facts };
                let (found, proved) = look_ahead(&scene, self.outputs, &falling, norms);
                (found.map(|values| to_exact(&values)), proved)
            });
            (found.map(|ends| from_exact(&ends)), proved)
        };
        Outlook { epochs, values, limits, proved }
    }

    /// The `outlook` as a step with no end.
    fn ending(&self, outlook: Outlook<F>, obstacle: Option<Obstacle>, lost: bool) -> Ending<F> {
        let Outlook { values, limits, proved: Proved { from, future, trap, integrals }, .. } = outlook;
        let has_settled = trap.is_some() && obstacle.is_none() && !lost;
        let lasting = |(at, (value, limit))| future.of(&self.outputs[at], [value, limit], integrals[at], has_settled);
        let outputs = values.into_iter().zip(limits).enumerate().map(lasting);
        let (values, limits, signs, later) = outputs.map(|it| (it.value, it.limit, it.sign, it.later)).collect();
        Ending { settling: Settling { from, trap, obstacle, lost, later }, values, limits, signs, _proved: () }
    }
}
