//! Words the helps for a number whose unit has the wrong dimension.

use super::checker::Checker;
use super::percent::is_share;
use crate::base::time::Cadence;
use crate::base::units::{Unit, is_currency};
use crate::lang::ir::{Arithmetic, ArithmeticClass, Expr, Fold, Kind, Price, Reads};
use crate::lang::schema::Value;

fn is_money(unit: &Unit) -> bool {
    unit.dimension().as_base().is_some_and(is_currency)
}

/// Whether a unit is written as a length of time, as `h` is and `GB/Mbps` is not.
fn is_length(unit: &Unit) -> bool {
    unit.dimension().is_time() && unit.numerator() == *unit
}

/// Whether a unit can be written after a number, as `1/h` cannot.
fn can_follow_number(unit: &Unit) -> bool {
    !unit.numerator().is_none() && !unit.is_date()
}

impl Checker<'_> {
    /// The source text of an expression, in parentheses if it needs them as an operand of `*`.
    pub fn text_as_operand(&self, expr: &Expr) -> String {
        let text = self.one_line(expr.span);
        let first = expr.kind.children().first().map(|first| first.span.start);
        let is_loose = match &expr.kind {
            Kind::Arithmetic(..) | Kind::AtRate { .. } | Kind::AtPrice { .. } => {
                first == Some(expr.span.start)
            }
            Kind::If(..) => !text.starts_with('('),
            _ => false,
        };
        if is_loose { format!("({text})") } else { text }
    }

    /// The source text of an expression, in parentheses if it needs them before a step or a comparison.
    pub fn text_before_step(&self, expr: &Expr) -> String {
        if matches!(expr.kind, Kind::If(..)) { self.text_as_operand(expr) } else { self.one_line(expr.span) }
    }

    /// The help that says how to turn `expr`, which is in the unit `found`, into the unit `wanted`.
    pub fn conversion_help(&self, expr: &Expr, found: &Unit, wanted: &Unit) -> String {
        let (factor, inverse) = (wanted.times(found, -1), found.times(wanted, -1));
        let per_month =
            |unit: &Unit| unit.times(&Unit::base("month"), 1).dimension() == Unit::hour().dimension();
        let is_literal = matches!(expr.kind, Kind::Constant(_));
        let text = self.one_line(expr.span);
        match () {
            () if wanted.is_date() => "write a date, such as `2026-01-31`".into(),
            () if found.is_date() => "subtract another date from it, which leaves a number of days".into(),
            () if found.is_none() && is_literal && can_follow_number(wanted) => {
                format!("give the number its unit: `{} {wanted}`", text.trim_matches(['(', ')']))
            }
            () if is_share(found) => format!("say what it is a share of: multiply it by a quantity in {}", wanted.describe()),
            () if is_literal && wanted.is_none() => "the other is a plain number: drop this unit, or give that one the same".into(),
            () if per_month(&factor) || per_month(&inverse) => match self.root_scope().units.contains_key("month") {
                true => "an import has its own months, and this tariff's `month` does not hold for them".into(),
                false => "months differ in length, so say how they convert: `unit month = 730 h`".into(),
            },
            () if is_length(&factor) && !is_literal => self.missing_time_help(expr, found, &factor, ["(", ")"]),
            () if is_length(&inverse) && !is_literal => {
                format!("this is in {found}, so what it is compared with or priced by must count {inverse} too")
            }
            () if [&factor, &inverse].iter().any(|own| own.dimension().is_time() && !is_length(own)) => {
                "one side is a rate and the other an amount: a peak takes a price for each Mbps, and a sum one for each GB".into()
            }
            () if is_money(found) && is_money(wanted) => {
                format!("convert it at your rate: `{} * 1.10 {factor}`", self.text_as_operand(expr))
            }
            () if is_literal => format!("write it in {wanted}, or in another unit of that kind"),
            () if wanted.is_none() => format!("divide it by a quantity in {found}"),
            () => format!("it lacks a factor in {factor}"),
        }
    }

    /// The help for a step such as `at least` whose unit fits one factor of a product and not the whole
    /// product.
    pub fn factor_help(&self, step: Arithmetic, left: &Expr, right: &Expr) -> Option<String> {
        let unit = right.unit().filter(|unit| !unit.is_none() && step.class() != ArithmeticClass::Sum)?;
        let factors = left.all_parts().into_iter().filter_map(|part| match &part.kind {
            Kind::Arithmetic(Arithmetic::Multiply, a, b) => Some([b, a]),
            _ => None,
        });
        let factor = factors.flatten().find(|own| {
            own.reads != Reads::NOTHING && own.unit().is_some_and(|own| own.dimension() == unit.dimension())
        })?;
        let (factor, limit) = (self.one_line(factor.span), self.one_line(right.span));
        Some(format!(
            "for `{factor}` alone, put the step in parentheses with it: `({factor} {} {limit})`. For the whole, write the step in {}",
            step.words(),
            left.unit()?.describe()
        ))
    }

    /// The help for tiers or blocks in `unit`, where the priced quantity is that unit times a duration.
    pub fn held_over_time_help(price: &Price, what: &str, unit: &Unit) -> String {
        let own = price.table.unit.factors().find(|(own, power)| *power < 0 && own.dimension().is_time());
        let time = own.clone().map_or(Unit::hour(), |(time, _)| time);
        let more = match own {
            None => format!(", and the prices in `{}/{time}`", price.table.unit),
            Some(_) if time.dimension() != Unit::hour().dimension() => {
                ", and say how long a month is: `unit month = 730 h`".into()
            }
            Some(_) => String::new(),
        };
        format!("this is held over time, so write the {what} like `50 {unit}*{time}`{more}")
    }

    /// The help for a quantity that lacks a factor of time. A charge is due in each period, so the help
    /// proposes the length of one period, whatever time the price is quoted for.
    fn missing_time_help(&self, expr: &Expr, found: &Unit, time: &Unit, [open, close]: [&str; 2]) -> String {
        let cadence = self.project.root().header.cadence.unwrap_or(Cadence::Monthly);
        let is_in_months = time.dimension() != Unit::hour().dimension();
        let is_one_period = self.units_of(self.root_context()).parse(cadence.noun()).is_ok_and(|own| {
            own.to_string() == time.to_string() || (is_in_months && own.dimension() == time.dimension())
        });
        let length = match () {
            () if expr.reads.any(Reads::FIELD) && !expr.reads.any(Reads::METER) && !is_in_months => {
                "duration".into()
            }
            () if is_one_period => format!("1 {}", cadence.noun()),
            () => "period.length".into(),
        };
        let month = if is_in_months && !is_one_period {
            ", and say how long a month is: `unit month = 730 h`"
        } else {
            ""
        };
        format!(
            "this is {found}, so say for how long: `{open}{} for {length}{close}`{month}",
            self.text_before_step(expr)
        )
    }

    /// The help for a `bill` expression that does not come out in the tariff's currency.
    pub fn money_help(&self, bill: &Expr, found: &Unit, currency: &Unit) -> String {
        let factor = currency.times(found, -1);
        let steps = bill.pricing_steps();
        let has_currency =
            found.factors().any(|(own, _)| is_money(&own) || own.dimension() == currency.dimension());
        let extra_time = Some(found.times(currency, -1)).filter(is_length);
        let has_term =
            bill.collect(Some).iter().any(|part| matches!(part.kind, Kind::Arithmetic(Arithmetic::For, ..)));
        if let Kind::AtRate { rate, .. } = &bill.kind
            && let Kind::Constant(Value::Number(value)) = &rate.kind
            && let Some(own) = rate
                .unit()
                .filter(|own| (own.is_none() && !has_currency) || own.dimension() == currency.dimension())
            && !is_length(&factor)
        {
            let unit = own.times(&factor, 1);
            if can_follow_number(&unit) {
                return format!("give the price its whole unit: `{} {unit}`", value.per(own.size()));
            }
        }
        if steps.is_empty() && bill.reads.any(Reads::METER) && !has_currency && !found.is_date() {
            return format!("price it: `{} at 0.10 {factor}`", self.text_before_step(bill));
        }
        if let Some(time) = extra_time {
            let or_else = if has_term { ", or remove the `for`" } else { "" };
            return format!(
                "the quantity counts time and the price does not: add `/{time}`, or the time that it is quoted for, to the price's unit{or_else}"
            );
        }
        if !is_length(&factor) {
            return self.conversion_help(bill, found, currency);
        }
        let help = self.missing_time_help(bill, found, &factor, ["", ""]);
        let sums_amounts =
            bill.meters().iter().any(|meter| meter.fold == Fold::Sum && meter.value.reads.any(Reads::AMOUNT));
        match found.first_denominator().filter(|per| sums_amounts && per.dimension().is_time()) {
            Some(period) => format!(
                "an amount is paid for once, so a page's \"/{period}\" only says when it is settled: drop it from the price\nif it does recur, {help}"
            ),
            None => help,
        }
    }
}
