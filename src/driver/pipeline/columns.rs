//! Binds a source's header, and says once which columns go unread.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::text::{closest, fold, quote, quoted_list, suggest};
use crate::driver::Run;
use crate::input::{Kind, Reshape, SourceInfo, Style, TableRow, kind_of};
use crate::lang::schema::{Layout, Mapping, Schema, Slot, columns_named, misfit_word, recognise};

#[derive(Default)]
pub struct ColumnBinder {
    warnings: Vec<Diagnostic>,
    unread: Vec<String>,
    reported: BTreeSet<String>,
    /// The slots that some source feeds.
    fed: BTreeSet<Slot>,
    /// The slots for which some source used its `--default`.
    defaulted: BTreeSet<Slot>,
    /// The slots whose `--map` names a key that some JSON lacks, each with the warning for when all sources do.
    absent: BTreeMap<Slot, Diagnostic>,
}

impl ColumnBinder {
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

    /// JSON leaves out a property that has no value, so a mapped key that no row has is no error there.
    fn without_absent_keys(&mut self, schema: &Schema, reshape: &Reshape, info: &SourceInfo) -> Mapping {
        let (titles, mut mapping) = (&reshape.titles, reshape.mapping.clone());
        for (slot, wanted) in mapping.renames.iter_mut().filter(|_| matches!(info.style, Style::Json(..))) {
            let is_optional = !slot.is_time() && schema.resource.map(Slot::Field) != Some(*slot);
            if is_optional && !wanted.is_empty() && columns_named(titles, wanted).is_empty() {
                let message = format!("no row has {} to read `{}` from", quote(wanted), slot.name(schema));
                let keys = titles.iter().map(String::as_str).filter(|own| !own.is_empty());
                let warning = Diagnostic::new(Code::UnknownColumn, message).with_help(suggest(
                    wanted,
                    keys,
                    "the keys are",
                ));
                // Here it may have another name, whatever other sources have.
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

    /// Warns of a column of bare numbers whose title names something else than its field measures.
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
            let number = number.filter(|_| fold(title) != fold(name) && binding.column < reshape.width);
            if let Some((word, unit)) = number.and_then(|own| Some((misfit_word(own, title)?, &own.unit)))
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

    /// Lists the columns that are not read, and warns of one that is nearly called like a field.
    fn check_unread_titles(
        &mut self,
        schema: &Schema,
        titles: &[String],
        info: &SourceInfo,
        header: &TableRow,
    ) {
        for (column, near) in &info.layout.unknown {
            let title = &titles[*column];
            // `account_timezone` is about the account, and is not it.
            let near = near.filter(|_| !matches!(kind_of(title), Some(Kind::Zone | Kind::Currency)));
            // A value that is an object in some rows, such as `traffic.value`.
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

    pub fn has_field(&self, schema: &Schema) -> Vec<bool> {
        (0..schema.fields.len())
            .map(Slot::Field)
            .map(|slot| self.fed.contains(&slot) || self.defaulted.contains(&slot))
            .collect()
    }

    pub fn into_notes(mut self, schema: &Schema, Run { mapping, hints, .. }: &Run) -> Vec<Diagnostic> {
        self.unread.retain(|title| hints.filters.iter().all(|filter| fold(&filter.column) != fold(title)));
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
