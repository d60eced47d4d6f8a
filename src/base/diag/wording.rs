//! Words a message for its reader: the user of the `tariff` command, or a program that calls the library.
//!
//! Every message in this crate is written for the command, and may name its flags. A program has no flags, so there
//! each mention becomes the method that does the same: `--map 'traffic=Flux (MB)'` becomes
//! `map("traffic", "Flux (MB)")`. Only known flags and commands are rewritten, and only where a message marks them as
//! such: between backticks, or as the label before a colon at its start.

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, Ordering};

/// A process is either the command or a host of the library, for all its life.
static IS_COMMAND_LINE: AtomicBool = AtomicBool::new(false);

/// What the method that stands for a flag takes.
#[derive(Clone, Copy)]
enum Arguments {
    /// The flag's value as one text, if the flag has a value.
    Whole,
    /// The two sides of `NAME=VALUE`.
    Pair,
}

/// Each flag without its dashes, and the method of the library that does the same.
const FLAGS: &[(&str, &str, Arguments)] = &[
    ("accounts", "accounts", Arguments::Whole),
    ("all", "all", Arguments::Whole),
    ("balance", "balance", Arguments::Whole),
    ("billed", "billed", Arguments::Whole),
    ("by", "by", Arguments::Whole),
    ("closing", "closing", Arguments::Whole),
    ("currency", "currency", Arguments::Whole),
    ("date-order", "date_order", Arguments::Whole),
    ("decimal", "decimal", Arguments::Whole),
    ("default", "default_value", Arguments::Pair),
    ("encoding", "encoding", Arguments::Whole),
    ("fail-above", "fail_above", Arguments::Whole),
    ("from", "from", Arguments::Whole),
    ("interval", "interval", Arguments::Whole),
    ("map", "map", Arguments::Pair),
    ("mapping", "mapping", Arguments::Whole),
    ("opening", "opening", Arguments::Whole),
    ("places", "places", Arguments::Pair),
    ("project", "project", Arguments::Whole),
    ("payments", "payments", Arguments::Whole),
    ("provider", "provider", Arguments::Whole),
    ("purchases", "purchases", Arguments::Whole),
    ("readings", "readings", Arguments::Whole),
    ("rejects", "rejects", Arguments::Whole),
    ("set", "set", Arguments::Pair),
    ("sheet", "sheet", Arguments::Whole),
    ("spread", "spread", Arguments::Whole),
    ("stamped", "stamped", Arguments::Whole),
    ("tariff", "tariff", Arguments::Whole),
    ("threads", "threads", Arguments::Whole),
    ("tiers", "tiers", Arguments::Whole),
    ("timezone", "timezone", Arguments::Whole),
    ("to", "to", Arguments::Whole),
    ("tolerance", "tolerance", Arguments::Whole),
    ("undated", "undated", Arguments::Whole),
    ("units-base", "units_base", Arguments::Whole),
    ("usage", "usage", Arguments::Whole),
    ("vary", "vary", Arguments::Whole),
    ("where", "filter", Arguments::Whole),
    ("whole-history", "whole_history", Arguments::Whole),
];

/// Commands and other phrases of the command line, and what a program has in their place. The first match holds.
const PHRASES: &[(&str, &str)] = &[
    ("tariff check --fix", "Workspace::fix"),
    ("tariff check", "Workspace::lint"),
    ("tariff eval --rejects FILE", "Rating::rejects"),
    ("tariff eval", "Rating"),
    ("tariff explain", "Diagnostic::codes"),
    ("tariff import aws", "ImportKind::Aws"),
    ("tariff import azure", "ImportKind::Azure"),
    ("tariff import gcp", "ImportKind::Gcp"),
    ("tariff import table", "ImportKind::Table"),
    ("tariff import", "Import"),
    ("tariff ledger", "Ledger"),
    ("tariff list", "Catalogue"),
    ("tariff show --ir NAME", "Report::render"),
    ("tariff sql", "Query"),
    ("--format csv", "Format::Csv"),
    ("--format focus", "Format::FocusCsv"),
    ("--format json", "Format::Json"),
    ("--usage-mapping", "Dataset::mapping"),
    ("--usage-map", "Dataset::map"),
    ("TARIFF@DATE", "Tariff::pinned"),
    ("@DATE", "Tariff::pinned"),
];

/// Leaves every later message of this process as it is written. The command calls this first.
pub fn address_command_line() {
    IS_COMMAND_LINE.store(true, Ordering::Relaxed);
}

