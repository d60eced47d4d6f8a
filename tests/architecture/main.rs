//! Holds the directions in which the folders under `src` may use each other. docs/architecture.md has the reasons.

#![allow(clippy::unwrap_used, reason = "a helper that panics fails its test")]

mod imports;
mod wildcards;

use std::collections::{BTreeMap, BTreeSet};

use imports::{Module, Sources};

/// Each folder, and the folders that it may use.
const FOLDERS: [(&str, &str); 10] = [
    ("base", ""),
    ("lang", "base"),
    ("engine", "base lang"),
    ("input", "base lang engine"),
    ("driver", "base lang engine input"),
    ("analysis", "base lang engine input driver"),
    ("interop", "base lang engine input driver analysis"),
    ("report", "base lang engine driver analysis interop"),
    ("api", "base lang engine input driver analysis interop report"),
    ("cli", "base api"),
];

/// What the language server may use as well. Answers for an editor are no part of the public API.
const EDITOR_SERVER: &str = "analysis::ide input::documents lang::check lang::format report::annotations";

/// Modules that must not know others, although the order of the folders would let them.
const UNKNOWN: [(&str, &str); 9] = [
    ("lang::syntax", "lang::schema lang::ir lang::interpret lang::check"),
    ("lang::format", "lang::schema lang::ir lang::interpret lang::check"),
    ("lang::ir", "lang::syntax lang::interpret lang::check"),
    ("lang::interpret", "lang::syntax lang::check"),
    ("engine", "lang::syntax lang::check"),
    ("input", "lang::ir engine::meter engine::price"),
    ("analysis::algebra", "engine input driver"),
    ("interop::import", "lang::check engine::meter engine::price driver"),
    ("report", "lang::syntax lang::check"),
];

fn is_in(module: &Module, outer: &str) -> bool {
    format!("{}::", module.join("::")).starts_with(&format!("{outer}::"))
}

#[track_caller]
fn assert_none(faults: Vec<String>) {
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn folders_use_only_those_before_them() {
    let (sources, mut faults) = (Sources::read(), Vec::new());
    for (module, file) in sources.0.iter().filter(|(module, _)| !module.is_empty() && module[0] != "fuzzing")
    {
        let allowed = FOLDERS.iter().find(|(folder, _)| *folder == module[0]);
        let (_, allowed) = allowed.unwrap_or_else(|| panic!("{} is in no known folder", file.path.display()));
        let more = if is_in(module, "cli::lsp") { EDITOR_SERVER } else { "" };
        let unknown =
            UNKNOWN.iter().filter(|(own, _)| is_in(module, own)).flat_map(|(_, others)| others.split(' '));
        let unknown: Vec<&str> = unknown.collect();
        for used in sources.used_by(module) {
            let is_allowed = allowed
                .split(' ')
                .chain(more.split_whitespace())
                .chain([&*module[0]])
                .any(|folder| is_in(&used, folder));
            if !is_allowed || unknown.iter().any(|other| is_in(&used, other)) {
                faults.push(format!("{} uses {}", file.path.display(), used.join("::")));
            }
        }
    }
    assert_none(faults);
}

#[test]
fn no_cycle_of_imports_crosses_a_folder() {
    let sources = Sources::read();
    let graph: BTreeMap<&Module, _> =
        sources.0.keys().map(|module| (module, sources.used_by(module))).collect();
    let reach = |start: &Module| {
        let (mut reached, mut waiting) = (BTreeSet::new(), vec![start.clone()]);
        while let Some(module) = waiting.pop() {
            waiting.extend(graph[&module].iter().filter(|used| reached.insert(*used)).cloned());
        }
        reached
    };
    let reached: BTreeMap<&Module, _> = sources.0.keys().map(|module| (module, reach(module))).collect();
    let mut faults = Vec::new();
    for (module, used) in graph.iter().flat_map(|(module, used)| used.iter().map(move |used| (*module, used)))
    {
        let [from, to] = [module, used].map(|own| &sources.0[own].path);
        if from.parent() != to.parent() && reached[used].contains(module) {
            faults.push(format!("{} uses {}, which leads back to it", from.display(), to.display()));
        }
    }
    assert_none(faults);
}

#[test]
fn only_input_and_the_command_line_touch_the_system() {
    const SYSTEM: [&str; 7] =
        ["std::fs", "std::env", "SystemTime", "stdin()", "stdout()", "stderr()", "println!"];
    let (sources, mut faults) = (Sources::read(), Vec::new());
    for (_, file) in sources.0.iter().filter(|(module, _)| !is_in(module, "input") && !is_in(module, "cli")) {
        let imports: Vec<String> = file.imports.values().map(|path| path.join("::")).collect();
        let code = format!("{}\n{}", imports.join("\n"), file.body);
        faults.extend(
            SYSTEM
                .iter()
                .filter(|call| code.contains(*call))
                .map(|call| format!("{} uses {call}", file.path.display())),
        );
    }
    assert_none(faults);
}

#[test]
fn imports_are_followed_to_their_definitions() {
    let module = |path: &str| path.split("::").map(String::from).collect::<Module>();
    let used = Sources::read().used_by(&module("lang::ir::clock"));
    // The first comes through `super::Fingerprint`, and the second through a re-export of `crate::lang::schema`.
    assert!(
        used.contains(&module("lang::ir::fingerprint")) && used.contains(&module("lang::schema::choices"))
    );
    assert!(!used.contains(&module("lang::schema")));
}
