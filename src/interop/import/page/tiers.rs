//! Joins the ranges of one key into a tier schedule, and reports gaps and overlaps between them.

use super::blocks::PriceBlock;
use super::ranges::{RangeBound, TierRange, is_rest, range};
use super::units::{self, has_word};
use super::{PageSettings, counts, money};
use crate::base::diag::Diagnostic;
use crate::base::lists::distinct;
use crate::base::num::Num;
use crate::base::text::quote;
use crate::base::units::UnitBase;
use crate::interop::import::source_text::string;
use crate::lang::ir::{Edge, Model};

/// A row of a tier schedule: the text of its bound, and the index of the range that has its prices. A row
/// without a range is not offered.
pub type ScheduleRow = (String, Option<usize>);

/// Turns the ranges of one block into rows.
pub struct ScheduleBuilder<'a> {
    block: &'a PriceBlock<'a>,
    /// The bases that units of data may have: the one that the user gave, or both.
    bases: Vec<UnitBase>,
    /// Whether the rows are written with `from` or with `up to`.
    pub edge: Edge,
    /// The unit of the bounds that have none of their own.
    unit: String,
    /// Whether ranges start one above the end of the range before, as `1-100` and `101-500` do.
    is_consecutive: bool,
}

impl<'a> ScheduleBuilder<'a> {
    pub fn new(
        block: &'a PriceBlock<'a>,
        settings: &PageSettings,
        notes: &mut Vec<Diagnostic>,
    ) -> ScheduleBuilder<'a> {
        let edges = distinct(ranges(block).flat_map(|range| range.edges));
        let unit = usual_unit(block);
        let bases = settings.base.map_or(vec![UnitBase::Decimal, UnitBase::Binary], |base| vec![base]);
        let mut builder = ScheduleBuilder {
            block,
            bases,
            edge: edges.first().copied().unwrap_or(Edge::From),
            unit,
            is_consecutive: false,
        };
        let all: Vec<TierRange> = ranges(block).map(|range| builder.with_units(range)).collect();
        builder.is_consecutive = all.windows(2).any(|pair| {
            pair[0].upper.as_ref().zip(pair[1].lower.as_ref()).is_some_and(|(a, b)| is_next_count(a, b))
        });
        if builder.is_consecutive {
            builder.edge = Edge::UpTo;
        } else if edges.len() != 1 && settings.model == Some(Model::Volume) && !all.is_empty() {
            let help =
                format!("the tariff says `{}`: check it against the page's words", builder.edge.words());
            notes.push(block.page.unclear(
                block.line,
                "this table does not settle which tier a bound is in".into(),
                &help,
            ));
        }
        let are_graduated = all.iter().any(|range| range.is_next)
            || has_word(&block.lead, "cumulative graduated progressive 累进");
        if are_graduated && settings.model == Some(Model::Volume) {
            let message = "the words of this table are those of graduated tiers, and `--tiers` says `volume`";
            notes.push(block.page.unclear(
                block.line,
                message.into(),
                "give each price of the tariff its own model",
            ));
        }
        builder
    }

    fn with_units(&self, mut range: TierRange) -> TierRange {
        range
            .lower
            .iter_mut()
            .chain(&mut range.upper)
            .filter(|bound| bound.unit.is_empty())
            .for_each(|bound| bound.unit.clone_from(&self.unit));
        range
    }

    /// Compares two bounds. If no base was given, bounds that are equal in either base are equal.
    fn order(&self, a: &RangeBound, b: &RangeBound) -> std::cmp::Ordering {
        let size = |bound: &RangeBound, base| {
            units::built_in(base)
                .parse(&bound.unit)
                .map_or(bound.value.clone(), |unit| &bound.value * unit.size())
        };
        let orders: Vec<_> = self.bases.iter().map(|base| size(a, *base).cmp(&size(b, *base))).collect();
        orders.iter().copied().find(|order| order.is_eq()).unwrap_or(orders[0])
    }

    /// The rows for the ranges `texts`, which come with their lines, lowest tier first.
    ///
    /// `reached` is the end of the tier before, or `None` after a tier without an end. Each range should
    /// start there. A gap gets a row that is not offered. A range that overlaps or cannot be parsed is
    /// written as quoted text, so that the tariff does not compile. Quantities above the last end are not
    /// offered.
    pub fn schedule_rows(&self, texts: &[(u64, &str)], notes: &mut Vec<Diagnostic>) -> Vec<ScheduleRow> {
        let zero = RangeBound { value: Num::ZERO, unit: String::new(), times: Num::ONE };
        let (mut schedule_rows, mut reached, mut reached_text) =
            (Vec::new(), Some(zero), Some("0".to_owned()));
        let mut warn = |line, message: String, help| notes.push(self.block.page.unclear(line, message, help));
        let cell = |lower: &Option<String>, upper: &Option<String>| match self.edge {
            Edge::From => lower.clone().unwrap_or_default(),
            Edge::UpTo => upper.clone().unwrap_or("any".into()),
        };
        // Among keys with tiers, one key may have a single price, for a range such as `All storage`.
        if matches!(texts, [(_, only)] if !only.contains(|c: char| c.is_ascii_digit()) && !is_rest(only)) {
            return vec![(cell(&reached_text, &None), Some(0))];
        }
        for (index, (line, text)) in texts.iter().enumerate() {
            let parsed = scaled_range(text, self.block).map(|range| self.with_units(range));
            let next = texts
                .get(index + 1)
                .and_then(|(_, text)| scaled_range(text, self.block))
                .map(|range| self.with_units(range));
            let Some(TierRange { mut lower, upper, is_next, .. }) = parsed else {
                warn(
                    *line,
                    format!("{} is no range", quote(text)),
                    "the tariff does not compile until that cell has a bound",
                );
                schedule_rows.push((string(text), Some(index)));
                (reached, reached_text) = (
                    next.clone().and_then(|next| next.lower),
                    next.and_then(|next| next.lower).map(|bound| written(&bound)),
                );
                continue;
            };
            // In `10-50 million` after `0-10 million`, the lower bound is in millions too.
            if let (Some(lower), Some(upper), Some(before)) = (&mut lower, &upper, &reached) {
                let scaled = &lower.value * &upper.times;
                let meets = [before.value.clone(), &before.value + &upper.times].contains(&scaled);
                if lower.times == Num::ONE && upper.times != Num::ONE && meets && !before.value.is_zero() {
                    lower.value = before.value.clone();
                }
            }
            // In `From 0`, `From 2 TB`, a tier without an end runs to the start of the next.
            let upper = upper.or(next.filter(|next| next.upper.is_none()).and_then(|next| next.lower));
            let (upper, upper_text) = match (upper, &reached) {
                (Some(more), Some(before)) if is_next => {
                    self.added(before, reached_text.as_deref().unwrap_or_default(), &more)
                }
                (upper, _) => (upper.clone(), upper.as_ref().map(written)),
            };
            let order = match (&reached, &lower) {
                (None, _) => std::cmp::Ordering::Greater,
                (Some(before), Some(lower))
                    if !(is_next_count(before, lower)
                        || (self.is_consecutive && before.value.is_zero() && lower.value == Num::ONE)) =>
                {
                    self.order(before, lower)
                }
                _ => std::cmp::Ordering::Equal,
            };
            let start = lower.as_ref().or(reached.as_ref());
            let is_backwards =
                start.zip(upper.as_ref()).is_some_and(|(start, end)| self.order(start, end).is_gt());
            if order.is_gt() || is_backwards {
                let before =
                    index.checked_sub(1).map_or("its own start".into(), |before| quote(texts[before].1));
                warn(
                    *line,
                    format!("{} overlaps {before}", quote(text)),
                    "the tariff does not compile until that cell has the right bound",
                );
                schedule_rows.push((string(text), Some(index)));
            } else {
                if let (true, Some(lower)) = (order.is_lt(), &lower) {
                    let from = reached_text.clone().unwrap_or_default();
                    warn(
                        *line,
                        format!("the tiers have a gap from {from} to {}", written(lower)),
                        "the tariff marks it `not offered`",
                    );
                    schedule_rows.push((cell(&reached_text, &Some(written(lower))), None));
                    reached_text = Some(written(lower));
                }
                schedule_rows.push((cell(&reached_text, &upper_text), Some(index)));
            }
            (reached, reached_text) = (upper, upper_text);
        }
        schedule_rows.extend(reached.map(|_| (cell(&reached_text, &None), None)));
        schedule_rows
    }

    /// The end of a tier such as `Next 40 TB`, as a value and as text. Bounds in different units are written
    /// as a sum, whose value depends on the tariff's `units base`.
    fn added(
        &self,
        before: &RangeBound,
        before_text: &str,
        more: &RangeBound,
    ) -> (Option<RangeBound>, Option<String>) {
        let units = units::built_in(self.bases[0]);
        let ratio = units
            .parse(&before.unit)
            .ok()
            .zip(units.parse(&more.unit).ok())
            .map_or(Num::ONE, |(a, b)| a.size().per(b.size()));
        let sum = RangeBound { value: &(&before.value * &ratio) + &more.value, ..more.clone() };
        let is_plain = (before.unit == more.unit || before.value.is_zero()) && !before_text.contains('+');
        let text = if is_plain { written(&sum) } else { format!("{before_text} + {}", written(more)) };
        (Some(sum), Some(text))
    }
}

