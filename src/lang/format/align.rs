//! Aligns the columns of neighbouring lines, by their width on screen.

use unicode_width::UnicodeWidthStr;

use super::lines::{FormattedLine, LineStyle};

const INDENT: &str = "  ";

/// Whether a cell belongs to a Markdown separator row such as `|---|---|`.
pub fn is_separator(cell: &str) -> bool {
    cell.contains("---") && cell.bytes().all(|byte| b"-:".contains(&byte))
}

/// The text of each line. Consecutive lines of one style and depth are aligned together.
pub fn render(lines: Vec<FormattedLine>) -> Vec<String> {
    let mut texts = Vec::with_capacity(lines.len());
    let mut rest = lines.as_slice();
    while let Some(first) = rest.first() {
        // A comment among the rows of a table does not break its columns.
        let joins = |line: &&FormattedLine| {
            (line.style, line.depth) == (first.style, first.depth)
                || (first.style == LineStyle::Row && line.parts.is_empty())
        };
        let (run, after) = rest.split_at(
            rest.iter()
                .skip(1)
                .take_while(|line| !first.is_blank() && !line.is_blank() && joins(line))
                .count()
                + 1,
        );
        texts.extend(render_run(run));
        rest = after;
    }
    // Comments at the ends of neighbouring lines start in one column.
    let has_trailing_comment = |line: &FormattedLine| !line.parts.is_empty() && line.comment.is_some();
    let mut pairs: Vec<(String, &FormattedLine)> = texts.into_iter().zip(&lines).collect();
    for run in pairs.chunk_by_mut(|a, b| has_trailing_comment(a.1) && has_trailing_comment(b.1)) {
        let width = run.iter().map(|(text, _)| text.width()).max().unwrap_or(0);
        for (text, line) in run {
            let gap = if has_trailing_comment(line) { width - text.width() + 1 } else { 0 };
            text.extend(line.comment.iter().map(|comment| " ".repeat(gap) + comment));
        }
    }
    pairs.into_iter().map(|(text, _)| text).collect()
}

/// Renders consecutive lines with their parts padded to common widths.
fn render_run(run: &[FormattedLine]) -> Vec<String> {
    let mut widths = vec![0; run.iter().map(|line| line.parts.len()).max().unwrap_or(0)];
    let is_separator_row = |line: &FormattedLine| {
        line.style == LineStyle::Row && line.parts.iter().all(|cell| is_separator(cell))
    };
    for line in run {
        let width_of = |part: &String| if is_separator_row(line) { 3 } else { part.width() };
        widths.iter_mut().zip(&line.parts).for_each(|(width, part)| *width = width_of(part).max(*width));
    }
    let render = |line: &FormattedLine| {
        let pad = |(part, width): (&String, &usize)| match is_separator_row(line) {
            true => "-".repeat(*width),
            false => format!("{part}{}", " ".repeat(width - part.width())),
        };
        let columns = || line.parts.iter().zip(&widths);
        let code = match line.style {
            LineStyle::Row => format!("| {} |", columns().map(pad).collect::<Vec<_>>().join(" | ")),
            _ => columns()
                .filter(|(_, width)| **width > 0)
                .map(pad)
                .collect::<Vec<_>>()
                .join(" ")
                .trim_end_matches(' ')
                .to_owned(),
        };
        if line.is_blank() { code } else { INDENT.repeat(line.depth) + &code }
    };
    run.iter().map(render).collect()
}
