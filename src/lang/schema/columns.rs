//! Matching a header to the fields of a schema.

use super::{Fault, FieldId, NumberType, Schema, Value};
use crate::base::diag::Code;
use crate::base::num::Mark;
use crate::base::text::{closest, fold, is_among, quote, quoted_list, suggest};
use crate::base::time::{DateStyle, Duration, Zone};
use crate::base::units::Unit;
use crate::base::units::currency::CENTS;

/// The destination of a column: a built-in part of every row, or a field that the tariff declares.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Slot {
    Time,
    Start,
    End,
    Account,
    Id,
    Field(FieldId),
}

impl Slot {
    /// Every slot with its name, the declared fields first.
    pub fn all(schema: &Schema) -> impl Iterator<Item = (Slot, &str)> {
        let built_in =
            [Slot::Time, Slot::Start, Slot::End, Slot::Account, Slot::Id].into_iter().zip(Schema::BUILT_IN);
        let own = schema.fields.iter().enumerate().map(|(id, field)| (Slot::Field(id), &*field.name));
        own.chain(built_in.filter(|(_, name)| schema.find(name).is_none()))
    }

    /// The slot that a flag or an argument names.
    pub fn named(schema: &Schema, name: &str) -> Result<Slot, Fault> {
        Slot::find(schema, name).ok_or_else(|| {
            let help = suggest(name, Slot::all(schema).map(|(_, name)| name), "the fields are");
            Fault::new(Code::UnknownName, format!("the tariff has no field {}", quote(name)), help)
        })
    }

    /// The slot with a name. An exact match wins over a normalized one.
    fn find(schema: &Schema, name: &str) -> Option<Slot> {
        let folded = fold(name);
        let exact = Slot::all(schema).find(|(_, known)| *known == name);
        exact.or_else(|| Slot::all(schema).find(|(_, known)| fold(known) == folded)).map(|(slot, _)| slot)
    }

    pub fn is_time(self) -> bool {
        matches!(self, Slot::Time | Slot::Start | Slot::End)
    }

    pub fn name(self, schema: &Schema) -> &str {
        Slot::all(schema).find(|(slot, _)| *slot == self).map_or("", |(_, name)| name)
    }
}

/// What the user says about a file's columns.
#[derive(Debug, Clone, Default)]
pub struct Mapping {
    /// Slots, each with the title of the column that feeds it. A unit may follow the title.
    pub renames: Vec<(Slot, String)>,
    /// Columns that the user names for a role, such as a row's `metric` or `unit`. An empty title says that
    /// no column has the role.
    pub roles: Vec<(&'static str, String)>,
    /// Values for slots that have no column. The value of a time or an account is its text.
    pub defaults: Vec<(Slot, Value)>,
    pub interval: Option<Interval>,
}

impl Mapping {
    /// Whether the user has said which column has a role, or that none has.
    pub fn settles(&self, role: &str) -> bool {
        self.roles.iter().any(|(own, _)| *own == role)
    }
}

/// The length of rows that have only one time, from `--interval` and `--stamped`.
#[derive(Debug, Clone)]
pub struct Interval {
    pub length: Duration,
    /// Whether that time is the row's end. `None` if the user has not said.
    pub is_at_end: Option<bool>,
}

/// A column, the slot that it feeds, and how its cells are read.
#[derive(Debug, Clone)]
pub struct Binding {
    pub slot: Slot,
    pub column: usize,
    /// The unit that the title gives, as in `traffic (MB)`.
    pub unit: Option<Unit>,
    /// The zone that the title gives, as in `time (UTC)`.
    pub zone: Option<Zone>,
    /// How the cells write numbers and dates. The reader fills in both once it has seen cells.
    pub decimal: Decimal,
    pub dates: DateStyle,
}

/// What is known of a column's decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decimal {
    Known(Mark),
    /// The file format implies that a point is a decimal point, and says nothing about a comma.
    Usual,
    Unknown,
}

/// Which column feeds which slot.
#[derive(Debug, Clone, Default)]
pub struct Layout {
    pub bindings: Vec<Binding>,
    pub defaults: Vec<(Slot, Value)>,
    /// Each column that feeds no slot. With it comes the unfed slot whose name its title resembles, if any.
    pub unknown: Vec<(usize, Option<Slot>)>,
    /// The length of each row. `None` if the rows have a start and an end of their own.
    pub interval: Option<Interval>,
}

/// An error in a header, with the index of its column if it has one.
pub type HeaderFault = (Option<usize>, Fault);

