//! The manual's page for each diagnostic code.

use crate::base::diag::{Code, Diagnostic, Error, Severity};
use crate::base::text::{closest, quote};

const MANUALS: [&str; 4] = [
    include_str!("../../docs/diagnostics.md"),
    include_str!("../../docs/lints.md"),
    include_str!("../../docs/usage-errors.md"),
    include_str!("../../docs/bill-warnings.md"),
];

const LEGEND: &str = "Lines with - cause it, and lines with + correct it.";

impl Diagnostic {
    /// Every code, such as `tariff::unit_mismatch`, with its usual severity.
    pub fn codes() -> impl Iterator<Item = (&'static str, Severity)> {
        Code::ALL.iter().map(|code| (code.name(), code.severity()))
    }

    /// The manual's page for a code, as plain text with an example. The code may lack its `tariff::`.
    ///
    /// The manual is that of the `tariff` command, so its pages name flags.
    ///
    /// ```
    /// let page = tariffc::Diagnostic::explain("unit_mismatch")?;
    /// assert!(page.starts_with("tariff::unit_mismatch (error)"));
    /// # Ok::<(), tariffc::Error>(())
    /// ```
    pub fn explain(code: &str) -> Result<String, Error> {
        let name = code.trim_start_matches("tariff::");
        let found =
            Code::ALL.iter().find(|own| own.short_name() == name).and_then(|own| Some((own, page(*own)?)));
        let (code, page) = found.ok_or_else(|| {
            let near = closest(name, Code::ALL.iter().map(|own| own.short_name()));
            let help =
                near.map_or("`tariff explain` lists them".into(), |near| format!("did you mean `{near}`?"));
            Diagnostic::new(Code::BadCall, format!("there is no code {}", quote(code))).with_help(help)
        })?;
        Ok(format!("{} ({})\n\n{}\n", code.name(), code.severity(), page.trim()))
    }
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

/// Replaces each Markdown link by its text.
fn without_links(line: &str) -> String {
    let parts = line
        .split_once("](")
        .and_then(|(before, rest)| Some((before.rsplit_once('[')?, rest.split_once(')')?.1)));
    parts.map_or_else(
        || line.into(),
        |((before, text), after)| format!("{before}{text}{}", without_links(after)),
    )
}
