//! A price or a limit in bits on usage in bytes, or the other way round, where only the case of a `b` says so.

use super::Subject;
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::base::units::{Dimension, Unit};
use crate::lang::ir::Arithmetic::{Add, AtLeast, AtMost, Beyond, Rounded, Subtract};
use crate::lang::ir::{Expr, Kind, Reads};

/// A unit, and what is in it.
type Written<'a> = (&'a Unit, Span);

pub fn check(subject: &Subject) -> Vec<Problem> {
    subject.parts().into_iter().filter_map(examine).collect()
}

fn examine(expr: &Expr) -> Option<Problem> {
    match &expr.kind {
        Kind::AtPrice { quantity, price, climb, .. } => {
            let (table, tiered) = (&price.table, climb.as_ref().map_or(quantity, |(_, other)| other));
            let tiers = || table.ladders.iter().flat_map(|(_, ladder)| &ladder.tiers);
            let mut bounds =
                tiers().filter_map(|tier| Some((tier.lower_unit.as_deref()?, tier.bound_span))).peekable();
            let first = bounds.peek().copied();
            // Bounds in both are an outlier.
            let first = first.filter(|_| bounds.all(|bound| clash(measured(tiered), bound).is_some()));
            let prices = [&table.unit].into_iter().chain(&table.block_unit).map(|unit| (unit, price.span));
            let mut priced = prices.filter_map(|own| clash(measured(quantity), own));
            priced.next().or_else(|| clash(measured(tiered), first?))
        }
        Kind::AtRate { quantity, rate, .. } => clash(measured(quantity), written(rate.unnamed())?),
        // Two fields may each have the unit of their source.
        Kind::Arithmetic(_, a, b) | Kind::Compare(_, a, b) => {
            let is_table = |part: &Expr| matches!(part.unnamed().kind, Kind::Lookup(_));
            let (usage, other) = if is_usage(a) && !is_table(a) { (a, b) } else { (b, a) };
            clash(measured(usage).filter(|_| !is_usage(other) || is_table(other)), written(other.unnamed())?)
        }
        _ => None,
    }
}

fn is_usage(expr: &Expr) -> bool {
    expr.reads.any(Reads::FIELD | Reads::METER)
}

/// The usage behind any allowances and limits, whose unit a quantity may have taken on.
fn measured(quantity: &Expr) -> Option<Written<'_>> {
    match &quantity.unnamed().kind {
        Kind::Arithmetic(Beyond | AtLeast | AtMost | Rounded(_) | Add | Subtract, a, b) => {
            measured(if is_usage(a) { a } else { b })
        }
        _ => written(quantity),
    }
}

fn written(expr: &Expr) -> Option<Written<'_>> {
    Some((expr.unit()?, expr.span))
}

/// A unit of data whose `b` or `B` says what it counts.
struct Symbol {
    prefix: String,
    is_bits: bool,
    is_rate: bool,
}

impl Symbol {
    fn find(unit: &Unit) -> Option<Symbol> {
        let bit = Dimension::base("bit");
        let has_data = |(own, _): &(Unit, i32)| own.dimension().without(&bit) != *own.dimension();
        unit.factors().filter(has_data).find_map(|(factor, _)| {
            let name = factor.to_string();
            let stem = name.strip_suffix("ps").unwrap_or(&name);
            let prefix = stem.strip_suffix(['b', 'B'])?;
            let is_prefix = prefix.trim_end_matches('i').len() <= 1;
            is_prefix.then(|| Symbol {
                prefix: prefix.into(),
                is_bits: stem.ends_with('b'),
                is_rate: stem != name,
            })
        })
    }

    fn spelled(&self, stem: &str) -> String {
        format!("{}{stem}{}", self.prefix, if self.is_rate { "ps" } else { "" })
    }

    fn counts(&self) -> &'static str {
        if self.is_bits { "bits" } else { "bytes" }
    }
}

fn clash(usage: Option<Written>, other: Written) -> Option<Problem> {
    let [a, b] = [usage?, other].map(|(unit, span)| Some((Symbol::find(unit)?, span)));
    // A rate in bits times a time is priced in bytes on purpose.
    let (a, b) = a.zip(b).filter(|((a, _), (b, _))| a.is_rate == b.is_rate && a.is_bits != b.is_bits)?;
    // Amounts are mostly in bytes and rates in bits, so the other one is the likelier slip.
    let ((slip, at), (usual, beside)) = if a.0.is_bits == a.0.is_rate { (b, a) } else { (a, b) };
    let (own, other) = if slip.is_bits { ("b", "B") } else { ("B", "b") };
    let message = format!(
        "`{}` counts {} and meets `{}`, which counts {}",
        slip.spelled(own),
        slip.counts(),
        usual.spelled(other),
        usual.counts()
    );
    let meant = format!("{}{}", slip.prefix, if slip.is_rate { "B/s" } else { "bit" });
    let help = format!(
        "a byte is 8 bits: write `{}` for {}, or `{meant}` if {} are meant",
        slip.spelled(other),
        usual.counts(),
        slip.counts()
    );
    Some(
        Problem::new(Code::BitsAndBytes, message, at, slip.counts()).label(beside, usual.counts()).help(help),
    )
}