/// A message in the words of its reader. Diagnostics pass through here; other prose that names a flag must too.
pub fn reworded(message: &str) -> Cow<'_, str> {
    let may_mention = || ["--", "`tariff ", "@DATE"].iter().any(|mark| message.contains(mark));
    if IS_COMMAND_LINE.load(Ordering::Relaxed) || !may_mention() {
        return message.into();
    }
    let label = message.split_once(": ").and_then(|(label, rest)| Some((method_of(label)?.0, rest)));
    let (mut result, mut rest) =
        label.map_or((String::new(), message), |(own, rest)| (format!("{own}: "), rest));
    // Every backtick is tried as an opening one, since a user's text in the message may hold a single backtick.
    while let Some((before, after)) = rest.split_once('`') {
        result.extend([before, "`"]);
        rest = after;
        if let Some((call, after)) =
            after.split_once('`').and_then(|(code, after)| Some((call(code)?, after)))
        {
            result.extend([&call, "`"]);
            rest = after;
        }
    }
    (result + rest).into()
}

fn method_of(flag: &str) -> Option<(&'static str, Arguments)> {
    let name = flag.strip_prefix("--")?;
    FLAGS.iter().find(|(own, ..)| *own == name).map(|(_, method, arguments)| (*method, *arguments))
}

/// A program's way to say a piece of a command line, or `None` if the text is no such piece.
fn call(code: &str) -> Option<String> {
    let phrase = PHRASES.iter().find_map(|(phrase, item)| Some((item, code.strip_prefix(phrase)?)));
    match phrase {
        Some((item, "")) => Some((*item).into()),
        Some((item, flags)) => Some(format!("{}` of a `{item}", method_chain(flags.strip_prefix(' ')?)?)),
        None => method_chain(code),
    }
}

/// `--interval '1 day' --spread` as `interval("1 day").spread()`. A flag that stands alone is only its method's name.
fn method_chain(flags: &str) -> Option<String> {
    if let Some((method, _)) = method_of(flags) {
        return Some(method.into());
    }
    let (mut calls, mut rest) = (Vec::new(), flags);
    while !rest.is_empty() {
        let (flag, after) = rest.split_once(' ').unwrap_or((rest, ""));
        let (method, arguments) = method_of(flag)?;
        let starts_flag = |at: &usize| {
            (*at == 0 || after[..*at].ends_with(' '))
                && after[*at..].split(' ').next().and_then(method_of).is_some()
        };
        let end = after.match_indices("--").map(|(at, _)| at).find(starts_flag).unwrap_or(after.len());
        let value = after[..end].trim_end();
        let value = value.strip_prefix('\'').and_then(|own| own.strip_suffix('\'')).unwrap_or(value);
        calls.push(match (arguments, value.split_once('=')) {
            _ if value.is_empty() => format!("{method}()"),
            (Arguments::Pair, Some((name, value))) => format!("{method}({name:?}, {value:?})"),
            (Arguments::Pair, None) => format!("{method}({value:?}, ..)"),
            (Arguments::Whole, _) => format!("{method}({value:?})"),
        });
        rest = &after[end..];
    }
    (!calls.is_empty()).then(|| calls.join("."))
}

#[cfg(test)]
mod tests {
    use std::path::{Path, PathBuf};

    use super::*;

