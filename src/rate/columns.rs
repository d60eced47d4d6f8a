//! Binds a source's header, and says once which columns go unread.

use std::collections::BTreeSet;

use super::Run;
use crate::diag::{Code, Diagnostic, Error};
use crate::input::{Reshape, SourceInfo, TableRow};
use crate::text::{fold, quote, quoted_list};
use crate::usage::{Layout, Schema, Slot};

#[derive(Default)]
pub struct Columns {
    warnings: Vec<Diagnostic>,
    unread: Vec<String>,
    told: BTreeSet<String>,
    /// The slots that some source feeds.
    fed: BTreeSet<Slot>,
    /// The slots for which some source used its `--default`.
    defaulted: BTreeSet<Slot>,
}

impl Columns {
    pub fn bind(
        &mut self,
        schema: &Schema,
        reshape: &Reshape,
        mut info: SourceInfo,
        header: &TableRow,
    ) -> Result<SourceInfo, Error> {
        let titles = &reshape.titles;
        info.layout = Layout::new(schema, titles, &reshape.mapping).map_err(|faults| {
            Error::new(
                faults
                    .iter()
                    .map(|(column, fault)| info.point_at(fault.diagnostic(), header, *column))
                    .collect(),
            )
        })?;
        self.defaulted.extend(info.layout.defaults.iter().map(|(slot, _)| *slot));
        self.fed.extend(info.layout.bindings.iter().map(|binding| binding.slot));
        for (column, near) in &info.layout.unknown {
            let title = &titles[*column];
            // A value that is an object in some rows, such as `traffic.value`.
            let parent = title.rsplit_once('.').and_then(|(parent, _)| Slot::named(schema, parent).ok());
            match near.or(parent).map(|slot| slot.name(schema)) {
                _ if title.is_empty() || !self.told.insert(title.clone()) => {}
                None => self.unread.push(title.clone()),
                Some(near) => {
                    let warning = Diagnostic::new(
                        Code::UnknownColumn,
                        format!("the column {} is not read", quote(title)),
                    );
                    let warning = warning
                        .with_help(format!("did you mean `{near}`? Then add `--map '{near}={title}'`"));
                    self.warnings.push(info.point_at(warning, header, Some(*column)));
                }
            }
        }
        Ok(info)
    }

    pub fn has_field(&self, schema: &Schema) -> Vec<bool> {
        (0..schema.fields.len())
            .map(Slot::Field)
            .map(|slot| self.fed.contains(&slot) || self.defaulted.contains(&slot))
            .collect()
    }

    pub fn into_notes(mut self, schema: &Schema, Run { mapping, hints, .. }: &Run) -> Vec<Diagnostic> {
        self.unread.retain(|title| hints.filters.iter().all(|filter| fold(&filter.column) != fold(title)));
        for (slot, _) in mapping
            .defaults
            .iter()
            .filter(|(slot, _)| self.fed.contains(slot) && !self.defaulted.contains(slot))
        {
            let message =
                format!("`--default {}` is not used, since the usage has that column", slot.name(schema));
            self.warnings.push(
                Diagnostic::new(Code::UnknownColumn, message)
                    .with_help("it fills a missing column, not empty cells"),
            );
        }
        if !self.unread.is_empty() {
            let message =
                format!("columns that the tariff does not know: {}", quoted_list(&self.unread, "and"));
            self.warnings.push(Diagnostic::new(Code::UnusedColumns, message));
        }
        self.warnings
    }
}
