//! Families, sums and schedules, against models that are written out here and against closed forms.

use serde_json::Value;

use crate::support::*;

const BIKES: &str = include_str!("../specs/bikes.ron");
const CACHE: &str = include_str!("../specs/cache.ron");

/// A spec with these `fields` and one idle state.
fn idle(fields: &str) -> String {
    format!(r#"({fields}, states: {{"A": 1}}, transitions: [])"#)
}

fn amounts(spec: &str, flags: &[&str]) -> Value {
    on_spec("flow", spec, &[&["--json"], flags].concat()).exits(0).json()["states"].clone()
}

/// Asserts the value of each expression at time `at`, in a spec with these further `fields`.
#[track_caller]
fn assert_values(fields: &str, at: &str, flags: &[&str], cases: &[(&str, &str)]) {
    let definitions: Vec<_> = cases.iter().enumerate().map(|(i, (text, _))| format!("\"v{i}\": {text:?}")).collect();
    let spec = idle(&format!("{fields}, definitions: {{{}}}", definitions.join(", ")));
    let found = amounts(&spec, &[&["--at", at], flags].concat());
    for (i, (text, value)) in cases.iter().enumerate() {
        let (lo, hi) = bounds(&found[format!("v{i}")]);
        assert!(lo <= exact(value) && exact(value) <= hi && hi - lo < 1e-6, "{text} is not {value}: {found:#}");
    }
}

#[track_caller]
fn assert_agree(a: &Value, b: &Value) {
    let ((lo, hi), (other_lo, other_hi)) = (bounds(a), bounds(b));
    assert!(lo <= other_hi && other_lo <= hi && hi - lo < 1e-8 && other_hi - other_lo < 1e-8, "{a} and {b}");
}

#[test]
fn a_family_with_shared_sums_agrees_with_the_model_written_out() {
    const N: usize = 14;
    let family = r#"(
        indices: {"kinds": ["slow", "fast"], "sites": "1..n"},
        parameters: {"n": 14, "speed[c in kinds]": [0.7, 1.3], "w[k in sites]": "sqrt(k) / sum(j in sites, sqrt(j))"},
        states: {"x[c in kinds, k in sites]": "c = slow ? w[k] : k / 100"},
        transitions: [(
            name: "hop", for: "c in kinds, k in sites", rules: ["x[c, k] -> x[c, mod(k, n) + 1]"],
            rate: "speed[c] * x[c, k] * sum(j in sites, w[j] * x[c, j]) * (1 + sum(d in kinds, j in sites, j * x[d, j]) / n)",
        )],
        rewards: {"paid": (states: {"x[fast, k in 1..3]": "k"}, transitions: {"hop[c in kinds, 2]": "speed[c]"})},
    )"#;
    let sum = |term: &dyn Fn(usize) -> String| format!("({})", (1..=N).map(term).collect::<Vec<_>>().join(" + "));
    let weight = |k: usize| format!("sqrt({k}) / {}", sum(&|j| format!("sqrt({j})")));
    let (mut states, mut transitions) = (Vec::new(), Vec::new());
    for (kind, speed) in [("slow", "0.7"), ("fast", "1.3")] {
        for k in 1..=N {
            states
                .push(format!("\"{kind}{k}\": \"{}\"", if kind == "slow" { weight(k) } else { format!("{k} / 100") }));
            let (own, all) =
                (sum(&|j| format!("{} * {kind}{j}", weight(j))), sum(&|j| format!("{j} * (slow{j} + fast{j})")));
            let (next, rate) = (k % N + 1, format!("{speed} * {kind}{k} * {own} * (1 + {all} / {N})"));
            transitions.push(format!(r#"(name: "{kind}{k}", rules: ["{kind}{k} -> {kind}{next}"], rate: "{rate}")"#));
        }
    }
    let reward = r#"(states: {"fast1": 1, "fast2": 2, "fast3": 3}, transitions: {"slow2": 0.7, "fast2": 1.3})"#;
    let plain = format!(
        r#"(states: {{{}}}, transitions: [{}], rewards: {{"paid": {reward}}})"#,
        states.join(", "),
        transitions.join(", ")
    );
    let (short, long) = (amounts(family, &["--at", "2"]), amounts(&plain, &["--at", "2"]));
    assert_eq!(short.as_object().unwrap().len(), 2 * N, "a shared sum is not printed");
    for (kind, k) in ["slow", "fast"].into_iter().flat_map(|kind| (1..=N).map(move |k| (kind, k))) {
        assert_agree(&short[format!("x[{kind},{k}]")], &long[format!("{kind}{k}")]);
    }
    for (own, other) in [
        ("P=? [ F<=2 any(k in 2..3, x[fast, k]) ]", "P=? [ F<=2 fast2 | fast3 ]"),
        (r#"R{"paid"}=? [ C<=2 ]"#, r#"R{"paid"}=? [ C<=2 ]"#),
    ] {
        assert_agree(&ask(family, "x[fast, 1]", own, &[])["value"], &ask(&plain, "fast1", other, &[])["value"]);
    }
}

#[test]
fn folds_and_roundings_have_their_values() {
    let cases = [
        ("sum(k in 1..K, k^2)", "30"),
        ("sum(i in 1..K, j in i..K, i * j)", "65"),
        ("sum(k in 1..K, sum(j in 1..k, 1))", "10"),
        ("sum(k in -2..-1, k^2)", "5"),
        ("sum(k in 1..0, 7) + prod(k in K..1, 7)", "1"),
        ("prod(k in 1..5, k)", "120"),
        ("max(k in 1..K, k * (3 - k)) + min(k in 1..K, 10 - k)", "8"),
        ("any(k in 1..K, k = 3) & all(k in 1..K, k > 0) & all(k in 1..0, false) ? 1 : 0", "1"),
        ("any(k in 1..0, true) ? 1 : 0", "0"),
        ("mod(-1, 7) + 10 * mod(7.5, 2) + 100 * mod(1, -3)", "-179"),
        ("floor(-2.5) + 10 * ceil(2.5) + 100 * floor(sqrt(10))", "327"),
        ("sum(k in 1..K, k < K ? p[k + 1] : 0)", "7/8"),
        ("sum(k in 1..K, k > 1 & p[k - 1] > 0.3 ? k : 0)", "5"),
        ("back[1] + sizes[2, 1] + ragged[3, 2]", "18"),
        ("sum(c in kinds, d in kinds, c != d ? speed[c] : c = 'very fast' ? 100 : 0)", "103"),
    ];
    let fields = r#"indices: {"kinds": ["slow", "very fast"]}, parameters: {
        "back[k in 1..K]": "k = K ? 1 : 2 * back[k + 1]", "p[k in 1..K]": "k = 1 ? 1 : p[k - 1] / 2",
        "K": "sizes[2, 2]", "sizes": [[1, 2], [3, 4]], "ragged[i in 1..3, j in 1..i - 1]": [[], [5], [6, 7]],
        "speed[c in kinds]": {"very fast": 2, "slow": 1}}"#;
    assert_values(fields, "0", &[], &cases);
}

#[test]
fn schedules_hold_or_join_their_rows_and_are_flat_outside() {
    let fields = r#"parameters: {"plan": [[1, 10], [2, 30], [4, 0], [5, 7]], "once": [[3, 9]]}"#;
    for (at, held, joined) in
        [("0", "10", "10"), ("1.5", "10", "20"), ("2", "30", "30"), ("3", "30", "15"), ("5", "7", "7"), ("9", "7", "7")]
    {
        let cases = [("steps(plan, t)", held), ("linear(plan, t)", joined), ("steps(once, t) + linear(once, t)", "18")];
        assert_values(fields, at, &[], &cases);
    }
    let filling = spec(r#""A": 0, "B": 0"#, &["-> A @ steps(plan, t)", "-> B @ linear(plan, t)"], fields);
    let found = amounts(&filling, &["--at", "6"]);
    assert_encloses(&found["A"], "87", "1e-9");
    assert_encloses(&found["B"], "70.5", "1e-9");
}

#[test]
fn set_replaces_an_element_a_formula_or_a_list() {
    let fields = r#"parameters: {"K": 3, "p[k in 1..K]": "k", "total": "sum(k in 1..K, p[k])", "m": [[1, 2], [3, 4]]}"#;
    for (sets, value) in [
        (&["K=4"][..], "13"),
        (&["p[K]=10"], "16"),
        (&["p=k^2", "p[ 1 ]=0"], "16"),
        (&["p[1]=100", "p=[2, 2, 2]"], "9"),
        (&["m[2, 1]=0"], "6"),
        (&["m=[[0], [50]]"], "56"),
    ] {
        let flags: Vec<_> = sets.iter().flat_map(|set| ["--set", set]).collect();
        assert_values(fields, "0", &flags, &[("total + m[2, 1]", value)]);
    }
    on_spec("flow", &idle(fields), &["--at", "0", "--set", "p[4]=1"]).refuses("`p[4]` is out of range");
    on_spec("flow", &idle(fields), &["--at", "0", "--set", "K=2..3"])
        .refuses("cannot depend on a parameter that is a range");

    let decay = spec(r#""A[k in 1..2]": 1"#, &["A[2] -> @ p[2] * A[2]"], r#"parameters: {"p": [5, 1]}"#);
    let result = ask(&decay, "A[2]", "P>0.7 [ F<=1 dead ]", &["--set", "p[2]=1..2"]);
    assert_eq!(result["verdict"], "mixed", "{result:#}");
}

#[test]
fn commas_in_brackets_do_not_separate_agents() {
    let one = |from, formula| bounds(&ask(CACHE, from, formula, &["--set", "n=10"])["value"]).0;
    let both = one("x[1, 0], x[2,0]", "P=? [ F=3 x[1, 1]@1 & x[2, 1]@2 ]");
    let product = one("x[1,0]", "P=? [ F=3 x[1,1] ]") * one("x[2,0]", "P=? [ F=3 x[2,1] ]");
    assert!(both > 0.01 && (both - product).abs() < 1e-8);
}

#[test]
fn no_word_is_reserved() {
    let fields = r#"parameters: {"steps": 1, "floor": 1, "mod": 0.5, "any": 1, "p": [0.5, 0.9], "c[1]": 1}"#;
    let named = spec(r#""sum": 1, "in": 0"#, &["sum -> in @ floor(1.5) * floor * sum * c[1] * `c[1]`"], fields);
    for formula in
        ["P=? [ F<=steps (in) ]", "P=? [ F<=floor (in | in) ]", "P=? [ sum U<=any (in) ]", "P=? [ F<=ceil(0.5) in ]"]
    {
        assert_encloses(&ask(&named, "sum", formula, &[])["value"], "0.63212055882855768", "1e-9");
    }
    assert_eq!(ask(&named, "sum", "P>mod[F<=1 in] & P>p[1] [ F<=1 in ] & P<p[2][F<=1 in]", &[])["verdict"], "true");

    let letters =
        spec(r#""F[i in 0..1, j in 0..1]": 1, "U[i in 0..1]": 0, "R[i in 0..1]": 0"#, &["F[0,1] -> U[1] @ F[0,1]"], "");
    for path in
        ["F[0,1] U[1]", "F<=1 U[1]", "F[0,1] U[0,1] U[1]", "F[0,1] U<=1 U[1]", "F[0,1] !F[0,1]", "!R[0] U<=1 U[1]"]
    {
        assert_encloses(
            &ask(&letters, "F[0,1]", &format!("P=? [ {path} ]"), &[])["value"],
            "0.63212055882855768",
            "1e-9",
        );
    }
}

#[test]
fn a_plain_name_that_looks_like_a_family_stays_plain() {
    for name in ["Ca[free in cell]", "n[k in 1..3]", "S[1, 2]"] {
        let plain = spec(&format!("{name:?}: 1"), &[&format!("{name} -> @ `{name}`")], "");
        assert_encloses(&amounts(&plain, &["--at", "1"])[name], "0.36787944117144232", "1e-9");
    }
}

#[test]
fn errors_point_into_the_family_and_give_the_binders() {
    let run = |from, to| on_spec("flow", &BIKES.replacen(from, to, 1), &["--at", "0"]);
    run("0..K - 1", "0..K")
        .refuses("`B[11]` is out of range, where k = 10")
        .refuses("spec.ron:10:")
        .refuses("`B[0]` to `B[10]`");
    run("k * B[k])", "k * B[k / 2])").refuses("must be a whole number, and this is 0.5, where k = 1");
    run("demand * B[k]", "sum(j in 1..k, B[j + k])").refuses("out of range, where k = 6, j = 5");
    run("demand * B[k]", "k > 99 ? demnd : 1").refuses("did you mean `demand`");
    run("demand * B[k]", "b[k]").refuses("unknown family `b`");
    run("demand * B[k]", "B").refuses("needs a subscript");
    run("demand * B[k]", "B[k, 1]").refuses("takes 1 subscript, not 2");
    run("k in 1..K\",", "k in K\",").refuses("unknown index `K`");
    run("k = bikes ? 1 : 0", "5 - k").refuses("cannot be negative, where k = 6");
    for (fields, message) in [
        (r#"parameters: {"p[k in 1..3]": "p[4 - k]"}"#, "`p[1]` uses `p[3]` uses `p[1]`"),
        (r#"parameters: {"p[k in 1..n]": 1, "n": "p[1]"}"#, "in a circle"),
        (r#"parameters: {"p[k in 1..3]": [1, 2]}"#, "has 3 values, and this has 2"),
        (r#"parameters: {"p[k in 1..3]": 1, "p[2]": 1}"#, "`p[2]` is already a parameter"),
        (r#"parameters: {"p": [[1, 2], [3]]}"#, "row 2 is a list of 1"),
        (r#"parameters: {"p": [[2, 1], [2, 3]], "q": "steps(p, 1)"}"#, "must increase"),
        (r#"parameters: {"p": [[1, 2, 3], [4, 5, 6]], "q": "steps(p, 1)"}"#, "not a table of two columns"),
        (r#"parameters: {"p": "floor(sqrt(2)^2)"}"#, "too close to a whole number"),
        (r#"parameters: {"p": "floor(r)", "r": "0.5..1.5"}"#, "may jump"),
        (r#"indices: {"a": "1..sum(k in a, 1)"}"#, "nests deeper"),
        (r#"parameters: {"p[i in 1..1e9]": 1}"#, "past the limit of 250000"),
        (r#"parameters: {"p": "sum(i in 1..1000, j in 1..1000, 1)"}"#, "past the limit of 250000"),
    ] {
        on_spec("flow", &idle(fields), &["--at", "0"]).refuses(message);
    }
    on_spec("flow", r#"(states: {"B[k in 0..1e12]": 1}, transitions: [])"#, &["--at", "0"]).refuses("past the limit");
    let twice = BIKES.replace("labels:", r#"rewards: {"r": (transitions: {"take": 1, "take[2]": 5})}, labels:"#);
    on_spec("flow", &twice, &["--at", "0"]).refuses("`take[2]` already has an amount");
}

#[test]
fn a_sum_in_every_element_is_built_once() {
    // Written out in each place, these sums would pass the limit on terms several times over.
    let fields = r#"parameters: {"n": 2000, "p[k in 1..n]": "sqrt(k) / sum(j in 1..n, sqrt(j))"},
        definitions: {"share[k in 1..n]": "A / sum(j in 1..n, p[j] * A)"}"#;
    assert_eq!(ask(&idle(fields), "A", "share[7] > 0.999 & share[7] < 1.001", &[])["verdict"], "true");
}

#[test]
fn a_report_shows_a_family_once() {
    let folder = Folder::with("spec.ron", CACHE);
    let flags = ["--set", "n=50", "--from", "x[3,0]", "--formula", "P=? [ F<=1 x[3,1] ]", "--width", "1e-4"];
    folder.run(&[&["report", "spec.ron", "--output", "r.html"], &flags[..]].concat()).exits(0);
    let page = folder.read("r.html");
    let model = page.split("What is assumed").next().unwrap();
    assert!(model.contains("for k in 1..n, l in 0..1") && model.contains("x[k, l] → x[k, l + 1]"), "{model}");
    assert!(model.contains("146 more of this family") && !model.contains("x[25,1]"), "{model}");
}

#[test]
fn a_finite_population_of_a_family_is_simulated_and_exported() {
    let question = ["--from", "B[6]", "--formula", "P=? [ F<=1 B[5] ]", "--size", "20"];
    let result = on_spec("simulate", BIKES, &[&question[..], &["--runs", "400", "--json"]].concat()).exits(0).result();
    assert_eq!(result["from"], "B[6]");
    let exported = on_spec("export", include_str!("../specs/two-choices.ron"), &["--from", "Q[0]", "--size", "20"])
        .exits(0)
        .stdout;
    let commands: Vec<_> = exported.lines().filter(|line| line.contains(" -> ")).collect();
    assert!(commands.len() >= 20 && commands.iter().all(|line| !line.contains("Q[")), "{exported}");
}
