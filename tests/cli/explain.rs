//! `tariff explain`, and the examples on its pages.
//!
//! A page's `diff` blocks are files: `-` lines are only in the failing example, and `+` lines only in the corrected one.
//! A block without `file=NAME` is `t.tariff`, under a plain header if it has none, and `file=command` is what to run.

use crate::support::{Folder, HEADER, Ran, root};

const FILES: [&str; 4] =
    ["docs/diagnostics.md", "docs/lints.md", "docs/usage-errors.md", "docs/bill-warnings.md"];

/// The codes that no small example causes. Each page says why.
const WITHOUT_EXAMPLE: [&str; 2] = ["cannot_format", "internal"];

struct Page {
    code: String,
    text: String,
}

fn pages() -> Vec<Page> {
    let mut pages = Vec::new();
    for file in FILES {
        for section in std::fs::read_to_string(root().join(file)).unwrap().split("\n#") {
            if let Some((code, text)) = section.strip_prefix("## `").and_then(|rest| rest.split_once("`\n")) {
                pages.push(Page { code: code.into(), text: text.trim().into() });
            }
        }
    }
    pages
}

impl Page {
    /// The name and the text of each file, with the lines that are marked `side` or are in both examples.
    fn files(&self, side: char) -> Vec<(&str, String)> {
        let blocks = self.text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
        let mut files = Vec::new();
        for (info, body) in blocks {
            let name = if info == "diff" { Some("t.tariff") } else { info.strip_prefix("diff file=") };
            let name = name.unwrap_or_else(|| panic!("{}: a `{info}` block is never run", self.code));
            let mut text = String::new();
            for line in body.lines() {
                assert!(line.starts_with([' ', '-', '+']), "{}: {line:?} has no mark", self.code);
                text.extend(line.strip_prefix([' ', side]).map(|line| format!("{line}\n")));
            }
            let has_header =
                text.lines().any(|line| line.starts_with("tariff ") || line.starts_with("extends "));
            files.push((
                name,
                if name == "t.tariff" && !has_header { format!("{HEADER}{text}") } else { text },
            ));
        }
        files
    }

    fn run(&self, side: char) -> Ran {
        let (mut folder, mut command) = (Folder::new(), String::from("tariff check t.tariff"));
        for (name, text) in self.files(side) {
            if name == "command" {
                command = text;
            } else {
                folder = folder.with(name, text);
            }
        }
        folder.run(command.trim().strip_prefix("tariff ").unwrap())
    }

    fn is_reported_by(&self, ran: &Ran) -> bool {
        let is_in_code = |c: char| c.is_ascii_lowercase() || c == '_';
        let mut codes = [&ran.out, &ran.err].into_iter().flat_map(|text| text.split("tariff::").skip(1));
        codes.any(|rest| rest.split(|c| !is_in_code(c)).next() == Some(self.code.as_str()))
    }
}

#[test]
fn each_code_has_one_page_and_each_page_a_code() {
    let list = Folder::new().ok("explain").out;
    let mut codes: Vec<&str> = list.lines().filter_map(|line| line.split_whitespace().next()).collect();
    let mut documented: Vec<String> = pages().into_iter().map(|page| page.code).collect();
    codes.sort_unstable();
    documented.sort_unstable();
    assert!(!codes.is_empty());
    assert_eq!(codes, documented);
}

#[test]
fn explain_prints_the_page_and_no_other() {
    let (folder, pages) = (Folder::new(), pages());
    for page in &pages {
        let printed = folder.ok(&format!("explain {}", page.code)).out;
        for line in page.text.lines().filter(|line| !line.starts_with("```") && !line.contains("](")) {
            assert!(printed.contains(line), "{}: {line:?} is not in:\n{printed}", page.code);
        }
        for other in pages.iter().filter(|other| other.code != page.code) {
            let opening = other.text.lines().next().unwrap();
            assert!(!printed.contains(opening), "{} also prints {}", page.code, other.code);
        }
    }
}

#[test]
fn failing_examples_report_their_code_and_corrected_ones_pass() {
    for page in pages() {
        let code = page.code.as_str();
        if WITHOUT_EXAMPLE.contains(&code) {
            assert!(page.files('-').is_empty(), "{code} has an example after all");
            continue;
        }
        assert_ne!(page.files('-'), page.files('+'), "{code} needs a failing and a corrected example");
        let (failing, corrected) = (page.run('-'), page.run('+'));
        assert!(page.is_reported_by(&failing), "{code}: the failing example said:\n{}", failing.err);
        assert!(
            corrected.code == 0 && !page.is_reported_by(&corrected),
            "{code}: the corrected example said:\n{}",
            corrected.err
        );
    }
}
