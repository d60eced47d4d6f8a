//! Joins the ranges of one key into a ladder, and reports where they do not meet.

use super::blocks::Block;
use super::ranges::{Bound, Range, is_rest, range};
use super::units::{self, has_word};
use super::{Settings, counts, money};
use crate::base::diag::Diagnostic;
use crate::base::lists::distinct;
use crate::base::num::Num;
use crate::base::text::quote;
use crate::base::units::UnitBase;
use crate::lang::ir::{Edge, Model};

/// The cell of a bound, and the range that has the tier's prices. A tier without one is not offered.
pub type Rung = (String, Option<usize>);

pub struct Ladders<'a> {
    block: &'a Block<'a>,
    bases: Vec<UnitBase>,
    pub edge: Edge,
    /// The unit of bounds that have none.
    unit: String,
    /// Each range starts one after the last, as `101-500` does.
    counts_on: bool,
}

impl<'a> Ladders<'a> {
    pub fn new(block: &'a Block<'a>, settings: &Settings, notes: &mut Vec<Diagnostic>) -> Ladders<'a> {
        let edges = distinct(ranges(block).flat_map(|own| own.edges));
        let unit = usual_unit(block);
        let bases = settings.base.map_or(vec![UnitBase::Decimal, UnitBase::Binary], |base| vec![base]);
        let mut ladders = Ladders {
            block,
            bases,
            edge: edges.first().copied().unwrap_or(Edge::From),
            unit,
            counts_on: false,
        };
        let all: Vec<Range> = ranges(block).map(|own| ladders.with_units(own)).collect();
        ladders.counts_on = all.windows(2).any(|pair| {
            pair[0].upper.as_ref().zip(pair[1].lower.as_ref()).is_some_and(|(a, b)| is_next_count(a, b))
        });
        if ladders.counts_on {
            ladders.edge = Edge::UpTo;
        } else if edges.len() != 1 && settings.model == Some(Model::Volume) && !all.is_empty() {
            let help =
                format!("the tariff says `{}`: check it against the page's words", ladders.edge.words());
            notes.push(block.page.doubt(
                block.line,
                "this table does not settle which tier a bound is in".into(),
                &help,
            ));
        }
        let are_slices = all.iter().any(|own| own.is_next)
            || has_word(&block.lead, "cumulative graduated progressive 累进");
        if are_slices && settings.model == Some(Model::Volume) {
            let message = "the words of this table are those of graduated tiers, and `--tiers` says `volume`";
            notes.push(block.page.doubt(
                block.line,
                message.into(),
                "give each price of the tariff its own model",
            ));
        }
        ladders
    }

    fn with_units(&self, mut range: Range) -> Range {
        range
            .lower
            .iter_mut()
            .chain(&mut range.upper)
            .filter(|bound| bound.unit.is_empty())
            .for_each(|bound| bound.unit.clone_from(&self.unit));
        range
    }

    /// Without a base, bounds that are equal under either one are equal.
    fn order(&self, a: &Bound, b: &Bound) -> std::cmp::Ordering {
        let size = |bound: &Bound, base| {
            units::built_in(base)
                .parse(&bound.unit)
                .map_or(bound.value.clone(), |unit| &bound.value * unit.size())
        };
        let orders: Vec<_> = self.bases.iter().map(|base| size(a, *base).cmp(&size(b, *base))).collect();
        orders.iter().copied().find(|order| order.is_eq()).unwrap_or(orders[0])
    }

    /// The rows for ranges that come with their lines, in the page's order.
    pub fn rungs(&self, texts: &[(u64, &str)], notes: &mut Vec<Diagnostic>) -> Vec<Rung> {
        let zero = Bound { value: Num::ZERO, unit: String::new(), times: Num::ONE };
        let (mut rungs, mut reached, mut reached_text) = (Vec::new(), Some(zero), Some("0".to_owned()));
        let mut doubt = |line, message: String, help| notes.push(self.block.page.doubt(line, message, help));
        let cell = |lower: &Option<String>, upper: &Option<String>| match self.edge {
            Edge::From => lower.clone().unwrap_or_default(),
            Edge::UpTo => upper.clone().unwrap_or("any".into()),
        };
        // Beside keys with tiers, one may have a single price for `All storage`.
        if matches!(texts, [(_, only)] if !only.contains(|c: char| c.is_ascii_digit()) && !is_rest(only)) {
            return vec![(cell(&reached_text, &None), Some(0))];
        }
        for (index, (line, text)) in texts.iter().enumerate() {
            let own = scaled_range(text, self.block).map(|own| self.with_units(own));
            let next = texts
                .get(index + 1)
                .and_then(|(_, text)| scaled_range(text, self.block))
                .map(|own| self.with_units(own));
            let Some(Range { mut lower, upper, is_next, .. }) = own else {
                doubt(
                    *line,
                    format!("{} is no range", quote(text)),
                    "the tariff does not compile until that cell has a bound",
                );
                rungs.push((super::super::source_text::string(text), Some(index)));
                (reached, reached_text) = (
                    next.clone().and_then(|next| next.lower),
                    next.and_then(|next| next.lower).map(|own| written(&own)),
                );
                continue;
            };
            // In `10-50 million` after `0-10 million`, both count in millions.
            if let (Some(lower), Some(upper), Some(before)) = (&mut lower, &upper, &reached) {
                let scaled = &lower.value * &upper.times;
                let meets = [before.value.clone(), &before.value + &upper.times].contains(&scaled);
                if lower.times == Num::ONE && upper.times != Num::ONE && meets && !before.value.is_zero() {
                    lower.value = before.value.clone();
                }
            }
            // `From 0`, `From 2 TB`: a tier without an end runs to the start of the next.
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
                        || (self.counts_on && before.value.is_zero() && lower.value == Num::ONE)) =>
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
                doubt(
                    *line,
                    format!("{} overlaps {before}", quote(text)),
                    "the tariff does not compile until that cell has the right bound",
                );
                rungs.push((super::super::source_text::string(text), Some(index)));
            } else {
                if let (true, Some(lower)) = (order.is_lt(), &lower) {
                    let from = reached_text.clone().unwrap_or_default();
                    doubt(
                        *line,
                        format!("the tiers have a gap from {from} to {}", written(lower)),
                        "the tariff marks it `not offered`",
                    );
                    rungs.push((cell(&reached_text, &Some(written(lower))), None));
                    reached_text = Some(written(lower));
                }
                rungs.push((cell(&reached_text, &upper_text), Some(index)));
            }
            (reached, reached_text) = (upper, upper_text);
        }
        rungs.extend(reached.map(|_| (cell(&reached_text, &None), None)));
        rungs
    }

    /// The end of a tier such as `Next 40 TB`. Bounds in two units stay a sum, which the tariff's base settles.
    fn added(&self, before: &Bound, before_text: &str, more: &Bound) -> (Option<Bound>, Option<String>) {
        let units = units::built_in(self.bases[0]);
        let ratio = units
            .parse(&before.unit)
            .ok()
            .zip(units.parse(&more.unit).ok())
            .map_or(Num::ONE, |(a, b)| a.size().per(b.size()));
        let sum = Bound { value: &(&before.value * &ratio) + &more.value, ..more.clone() };
        let is_plain = (before.unit == more.unit || before.value.is_zero()) && !before_text.contains('+');
        let text = if is_plain { written(&sum) } else { format!("{before_text} + {}", written(more)) };
        (Some(sum), Some(text))
    }
}

