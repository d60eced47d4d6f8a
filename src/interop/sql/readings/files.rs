//! Reads the files of one result, and checks that together they hold each reading once.

use std::sync::Arc;

use hashbrown::HashMap;

use super::record::{ReadingRecord, damaged};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::text::{count, with_thousands};
use crate::engine::batch::RowId;
use crate::input::{ColumnContent, ReadOptions, RetainedSource, Source, Vocabulary, each_table};
use crate::interop::sql::format::{FORMAT, Heading, checksum, column};
use crate::lang::schema::Fault;

/// The columns that every file of readings has, and that show whether a result is complete.
const COMPLETENESS_COLUMNS: [&str; 4] = [column::READING, column::METERING, column::READINGS, column::RUN];

pub struct ReadingFiles<'s> {
    files: Vec<Arc<RetainedSource<'s>>>,
    pub heading: Heading,
}

type RowVisitor<'t> = &'t mut dyn FnMut(RowId, &HashMap<String, usize>, &[String]) -> Result<(), Fault>;

fn refusal(message: String, help: &str) -> Error {
    Diagnostic::new(Code::BadReadings, message).with_help(help).into()
}

/// Calls `take` with each row's cells. With `only_completeness`, these are just the cells of [`COMPLETENESS_COLUMNS`], in that order.
fn scan(files: &[Arc<RetainedSource>], only_completeness: bool, take: RowVisitor) -> Result<(), Error> {
    let guide = Vocabulary { is_title: &|title| COMPLETENESS_COLUMNS.contains(&title), is_value: &|_| false };
    for (index, file) in files.iter().enumerate() {
        each_table(Source::Retained(file.clone()), &ReadOptions::default(), guide, &mut |stream| {
            let titles: HashMap<String, usize> = stream.format.header.texts().into_iter().zip(0..).collect();
            let Some(marks) = COMPLETENESS_COLUMNS
                .iter()
                .map(|mark| titles.get(*mark).copied())
                .collect::<Option<Vec<_>>>()
            else {
                let help = "save the result of the query that `tariff sql` writes, with its header. Usage itself needs no `--readings`";
                return Err(refusal(format!("`{}` holds no readings", file.name), help));
            };
            let columns = if only_completeness {
                marks.clone()
            } else {
                (0..stream.format.header.cells.len()).collect()
            };
            let columns: Vec<_> = columns.into_iter().map(|column| (column, ColumnContent::Words)).collect();
            let mut take = |line, cells: &[String]| {
                take(RowId::new(index, line), &titles, cells).map_err(|fault| (usize::MAX, fault))
            };
            stream.read(&columns, marks.first().copied(), &mut take).map(|_| ())
        })?;
    }
    Ok(())
}

impl<'s> ReadingFiles<'s> {
    pub fn check(sources: Vec<Source<'s>>) -> Result<ReadingFiles<'s>, Error> {
        let files = sources.into_iter().map(Source::into_repeatable).collect::<Result<Vec<_>, _>>()?;
        let (mut numbers, mut heading) = (Vec::new(), None);
        let mut runs: Vec<(String, u64, RowId)> = Vec::new();
        scan(&files, true, &mut |row, _, cells| {
            let whole = |cell: &String| cell.parse::<u64>().ok();
            let (number, all) = whole(&cells[0])
                .zip(whole(&cells[2]))
                .filter(|(own, all)| (1..=*all).contains(own))
                .ok_or_else(|| damaged("this reading has no proper number".into()))?;
            numbers.push((number, row));
            heading = heading.take().or_else(|| (number == 1).then(|| cells[1].clone()));
            if runs.len() < 2 && runs.first().is_none_or(|(run, count, _)| (run, *count) != (&cells[3], all))
            {
                runs.push((cells[3].clone(), all, row));
            }
            Ok(())
        })?;
        let cite = |row: RowId| format!("{}:{}", files[row.source()].name, row.line());
        let all = match runs[..] {
            [] => {
                return Err(refusal(
                    "there are no readings".into(),
                    "even an empty table gives one: look for the other parts",
                ));
            }
            [(_, all, _)] => all,
            [(.., first), (.., other), ..] => {
                let message =
                    format!("{} and {} come from different runs of a query", cite(first), cite(other));
                return Err(refusal(
                    message,
                    "one bill takes one whole result; is a part left from an earlier run, or cut off?",
                ));
            }
        };
        numbers.sort_unstable();
        if let Some([(number, first), (_, again)]) = numbers.array_windows().find(|[a, b]| a.0 == b.0) {
            let message =
                format!("reading {number} comes twice: at {} and at {}", cite(*first), cite(*again));
            return Err(refusal(message, "it would be billed twice: leave out the copy of that part"));
        }
        if (numbers.len() as u64) < all {
            let there = with_thousands(&numbers.len().to_string());
            let message =
                format!("the query gave {}, and these files have {there} of them", count(all, "reading"));
            return Err(refusal(message, "the bill would be too low: add the parts that are missing"));
        }
        let unknown = || {
            let help =
                format!("this program reads format {FORMAT}; is the file changed, or from a later release?");
            refusal("the first reading does not say how they were metered".into(), &help)
        };
        Ok(ReadingFiles { heading: heading.as_deref().and_then(Heading::parse).ok_or_else(unknown)?, files })
    }

    /// Calls `take` with each reading but the heading, after checking the reading's checksum.
    pub fn read(&self, take: &mut dyn FnMut(&ReadingRecord) -> Result<(), Fault>) -> Result<(), Error> {
        scan(&self.files, false, &mut |id, titles, cells| {
            let record = ReadingRecord { id, titles, cells, heading: &self.heading };
            let own =
                checksum(titles.iter().filter_map(|(title, index)| Some((&**title, &**cells.get(*index)?))));
            if record.cell(column::CHECKSUM)? != Some(&own) {
                let help = "keep every column as text. A tool that guesses types turns `007` into `7`, and rounds long numbers";
                return Err(Fault::new(
                    Code::BadReadings,
                    "this reading has changed since the query wrote it",
                    help,
                ));
            }
            if record.count(column::READING)? == 1 { Ok(()) } else { take(&record) }
        })
    }

    /// A reading's file and line.
    pub fn cite(&self, row: RowId) -> String {
        self.files.get(row.source()).map(|file| format!("{}:{}", file.name, row.line())).unwrap_or_default()
    }
}
