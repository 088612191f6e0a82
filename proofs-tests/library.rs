//! The public API, as a program uses it.

use fluidcert::{Answers, Cancel, Certificate, ErrorKind, Model, Options, Question, Source, Status, Verdict};

use crate::support::*;

#[test]
fn the_library_and_the_command_line_agree() {
    let (model, options) = (Model::parse(SIRS).unwrap().set("beta", 2.9).unwrap(), Options::new().width(1e-12));
    let flags = ["--set", "beta=2.9", "--width", "1e-12"];
    let answers = model.check(&Question::new(), &options).unwrap();
    assert_eq!(answers.to_string(), on_spec("check", SIRS, &flags).stdout);
    assert_eq!(answers.to_json(), on_spec("check", SIRS, &[&flags[..], &["--json"]].concat()).stdout);
    let flow = on_spec("flow", SIRS, &[&flags[..], &["--json", "--at", "2.5"]].concat());
    assert_eq!(model.flow(2.5, &options).unwrap().to_json(), flow.stdout);
}

#[test]
fn bounds_are_exact_and_their_doubles_round_outwards() {
    let question = Question::new().formula("P>0.5 [ F<=2 B ]").start("A");
    let answers = Model::parse(&fading("")).unwrap().check(&question, &Options::new().width("1e-30")).unwrap();
    let answer = answers.get(0).unwrap();
    let value = answer.value.unwrap();
    let ((lo, hi), (below, above)) = ((exact(value.lo()), exact(value.hi())), value.to_f64());
    assert!(below <= lo && lo < exact("2/3") && exact("2/3") < hi && hi <= above && hi - lo <= exact("1e-30"));
    assert_eq!((answer.verdict, answers.status()), (Some(Verdict::True), Status::Holds));
}

#[test]
fn bad_input_is_an_error_with_its_place() {
    let model = Model::parse(SIRS).unwrap();
    let error = model.check(&Question::new().formula("P=? [ F<=1 Q ]"), &Options::new()).unwrap_err();
    assert_eq!((error.kind(), error.place().as_deref()), (ErrorKind::Input, Some("--formula:1:12")));
    assert_eq!(format!("{error}\n"), on_spec("check", SIRS, &["-f", "P=? [ F<=1 Q ]"]).stderr);
    for options in [Options::new().width(0), Options::new().width(f64::NAN), Options::new().max_bits(8)] {
        assert_eq!(model.flow(1, &options).unwrap_err().kind(), ErrorKind::Input);
    }
    assert!(
        model.set("beta", f64::INFINITY).is_err() && Model::from_json("{}").is_err() && Certificate::parse("").is_err()
    );
}

#[test]
fn deep_input_needs_no_large_stack_of_the_caller() {
    let spec = spec(r#""A": 1, "B": 0"#, &[&format!("A -> B @ A{}", " * (A + B)".repeat(1900))], "");
    let solve = move || Model::parse(&spec).unwrap().flow(1, &Options::new()).unwrap().status();
    assert_eq!(std::thread::Builder::new().stack_size(512 << 10).spawn(solve).unwrap().join().unwrap(), Status::Holds);
}

#[test]
fn a_saved_model_needs_no_file() {
    let spec = spec(r#""A": 1, "B": 0"#, &["A -> B @ k[2] * A^2"], r#"parameters: {"k": (csv: "k.csv")}"#);
    let folder = Folder::with("spec.ron", &spec);
    folder.write("k.csv", "1\n3\n");
    let model = Source::file(folder.path("spec.ron")).properties_text("own", "P=? [ F<=1 B ]").load().unwrap();
    drop(folder);
    let ask = |model: &Model| model.check(&Question::new().start("A"), &Options::new()).unwrap().to_json();
    assert_eq!(ask(&Model::from_json(&model.to_json()).unwrap()), ask(&model));
    assert!(ask(&model.set("k[2]", 4).unwrap()).contains("0.8"));
    assert!(Model::parse(&spec).unwrap_err().message().contains("not supplied"));
}

#[test]
fn a_call_that_is_cancelled_gives_sound_answers() {
    let (model, cancel) = (Model::parse(SIRS).unwrap(), Cancel::new());
    let trigger = cancel.clone();
    let options = Options::new().cancel(&cancel).progress(move |_, _| trigger.cancel());
    let question = Question::new().formula("P>0.5 [ F=1e5 sin(9 * t) > 0 & I ]").start("S");
    let answer = model.check(&question, &options).unwrap().get(0).unwrap();
    assert_eq!((answer.verdict, answer.reason.unwrap().kind), (Some(Verdict::Undecided), "limit"));
}

#[test]
fn work_that_is_left_behind_does_not_answer_a_later_call() {
    let (model, cancel) = (Model::parse(SIRS).unwrap(), Cancel::new());
    let usual = model.flow(2, &Options::new()).unwrap().to_json();
    let watched = || model.flow(2, &Options::new().cancel(&Cancel::new())).unwrap().to_json();
    assert_eq!(watched(), usual);

    // The listener holds the work up until the call has returned without it.
    let (trigger, gate) = (cancel.clone(), std::sync::Arc::new(std::sync::Mutex::new(())));
    let (closed, waiting) = (gate.lock().unwrap(), gate.clone());
    let stuck = Options::new().cancel(&cancel).progress(move |_, _| {
        trigger.cancel();
        drop(waiting.lock());
    });
    assert!(model.flow(1, &stuck).unwrap().reason().unwrap().message.contains("cancelled"));
    assert_eq!(watched(), usual);
    drop(closed);
    assert_eq!(watched(), usual);
}

#[test]
fn models_and_results_can_cross_threads() {
    fn shared<T: Send + Sync + Clone + 'static>(value: T) -> T {
        std::thread::spawn(move || value).join().unwrap()
    }
    let (model, options) = shared((Model::parse(SIRS).unwrap(), Options::new()));
    let certificate = shared(model.certify(&Question::new().property("outbreak"), &options).unwrap());
    let answers: Answers = shared(certificate.answers());
    assert_eq!((answers.len(), shared(certificate.verify(&options).unwrap()).status()), (1, Status::Holds));
}
