//! However a labelled table is shuffled, turned and saved, it is read rightly or refused.
//!
//! `FLUIDCERT_TEST_SCALE` multiplies the number of tables.

use fluidcert::{ErrorKind, Options, Source};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

/// The labels of an index, and a heading that a person might put over them.
const INDICES: [(&[&str], &str); 9] = [
    (&["young", "adult", "old", "very old"], "group"),
    (&["north", "south", "east", "west"], "region"),
    (&["[0,5)", "[5,18)", "[18,65)", "65+"], "band"),
    (&["1", "2", "3", "4"], "stage"),
    (&["0", "1", "2", "3"], "doses"),
    (&["2019", "2020", "2021", "2022"], "year"),
    (&["0", "5", "15", "65"], "age"),
    (&["0.5", "1.0", "2.0", "4.5"], "mg"),
    (&["3+", "0", "1", "2"], "children"),
];
const BINDERS: [&str; 3] = ["a", "b", "c"];

/// A number for each choice of labels.
struct Truth {
    labels: Vec<&'static [&'static str]>,
    headings: Vec<String>,
    /// Each choice, as a position among the labels of each binder, with its number.
    numbers: Vec<(Vec<usize>, String)>,
}

/// All choices of a position below each of the `sizes`.
fn choices(sizes: &[usize]) -> Vec<Vec<usize>> {
    let longer = |all: Vec<Vec<usize>>, &size: &usize| {
        all.iter().flat_map(|choice| (0..size).map(move |last| [&choice[..], &[last]].concat())).collect()
    };
    sizes.iter().fold(vec![Vec::new()], longer)
}

impl Truth {
    fn new(random: &mut Random) -> Self {
        let (count, square) = (*[1, 1, 2, 2, 2, 3].choose(random).unwrap(), random.random_range(2..=4));
        let (mut labels, mut headings) = (Vec::new(), Vec::new());
        for binder in &BINDERS[..count] {
            let (all, heading) = INDICES.choose(random).unwrap();
            labels.push(&all[..if random.random() { square } else { random.random_range(2..=4) }]);
            headings.push(if random.random_ratio(1, 4) { binder.to_string() } else { heading.to_string() });
        }
        // Fractions, counts, and counts that could pass for years or for labels.
        let style = random.random_range(0..6);
        let mut number = || match style {
            0 | 1 => format!("{}.25", random.random_range(0..1000)),
            2 | 3 => random.random_range(10..100_000).to_string(),
            4 => random.random_range(1900..2100).to_string(),
            _ => random.random_range(0..6).to_string(),
        };
        let all = choices(&Vec::from_iter(labels.iter().map(|labels| labels.len())));
        Self { labels, headings, numbers: all.into_iter().map(|choice| (choice, number())).collect() }
    }