/// The ranges of `block` that can be parsed.
pub fn ranges(block: &PriceBlock) -> impl Iterator<Item = TierRange> {
    block.entries.iter().filter_map(|entry| scaled_range(entry.range.as_ref()?, block))
}

/// Whether the tiers are listed from the highest to the lowest.
pub fn are_descending(texts: &[(u64, &str)], block: &PriceBlock) -> bool {
    let [(_, first), .., (_, last)] = texts else { return false };
    let is_from_zero = |range: &TierRange| {
        range.lower.as_ref().is_none_or(|lower| lower.value <= Num::ONE) && !range.is_next
    };
    scaled_range(first, block).is_some_and(|range| range.upper.is_none() && !is_from_zero(&range))
        && scaled_range(last, block).is_some_and(|range| range.upper.is_some() && is_from_zero(&range))
}

/// The title of the tiers, without any unit of prices in brackets.
fn title_of<'b>(block: &'b PriceBlock) -> &'b str {
    let title = block.tier_title.as_str();
    match money::header_unit(title, block.mark).currency {
        Some(_) => title.rsplit_once('(').map_or("", |(name, _)| name),
        None => title,
    }
}

/// The units that the bounds are written with.
fn written_units(block: &PriceBlock) -> Vec<String> {
    let bounds = ranges(block).flat_map(|range| range.upper.into_iter().chain(range.lower));
    distinct(bounds.map(|bound| bound.unit).filter(|unit| !unit.is_empty()))
}

