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
use crate::arith::{Grid, Mp, Poly, Real};
pub use crate::guess::settling::Obstacle;
use crate::guess::settling::{Prospects, TrapSearch};
use crate::guess::trap::{self, Norms};
use crate::proof::trap::{Scene, Trap};
use crate::proof::values::{Known, Values};
use crate::symbolic::{Region, Sign, Times};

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

/// The step with no end.
pub struct EndlessStep<F> {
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

/// The signs of the outputs on some steps, and those steps.
type LaterEpoch<F> = (Vec<Sign>, Vec<Stepped<F>>);

/// All the time after a horizon.
pub struct Sequel<F> {
    /// The proper steps.
    pub epochs: Vec<LaterEpoch<F>>,
    /// The rest.
    pub ending: EndlessStep<F>,
}

impl<F: Real> Sequel<F> {
    /// From the time `from`, after which nothing is known of any of `count` outputs.
    pub fn unknown(from: Rational, count: usize, obstacle: Obstacle) -> Self {
        let (lost, later) = (matches!(obstacle, Obstacle::Lost(_)), vec![Later::Unknown; count]);
        let settling = Settling { from, trap: None, obstacle: Some(obstacle), lost, later };
        let (values, signs) = (vec![Poly::UNKNOWN; count], vec![Sign::ANY; count]);
        Self {
            epochs: Vec::new(),
            ending: EndlessStep { settling, limits: values.clone(), values, signs, _proved: () },
        }
    }
}

/// The outputs from some time on.
struct Forecast<F> {
    /// The number of epochs before it.
    epochs: usize,
    values: Vec<Poly<F>>,
    limits: Vec<Poly<F>>,
    proved: Proved,
}

/// The part of a forecast that holds no number of the flow's type.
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
    let mut values = Values::from_on(scene.constants, scene.time, amounts, Known::Solution(future.facts()));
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
    let found = [&trap.conclusions().amounts, &trap.conclusions().limits]
        .map(|amounts| enclose(scene, &future, amounts, outputs));
    (found, Proved { from, future, trap: Some(evidence(scene, &trap)), integrals })
}

fn evidence<F: Real>(scene: &Scene<'_, F>, trap: &Trap<'_, F>) -> Evidence {
    let proved = trap.conclusions();
    let those =
        |marks: &[bool]| scene.constants.fluid.states.iter().zip(marks).filter(|it| *it.1).map(|it| *it.0).collect();
    Evidence {
        from: scene.time.clone(),
        size: 2.0 * largest(proved.amounts.iter().filter(|amount| amount.is_known()).map(Poly::radius)),
        contracts_at: proved.contracts_at,
        fades_at: proved.fades_at,
        fading: those(trap.fading()),
        counters: those(&Vec::from_iter(proved.amounts.iter().map(|amount| !amount.is_known()))),
        diverging: those(&proved.diverging),
    }
}

impl<F: Real> Settler<'_, '_, F> {
    /// Steps on, and looks ahead, until the outputs are known to about `aim` for ever or the search gives up.
    /// Gives the steps up to the best look, and that as the step with no end.
    pub fn run(&mut self, aim: f64) -> Result<Sequel<F>, Stop> {
        let fluid = self.stepper.constants.fluid;
        if fluid.last_switch().is_none_or(|last| last >= *self.stepper.time()) {
            return Ok(Sequel::unknown(self.stepper.time().clone(), self.outputs.len(), Obstacle::Switching));
        }
        let mut search = TrapSearch::new(self.stepper.constants, self.outputs, self.method.level, aim);
        let (mut epochs, mut best) = (Vec::new(), self.forecast(0, &mut search).0);
        while let Some(end) = search.next_end(self.stepper.time()) {
            let Some(epoch) = self.epoch(&end, &mut search)? else { break };
            epochs.push(epoch);
            if let (better, true) = self.forecast(epochs.len(), &mut search) {
                best = better;
            }
        }
        epochs.truncate(best.epochs);
        Ok(Sequel { epochs, ending: self.ending(best, search.obstacle(), search.is_lost()) })
    }

    /// The steps up to `end`, unless the enclosure is lost or the `search` gives up on the way.
    fn epoch(&mut self, end: &Rational, search: &mut TrapSearch<'_, F>) -> Result<Option<LaterEpoch<F>>, Stop> {
        let (facts, mut steps) = (self.stepper.begin_epoch(end), Vec::new());
        let signs = self.outputs.iter().map(|output| output.sign(facts)).collect();
        while self.stepper.time() < end {
            self.method.tick("long run", f64::NAN)?;
            match self.stepper.step() {
                Ok(step) => steps.push(step),
                Err(Stop::Lost(time)) => {
                    search.lose(time);
                    return Ok(None);
                }
                Err(stop) => return Err(stop),
            }
            if !search.goes_on(self.stepper.reached()) {
                return Ok(None);
            }
        }
        Ok(Some((signs, steps)))
    }

    /// What can be proved from the present on, after so many `epochs`, and whether the `search` prefers that to the last.
    fn forecast(&self, epochs: usize, search: &mut TrapSearch<'_, F>) -> (Forecast<F>, bool) {
        let Stepper { constants, rough, .. } = *self.stepper;
        let (Constants { fluid, ranges, .. }, time) = (constants, self.stepper.time());
        let facts = fluid.facts(Region { times: Times::Beyond(time), ranges }, &self.stepper.reached().facts);
        let amounts = &self.stepper.reached().enclosures();
        let falling = search.falling(amounts);
        let ([values, limits], proved) = if const { F::VARIES } {
            look_ahead(
                &Scene { constants, rough, time, amounts, facts: &facts },
                self.outputs,
                &falling,
                &mut search.norms,
            )
        } else {
            let exact = to_exact(amounts);
            let (found, proved) = Mp::with_bits(self.method.level.bits + EXTRA_BITS, || {
                let (grid, amounts) = (Grid::new(4), from_exact::<Mp>(&exact));
                let constants = &Constants::new(fluid, &grid, ranges);
                let scene = Scene { constants, rough, time, amounts: &amounts, facts: &facts };
                let (found, proved) = look_ahead(&scene, self.outputs, &falling, &mut search.norms);
                (found.map(|values| to_exact(&values)), proved)
            });
            (found.map(|ends| from_exact(&ends)), proved)
        };
        let counters = proved.trap.as_ref().map(|trap| (&trap.counters[..], &trap.diverging[..]));
        let (facts, integrals) = (proved.future.facts(), &proved.integrals[..]);
        let is_best = search.prefers(&Prospects { amounts, facts, counters, values: &values, integrals });
        (Forecast { epochs, values, limits, proved }, is_best)
    }

    /// The `forecast` as a step with no end.
    fn ending(&self, forecast: Forecast<F>, obstacle: Option<Obstacle>, lost: bool) -> EndlessStep<F> {
        let Forecast { values, limits, proved: Proved { from, future, trap, integrals }, .. } = forecast;
        let has_settled = trap.is_some() && obstacle.is_none() && !lost;
        let lasting = |(at, (value, limit))| future.of(&self.outputs[at], [value, limit], integrals[at], has_settled);
        let outputs = values.into_iter().zip(limits).enumerate().map(lasting);
        let (values, limits, signs, later) = outputs.map(|it| (it.value, it.limit, it.sign, it.later)).collect();
        EndlessStep { settling: Settling { from, trap, obstacle, lost, later }, values, limits, signs, _proved: () }
    }
}
