//! The continuous equations that hold while every switch keeps its position.
//!
//! Where the fields `f-` below a level and `f+` above it both push an argument `g` towards it, at the speeds
//! `a = g'(f-) >= 0` and `b = g'(f+) <= 0`, the flow slides (Filippov). Every rate is then `r- + λ (r+ - r-)`, with the
//! share `λ = a / (a - b)` for which `g' = 0`.

use std::sync::{Arc, PoisonError};

use foldhash::{HashMap, HashSet};
use rug::Rational;

use super::{Automaton, Equality, Position, Side};
use crate::model::Model;
use crate::symbolic::{Builder, Fluid, Graph, Id, Node};

/// The most modes that are kept for later use. A counter that a rate reads makes a new one with each count.
const KEPT: usize = 256;

/// Something to read off a mode, as a node of the automaton.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wanted {
    /// The share of one agent in `state` of a transition's rate.
    Share { transition: usize, state: usize },
    /// A transition's whole rate.
    Rate(usize),
    /// Any function of the time and the slots.
    Curve(Id),
    /// A node that is linear in the rates, such as the derivative of a curve.
    Slope(Id),
}

/// How a switch stands throughout a mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Holding {
    /// It is between levels. If it is `tangent`, it has just left one with no speed.
    Between { position: Position, tangent: bool },
    /// It stays on a level under the rates as they are written for that case.
    Resting(i64),
    /// It stays on a level, because those rates stop every transition that would move it.
    Stopped(i64),
    /// It slides along a level.
    Sliding(i64, Equality),
}

/// All that a mode depends on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Choice {
    /// The slots that are replaced by numbers.
    pub values: Vec<(usize, Rational)>,
    /// The switches that need guards. Of those that slide, none has a speed that depends on a later one.
    pub held: Vec<(usize, Holding)>,
    /// Whether it starts at time 0 from the amounts that the model gives.
    pub pristine: bool,
    /// The outputs.
    pub wanted: Vec<Wanted>,
}

/// What a guard is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It is the argument's distance from this level, and must stay positive.
    Wall(i64),
    /// It is the speed at which the field of this side pushes towards the level, and must not turn negative.
    Push(Side),
    /// It is the argument's speed, or the product of its speeds on the two sides, and must stay zero.
    Rest,
}

/// A function on whose sign a mode rests.
#[derive(Debug)]
pub struct Guard {
    /// The switch that it belongs to.
    pub switch: usize,
    /// What it is for.
    pub purpose: Purpose,
    /// The function.
    pub value: Id,
    /// Its derivative along the flow.
    pub slope: Id,
    /// Its partial derivatives that are not zero, by slot.
    pub gradient: Vec<(usize, Id)>,
    /// Its second derivative, if it may start with a value and a slope of zero.
    pub second_derivative: Option<Id>,
}

/// One set of continuous equations. Its places are the stored slots.
#[derive(Debug)]
pub struct Mode {
    /// The equations.
    pub fluid: Fluid,
    /// A node for each thing that was wanted.
    pub outputs: Vec<Id>,
    /// The node of each stored slot.
    pub stored: Vec<Id>,
    /// The solution of the equations is the flow for as long as these all hold.
    pub guards: Vec<Guard>,
}

/// The two sides of a switch that slides.
struct Blend {
    switch: usize,
    level: i64,
    equality: Equality,
    /// The replacements that take the side below, and the side above.
    sides: [HashMap<Id, Id>; 2],
    /// `λ`.
    share: Id,
}

impl Blend {
    fn split(&mut self, graph: &mut Graph, id: Id) -> [Id; 2] {
        self.sides.each_mut().map(|side| graph.rewrite(id, side))
    }

    fn join(&self, graph: &mut Graph, [below, above]: [Id; 2]) -> Id {
        if below == above {
            return below;
        }
        let rise = graph.sub(above, below);
        let part = graph.mul(self.share, rise);
        graph.linear([(below, 1.into()), (part, 1.into())])
    }

