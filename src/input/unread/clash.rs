//! Whether a unit, a currency or a zone that goes unread agrees with how a row is read.

use super::names::{Kind, counts_slots, names_end, words};
use crate::base::num::Num;
use crate::base::text::{fold, is_among, quote};
use crate::base::time::{Instant, Period, WrittenSpan, WrittenTime, Zone};
use crate::base::units::{Unit, currency};
use crate::input::{Cells, Grid, Reshape};
use crate::lang::schema::{Binding, Field, Layout, NumberType, Schema, Slot};

/// Words for a number that has no unit.
const COUNTS: &str = "count counts each ea unit units number quantity qty piece pieces pcs item items none";
pub(super) const SCALES: &str =
    "k m bn mn mio thousand thousands million millions billion billions 000 000s tausend";
const MONEY: &str = "amount spend cost price revenue sales payment value volume fee money gmv";

/// The usual initials of zones, by their offset in minutes. Some stand for several.
const INITIALS: [(i32, &str); 16] = [
    (-480, "PST"),
    (-420, "PDT MST"),
    (-360, "MDT CST"),
    (-300, "CDT EST"),
    (-240, "EDT"),
    (0, "UTC GMT WET"),
    (60, "CET BST WEST MEZ"),
    (120, "CEST EET MESZ"),
    (180, "EEST MSK"),
    (330, "IST"),
    (480, "CST SGT HKT"),
    (540, "JST KST"),
    (600, "AEST"),
    (660, "AEDT"),
    (720, "NZST"),
    (780, "NZDT"),
];

/// How one tariff reads one source.
pub struct Reading<'a> {
    pub schema: &'a Schema,
    pub layout: &'a Layout,
    pub reshape: &'a Reshape,
    /// As the file has them.
    pub titles: &'a [String],
    /// Of times without an offset, unless their header names one.
    pub zone: &'a Zone,
    /// The tariff's.
    pub currency: &'a Unit,
    /// Flags can name the columns of usage, and not those of a file beside it.
    pub is_usage: bool,
}

pub(super) enum Verdict {
    /// The row has nothing that the value could be about.
    DoesNotApply,
    Agrees,
    Clashes {
        how: String,
        help: String,
    },
}

/// The cell of each binding.
pub(super) struct Row(Vec<String>);

/// A number whose cell has no unit.
struct Bare<'a> {
    field: &'a Field,
    number: &'a NumberType,
    binding: &'a Binding,
    unit: &'a Unit,
}

pub(super) fn is_currency(text: &str) -> bool {
    currency::is_sign(text) || crate::base::units::is_currency(text)
}

pub(super) fn is_zone(text: &str) -> bool {
    let has_form = text.contains(['/', ':']) || text.starts_with("UTC") || text.starts_with("GMT");
    INITIALS.iter().any(|(_, own)| is_among(text, own)) || (has_form && zone_named(text).is_some())
}

fn zone_named(text: &str) -> Option<Zone> {
    match text.to_ascii_uppercase().replace("GMT", "UTC").as_str() {
        "Z" | "UTC" => Some(Zone::utc()),
        upper if upper.starts_with("UTC") => Zone::parse(&upper.replace(' ', "")),
        _ => Zone::parse(text),
    }
}

