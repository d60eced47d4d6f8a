//! Converts other shapes of table into the one with a column for each field.
//!
//! The file's columns are never changed. Derived columns are appended instead: a date joined with its clock, a number
//! joined with its unit, a partition folder's value, or one field of a long-format table, which has one metric and one
//! quantity in each row. A column that goes into a derived one loses its title, so that no field binds to it.

use super::grid::CellGrid;
use super::{Cells, SourceFormat};
use crate::base::diag::Code;
use crate::base::text::{normalize_name, quote, suggest};
use crate::lang::schema::{Fault, Mapping, Schema, Slot, columns_named, recognise, split_unit, time_alias};

/// The roles of the columns of a long-format table.
pub const ROLES: [&str; 3] = ["metric", "quantity", "unit"];

/// The roles of columns that give a row's currency and its time zone. Such a column is read only if the user names it.
pub const QUALIFIERS: [&str; 2] = ["currency", "timezone"];

enum DerivedColumn {
    /// The value of a partition folder.
    Constant(String),
    /// Some of the file's columns joined by spaces, and the main one among them. The result is empty if the main column
    /// is.
    Joined(Vec<usize>, usize),
    /// The quantity of the rows whose metric is this field.
    Measure(usize),
}

/// The columns of a table that has one metric and one quantity in each row.
struct LongFormat {
    metric: usize,
    quantity: usize,
    unit: Option<usize>,
    /// The user's `--map FIELD=METRIC` for metrics that are not named like a field.
    renames: Vec<(Slot, String)>,
}

/// The derived columns of one source for one tariff.
#[derive(Default)]
pub struct Reshape {
    /// The titles of the file's columns, then those of the derived ones. A column that is only a part of others has an
    /// empty title.
    pub titles: Vec<String>,
    /// The user's mapping, without the renames that name metrics.
    pub mapping: Mapping,
    /// The number of columns in the file.
    pub width: usize,
    derived: Vec<DerivedColumn>,
    measures: Option<LongFormat>,
    /// The columns with the clocks of `start` and `end`, if both are joined to one date.
    clocks: Option<[usize; 2]>,
}

impl Reshape {
    /// No derived columns, for a file of `width` columns.
    pub fn none(width: usize) -> Reshape {
        Reshape { width, ..Reshape::default() }
    }

    /// Decides which columns to derive for a source. `first` gives a column's first non-empty cell.
    pub fn new(
        schema: &Schema,
        mapping: &Mapping,
        format: &SourceFormat,
        first: &mut dyn FnMut(usize) -> String,
    ) -> Result<Reshape, Fault> {
        let titles = format.header.texts();
        let mut own = Reshape { width: titles.len(), titles, mapping: mapping.clone(), ..Reshape::default() };
        own.unwrap_cloud_events(schema);
        own.join_named();
        own.clocks = own.clocks_of_one_date(schema);
        if !format.is_in_memory() {
            own.join_date_and_clock(schema, first);
        }
        own.pivot_measures(schema)?;
        own.join_qualifiers(schema)?;
        for (key, value) in super::partitions(&format.name).into_iter().filter(|_| !format.is_in_memory()) {
            let is_read = recognise(schema, &key)
                .map_or(time_alias(&key).is_some(), |(slot, _)| own.column_of(schema, slot).is_none());
            if (is_read || own.is_mapped(&key)) && columns_named(&own.titles, &key).is_empty() {
                own.add(key, DerivedColumn::Constant(value));
            }
        }
        Ok(own)
    }

    /// The columns that would go into a derived column or be read under another name, judged by their titles alone.
    pub fn absorbed(schema: &Schema, mapping: Mapping, titles: &[String]) -> Result<Vec<usize>, Fault> {
        let mut own = Reshape { titles: titles.to_vec(), mapping, ..Reshape::none(titles.len()) };
        own.unwrap_cloud_events(schema);
        own.pivot_measures(schema)?;
        let is_kept = |title: &String| own.titles.contains(title);
        Ok((0..titles.len()).filter(|column| !is_kept(&titles[*column])).collect())
    }

    fn add(&mut self, title: String, derived: DerivedColumn) {
        self.titles.push(title);
        self.derived.push(derived);
    }

