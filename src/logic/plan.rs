//! Compiles some tasks into what they need at any precision: a graph of sub-formulas, chains, and the fluid equation.

use std::cell::LazyCell;
use std::ops::Index;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::demand::Numbers;
use super::graph::{
    Condition, Extreme, Form, Kind, Latest, Mention, NodeId, Operator, Quantile, Reward, Root, Starts, SubFormula,
    Threshold,
};
use crate::arith::Interval;
use crate::arith::decimal::Toward;
use crate::flow::{Output, Role};
use crate::model::agents::Chain;
use crate::model::{Claim, Expr, Formula, Measure, Model, Question, Task, When};
use crate::symbolic::{Builder, Fluid, Id, Moves, Overdraft, Rates, Sign};
use crate::syntax::Diagnostic;

/// The graph, the chains and the equations for some tasks.
pub struct Plan<'a> {
    /// The model.
    pub model: &'a Model,
    /// The equations.
    pub fluid: Fluid,
    /// The chains' rates, and then the other outputs.
    pub outputs: Vec<Output>,
    /// The chains.
    pub chains: Vec<Chain>,
    /// The nodes, each after its operands.
    pub nodes: Vec<SubFormula<'a>>,
    /// One for each task.
    pub roots: Vec<Root<'a>>,
    /// For the extremes of the amounts, each state and then each definition.
    pub curves: Vec<Amount>,
    /// The thresholds and times.
    pub constants: Vec<Id>,
    /// The amount of each of the model's states at time 0.
    pub amounts: Vec<Id>,
    /// Where a parameter is a range, the rates that a valid model keeps from being negative.
    pub watched: Vec<Watched>,
    /// The amounts that may go below zero.
    pub overdrafts: Overdrafts,
    /// Whether crossings are to be certified.
    pub certify: bool,
}

/// The states whose amounts are not proved to stay at or above zero.
#[derive(Default)]
pub struct Overdrafts {
    /// Those that are integrated, each with the output for its amount.
    pub watched: Vec<(usize, usize)>,
    /// Those that are not, though a transition that the results depend on draws on them.
    pub unread: Vec<usize>,
}

/// An amount whose extremes are sought.
pub struct Amount {
    /// Its output.
    pub output: usize,
    /// The output for its derivative, if it is continuous.
    pub slope: Option<usize>,
}

/// An output that must not be negative.
pub struct Watched {
    /// Its index.
    pub output: usize,
    /// The transition whose rate it is, or an agent's share of that.
    pub transition: usize,
}

/// Tasks that agree in this share a chain.
#[derive(Clone, Copy, PartialEq, Eq)]
struct ChainKey<'a> {
    /// The forms that the agents are followed through.
    forms: Option<&'a [usize]>,
    agents: usize,
    /// Whether the question follows the agents' jumps.
    moving: bool,
}

/// Where a sub-formula stands.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Site {
    chain: usize,
    /// The task's start times, unless a path encloses it.
    starts: Option<Starts>,
}

struct Compiler<'a> {
    builder: Builder<'a>,
    outputs: Vec<Output>,
    nodes: Vec<SubFormula<'a>>,
    constants: Vec<Id>,
    formulas: HashMap<(Site, &'a Claim), NodeId>,
    operators: HashMap<(Site, &'a Measure), NodeId>,
    conditions: HashMap<(&'a Expr, &'a Expr), Condition>,
    certify: bool,
}

impl<'a> Index<NodeId> for Plan<'a> {
    type Output = SubFormula<'a>;
    fn index(&self, id: NodeId) -> &SubFormula<'a> {
        &self.nodes[id.0]
    }
}

