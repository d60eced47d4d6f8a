//! Finds the HTML, Markdown and tab-separated tables of a page, with the text around each.

use super::markup::{BREAK, LESS, PageElement, PageRow};
use super::money::is_price;
use super::superscripts::without_footnotes;
use crate::base::text::{join, to_ascii_forms};

/// A table of a page as plain text, with its surroundings.
pub struct PageTable {
    pub line: u64,
    /// The nearest heading that occurs only once on the page. Failing that, the nearest heading, or a short
    /// line above the table.
    pub heading: String,
    /// All headings that the table stands under, apart from the page's title.
    pub headings: Vec<String>,
    /// The last lines of text since the previous heading or table.
    pub intro: Vec<String>,
    /// The line of text just above the table.
    pub lead: String,
    /// The line of text just below the table, unless that line introduces the next table.
    pub footnote: String,
    /// At least two rows. A row may be shorter than the others. The lines of a cell are separated by `\n`.
    pub rows: Vec<PageRow>,
}

const MAX_INTRO_LINES: usize = 8;

impl PageTable {
    /// The text of the last row, if that is one cell across the whole table.
    pub fn spanning_footnote(&self) -> Option<&String> {
        let cells = &self.rows.last()?.cells;
        cells.first().filter(|first| cells.iter().all(|cell| cell == *first))
    }
}

/// Collects tables, and keeps track of the headings and the text before them.
#[derive(Default)]
struct TableFinder {
    /// The current headings with their levels, outermost first.
    headings: Vec<(usize, String)>,
    all_headings: Vec<String>,
    lead: String,
    intro: Vec<String>,
    /// Each table, with the headings that it stands under.
    tables: Vec<(PageTable, Vec<String>)>,
}

impl TableFinder {
    fn add(&mut self, line: u64, mut rows: Vec<PageRow>) {
        rows.iter_mut().flat_map(|row| &mut row.cells).for_each(|cell| *cell = plain(cell));
        rows.retain(|row| row.cells.iter().any(|cell| !cell.is_empty()));
        let (heading, footnote, lead) = (String::new(), String::new(), std::mem::take(&mut self.lead));
        if let Some((last, _)) = self.tables.last_mut().filter(|(last, _)| last.footnote == lead) {
            last.footnote.clear();
        }
        let is_title =
            |(level, text): &&(usize, String)| *level == 1 && self.all_headings.first() == Some(text);
        let headings =
            self.headings.iter().filter(|heading| !is_title(heading)).map(|(_, text)| text.clone()).collect();
        let (intro, rows) = (std::mem::take(&mut self.intro), super::layouts::with_header(rows));
        let table = PageTable { line, heading, headings, intro, lead, footnote, rows };
        self.tables.extend(
            (table.rows.len() > 1)
                .then(|| (table, self.headings.iter().map(|(_, text)| text.clone()).collect())),
        );
    }

    /// Takes note of a line outside any table: a heading, or text.
    fn read_prose(&mut self, text: &str) {
        let title = text.trim_start().trim_start_matches('#');
        let (level, words) = (text.trim_start().len() - title.len(), plain(title));
        let words = match level {
            0 => words,
            _ => words.split("{#").next().unwrap_or_default().trim_end_matches(['#', ' ', '¶']).to_owned(),
        };
        if level > 0 && !words.is_empty() {
            self.headings.retain(|(depth, _)| *depth < level);
            self.headings.push((level, words.clone()));
            self.all_headings.push(words.clone());
            self.intro.clear();
        } else if !words.is_empty() {
            self.intro.drain(..(self.intro.len() + 1).saturating_sub(MAX_INTRO_LINES));
            self.intro.push(words.clone());
        }
        if let Some((last, _)) = self.tables.last_mut().filter(|_| level == 0 && self.lead.is_empty()) {
            last.footnote.clone_from(&words);
        }
        if !words.is_empty() {
            self.lead = words;
        }
    }
}

pub fn find(elements: Vec<PageElement>) -> Vec<PageTable> {
    let (mut finder, mut rest) = (TableFinder::default(), elements.as_slice());
    while let Some(first) = rest.first() {
        let lines = rest.iter().map_while(|element| {
            if let PageElement::Line(line, text) = element { Some((*line, text.as_str())) } else { None }
        });
        let found = markdown(lines.clone()).or_else(|| tab_separated(lines));
        let used = found.as_ref().map_or(1, |(_, used)| *used);
        match (first, found) {
            (PageElement::Table(line, rows), _) => finder.add(*line, rows.clone()),
            (PageElement::Line(line, _), Some((rows, _))) => finder.add(*line, rows),
            (PageElement::Line(_, text), None) => finder.read_prose(text),
        }
        rest = &rest[used..];
    }
    let name = |(table, headings): (PageTable, Vec<String>)| {
        let is_unique =
            |heading: &&String| finder.all_headings.iter().filter(|other| other == heading).count() == 1;
        let lead = Some(&table.lead).filter(|lead| lead.split(' ').count() <= 6);
        PageTable {
            heading: headings
                .iter()
                .rfind(is_unique)
                .or(headings.last())
                .or(lead)
                .cloned()
                .unwrap_or_default(),
            ..table
        }
    };
    finder.tables.into_iter().map(name).collect()
}