    /// Whether the user's mapping names this title, alone or as a part of a join.
    fn is_mapped(&self, title: &str) -> bool {
        let wanted = self
            .mapping
            .renames
            .iter()
            .map(|(_, own)| own)
            .chain(self.mapping.roles.iter().map(|(_, own)| own));
        wanted
            .flat_map(|own| own.split('+').chain([&**own]))
            .any(|own| !columns_named(&[title.into()], own.trim()).is_empty())
    }

    /// The column that will feed a slot.
    fn column_of(&self, schema: &Schema, slot: Slot) -> Option<usize> {
        match self.mapping.renames.iter().find(|(own, _)| *own == slot) {
            Some((_, wanted)) => columns_named(&self.titles, wanted).first().copied(),
            None => self.titles.iter().position(|title| {
                recognise(schema, title).is_some_and(|(own, _)| own == slot) && !self.is_mapped(title)
            }),
        }
    }

    /// Moves the title of `column` to a derived column that joins `parts`. Does nothing if a part is itself derived.
    fn replace(&mut self, column: usize, parts: Vec<usize>) {
        if parts.iter().all(|part| *part < self.width) {
            let title = std::mem::take(&mut self.titles[column]);
            self.add(title, DerivedColumn::Joined(parts, column));
        }
    }

    /// In CloudEvents, `subject` is the account, `source` and `id` together identify the event, and `data` holds the
    /// fields.
    fn unwrap_cloud_events(&mut self, schema: &Schema) {
        let find = |name: &str| self.titles.iter().position(|title| title == name);
        let (Some(_), source, id, subject, time) =
            (find("specversion"), find("source"), find("id"), find("subject"), find("time"))
        else {
            return;
        };
        let is_taken = |slot: Slot| {
            [(Slot::Account, subject), (Slot::Id, id), (Slot::Time, time)]
                .iter()
                .any(|(own, column)| *own == slot && column.is_some())
        };
        let title = |title: &String| match (title.as_str(), title.strip_prefix("data.")) {
            _ if self.is_mapped(title) => title.clone(),
            (_, Some(name)) if recognise(schema, name).is_none_or(|(slot, _)| !is_taken(slot)) => name.into(),
            (_, Some(_)) | ("time" | "id", _) => title.clone(),
            ("subject", _) => "account".into(),
            _ => String::new(),
        };
        self.titles = self.titles.iter().map(title).collect();
        if let (Some(source), Some(id)) = (source, id.filter(|_| !self.is_mapped("id"))) {
            self.replace(id, vec![source, id]);
        }
    }

    /// Derives the columns that the user asks for, as in `--map time=Date+Clock`.
    fn join_named(&mut self) {
        for (_, wanted) in self.mapping.renames.clone().into_iter().filter(|(_, wanted)| wanted.contains('+'))
        {
            let names = split_unit(&wanted).map_or(&*wanted, |(names, _)| names);
            let parts: Option<Vec<usize>> = names
                .split('+')
                .map(|name| columns_named(&self.titles[..self.width], name.trim()).first().copied())
                .collect();
            if let Some(parts) =
                parts.filter(|parts| parts.len() > 1 && columns_named(&self.titles, &wanted).is_empty())
            {
                let main = parts[0];
                self.add(wanted.clone(), DerivedColumn::Joined(parts, main));
            }
        }
        let parts: Vec<usize> =
            self.derived
                .iter()
                .flat_map(|derived| {
                    if let DerivedColumn::Joined(parts, _) = derived { parts.clone() } else { Vec::new() }
                })
                .collect();
        let is_own = |title: &str| {
            self.mapping.renames.iter().any(|(_, wanted)| !columns_named(&[title.into()], wanted).is_empty())
        };
        let unread: Vec<usize> = parts.into_iter().filter(|part| !is_own(&self.titles[*part])).collect();
        unread.into_iter().for_each(|part| self.titles[part].clear());
    }

    fn clocks_of_one_date(&self, schema: &Schema) -> Option<[usize; 2]> {
        let parts = |slot| match &self.derived[self.column_of(schema, slot)?.checked_sub(self.width)?] {
            DerivedColumn::Joined(parts, _) => <[usize; 2]>::try_from(&parts[..]).ok(),
            DerivedColumn::Constant(_) | DerivedColumn::Measure(_) => None,
        };
        let ([date, start], [end_date, end]) = (parts(Slot::Start)?, parts(Slot::End)?);
        (date == end_date).then_some([start, end])
    }

