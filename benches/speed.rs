//! The kernels, the workloads of `docs/performance.md` without the cost of a process, and the growth with size.

use divan::Bencher;
use fluidcert::unstable;

const CLIENTS: &str = include_str!("../specs/client-server.ron");
const SIRS: &str = include_str!("../specs/sirs.ron");
const RISK: &str = "P=? [ F<=250 timeout ]";

fn main() {
    divan::main();
}

/// Checks `formula` from the state `from`, or encloses the flow at the time `formula` if `from` is empty.
fn solve(spec: &str, sets: &[&str], from: &str, formula: &str) {
    let sets: Vec<String> = sets.iter().map(|set| (*set).to_owned()).collect();
    assert!(unstable::solve(spec, &sets, from, formula));
}

fn kernels() -> Vec<String> {
    let mut names = Vec::new();
    unstable::kernels(|name, _| names.push(name.to_owned()));
    names
}

#[divan::bench(args = kernels())]
fn kernel(bencher: Bencher, name: &str) {
    let mut bencher = Some(bencher);
    unstable::kernels(|found, kernel| {
        if let Some(bencher) = bencher.take_if(|_| found == name) {
            bencher.bench_local(kernel);
        }
    });
}

mod small {
    use super::*;

    #[divan::bench]
    fn client_server() {
        solve(CLIENTS, &[], "Crq", RISK);
    }

    #[divan::bench]
    fn stiff() {
        solve(CLIENTS, &["k_w=1e5", "k_rp=1e5", "k_rc=1e5"], "Crq", RISK);
    }

    #[divan::bench]
    fn nested() {
        solve(CLIENTS, &[], "Crq", "P=? [ F<=50 P<0.167 [ F<=50 timeout ] ]");
    }

    #[divan::bench]
    fn sirs() {
        solve(SIRS, &[], "", "1000");
    }

    #[divan::bench]
    fn cycle() {
        solve(include_str!("../specs/cycle.ron"), &[], "", "100");
    }

    #[divan::bench]
    fn tails() {
        solve(include_str!("specs/tails.ron"), &[], "", "100");
    }
}

#[divan::bench_group(max_time = 3, sample_count = 10)]
mod large {
    use fluidcert::{Options, Question, Source};

    /// Loads the spec and encloses its flow at `time`, to this `width`.
    fn flow(source: Source, time: u32, width: &str) {
        assert!(source.load().unwrap().flow(time, &Options::new().width(width)).unwrap().reason().is_none());
    }

    fn bikes() -> Source {
        Source::file("specs/bikes.ron").set("K", 50).set("bikes", 30)
    }

    #[divan::bench(args = [("queues", 200), ("ages", 400), ("backoff", 50)].map(|(name, time)| format!("{name} to {time}")))]
    fn family(work: &str) {
        let (name, time) = work.split_once(" to ").unwrap();
        flow(Source::file(format!("benches/specs/{name}.ron")), time.parse().unwrap(), "1e-9");
    }

    #[divan::bench(args = [100, 5000])]
    fn stations(time: u32) {
        flow(bikes(), time, "1e-9");
    }

    #[divan::bench]
    fn one_station() {
        let question = Question::new().formula("P=? [ F<=100 stuck ]").start("B[30]");
        let answers = bikes().load().unwrap().check(&question, &Options::new()).unwrap();
        assert!(answers.get(0).unwrap().reason.is_none());
    }

    #[divan::bench(args = [20, 100, 1000])]
    fn cache(items: u32) {
        flow(Source::file("specs/cache.ron").set("n", items), if items > 100 { 50 } else { 1000 }, "1e-9");
    }

    #[divan::bench]
    fn portal() {
        flow(Source::file("benches/specs/portal.ron"), 40, "1e-6");
    }
}

mod growth {
    use super::*;

    /// A ring of states, in which an agent moves on more slowly when the next state is crowded.
    #[divan::bench(args = [10, 100, 1000], max_time = 2)]
    fn states(bencher: Bencher, size: usize) {
        let states: Vec<_> = (0..size).map(|i| format!("\"Q{i}\": 0.{}", 1 + i * 7 % 9)).collect();
        let step = |i: usize| format!("(rules: [\"Q{i} -> Q{0}\"], rate: \"Q{i} * (1 - Q{0} / 4)\")", (i + 1) % size);
        let steps: Vec<_> = (0..size).map(step).collect();
        let ring = format!("(states: {{{}}}, transitions: [{}])", states.join(", "), steps.join(", "));
        bencher.bench(|| solve(&ring, &[], "Q0", "P=? [ F=10 Q5 ]"));
    }

    #[divan::bench(args = [10, 100, 1000])]
    fn horizon(horizon: usize) {
        solve(include_str!("../specs/lockdown.ron"), &[], "S", &format!("P=? [ F={horizon} S ]"));
    }

    #[divan::bench(args = [1, 2, 4, 8])]
    fn depth(depth: usize) {
        let inner = (1..depth).fold("I".to_owned(), |inner, _| format!("(I | S & P>0.7 [ F<=2 {inner} ])"));
        solve(SIRS, &[], "S", &format!("P=? [ F<=2 {inner} ]"));
    }
}
