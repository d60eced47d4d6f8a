//! Chooses how a period's amount is divided when a charge's terms change inside the period.

use super::operator::RunningOperands;
use super::{Arithmetic, Expr, Kind, Model, Reach, Reads};

/// How the parts of a period, before and after a change, share its amount. Each part is priced at its own terms.
#[derive(Debug, Clone)]
pub enum SplitRule {
    /// Each part pays what its usage adds to the period's running amount, plus its share by time of the amount for no
    /// usage.
    Running,
    /// Each part pays the whole period's amount in proportion to its share of this sum.
    ByQuantity(Expr),
    /// Each part pays the whole period's amount in proportion to its length.
    ByTime,
}

impl SplitRule {
    /// The rule for a `bill` or a quantity, or the reason why no rule would give what a reader expects.
    pub fn of(bill: &Expr) -> Result<SplitRule, &'static str> {
        if bill.reads.any(Reads::CHARGE) {
            return Err("it bills other charges, which belong to the whole period");
        }
        let (mut sums, mut has_levels, mut obstacle) = (Vec::new(), false, None);
        bill.walk(&mut |part| {
            match &part.kind {
                Kind::Meter(meter) if meter.adds_up() => sums.push(part),
                Kind::Meter(meter) if meter.fold.adds_up() => {
                    obstacle = Some("it picks rows from the whole period")
                }
                Kind::Aggregate(aggregate) if aggregate.fold.adds_up() && aggregate.window.is_none() => {
                    obstacle = Some("it adds up groups of rows, which may lie on both sides of the change");
                }
                Kind::Aggregate(aggregate) if aggregate.sums_values() => {
                    obstacle = Some("it adds up windows, which may lie on both sides of the change");
                }
                Kind::Meter(_) | Kind::Aggregate(_) => has_levels = true,
                Kind::Reach(Reach::Key(_) | Reach::Accounts, _) | Kind::Share { .. } => {
                    obstacle = Some("it reads the usage of other lines");
                }
                Kind::Reach(_, inner) if inner.meters().iter().any(|meter| meter.adds_up()) => {
                    obstacle = Some("it reads the usage of other periods");
                }
                _ => return true,
            }
            false
        });
        sums.sort_by_key(|meter| meter.fingerprint);
        sums.dedup_by_key(|meter| meter.fingerprint);
        match (obstacle, sums.as_slice(), has_levels) {
            (Some(obstacle), ..) => Err(obstacle),
            (_, [], _) => Ok(SplitRule::ByTime),
            (_, _, true) => Err("it mixes a sum with a peak or a like measure"),
            _ if only_grows(bill) => Ok(SplitRule::Running),
            (_, [only], _) => Ok(SplitRule::ByQuantity((*only).clone())),
            _ => Err("several sums decide its price together"),
        }
    }
}

/// Whether later usage leaves the price of earlier usage as it is.
fn only_grows(expr: &Expr) -> bool {
    let is_metered = |part: &Expr| part.reads.any(Reads::METER);
    let allows = |operator: Arithmetic, a: &Expr, b: &Expr| match operator.properties().running {
        RunningOperands::Both => true,
        RunningOperands::Either => !is_metered(a) || !is_metered(b),
        RunningOperands::Left => !is_metered(b),
        RunningOperands::Neither => false,
    };
    let is_own = match &expr.kind {
        _ if !is_metered(expr) => return true,
        Kind::AtPrice { price, climb, .. } => {
            price.table.model != Some(Model::Volume)
                && !climb.iter().map(|(_, other)| other).chain(&price.table.dynamic_cells).any(is_metered)
        }
        Kind::Named { .. } | Kind::Meter(_) => true,
        Kind::AtRate { quantity, rate, .. } => allows(Arithmetic::Multiply, quantity, rate),
        Kind::Arithmetic(operator, a, b) => allows(*operator, a, b),
        Kind::If(branches, _) => !branches.iter().any(|(test, _)| is_metered(test)),
        _ => false,
    };
    is_own && expr.kind.children().into_iter().all(only_grows)
}
