//! Writes the steps that count rows with the same id once, and check that those rows are equal.

use super::QueryWriter;
use super::dialect::over;
use crate::base::text::join;
use crate::interop::sql::format::RowProblem;
use crate::lang::schema::FieldType;

impl QueryWriter<'_> {
    /// Rows without an id take their own branch of a union, so that an engine can skip the costly branch if the table
    /// has no ids.
    pub(super) fn count_ids_once(&mut self) {
        let times = [self.start.clone()].into_iter().chain(self.plan.has_spans.then(|| self.end.clone()));
        // In a change log an empty cell keeps the old value, which is not the same as the default.
        let has_defaults = self.plan.job.tariff.schema.resource.is_none();
        let fields = self.field_columns.keys().map(|id| {
            let own = if has_defaults { self.field(*id) } else { self.given(*id) };
            let has_spellings =
                matches!(self.plan.job.tariff.schema.fields[*id].ty, FieldType::Place | FieldType::Choice(_));
            if has_spellings { format!("lower({own})") } else { own }
        });
        let content = join(times.chain(fields).chain([self.problem().0]), ", ");
        let (last, id) = (&self.last, ["account_cell", "id_cell"]);
        let body = format!(
            "SELECT *, 1 AS copies, TRUE AS is_original, FALSE AS differs FROM {last} WHERE id_cell IS NULL\nUNION ALL\nSELECT *, count(*) {},\n  row_number() OVER alike = rank() OVER alike, dense_rank() OVER alike > 1\nFROM {last} WHERE id_cell IS NOT NULL\nWINDOW alike AS {}",
            over(&id, ""),
            over(&id, &content).trim_start_matches("OVER ")
        );
        self.add_step("copies", "Rows with one id count once, and must be alike.", &body);
        self.check(vec![("differs".into(), RowProblem::Id, "id_cell".into())]);
        let body = format!("SELECT *,\n{}\nFROM {} WHERE is_original", self.take_columns(), self.last);
        self.add_step("originals", "", &body);
    }
}
