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
