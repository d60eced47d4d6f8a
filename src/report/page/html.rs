//! A page as HTML with no script and nothing to fetch. maud escapes every text.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::table::ReportRow;
use super::{Align, PageBlock, ReportPage, ReportTable, spans};
use crate::base::text::printable;

const STYLE: &str = include_str!("page.css");

/// A text with its backticks turned into `code` elements.
fn inline(text: &str) -> Markup {
    html! { @for (part, is_code) in spans(&printable(text)) { @if is_code { code { (part) } } @else { (part) } } }
}

pub fn page(page: &ReportPage) -> Markup {
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (printable(&page.title)) }
                style { (PreEscaped(STYLE)) }
            }
            body { main {
                h1 { (printable(&page.title)) }
                @for line in &page.subtitle { p.subtitle { (inline(line)) } }
                @for own in &page.blocks { (block(own)) "\n" }
            } }
        }
    }
}

fn block(block: &PageBlock) -> Markup {
    html! {
        @match block {
            PageBlock::Heading(text) => h2 { (inline(text)) },
            PageBlock::Subheading(text) => h3 { (inline(text)) },
            PageBlock::Text(text) => p { (inline(text)) },
            PageBlock::Table(grid) => (table(grid)),
            PageBlock::Figure(figure) => (figure),
            PageBlock::Items(items) => ul {
                @for item in items { li { (inline(&item.text)) @for detail in &item.details { div.detail { (inline(detail)) } } } }
            },
        }
    }
}

fn table(grid: &ReportTable) -> Markup {
    let columns = grid.used_columns();
    let class = |column: usize, text: &str| match (grid.columns[column].1, text.as_bytes().first()) {
        (Align::Left, _) => None,
        (Align::Change, Some(b'+')) => Some("number up"),
        (Align::Change, Some(b'-')) => Some("number down"),
        _ => Some("number"),
    };
    html! { div.scroll { table {
        thead { tr { @for column in &columns { th class=[class(*column, "")] { (grid.columns[*column].0) } } } }
        tbody {
            @for (index, row) in grid.rows.iter().enumerate() {
                @if let ReportRow::Cells(cells) = row {
                    tr.total[index > 0 && matches!(grid.rows[index - 1], ReportRow::Rule)] {
                        @for column in &columns { td class=[class(*column, &cells[*column])] { (cells[*column]) } }
                    }
                }
            }
        }
    } } }
}
