//! Finds usage in bytes that meets a price or a limit in bits, or the reverse, where only the case of a `b`
//! tells the two apart.

use super::LintContext;
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::base::units::{Dimension, Unit};
use crate::lang::ir::{ArithmeticClass, Expr, Kind, Reads};

/// A unit, and the span of the expression or the bound that has it.
type LocatedUnit<'a> = (&'a Unit, Span);

pub fn check(context: &LintContext) -> Vec<Problem> {
    context.expressions().into_iter().filter_map(examine).collect()
}

fn examine(expr: &Expr) -> Option<Problem> {
    match &expr.kind {
        Kind::AtPrice { quantity, price, climb, .. } => {
            let (table, tiered) = (&price.table, climb.as_ref().map_or(quantity, |(_, other)| other));
            let tiers = || table.schedules.iter().flat_map(|(_, schedule)| &schedule.tiers);
            let mut bounds =
                tiers().filter_map(|tier| Some((tier.lower_unit.as_deref()?, tier.bound_span))).peekable();
            let first = bounds.peek().copied();
            // A table with bounds in both bits and bytes is left to the `outlier` lint.
            let first = first.filter(|_| bounds.all(|bound| mismatch(usage_unit(tiered), bound).is_some()));
            let prices = [&table.unit].into_iter().chain(&table.block_unit).map(|unit| (unit, price.span));
            let mut priced = prices.filter_map(|price_unit| mismatch(usage_unit(quantity), price_unit));
            priced.next().or_else(|| mismatch(usage_unit(tiered), first?))
        }
        Kind::AtRate { quantity, rate, .. } => mismatch(usage_unit(quantity), located_unit(rate.unnamed())?),
        // Two usage fields are not compared with each other: each may rightly have the unit of its source.
        Kind::Arithmetic(_, a, b) | Kind::Compare(_, a, b) => {
            let is_table = |part: &Expr| matches!(part.unnamed().kind, Kind::Lookup(_));
            let (usage, other) = if is_usage(a) && !is_table(a) { (a, b) } else { (b, a) };
            mismatch(
                usage_unit(usage).filter(|_| !is_usage(other) || is_table(other)),
                located_unit(other.unnamed())?,
            )
        }
        _ => None,
    }
}

fn is_usage(expr: &Expr) -> bool {
    expr.reads.any(Reads::FIELD | Reads::METER)
}

/// The unit of the usage inside `quantity`. Allowances, limits and roundings are skipped, because the
/// quantity may have taken its unit from one of them.
fn usage_unit(quantity: &Expr) -> Option<LocatedUnit<'_>> {
    match &quantity.unnamed().kind {
        Kind::Arithmetic(operator, a, b)
            if matches!(operator.class(), ArithmeticClass::Sum | ArithmeticClass::Step) =>
        {
            usage_unit(if is_usage(a) { a } else { b })
        }
        _ => located_unit(quantity),
    }
}

fn located_unit(expr: &Expr) -> Option<LocatedUnit<'_>> {
    Some((expr.unit()?, expr.span))
}

/// A unit of data that is written with `b` for bits or `B` for bytes, such as `Gb` or `MBps`.
struct DataUnit {
    prefix: String,
    is_bits: bool,
    is_rate: bool,
}

impl DataUnit {
    fn find(unit: &Unit) -> Option<DataUnit> {
        let bit = Dimension::base("bit");
        let has_data = |(factor, _): &(Unit, i32)| factor.dimension().without(&bit) != *factor.dimension();
        unit.factors().filter(has_data).find_map(|(factor, _)| {
            let name = factor.to_string();
            let stem = name.strip_suffix("ps").unwrap_or(&name);
            let prefix = stem.strip_suffix(['b', 'B'])?;
            let is_prefix = prefix.trim_end_matches('i').len() <= 1;
            is_prefix.then(|| DataUnit {
                prefix: prefix.into(),
                is_bits: stem.ends_with('b'),
                is_rate: stem != name,
            })
        })
    }

    /// This unit's name with `stem` in place of its `b` or `B`.
    fn spelled(&self, stem: &str) -> String {
        format!("{}{stem}{}", self.prefix, if self.is_rate { "ps" } else { "" })
    }

    fn counts(&self) -> &'static str {
        if self.is_bits { "bits" } else { "bytes" }
    }
}

/// A finding if one of the two units is in bits and the other in bytes.
fn mismatch(usage: Option<LocatedUnit>, other: LocatedUnit) -> Option<Problem> {
    let [a, b] = [usage?, other].map(|(unit, span)| Some((DataUnit::find(unit)?, span)));
    // A rate and an amount are not compared: a rate in bits times a duration is priced in bytes on purpose.
    let (a, b) = a.zip(b).filter(|((a, _), (b, _))| a.is_rate == b.is_rate && a.is_bits != b.is_bits)?;
    // Amounts are usually in bytes and rates in bits, so the unit that breaks this habit is the suspect.
    let ((suspect, at), (usual, beside)) = if a.0.is_bits == a.0.is_rate { (b, a) } else { (a, b) };
    let (letter, other) = if suspect.is_bits { ("b", "B") } else { ("B", "b") };
    let message = format!(
        "`{}` counts {} and meets `{}`, which counts {}",
        suspect.spelled(letter),
        suspect.counts(),
        usual.spelled(other),
        usual.counts()
    );
    let meant = format!("{}{}", suspect.prefix, if suspect.is_rate { "B/s" } else { "bit" });
    let help = format!(
        "a byte is 8 bits: write `{}` for {}, or `{meant}` if {} are meant",
        suspect.spelled(other),
        usual.counts(),
        suspect.counts()
    );
    Some(
        Problem::new(Code::BitsAndBytes, message, at, suspect.counts())
            .label(beside, usual.counts())
            .help(help),
    )
}