    fn mix(&mut self, graph: &mut Graph, id: Id) -> Id {
        let sides = self.split(graph, id);
        self.join(graph, sides)
    }
}

struct Maker<'a> {
    automaton: &'a Automaton,
    builder: Builder<'a>,
    /// The replacements of slots by numbers.
    fixed: HashMap<Id, Id>,
    /// The switches that may be on a level without sliding, each with that level.
    resting: Vec<(usize, i64)>,
    blends: Vec<Blend>,
    /// For each level that is held, the replacement of one amount by what it then equals.
    pins: Vec<HashMap<Id, Id>>,
}

impl Automaton {
    /// The mode of a `choice`. There is none if the switches that slide leave the mixture open, or make it jump.
    pub fn mode(&self, model: &Model, choice: &Choice) -> Option<Arc<Mode>> {
        let modes = || self.modes.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = modes().get(choice) {
            return known.clone();
        }
        let mode = Maker::new(self, model, choice).make(choice).map(Arc::new);
        let mut modes = modes();
        if modes.len() < KEPT {
            modes.insert(choice.clone(), mode.clone());
        }
        mode
    }

    /// The node that must be followed through its switches to find what something `wanted` reads.
    pub fn root(&self, wanted: Wanted) -> Id {
        match wanted {
            Wanted::Share { transition, .. } | Wanted::Rate(transition) => self.rates[transition],
            Wanted::Curve(id) | Wanted::Slope(id) => id,
        }
    }

    /// The transitions that change a stored slot, in ascending order.
    fn transitions(&self) -> Vec<usize> {
        let changes = self.states.iter().flat_map(|&state| &self.changed_by[state]);
        let mut transitions: Vec<usize> = changes.map(|change| change.0).collect();
        transitions.sort_unstable();
        transitions.dedup();
        transitions
    }
}

impl<'a> Maker<'a> {
    fn new(automaton: &'a Automaton, model: &'a Model, choice: &Choice) -> Self {
        let mut builder = Builder::blank(model, automaton.graph.clone(), automaton.changed_by.clone());
        builder.rates.clone_from(&automaton.rates);
        // A limit at time 0 is taken only from amounts that are known then.
        builder.amounts = match choice.pristine {
            true => automaton.at_start.clone(),
            false => (0..automaton.at_start.len()).map(|state| builder.graph.state(state)).collect(),
        };
        let graph = &mut builder.graph;
        let fixed =
            choice.values.iter().map(|(slot, value)| (graph.state(automaton.states[*slot]), graph.number(value)));
        let held = choice.held.iter().filter_map(|&(switch, holding)| match holding {
            Holding::Resting(level) | Holding::Stopped(level) => Some((switch, level)),
            _ => None,
        });
        let zero = choice
            .values
            .iter()
            .filter(|(_, value)| value.is_zero())
            .filter_map(|(slot, _)| automaton.switch_in(*slot));
        let resting = held.chain(zero.filter(|&it| !automaton.switches[it].rounds).map(|it| (it, 0))).collect();
        Self { automaton, fixed: fixed.collect(), resting, builder, blends: Vec::new(), pins: Vec::new() }
    }

    fn fix(&mut self, id: Id) -> Id {
        self.builder.graph.rewrite(id, &mut self.fixed)
    }

    /// The node with every switch that slides mixed in.
    fn mixed(&mut self, id: Id) -> Id {
        let id = self.fix(id);
        self.blends.iter_mut().fold(id, |id, blend| blend.mix(&mut self.builder.graph, id))
    }

    /// A node that equals `id` while the levels are held.
    fn pinned(&mut self, id: Id) -> Id {
        self.pins.iter_mut().fold(id, |id, pin| self.builder.graph.rewrite(id, pin))
    }

    /// A constant of which nothing can be proved.
    fn undefined(&mut self) -> Id {
        let [one, zero] = [1, 0].map(|number| self.builder.graph.number(number));
        self.builder.graph.div(one, zero)
    }