pub fn ranges(block: &Block) -> impl Iterator<Item = Range> {
    block.entries.iter().filter_map(|entry| scaled_range(entry.range.as_ref()?, block))
}

/// Whether the tier without an end comes first, and the one from zero last.
pub fn descend(texts: &[(u64, &str)], block: &Block) -> bool {
    let [(_, first), .., (_, last)] = texts else { return false };
    let is_from_zero =
        |own: &Range| own.lower.as_ref().is_none_or(|lower| lower.value <= Num::ONE) && !own.is_next;
    scaled_range(first, block).is_some_and(|own| own.upper.is_none() && !is_from_zero(&own))
        && scaled_range(last, block).is_some_and(|own| own.upper.is_some() && is_from_zero(&own))
}

/// The title of the tiers, without a unit of prices in it.
fn title_of<'b>(block: &'b Block) -> &'b str {
    let title = block.tier_title.as_str();
    match money::header_unit(title, block.mark).currency {
        Some(_) => title.rsplit_once('(').map_or("", |(name, _)| name),
        None => title,
    }
}

/// The units that the bounds have of their own.
fn written_units(block: &Block) -> Vec<String> {
    let bounds = ranges(block).flat_map(|own| own.upper.into_iter().chain(own.lower));
    distinct(bounds.map(|bound| bound.unit).filter(|unit| !unit.is_empty()))
}

