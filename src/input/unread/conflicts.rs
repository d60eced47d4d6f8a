//! Judges whether an unread unit, scale, currency, zone or clock agrees with how a row is read.

use super::Interpretation;
use super::titles::{UnreadKind, counts_slots, names_end, words};
use crate::base::num::Num;
use crate::base::text::{is_in_word_list, normalize_name, quote};
use crate::base::time::{Instant, Period, WrittenSpan, WrittenTime, Zone};
use crate::base::units::{Unit, currency};
use crate::input::{CellGrid, Cells};
use crate::lang::schema::{Binding, Field, NumberType, Slot};

/// Words for a number that has no unit.
const COUNTS: &str = "count counts each ea unit units number quantity qty piece pieces pcs item items none";
/// Words that multiply a number, as in "in thousands".
pub(super) const SCALES: &str =
    "k m bn mn mio thousand thousands million millions billion billions 000 000s tausend";
/// A field without a unit is taken for money if its name has one of these words.
const MONEY: &str = "amount spend cost price revenue sales payment value volume fee money gmv";

/// The usual abbreviations of zones, by their offset in minutes. `CST` stands for two.
const ZONE_ABBREVIATIONS: [(i32, &str); 16] = [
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

pub(super) enum Agreement {
    /// The row has nothing that the value could be about.
    DoesNotApply,
    Agrees,
    /// `how` says how the row is read instead.
    Conflicts {
        how: String,
        help: String,
    },
}

/// The cells of one row, one for each binding of the layout.
pub(super) struct BoundCells(Vec<String>);

/// A numeric field, with the unit that is assumed for a cell which has none.
struct BareNumber<'a> {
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
    ZONE_ABBREVIATIONS.iter().any(|(_, own)| is_in_word_list(text, own))
        || (has_form && zone_named(text).is_some())
}

fn zone_named(text: &str) -> Option<Zone> {
    match text.to_ascii_uppercase().replace("GMT", "UTC").as_str() {
        "Z" | "UTC" => Some(Zone::utc()),
        upper if upper.starts_with("UTC") => Zone::parse(&upper.replace(' ', "")),
        _ => Zone::parse(text),
    }
}

