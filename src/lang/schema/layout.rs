//! Matches a whole header to the slots of a schema.

use super::binding::{HeaderFault, bind, bind_mapped};
use super::titles::{columns_named, names_period, recognise, split_unit, time_alias};
use super::{Binding, Fault, Mapping, RowInterval, Schema, Slot, Value};
use crate::base::diag::Code;
use crate::base::text::{closest, normalize_name, quote, quoted_list};
use crate::base::time::Zone;

/// The result of matching a header: which column feeds which slot.
#[derive(Debug, Clone, Default)]
pub struct Layout {
    pub bindings: Vec<Binding>,
    pub defaults: Vec<(Slot, Value)>,
    /// Each column that feeds no slot. With it comes the unfed slot whose name its title resembles, if any.
    pub unknown: Vec<(usize, Option<Slot>)>,
    /// The length of each row, from `--interval`. `None` without that flag, and if the rows have a start and
    /// an end of their own.
    pub interval: Option<RowInterval>,
}

impl Layout {
    /// Matches a header to a schema. The user's mapping binds columns first, then titles that name a slot,
    /// then the usual synonyms for times. Defaults fill the slots that are left.
    pub fn new(schema: &Schema, header: &[String], mapping: &Mapping) -> Result<Layout, Vec<HeaderFault>> {
        let mut layout = Layout::default();
        let mut faults = Vec::new();
        // Mapping a slot to an empty title says that it has no column. Times are the exception, because
        // pandas writes an empty title over them.
        for (slot, wanted) in mapping.renames.iter().filter(|(slot, own)| slot.is_time() || !own.is_empty()) {
            match bind_mapped(schema, header, *slot, wanted) {
                Ok(binding) => layout.bindings.push(binding),
                Err(fault) => faults.push(fault),
            }
        }
        let mapped: Vec<usize> = layout.bindings.iter().map(|binding| binding.column).collect();
        for (column, title) in header.iter().enumerate().filter(|(column, _)| !mapped.contains(column)) {
            let found = recognise(schema, title)
                .filter(|(slot, _)| mapping.renames.iter().all(|(mapped, _)| mapped != slot));
            match found {
                None => layout.unknown.push((column, None)),
                Some((slot, unit)) => {
                    let bound = bind(schema, slot, column, unit)
                        .and_then(|binding| layout.add(schema, header, binding));
                    faults.extend(bound.err());
                }
            }
        }
        faults.extend(layout.find_time(schema, header, mapping).err());
        layout.defaults =
            mapping.defaults.iter().filter(|(slot, _)| layout.column(*slot).is_none()).cloned().collect();
        layout.interval = mapping.interval.clone().filter(|_| !layout.has_both_ends());
        faults.extend(layout.stamp_conflict().map(|fault| (None, fault)));
        layout.find_near_misses(schema, header, mapping);
        if faults.is_empty() {
            faults.extend(layout.missing_column(schema, header).map(|fault| (None, fault)));
        }
        if faults.is_empty() { Ok(layout) } else { Err(faults) }
    }

    /// Whether a column title names a slot.
    pub fn recognises(schema: &Schema, title: &str) -> bool {
        recognise(schema, title).is_some()
    }

    /// Binds each missing time slot to the only column with a usual synonym for it, such as `timestamp`. If
    /// the rows still have no time, a lone column such as `month` gives it.
    fn find_time(
        &mut self,
        schema: &Schema,
        header: &[String],
        mapping: &Mapping,
    ) -> Result<(), HeaderFault> {
        let is_default = |slot: Slot| mapping.defaults.iter().any(|(own, _)| *own == slot);
        for slot in [Slot::Start, Slot::End, Slot::Time] {
            let has = |slot| self.column(slot).is_some() || is_default(slot);
            let named = |slot| -> Vec<usize> {
                self.unknown
                    .iter()
                    .map(|(column, _)| *column)
                    .filter(|column| time_alias(&header[*column]) == Some(slot))
                    .collect()
            };
            let is_alone = mapping.interval.is_some() && !has(Slot::Time) && named(Slot::Time).is_empty();
            let is_wanted = match slot {
                Slot::Start => {
                    !has(Slot::Time) && (has(Slot::End) || named(Slot::End).len() == 1 || is_alone)
                }
                Slot::End => has(Slot::Start) || is_alone,
                _ => !has(Slot::Start) && !has(Slot::End),
            };
            if let ([column], true) = (&named(slot)[..], is_wanted && !has(slot)) {
                self.bindings.push(bind_mapped(schema, header, slot, &header[*column])?);
                self.unknown.retain(|(own, _)| own != column);
            }
        }
        let has_time =
            [Slot::Time, Slot::Start, Slot::End].map(|slot| self.column(slot).is_some() || is_default(slot));
        let timelike = |(column, _): &&(usize, _)| {
            time_alias(&header[*column]).is_some() || names_period(&header[*column])
        };
        if let [&(column, _)] = self.unknown.iter().filter(timelike).collect::<Vec<_>>()[..]
            && names_period(&header[column])
            && has_time == [false; 3]
            && columns_named(header, "year").is_empty()
        {
            self.bindings.push(bind_mapped(schema, header, Slot::Time, &header[column])?);
            self.unknown.retain(|(own, _)| *own != column);
        }
        Ok(())
    }