/// The unit of bounds that have none. It is empty if nothing tells.
pub fn usual_unit(block: &Block) -> String {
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
        .filter(|unit| units::named_period(unit).is_none() && !money::speaks_of_prices(unit))
        .map(|unit| units::name(&unit));
    let priced = block.unit.per.first().map(|(_, name)| name);
    let words = title.split('/').next().and_then(|own| own.split(" per ").next()).unwrap_or_default();
    let mut names = words.split(|c: char| !c.is_alphabetic()).map(units::name);
    let in_words = names
        .find(|own| units::is_built_in(own) && priced.is_some_and(|priced| units::are_alike(own, priced)));
    let written = written_units(block);
    // A bare bound beside a price for each GB could be in TB.
    let counted = priced.filter(|name| !units::is_built_in(name) && !units::is_time(name)).cloned();
    in_brackets
        .or(written.first().cloned().filter(|_| written.len() == 1))
        .or(in_words)
        .or(counted)
        .unwrap_or_default()
}

/// Whether its ranges cannot be tiers of what its prices are for.
pub fn measure_something_else(block: &Block) -> bool {
    let Some((_, priced)) = block.unit.per.first().filter(|_| ranges(block).next().is_some()) else {
        return false;
    };
    let unit = written_units(block).into_iter().next().unwrap_or_else(|| usual_unit(block));
    let unit = unit.split('*').next().unwrap_or_default();
    let is_measure = |name: &str| units::is_built_in(name) || units::is_time(name);
    // These are of one request, and not of a period.
    let texts = block.entries.iter().filter_map(|entry| entry.range.as_deref()).chain([title_of(block)]);
    texts.into_iter().any(|text| has_word(text, "context prompt resolution"))
        || match unit {
            "" => ["day", "month", "year"].contains(&priced.as_str()),
            unit => (is_measure(unit) || is_measure(priced)) && !units::are_alike(unit, priced),
        }
}

/// The period in which the tiers start anew, if the ranges, their title or the line above them say.
pub fn period(block: &Block) -> Option<&'static str> {
    let in_ranges = block.entries.iter().find_map(|entry| {
        let range =
            entry.range.as_deref().filter(|own| money::header_unit(own, block.mark).currency.is_none())?;
        units::period(range).map(|(own, _)| own)
    });
    // Shorter periods in a sentence mostly say when the bill comes.
    let in_lead = || has_word(&block.lead, "monthly month bulanan 每月 月累").then_some("month");
    in_ranges.or_else(|| units::named_period(title_of(block))).or_else(in_lead)
}

/// Under a title such as `Requests (millions)`, unless it has a multiple or a unit of its own.
fn scaled_range(text: &str, block: &Block) -> Option<Range> {
    let mut own = range(text, block.mark).or_else(|| is_rest(text).then(Range::default))?;
    let is_counted = block.unit.per.first().is_some_and(|(_, name)| !units::is_built_in(name));
    for bound in own.lower.iter_mut().chain(&mut own.upper).filter(|bound| is_counted && bound.unit == "B") {
        let more = if bound.times == Num::ONE { Num::int(1_000_000_000) } else { Num::ONE };
        *bound = Bound { value: &bound.value * &more, unit: String::new(), times: &bound.times * &more };
    }
    let scale =
        counts::scale_of_bounds(title_of(block), block.mark).filter(|_| counts::spelt(text).is_none());
    for bound in
        own.lower.iter_mut().chain(&mut own.upper).filter(|own| own.unit.is_empty() && own.times == Num::ONE)
    {
        bound.value = scale.iter().fold(bound.value.clone(), |value, scale| &value * scale);
    }
    Some(own)
}

/// Things that are counted leave no gap between 100 and 101, and neither do many whole GB.
fn is_next_count(end: &Bound, start: &Bound) -> bool {
    let is_counted = start.unit.is_empty() || !units::is_built_in(&start.unit) || end.value >= Num::int(10);
    is_counted && (end.unit == start.unit || end.value.is_zero()) && &end.value + &Num::ONE == start.value
}

fn written(bound: &Bound) -> String {
    if bound.value.is_zero() { "0".into() } else { format!("{} {}", bound.value, bound.unit).trim().into() }
}
