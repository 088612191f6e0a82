//! Families as the spec writes them, for reports.

use super::Model;

/// A key with its value.
#[derive(Clone, Debug)]
pub struct Written {
    /// Such as `B[k in 0..K]`.
    pub key: String,
    /// A formula, a list or the name of a file, on one line and cut short if it is long.
    pub value: String,
}

/// A transition with a `for`.
#[derive(Clone, Debug)]
pub struct Pattern {
    /// The name, without subscripts.
    pub name: String,
    /// The binders.
    pub binders: String,
    /// Each rule, and then each change.
    pub effects: Vec<String>,
    /// The rate.
    pub rate: String,
}

impl Model {
    /// The keys of the family `name`, followed by those that `--set` gave for its elements.
    pub fn written_family(&self, name: &str) -> &[Written] {
        self.family(name).map_or(&[], |family| &family.keys)
    }

    /// The printed names of the elements of the family `name`.
    pub fn elements(&self, name: &str) -> &[String] {
        self.family(name).map_or(&[], |family| &family.elements)
    }

    /// The spec's `indices`.
    pub fn written_indices(&self) -> &[Written] {
        &self.families.written_indices
    }
}