impl Interpretation<'_> {
    /// The cells of a row that are read, derived ones included.
    pub(super) fn row(&self, cells: &dyn Cells, row: usize) -> BoundCells {
        let (mut own, mut added) = (CellGrid::default(), CellGrid::default());
        crate::input::copy_row(cells, row, self.reshape.width, &mut own);
        self.reshape.apply(self.schema, &own, &mut added);
        let cell = |binding: &Binding| match binding.column.checked_sub(self.reshape.width) {
            Some(column) => super::filled(&added, 0, column),
            None => super::filled(&own, 0, binding.column),
        };
        BoundCells(
            self.layout
                .bindings
                .iter()
                .map(|binding| String::from_utf8_lossy(cell(binding)).into())
                .collect(),
        )
    }

    fn number<'a>(&'a self, binding: &'a Binding) -> Option<BareNumber<'a>> {
        let Slot::Field(id) = binding.slot else { return None };
        let field = &self.schema.fields[id];
        let number = field.number().filter(|own| !own.unit.is_date())?;
        Some(BareNumber { field, number, binding, unit: binding.unit.as_ref().unwrap_or(&number.unit) })
    }

    fn numbers(&self) -> impl Iterator<Item = BareNumber<'_>> {
        self.layout.bindings.iter().filter_map(|binding| self.number(binding))
    }

    /// The currency that a number is taken to be in.
    fn currency_of<'a>(&'a self, own: &BareNumber<'a>) -> Option<&'a str> {
        let is_money =
            own.unit.is_none() && words(&own.field.name).iter().any(|word| is_in_word_list(word, MONEY));
        own.unit.currency().or(self.currency.currency().filter(|_| is_money))
    }

    pub(super) fn has_money(&self) -> bool {
        self.numbers().any(|own| self.currency_of(&own).is_some())
    }

    /// Whether a text is a unit that some numeric field could have. A single letter is more likely a grade or a size.
    pub(super) fn is_unit(&self, text: &str) -> bool {
        let fits = |own: BareNumber| {
            own.unit.currency().is_none() && !own.unit.is_none() && own.number.header_unit(text, "").is_ok()
        };
        (2..40).contains(&text.len()) && self.numbers().any(fits)
    }

    /// Judges one unread `value` of some kind against a row. `context` is the title or the words that come
    /// with the value, and may name the field that it is about. `is_named` says that a title or a label
    /// confirms the kind, so that even an unknown value can conflict.
    pub(super) fn agreement(
        &self,
        (kind, is_named): (UnreadKind, bool),
        context: &str,
        value: &str,
        row: &BoundCells,
    ) -> Agreement {
        let cells = || self.layout.bindings.iter().zip(&row.0).filter(|(_, cell)| !cell.is_empty());
        // A cell with only a currency sign counts as bare, since `$` does not say which dollar is meant.
        let is_bare = |cell: &str| {
            let mut rest = cell.rsplit(|c: char| c.is_ascii_digit()).next().unwrap_or_default().chars();
            !rest.any(char::is_alphabetic) && !cell.starts_with(char::is_alphabetic) && !cell.contains(':')
        };
        let bare = cells().filter(|(_, cell)| is_bare(cell)).filter_map(|(binding, _)| self.number(binding));
        match kind {
            UnreadKind::Unit => self.unit_agreement(bare.collect(), is_named, context, value),
            UnreadKind::Scale if Num::parse(value).is_err() => self.unit_agreement(
                bare.collect(),
                is_in_word_list(&normalize_name(value), SCALES),
                context,
                value,
            ),
            UnreadKind::Scale => match cells().find_map(|(binding, _)| self.number(binding)) {
                None => Agreement::DoesNotApply,
                Some(own) => {
                    let neutral =
                        if normalize_name(context).starts_with("powerof") { Num::ZERO } else { Num::ONE };
                    let is_scale = Num::parse(value).is_ok_and(|own| own != neutral);
                    if is_scale { unscaled(&own) } else { Agreement::Agrees }
                }
            },
            UnreadKind::Currency => self.currency_agreement(bare.collect(), is_named, context, value),
            UnreadKind::Zone => {
                let mut times = cells().filter(|(binding, _)| binding.slot.is_time());
                let local = times.find_map(|(binding, cell)| self.local_time(binding, cell));
                local.map_or(Agreement::DoesNotApply, |local| {
                    self.zone_agreement(local, is_named, context, value)
                })
            }
            UnreadKind::Clock => {
                let is_day = |(binding, cell): &(&Binding, &String)| {
                    binding.slot == Slot::Time
                        && matches!(WrittenTime::parse_loosely(cell, binding.dates), Ok(WrittenTime::Day(_)))
                };
                match cells().find(is_day).and_then(|(binding, _)| self.titles.get(binding.column)) {
                    None => Agreement::DoesNotApply,
                    Some(_) if !value.contains(|c| ('1'..='9').contains(&c)) => Agreement::Agrees,
                    Some(date) => {
                        Agreement::Conflicts {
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
            UnreadKind::EventId | UnreadKind::OtherId => Agreement::DoesNotApply,
        }
    }

    /// The numbers that `context` names, or all of them if it names none.
    fn meant<'a>(&self, mut numbers: Vec<BareNumber<'a>>, context: &str) -> Vec<BareNumber<'a>> {
        let is_named = |own: &BareNumber| {
            let title = self.titles.get(own.binding.column).map(|title| normalize_name(title));
            title
                .into_iter()
                .chain([normalize_name(&own.field.name)])
                .any(|name| normalize_name(context).contains(&name))
        };
        if numbers.iter().any(is_named) {
            numbers.retain(is_named);
        }
        numbers
    }

    /// Judges an unread unit against a row's bare numbers.
    ///
    /// A confirmed unit with a multiple, such as `1000 GB` or `thousands`, always conflicts. Otherwise the
    /// unit is compared by size with the numbers of its dimension. If there is none, it conflicts only if it
    /// is confirmed, is no word for a count, and every number has a unit.
    fn unit_agreement(
        &self,
        numbers: Vec<BareNumber>,
        is_named: bool,
        context: &str,
        value: &str,
    ) -> Agreement {
        let Some(first) = numbers.first() else { return Agreement::DoesNotApply };
        let plain = value.replace(',', "");
        let (count, text) =
            Num::parse_prefix(&plain).map_or((Num::ONE, value), |(own, rest)| (own, rest.trim()));
        let unit = numbers.iter().find_map(|own| own.number.units.parse_loosely(text, true).ok());
        let is_scale = |word: &String| {
            is_in_word_list(word, SCALES) || Num::parse_prefix(word).is_ok_and(|own| own.0 > Num::ONE)
        };
        let is_scaled = count != Num::ONE || (unit.is_none() && words(text).iter().any(is_scale));
        if is_named && is_scaled {
            return unscaled(first);
        }
        let conflict = |own: &BareNumber, unit: &Unit| {
            let name = &own.field.name;
            let help = match (self.is_usage, self.titles.iter().any(|title| title == context)) {
                _ if own.number.header_unit(text, name).is_err() => format!("give `{name}` in {unit}"),
                (true, true) if !context.is_empty() => match self.titles.get(own.binding.column) {
                    Some(title) => format!("read it with `--map '{name}={title}+{context}'`"),
                    None => format!("read it with `--map 'unit={context}'`"),
                },
                _ => format!("put the unit in the header: `{name} ({text})`"),
            };
            Agreement::Conflicts { how: format!("`{name}` is taken to be in {unit}"), help }
        };
        // A field without a unit may be named after one, as `minutes` is.
        let implied = |own: &BareNumber| match own.unit.is_none() {
            true => {
                words(&own.field.name).pop().and_then(|word| own.number.units.parse_loosely(&word, true).ok())
            }
            false => Some(own.unit.clone()),
        };
        let is_like = |own: &BareNumber| {
            implied(own).zip(unit.as_ref()).is_some_and(|(a, b)| a.dimension() == b.dimension())
        };
        let (like, others): (Vec<_>, Vec<_>) = numbers.into_iter().partition(is_like);
        if like.is_empty() {
            let counts = is_in_word_list(&normalize_name(text), COUNTS) || text.is_empty();
            return match others.iter().all(|own| !own.unit.is_none()) && is_named && !counts {
                true => others.first().map_or(Agreement::Agrees, |own| conflict(own, own.unit)),
                false => Agreement::Agrees,
            };
        }
        let differs =
            |own: &BareNumber| implied(own).filter(|own| Some(own.size()) != unit.as_ref().map(Unit::size));
        let first =
            self.meant(like, context).into_iter().find_map(|own| Some(conflict(&own, &differs(&own)?)));
        first.unwrap_or(Agreement::Agrees)
    }

    fn currency_agreement(
        &self,
        mut numbers: Vec<BareNumber>,
        is_named: bool,
        context: &str,
        value: &str,
    ) -> Agreement {
        numbers.retain(|own| self.currency_of(own).is_some());
        if numbers.is_empty() {
            return Agreement::DoesNotApply;
        }
        let conflict = |own: BareNumber| {
            let code = self.currency_of(&own).filter(|code| !currency::means(value, code))?;
            let help = match self.is_usage
                && !own.unit.is_none()
                && self.titles.iter().any(|own| own == context)
            {
                true => format!("give the amounts in {code}, or read it with `--map 'currency={context}'`"),
                false => format!("give the amounts in {code}"),
            };
            Some(Agreement::Conflicts { how: format!("`{}` is taken to be in {code}", own.field.name), help })
        };
        let first = self.meant(numbers, context).into_iter().find_map(conflict);
        first.filter(|_| is_named || is_currency(value)).unwrap_or(Agreement::Agrees)
    }

    /// Whether a sample has a time without an offset. An empty sample may have one.
    pub(super) fn has_local_times(&self, sample: &dyn Cells) -> bool {
        let is_local = |row| {
            let cells = self.layout.bindings.iter().zip(self.row(sample, row).0);
            cells
                .filter(|(own, _)| own.slot.is_time())
                .any(|(binding, cell)| self.local_time(binding, &cell).is_some())
        };
        sample.len() == 0 || (0..sample.len()).any(is_local)
    }

    /// The instant of a cell that has no offset, and the zone in which it is read.
    fn local_time<'a>(&'a self, binding: &'a Binding, cell: &str) -> Option<(Instant, &'a Zone)> {
        let zone = binding.zone.as_ref().unwrap_or(self.zone);
        let instant = match WrittenTime::parse_loosely(cell, binding.dates) {
            Ok(WrittenTime::Exact(_)) => return None,
            Ok(time) => time.in_zone(zone).ok()?,
            Err(_) => WrittenSpan::parse(cell).ok().filter(|own| !own.is_exact())?.in_zone(zone).ok()?.start,
        };
        Some((instant, zone))
    }

    fn zone_agreement(
        &self,
        (at, zone): (Instant, &Zone),
        is_named: bool,
        context: &str,
        value: &str,
    ) -> Agreement {
        const YEAR: i64 = 366 * 86_400 * 1_000_000_000;
        let offset = Num::int(zone.offset_at(at).into());
        let named = zone_named(value);
        let agrees = match &named {
            // Two named zones may agree in winter only, so they are compared for a year on each side. An offset holds
            // only for its own row.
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
        let is_abbreviation =
            |(minutes, own): &(i32, &str)| minutes * 60 == zone.offset_at(at) && is_in_word_list(value, own);
        let help = match named {
            // `UTC` is not accepted as an abbreviation, because a zone such as London is on UTC in winter only.
            _ if agrees || (value != "UTC" && ZONE_ABBREVIATIONS.iter().any(is_abbreviation)) => {
                return Agreement::Agrees;
            }
            Some(_) if is_column => format!("read it with `--map 'timezone={context}'`"),
            Some(other) if self.is_usage => format!("name the zone with `--timezone {other}`"),
            _ if self.is_usage => {
                "name the zone with `--timezone`, as in `--timezone America/New_York`".into()
            }
            _ => "write each time with its offset".into(),
        };
        Agreement::Conflicts { how: format!("times are taken to be in {zone}"), help }
    }
}

/// The conflict for a number that is read without the scale that the source states.
fn unscaled(own: &BareNumber) -> Agreement {
    let name = quote(&own.field.name);
    Agreement::Conflicts {
        how: format!("{name} is taken as it stands"),
        help: format!("write {name} out in full"),
    }
}
