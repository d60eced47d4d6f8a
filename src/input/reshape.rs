//! Brings other shapes of table into the one with a column for each field, by adding columns that are made of others.

use super::grid::Grid;
use super::{Cells, Format};
use crate::base::diag::Code;
use crate::base::text::{fold, quote, suggest};
use crate::lang::schema::{Fault, Mapping, Schema, Slot, columns_named, recognise, split_unit, time_alias};

/// The columns of a table that has one measure a row.
pub const ROLES: [&str; 3] = ["metric", "quantity", "unit"];

/// The columns that say how to read a row's amounts of money and its times. They are read only if the user names them.
pub const QUALIFIERS: [&str; 2] = ["currency", "timezone"];

enum Made {
    Constant(String),
    /// With a space between them. It is empty if the one at this index is.
    Joined(Vec<usize>, usize),
    /// The quantity of the rows whose metric is this field.
    Measure(usize),
}

struct Measures {
    metric: usize,
    quantity: usize,
    unit: Option<usize>,
    /// What the user says that some metrics are.
    renames: Vec<(Slot, String)>,
}

#[derive(Default)]
pub struct Reshape {
    /// Of the file's columns and then the added ones. That of a column which is only a part of others is empty.
    pub titles: Vec<String>,
    pub mapping: Mapping,
    pub width: usize,
    made: Vec<Made>,
    measures: Option<Measures>,
    /// The columns with the clocks of `start` and `end`, if both are joined to one date.
    clocks: Option<[usize; 2]>,
}

impl Reshape {
    pub fn none(width: usize) -> Reshape {
        Reshape { width, ..Reshape::default() }
    }

    /// `first` gives the first cell of a column that is not empty.
    pub fn new(
        schema: &Schema,
        mapping: &Mapping,
        format: &Format,
        first: &mut dyn FnMut(usize) -> String,
    ) -> Result<Reshape, Fault> {
        let titles = format.header.texts();
        let mut own = Reshape { width: titles.len(), titles, mapping: mapping.clone(), ..Reshape::default() };
        own.open_envelope(schema);
        own.join_named();
        own.clocks = own.clocks_of_one_date(schema);
        if !format.is_in_memory() {
            own.join_date_and_clock(schema, first);
        }
        own.spread_measures(schema)?;
        own.join_qualifiers(schema)?;
        for (key, value) in super::partitions(&format.name).into_iter().filter(|_| !format.is_in_memory()) {
            let is_read = recognise(schema, &key)
                .map_or(time_alias(&key).is_some(), |(slot, _)| own.feeding(schema, slot).is_none());
            if (is_read || own.is_mapped(&key)) && columns_named(&own.titles, &key).is_empty() {
                own.add(key, Made::Constant(value));
            }
        }
        Ok(own)
    }

    /// The columns that would go into others or be read under another name, as far as titles tell.
    pub fn absorbed(schema: &Schema, mapping: Mapping, titles: &[String]) -> Result<Vec<usize>, Fault> {
        let mut own = Reshape { titles: titles.to_vec(), mapping, ..Reshape::none(titles.len()) };
        own.open_envelope(schema);
        own.spread_measures(schema)?;
        let is_kept = |title: &String| own.titles.contains(title);
        Ok((0..titles.len()).filter(|column| !is_kept(&titles[*column])).collect())
    }

    fn add(&mut self, title: String, made: Made) {
        self.titles.push(title);
        self.made.push(made);
    }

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
    fn feeding(&self, schema: &Schema, slot: Slot) -> Option<usize> {
        match self.mapping.renames.iter().find(|(own, _)| *own == slot) {
            Some((_, wanted)) => columns_named(&self.titles, wanted).first().copied(),
            None => self.titles.iter().position(|title| {
                recognise(schema, title).is_some_and(|(own, _)| own == slot) && !self.is_mapped(title)
            }),
        }
    }

    /// Puts a column that is made of some others in the place of one of them.
    fn replace(&mut self, column: usize, parts: Vec<usize>) {
        if parts.iter().all(|part| *part < self.width) {
            let (title, main) = (
                std::mem::take(&mut self.titles[column]),
                parts.iter().position(|part| *part == column).unwrap_or(0),
            );
            self.add(title, Made::Joined(parts, main));
        }
    }

