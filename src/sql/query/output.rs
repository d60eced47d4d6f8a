//! The last steps, which give the readings their stored form.

use super::Writer;
use super::dialect::wrapped;
use crate::sql::format::column;
use crate::text::join;

/// How a column of the readings is written.
#[derive(Clone, Copy)]
pub enum Shown {
    Plain,
    /// Percent-encoded, so that no writer of CSV can change it.
    Text,
    Time,
}

impl Writer<'_> {
    /// The last `SELECT`. Everything becomes text, and gets the numbers that show whether the readings are complete.
    pub(super) fn numbered(&mut self, shown: &[(String, Shown)], table: &str) -> String {
        let dialect = self.dialect;
        self.column(column::METERING, "CAST(NULL AS STRING)");
        for (name, how) in shown {
            // A choice may be called `null`, which would be read as an empty cell.
            let sql = match how {
                Shown::Plain => format!("CAST({name} AS STRING)"),
                Shown::Text if self.has_choice_of_null() => {
                    format!("regexp_replace(url_encode({name}), '^(?i)null$', '%6Eull')")
                }
                Shown::Text => format!("url_encode({name})"),
                Shown::Time => dialect.time_text(name),
            };
            self.column(name, sql);
        }
        let heading = format!(
            "{}\n  || coalesce({}, '')",
            dialect.text(&self.heading.to_string()),
            dialect.columns_of(table)
        );
        let heading = [heading].into_iter().chain(shown.iter().map(|_| "NULL".into()));
        let body = format!(
            "SELECT\n{}\nFROM {}\nUNION ALL\nSELECT {}",
            self.take_columns(),
            self.last,
            wrapped(heading)
        );
        self.add_step(
            "texts",
            "As text, which loses no digit in any file. One more row says what was metered.",
            &body,
        );
        let all =
            wrapped([column::METERING.into()].into_iter().chain(shown.iter().map(|(name, _)| name.clone())));
        self.column("mark", format!("{}({all})", dialect.pick("hash", "xxhash64")));
        self.step("marked", "");
        let order =
            join([&format!("{} NULLS LAST", column::METERING), column::ACCOUNT, column::FIRST, "mark"], ", ");
        format!(
            "SELECT row_number() OVER (ORDER BY {order}) AS {},\n  {all},\n  count(*) OVER () AS {},\n  'run' || CAST(bit_xor(mark) OVER () AS STRING) AS {}\nFROM {}",
            column::READING,
            column::READINGS,
            column::RUN,
            self.last
        )
    }

    fn has_choice_of_null(&self) -> bool {
        let fields = &self.plan.job.tariff.schema.fields;
        self.plan.shown.iter().any(|id| !super::cells::nulls(Some(&fields[*id])).contains(&"null"))
    }
}
