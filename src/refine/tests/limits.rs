//! What ends refinement, and what is advised then.

use super::*;
use crate::interruption::Interruption;

#[test]
fn cancelling_acts_like_the_timeout() {
    let text = spec("A: 1, B: 0", &["A -> B @ k * A * A"], r#"parameters: {"k": 1}"#);
    let settings = Settings::default();
    settings.alarm.raise(Interruption::Cancelled);
    for set in ["k=1", "k=1..2"] {
        let model = model(&text, &[set.into()]);
        let outcome = check(&model, &tasks(&model, ("A", "P>0.1 [ F<=1 B ]", "0")), &settings).unwrap().remove(0);
        assert_eq!(outcome.verdict, Some(Verdict::Undecided));
        assert!(outcome.reason.unwrap().message.contains("cancelled"));
    }
}

/// A job that loses the enclosure at a time that depends on the bits.
struct Losing(fn(u32) -> f64);

impl Job for Losing {
    fn run(
        &self,
        arithmetic: &dyn logic::engine::Arithmetic,
        _: &logic::engine::ParameterBox,
        _: &[usize],
    ) -> Result<Vec<levels::Answer>, Stop> {
        Err(Stop::Lost(self.0(arithmetic.level().bits)))
    }
}

#[test]
fn more_bits_are_advised_only_while_they_carry_the_flow_further() {
    let settings = Settings::default();
    let budget = Budget::new(&settings, &(1, 1_000_000).into());
    let advised = |job: Losing| {
        let refined = budget.refine(&job, &[], 1, &budget.levels()).unwrap();
        refined[0].limit(&budget).unwrap().message.contains("--max-bits")
    };
    assert!(advised(Losing(f64::from)));
    assert!(!advised(Losing(|_| 1.0)) && !advised(Losing(|_| 0.0)));
}
