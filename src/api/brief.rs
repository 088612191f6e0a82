//! Tells which work is made of short steps only, so that it notices a Ctrl-C by itself.
//!
//! Such work needs no thread to be left behind on, and starting one would add a sixth to a small question. A wrong
//! guess here changes no result. It can only make Ctrl-C slow.

use super::Model;
use crate::model::Task;
use crate::refine::Settings;

/// The longest text, and the most states, tasks and bits.
pub const MAX_BYTES: usize = 16 << 10;
const MAX_STATES: usize = 32;
const MAX_TASKS: usize = 64;
const MAX_BITS: u32 = 256;
/// Each definition may lengthen a rate, and each label may double a formula.
const MAX_DEFINITIONS: usize = 32;
const MAX_LABELS: usize = 8;

/// Whether a text stands for no more than it spells out: it is short, is not XML, and has no binder and no table.
pub fn is_plain(text: &str) -> bool {
    let code = text.lines().filter_map(|line| line.split("//").next());
    let mut words = code.flat_map(|line| line.split(|c: char| !c.is_ascii_alphanumeric() && c != '_'));
    text.len() <= MAX_BYTES && !words.any(|word| ["in", "csv", "xmlns"].contains(&word))
}

impl Model {
    /// Whether its flow is brief, at any precision that `settings` allow.
    pub(super) fn is_brief(&self, settings: &Settings) -> bool {
        let (model, inputs) = (self.inner(), &self.inputs);
        model.states.len() <= MAX_STATES
            && model.definitions.len() <= MAX_DEFINITIONS
            && model.labels.len() <= MAX_LABELS
            && !model.has_ranges()
            && settings.max_bits <= MAX_BITS
            && inputs.properties.is_none()
            && inputs.sets.iter().chain([&inputs.spec.text]).all(|text| is_plain(text))
    }
}

/// Whether `tasks` add little to a brief flow. Several agents have a chain with the product of their states.
pub fn are_brief(tasks: &[Task]) -> bool {
    tasks.len() <= MAX_TASKS && tasks.iter().all(|task| task.from.len() == 1 && is_plain(&task.property.text))
}