    /// Joins a column titled `date` or `day` to a `time` column that holds only a clock.
    fn join_date_and_clock(&mut self, schema: &Schema, first: &mut dyn FnMut(usize) -> String) {
        let date = self.titles.iter().position(|title| {
            ["date", "day"].contains(&normalize_name(title).as_str()) && recognise(schema, title).is_none()
        });
        if let (Some(date), Some(clock)) = (
            date,
            self.column_of(schema, Slot::Time).filter(|clock| *clock < self.width && Some(*clock) != date),
        ) && first(clock).split_once(':').is_some_and(|(hour, _)| (1..=2).contains(&hour.len()))
        {
            self.titles[date].clear();
            self.replace(clock, vec![date, clock]);
        }
    }

    /// The column that has a role: the one that the user maps to it, or else one titled with any of `names` that feeds
    /// no slot.
    fn role(&self, schema: &Schema, role: &str, names: &[&str]) -> Result<Option<usize>, Fault> {
        let titles = &self.titles[..self.width];
        let Some((_, wanted)) = self.mapping.roles.iter().find(|(own, _)| *own == role) else {
            let mut named = names.iter().flat_map(|name| columns_named(titles, name));
            return Ok(named.find(|column| {
                recognise(schema, &titles[*column]).is_none() && !self.is_mapped(&titles[*column])
            }));
        };
        let missing = || {
            Fault::new(
                Code::BadColumn,
                format!("there is no column {} to read `{role}` from", quote(wanted)),
                suggest(wanted, titles.iter().map(String::as_str), "the columns are"),
            )
        };
        (!wanted.is_empty())
            .then(|| columns_named(titles, wanted).first().copied().ok_or_else(missing))
            .transpose()
    }

    /// In a long-format table, derives a column for each numeric field that has none. In any other table, joins columns
    /// of units to their numbers.
    fn pivot_measures(&mut self, schema: &Schema) -> Result<(), Fault> {
        let (metric, quantity) = (
            self.role(schema, "metric", &["metric", "measure", "meter", "variable"])?,
            self.role(schema, "quantity", &["quantity", "value"])?,
        );
        let unit = self.role(schema, "unit", &["unit", "units"])?;
        let numbers = (0..schema.fields.len())
            .filter(|id| schema.fields[*id].number().is_some_and(|own| !own.unit.is_date()));
        let (fed, unfed): (Vec<_>, Vec<_>) = numbers
            .map(|id| (id, self.column_of(schema, Slot::Field(id))))
            .partition(|(_, column)| column.is_some());
        let Some((metric, quantity)) = metric.zip(quantity).filter(|_| !unfed.is_empty()) else {
            return self.join_units(
                schema,
                fed.into_iter().filter_map(|(id, column)| Some((id, column?))).collect(),
                unit,
            );
        };
        let is_metric =
            |(slot, _): &mut (Slot, String)| unfed.iter().any(|(id, _)| Slot::Field(*id) == *slot);
        let renames = self.mapping.renames.extract_if(.., is_metric).collect();
        let mapped_unit = self
            .mapping
            .roles
            .iter()
            .find(|(role, _)| *role == "quantity")
            .and_then(|(_, own)| split_unit(own));
        let suffix = mapped_unit.or(split_unit(&self.titles[quantity])).map(|(_, unit)| unit.to_owned());
        for (id, _) in unfed {
            let field = &schema.fields[id];
            // A unit in the quantity's title applies to the fields that it fits. The other fields get no column.
            let unit = suffix
                .as_ref()
                .filter(|unit| field.number().is_some_and(|own| own.header_unit(unit, &field.name).is_ok()));
            if unit.is_some() || suffix.is_none() {
                self.add(
                    unit.map_or(field.name.to_string(), |unit| format!("{} ({unit})", field.name)),
                    DerivedColumn::Measure(id),
                );
            }
        }
        [metric, quantity].into_iter().chain(unit).for_each(|column| self.titles[column].clear());
        // The metrics of one event share its id, so the metric joins the id to keep them from counting as duplicates.
        self.column_of(schema, Slot::Id).into_iter().for_each(|id| self.replace(id, vec![id, metric]));
        self.measures = Some(LongFormat { metric, quantity, unit, renames });
        Ok(())
    }