    /// The number of switches that the nodes read.
    fn switches_read(&self, roots: impl IntoIterator<Item = Id>) -> usize {
        let is_switch =
            |state: &usize| self.automaton.slots[*state].is_some_and(|slot| slot >= self.automaton.stored());
        self.builder.states_below(roots).filter(is_switch).count()
    }

    fn make(mut self, choice: &Choice) -> Option<Mode> {
        let (automaton, transitions) = (self.automaton, self.automaton.transitions());
        let slides = choice.held.iter().any(|(_, holding)| matches!(holding, Holding::Sliding(..)));
        let wanted_rates = choice.wanted.iter().filter_map(|wanted| match wanted {
            Wanted::Share { transition, .. } | Wanted::Rate(transition) => Some(*transition),
            Wanted::Curve(_) | Wanted::Slope(_) => None,
        });
        let transitions: Vec<usize> = transitions.into_iter().chain(wanted_rates).collect();
        for &transition in &transitions {
            let rate = self.fix(automaton.rates[transition]);
            // Two shares would not say how often both switches are above their levels at once.
            if slides && self.switches_read([rate]) > 1 {
                return None;
            }
            self.builder.rates[transition] = rate;
        }
        let mut pushes = HashMap::default();
        for &(switch, holding) in &choice.held {
            if let Holding::Resting(level) | Holding::Stopped(level) | Holding::Sliding(level, _) = holding {
                self.pin(switch, level);
            }
            if let Holding::Sliding(level, equality) = holding {
                pushes.insert(switch, self.slide(switch, level, equality, &transitions)?);
            }
        }
        let guards: Vec<Guard> =
            choice.held.iter().flat_map(|&(switch, holding)| self.guards(switch, holding, &pushes)).collect();
        let outputs = self.outputs(&choice.wanted);
        self.finish(outputs, guards)
    }

    fn pin(&mut self, switch: usize, level: i64) {
        let Some(pin) = &self.automaton.switches[switch].pin else { return };
        let rest = self.fix(pin.rest);
        let graph = &mut self.builder.graph;
        let (level, amount) = (graph.number(level), graph.state(pin.state));
        let part = graph.sub(level, rest);
        self.pins.push(HashMap::from_iter([(amount, graph.scale(pin.weight.clone().recip(), part))]));
    }

    /// Mixes the two sides of a level in the rates of the `transitions`, and gives the speeds `a` and `b`.
    fn slide(&mut self, index: usize, level: i64, equality: Equality, transitions: &[usize]) -> Option<[Id; 2]> {
        let switch = &self.automaton.switches[index];
        let argument = self.fix(switch.argument);
        // At a kink of the argument the speeds would jump with the amounts, and so would the rates.
        let graph = &self.builder.graph;
        let kinked = |&id: &Id| matches!(graph[id], Node::Min { .. } | Node::Portion { .. }) && !graph.is_constant(id);
        if graph.below([argument]).iter().any(kinked) {
            return None;
        }
        let slope = self.builder.along_flow(argument);
        let graph = &mut self.builder.graph;
        let own = graph.state(self.automaton.state_of(index));
        let side = |side| HashMap::from_iter([(own, graph.number(switch.value(equality.position(level, side))))]);
        let mut blend = Blend { switch: index, level, equality, sides: Side::BOTH.map(side), share: own };
        let [a, b] = blend.split(graph, slope);
        let closing = graph.sub(a, b);
        blend.share = graph.div(a, closing);
        for &transition in transitions {
            self.builder.rates[transition] = blend.mix(graph, self.builder.rates[transition]);
        }
        self.blends.push(blend);
        (self.switches_read([a, b]) == 0).then_some([a, b])
    }