/// The unit of the bounds that have none of their own. Empty if nothing tells it.
pub fn usual_unit(block: &PriceBlock) -> String {
    let title = title_of(block);
    let in_brackets = title
        .split_once('(')
        .map(|(_, unit)| {
            unit.split([')', '/'])
                .next()
                .and_then(|unit| unit.split(" per ").next())
                .unwrap_or_default()
                .trim()
        })
        .map(|unit| unit.strip_prefix("in ").unwrap_or(unit))
        .map(|unit| units::count(unit, block.mark).map_or(unit.to_owned(), |(_, rest)| rest))
        .filter(|unit| !["", "s"].contains(&unit.as_str()) && unit.chars().all(char::is_alphabetic))
        .filter(|unit| units::named_period(unit).is_none() && !money::mentions_prices(unit))
        .map(|unit| units::name(&unit));
    let priced = block.unit.per.first().map(|(_, name)| name);
    let words = title.split('/').next().and_then(|head| head.split(" per ").next()).unwrap_or_default();
    let mut names = words.split(|c: char| !c.is_alphabetic()).map(units::name);
    let in_words = names
        .find(|name| units::is_built_in(name) && priced.is_some_and(|priced| units::are_alike(name, priced)));
    let written = written_units(block);
    // The price's own unit is used only if it counts things: a bare bound beside a price per GB could be in
    // TB.
    let counted = priced.filter(|name| !units::is_built_in(name) && !units::is_time(name)).cloned();
    in_brackets
        .or(written.first().cloned().filter(|_| written.len() == 1))
        .or(in_words)
        .or(counted)
        .unwrap_or_default()
}