    /// Joins each column of units to its column of numbers, which would otherwise be read in the wrong unit. `fed` has
    /// each field with its column, and `shared` is a column titled just `unit`.
    fn join_units(
        &mut self,
        schema: &Schema,
        mut fed: Vec<(usize, usize)>,
        shared: Option<usize>,
    ) -> Result<(), Fault> {
        fed.retain(|(id, _)| schema.fields[*id].number().is_some_and(|own| !own.unit.is_none()));
        let own_unit = |(id, column): &(usize, usize)| {
            self.role(
                schema,
                "",
                &[&format!("{} unit", schema.fields[*id].name), &format!("{} unit", self.titles[*column])],
            )
        };
        let units = fed.iter().map(own_unit).collect::<Result<Vec<_>, _>>()?;
        if let Some(shared) = shared.filter(|_| units.iter().filter(|unit| unit.is_none()).count() > 1) {
            let help = "name it after its field, as in `traffic_unit`, or leave it unread with `--map unit=`";
            return Err(Fault::new(
                Code::BadColumn,
                format!("the column {} could be the unit of several others", quote(&self.titles[shared])),
                help,
            ));
        }
        for ((_, column), unit) in
            fed.into_iter().zip(units).filter_map(|(own, unit)| Some((own, unit.or(shared)?)))
        {
            self.titles[unit].clear();
            self.replace(column, vec![column, unit]);
        }
        Ok(())
    }

    /// Joins the columns of `--map currency=Ccy` and `--map timezone=Zone` to the amounts of money and to the times.
    fn join_qualifiers(&mut self, schema: &Schema) -> Result<(), Fault> {
        let is_money =
            |id: &usize| schema.fields[*id].number().is_some_and(|own| own.unit.currency().is_some());
        let money: Vec<Slot> = (0..schema.fields.len()).filter(is_money).map(Slot::Field).collect();
        for (role, slots) in QUALIFIERS.into_iter().zip([money, vec![Slot::Time, Slot::Start, Slot::End]]) {
            let Some(qualifier) = self.role(schema, role, &[])? else { continue };
            let aliased = |slot| self.titles.iter().position(|title| time_alias(title) == Some(slot));
            let columns: Vec<usize> = slots
                .into_iter()
                .filter_map(|slot| self.column_of(schema, slot).or_else(|| aliased(slot)))
                .collect();
            self.titles[qualifier].clear();
            for column in columns {
                match column.checked_sub(self.width).map(|place| &mut self.derived[place]) {
                    None => self.replace(column, vec![column, qualifier]),
                    Some(DerivedColumn::Joined(parts, _)) => parts.push(qualifier),
                    Some(_) => {
                        let message = format!("`{role}` cannot be joined to a measure or a folder's name");
                        return Err(Fault::new(Code::BadColumn, message, "name it with `--map unit=COLUMN`"));
                    }
                }
            }
        }
        Ok(())
    }

    /// For each column, derived ones included, the file's column at which a message points.
    pub fn origins(&self) -> Vec<Option<usize>> {
        let derived = self.derived.iter().map(|derived| match derived {
            DerivedColumn::Constant(_) => None,
            DerivedColumn::Joined(_, main) => Some(*main),
            DerivedColumn::Measure(_) => self.measures.as_ref().map(|own| own.quantity),
        });
        (0..self.width).map(Some).chain(derived).collect()
    }

    pub fn metric_column(&self) -> Option<usize> {
        self.measures.as_ref().map(|own| own.metric)
    }

