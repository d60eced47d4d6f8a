//! Binds the columns of each source to a tariff's fields, and reports each unread column once for the whole
//! run.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::text::{closest, normalize_name, quote, quoted_list, suggest};
use crate::driver::InputOptions;
use crate::input::{Reshape, RowSyntax, SourceInfo, TableRow, UnreadKind, kind_of};
use crate::lang::schema::{Layout, Mapping, Schema, Slot, columns_named, conflicting_unit_word, recognise};

/// Binds headers for one tariff, and remembers across sources what was bound and what was reported.
#[derive(Default)]
pub struct ColumnBinder {
    warnings: Vec<Diagnostic>,
    unread: Vec<String>,
    /// The titles and flags that already have a diagnostic.
    reported: BTreeSet<String>,
    /// The slots for which some source has a column.
    fed: BTreeSet<Slot>,
    /// The slots for which some source used the value of `--default`.
    defaulted: BTreeSet<Slot>,
    /// The slots whose `--map` names a key that some JSON source lacks, each with the warning to give if no
    /// source has it.
    absent: BTreeMap<Slot, Diagnostic>,
}

impl ColumnBinder {
    /// Fills in `info.layout`, which says from which column each slot is read.
    pub fn bind(
        &mut self,
        schema: &Schema,
        reshape: &Reshape,
        mut info: SourceInfo,
        header: &TableRow,
    ) -> Result<SourceInfo, Error> {
        let mapping = self.without_absent_keys(schema, reshape, &info);
        info.layout = Layout::new(schema, &reshape.titles, &mapping).map_err(|faults| {
            Error::new(
                faults
                    .iter()
                    .map(|(column, fault)| info.point_at(fault.diagnostic(), header, *column))
                    .collect(),
            )
        })?;
        if mapping.interval.is_some()
            && info.layout.interval.is_none()
            && self.reported.insert("--interval".into())
        {
            let message =
                format!("`--interval` is not used for `{}`, whose rows have a start and an end", info.name);
            self.warnings.push(
                Diagnostic::new(Code::UnknownColumn, message).with_help("it is for rows with one time"),
            );
        }
        self.defaulted.extend(info.layout.defaults.iter().map(|(slot, _)| *slot));
        self.fed.extend(info.layout.bindings.iter().map(|binding| binding.slot));
        self.check_mapped_titles(schema, reshape, &info, header);
        self.check_unread_titles(schema, &reshape.titles, &info, header);
        Ok(info)
    }

    /// The mapping without the keys that a JSON source lacks. JSON omits a property that has no value, so a
    /// mapped key that no row has is no error there.
    fn without_absent_keys(&mut self, schema: &Schema, reshape: &Reshape, info: &SourceInfo) -> Mapping {
        let (titles, mut mapping) = (&reshape.titles, reshape.mapping.clone());
        for (slot, wanted) in mapping.renames.iter_mut().filter(|_| matches!(info.style, RowSyntax::Json(..)))
        {
            let is_optional = !slot.is_time() && schema.resource.map(Slot::Field) != Some(*slot);
            if is_optional && !wanted.is_empty() && columns_named(titles, wanted).is_empty() {
                let message = format!("no row has {} to read `{}` from", quote(wanted), slot.name(schema));
                let keys = titles.iter().map(String::as_str).filter(|own| !own.is_empty());
                let warning = Diagnostic::new(Code::UnknownColumn, message).with_help(suggest(
                    wanted,
                    keys,
                    "the keys are",
                ));
                // If this source seems to have the value under another key, warn even if other sources have
                // the mapped key.
                let is_near = closest(wanted, titles.iter().map(String::as_str))
                    .is_some_and(|near| reshape.mapping.renames.iter().all(|(_, own)| own != near));
                if is_near
                    || titles.iter().any(|title| recognise(schema, title).is_some_and(|own| own.0 == *slot))
                {
                    self.warnings.extend(
                        self.reported.insert(format!("--map {wanted}")).then(|| warning.under(&info.name)),
                    );
                } else {
                    self.absent.entry(*slot).or_insert(warning);
                }
                wanted.clear();
            }
        }
        mapping
    }

    /// Warns of a column of bare numbers whose title names another unit or quantity than its field measures.
    fn check_mapped_titles(
        &mut self,
        schema: &Schema,
        reshape: &Reshape,
        info: &SourceInfo,
        header: &TableRow,
    ) {
        let titles = &reshape.titles;
        for binding in info.layout.bindings.iter().filter(|own| own.unit.is_none()) {
            let (Slot::Field(id), title) = (binding.slot, &titles[binding.column]) else { continue };
            let (name, number) = (&schema.fields[id].name, schema.fields[id].number());
            // A field may be called after its own unit, and a joined column has the unit in its cells.
            let number = number
                .filter(|_| normalize_name(title) != normalize_name(name) && binding.column < reshape.width);
            if let Some((word, unit)) =
                number.and_then(|own| Some((conflicting_unit_word(own, title)?, &own.unit)))
                && self.reported.insert(format!("{name}={title}"))
            {
                let message = format!(
                    "the column {} says `{word}`, and `{name}` is taken to be in {unit}",
                    quote(title)
                );
                let help = format!(
                    "convert the numbers, or if they are in {unit}, say so: `--map '{name}={title} ({unit})'`"
                );
                let warning = Diagnostic::new(Code::UnknownColumn, message).with_help(help);
                self.warnings.push(info.point_at(warning, header, Some(binding.column)));
            }
        }
    }

    /// Collects the columns that are not read, and warns of one whose title is close to the name of a field.
    fn check_unread_titles(
        &mut self,
        schema: &Schema,
        titles: &[String],
        info: &SourceInfo,
        header: &TableRow,
    ) {
        for (column, near) in &info.layout.unknown {
            let title = &titles[*column];
            // A title such as `account_timezone` describes the account, and is no misspelling of `account`.
            let near =
                near.filter(|_| !matches!(kind_of(title), Some(UnreadKind::Zone | UnreadKind::Currency)));
            // A field that is a JSON object in some rows shows up as a title such as `traffic.value`.
            let parent = title.rsplit_once('.').and_then(|(parent, _)| Slot::named(schema, parent).ok());
            match near.or(parent).map(|slot| slot.name(schema)) {
                _ if title.is_empty() || !self.reported.insert(title.clone()) => {}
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
    }

    /// For each field of the schema, whether any source had a column or a `--default` for it.
    pub fn has_field(&self, schema: &Schema) -> Vec<bool> {
        (0..schema.fields.len())
            .map(Slot::Field)
            .map(|slot| self.fed.contains(&slot) || self.defaulted.contains(&slot))
            .collect()
    }

    /// The diagnostics about columns, once all sources are bound.
    pub fn into_notes(
        mut self,
        schema: &Schema,
        InputOptions { mapping, hints, .. }: &InputOptions,
    ) -> Vec<Diagnostic> {
        self.unread.retain(|title| {
            hints.filters.iter().all(|filter| normalize_name(&filter.column) != normalize_name(title))
        });
        self.absent.retain(|slot, _| !self.fed.contains(slot) && !self.defaulted.contains(slot));
        self.warnings.extend(self.absent.into_values());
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
