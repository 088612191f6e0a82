//! The source keeps to the layers that `docs/method.md` lists, so that a file's folder says whether it is trusted.

use std::collections::BTreeMap;
use std::path::Path;

/// The folders in which a reviewer follows a proof, and in which one name has one meaning.
const ENGINE: [&str; 8] = ["symbolic", "proof", "guess", "flow", "chain", "roots", "logic", "refine"];
/// The folders that call a search, and check what it gives.
const DRIVERS: [&str; 3] = ["flow", "chain", "refine"];

/// One row of the manual's table.
struct Layer {
    name: String,
    trusted: bool,
}

/// A file of `src/`, without its comments and its tests.
struct File {
    path: String,
    layer: String,
    code: String,
}

fn layers() -> Vec<Layer> {
    let row = |line: &str| match line.split('|').map(str::trim).collect::<Vec<_>>()[..] {
        ["", name, trusted @ ("yes" | "no"), ..] => {
            Some(Layer { name: name.trim_matches('`').trim_end_matches(".rs").into(), trusted: trusted == "yes" })
        }
        _ => None,
    };
    include_str!("../docs/method.md").lines().filter_map(row).collect()
}

fn files() -> Vec<File> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let read = |entry: walkdir::DirEntry| {
        let path = entry.path().strip_prefix(&root).ok()?.to_str()?.replace('\\', "/");
        let layer = path.strip_suffix(".rs")?.split('/').next()?.to_owned();
        let text = std::fs::read_to_string(entry.path()).unwrap();
        let product = text.split("#[cfg(test)]\nmod tests {").next()?.lines();
        let code = Vec::from_iter(product.filter(|line| !line.trim_start().starts_with("//"))).join("\n");
        let is_product = !path.contains("tests") && !["lib", "main", "unstable"].contains(&layer.as_str());
        is_product.then_some(File { path, layer, code })
    };
    walkdir::WalkDir::new(&root).into_iter().map(Result::unwrap).filter_map(read).collect()
}

fn first_word(text: &str) -> &str {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default()
}

/// The layers that a file uses. What the crate's root names is the public API.
fn used(file: &File) -> Vec<&str> {
    let leaves_its_folder =
        "super::".repeat(file.path.matches('/').count() + usize::from(!file.path.ends_with("mod.rs")));
    assert!(!file.code.contains(&leaves_its_folder), "{} names another layer by `super`", file.path);
    let layer = |name| if str::starts_with(name, char::is_lowercase) { name } else { "api" };
    file.code.split("crate::").skip(1).map(first_word).map(layer).collect()
}

#[test]
fn each_folder_uses_only_those_above_it() {
    let (layers, files) = (layers(), files());
    assert!(files.len() > 200 && files.iter().any(|file| used(file).contains(&"proof")));
    let rank = |name: &str| {
        layers.iter().position(|layer| layer.name == name).unwrap_or_else(|| panic!("`{name}` is not listed"))
    };
    for file in &files {
        for other in used(file) {
            assert!(rank(other) <= rank(&file.layer), "{} uses `{other}`, which is below it", file.path);
            let calls_a_search = other == "guess" && DRIVERS.contains(&file.layer.as_str());
            let relies = layers[rank(&file.layer)].trusted && !layers[rank(other)].trusted && !calls_a_search;
            assert!(!relies, "{} is trusted, and uses `{other}`, which is not", file.path);
        }
    }
}

#[test]
fn a_search_holds_nothing_proved_mutably() {
    const PROVED: [&str; 8] = ["ReachSet", "Error", "Epoch", "Origin", "ProvedStep", "Vector", "Trap", "Facts"];
    for file in files().iter().filter(|file| file.layer == "guess") {
        for borrowed in file.code.split("mut ").skip(1).map(|rest| first_word(rest.trim_start_matches('['))) {
            assert!(!PROVED.contains(&borrowed), "{} borrows `{borrowed}` mutably", file.path);
        }
        for premises in ["Origin {", "Scene {"] {
            assert!(!file.code.contains(premises), "{} makes its own `{premises} .. }}`", file.path);
        }
    }
}

#[test]
fn a_name_in_the_engine_stands_for_one_type() {
    let mut places = BTreeMap::<String, Vec<String>>::new();
    for file in files().into_iter().filter(|file| ENGINE.contains(&file.layer.as_str())) {
        for line in file.code.lines().filter(|line| !line.starts_with(' ')) {
            let item =
                line.split_once(' ').filter(|(first, _)| first.starts_with("pub")).map_or(line, |(_, rest)| rest);
            if let Some(("struct" | "enum" | "trait" | "type", rest)) = item.split_once(' ') {
                places.entry(first_word(rest).into()).or_default().push(file.path.clone());
            }
        }
    }
    assert!(places.contains_key("Guard"));
    places.retain(|_, paths| paths.len() > 1);
    assert!(places.is_empty(), "{places:#?}");
}
