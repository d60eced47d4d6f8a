//! Finds the tables of a page in all three notations, with the headings above them.

use super::markup::{BREAK, LESS, Piece, Row};
use super::money::is_price;
use super::raised::without_footnotes;
use crate::base::text::{join, narrow};

pub struct Table {
    pub line: u64,
    /// The nearest heading that the page has only once, or else the short line above it.
    pub heading: String,
    /// All headings that it stands under, apart from the page's title.
    pub headings: Vec<String>,
    /// The last lines of text between it and the heading or the table before.
    pub intro: Vec<String>,
    /// The text just above it.
    pub lead: String,
    /// The text just below it, unless that leads to the next table.
    pub footnote: String,
    /// Of one width, except that a tab-separated one may be short. A cell's lines are apart by `\n`.
    pub rows: Vec<Row>,
}

const LONGEST_INTRO: usize = 8;

impl Table {
    /// The text of a last row that is one cell.
    pub fn spanning_footnote(&self) -> Option<&String> {
        let cells = &self.rows.last()?.cells;
        cells.first().filter(|first| cells.iter().all(|cell| cell == *first))
    }
}

#[derive(Default)]
struct Finder {
    /// With their levels, from the outermost.
    headings: Vec<(usize, String)>,
    all_headings: Vec<String>,
    lead: String,
    intro: Vec<String>,
    tables: Vec<(Table, Vec<String>)>,
}

impl Finder {
    fn add(&mut self, line: u64, mut rows: Vec<Row>) {
        rows.iter_mut().flat_map(|row| &mut row.cells).for_each(|cell| *cell = plain(cell));
        rows.retain(|row| row.cells.iter().any(|cell| !cell.is_empty()));
        let (heading, footnote, lead) = (String::new(), String::new(), std::mem::take(&mut self.lead));
        if let Some((last, _)) = self.tables.last_mut().filter(|(last, _)| last.footnote == lead) {
            last.footnote.clear();
        }
        let is_title =
            |(level, text): &&(usize, String)| *level == 1 && self.all_headings.first() == Some(text);
        let headings =
            self.headings.iter().filter(|own| !is_title(own)).map(|(_, text)| text.clone()).collect();
        let (intro, rows) = (std::mem::take(&mut self.intro), super::layouts::with_header(rows));
        let table = Table { line, heading, headings, intro, lead, footnote, rows };
        self.tables.extend(
            (table.rows.len() > 1)
                .then(|| (table, self.headings.iter().map(|(_, text)| text.clone()).collect())),
        );
    }

    fn read_prose(&mut self, text: &str) {
        let title = text.trim_start().trim_start_matches('#');
        let (level, words) = (text.trim_start().len() - title.len(), plain(title));
        let words = match level {
            0 => words,
            _ => words.split("{#").next().unwrap_or_default().trim_end_matches(['#', ' ', '¶']).to_owned(),
        };
        if level > 0 && !words.is_empty() {
            self.headings.retain(|(own, _)| *own < level);
            self.headings.push((level, words.clone()));
            self.all_headings.push(words.clone());
            self.intro.clear();
        } else if !words.is_empty() {
            self.intro.drain(..(self.intro.len() + 1).saturating_sub(LONGEST_INTRO));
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

pub fn find(pieces: Vec<Piece>) -> Vec<Table> {
    let (mut finder, mut rest) = (Finder::default(), pieces.as_slice());
    while let Some(first) = rest.first() {
        let lines = rest.iter().map_while(|piece| {
            if let Piece::Line(line, text) = piece { Some((*line, text.as_str())) } else { None }
        });
        let found = markdown(lines.clone()).or_else(|| tab_separated(lines));
        let used = found.as_ref().map_or(1, |(_, used)| *used);
        match (first, found) {
            (Piece::Table(line, rows), _) => finder.add(*line, rows.clone()),
            (Piece::Line(line, _), Some((rows, _))) => finder.add(*line, rows),
            (Piece::Line(_, text), None) => finder.read_prose(text),
        }
        rest = &rest[used..];
    }
    let name = |(table, headings): (Table, Vec<String>)| {
        let is_unique =
            |heading: &&String| finder.all_headings.iter().filter(|own| own == heading).count() == 1;
        let lead = Some(&table.lead).filter(|lead| lead.split(' ').count() <= 6);
        Table {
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

/// The rows that start here, and how many lines they take.
fn markdown<'a>(lines: impl Iterator<Item = (u64, &'a str)> + Clone) -> Option<(Vec<Row>, usize)> {
    let is_rule = |text: &str| text.contains(['-', '=']) && text.chars().all(|c| "|+-=: \t".contains(c));
    let is_gap = |text: &str| is_rule(text) && (text.contains("--") || text.contains(['=', ':']));
    // A table may stand in a quotation, and one drawn as a grid has rules between its rows.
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
        Row {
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

/// An empty line, as the end of a printed page leaves, ends the table only if a header follows it.
fn tab_separated<'a>(lines: impl Iterator<Item = (u64, &'a str)>) -> Option<(Vec<Row>, usize)> {
    let (mut rows, mut used): (Vec<Row>, usize) = (Vec::new(), 0);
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
        rows.push(Row { line, cells });
        used = index + 1;
    }
    (rows.len() > 1).then_some((rows, used))
}

/// Without Markdown's marks, footnotes, struck text and the targets of links.
fn plain(text: &str) -> String {
    let mut text: String = narrow(&without_footnotes(text)).split("~~").step_by(2).collect();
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
