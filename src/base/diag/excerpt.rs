//! The few lines of a file that a diagnostic shows.

use std::fmt;
use std::ops::Range;

use miette::{LabeledSpan, MietteError, MietteSpanContents, SourceSpan, SpanContents};

use crate::base::text::{is_unprintable, printable};

/// A longer line is cut to a window around its label: miette panics on very wide ones.
const MAX_LINE_BYTES: usize = 200;

/// Labelled lines of one file. Only those lines are kept, so a diagnostic outlives its input.
#[derive(Debug, Clone)]
pub struct Excerpt {
    file: String,
    text: String,
    /// For each line of `text`: its offset in `text`, and its number in the file.
    lines: Vec<(usize, u64)>,
    labels: Vec<LabeledSpan>,
    position: Option<(u64, u64)>,
}

impl Excerpt {
    pub fn new(file: &str) -> Excerpt {
        let file = printable(file).into_owned();
        Excerpt { file, text: String::new(), lines: Vec::new(), labels: Vec::new(), position: None }
    }

    /// One line with one label.
    pub fn of_line(file: &str, number: u64, text: &str, range: Range<usize>, label: &str) -> Excerpt {
        let mut excerpt = Excerpt::new(file);
        excerpt.push_line(number, text, &[(range, label, true)]);
        excerpt
    }

    /// Adds a line below the others. Each label has a byte range in the line, a text, and whether it is the main label.
    pub fn push_line(&mut self, number: u64, text: &str, labels: &[(Range<usize>, &str, bool)]) {
        let focus = labels.iter().max_by_key(|label| label.2).map_or(0, |label| label.0.start);
        let from =
            if text.len() > MAX_LINE_BYTES { text.floor_char_boundary(focus.saturating_sub(60)) } else { 0 };
        let to = text.floor_char_boundary(from + MAX_LINE_BYTES);
        let shown = |part: &str| part.replace(|c| c != '\t' && is_unprintable(c), "\u{fffd}");
        self.lines.push((self.text.len(), number));
        self.text += if from > 0 { "…" } else { "" };
        let origin = self.text.len();
        let offset =
            |byte: usize| origin + shown(&text[from..text.floor_char_boundary(byte.clamp(from, to))]).len();
        for (range, label, is_main) in labels {
            let span = offset(range.start)..offset(range.end.max(range.start));
            let label = (!label.is_empty()).then(|| printable(label).into_owned());
            if *is_main {
                let column = text[..text.floor_char_boundary(range.start)].chars().count() + 1;
                self.position = Some((number, column as u64));
                self.labels.push(LabeledSpan::new_primary_with_span(label, span));
            } else {
                self.labels.push(LabeledSpan::new_with_span(label, span));
            }
        }
        self.text += &shown(&text[from..to]);
        self.text += if to < text.len() { "…\n" } else { "\n" };
    }

    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line and column of the main label.
    pub fn position(&self) -> Option<(u64, u64)> {
        self.position
    }
}

impl miette::SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        before: usize,
        after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let index_of =
            |offset: usize| self.lines.partition_point(|(start, _)| *start <= offset).saturating_sub(1);
        let adjoins =
            |index: usize| self.lines.get(index + 1).is_some_and(|next| next.1 == self.lines[index].1 + 1);
        let (mut first, mut last) =
            (index_of(span.offset()), index_of(span.offset() + span.len().saturating_sub(1)));
        let &(line_start, number) = self.lines.get(first).ok_or(MietteError::OutOfBounds)?;
        if before + after == 0 {
            // miette asks for no context when it wants the position that it prints beside the file's name.
            let column = match self.position {
                Some((line, column)) if line == number => column as usize - 1,
                _ => self.text.get(line_start..span.offset()).map_or(0, |lead| lead.chars().count()),
            };
            let data =
                self.text.as_bytes().get(span.offset()..span.offset() + span.len()).unwrap_or_default();
            let line = number.saturating_sub(1) as usize;
            return Ok(Box::new(MietteSpanContents::new_named(
                self.file.clone(),
                data,
                *span,
                line,
                column,
                1,
            )));
        }
        first -= (0..first).rev().take(before).take_while(|index| adjoins(*index)).count();
        last += (last..).take(after).take_while(|index| adjoins(*index)).count();
        let (start, end) =
            (self.lines[first].0, self.lines.get(last + 1).map_or(self.text.len(), |next| next.0));
        Ok(Box::new(MietteSpanContents::new_named(
            self.file.clone(),
            &self.text.as_bytes()[start..end],
            (start..end).into(),
            self.lines[first].1.saturating_sub(1) as usize,
            0,
            last - first,
        )))
    }
}

impl fmt::Display for Excerpt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "see also {}", self.file)
    }
}

impl std::error::Error for Excerpt {}

impl miette::Diagnostic for Excerpt {
    fn severity(&self) -> Option<miette::Severity> {
        Some(miette::Severity::Advice)
    }

    fn source_code(&self) -> Option<&dyn miette::SourceCode> {
        Some(self)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(self.labels.iter().cloned()))
    }
}
