//! What a reader must know beside a result, where that depends on the question or on the flow.

/// The most warnings beside one result. A family could otherwise give thousands.
const MAX_WARNINGS: usize = 8;

/// Sentences that change no result, one for each subject.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Warnings(Vec<Warning>);

#[derive(Clone, Debug, PartialEq)]
struct Warning {
    /// What it is about. Two sub-boxes may find the same thing at different times, and one sentence is enough.
    subject: String,
    message: String,
}

impl Warnings {
    /// Adds a `message` in lower case, unless there is one on the same `subject`, which is never shown.
    pub fn add(&mut self, subject: impl Into<String>, message: impl Into<String>) {
        let subject = subject.into();
        if self.0.len() < MAX_WARNINGS && self.0.iter().all(|known| known.subject != subject) {
            self.0.push(Warning { subject, message: message.into() });
        }
    }

    /// Adds those of `others` whose subjects are new.
    pub fn merge(&mut self, others: &Self) {
        others.0.iter().for_each(|other| self.add(&other.subject, &other.message));
    }

    /// The sentences, in the order in which they were found.
    pub fn messages(&self) -> Vec<String> {
        self.0.iter().map(|warning| warning.message.clone()).collect()
    }
}

impl<'a> FromIterator<&'a Self> for Warnings {
    fn from_iter<I: IntoIterator<Item = &'a Self>>(parts: I) -> Self {
        let mut all = Self::default();
        parts.into_iter().for_each(|part| all.merge(part));
        all
    }
}
