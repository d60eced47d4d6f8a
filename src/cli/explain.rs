//! `tariff explain`

use std::process::ExitCode;

use super::Outcome;
use super::output::write_stdout;
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{closest, quote};

const MANUALS: [&str; 4] = [
    include_str!("../../docs/diagnostics.md"),
    include_str!("../../docs/lints.md"),
    include_str!("../../docs/usage-errors.md"),
    include_str!("../../docs/bill-warnings.md"),
];

const LEGEND: &str = "Lines with - cause it, and lines with + correct it.";

#[derive(clap::Args)]
pub struct Args {
    /// Such as unit_mismatch; without one, all codes are listed
    code: Option<String>,
}

pub fn run(args: &Args) -> Outcome {
    let Some(asked) = &args.code else {
        write_stdout(&|out| {
            Code::ALL
                .iter()
                .try_for_each(|code| writeln!(out, "{:<20}{}", code.short_name(), code.severity()))
        })?;
        return Ok(ExitCode::SUCCESS);
    };
    let name = asked.trim_start_matches("tariff::");
    let found =
        Code::ALL.iter().find(|code| code.short_name() == name).and_then(|code| Some((code, page(*code)?)));
    let (code, page) = found.ok_or_else(|| {
        let near = closest(name, Code::ALL.iter().map(|code| code.short_name()));
        let help =
            near.map_or("`tariff explain` lists them".into(), |near| format!("did you mean `{near}`?"));
        Diagnostic::new(Code::BadCall, format!("there is no code {}", quote(asked))).with_help(help)
    })?;
    write_stdout(&|out| writeln!(out, "{} ({})\n\n{}", code.name(), code.severity(), page.trim()))?;
    Ok(ExitCode::SUCCESS)
}

/// The code's section of the manual, with its examples indented instead of fenced.
fn page(code: Code) -> Option<String> {
    let heading = format!("### `{}`", code.short_name());
    let mut lines = MANUALS.iter().flat_map(|manual| manual.lines()).skip_while(|line| *line != heading);
    lines.next()?;
    let (mut page, mut is_example) = (String::new(), false);
    for line in lines {
        match line.strip_prefix("```") {
            Some(_) if is_example => is_example = false,
            Some(info) => {
                is_example = true;
                let file = info.split_once("file=").map_or("t.tariff", |(_, file)| file);
                page += &format!("{file}:\n");
            }
            None if is_example => page += &format!("    {line}\n"),
            None if line.starts_with('#') => break,
            None => page += &format!("{}\n", without_links(line)),
        }
    }
    Some(if page.contains("\n    +") || page.contains("\n    -") {
        format!("{}\n\n{LEGEND}", page.trim())
    } else {
        page
    })
}

fn without_links(line: &str) -> String {
    let parts = line
        .split_once("](")
        .and_then(|(before, rest)| Some((before.rsplit_once('[')?, rest.split_once(')')?.1)));
    parts.map_or_else(
        || line.into(),
        |((before, text), after)| format!("{before}{text}{}", without_links(after)),
    )
}
