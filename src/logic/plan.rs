//! What a set of questions needs from the model, at any precision: chains, rates, conditions and constants.

use std::collections::{BTreeMap, HashMap};

use crate::flow::{Output, Role};
use crate::model::agents::{Chain, Moves};
use crate::model::{Claim, Expr, Formula, Measure, Model, Question, Task, When};
use crate::symbolic::{Builder, Fluid, Id, Node};
use crate::syntax::Diagnostic;

/// Which chain a task uses: the number of its agents, and whether it follows their jumps.
pub type Key = (usize, bool);

/// A condition on the population, as the difference of its two sides.
#[derive(Clone, Copy, Debug)]
pub struct Condition {
    /// The output that has the sign of the difference.
    pub gap: usize,
    /// Whether that output is the difference itself.
    pub literal: bool,
    /// The output for its derivative, where crossings are to be certified.
    pub slope: Option<usize>,
    /// Whether it holds no switch, and so is continuous.
    pub continuous: bool,
    /// Its node at time 0.
    pub initial: Id,
}

/// The equations and the chains for some tasks.
pub struct Plan<'a> {
    /// The model.
    pub model: &'a Model,
    /// The equations.
    pub fluid: Fluid,
    /// The chains' rates, and then the other outputs.
    pub outputs: Vec<Output>,
    /// The chains.
    pub chains: BTreeMap<Key, Chain>,
    /// The node of each threshold, time and reward.
    pub constants: HashMap<&'a Expr, Id>,
    /// The conditions, by their two sides.
    pub conditions: HashMap<(&'a Expr, &'a Expr), Condition>,
    /// Whether crossings are to be certified.
    pub certify: bool,
}

/// The chain that a task uses.
pub fn key(task: &Task) -> Key {
    let question = &task.property.question;
    (
        task.from.len(),
        matches!(question, Question::Value(_)) || question.formulas().into_iter().any(Formula::has_operator),
    )
}

struct Planner<'a> {
    builder: Builder<'a>,
    outputs: Vec<Output>,
    constants: HashMap<&'a Expr, Id>,
    conditions: HashMap<(&'a Expr, &'a Expr), Condition>,
    certify: bool,
}

impl<'a> Plan<'a> {
    /// For `tasks`.
    pub fn new(model: &'a Model, tasks: &'a [Task], certify: bool) -> Result<Self, Diagnostic> {
        let mut planner = Planner::new(model, certify);
        let (mut moves, mut chains) = (Moves::new(&planner.builder), BTreeMap::<Key, Chain>::new());
        for group in
            tasks.chunk_by(|a, b| std::sync::Arc::ptr_eq(&a.property, &b.property) && a.from.len() == b.from.len())
        {
            let key = key(&group[0]);
            let chain = chains.entry(key).or_default();
            for task in group {
                _ = if key.1 {
                    chain.reach(&task.from, &mut moves, &mut planner.builder)?
                } else {
                    chain.stay(&task.from)
                };
            }
        }
        let role = |state, transition| Role::Rate { state, transition };
        planner.outputs = moves
            .rates
            .iter()
            .map(|rate| Output { node: rate.node, role: role(rate.state, rate.transition) })
            .collect();
        for group in tasks.chunk_by(|a, b| std::sync::Arc::ptr_eq(&a.property, &b.property)) {
            match &group[0].property.when {
                When::At(time) => planner.constant(time),
                When::Over(from, to) => [from, to].into_iter().for_each(|time| planner.constant(time)),
            }
            match &group[0].property.question {
                Question::Holds(formula) => planner.formula(formula),
                Question::Value(quantity) => planner.measure(&quantity.measure),
            }
        }
        Ok(planner.finish(chains))
    }

    /// For the amounts of all states and then all definitions, in this `role`, up to `time`.
    pub fn of_amounts(model: &'a Model, role: Role, time: &'a Expr) -> Self {
        let mut planner = Planner::new(model, false);
        for name in
            (0..model.states.len()).map(Expr::State).chain((0..model.named_definitions().len()).map(Expr::Definition))
        {
            let node = planner.builder.expr(&name);
            planner.output(node, role);
        }
        planner.constant(time);
        planner.finish(BTreeMap::new())
    }
}

impl<'a> Planner<'a> {
    fn new(model: &'a Model, certify: bool) -> Self {
        Self {
            builder: Builder::new(model),
            outputs: Vec::new(),
            constants: HashMap::new(),
            conditions: HashMap::new(),
            certify,
        }
    }

    fn finish(self, chains: BTreeMap<Key, Chain>) -> Plan<'a> {
        let Self { builder, mut outputs, constants, conditions, certify } = self;
        let (model, mut nodes) = (builder.model, Vec::from_iter(outputs.iter().map(|output| output.node)));
        let fluid = builder.finish(&mut nodes);
        outputs.iter_mut().zip(nodes).for_each(|(output, node)| output.node = node);
        Plan { model, fluid, outputs, chains, constants, conditions, certify }
    }

    fn output(&mut self, node: Id, role: Role) -> usize {
        self.outputs.push(Output { node, role });
        self.outputs.len() - 1
    }

    fn constant(&mut self, value: &'a Expr) {
        self.constants.entry(value).or_insert_with(|| self.builder.expr(value));
    }

    fn formula(&mut self, formula: &'a Formula) {
        match &formula.claim {
            Claim::Threshold(quantity, _, threshold) => {
                self.constant(threshold);
                self.measure(&quantity.measure);
            }
            Claim::Population(left, _, right) if !self.conditions.contains_key(&(left, right)) => {
                let node = self.builder.comparison(left, right);
                let graph = &self.builder.graph;
                let continuous =
                    !graph.below([node]).iter().any(|&id| matches!(graph[id], Node::Select { .. } | Node::Clock(_)));
                let slope = self.certify.then(|| self.builder.along_flow(node));
                let condition = Condition {
                    gap: self.output(node, Role::Curve),
                    literal: node == self.builder.difference(left, right),
                    slope: slope.map(|slope| self.output(slope, Role::Slope)),
                    continuous,
                    initial: self.builder.at_start(node, false),
                };
                self.conditions.insert((left, right), condition);
            }
            _ => formula.operands().into_iter().for_each(|operand| self.formula(operand)),
        }
    }

    fn measure(&mut self, measure: &'a Measure) {
        let (from, to) = measure.bounds();
        from.into_iter().chain([to]).for_each(|time| self.constant(time));
        if let Some(reward) = measure.reward().map(|index| &self.builder.model.rewards[index]) {
            reward.states.iter().chain(&reward.transitions).for_each(|(_, amount)| self.constant(amount));
        }
        measure.operands().into_iter().for_each(|operand| self.formula(operand));
    }
}
