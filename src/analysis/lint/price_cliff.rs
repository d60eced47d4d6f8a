//! Finds a bound in volume tiers at which the cost falls, so that using more costs less.

use super::LintContext;
use crate::analysis::algebra::Curve;
use crate::base::diag::{Code, Problem};
use crate::base::num::Num;
use crate::base::text::with_thousands;
use crate::lang::interpret::schedule_label;
use crate::lang::ir::{Edge, KeyPattern, Kind, Model, Price, TierSchedule};

pub fn check(context: &LintContext) -> Vec<Problem> {
    // A table whose tier is chosen by another quantity is skipped: more of the priced quantity stays in its
    // tier.
    let picked: Vec<_> = (context.expressions().into_iter())
        .filter_map(|part| {
            if let Kind::AtPrice { price, climb: Some(_), .. } = &part.kind { Some(price.span) } else { None }
        })
        .collect();
    let volume = context.prices().into_iter().filter(|price| {
        price.table.model == Some(Model::Volume)
            && price.table.dynamic_cells.is_empty()
            && price.table.block_unit.is_none()
            && !picked.contains(&price.span)
    });
    volume
        .filter_map(|price| {
            price.table.schedules.iter().find_map(|(keys, schedule)| cliff(context, price, keys, schedule))
        })
        .collect()
}

fn cliff(
    context: &LintContext,
    price: &Price,
    keys: &[KeyPattern],
    schedule: &TierSchedule,
) -> Option<Problem> {
    let curve = Curve::of_schedule(price.table.model, schedule);
    let (below, above) = curve.segments().iter().zip(&curve.segments()[1..]).find(|(below, above)| {
        below
            .after
            .as_ref()
            .zip(above.after.as_ref())
            .is_some_and(|(before, after)| after.at(&above.start) < before.at(&above.start))
    })?;
    let (before, after, bound) = (below.after.as_ref()?, above.after.as_ref()?, &above.start);
    let tier = schedule.tiers.iter().find(|tier| tier.lower == *bound)?;
    let (unit, money) = price.table.priced_units();
    // The quantity from which the lower tier costs more than the bound does. A constant cost does from its
    // start.
    let from = before.reaches(&after.at(bound)).unwrap_or_default().max(below.start.clone()).per(unit.size());
    let shown = from.round_places(if from >= Num::int(100) { 0 } else { 3 });
    let from = format!(
        "{}{}",
        if shown == from { "" } else { "about " },
        with_thousands(&unit.show(&(&shown * unit.size())))
    );
    let at = with_thousands(&tier.lower_unit.as_deref().unwrap_or(&unit).show(bound));
    let more = if schedule.edge == Some(Edge::UpTo) { format!("a little over {at}") } else { at.clone() };
    let label = schedule_label(price, keys, &context.tariff.schema.locations);
    let message = format!(
        "using more costs less: under `{label}`, anything between {from} and {at} costs more than {more}"
    );
    let help = format!(
        "at that bound the cost falls from {} to {}. Volume tiers do that; `graduated` ones do not",
        money.show(&before.at(bound)),
        money.show(&after.at(bound))
    );
    Some(Problem::new(Code::PriceCliff, message, tier.span, "the cost falls here").help(help))
}
