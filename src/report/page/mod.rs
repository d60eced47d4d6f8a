//! A report as blocks, which can be written for a terminal, as Markdown, or as one self-contained HTML page.

pub mod charts;
mod grid;
mod html;
mod markdown;
pub mod timeline;

use std::io::{self, Write};

pub use grid::{Align, Grid};

use crate::base::text::printable;

const TEXT_WIDTH: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Medium {
    Terminal,
    Markdown,
    Html,
}

/// A point of a list, with the lines that go under it.
pub struct Item {
    pub text: String,
    pub details: Vec<String>,
}

/// In any text, a pair of backticks marks code. Nothing else is markup.
pub enum Block {
    Heading(String),
    Subheading(String),
    Text(String),
    Items(Vec<Item>),
    Table(Grid),
    /// Only HTML shows it.
    Figure(maud::Markup),
}

pub struct Page {
    pub title: String,
    pub subtitle: Vec<String>,
    pub blocks: Vec<Block>,
}

impl Page {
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

/// For a terminal, each block after an empty line.
pub fn write_blocks(out: &mut dyn Write, blocks: &[Block]) -> io::Result<()> {
    let mut follows_heading = false;
    for block in blocks.iter().filter(|block| !matches!(block, Block::Figure(_))) {
        if !follows_heading || matches!(block, Block::Subheading(_)) {
            writeln!(out)?;
        }
        follows_heading = matches!(block, Block::Heading(_) | Block::Subheading(_));
        match block {
            Block::Heading(text) => writeln!(out, "== {} ==", printable(text))?,
            Block::Subheading(text) | Block::Text(text) => wrapped(out, text, "", "")?,
            Block::Table(grid) => grid.write(out, "  ")?,
            Block::Items(items) => {
                for item in items {
                    wrapped(out, &item.text, "  • ", "    ")?;
                    item.details.iter().try_for_each(|detail| wrapped(out, detail, "      ", "        "))?;
                }
            }
            Block::Figure(_) => {}
        }
    }
    Ok(())
}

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

/// The parts of a text, each with whether it is code. A backtick without a partner is plain text.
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
