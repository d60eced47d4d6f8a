//! Splits a page into lines of text and HTML tables. Markdown and plain text pass through as lines. A cell
//! that spans several rows or columns is copied into each of them.

use html5gum::{DefaultEmitter, StartTag, Token, Tokenizer};

use super::PricePage;
use super::superscripts;
use crate::base::diag::{Code, Diagnostic};

/// Stands for a line break inside a cell.
pub const BREAK: char = '\u{1}';

/// Stands for a `<` that opens no tag.
pub const LESS: char = '\u{5}';

/// Limits the memory that spans can fill. Each 64 bytes of a cell's text count as one more cell.
const MAX_CELLS: usize = 2_000_000;

/// Elements whose text is ignored: struck-out prices, scripts and drawings.
const HIDDEN: [&str; 7] = ["del", "s", "strike", "script", "style", "template", "svg"];
/// Elements that start a new line.
const BLOCKS: [&str; 8] = ["p", "div", "li", "ul", "ol", "section", "title", "pre"];

/// The cells of one row of a table, and the line of the page that it starts on.
#[derive(Clone, Default)]
pub struct PageRow {
    pub line: u64,
    pub cells: Vec<String>,
}

/// A part of a page, with the number of its first line.
pub enum PageElement {
    /// A line of text. An HTML heading is given a leading `#`, as in Markdown.
    Line(u64, String),
    Table(u64, Vec<PageRow>),
}

/// An HTML table whose end tag has not been read yet.
#[derive(Default)]
struct OpenTable {
    line: u64,
    rows: Vec<PageRow>,
    /// For each column: how many more rows the cell above spans, and that cell's text.
    row_spans: Vec<(usize, String)>,
    /// The text, the `colspan` and the `rowspan` of the cell that is being read.
    cell: Option<(String, usize, usize)>,
    is_in_row: bool,
    /// The size so far, to compare with `MAX_CELLS`.
    cells: usize,
}

impl OpenTable {
    /// Appends the cells that span down from above into the next positions of the last row. With
    /// `to_the_end`, positions between such cells are filled with empty ones.
    fn fill(&mut self, to_the_end: bool) {
        let Some(row) = self.rows.last_mut() else { return };
        let end = self.row_spans.iter().rposition(|(left, _)| *left > 0).map_or(0, |last| last + 1);
        while let Some((left, text)) =
            self.row_spans[..end].get_mut(row.cells.len()).filter(|(left, _)| *left > 0 || to_the_end)
        {
            row.cells.push(if *left > 0 { text.clone() } else { String::new() });
            (*left, self.cells) = (left.saturating_sub(1), self.cells + 1 + text.len() / 64);
        }
    }

    fn close_cell(&mut self) {
        let Some((text, columns, rows)) = self.cell.take() else { return };
        self.fill(false);
        let Some(row) = self.rows.last_mut() else { return };
        self.cells += columns * (1 + text.len() / 64);
        for _ in (0..columns).take_while(|_| self.cells <= MAX_CELLS) {
            self.row_spans.resize(self.row_spans.len().max(row.cells.len() + 1), Default::default());
            self.row_spans[row.cells.len()] = (rows - 1, text.clone());
            row.cells.push(text.clone());
        }
    }

    fn close_row(&mut self) {
        self.close_cell();
        if std::mem::take(&mut self.is_in_row) {
            self.fill(true);
        }
    }

    fn open_row(&mut self, line: u64) {
        self.close_row();
        self.rows.push(PageRow { line, cells: Vec::new() });
        self.is_in_row = true;
    }

    fn open_cell(&mut self, tag: &StartTag<usize>, line: u64) {
        self.close_cell();
        if !self.is_in_row {
            self.open_row(line);
        }
        let span = |name: &str| {
            let found = tag.attributes.iter().find(|(attribute, _)| ***attribute == *name.as_bytes());
            found.and_then(|(_, value)| String::from_utf8_lossy(&value.value).trim().parse::<usize>().ok())
        };
        // A `rowspan` of 0 spans all remaining rows.
        let rows = span("rowspan").map_or(1, |rows| if rows == 0 { usize::MAX } else { rows });
        self.cell = Some((String::new(), span("colspan").unwrap_or(1).clamp(1, 1000), rows));
    }
}

/// Builds the elements of a page from HTML tokens.
#[derive(Default)]
struct HtmlReader {
    elements: Vec<PageElement>,
    /// The tables that are open, with the innermost last.
    open: Vec<OpenTable>,
    /// The line of text that is being read.
    text: String,
    line: u64,
    /// The name of the open `HIDDEN` element.
    hidden_until: Option<String>,
    is_in_heading: bool,
}

impl HtmlReader {
    fn end_line(&mut self, next: u64) {
        self.is_in_heading = false;
        self.elements
            .push(PageElement::Line(std::mem::replace(&mut self.line, next), std::mem::take(&mut self.text)));
    }

    fn add_text(&mut self, text: &str, line: u64) {
        match self.open.last_mut().map(|table| &mut table.cell) {
            Some(Some((cell, ..))) => {
                // Digits that follow digits in another element may be cents or a footnote mark, so the two
                // are kept apart.
                let is_digit = |c: char| c.is_ascii_digit();
                cell.extend(
                    (cell.ends_with(is_digit) && text.starts_with(is_digit)).then_some(superscripts::JOINT),
                );
                *cell += text
            }
            // Text in a table but outside its cells is a caption.
            Some(None) => self.text += &text.replace(['\n', '\t'], " "),
            // A heading may run over several lines of the source.
            None if self.is_in_heading && !text.contains('|') => self.text += &text.replace('\n', " "),
            None => {
                for (line, part) in (line..).zip(text.split_inclusive('\n')) {
                    self.text += part.trim_end_matches('\n');
                    if part.ends_with('\n') {
                        self.end_line(line + 1);
                    }
                }
            }
        }
    }

