//! A page as GitHub-flavoured Markdown.

use std::io::{self, Write};

use super::table::ReportRow;
use super::{Align, PageBlock, ReportPage, ReportTable, spans};
use crate::base::text::{join, printable};

/// Escapes a text, so that no part of it acts as markup, a link, an emoji or a mention.
fn plain(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for (index, c) in text.char_indices() {
        let opens_block =
            text[..index].trim_start().bytes().all(|byte| byte.is_ascii_digit()) && "+-=.)".contains(c);
        let before_text = text[index + c.len_utf8()..].starts_with(|next: char| !next.is_whitespace());
        if "\\`*_[]<>|~&#$".contains(c)
            || (opens_block && !text[index + 1..].starts_with(|next: char| next.is_ascii_digit()))
        {
            escaped.push('\\');
        }
        escaped.push(c);
        // GitHub finds mentions, emoji and bare links after it has read the escapes, so only a zero-width space stops
        // them.
        let starts_link = (c == ':' && text[index + 1..].starts_with(|next: char| !next.is_ascii_digit()))
            || (c == '.' && text[..index].ends_with("www"));
        if before_text && (c == '@' || starts_link) {
            escaped += "&#8203;";
        }
    }
    escaped
}

/// Escapes a text, but keeps its code spans.
fn inline(text: &str) -> String {
    // Two adjacent backticks would be read as another kind of delimiter, so such a text gets no code spans.
    let span = |(part, is_code): (&str, bool)| if is_code { format!("`{part}`") } else { plain(part) };
    let text = printable(text);
    if text.contains("``") { plain(&text) } else { spans(&text).into_iter().map(span).collect() }
}

pub fn write(out: &mut dyn Write, page: &ReportPage) -> io::Result<()> {
    writeln!(out, "## {}", inline(&page.title))?;
    page.subtitle.iter().try_for_each(|line| writeln!(out, "\n{}", inline(line)))?;
    page.blocks.iter().try_for_each(|block| match block {
        PageBlock::Heading(text) => writeln!(out, "\n### {}", inline(text)),
        PageBlock::Subheading(text) => writeln!(out, "\n#### {}", inline(text)),
        PageBlock::Text(text) => writeln!(out, "\n{}", inline(text)),
        PageBlock::Table(grid) => table(out, grid),
        PageBlock::Items(items) => {
            let details = |details: &[String]| {
                details.iter().map(|detail| format!("\n  - {}", inline(detail))).collect::<String>()
            };
            writeln!(
                out,
                "\n{}",
                join(
                    items.iter().map(|item| format!("- {}{}", inline(&item.text), details(&item.details))),
                    "\n"
                )
            )
        }
        PageBlock::Figure(_) => Ok(()),
    })
}

fn table(out: &mut dyn Write, grid: &ReportTable) -> io::Result<()> {
    let columns = grid.used_columns();
    let line = |cell: &dyn Fn(usize) -> String| {
        format!("| {} |", join(columns.iter().map(|column| cell(*column)), " | "))
    };
    writeln!(out, "\n{}", line(&|column| plain(&grid.columns[column].0)))?;
    writeln!(
        out,
        "{}",
        line(&|column| if grid.columns[column].1 == Align::Left { "---" } else { "--:" }.into())
    )?;
    grid.rows.iter().try_for_each(|row| match row {
        ReportRow::Cells(cells) => writeln!(out, "{}", line(&|column| plain(&cells[column]))),
        ReportRow::Rule | ReportRow::Blank => Ok(()),
    })
}