    /// The speed of the argument of a switch under the field that holds at a `position` of it.
    fn speed(&mut self, index: usize, position: Position) -> Id {
        let (automaton, graph) = (self.automaton, &mut self.builder.graph);
        let (switch, own) = (&automaton.switches[index], graph.state(automaton.state_of(index)));
        let value = graph.number(switch.value(position));
        let speed = graph.rewrite(switch.slope, &mut HashMap::from_iter([(own, value)]));
        self.mixed(speed)
    }

    fn guards(&mut self, index: usize, holding: Holding, pushes: &HashMap<usize, [Id; 2]>) -> Vec<Guard> {
        let switch = &self.automaton.switches[index];
        let (argument, mut values) = (self.fix(switch.argument), Vec::new());
        match holding {
            Holding::Between { position, .. } => {
                for (side, sign) in [(Side::Below, 1), (Side::Above, -1)] {
                    let Some(level) = switch.next_level(position, side) else { continue };
                    let graph = &mut self.builder.graph;
                    let number = graph.number(level);
                    let gap = graph.sub(argument, number);
                    values.push((Purpose::Wall(level), graph.scale(sign, gap)));
                }
            }
            Holding::Resting(level) => {
                values.push((Purpose::Rest, self.builder.along_flow(argument)));
                // Staying is a solution in Filippov's sense for as long as one of the two speeds is zero too.
                let [a, b] = [Side::Below, Side::Above].map(|side| self.speed(index, Position::beside(level, side)));
                values.push((Purpose::Rest, self.builder.graph.mul(a, b)));
            }
            Holding::Stopped(_) => {}
            Holding::Sliding(..) => {
                let [a, b] = pushes[&index].map(|speed| self.pinned(speed));
                values.push((Purpose::Push(Side::Below), a));
                values.push((Purpose::Push(Side::Above), self.builder.graph.scale(-1, b)));
            }
        }
        let guard = |(purpose, value)| {
            let slope = if purpose == Purpose::Rest { value } else { self.builder.along_flow(value) };
            let tangent = matches!(holding, Holding::Between { tangent: true, .. });
            let partial = |&(state, slope): &(usize, Id)| Some((*self.automaton.slots.get(state)?.as_ref()?, slope));
            let gradient = self.builder.gradient(value).iter().filter_map(partial).collect();
            Guard {
                switch: index,
                purpose,
                value,
                slope,
                gradient,
                second_derivative: tangent.then(|| self.builder.along_flow(slope)),
            }
        };
        values.into_iter().map(guard).collect()
    }

    fn outputs(&mut self, wanted: &[Wanted]) -> Vec<Id> {
        let curves = wanted.iter().filter_map(|wanted| if let Wanted::Curve(id) = wanted { Some(*id) } else { None });
        let curves: Vec<Id> = curves.map(|id| self.fix(id)).collect();
        // The derivative of a mixture has a term in that of its share, which a mixture of derivatives lacks.
        let has_slopes = self.switches_read(curves) == 0;
        let output = |&wanted: &Wanted| match wanted {
            Wanted::Share { transition, state } => self.share(transition, state),
            Wanted::Rate(transition) => self.builder.rates[transition],
            Wanted::Curve(id) => {
                let (fixed, mixed) = (self.fix(id), self.mixed(id));
                let (automaton, graph) = (self.automaton, &self.builder.graph);
                let averages = |blend: &Blend| blend.equality.averages(graph, fixed, automaton.state_of(blend.switch));
                if automaton.joins(graph, fixed, &|_| true) || !self.blends.iter().all(averages) {
                    self.undefined()
                } else {
                    self.pinned(mixed)
                }
            }
            Wanted::Slope(id) if has_slopes => self.mixed(id),
            Wanted::Slope(_) => self.undefined(),
        };
        wanted.iter().map(output).collect()
    }

    /// Whether the argument of a switch reads the amount of `state`.
    fn feels(&self, switch: usize, state: usize) -> bool {
        self.builder.states_below([self.automaton.switches[switch].argument]).any(|it| it == state)
    }

