//! Which tasks to ask again by themselves, where what one of them needs has spoilt the flow that they share.
//! Any parting gives true answers.

use std::collections::BTreeSet;
use std::hash::Hash;
use std::sync::Arc;

use foldhash::HashMap;

use super::jobs::Outcomes;
use super::levels::{Answer, Standing};
use crate::logic::Plan;
use crate::logic::clues::Hindrance;
use crate::logic::graph::Starts;
use crate::model::Task;

/// The `items` with the same `key`, in order.
fn grouped<T, K: Eq + Hash>(items: impl IntoIterator<Item = T>, key: impl Fn(&T) -> K) -> Vec<Vec<T>> {
    let (mut places, mut groups) = (HashMap::default(), Vec::<Vec<T>>::new());
    for item in items {
        let place = *places.entry(key(&item)).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(item);
    }
    groups
}

/// The tasks of some `classes`, in ascending order.
fn merged(classes: &[Vec<usize>]) -> Vec<usize> {
    let mut tasks = classes.concat();
    tasks.sort_unstable();
    tasks
}

/// A `part` of the `tasks` of a plan, in classes that need the same flow: they ask one property, of agents that meet the
/// same varying rates.
pub fn classes(plan: &Plan<'_>, tasks: &[Task], part: &[usize]) -> Vec<Vec<usize>> {
    let needs = |&task: &usize| {
        let (node, start) = (plan.roots[task].top.node, plan.roots[task].state);
        let jumps = plan.reachable(node, &[start]).into_iter().flat_map(|state| &plan.chain(node).jumps[state]);
        let varying =
            jumps.map(|jump| jump.rate).filter(|&rate| !plan.fluid.graph.is_constant(plan.outputs[rate].node));
        (Arc::as_ptr(&tasks[task].property), varying.collect::<BTreeSet<usize>>())
    };
    grouped(part.iter().copied(), needs)
}

/// Two halves of a `batch`, unless all its tasks need the same flow. One that is lost is so found in a few tries.
pub fn halves(job: &Outcomes<'_>, batch: &[usize]) -> Option<[Vec<usize>; 2]> {
    let classes = classes(job.plan, job.tasks, batch);
    let (first, second) = classes.split_at(classes.len() / 2);
    (!first.is_empty()).then(|| [first, second].map(merged))
}

/// The parts of a `batch` whose `answers` about the long run are open, and may not be with a flow of their own.
pub fn hindered(job: &Outcomes<'_>, batch: &[usize], answers: &[Answer]) -> Vec<Vec<usize>> {
    let hindrance = |(&task, answer): (&usize, &Answer)| {
        let root = job.plan.roots[task];
        let endless = job.plan[root.top.node].endless || matches!(root.starts, Starts::From(_));
        Some((task, answer.clues.hindrance.filter(|_| endless && answer.standing != Standing::Settled)?))
    };
    let (tasks, hindrances): (Vec<_>, Vec<_>) = batch.iter().zip(answers).filter_map(hindrance).unzip();
    let mut parts = classes(job.plan, job.tasks, &tasks);
    parts.retain(|part| part.len() < batch.len());
    if parts.is_empty() || hindrances.contains(&Hindrance::Any) || job.plan.fluid.automaton.is_some() {
        return parts;
    }
    // The same amounts would find no trap again, and the search is long.
    let amounts = |part: &[usize]| job.alone(part, |job| job.plan.fluid.states.clone()).ok();
    let shared = amounts(batch);
    parts.retain(|part| amounts(part) != shared);
    let groups = grouped(parts, |part| amounts(part));
    groups.iter().map(|group| merged(group)).filter(|part| part.len() < batch.len()).collect()
}