impl Layout {
    /// Matches a header to a schema. The user's mapping binds columns first, then titles that name a slot,
    /// then the usual synonyms for times. Defaults fill the slots that are left.
    pub fn new(schema: &Schema, header: &[String], mapping: &Mapping) -> Result<Layout, Vec<HeaderFault>> {
        let mut layout = Layout::default();
        let mut faults = Vec::new();
        // Mapping a slot to an empty title says that it has no column. Times are the exception, because
        // pandas writes an empty title over them.
        for (slot, wanted) in mapping.renames.iter().filter(|(slot, own)| slot.is_time() || !own.is_empty()) {
            match renamed(schema, header, *slot, wanted) {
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
        faults.extend(layout.misstamped().map(|fault| (None, fault)));
        layout.find_near_misses(schema, header, mapping);
        if faults.is_empty() {
            faults.extend(layout.lacking(schema, header).map(|fault| (None, fault)));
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
                self.bindings.push(renamed(schema, header, slot, &header[*column])?);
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
            self.bindings.push(renamed(schema, header, Slot::Time, &header[column])?);
            self.unknown.retain(|(own, _)| *own != column);
        }
        Ok(())
    }

    pub fn has_both_ends(&self) -> bool {
        self.feeds(Slot::End) && (self.feeds(Slot::Start) || self.feeds(Slot::Time))
    }

    /// The error if `--stamped` contradicts the time column, as `--stamped end` does a column `start`.
    fn misstamped(&self) -> Option<Fault> {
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
            let folded = fold(title);
            let is_part = |name: &&str| {
                name.len() > 3 && (folded.starts_with(&fold(name)) || folded.ends_with(&fold(name)))
            };
            let names = || unfed.iter().map(|(_, name)| *name);
            let name = closest(title, names()).or_else(|| names().find(is_part));
            *near = unfed.iter().find(|(_, known)| Some(*known) == name).map(|(slot, _)| *slot);
        }
    }

    /// The error for a missing column without which no row can be rated: a time, or the resource.
    fn lacking(&self, schema: &Schema, header: &[String]) -> Option<Fault> {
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

/// Splits `traffic (MB)` or `traffic [MB]` into the name and the unit.
pub fn split_unit(title: &str) -> Option<(&str, &str)> {
    let (name, unit) = title.strip_suffix([')', ']', '）'])?.split_once(['(', '[', '（'])?;
    Some((name.trim(), unit.trim()))
}

/// The time slot for which a title such as `timestamp` is a usual synonym.
pub fn time_alias(title: &str) -> Option<Slot> {
    let name = fold(split_unit(title).map_or(title, |(name, _)| name));
    match name.strip_suffix("utc").unwrap_or(&name) {
        "date" | "day" | "datetime" | "timestamp" => Some(Slot::Time),
        "starttime" | "startdate" => Some(Slot::Start),
        // `end date` is left out, because it is often the last day rather than the day after.
        "endtime" => Some(Slot::End),
        _ => None,
    }
}

/// Whether a title such as `billing month` usually heads spans of time.
fn names_period(title: &str) -> bool {
    let name = fold(title);
    let name = ["billing", "usage", "year"].iter().find_map(|lead| name.strip_prefix(lead)).unwrap_or(&name);
    ["month", "quarter", "week", "period"].contains(&name)
}

/// The columns that the user means by `wanted`: those with exactly that title, or else with that normalized
/// title, or else with that title apart from a unit.
pub fn columns_named(header: &[String], wanted: &str) -> Vec<usize> {
    let bare = |title: &'_ str| fold(split_unit(title).map_or(title, |(name, _)| name));
    let tests: [&dyn Fn(&str) -> bool; 3] =
        [&|title| title == wanted, &|title| fold(title) == fold(wanted), &|title| {
            bare(title) == bare(wanted)
        }];
    let matching =
        |test: &&dyn Fn(&str) -> bool| (0..header.len()).filter(|column| test(&header[*column])).collect();
    tests.iter().map(matching).find(|found: &Vec<usize>| !found.is_empty()).unwrap_or_default()
}

/// The slot that a title names, and the text of the unit or zone in the title.
pub fn recognise<'a>(schema: &Schema, title: &'a str) -> Option<(Slot, Option<&'a str>)> {
    let number = |slot: Slot| if let Slot::Field(id) = slot { schema.fields[id].number() } else { None };
    if let Some((name, unit)) = split_unit(title)
        && let Some(slot) = Slot::find(schema, name).filter(|slot| number(*slot).is_some() || slot.is_time())
    {
        return Some((slot, Some(unit)));
    }
    let with_suffix = || {
        let (name, unit) = title.rsplit_once(['_', ' ', '-'])?;
        let slot = Slot::find(schema, name.strip_suffix("_in").or(name.strip_suffix(" in")).unwrap_or(name))?;
        let is_unit = number(slot).is_some_and(|number| number.units.parse_loosely(unit, true).is_ok());
        (is_unit || (slot.is_time() && unit.eq_ignore_ascii_case("UTC"))).then_some((slot, Some(unit)))
    };
    Slot::find(schema, title).map(|slot| (slot, None)).or_else(with_suffix)
}

/// Binds a column to a slot. `unit` is the text of the title's unit, or of its zone for a time.
fn bind(schema: &Schema, slot: Slot, column: usize, unit: Option<&str>) -> Result<Binding, HeaderFault> {
    let zone = unit.filter(|_| slot.is_time()).map(|name| {
        let unknown = || {
            Fault::new(Code::BadColumn, format!("{} is not a time zone", quote(name)), Zone::help_for(name))
        };
        Zone::parse(name).ok_or_else(|| (Some(column), unknown()))
    });
    let unit = match (slot, unit) {
        (Slot::Field(id), Some(unit)) => {
            let field = &schema.fields[id];
            field.number().map(|number| number.header_unit(unit, &field.name)).transpose()
        }
        _ => Ok(None),
    };
    Ok(Binding {
        slot,
        column,
        unit: unit.map_err(|fault| (Some(column), fault))?,
        zone: zone.transpose()?,
        decimal: Decimal::Usual,
        dates: DateStyle::default(),
    })
}

/// Binds the column that the user names for a slot. A unit in `wanted` wins over one in the title.
fn renamed(schema: &Schema, header: &[String], slot: Slot, wanted: &str) -> Result<Binding, HeaderFault> {
    let columns = columns_named(header, wanted);
    let name = slot.name(schema);
    let &[column] = columns.as_slice() else {
        let count = if columns.is_empty() { "no" } else { "more than one" };
        let message = format!("there is {count} column {} to read `{name}` from", quote(wanted));
        let help = suggest(wanted, header.iter().map(String::as_str), "the columns are");
        return Err((columns.last().copied(), Fault::new(Code::BadColumn, message, help)));
    };
    let title = &header[column];
    let suffix = title.rsplit_once(['_', ' ', '-']).map(|(_, suffix)| suffix);
    let is_meant = |suffix: &&str| !slot.is_time() || suffix.eq_ignore_ascii_case("UTC");
    let suffix = suffix.filter(is_meant).filter(|suffix| bind(schema, slot, column, Some(suffix)).is_ok());
    let stated = split_unit(wanted).or(split_unit(title)).map(|(_, unit)| unit).or(suffix);
    // A word inside the title can name the unit, as in `bytes_sent` and `SentMB`. A unit of time must end in
    // `s`, which rules out `day_length` and `min_wait`.
    let unit_in = |word: &&str| {
        let unit = bind(schema, slot, column, Some(word)).ok().and_then(|own| own.unit);
        word.len() > 1 && unit.is_some_and(|unit| !unit.dimension().is_time() || word.ends_with(['s', 'S']))
    };
    bind(schema, slot, column, stated.or_else(|| words_of(title).map(symbol_of).find(unit_in)))
}

/// The unit for a word that programs use in names, such as `millis`. Any other word is returned unchanged.
fn symbol_of(word: &str) -> &str {
    let symbols = [("millis", "ms"), ("micros", "us"), ("nanos", "ns"), ("octets", "bytes")];
    symbols.into_iter().find(|(own, _)| own.eq_ignore_ascii_case(word)).map_or(word, |(_, symbol)| symbol)
}

/// The word in a column's title that contradicts the field's unit: another currency, a fraction of one such
/// as `cents`, or a rate where the field is an amount.
pub fn misfit_word<'t>(number: &NumberType, title: &'t str) -> Option<&'t str> {
    let (own, is_money) = (number.unit.dimension(), number.unit.currency().is_some());
    let is_misfit = |word: &&str| match number.units.parse_loosely(word, true) {
        _ if is_money && [CENTS, "micros minor"].iter().any(|list| is_among(&fold(word), list)) => true,
        // Some currency codes are also English words, such as `all`.
        Ok(unit) if is_money => {
            unit.currency().is_some()
                && unit.dimension() != own
                && title.ends_with(word)
                && !["all", "top", "try"].contains(&fold(word).as_str())
        }
        Ok(unit) => {
            word.len() > 1
                && !unit.is_none()
                && unit.times(&Unit::hour(), 1).dimension() == own
                && !own.is_time()
        }
        Err(_) => false,
    };
    words_of(title).find(is_misfit)
}

/// Binds a single column with a known title, where there is no header to search.
pub fn bind_named(schema: &Schema, slot: Slot, title: &str, wanted: &str) -> Result<Binding, Fault> {
    renamed(schema, &[title.into()], slot, wanted).map_err(|(_, fault)| fault)
}

/// The words of a title. A camel-case word also yields its parts before and after each capital.
fn words_of(title: &str) -> impl Iterator<Item = &str> {
    title.split(|c: char| !c.is_alphanumeric() && c != '/').flat_map(|word| {
        let humps = word
            .as_bytes()
            .windows(2)
            .enumerate()
            .filter(|(_, pair)| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase());
        std::iter::once(word).chain(humps.flat_map(|(at, _)| [&word[at + 1..], &word[..=at]]))
    })
}
