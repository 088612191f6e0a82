//! What to ask, and how hard to try.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rug::Rational;

use super::Error;
use super::clock::{Clock, Patience};
use crate::arith::{Mp, decimal};
use crate::interruption::{Alarm, Interruption};
use crate::model::Selection;
use crate::refine::{Progress, Settings};
use crate::syntax::{Diagnostic, Text, parser};

/// The formulas to answer, from which states, and at which times. The default is every property of the model.
///
/// Each text is what the command line's flag of the same name takes. A fault in one shows when the question is asked.
///
/// ```
/// let question = fluidcert::Question::new().formula("P>0.485 [ F<=2 I ]").start("S").over("0:40");
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Question {
    pub(crate) selection: Selection,
    pub(crate) map: bool,
}

impl Question {
    /// Every property of the model, as it is written.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a formula or a query. The model's own properties are then left out, unless they are named.
    pub fn formula(mut self, text: impl Into<String>) -> Self {
        self.selection.formulas.push(text.into());
        self
    }

    /// Adds the model's property of this name.
    pub fn property(mut self, name: impl Into<String>) -> Self {
        self.selection.properties.push(name.into());
        self
    }

    /// Adds a start: a state, or `S,S,R` for three agents. With none, it is the property's own, or each state in turn.
    pub fn start(mut self, states: impl Into<String>) -> Self {
        self.selection.from.push(states.into());
        self
    }

    /// Lists the forms that the tagged molecule can take, as in `Ligand,Complex`, in place of each property's own.
    pub fn follow(mut self, forms: impl Into<String>) -> Self {
        self.selection.follow = Some(forms.into());
        self
    }

    /// Asks at one start time, in place of any window.
    pub fn at(mut self, time: impl ToString) -> Self {
        (self.selection.at, self.selection.over) = (Some(time.to_string()), None);
        self
    }

    /// Asks at every start time in the window `A:B`, in place of one time.
    pub fn over(mut self, window: impl Into<String>) -> Self {
        (self.selection.at, self.selection.over) = (None, Some(window.into()));
        self
    }

    /// Where parameters are ranges, asks for the regions in which a formula is proved true and false.
    pub fn map(self, wanted: bool) -> Self {
        Self { map: wanted, ..self }
    }
}

/// Stops calls from another thread. Its clones share one state, and it cannot be reset.
///
/// A cancelled call returns what it has proved so far within about a second, as it does at a timeout.
///
/// ```
/// use fluidcert::{Cancel, Model, Options, Question, Status};
///
/// let model = Model::load("specs/lockdown.ron")?;
/// let cancel = Cancel::new();
/// let options = Options::new().cancel(&cancel);
/// std::thread::spawn(move || cancel.cancel());
/// let answers = model.check(&Question::new().formula("P=? [ F<=1e6 dead ]").start("S"), &options)?;
/// assert_eq!(answers.status(), Status::Open);
/// # Ok::<(), fluidcert::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancel(pub(crate) Alarm);

impl Cancel {
    /// One that is not cancelled yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops every call that has it in its options, now or later.
    pub fn cancel(&self) {
        self.0.raise(Interruption::Cancelled);
    }

    /// Whether [`Self::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.raised().is_some()
    }
}

/// How far to refine, and when to give up. The defaults are those of the command line.
///
/// A number is read exactly from its text, so `1e-12` and `"1e-12"` both mean that decimal.
///
/// ```
/// let options = fluidcert::Options::new().width(1e-12).timeout(std::time::Duration::from_secs(10));
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    width: Option<String>,
    time_width: Option<String>,
    pub(crate) max_bits: Option<u32>,
    timeout: Option<Duration>,
    cancel: Option<Cancel>,
    /// How long a cancelled call waits for work in hand.
    pub(crate) patience: Patience,
    progress: Option<Progress>,
    /// When the timeout began, if that was before the call.
    began: Option<Instant>,
}

/// Reads a number above zero, exactly.
pub fn positive(text: &str) -> Result<Rational, String> {
    match decimal::parse(&parser::plain_number(text.trim())) {
        Ok(value) if value >= decimal::power_of_ten(decimal::MAX_EXPONENT as i32) => Err("it is too large".into()),
        Ok(value) if value.is_positive() => Ok(value),
        Ok(_) => Err("it must be above zero".into()),
        Err(_) if text.contains(',') => Err(parser::DECIMAL_COMMA.into()),
        Err(_) => Err("expected a number such as `0.5` or `1e-9`, with an exponent of at most four digits".into()),
    }
}

/// The error for the `value` of the option `name`.
pub(super) fn invalid(name: &str, value: impl fmt::Display, hint: impl Into<String>) -> Diagnostic {
    Diagnostic::new(format!("invalid {name}")).at(&Text::flag(name, &value.to_string()).place).hint(hint)
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Refines a value until `hi - lo <= width * max(1, |value|)`. The default is `1e-9`, or with ranges `1e-3` beyond
    /// the real spread.
    pub fn width(self, width: impl ToString) -> Self {
        Self { width: Some(width.to_string()), ..self }
    }

    /// Refines each crossing time to this width. The default is `1e-6`.
    pub fn time_width(self, width: impl ToString) -> Self {
        Self { time_width: Some(width.to_string()), ..self }
    }

    /// Gives up at this precision, from 53 to 960. The default is 256.
    pub fn max_bits(self, bits: u32) -> Self {
        Self { max_bits: Some(bits), ..self }
    }

    /// Gives up after this long in each call, which then returns what is proved within about a second.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Gives up once `cancel` is cancelled.
    pub fn cancel(self, cancel: &Cancel) -> Self {
        Self { cancel: Some(cancel.clone()), ..self }
    }

    /// Calls `listener`, from any thread, with a short phrase and the share of that stage that is done.
    pub fn progress(self, listener: impl Fn(&str, f64) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Progress(Arc::new(listener))), ..self }
    }

    /// Starts the timeout now, so that several calls share it.
    pub(crate) fn started(self) -> Self {
        Self { began: self.began.or_else(|| Some(crate::interruption::now())), ..self }
    }

    /// The time that a call has.
    pub(crate) fn clock(&self) -> Clock {
        let deadline =
            self.timeout.and_then(|timeout| self.began.unwrap_or_else(crate::interruption::now).checked_add(timeout));
        Clock::new(deadline, self.cancel.clone(), self.patience)
    }

    /// As the engine reads them. The clock, and not their timeout, ends a run.
    pub(crate) fn settings(&self) -> Result<Settings, Error> {
        let read = |name, text: &Option<String>| {
            text.as_ref().map(|text| positive(text).map_err(|hint| invalid(name, text, hint))).transpose()
        };
        let usual = Settings::default();
        if let Some(bits) = self.max_bits.filter(|&bits| bits < 53) {
            return Err(invalid("max_bits", bits, "it must be at least 53").into());
        }
        Ok(Settings {
            width: read("width", &self.width)?,
            time_width: read("time_width", &self.time_width)?.unwrap_or(usual.time_width.clone()),
            max_bits: self.max_bits.unwrap_or(usual.max_bits).min(Mp::MAX_BITS),
            timeout: self.timeout,
            progress: self.progress.clone(),
            ..usual
        })
    }
}