/// Whether the ranges of `block` cannot be tiers, because they measure something other than what is priced.
pub fn measure_something_else(block: &PriceBlock) -> bool {
    let Some((_, priced)) = block.unit.per.first().filter(|_| ranges(block).next().is_some()) else {
        return false;
    };
    let unit = written_units(block).into_iter().next().unwrap_or_else(|| usual_unit(block));
    let unit = unit.split('*').next().unwrap_or_default();
    let is_measure = |name: &str| units::is_built_in(name) || units::is_time(name);
    // These words describe the size of one request, and not the usage of a period.
    let texts = block.entries.iter().filter_map(|entry| entry.range.as_deref()).chain([title_of(block)]);
    texts.into_iter().any(|text| has_word(text, "context prompt resolution"))
        || match unit {
            "" => ["day", "month", "year"].contains(&priced.as_str()),
            unit => (is_measure(unit) || is_measure(priced)) && !units::are_alike(unit, priced),
        }
}

/// The period after which the tiers restart, if the ranges, their title or the line above the table say it.
pub fn period(block: &PriceBlock) -> Option<&'static str> {
    let in_ranges = block.entries.iter().find_map(|entry| {
        let range =
            entry.range.as_deref().filter(|text| money::header_unit(text, block.mark).currency.is_none())?;
        units::period(range).map(|(unit, _)| unit)
    });
    // Only a month is read from the line above: a shorter period in a sentence mostly says when the bill
    // comes.
    let in_lead = || has_word(&block.lead, "monthly month bulanan 每月 月累").then_some("month");
    in_ranges.or_else(|| units::named_period(title_of(block))).or_else(in_lead)
}

/// Parses a range of `block`. Under a title such as `Requests (millions)`, bounds without a multiple or a
/// unit of their own are scaled.
fn scaled_range(text: &str, block: &PriceBlock) -> Option<TierRange> {
    let mut parsed = range(text, block.mark).or_else(|| is_rest(text).then(TierRange::default))?;
    // Where things are counted, `B` is a billion and not a byte.
    let is_counted = block.unit.per.first().is_some_and(|(_, name)| !units::is_built_in(name));
    for bound in
        parsed.lower.iter_mut().chain(&mut parsed.upper).filter(|bound| is_counted && bound.unit == "B")
    {
        let more = if bound.times == Num::ONE { Num::int(1_000_000_000) } else { Num::ONE };
        *bound = RangeBound { value: &bound.value * &more, unit: String::new(), times: &bound.times * &more };
    }
    let scale =
        counts::scale_of_bounds(title_of(block), block.mark).filter(|_| counts::spelt(text).is_none());
    for bound in parsed
        .lower
        .iter_mut()
        .chain(&mut parsed.upper)
        .filter(|bound| bound.unit.is_empty() && bound.times == Num::ONE)
    {
        bound.value = scale.iter().fold(bound.value.clone(), |value, scale| &value * scale);
    }
    Some(parsed)
}

/// Whether `start` is one above `end` and leaves no gap. That holds for counted things, as with 100 and 101
/// requests, and for built-in units from 10 on.
fn is_next_count(end: &RangeBound, start: &RangeBound) -> bool {
    let is_counted = start.unit.is_empty() || !units::is_built_in(&start.unit) || end.value >= Num::int(10);
    is_counted && (end.unit == start.unit || end.value.is_zero()) && &end.value + &Num::ONE == start.value
}

fn written(bound: &RangeBound) -> String {
    if bound.value.is_zero() { "0".into() } else { format!("{} {}", bound.value, bound.unit).trim().into() }
}
