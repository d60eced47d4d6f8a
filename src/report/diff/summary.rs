//! The summary at the top of a diff: the changes in words, and the largest rise and fall of each charge.

use super::prices::{KeyGroup, entry_title};
use crate::analysis::algebra::{Extremum, Trend};
use crate::analysis::diff::{AmountDiff, ChargeDiff, StructuralChange, Witness};
use crate::base::lists::distinct;
use crate::base::num::Num;
use crate::base::text::{count, join, list};
use crate::report::numbers::{money, percent, signed};
use crate::report::page::ListItem;

/// A witness and its two totals, in a line.
fn example(witness: &Witness, currency: &str) -> String {
    let outcome = match &witness.totals {
        [Ok(old), Ok(new)] => format!("{} → {} {currency}", money(old), money(new)),
        totals => join(
            totals.iter().map(|total| {
                total
                    .as_ref()
                    .map_or_else(|_| "no bill".into(), |total| format!("{} {currency}", money(total)))
            }),
            " → ",
        ),
    };
    format!("e.g. {}: {outcome}", witness.description)
}

pub fn change(change: &StructuralChange, currency: &str) -> ListItem {
    let formulas =
        change.formulas.iter().flat_map(|[old, new]| [format!("old: `{old}`"), format!("new: `{new}`")]);
    ListItem {
        text: change.text.clone(),
        details: formulas.chain(change.witness.iter().map(|witness| example(witness, currency))).collect(),
    }
}

/// The quantity at which an extreme is reached, in words. `None` for a constant amount.
pub fn place_of(extreme: &Extremum, amounts: &AmountDiff) -> Option<String> {
    let (scale, stretch) = (&amounts.scale, &extreme.stretch);
    amounts.subject.as_ref().map(|_| match (extreme.approached, &stretch.to) {
        (None, _) => scale.describe(stretch),
        (Some(false), _) => format!("just over {}", scale.show(&stretch.from)),
        (Some(true), Some(to)) => format!("just under {}", scale.show(to)),
        (Some(true), None) => "as the quantity grows".into(),
    })
}

/// The range of the change, such as "+0.78% to +19.77%". It is in money if the old amount is zero somewhere.
fn spread(amounts: &AmountDiff) -> Option<String> {
    let effect = &amounts.effect;
    let ends = |bounds: [&Option<Extremum>; 2], show: &dyn Fn(&Num) -> String| {
        let ends = bounds
            .into_iter()
            .map(|end| Some(end.as_ref()?.value.as_ref().map_or_else(|| "no limit".into(), show)));
        Some(join(distinct(ends.collect::<Option<Vec<String>>>()?), " to "))
    };
    let relative =
        ends([&effect.relative.least, &effect.relative.most], &percent).filter(|_| !effect.rises_from_zero);
    let is_bounded =
        [&effect.absolute.least, &effect.absolute.most].into_iter().flatten().all(|end| end.value.is_some());
    let show = |change: &Num| format!("{} {}", signed(&change.per(amounts.money.size())), amounts.money);
    relative.or_else(|| ends([&effect.absolute.least, &effect.absolute.most], &show).filter(|_| is_bounded))
}

/// A charge's assumptions in words, such as "assuming no pack".
pub fn assuming(charge: &ChargeDiff) -> Option<String> {
    (!charge.assumes.is_empty()).then(|| format!("assuming {}", join(&charge.assumes, "; ")))
}

/// A charge's largest rise or fall: its size (`None` if it has no bound), the size in words, and where it is reached.
fn largest(charge: &ChargeDiff, trend: Trend) -> Option<(Option<Num>, String, String)> {
    let (entries, amounts, extreme) = charge.largest(trend)?;
    let is_at_a_point =
        extreme.approached.is_some() || extreme.stretch.to.as_ref() == Some(&extreme.stretch.from);
    let caveat =
        (amounts.is_stepped && is_at_a_point).then(|| "a bound, since the quantity is rounded".into());
    let keys = list(distinct(entries.into_iter().map(entry_title).filter(|title| !title.is_empty())), "and");
    let place = join(
        Some(keys)
            .filter(|keys| !keys.is_empty())
            .into_iter()
            .chain(place_of(extreme, amounts))
            .chain(caveat),
        ", ",
    );
    let words = match &extreme.value {
        Some(share) => percent(share),
        None if trend == Trend::Dearer && amounts.effect.rises_from_zero => "from zero".into(),
        None => "without limit".into(),
    };
    Some((
        extreme.value.as_ref().map(Num::abs),
        words,
        if place.is_empty() { place } else { format!(" ({place})") },
    ))
}