    /// A rate with its slots fixed, as an agent in `state` sees it.
    ///
    /// Where the state is empty the agent sees a little of it, which takes a switch that reads it off its level. So such
    /// a switch stays a comparison, and a floor becomes one. There is no rate if it is read through another switch.
    fn seen_from(&mut self, state: usize, rate: Id) -> Option<Id> {
        let automaton = self.automaton;
        let switches = |builder: &Builder<'_>, id: Id| -> Vec<usize> {
            builder.states_below([id]).filter_map(|state| automaton.switch_in(automaton.slots[state]?)).collect()
        };
        let moved: Vec<(usize, i64)> = self.resting.iter().copied().filter(|it| self.feels(it.0, state)).collect();
        let read = if moved.is_empty() { Vec::new() } else { switches(&self.builder, rate) };
        let mut inner =
            Vec::from_iter(read.iter().flat_map(|&it| switches(&self.builder, automaton.switches[it].argument)));
        let mut seen = HashSet::default();
        while let Some(switch) = inner.pop() {
            if moved.iter().any(|it| it.0 == switch) {
                return None;
            }
            if seen.insert(switch) {
                inner.extend(switches(&self.builder, automaton.switches[switch].argument));
            }
        }
        let mut compared = HashMap::default();
        for &(index, level) in moved.iter().filter(|it| read.contains(&it.0)) {
            let (switch, graph) = (&automaton.switches[index], &mut self.builder.graph);
            let [below, on] = [level - 1, level].map(|value| graph.number(value));
            let gap = graph.sub(switch.argument, on);
            // A selection reads only the sign of its gap.
            let value = if switch.rounds { graph.select(gap, Some(false), below, on) } else { gap };
            compared.insert(graph.state(automaton.state_of(index)), value);
        }
        let rate = if compared.is_empty() { rate } else { self.builder.graph.rewrite(rate, &mut compared) };
        Some(self.fix(rate))
    }

    /// The same mixture of the agent's rates on the two sides as the flow takes of the whole rates.
    fn share(&mut self, transition: usize, state: usize) -> Id {
        let Some(rate) = self.seen_from(state, self.automaton.rates[transition]) else { return self.undefined() };
        for at in 0..self.blends.len() {
            let sides = self.blends[at].split(&mut self.builder.graph, rate);
            if sides[0] == rate {
                continue;
            }
            // A sum that holds the agent is not empty.
            let Blend { switch, level, .. } = self.blends[at];
            let impossible = self.automaton.switches[switch].motion.impossible;
            if let Some(side) = impossible.filter(|_| level == 0 && self.feels(switch, state)) {
                return self.builder.share(sides[!side as usize], state);
            }
            let shares = sides.map(|side| self.builder.share(side, state));
            return self.blends[at].join(&mut self.builder.graph, shares);
        }
        self.builder.share(rate, state)
    }

    fn finish(mut self, outputs: Vec<Id>, guards: Vec<Guard>) -> Option<Mode> {
        let automaton = self.automaton;
        let states = automaton.states[..automaton.stored()].to_vec();
        let stored: Vec<Id> = states.iter().map(|&state| self.builder.graph.state(state)).collect();
        let mut roots = [&outputs[..], &stored].concat();
        roots.extend(
            guards.iter().flat_map(|guard| [guard.value, guard.slope].into_iter().chain(guard.second_derivative)),
        );
        let rates = automaton.transitions().into_iter().map(|transition| self.builder.rates[transition]);
        if self
            .builder
            .states_below(roots.iter().copied().chain(rates))
            .any(|state| states.binary_search(&state).is_err())
        {
            return None;
        }
        // Earlier modes and events may have changed any total, so nothing is to be read from time 0.
        let start = vec![self.undefined(); states.len()];
        let fluid = Fluid { start, ..self.builder.equations(states, &roots) };
        Some(Mode { fluid, outputs, stored, guards })
    }
}
