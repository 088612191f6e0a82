//! The kernels, the workloads of `docs/performance.md` without the cost of a process, and the growth with size.

use criterion::{Criterion, criterion_group, criterion_main};
use fluidcert::unstable;

const CLIENTS: &str = include_str!("../specs/client-server.ron");
const SIRS: &str = include_str!("../specs/sirs.ron");
const CYCLE: &str = include_str!("../specs/cycle.ron");

fn solve(criterion: &mut Criterion, name: &str, spec: &str, sets: &[&str], (from, formula): (&str, &str)) {
    let sets: Vec<String> = sets.iter().map(|set| (*set).to_owned()).collect();
    criterion.bench_function(name, |bencher| bencher.iter(|| assert!(unstable::solve(spec, &sets, from, formula))));
}

fn kernels(criterion: &mut Criterion) {
    unstable::kernels(|name, kernel| {
        _ = criterion.bench_function(&format!("kernel/{name}"), |bencher| bencher.iter(kernel))
    });
}

fn workloads(criterion: &mut Criterion) {
    let risk = ("Crq", "P=? [ F<=250 timeout ]");
    solve(criterion, "work/client-server", CLIENTS, &[], risk);
    solve(criterion, "work/stiff", CLIENTS, &["k_w=1e5", "k_rp=1e5", "k_rc=1e5"], risk);
    solve(criterion, "work/nested", CLIENTS, &[], ("Crq", "P=? [ F<=50 P<0.167 [ F<=50 timeout ] ]"));
    solve(criterion, "work/sirs", SIRS, &[], ("", "1000"));
    solve(criterion, "work/cycle", CYCLE, &[], ("", "100"));
    solve(criterion, "work/tails", include_str!("specs/tails.ron"), &[], ("", "100"));
}

/// A ring of states, in which an agent moves on more slowly when the next state is crowded.
fn ring(size: usize) -> String {
    let states: Vec<_> = (0..size).map(|i| format!("\"Q{i}\": 0.{}", 1 + i * 7 % 9)).collect();
    let step = |i: usize| format!("(rules: [\"Q{i} -> Q{0}\"], rate: \"Q{i} * (1 - Q{0} / 4)\")", (i + 1) % size);
    format!(
        "(states: {{{}}}, transitions: [{}])",
        states.join(", "),
        (0..size).map(step).collect::<Vec<_>>().join(", ")
    )
}

fn growth(criterion: &mut Criterion) {
    for size in [10, 100, 1000] {
        solve(criterion, &format!("states/{size}"), &ring(size), &[], ("Q0", "P=? [ F=10 Q5 ]"));
    }
    for horizon in [10, 100, 1000] {
        let formula = format!("P=? [ F={horizon} S ]");
        solve(
            criterion,
            &format!("horizon/lockdown-{horizon}"),
            include_str!("../specs/lockdown.ron"),
            &[],
            ("S", &formula),
        );
    }
    let mut inner = "I".to_owned();
    for depth in 1..=8 {
        if [1, 2, 4, 8].contains(&depth) {
            solve(criterion, &format!("depth/{depth}"), SIRS, &[], ("S", &format!("P=? [ F<=2 {inner} ]")));
        }
        inner = format!("(I | S & P>0.7 [ F<=2 {inner} ])");
    }
}

criterion_group!(benches, kernels, workloads, growth);
criterion_main!(benches);
