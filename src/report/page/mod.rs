//! A report as blocks, which can be written for a terminal, as Markdown, or as one self-contained HTML page.

pub mod charts;
mod html;
mod markdown;
mod table;
pub mod timeline;

use std::io::{self, Write};

pub use table::{Align, ReportTable};

use crate::base::text::printable;

const TEXT_WIDTH: usize = 100;

/// What a page is written as.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Medium {
    Terminal,
    Markdown,
    Html,
}

/// An item of a list, with the lines that go under it.
pub struct ListItem {
    pub text: String,
    pub details: Vec<String>,
}

/// A part of a page. In its texts, a pair of backticks marks code, and nothing else is markup.
pub enum PageBlock {
    Heading(String),
    Subheading(String),
    Text(String),
    Items(Vec<ListItem>),
    Table(ReportTable),
    /// A chart, which only HTML shows.
    Figure(maud::Markup),
}

/// A report for readers.
pub struct ReportPage {
    pub title: String,
    pub subtitle: Vec<String>,
    pub blocks: Vec<PageBlock>,
}

impl ReportPage {
    pub fn write(&self, out: &mut dyn Write, medium: Medium) -> io::Result<()> {
        match medium {
            Medium::Terminal => self.write_text(out),
            Medium::Markdown => markdown::write(out, self),
            Medium::Html => writeln!(out, "{}", html::page(self).into_string()),
        }
    }

    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        std::iter::once(&self.title).chain(&self.subtitle).try_for_each(|line| wrapped(out, line, "", ""))?;
        write_blocks(out, &self.blocks)
    }
}

/// Writes blocks for a terminal, with empty lines between them.
pub fn write_blocks(out: &mut dyn Write, blocks: &[PageBlock]) -> io::Result<()> {
    let mut follows_heading = false;
    for block in blocks.iter().filter(|block| !matches!(block, PageBlock::Figure(_))) {
        if !follows_heading || matches!(block, PageBlock::Subheading(_)) {
            writeln!(out)?;
        }
        follows_heading = matches!(block, PageBlock::Heading(_) | PageBlock::Subheading(_));
        match block {
            PageBlock::Heading(text) => writeln!(out, "== {} ==", printable(text))?,
            PageBlock::Subheading(text) | PageBlock::Text(text) => wrapped(out, text, "", "")?,
            PageBlock::Table(grid) => grid.write(out, "  ")?,
            PageBlock::Items(items) => {
                for item in items {
                    wrapped(out, &item.text, "  • ", "    ")?;
                    item.details.iter().try_for_each(|detail| wrapped(out, detail, "      ", "        "))?;
                }
            }
            PageBlock::Figure(_) => {}
        }
    }
    Ok(())
}

/// Writes a wrapped paragraph. `first` indents its first line, and `rest` the others.
fn wrapped(out: &mut dyn Write, text: &str, first: &str, rest: &str) -> io::Result<()> {
    let options =
        textwrap::Options::new(TEXT_WIDTH).initial_indent(first).subsequent_indent(rest).break_words(false);
    let options = options
        .word_separator(textwrap::WordSeparator::AsciiSpace)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    writeln!(
        out,
        "{}",
        textwrap::fill(&printable(text), options.wrap_algorithm(textwrap::WrapAlgorithm::FirstFit))
    )
}

/// Splits a text at backticks into parts, each with whether it is code. An unpaired backtick is plain text.
fn spans(text: &str) -> Vec<(&str, bool)> {
    let (mut parts, mut rest) = (Vec::new(), text);
    while let Some((plain, (code, after))) =
        rest.split_once('`').and_then(|(plain, after)| Some((plain, after.split_once('`')?)))
    {
        parts.extend([(plain, false), (code, true)]);
        rest = after;
    }
    parts.push((rest, false));
    parts.retain(|(part, _)| !part.is_empty());
    parts
}