    fn has_both_ends(&self) -> bool {
        self.feeds(Slot::End) && (self.feeds(Slot::Start) || self.feeds(Slot::Time))
    }

    /// The error if `--stamped` contradicts the time column, as `--stamped end` does a column `start`.
    fn stamp_conflict(&self) -> Option<Fault> {
        let (said, column) = match self.interval.as_ref()?.is_at_end? {
            true if self.feeds(Slot::Start) => ("end", "start"),
            false if self.feeds(Slot::End) => ("start", "end"),
            _ => return None,
        };
        let message = format!("`--stamped {said}` does not fit a column that gives each row's `{column}`");
        Some(Fault::new(
            Code::BadColumn,
            message,
            "leave the flag out, or name the column with `--map time=COLUMN`",
        ))
    }

    fn add(&mut self, schema: &Schema, header: &[String], binding: Binding) -> Result<(), HeaderFault> {
        let Some(earlier) = self.column(binding.slot) else {
            self.bindings.push(binding);
            return Ok(());
        };
        let name = binding.slot.name(schema);
        let message = format!(
            "two columns give `{name}`: {} and {}",
            quote(&header[earlier]),
            quote(&header[binding.column])
        );
        let help = match header[earlier] == header[binding.column] {
            true => "rename or remove one of them".into(),
            false => format!("choose one with `--map '{name}={}'`", header[earlier]),
        };
        Err((Some(binding.column), Fault::new(Code::BadColumn, message, help)))
    }

    pub fn column(&self, slot: Slot) -> Option<usize> {
        self.bindings.iter().find(|binding| binding.slot == slot).map(|binding| binding.column)
    }

    /// The zone that the title of a time column gives.
    pub fn zone(&self) -> Option<&Zone> {
        self.bindings.iter().find_map(|binding| binding.zone.as_ref())
    }

    /// Whether a slot has a column or a default.
    pub fn feeds(&self, slot: Slot) -> bool {
        self.column(slot).is_some() || self.defaults.iter().any(|(filled, _)| *filled == slot)
    }

    /// Notes, for each unbound column, the unfed slot whose name its title resembles.
    fn find_near_misses(&mut self, schema: &Schema, header: &[String], mapping: &Mapping) {
        let has_time = self.feeds(Slot::Time) || self.feeds(Slot::Start);
        let is_wanted = |slot: Slot| match slot {
            _ if mapping.renames.contains(&(slot, String::new())) => false,
            Slot::Time | Slot::Start => !has_time,
            Slot::End => !self.feeds(slot) && !self.feeds(Slot::Time),
            Slot::Id => false,
            _ => !self.feeds(slot),
        };
        let unfed: Vec<(Slot, &str)> = Slot::all(schema).filter(|(slot, _)| is_wanted(*slot)).collect();
        for (column, near) in &mut self.unknown {
            let title = split_unit(&header[*column]).map_or(header[*column].as_str(), |(name, _)| name);
            let normalized = normalize_name(title);
            let is_part = |name: &&str| {
                name.len() > 3
                    && (normalized.starts_with(&normalize_name(name))
                        || normalized.ends_with(&normalize_name(name)))
            };
            let names = || unfed.iter().map(|(_, name)| *name);
            let name = closest(title, names()).or_else(|| names().find(is_part));
            *near = unfed.iter().find(|(_, known)| Some(*known) == name).map(|(slot, _)| *slot);
        }
    }

    /// The error for a missing column without which no row can be rated: a time, or the resource.
    fn missing_column(&self, schema: &Schema, header: &[String]) -> Option<Fault> {
        let resource = schema.resource.map(Slot::Field);
        let slot = match (self.feeds(Slot::Time), self.feeds(Slot::Start), self.feeds(Slot::End)) {
            (false, false, false) => Slot::Time,
            (false, true, false) if self.interval.is_none() => Slot::End,
            (false, false, true) if self.interval.is_none() => Slot::Start,
            _ => resource.filter(|slot| !self.feeds(*slot))?,
        };
        let name = slot.name(schema);
        let near =
            self.unknown.iter().find(|(_, near)| *near == Some(slot)).map(|(column, _)| &header[*column]);
        let help = match near {
            Some(title) => format!("if it is {}, add `--map '{name}={title}'`", quote(title)),
            None if slot == Slot::End => {
                "name it with `--map end=COLUMN`, or give the rows a length with `--interval`; if they have no span, add `--map time=start`".into()
            }
            None => {
                format!("name it with `--map {name}=COLUMN`, or give one value with `--default {name}=VALUE`")
            }
        };
        Some(Fault::new(
            Code::BadColumn,
            format!(
                "there is no `{name}` column among {}",
                quoted_list(header.iter().filter(|title| !title.is_empty()), "and")
            ),
            help,
        ))
    }
}