impl Reading<'_> {
    pub(super) fn row(&self, cells: &dyn Cells, row: usize) -> Row {
        let (mut own, mut added) = (Grid::default(), Grid::default());
        crate::input::copy_row(cells, row, self.reshape.width, &mut own);
        self.reshape.apply(self.schema, &own, &mut added);
        let cell = |binding: &Binding| match binding.column.checked_sub(self.reshape.width) {
            Some(column) => super::filled(&added, 0, column),
            None => super::filled(&own, 0, binding.column),
        };
        Row(self
            .layout
            .bindings
            .iter()
            .map(|binding| String::from_utf8_lossy(cell(binding)).into())
            .collect())
    }

    fn number<'a>(&'a self, binding: &'a Binding) -> Option<Bare<'a>> {
        let Slot::Field(id) = binding.slot else { return None };
        let field = &self.schema.fields[id];
        let number = field.number().filter(|own| !own.unit.is_date())?;
        Some(Bare { field, number, binding, unit: binding.unit.as_ref().unwrap_or(&number.unit) })
    }

    fn numbers(&self) -> impl Iterator<Item = Bare<'_>> {
        self.layout.bindings.iter().filter_map(|binding| self.number(binding))
    }

    /// The currency that a number is taken to be in.
    fn currency_of<'a>(&'a self, own: &Bare<'a>) -> Option<&'a str> {
        let is_money = own.unit.is_none() && words(&own.field.name).iter().any(|word| is_among(word, MONEY));
        own.unit.currency().or(self.currency.currency().filter(|_| is_money))
    }

    pub(super) fn has_money(&self) -> bool {
        self.numbers().any(|own| self.currency_of(&own).is_some())
    }

    /// Whether a text is a unit that some column could have. One letter is more likely a grade or a size.
    pub(super) fn is_unit(&self, text: &str) -> bool {
        let fits = |own: Bare| {
            own.unit.currency().is_none() && !own.unit.is_none() && own.number.header_unit(text, "").is_ok()
        };
        (2..40).contains(&text.len()) && self.numbers().any(fits)
    }

    /// `context` is the text that comes with the value, which may name the field that it is about.
    pub(super) fn verdict(
        &self,
        (kind, is_named): (Kind, bool),
        context: &str,
        value: &str,
        row: &Row,
    ) -> Verdict {
        let cells = || self.layout.bindings.iter().zip(&row.0).filter(|(_, cell)| !cell.is_empty());
        // A sign leaves open which of its currencies is meant.
        let is_bare = |cell: &str| {
            let mut rest = cell.rsplit(|c: char| c.is_ascii_digit()).next().unwrap_or_default().chars();
            !rest.any(char::is_alphabetic) && !cell.starts_with(char::is_alphabetic) && !cell.contains(':')
        };
        let bare = cells().filter(|(_, cell)| is_bare(cell)).filter_map(|(binding, _)| self.number(binding));
        match kind {
            Kind::Unit => self.unit_verdict(bare.collect(), is_named, context, value),
            Kind::Scale if Num::parse(value).is_err() => {
                self.unit_verdict(bare.collect(), is_among(&fold(value), SCALES), context, value)
            }
            Kind::Scale => match cells().find_map(|(binding, _)| self.number(binding)) {
                None => Verdict::DoesNotApply,
                Some(own) => {
                    let neutral = if fold(context).starts_with("powerof") { Num::ZERO } else { Num::ONE };
                    let is_scale = Num::parse(value).is_ok_and(|own| own != neutral);
                    if is_scale { unscaled(&own) } else { Verdict::Agrees }
                }
            },
            Kind::Currency => self.currency_verdict(bare.collect(), is_named, context, value),
            Kind::Zone => {
                let mut times = cells().filter(|(binding, _)| binding.slot.is_time());
                let local = times.find_map(|(binding, cell)| self.local_time(binding, cell));
                local
                    .map_or(Verdict::DoesNotApply, |local| self.zone_verdict(local, is_named, context, value))
            }
            Kind::Clock => {
                let is_day = |(binding, cell): &(&Binding, &String)| {
                    binding.slot == Slot::Time
                        && matches!(WrittenTime::parse_loosely(cell, binding.dates), Ok(WrittenTime::Day(_)))
                };
                match cells().find(is_day).and_then(|(binding, _)| self.titles.get(binding.column)) {
                    None => Verdict::DoesNotApply,
                    Some(_) if !value.contains(|c| ('1'..='9').contains(&c)) => Verdict::Agrees,
                    Some(date) => {
                        Verdict::Clashes {
                            how: "the row is taken to be at midnight".into(),
                            help: match self.is_usage {
                                true if !counts_slots(context) && !value.contains('-') => {
                                    let ends = names_end(context).map(|_| ", and say how long rows are with `--interval` and `--stamped end`");
                                    format!(
                                        "join them with `--map 'time={date}+{context}'`{}",
                                        ends.unwrap_or_default()
                                    )
                                }
                                _ => "write the date and the clock of each row's start in one cell".into(),
                            },
                        }
                    }
                }
            }
            Kind::EventId | Kind::OtherId => Verdict::DoesNotApply,
        }
    }

    /// Those that the context names, or else all.
    fn meant<'a>(&self, mut numbers: Vec<Bare<'a>>, context: &str) -> Vec<Bare<'a>> {
        let is_named = |own: &Bare| {
            let title = self.titles.get(own.binding.column).map(|title| fold(title));
            title.into_iter().chain([fold(&own.field.name)]).any(|name| fold(context).contains(&name))
        };
        if numbers.iter().any(is_named) {
            numbers.retain(is_named);
        }
        numbers
    }

    fn unit_verdict(&self, numbers: Vec<Bare>, is_named: bool, context: &str, value: &str) -> Verdict {
        let Some(first) = numbers.first() else { return Verdict::DoesNotApply };
        let plain = value.replace(',', "");
        let (count, text) =
            Num::parse_prefix(&plain).map_or((Num::ONE, value), |(own, rest)| (own, rest.trim()));
        let unit = numbers.iter().find_map(|own| own.number.units.parse_loosely(text, true).ok());
        let is_scale = |word: &String| {
            is_among(word, SCALES) || Num::parse_prefix(word).is_ok_and(|own| own.0 > Num::ONE)
        };
        let is_scaled = count != Num::ONE || (unit.is_none() && words(text).iter().any(is_scale));
        if is_named && is_scaled {
            return unscaled(first);
        }
        let clash = |own: &Bare, unit: &Unit| {
            let name = &own.field.name;
            let help = match (self.is_usage, self.titles.iter().any(|title| title == context)) {
                _ if own.number.header_unit(text, name).is_err() => format!("give `{name}` in {unit}"),
                (true, true) if !context.is_empty() => match self.titles.get(own.binding.column) {
                    Some(title) => format!("read it with `--map '{name}={title}+{context}'`"),
                    None => format!("read it with `--map 'unit={context}'`"),
                },
                _ => format!("put the unit in the header: `{name} ({text})`"),
            };
            Verdict::Clashes { how: format!("`{name}` is taken to be in {unit}"), help }
        };
        // A field without a unit may be called after one, as `minutes` is.
        let implied = |own: &Bare| match own.unit.is_none() {
            true => {
                words(&own.field.name).pop().and_then(|word| own.number.units.parse_loosely(&word, true).ok())
            }
            false => Some(own.unit.clone()),
        };
        let is_like =
            |own: &Bare| implied(own).zip(unit.as_ref()).is_some_and(|(a, b)| a.dimension() == b.dimension());
        let (like, others): (Vec<_>, Vec<_>) = numbers.into_iter().partition(is_like);
        if like.is_empty() {
            let counts = is_among(&fold(text), COUNTS) || text.is_empty();
            return match others.iter().all(|own| !own.unit.is_none()) && is_named && !counts {
                true => others.first().map_or(Verdict::Agrees, |own| clash(own, own.unit)),
                false => Verdict::Agrees,
            };
        }
        let differs =
            |own: &Bare| implied(own).filter(|own| Some(own.size()) != unit.as_ref().map(Unit::size));
        let first = self.meant(like, context).into_iter().find_map(|own| Some(clash(&own, &differs(&own)?)));
        first.unwrap_or(Verdict::Agrees)
    }

    fn currency_verdict(
        &self,
        mut numbers: Vec<Bare>,
        is_named: bool,
        context: &str,
        value: &str,
    ) -> Verdict {
        numbers.retain(|own| self.currency_of(own).is_some());
        if numbers.is_empty() {
            return Verdict::DoesNotApply;
        }
        let clash = |own: Bare| {
            let code = self.currency_of(&own).filter(|code| !currency::means(value, code))?;
            let help = match self.is_usage
                && !own.unit.is_none()
                && self.titles.iter().any(|own| own == context)
            {
                true => format!("give the amounts in {code}, or read it with `--map 'currency={context}'`"),
                false => format!("give the amounts in {code}"),
            };
            Some(Verdict::Clashes { how: format!("`{}` is taken to be in {code}", own.field.name), help })
        };
        let first = self.meant(numbers, context).into_iter().find_map(clash);
        first.filter(|_| is_named || is_currency(value)).unwrap_or(Verdict::Agrees)
    }

    pub(super) fn has_local_times(&self, sample: &dyn Cells) -> bool {
        let is_local = |row| {
            let cells = self.layout.bindings.iter().zip(self.row(sample, row).0);
            cells
                .filter(|(own, _)| own.slot.is_time())
                .any(|(binding, cell)| self.local_time(binding, &cell).is_some())
        };
        sample.len() == 0 || (0..sample.len()).any(is_local)
    }

    /// The instant of a cell that leaves its zone open, and the zone that it is read in.
    fn local_time<'a>(&'a self, binding: &'a Binding, cell: &str) -> Option<(Instant, &'a Zone)> {
        let zone = binding.zone.as_ref().unwrap_or(self.zone);
        let instant = match WrittenTime::parse_loosely(cell, binding.dates) {
            Ok(WrittenTime::Exact(_)) => return None,
            Ok(time) => time.in_zone(zone).ok()?,
            Err(_) => WrittenSpan::parse(cell).ok().filter(|own| !own.is_exact())?.in_zone(zone).ok()?.start,
        };
        Some((instant, zone))
    }

    fn zone_verdict(
        &self,
        (at, zone): (Instant, &Zone),
        is_named: bool,
        context: &str,
        value: &str,
    ) -> Verdict {
        const YEAR: i64 = 366 * 86_400 * 1_000_000_000;
        let offset = Num::int(zone.offset_at(at).into());
        let named = zone_named(value);
        let agrees = match &named {
            // Two zones may share their winter alone. An offset is that of its own row.
            Some(other) if value.contains('/') || !value.contains(['+', '-']) => {
                other.agrees_with(zone, Period { start: at.after(-YEAR), end: at.after(YEAR) })
            }
            Some(other) => other.offset_at(at) == zone.offset_at(at),
            None => match Num::parse(value) {
                Ok(count) => [3600, 60, 1].iter().any(|seconds| &count * &Num::int(*seconds) == offset),
                // Windows writes `(UTC+01:00) Amsterdam, Berlin`, with the offset of winter.
                Err(_) => match value.strip_prefix('(').and_then(|own| zone_named(own.split_once(')')?.0)) {
                    Some(other) => {
                        [0, YEAR / 2].map(|own| zone.offset_at(at.after(own))).into_iter().min()
                            == Some(other.offset_at(at))
                    }
                    None => !(is_named || is_zone(value)),
                },
            },
        };
        let is_column =
            self.is_usage && !context.is_empty() && self.titles.iter().any(|title| title == context);
        let has_initials =
            |(minutes, own): &(i32, &str)| minutes * 60 == zone.offset_at(at) && is_among(value, own);
        let help = match named {
            // London is on UTC in winter alone.
            _ if agrees || (value != "UTC" && INITIALS.iter().any(has_initials)) => return Verdict::Agrees,
            Some(_) if is_column => format!("read it with `--map 'timezone={context}'`"),
            Some(other) if self.is_usage => format!("name the zone with `--timezone {other}`"),
            _ if self.is_usage => {
                "name the zone with `--timezone`, as in `--timezone America/New_York`".into()
            }
            _ => "write each time with its offset".into(),
        };
        Verdict::Clashes { how: format!("times are taken to be in {zone}"), help }
    }
}

fn unscaled(own: &Bare) -> Verdict {
    let name = quote(&own.field.name);
    Verdict::Clashes {
        how: format!("{name} is taken as it stands"),
        help: format!("write {name} out in full"),
    }
}