/// If a Markdown table starts at the first of `lines`: its rows, and how many lines it takes.
fn markdown<'a>(lines: impl Iterator<Item = (u64, &'a str)> + Clone) -> Option<(Vec<PageRow>, usize)> {
    let is_rule = |text: &str| text.contains(['-', '=']) && text.chars().all(|c| "|+-=: \t".contains(c));
    let is_gap = |text: &str| is_rule(text) && (text.contains("--") || text.contains(['=', ':']));
    // A table may be inside a block quote, and a table drawn as a grid has rules between its rows.
    let lines = lines.map(|(line, text)| {
        let inner = text.trim_start_matches(['>', ' ']);
        (line, if inner.starts_with('|') { inner } else { text })
    });
    let lines = lines.take_while(|(_, text)| text.contains('|') || (text.contains('+') && is_rule(text)));
    let is_framed = |(_, text): (u64, &str)| text.trim().starts_with('|') && text.trim().ends_with('|');
    let (rule, _) =
        lines.clone().nth(1).filter(|(_, text)| is_rule(text) || lines.clone().take(2).all(is_framed))?;
    let is_row = |(line, text): &(u64, &str)| !if *line == rule { is_rule(text) } else { is_gap(text) };
    let row = |(line, text): (u64, &str)| {
        let text = text.trim().replace("\\|", "\u{2}");
        let text = text.strip_prefix('|').unwrap_or(&text);
        PageRow {
            line,
            cells: text
                .strip_suffix('|')
                .unwrap_or(text)
                .split('|')
                .map(|cell| cell.replace('\u{2}', "|"))
                .collect(),
        }
    };
    Some((lines.clone().filter(is_row).map(row).collect(), lines.count()))
}

/// If a tab-separated table starts at the first of `lines`: its rows, and how many lines it takes. The table
/// goes on after an empty line, such as a page break leaves, if the next row has a price.
fn tab_separated<'a>(lines: impl Iterator<Item = (u64, &'a str)>) -> Option<(Vec<PageRow>, usize)> {
    let (mut rows, mut used): (Vec<PageRow>, usize) = (Vec::new(), 0);
    for (index, (line, text)) in lines.enumerate() {
        if text.trim().is_empty() && !rows.is_empty() {
            continue;
        }
        let unquoted = |cell: &str| {
            cell.strip_prefix('"')
                .and_then(|cell| cell.strip_suffix('"'))
                .map_or(cell.into(), |cell| cell.replace("\"\"", "\""))
        };
        let cells: Vec<String> = text.split('\t').map(unquoted).collect();
        let filled = cells.iter().filter(|cell| !cell.trim().is_empty()).count();
        let is_row =
            filled > 1 || (!rows.is_empty() && cells.len() > 1) || (filled == 1 && text.ends_with('\t'));
        if !is_row || (index > used && !cells.iter().any(|cell| is_price(&plain(cell)))) {
            break;
        }
        rows.push(PageRow { line, cells });
        used = index + 1;
    }
    (rows.len() > 1).then_some((rows, used))
}

/// `text` without Markdown's markup, footnotes, struck-out text and link targets. `Mbit/s` becomes `Mbps`.
fn plain(text: &str) -> String {
    let mut text: String = to_ascii_forms(&without_footnotes(text)).split("~~").step_by(2).collect();
    while let Some((middle, end)) = text.find("](").and_then(|at| Some((at, at + text[at..].find(')')?))) {
        text.replace_range(middle..=end, "");
        text[..middle].rfind('[').into_iter().for_each(|start| _ = text.remove(start));
    }
    let text = text.replace("**", "").replace(['`', '\u{200b}', '\u{feff}'], "").replace(LESS, "<");
    let text = ["$", "*", "<", ">", "~", "-"]
        .iter()
        .fold(text, |text, sign| text.replace(&format!("\\{sign}"), sign));
    let text = ["K", "k", "M", "G", "T"].iter().fold(text, |text, size| {
        let rate = format!("{}bps", size.to_uppercase());
        text.replace(&format!("{size}bit/s"), &rate).replace(&format!("{size}b/s"), &rate)
    });
    let lines =
        text.split(BREAK).map(|line| join(line.trim_matches([' ', '*', '†']).split_whitespace(), " "));
    join(lines.filter(|line| !line.is_empty()), "\n")
}
