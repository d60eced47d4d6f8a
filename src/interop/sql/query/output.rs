//! Writes the last steps, which give the readings their stored format.

use super::QueryWriter;
use super::dialect::wrapped;
use crate::interop::sql::format::column::{ACCOUNT, CHECKSUM, FIRST, METERING, READING, READINGS, RUN};
use crate::interop::sql::format::{CHECKSUM_DIGITS, is_decimal};

/// How a column of the readings is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OutputForm {
    Plain,
    /// Percent-encoded, so that no CSV writer can change the text.
    Text,
    Time,
}

impl QueryWriter<'_> {
    /// The final `SELECT`, with the numbers and checksums that show whether the readings are complete. `columns` is
    /// the SQL for the list of the source table's columns.
    pub(super) fn numbered(&mut self, shown: &[(String, OutputForm)], columns: &str) -> String {
        self.add_texts(shown, columns);
        let names: Vec<&str> = [METERING].into_iter().chain(shown.iter().map(|(name, _)| &**name)).collect();
        let mut ordered = names.clone();
        ordered.sort_unstable();
        let cells = wrapped(ordered.iter().map(|name| format!("'{name}=' || nullif({name}, '')")));
        self.column(CHECKSUM, format!("substr(md5(concat_ws(' ',\n  {cells})), 1, {CHECKSUM_DIGITS})"));
        self.end_step("sealed", "");
        let is_time = |name: &str| shown.contains(&(name.into(), OutputForm::Time));
        let cell = |name: &&str| match is_time(name) {
            true => format!("{} AS {name}", self.dialect.time_text(&format!("CAST({name} AS BIGINT)"))),
            false => name.to_string(),
        };
        format!(
            "SELECT row_number() OVER (ORDER BY {METERING} NULLS LAST, {ACCOUNT}, _sealed.{FIRST}, {CHECKSUM}) AS {READING},
  {},
  {CHECKSUM}, count(*) OVER () AS {READINGS},
  'run' || CAST(bit_xor({}({CHECKSUM})) OVER () AS STRING) AS {RUN}
FROM _sealed",
            wrapped(names.iter().map(cell)),
            self.dialect.pick("hash", "xxhash64")
        )
    }

    /// Adds the step that turns every column into text, and appends the heading as a row.
    fn add_texts(&mut self, shown: &[(String, OutputForm)], columns: &str) {
        self.column(METERING, "CAST(NULL AS STRING)");
        for (name, how) in shown {
            // A choice may be called `null`, which would be read as an empty cell.
            let sql = match how {
                OutputForm::Plain if is_decimal(name) => {
                    let text = format!("CAST({name} AS STRING)");
                    format!("regexp_extract({text}, '^(.*[.][0-9]*[1-9]|[^.]*)', 1)")
                }
                OutputForm::Plain | OutputForm::Time => format!("CAST({name} AS STRING)"),
                OutputForm::Text if self.has_choice_of_null() => {
                    format!("regexp_replace(url_encode({name}), '^(?i)null$', '%6Eull')")
                }
                OutputForm::Text => format!("url_encode({name})"),
            };
            self.column(name, sql);
        }
        let heading =
            format!("{}\n  || coalesce({columns}, '')", self.dialect.text(&self.heading.to_string()));
        let heading = wrapped([heading].into_iter().chain(shown.iter().map(|_| "NULL".into())));
        let body =
            format!("SELECT\n{}\nFROM {}\nUNION ALL\nSELECT {heading}", self.take_columns(), self.last);
        self.add_step(
            "texts",
            "As text, which loses no digit in any file. One more row says what was metered.",
            &body,
        );
    }

    fn has_choice_of_null(&self) -> bool {
        let fields = &self.plan.job.tariff.schema.fields;
        self.plan.shown.iter().any(|id| !super::cells::nulls(Some(&fields[*id])).contains(&"null"))
    }
}