    /// In CloudEvents, `subject` is the account, `source` and `id` the identity, and `data` has the fields.
    fn open_envelope(&mut self, schema: &Schema) {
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

    /// `--map time=Date+Clock`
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
                self.add(wanted.clone(), Made::Joined(parts, 0));
            }
        }
        let parts: Vec<usize> = self
            .made
            .iter()
            .flat_map(|made| if let Made::Joined(parts, _) = made { parts.clone() } else { Vec::new() })
            .collect();
        let is_own = |title: &str| {
            self.mapping.renames.iter().any(|(_, wanted)| !columns_named(&[title.into()], wanted).is_empty())
        };
        let unread: Vec<usize> = parts.into_iter().filter(|part| !is_own(&self.titles[*part])).collect();
        unread.into_iter().for_each(|part| self.titles[part].clear());
    }

    fn clocks_of_one_date(&self, schema: &Schema) -> Option<[usize; 2]> {
        let parts = |slot| match &self.made[self.feeding(schema, slot)?.checked_sub(self.width)?] {
            Made::Joined(parts, _) => <[usize; 2]>::try_from(&parts[..]).ok(),
            Made::Constant(_) | Made::Measure(_) => None,
        };
        let ([date, start], [end_date, end]) = (parts(Slot::Start)?, parts(Slot::End)?);
        (date == end_date).then_some([start, end])
    }

    fn join_date_and_clock(&mut self, schema: &Schema, first: &mut dyn FnMut(usize) -> String) {
        let date = self.titles.iter().position(|title| {
            ["date", "day"].contains(&fold(title).as_str()) && recognise(schema, title).is_none()
        });
        if let (Some(date), Some(clock)) = (
            date,
            self.feeding(schema, Slot::Time).filter(|clock| *clock < self.width && Some(*clock) != date),
        ) && first(clock).split_once(':').is_some_and(|(hour, _)| (1..=2).contains(&hour.len()))
        {
            self.titles[date].clear();
            self.replace(clock, vec![date, clock]);
        }
    }

    /// The column that has a role, unless a field has that name.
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

    fn spread_measures(&mut self, schema: &Schema) -> Result<(), Fault> {
        let (metric, quantity) = (
            self.role(schema, "metric", &["metric", "measure", "meter", "variable"])?,
            self.role(schema, "quantity", &["quantity", "value"])?,
        );
        let unit = self.role(schema, "unit", &["unit", "units"])?;
        let numbers = (0..schema.fields.len())
            .filter(|id| schema.fields[*id].number().is_some_and(|own| !own.unit.is_date()));
        let (fed, unfed): (Vec<_>, Vec<_>) = numbers
            .map(|id| (id, self.feeding(schema, Slot::Field(id))))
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
            // A unit in the header is for the fields that it fits. The others then need one in each row.
            let unit = suffix
                .as_ref()
                .filter(|unit| field.number().is_some_and(|own| own.header_unit(unit, &field.name).is_ok()));
            if unit.is_some() || suffix.is_none() {
                self.add(
                    unit.map_or(field.name.to_string(), |unit| format!("{} ({unit})", field.name)),
                    Made::Measure(id),
                );
            }
        }
        [metric, quantity].into_iter().chain(unit).for_each(|column| self.titles[column].clear());
        // The measures of one event share its id.
        self.feeding(schema, Slot::Id).into_iter().for_each(|id| self.replace(id, vec![id, metric]));
        self.measures = Some(Measures { metric, quantity, unit, renames });
        Ok(())
    }

    /// A column of units that went unread would leave every number in the wrong one.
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

    /// `--map currency=Ccy` and `--map timezone=Zone`
    fn join_qualifiers(&mut self, schema: &Schema) -> Result<(), Fault> {
        let is_money =
            |id: &usize| schema.fields[*id].number().is_some_and(|own| own.unit.currency().is_some());
        let money: Vec<Slot> = (0..schema.fields.len()).filter(is_money).map(Slot::Field).collect();
        for (role, slots) in QUALIFIERS.into_iter().zip([money, vec![Slot::Time, Slot::Start, Slot::End]]) {
            let Some(qualifier) = self.role(schema, role, &[])? else { continue };
            let aliased = |slot| self.titles.iter().position(|title| time_alias(title) == Some(slot));
            let columns: Vec<usize> = slots
                .into_iter()
                .filter_map(|slot| self.feeding(schema, slot).or_else(|| aliased(slot)))
                .collect();
            self.titles[qualifier].clear();
            for column in columns {
                match column.checked_sub(self.width).map(|place| &mut self.made[place]) {
                    None => self.replace(column, vec![column, qualifier]),
                    Some(Made::Joined(parts, _)) => parts.push(qualifier),
                    Some(_) => {
                        let message = format!("`{role}` cannot be joined to a measure or a folder's name");
                        return Err(Fault::new(Code::BadColumn, message, "name it with `--map unit=COLUMN`"));
                    }
                }
            }
        }
        Ok(())
    }

    /// For each column, the one in the file at which a message points.
    pub fn origins(&self) -> Vec<Option<usize>> {
        let made = self.made.iter().map(|made| match made {
            Made::Constant(_) => None,
            Made::Joined(parts, main) => Some(parts[*main]),
            Made::Measure(_) => self.measures.as_ref().map(|own| own.quantity),
        });
        (0..self.width).map(Some).chain(made).collect()
    }

    pub fn metric_column(&self) -> Option<usize> {
        self.measures.as_ref().map(|own| own.metric)
    }

    /// The columns of the file that it reads.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        let joined = self
            .made
            .iter()
            .flat_map(|made| if let Made::Joined(parts, _) = made { &parts[..] } else { &[] });
        joined.copied().chain(
            self.measures.iter().flat_map(|own| [own.metric, own.quantity].into_iter().chain(own.unit)),
        )
    }

    /// Fills `added` with the columns that it adds, and gives the rows that have no known metric.
    pub fn apply(&self, schema: &Schema, cells: &dyn Cells, added: &mut Grid) -> Vec<(usize, Fault)> {
        let (mut faults, mut metrics) = (Vec::new(), hashbrown::HashMap::new());
        added.clear();
        for row in (0..cells.len()).filter(|_| !self.made.is_empty()) {
            let cell = |column: usize| {
                Some(cells.cell(row, column).trim_ascii())
                    .filter(|cell| !super::is_null(cell))
                    .unwrap_or_default()
            };
            // `23:45` to `00:00` beside one date ends when that day does.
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
            for (place, made) in self.made.iter().enumerate() {
                let stored = match (made, metric, &self.measures) {
                    (Made::Constant(text), ..) => added.store(&[text.as_bytes()], false),
                    (Made::Joined(parts, main), ..) if !cell(parts[*main]).is_empty() => {
                        let texts: Vec<&[u8]> = parts
                            .iter()
                            .flat_map(|part| [without_midnight(cell(*part), *part == parts[0]), b" "])
                            .collect();
                        added.store(&texts, cells.is_number(row, parts[0]))
                    }
                    (Made::Measure(id), Some(Ok((own, unit))), Some(columns))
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

    /// The field that a metric is, and the unit that its name gives.
    fn metric(&self, schema: &Schema, measures: &Measures, name: &[u8]) -> Result<(usize, String), Fault> {
        super::cells::unknown(name).map_or(Ok(()), Err)?;
        let name = String::from_utf8_lossy(name).into_owned();
        let renamed = measures
            .renames
            .iter()
            .find(|(_, wanted)| !columns_named(std::slice::from_ref(&name), wanted).is_empty());
        let renamed = renamed
            .map(|(slot, wanted)| (*slot, split_unit(wanted).or(split_unit(&name)).map(|(_, unit)| unit)));
        let known = || {
            self.made.iter().filter_map(|made| if let Made::Measure(id) = made { Some(*id) } else { None })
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

/// Databases write a date with a clock of zeros, which the real clock then follows.
fn without_midnight(cell: &[u8], is_first: bool) -> &[u8] {
    cell.strip_suffix(b" 00:00:00").or(cell.strip_suffix(b"T00:00:00")).filter(|_| is_first).unwrap_or(cell)
}