/// The largest rise and the largest fall of all charges. Empty if only one charge changes.
pub fn headlines(charges: &[ChargeDiff]) -> Vec<ListItem> {
    let headline = |(trend, noun): (Trend, &str)| {
        let all = charges
            .iter()
            .rev()
            .filter(|charge| !charge.is_discount)
            .filter_map(|charge| Some((largest(charge, trend)?, charge)));
        let ((_, words, place), charge) = all.max_by_key(|((size, ..), _)| (size.is_none(), size.clone()))?;
        Some(ListItem {
            text: format!("Largest {noun}: {words} in {}{place}", charge.label),
            details: assuming(charge).into_iter().collect(),
        })
    };
    [(Trend::Dearer, "rise"), (Trend::Cheaper, "fall")]
        .into_iter()
        .filter(|_| charges.len() > 1)
        .filter_map(headline)
        .collect()
}

/// The summary of one charge: which keys get dearer and cheaper, the extremes, and their witnesses.
pub fn charge(charge: &ChargeDiff, groups: &[KeyGroup], currency: &str) -> ListItem {
    let mut details = Vec::new();
    let direction = |amounts: &AmountDiff| match (
        amounts.effect.has(Trend::Dearer),
        amounts.effect.has(Trend::Cheaper),
    ) {
        (true, true) => "dearer or cheaper by quantity",
        (true, false) if amounts.effect.relative.least.is_none() => "no longer free",
        (true, false) => "dearer",
        (false, true) => "cheaper",
        (false, false) => "priced on one side only",
    };
    let mut moves: Vec<(&str, &KeyGroup, &AmountDiff)> = groups
        .iter()
        .filter_map(|group| group.entry.amounts.as_ref().map(|own| (direction(own), group, own)))
        .collect();
    moves.sort_by_key(|(direction, ..)| direction.len());
    for same in moves.chunk_by(|a, b| a.0 == b.0) {
        let describe = |(_, group, amounts): &(&str, &KeyGroup, &AmountDiff)| {
            join(
                Some(group.title.clone()).filter(|title| !title.is_empty()).into_iter().chain(
                    spread(amounts)
                        .filter(|_| amounts.effect.has(Trend::Dearer) || amounts.effect.has(Trend::Cheaper)),
                ),
                " ",
            )
        };
        let phrases: Vec<String> =
            same.iter().take(8).map(describe).filter(|text| !text.is_empty()).collect();
        let more = (same.len() > 8).then(|| format!("and {} more", same.len() - 8));
        details.push(if phrases.is_empty() {
            same[0].0.into()
        } else {
            format!("{}: {}", same[0].0, join(phrases.into_iter().chain(more), "; "))
        });
    }
    for ((trend, noun), witness) in
        [(Trend::Dearer, "rise"), (Trend::Cheaper, "fall")].into_iter().zip(&charge.witnesses)
    {
        details.extend(
            largest(charge, trend).map(|(_, words, place)| format!("largest {noun}: {words}{place}")),
        );
        details.extend(witness.iter().map(|witness| example(witness, currency)));
    }
    if details.is_empty() {
        details.push(format!(
            "{} with other prices; the amount is no curve over one quantity",
            count(groups.len(), "key")
        ));
    }
    details.extend(assuming(charge).filter(|_| !moves.is_empty()));
    details.extend(charge.is_discount.then(|| "percentages are of the discount, not of the bill".into()));
    ListItem { text: charge.label.clone(), details }
}
