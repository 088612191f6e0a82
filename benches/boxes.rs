//! Wide boxes of parameters: the workloads of `docs/ranges.md`.

use divan::Bencher;
use fluidcert::{Model, Options, Question, Status, Verdict};

fn main() {
    divan::main();
}

fn model(path: &str, sets: &[(&str, &str)]) -> Model {
    let loaded = Model::load(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    sets.iter().fold(loaded, |model, (name, value)| model.set(name, value).unwrap())
}

fn question(from: &str, formula: &str) -> Question {
    Question::new().formula(formula).start(from)
}

/// Seven uncertain starts, at each radius with the bound that the competition sets for it.
#[divan::bench(args = [("0.05", "4.5"), ("0.1", "5")], sample_count = 5)]
fn laub_loomis(bencher: Bencher, (radius, bound): (&str, &str)) {
    let model = model("benches/specs/laub-loomis.ron", &[("radius", radius)]);
    let question = question("watcher", &format!("P>=1 [ G<=20 x4 < {bound} ]"));
    bencher.bench(|| {
        let answers = model.check(&question, &Options::new()).unwrap();
        assert!(answers.iter().all(|answer| answer.verdict == Some(Verdict::True)));
    });
}

/// Four uncertain starts, with every population to the default width.
#[divan::bench(sample_count = 5)]
fn two_risks(bencher: Bencher) {
    let model = model("benches/specs/two-risks.ron", &[]);
    bencher.bench(|| assert_eq!(model.flow(200, &Options::new()).unwrap().status(), Status::Holds));
}

/// A stiff model whose kinks move with the parameters.
#[divan::bench(sample_count = 5)]
fn client_server(bencher: Bencher) {
    let model = model("specs/client-server.ron", &[("k_to", "0.004..0.006"), ("k_r", "0.9..1.1")]);
    let question = question("Crq", "P=? [ F<=50 timeout ]");
    bencher.bench(|| assert_eq!(model.check(&question, &Options::new()).unwrap().status(), Status::Holds));
}

mod three_ranges {
    use super::*;

    fn certify() -> fluidcert::Certificate {
        let model = model("specs/sirs.ron", &[("beta", "2.5..3.5"), ("gamma", "0.8..1.2"), ("wane", "0.1..0.3")]);
        model.certify(&question("S", "P>0.5 [ F<=5 I ]"), &Options::new()).unwrap()
    }

    #[divan::bench(sample_count = 5)]
    fn check() {
        certify();
    }

    #[divan::bench(sample_count = 5)]
    fn verify(bencher: Bencher) {
        let certificate = certify();
        bencher.bench(|| assert_eq!(certificate.verify(&Options::new()).unwrap().status(), Status::Holds));
    }
}