    fn spec(&self, options: &str) -> String {
        let named = || BINDERS.iter().zip(&self.labels);
        let indices = Vec::from_iter(named().map(|(binder, labels)| format!("\"{binder}s\": {labels:?}"))).join(", ");
        let key = Vec::from_iter(named().map(|(binder, _)| format!("{binder} in {binder}s"))).join(", ");
        format!(r#"(indices: {{{indices}}}, states: {{"S[{key}]": (csv: "t.csv", {options})}}, transitions: [])"#)
    }

    /// Whether the file is read. If it is, each number must be in its place.
    #[track_caller]
    fn is_read(&self, csv: &str, options: &str) -> bool {
        let spec = self.spec(options);
        let model = match Source::text("spec", &spec).table("t.csv", csv).load() {
            Ok(model) => model,
            Err(error) => {
                assert_ne!(error.kind(), ErrorKind::Internal, "{spec}\n{csv}\n{error}");
                return false;
            }
        };
        let flow = model.flow(0, &Options::new()).unwrap();
        assert_eq!(model.states().len(), self.numbers.len());
        for (state, (_, number)) in model.states().into_iter().zip(&self.numbers) {
            let ((lo, hi), number) = (flow.amount(state).unwrap().to_f64(), number.parse::<f64>().unwrap());
            assert!(lo <= number && number <= hi && hi - lo < 0.01, "{state} is {lo}, not {number}\n{spec}\n{csv}");
        }
        true
    }
}

/// A table as it stands in a program, before it is saved.
struct Laid {
    /// The binder whose labels are the headings, in a wide table.
    across: Option<usize>,
    /// The binder of each column of labels. Those columns come first.
    down: Vec<usize>,
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Laid {
    fn new(truth: &Truth, random: &mut Random) -> Self {
        let count = truth.labels.len();
        let mut down = Vec::from_iter(0..count);
        down.shuffle(random);
        // Nothing in a square table with the same labels on both sides could show that it is turned.
        if count == 2 && truth.labels[0] == truth.labels[1] && truth.headings[1] != "b" {
            down.sort_unstable();
        }
        let across = down.pop_if(|_| random.random_ratio(count as u32, 4));
        let mut lines = choices(&Vec::from_iter(down.iter().map(|&binder| truth.labels[binder].len())));
        let mut columns = Vec::from_iter(0..across.map_or(1, |binder| truth.labels[binder].len()));
        if random.random_ratio(3, 4) {
            lines.shuffle(random);
            columns.shuffle(random);
        }
        let heading = |&column: &usize| across.map_or("people", |binder| truth.labels[binder][column]).to_owned();
        let header = down.iter().map(|&binder| truth.headings[binder].clone()).chain(columns.iter().map(heading));
        let row = |line: &Vec<usize>| {
            let number = |&column: &usize| {
                let mut choice = vec![column; count];
                down.iter().zip(line).for_each(|(&binder, &label)| choice[binder] = label);
                truth.numbers.iter().find(|(own, _)| *own == choice).unwrap().1.clone()
            };
            let labels = down.iter().zip(line).map(|(&binder, &label)| truth.labels[binder][label].to_owned());
            labels.chain(columns.iter().map(number)).collect()
        };
        Self { across, header: header.collect(), rows: lines.iter().map(row).collect(), down }
    }

    /// The text of a file, and the options that leave no doubt about it.
    fn save(&self, random: &mut Random) -> (String, String) {
        let (separator, is_r) = (*[",", ",", ";", "\t"].choose(random).unwrap(), random.random_ratio(1, 3));
        let mut lines = [std::slice::from_ref(&self.header), &self.rows].concat();
        let (is_numbered, has_title) = (random.random_ratio(1, 3), !is_r && random.random_ratio(1, 4));
        // The first column of labels is the frame's index, which has no heading.
        let is_indexed = !is_numbered && self.down.len() == 1 && random.random_ratio(1, 3);
        if is_indexed && lines[0][0] != "b" {
            lines[0][0].clear();
        }
        for (row, line) in lines.iter_mut().enumerate() {
            for (column, cell) in line.iter_mut().enumerate() {
                let is_number = cell.parse::<f64>().is_ok();
                if is_number && separator == ";" {
                    *cell = cell.replace('.', ",");
                }
                if (is_r && (row == 0 || !is_number || (is_indexed && column == 0))) || cell.contains(separator) {
                    *cell = format!("\"{cell}\"");
                }
            }
            let number = row.checked_sub(1).map_or(String::new(), |row| (row + usize::from(is_r)).to_string());
            line.splice(..0, is_numbered.then(|| if is_r { format!("\"{number}\"") } else { number }));
        }
        if has_title {
            let padding = vec![String::new(); lines[0].len()];
            lines.splice(..0, [[&["Table 3: people".to_owned()], &padding[1..]].concat(), padding]);
        }
        let end = if random.random() { "\n" } else { "\r\n" };
        let text = lines.iter().map(|line| line.join(separator) + end).collect();

        let column = |binder| Some(self.down.iter().position(|&own| own == binder)? + 1 + usize::from(is_numbered));
        let names = Vec::from_iter((0..BINDERS.len()).filter_map(column));
        let mut options = format!("skip: {}, header: true, separator: {separator:?}", if has_title { 2 } else { 0 });
        options += &if names.is_empty() { String::new() } else { format!(", names: {names:?}") };
        options += &self.across.map_or(String::new(), |binder| format!(", across: {:?}", BINDERS[binder]));
        (text, options)
    }
}

/// Runs `check` on many tables, and gives the share for which it says yes.
fn share(check: impl Fn(&Truth, Laid, &mut Random) -> bool) -> f64 {
    let rounds = 400 * std::env::var("FLUIDCERT_TEST_SCALE").map_or(1, |scale| scale.parse::<u64>().unwrap());
    let one = |&seed: &u64| {
        let random = &mut Random::seed_from_u64(seed);
        let truth = Truth::new(random);
        check(&truth, Laid::new(&truth, random), random)
    };
    (0..rounds).filter(one).count() as f64 / rounds as f64
}

#[test]
fn a_labelled_table_is_read_rightly_or_refused_and_options_settle_every_refusal() {
    let refused = share(|truth, laid, random| {
        let (csv, options) = laid.save(random);
        assert!(truth.is_read(&csv, &options), "{}\n{csv}", truth.spec(&options));
        let picks = laid.across.is_none() && random.random();
        !truth.is_read(&csv, if picks { "column: \"people\"" } else { "" })
    });
    assert!(refused < 0.08, "{refused} of the tables are refused");
}

#[test]
fn a_table_with_a_stray_label_or_a_row_too_many_or_too_few_is_refused() {
    let read = share(|truth, mut laid, random| {
        let row = random.random_range(0..laid.rows.len());
        match random.random_range(0..4) {
            0 => laid.rows.push(laid.rows[row].clone()),
            1 if laid.rows.len() > 2 => drop(laid.rows.remove(row)),
            2 if laid.across.is_some() => *laid.header.last_mut().unwrap() = "other".into(),
            _ if laid.down.is_empty() => laid.header[0] = "77".into(),
            _ => laid.rows[row][0] = ["other", "77"].choose(random).unwrap().to_string(),
        }
        let (csv, _) = laid.save(random);
        truth.is_read(&csv, "")
    });
    // What is left of a faulty table can by chance be a whole one, and is then read rightly.
    assert!(read < 0.01, "{read} of the faulty tables are read");
}
