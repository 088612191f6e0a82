//! What a job finds, with its type hidden, so that levels and boxes are compiled once and not once for each job.

use std::any::Any;

/// The result of one question of a job. Only that job and its caller know the type, and only they look inside.
#[derive(Debug)]
pub struct Found(Box<dyn Any + Send + Sync>);

const OWN_TYPE: &str = "a result is read as the type that its job made";

impl Found {
    /// Hides the type of `result`.
    pub fn new(result: impl Any + Send + Sync) -> Self {
        Self(Box::new(result))
    }

    /// The result, which must be a `T`.
    pub fn get<T: Any>(&self) -> &T {
        self.0.downcast_ref().expect(OWN_TYPE)
    }

    /// The same, to change it.
    pub fn get_mut<T: Any>(&mut self) -> &mut T {
        self.0.downcast_mut().expect(OWN_TYPE)
    }

    /// The same, to keep it.
    pub fn take<T: Any>(self) -> T {
        *self.0.downcast().expect(OWN_TYPE)
    }
}