    #[test]
    fn flags_and_commands_become_methods() {
        for (written, for_program) in [
            ("add `--map 'traffic=Flux (MB)'`", r#"add `map("traffic", "Flux (MB)")`"#),
            (
                "say `--map id=`, or `--default time`",
                r#"say `map("id", "")`, or `default_value("time", ..)`"#,
            ),
            ("`--to` is not after `--from`", "`to` is not after `from`"),
            ("with `--interval '1 day' --spread`", r#"with `interval("1 day").spread()`"#),
            ("with `--where 'time!=a --b'`", r#"with `filter("time!=a --b")`"#),
            ("--date-order: no such order", "date_order: no such order"),
            ("`tariff sql --to` says when", "`to` of a `Query` says when"),
            ("`tariff check --fix` does that", "`Workspace::fix` does that"),
            ("the cell `a`b` needs `--decimal comma`", r#"the cell `a`b` needs `decimal("comma")`"#),
        ] {
            assert_eq!(reworded(written), for_program);
        }
    }

    #[test]
    fn other_text_is_left_alone() {
        for text in [
            "`--` is not a number",
            "`--5` or `---`",
            "a--b: `--unknown x`",
            "write `tariff \"Title\"`",
            "``--",
        ] {
            assert_eq!(reworded(text), text);
        }
    }

    /// Parts of the literals that are no message: a key of a set, and the text of generated queries, tariffs and pages.
    const NO_MESSAGES: [&str; 7] = [
        "--map {wanted}",
        "# Written by `tariff import`",
        "For a table of spans, add --map",
        "price it with: tariff eval",
        "name one, as in --map",
        "--conf spark",
        "--heat:",
    ];

    fn rust_files(folder: &Path) -> Vec<PathBuf> {
        let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
        let all = paths.flat_map(|path| if path.is_dir() { rust_files(&path) } else { vec![path] });
        all.filter(|path| path.extension().is_some_and(|own| own == "rs")).collect()
    }

    /// The string literals of some Rust code, as they are written.
    fn literals(mut code: &str) -> Vec<&str> {
        let mut found = Vec::new();
        while let Some(first) = code.chars().next() {
            let until = |from: usize, end: &str| {
                code[from..].find(end).map_or(code.len(), |at| from + at + end.len())
            };
            let (length, is_literal) = match first {
                '/' if code.starts_with("//") => (until(0, "\n"), false),
                '\'' if code.starts_with("'\\") => (until(3, "'"), false),
                '\'' if code.starts_with("'\"'") => (3, false),
                'r' if code.starts_with("r#\"") => (until(3, "\"#"), true),
                '"' => {
                    let mut is_escaped = false;
                    let closes = |c: char| {
                        let closes = c == '"' && !is_escaped;
                        is_escaped = c == '\\' && !is_escaped;
                        closes
                    };
                    (code[1..].find(closes).unwrap() + 2, true)
                }
                _ => (first.len_utf8(), false),
            };
            found.extend(is_literal.then(|| code[..length].trim_matches('"')));
            code = &code[length..];
        }
        found
    }

    /// Whether a program that got this literal in a message would still read of a flag or a command.
    fn names_command_line(literal: &str) -> bool {
        // A flag that stands alone is put between backticks by its user, and a placeholder stands for a known name.
        let message = if literal.starts_with("--") && !literal.contains(' ') {
            format!("`{literal}`")
        } else {
            literal.into()
        };
        let message = message
            .replace("--{flag}", "--map")
            .replace("--{name}", "--map")
            .replace("import {kind}", "import aws");
        let message = reworded(&message);
        let starts_word = |rest: &str| rest.starts_with(|c: char| c.is_ascii_lowercase() || c == '{');
        let has_flag = message.split("--").skip(1).any(starts_word);
        let has_command =
            message.split("`tariff ").skip(1).any(|rest| rest.starts_with(|c: char| c.is_ascii_lowercase()));
        has_flag || has_command || message.contains("@DATE")
    }

    #[test]
    fn no_literal_shows_a_program_a_flag() {
        let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let (mut faults, mut reworded_literals) = (Vec::new(), 0);
        for path in rust_files(&src)
            .iter()
            .filter(|path| !path.starts_with(src.join("cli")) && !path.ends_with(file!()))
        {
            let text = std::fs::read_to_string(path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            for literal in
                literals(code).into_iter().filter(|own| !NO_MESSAGES.iter().any(|part| own.contains(part)))
            {
                let is_reworded = reworded(literal) != literal;
                reworded_literals += usize::from(is_reworded);
                // The prose of a report is no diagnostic, so its file must reword it.
                let is_missed = is_reworded
                    && path.starts_with(src.join("report"))
                    && !code.contains("reworded(")
                    && !code.contains("Diagnostic::");
                if names_command_line(literal) || is_missed {
                    faults.push(format!("{}: {literal}", path.display()));
                }
            }
        }
        assert!(
            faults.is_empty(),
            "put each flag between backticks, and list it in {}:\n{}",
            file!(),
            faults.join("\n")
        );
        assert!(reworded_literals > 100, "the scan found only {reworded_literals}");
        assert!(
            ["add `--brand-new`", "add --map", "run `tariff frobnicate`", "--brand-new"]
                .into_iter()
                .all(names_command_line)
        );
    }

    #[test]
    fn every_replacement_is_public() {
        let public = include_str!("../../../tests/public-api.txt");
        let has_method = |owner: &str, method: &str| {
            let declares =
                |line: &str| ["(", "<"].iter().any(|mark| line.contains(&format!("fn {method}{mark}")));
            public.lines().any(|line| {
                line.starts_with(owner) && (declares(line) || line.ends_with(&format!(": {method}")))
            })
        };
        let is_public = |item: &&str| match item.split_once("::") {
            Some((owner, method)) => has_method(&format!("{owner}: "), method),
            None => public.contains(&format!("\n{item}: ")) || has_method("", item),
        };
        let items = FLAGS.iter().map(|(_, method, _)| *method).chain(PHRASES.iter().map(|(_, item)| *item));
        assert_eq!(items.filter(|item| !is_public(item)).collect::<Vec<_>>(), [""; 0]);
    }
}