impl<'a> Plan<'a> {
    /// For `tasks`.
    pub fn new(model: &'a Model, tasks: &'a [Task], certify: bool) -> Result<Self, Diagnostic> {
        let mut compiler = Compiler::new(model, certify);
        let alike = |a: &Task, b: &Task| Arc::ptr_eq(&a.property, &b.property) && ChainKey::of(a) == ChainKey::of(b);
        let groups: Vec<&[Task]> = tasks.chunk_by(alike).collect();
        let (chains, chain_of) = compiler.chains(&groups)?;
        let mut roots = Vec::new();
        for (group, chain) in groups.into_iter().zip(chain_of) {
            let property = &group[0].property;
            let starts = match &property.when {
                When::At(time) => Starts::At(compiler.constant(time)),
                When::Over(from, to) => Starts::Over(compiler.constant(from), compiler.constant(to)),
                When::From(from) => Starts::From(compiler.constant(from)),
            };
            let sought = matches!(property.question.quantity().map(|it| &it.measure), Some(Measure::Quantile { .. }));
            if sought && !matches!(&property.when, When::At(time) if model.exact(time).is_some()) {
                let error = Diagnostic::new("a quantile needs one rational start time").at(&property.place);
                return Err(error.hint("give one with `--at`"));
            }
            let setting = Site { chain, starts: Some(starts) };
            let known = compiler.nodes.len();
            let top = match &property.question {
                Question::Holds(formula) => compiler.formula(setting, formula),
                Question::Value(query) => {
                    Mention { node: compiler.operator(setting, &query.measure), text: &query.text }
                }
            };
            compiler.check_windows(starts, known).map_err(|error| error.at(&property.place))?;
            roots.extend(group.iter().map(|task| Root { top, starts, state: chains[chain].index(&task.from) }));
        }
        Ok(compiler.finish(chains, roots))
    }

    /// For the amounts of all states and then all definitions, in this `role`. Its constants are the `times`.
    pub fn of_amounts(model: &'a Model, role: Role, times: &[&Expr]) -> Self {
        let mut compiler = Compiler::new(model, false);
        compiler.amounts(role, times);
        compiler.finish(Vec::new(), Vec::new())
    }

    /// For the same as curves, with their derivatives.
    pub fn of_curves(model: &'a Model, times: &[&Expr]) -> Self {
        let (mut compiler, mut curves) = (Compiler::new(model, false), Vec::new());
        compiler.amounts(Role::Curve, times);
        for output in 0..compiler.outputs.len() {
            let node = compiler.outputs[output].node;
            let slope = compiler.builder.is_continuous(node).then(|| compiler.builder.along_flow(node));
            curves.push(Amount { output, slope: slope.map(|slope| compiler.output(slope, Role::Slope)) });
        }
        Self { curves, ..compiler.finish(Vec::new(), Vec::new()) }
    }

    /// For some `nodes` of a `builder`, as curves.
    pub fn of_nodes(builder: Builder<'a>, nodes: &[Id]) -> Self {
        let mut compiler = Compiler::on(builder, false);
        nodes.iter().for_each(|&node| _ = compiler.output(node, Role::Curve));
        compiler.finish(Vec::new(), Vec::new())
    }