    /// Handles a start tag, or an end tag if `start` is `None`.
    fn tag(&mut self, name: &str, start: Option<&StartTag<usize>>, line: u64) {
        let level =
            name.strip_prefix('h').and_then(|digit| digit.parse::<usize>().ok()).filter(|level| *level <= 6);
        match (name, start, self.open.last_mut()) {
            (_, Some(tag), _) if HIDDEN.contains(&name) && !tag.self_closing => {
                self.hidden_until = Some(name.into())
            }
            // Some pages open a table twice.
            ("table", Some(_), Some(table)) if table.rows.is_empty() => {}
            ("table", Some(_), _) => self.open.push(OpenTable { line, ..OpenTable::default() }),
            ("table", None, Some(table)) => {
                table.close_row();
                self.end_line(line);
                self.elements.extend(self.open.pop().map(|table| PageElement::Table(table.line, table.rows)));
            }
            ("tr", Some(_), Some(table)) => table.open_row(line),
            ("tr", None, Some(table)) => table.close_row(),
            ("td" | "th", Some(tag), Some(table)) => table.open_cell(tag, line),
            ("td" | "th", None, Some(table)) => table.close_cell(),
            ("sup", Some(_), _) => self.add_text(&superscripts::START.to_string(), line),
            ("sup", None, _) => self.add_text(&superscripts::END.to_string(), line),
            ("br", ..) => self.add_text(&BREAK.to_string(), line),
            _ if level.is_none() && !BLOCKS.contains(&name) => {}
            (.., Some(_)) => self.add_text(&BREAK.to_string(), line),
            _ if self.text.trim_start().contains(['|', '\t']) && level.is_none() => self.text.push(BREAK),
            _ => {
                self.end_line(line);
                self.text.extend(level.filter(|_| start.is_some()).map(|level| "#".repeat(level) + " "));
                self.is_in_heading = level.is_some() && start.is_some();
            }
        }
    }
}

/// Replaces each `<` that is a comparison with `LESS`. In `0<x≤10` the tokenizer would see a tag, and drop
/// everything up to the next `>`.
fn with_comparisons(text: &str) -> String {
    let mut all = String::with_capacity(text.len());
    for (index, part) in text.split('<').enumerate() {
        let inner = part.split(['>', '\n']).next().unwrap_or_default();
        let is_open = inner.len() == part.len();
        let is_comparison = part.starts_with(|c: char| c.is_ascii_alphabetic())
            && !inner.contains(['"', '\''])
            && (inner.contains(['|', '≤', '≦']) || is_open);
        all.extend((index > 0).then_some(if is_comparison { LESS } else { '<' }));
        all += part;
    }
    all
}

/// The lines and the HTML tables of `page`, in order. Fails if the page is cut off inside a table or a hidden
/// element.
pub fn elements(page: &PricePage) -> Result<Vec<PageElement>, Diagnostic> {
    let starts: Vec<usize> = memchr::memchr_iter(b'\n', page.text.as_bytes()).collect();
    let line_at = |offset: usize| starts.partition_point(|newline| *newline < offset) as u64 + 1;
    let (mut reader, mut emitter) =
        (HtmlReader { line: 1, ..HtmlReader::default() }, DefaultEmitter::<usize>::new_with_span());
    emitter.naively_switch_states(true);
    let text = with_comparisons(&page.text);
    for Ok(token) in Tokenizer::new_with_emitter(text.as_str(), emitter) {
        match (&token, &reader.hidden_until) {
            // A hidden element that is never closed ends with its cell.
            (Token::EndTag(tag), Some(name))
                if [name.as_bytes(), b"td", b"th"].contains(&tag.name.as_slice()) =>
            {
                reader.hidden_until = None
            }
            (_, Some(_)) => {}
            (Token::StartTag(tag), _) => {
                reader.tag(&String::from_utf8_lossy(&tag.name), Some(tag), line_at(tag.span.start))
            }
            (Token::EndTag(tag), _) => {
                reader.tag(&String::from_utf8_lossy(&tag.name), None, line_at(tag.span.start))
            }
            (Token::String(text), _) => {
                reader.add_text(&String::from_utf8_lossy(&text.value), line_at(text.span.start))
            }
            _ => {}
        }
        if let Some(table) = reader.open.last().filter(|table| table.cells > MAX_CELLS) {
            let error = Diagnostic::new(
                Code::Limit,
                format!("this table has more than {}", crate::base::text::count(MAX_CELLS, "cell")),
            );
            return Err(page.locate(error.with_help("check its `colspan` and `rowspan`"), table.line));
        }
    }
    let unclosed = reader.open.last().map(|table| ("table", table.line));
    if let Some((name, line)) = unclosed.or(reader.hidden_until.as_deref().map(|name| (name, reader.line))) {
        let error =
            Diagnostic::new(Code::BadFile, format!("`{}` is cut off: this `<{name}>` has no end", page.name));
        return Err(page.locate(
            error.with_help(format!(
                "a part of it would lack prices: save the page again, or add `</{name}>`"
            )),
            line,
        ));
    }
    reader.end_line(0);
    Ok(reader.elements)
}
