//! Runs what the README and docs/ show.
//!
//! - A `console` block's commands run in order, in a folder with the samples and the page's files. Their output must
//!   be what the block shows, where a line of `...` stands for any lines.
//! - A block marked `file=NAME` is written to that file; `append=NAME` adds to it.
//! - Any other `tariff` block must compile and pass its examples, under a plain header if it has none.

use crate::support::{Folder, HEADER, files, root};

fn blocks(page: &str) -> Vec<(&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()).collect()
}

fn fits(expected: &[&str], actual: &[&str]) -> bool {
    match expected.split_first() {
        None => actual.is_empty(),
        Some((line, rest)) if line.trim() == "..." => {
            (0..=actual.len()).any(|skipped| fits(rest, &actual[skipped..]))
        }
        Some((line, rest)) => {
            actual.first().is_some_and(|first| first.trim_end() == line.trim_end())
                && fits(rest, &actual[1..])
        }
    }
}

fn run_session(folder: &Folder, page: &str, session: &str) {
    for step in format!("\n{session}").split("\n$ ").skip(1) {
        let step = step.replace("\\\n", "");
        let (command, expected) = step.split_once('\n').unwrap_or((&step, ""));
        let arguments =
            command.strip_prefix("tariff ").or(command.strip_prefix("cargo run -q --release -- "));
        let ran = folder.run(arguments.unwrap_or_else(|| panic!("{page}: cannot run `{command}`")));
        let actual = format!("{}{}", ran.out, ran.err);
        let (wanted, got): (Vec<&str>, Vec<&str>) =
            (expected.trim_end().lines().collect(), actual.trim_end().lines().collect());
        assert!(
            if wanted.is_empty() { ran.code == 0 } else { fits(&wanted, &got) },
            "{page}: `{command}` printed:\n{actual}"
        );
    }
}

#[test]
fn commands_and_snippets_work_as_shown() {
    for path in files("docs", "md").into_iter().chain([root().join("README.md")]) {
        let (name, page) =
            (path.file_name().unwrap().to_str().unwrap(), std::fs::read_to_string(&path).unwrap());
        let mut folder = files("samples", "csv").into_iter().chain(files("tariffs", "tariff")).fold(
            Folder::new(),
            |folder, file| {
                folder
                    .with(file.strip_prefix(root()).unwrap().to_str().unwrap(), std::fs::read(&file).unwrap())
            },
        );
        for (info, body) in blocks(&page) {
            if let Some((_, file)) = info.split_once(" file=") {
                folder = folder.with(file, body);
            } else if let Some((_, file)) = info.split_once(" append=") {
                let text = format!("{}\n{body}", folder.read(file));
                folder = folder.with(file, text);
            } else if info == "console" {
                run_session(&folder, name, body);
            } else if info == "tariff" {
                let header = if body.lines().any(|line| line.starts_with("tariff ")) { "" } else { HEADER };
                folder = folder.with("snippet.tariff", format!("{header}{body}"));
                let ran = folder.run("test --strict snippet.tariff");
                assert_eq!(ran.code, 0, "{name}:\n{}", ran.err);
            }
        }
    }
}

/// The anchor that GitHub gives each heading of a page.
fn anchors(page: &str) -> Vec<String> {
    let prose = page.split("```").step_by(2).flat_map(str::lines);
    let headings = prose.filter(|line| line.starts_with('#')).map(|line| line.trim_start_matches('#').trim());
    let is_dropped = |c: char| !c.is_alphanumeric() && !" -_".contains(c);
    headings.map(|heading| heading.to_lowercase().replace(is_dropped, "").replace(' ', "-")).collect()
}

#[test]
fn links_lead_somewhere() {
    let mut broken = Vec::new();
    for path in files("docs", "md").into_iter().chain([root().join("README.md")]) {
        let page = std::fs::read_to_string(&path).unwrap();
        let links = page.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.parent().unwrap().join(file) };
            let has_anchor =
                || anchors(&std::fs::read_to_string(&target).unwrap()).iter().any(|own| own == anchor);
            let is_found = target.exists() && (anchor.is_empty() || has_anchor());
            if !is_found {
                broken.push(format!("{} links to {link}", path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
#[cfg(unix)]
#[ignore = "needs git; .ci/run runs it"]
fn the_gate_works_against_the_last_commit() {
    let page = std::fs::read_to_string(root().join("docs/diff.md")).unwrap();
    let (_, gate) = blocks(&page).into_iter().find(|(info, _)| *info == "sh").unwrap();
    let tariff = format!(
        "{HEADER}import \"rates.tariff\"\nusage {{ calls: amount }}\ncharge c {{ bill sum(calls) at rate }}\n"
    );
    let folder = Folder::new()
        .with("prices.tariff", tariff)
        .with("rates.tariff", "let rate = 1 USD\n")
        .with("usage.csv", "time,calls\n2026-01-01,5\n");
    let shell = |folder: &Folder, script: &str| {
        let script = format!("tariff() {{ '{}' \"$@\"; }}\n{script}", env!("CARGO_BIN_EXE_tariff"));
        let mut command = std::process::Command::new("sh");
        command
            .args(["-ec", &script])
            .current_dir(folder.path())
            .env("TMPDIR", folder.path())
            .output()
            .unwrap()
            .status
            .code()
    };
    assert_eq!(
        shell(&folder, "git init -q; git add .; git -c user.name=t -c user.email=t@example.com commit -qm t"),
        Some(0)
    );
    let folder = folder.with("rates.tariff", "let rate = 1.05 USD\n");
    assert_eq!(shell(&folder, gate), Some(0));
    assert_eq!(shell(&folder.with("rates.tariff", "let rate = 1.06 USD\n"), gate), Some(1));
}