    /// The outputs, where the start times are enclosed by these `numbers`. No condition is read before the first of those
    /// times, and only one inside a path is read after the last.
    pub fn outputs_for(&self, numbers: &Numbers) -> Vec<Output> {
        let (mut outputs, later) = (self.outputs.clone(), Interval::new(0.0, f64::INFINITY));
        let starts = |root: &Root<'_>| match numbers.starts(root.starts) {
            Ok(starts) => {
                let span = starts.domain.span();
                Interval::new(span.lo.to_f64_toward(Toward::Down), span.hi.to_f64_toward(Toward::Up))
            }
            Err(_) => later,
        };
        let Some(starts) = self.roots.iter().map(starts).reduce(Interval::hull) else { return outputs };
        for in_path in [false, true] {
            for node in self.nodes.iter().filter(|node| node.in_path == in_path) {
                if let Kind::Population(condition, _) = node.kind {
                    outputs[condition.gap].times = if in_path { starts + later } else { starts };
                }
            }
        }
        outputs
    }

    /// The chain of a node.
    pub fn chain(&self, id: NodeId) -> &Chain {
        &self.chains[self[id].chain]
    }

    /// The states that the agents of a node can reach from `states`, with those first.
    pub fn reachable(&self, id: NodeId, states: &[usize]) -> Vec<usize> {
        self.chain(id).closure(states, |_| true)
    }

    /// The operator that a node is, or that it compares with a threshold.
    pub fn operator_of(&self, id: NodeId) -> Option<NodeId> {
        match self[id].kind {
            Kind::Operator(_) => Some(id),
            Kind::Threshold(threshold) => Some(threshold.operator),
            _ => None,
        }
    }

    /// The node, which must be an operator.
    pub fn operator(&self, id: NodeId) -> &Operator<'a> {
        let Kind::Operator(operator) = &self[id].kind else { unreachable!("the node is an operator") };
        operator
    }

    /// The comparison that a task's time bound is to meet, if it asks for a quantile.
    pub fn quantile(&self, task: usize) -> Option<Quantile> {
        match self[self.roots[task].top.node].kind {
            Kind::Operator(Operator { to: Latest::Sought(quantile), .. }) => Some(quantile),
            _ => None,
        }
    }

    /// The comparisons in `formula` that no path encloses.
    pub fn comparisons(&self, formula: Mention<'a>) -> Vec<Mention<'a>> {
        match &self[formula.node].kind {
            kind if kind.is_comparison() => vec![formula],
            kind => kind.parts().iter().flat_map(|&part| self.comparisons(part)).collect(),
        }
    }

    /// Those of the `formulas` whose truth can depend on the time.
    pub fn timed(&self, formulas: &[Mention<'a>]) -> Vec<Mention<'a>> {
        formulas.iter().copied().filter(|formula| self[formula.node].timed).collect()
    }
}

impl Overdrafts {
    /// Adds to the `outputs` the amount of each of the `suspects` that is integrated anyway.
    fn new(suspects: Vec<Overdraft>, fluid: &Fluid, chains: &[Chain], outputs: &mut Vec<Output>) -> Self {
        let matters = LazyCell::new(|| {
            let jumps = chains.iter().flat_map(|chain| chain.jumps.iter().flatten()).map(|jump| jump.transition);
            HashSet::from_iter(jumps.chain(fluid.transitions.iter().map(|transition| transition.0)))
        });
        let mut overdrafts = Self::default();
        for Overdraft { state, amount, transitions } in suspects {
            if fluid.place[state].is_some() {
                overdrafts.watched.push((state, outputs.len()));
                outputs.push(Output::new(amount, Role::Slope));
            } else if transitions.iter().any(|transition| matters.contains(transition)) {
                overdrafts.unread.push(state);
            }
        }
        overdrafts
    }
}

impl<'a> ChainKey<'a> {
    fn of(task: &'a Task) -> Self {
        let forms = task.following.as_ref().map(|following| &following.forms[..]);
        Self { forms, agents: task.from.len(), moving: task.property.question.follows_jumps() }
    }
}

impl<'a> Compiler<'a> {
    fn new(model: &'a Model, certify: bool) -> Self {
        Self::on(Builder::new(model), certify)
    }

    fn on(builder: Builder<'a>, certify: bool) -> Self {
        Self {
            builder,
            outputs: Vec::new(),
            nodes: Vec::new(),
            constants: Vec::new(),
            formulas: HashMap::default(),
            operators: HashMap::default(),
            conditions: HashMap::default(),
            certify,
        }
    }

    /// The chains, and the index of each group's. Their rates become the first outputs.
    fn chains(&mut self, groups: &[&[Task]]) -> Result<(Vec<Chain>, Vec<usize>), Diagnostic> {
        let (mut rates, mut keys, mut chains) = (Rates::default(), Vec::new(), Vec::new());
        let (model, mut all_moves, mut chain_of) = (self.builder.model, HashMap::default(), Vec::new());
        for group in groups {
            let key = ChainKey::of(&group[0]);
            let index = keys.iter().position(|known| *known == key).unwrap_or(keys.len());
            if index == keys.len() {
                keys.push(key);
                chains.push(Chain::default());
            }
            let transitions = model.transitions_for(group[0].following.as_deref());
            let moves = all_moves.entry(key.forms).or_insert_with(|| Moves::new(transitions, model.states.len()));
            for task in *group {
                if key.moving {
                    chains[index]
                        .reach(&task.from, |state| moves.from(&mut self.builder, &mut rates, state, &task.from))?;
                } else {
                    chains[index].stay(&task.from);
                }
            }
            chain_of.push(index);
        }
        for rate in &rates.all {
            self.output(rate.node, Role::Rate { state: rate.state, transition: rate.transition });
        }
        Ok((chains, chain_of))
    }

    /// Refuses a window whose ends are too close for the loader to see that they are out of order. The runs of an operator
    /// read such a window as an instant, so those from the node `first` on must be proved to be in order.
    fn check_windows(&mut self, starts: Starts, first: usize) -> Result<(), Diagnostic> {
        let graph = &mut self.builder.graph;
        let mut length = |from: Id, to: Id| {
            let length = graph.sub(to, from);
            if from == to { Sign::ZERO } else { graph.constant_sign(length) }
        };
        let reversed = || Diagnostic::new("a window ends before it starts").hint("write the earlier time first");
        if matches!(starts, Starts::Over(from, to) if length(from, to) == Sign::NEGATIVE) {
            return Err(reversed());
        }
        for node in &self.nodes[first..] {
            let Kind::Operator(Operator { from: Some(from), to: Latest::At(to), .. }) = node.kind else { continue };
            match length(from, to) {
                Sign::NEGATIVE => return Err(reversed()),
                sign if sign.within(Sign::NOT_NEGATIVE) => {}
                _ => {
                    let error = Diagnostic::new("the ends of a window are too close to tell which comes first");
                    return Err(error.hint("write `=T` for one instant, or `[T, T + d]` for a window of length `d`"));
                }
            }
        }
        Ok(())
    }

    fn finish(self, chains: Vec<Chain>, roots: Vec<Root<'a>>) -> Plan<'a> {
        let Self { mut builder, mut outputs, nodes, constants, certify, .. } = self;
        let model = builder.model;
        let amounts = model.states.iter().map(|state| builder.expr(&state.amount)).collect();
        let mut results: Vec<Id> = outputs.iter().map(|output| output.node).collect();
        let suspects = builder.overdrafts();
        let fluid = builder.finish(&mut results);
        outputs.iter_mut().zip(results).for_each(|(output, node)| output.node = node);

        let mut watched = Vec::new();
        if model.has_ranges() {
            for (output, Output { role, .. }) in outputs.iter().enumerate() {
                if let Role::Rate { transition, .. } = *role {
                    watched.push(Watched { output, transition });
                }
            }
            for (transition, flux) in fluid.transitions.iter().filter(|(index, _)| !model.transitions[*index].signed) {
                watched.push(Watched { output: outputs.len(), transition: *transition });
                outputs.push(Output::new(flux.rate, Role::Slope));
            }
        }
        let (overdrafts, curves) = (Overdrafts::new(suspects, &fluid, &chains, &mut outputs), Vec::new());
        Plan { model, fluid, outputs, chains, nodes, roots, curves, constants, amounts, watched, overdrafts, certify }
    }

    fn amounts(&mut self, role: Role, times: &[&Expr]) {
        let model = self.builder.model;
        let definitions = (0..model.named_definitions().len()).map(Expr::Definition);
        for name in (0..model.states.len()).map(Expr::State).chain(definitions) {
            let node = self.builder.expr(&name);
            self.output(node, role);
        }
        times.iter().for_each(|time| _ = self.constant(time));
    }

    /// Which end of the range of a probability a constant is, if it is exactly one of them.
    fn extreme(&self, level: Id) -> Option<Extreme> {
        match self.builder.graph.value(level)? {
            value if value.is_zero() => Some(Extreme::Zero),
            value => (*value == 1).then_some(Extreme::One),
        }
    }

    fn output(&mut self, node: Id, role: Role) -> usize {
        self.outputs.push(Output::new(node, role));
        self.outputs.len() - 1
    }

    fn constant(&mut self, value: &Expr) -> Id {
        let id = self.builder.expr(value);
        self.constants.push(id);
        id
    }

    fn add(&mut self, setting: Site, kind: Kind<'a>) -> NodeId {
        let node = |mention: &Mention<'_>| &self.nodes[mention.node.0];
        let tallest = |operands: &[Mention<'_>]| operands.iter().map(|it| node(it).height).max().unwrap_or(0);
        let (timed, height) = match &kind {
            Kind::Operator(operator) => (true, 1 + tallest(&operator.operands())),
            Kind::Threshold(threshold) => (true, self.nodes[threshold.operator.0].height),
            Kind::Population(..) => (true, 0),
            kind => (kind.parts().iter().any(|part| node(part).timed), tallest(kind.parts())),
        };
        let endless = match &kind {
            Kind::Operator(it) => !matches!(it.to, Latest::At(_)) || it.operands().iter().any(|it| node(it).endless),
            Kind::Threshold(threshold) => self.nodes[threshold.operator.0].endless,
            kind => kind.parts().iter().any(|part| node(part).endless),
        };
        self.nodes.push(SubFormula {
            kind,
            endless,
            chain: setting.chain,
            in_path: setting.starts.is_none(),
            timed,
            height,
        });
        NodeId(self.nodes.len() - 1)
    }

    fn formula(&mut self, setting: Site, formula: &'a Formula) -> Mention<'a> {
        if let Some(&node) = self.formulas.get(&(setting, &formula.claim)) {
            return Mention { node, text: &formula.text };
        }
        let kind = match &formula.claim {
            &Claim::Constant(holds) => Kind::Constant(holds),
            &Claim::In { agent, state } => Kind::In { agent, state },
            Claim::Not(inner) => Kind::Not(self.formula(setting, inner)),
            Claim::And(parts) => Kind::And(parts.iter().map(|part| self.formula(setting, part)).collect()),
            Claim::Or(parts) => Kind::Or(parts.iter().map(|part| self.formula(setting, part)).collect()),
            Claim::Iff(a, b) => Kind::Iff([self.formula(setting, a), self.formula(setting, b)]),
            Claim::Population(left, relation, right) => Kind::Population(self.condition(left, right), *relation),
            Claim::Threshold(quantity, relation, level) => {
                let level = self.constant(level);
                let extreme = self.extreme(level).filter(|_| quantity.measure.is_probability());
                let operator = self.operator(setting, &quantity.measure);
                Kind::Threshold(Threshold { operator, relation: *relation, level, extreme })
            }
        };
        let node = self.add(setting, kind);
        self.formulas.insert((setting, &formula.claim), node);
        Mention { node, text: &formula.text }
    }

    fn condition(&mut self, left: &'a Expr, right: &'a Expr) -> Condition {
        if let Some(&known) = self.conditions.get(&(left, right)) {
            return known;
        }
        let node = self.builder.comparison(left, right);
        let continuous = self.builder.is_continuous(node);
        let slope = self.certify.then(|| self.builder.along_flow(node));
        let condition = Condition {
            gap: self.output(node, Role::Curve),
            literal: node == self.builder.difference(left, right),
            slope: slope.map(|slope| self.output(slope, Role::Slope)),
            continuous,
            initial: self.builder.at_start(node, false),
            right: self.builder.expr(right),
        };
        self.conditions.insert((left, right), condition);
        condition
    }

    fn operator(&mut self, setting: Site, measure: &'a Measure) -> NodeId {
        if let Some(&node) = self.operators.get(&(setting, measure)) {
            return node;
        }
        let (from, to) = measure.bounds();
        let from = from.map(|from| self.constant(from));
        let mut to = to.map_or(Latest::Never, |to| Latest::At(self.constant(to)));
        let inner = Site { starts: None, ..setting };
        let form = match measure {
            Measure::Next { goal, .. } => Form::Next { goal: self.formula(inner, goal) },
            Measure::Until { safe, goal, .. } => {
                Form::Until { safe: self.formula(inner, safe), goal: self.formula(inner, goal) }
            }
            Measure::Globally { safe, .. } => Form::Globally { safe: self.formula(inner, safe) },
            Measure::WeakUntil { safe, goal, .. } => {
                Form::WeakUntil { safe: self.formula(inner, safe), goal: self.formula(inner, goal) }
            }
            Measure::Accumulated { reward, .. } => Form::Accumulated(self.reward(*reward)),
            Measure::Instant { reward, .. } => Form::Instant(self.reward(*reward)),
            Measure::Share(of) => Form::Share { of: self.formula(inner, of) },
            Measure::Average { reward } => Form::Average(self.reward(*reward)),
            Measure::Passage { reward, goal } => {
                Form::Passage { reward: reward.map(|it| self.reward(it)), goal: self.formula(inner, goal) }
            }
            Measure::Quantile { safe, goal, relation, level } => {
                let level = self.constant(level);
                to = Latest::Sought(Quantile { relation: *relation, level, extreme: self.extreme(level) });
                Form::Until { safe: self.formula(inner, safe), goal: self.formula(inner, goal) }
            }
        };
        let node = self.add(setting, Kind::Operator(Operator { form, from, to }));
        self.operators.insert((setting, measure), node);
        node
    }

    fn reward(&mut self, index: usize) -> Reward {
        let reward = &self.builder.model.rewards[index];
        let mut nodes =
            |amounts: &[(usize, Expr)]| amounts.iter().map(|(at, amount)| (*at, self.builder.expr(amount))).collect();
        Reward { states: nodes(&reward.states), transitions: nodes(&reward.transitions) }
    }
}
