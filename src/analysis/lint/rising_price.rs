//! Finds a paid tier whose price is higher than that of the paid tier before it.

use super::LintContext;
use crate::base::diag::{Code, Problem};
use crate::lang::ir::{Price, TierSchedule};

pub fn check(context: &LintContext) -> Vec<Problem> {
    context
        .prices()
        .into_iter()
        .filter_map(|price| price.table.schedules.iter().find_map(|(_, schedule)| rise(price, schedule)))
        .collect()
}

fn rise(price: &Price, schedule: &TierSchedule) -> Option<Problem> {
    let ((earlier, low), (later, high)) =
        schedule.paid().zip(schedule.paid().skip(1)).find(|((_, low), (_, high))| high > low)?;
    let (low, high) = (price.table.unit.show(low), price.table.unit.show(high));
    let message = format!(
        "`{}` gets dearer with quantity: {high} {}, after {low}",
        price.name,
        schedule.describe_tier(later)
    );
    let problem = Problem::new(Code::RisingPrice, message, schedule.tiers[later].span, "dearer")
        .label(schedule.tiers[earlier].span, "than this");
    Some(problem.help("most prices fall with quantity: check these two against the page"))
}