    /// The file's columns from which columns are derived.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        let joined = self
            .derived
            .iter()
            .flat_map(|derived| if let DerivedColumn::Joined(parts, _) = derived { &parts[..] } else { &[] });
        joined.copied().chain(
            self.measures.iter().flat_map(|own| [own.metric, own.quantity].into_iter().chain(own.unit)),
        )
    }

    /// Computes the derived columns of a block into `added`. Returns the rows whose metric is unknown.
    pub fn apply(&self, schema: &Schema, cells: &dyn Cells, added: &mut CellGrid) -> Vec<(usize, Fault)> {
        let (mut faults, mut metrics) = (Vec::new(), hashbrown::HashMap::new());
        added.clear();
        for row in (0..cells.len()).filter(|_| !self.derived.is_empty()) {
            let cell = |column: usize| {
                Some(cells.cell(row, column).trim_ascii())
                    .filter(|cell| !super::is_null(cell))
                    .unwrap_or_default()
            };
            // With one date for both clocks, `23:45` to `00:00` ends at the end of that day.
            let is_midnight =
                |column| cell(column).contains(&b':') && cell(column).iter().all(|own| b"0:".contains(own));
            let day_end = self
                .clocks
                .filter(|[start, end]| is_midnight(*end) && !is_midnight(*start))
                .map(|[_, end]| end);
            let cell = |column| if day_end == Some(column) { b"24:00" } else { cell(column) };
            let metric = self.measures.as_ref().map(|own| {
                &*metrics.entry(cell(own.metric)).or_insert_with_key(|name| self.metric(schema, own, name))
            });
            faults.extend(metric.and_then(|own| own.as_ref().err()).map(|fault| (row, fault.clone())));
            added.start_row(0, b"");
            for (place, derived) in self.derived.iter().enumerate() {
                let stored = match (derived, metric, &self.measures) {
                    (DerivedColumn::Constant(text), ..) => added.store(&[text.as_bytes()], false),
                    (DerivedColumn::Joined(parts, main), ..) if !cell(*main).is_empty() => {
                        let texts: Vec<&[u8]> = parts
                            .iter()
                            .flat_map(|part| [without_midnight(cell(*part), *part == parts[0]), b" "])
                            .collect();
                        added.store(&texts, cells.is_number(row, parts[0]))
                    }
                    (DerivedColumn::Measure(id), Some(Ok((own, unit))), Some(columns))
                        if id == own && !cell(columns.quantity).is_empty() =>
                    {
                        let unit =
                            columns.unit.map(cell).filter(|cell| !cell.is_empty()).unwrap_or(unit.as_bytes());
                        added.store(
                            &[cell(columns.quantity), b" ", unit],
                            cells.is_number(row, columns.quantity),
                        )
                    }
                    _ => continue,
                };
                added.set(place, stored);
            }
        }
        faults
    }

    /// The field that a metric's name stands for, and the unit in that name, if any.
    fn metric(&self, schema: &Schema, measures: &LongFormat, name: &[u8]) -> Result<(usize, String), Fault> {
        super::cells::unusable_fault(name).map_or(Ok(()), Err)?;
        let name = String::from_utf8_lossy(name).into_owned();
        let renamed = measures
            .renames
            .iter()
            .find(|(_, wanted)| !columns_named(std::slice::from_ref(&name), wanted).is_empty());
        let renamed = renamed
            .map(|(slot, wanted)| (*slot, split_unit(wanted).or(split_unit(&name)).map(|(_, unit)| unit)));
        let known = || {
            self.derived
                .iter()
                .filter_map(|derived| if let DerivedColumn::Measure(id) = derived { Some(*id) } else { None })
        };
        match renamed.or_else(|| recognise(schema, &name)) {
            Some((Slot::Field(id), unit)) if known().any(|own| own == id) => {
                let field = &schema.fields[id];
                let unit = unit
                    .zip(field.number())
                    .map(|(unit, number)| number.header_unit(unit, &field.name))
                    .transpose()?;
                Ok((id, crate::base::text::join(unit, "")))
            }
            _ => {
                let near = suggest(&name, known().map(|id| &*schema.fields[id].name), "the metrics are");
                let help = format!(
                    "{near}\nRead it with `--map 'FIELD={name}'`, or leave it out with `--where 'metric!={name}'`"
                );
                Err(Fault::new(Code::UnknownName, format!("the tariff has no metric {}", quote(&name)), help))
            }
        }
    }
}

/// Databases write a date with the clock `00:00:00`, which must go before the real clock is joined to the date.
fn without_midnight(cell: &[u8], is_first: bool) -> &[u8] {
    cell.strip_suffix(b" 00:00:00").or(cell.strip_suffix(b"T00:00:00")).filter(|_| is_first).unwrap_or(cell)
}
