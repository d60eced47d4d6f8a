//! Finds an unlikely share of other charges or of a payment, such as `20 * subtotal` for 20%.
//!
//! A charge's `bill` is expanded into terms, each a constant multiple of some other money: `subtotal`, a
//! charge, or a field. Products and quotients scale a term, and sums merge terms of the same money. The rule
//! then judges the size and the sign of each multiple. Its findings have the code `odd_amount`.

use super::{LintContext, is_subtotal};
use crate::base::diag::{Code, Problem};
use crate::base::num::Num;
use crate::lang::interpret::{EvalError, EvalResult, Scope, evaluate, number};
use crate::lang::ir::{Arithmetic, Charge, ChargeKind, Expr, Fingerprint, Kind, Reads};
use crate::lang::schema::Locations;

pub fn check(context: &LintContext) -> Vec<Problem> {
    let examine = |charge: &Charge| {
        let terms = terms(context, &charge.bill);
        negative_discount(context, charge, &terms).or_else(|| {
            let term = terms.iter().find(|term| is_too_large(charge, term, terms.len()))?;
            Some(too_large(context, charge, term))
        })
    };
    context.charges().into_iter().filter_map(|charge| examine(charge)).collect()
}

/// The kind of money that a term is a multiple of.
#[derive(Clone, Copy, PartialEq)]
enum MoneyKind {
    Subtotal,
    Charge,
    /// A usage field that holds money.
    Payment,
}

/// A part of a `bill` that is a constant multiple of other money.
struct ShareTerm<'a> {
    source: MoneyKind,
    /// Identifies the money, so that terms of the same money can be added up.
    key: Fingerprint,
    /// The expression that the share is of, for messages.
    base: &'a Expr,
    share: Num,
    /// The factor or divisor with the largest effect on the share, and the number that it multiplies by.
    factor: Option<(&'a Expr, Num)>,
    /// Whether a minimum, a cap or an allowance applies to the term.
    is_limited: bool,
}

/// The terms of `expr`. A part that is no constant multiple of other money has none.
fn terms<'a>(context: &LintContext, expr: &'a Expr) -> Vec<ShareTerm<'a>> {
    use Arithmetic::{Add, AtLeast, AtMost, Beyond, Divide, Multiply, Rounded, Subtract};
    let of = |part: &'a Expr| terms(context, part);
    let whole = |source| {
        vec![ShareTerm {
            source,
            key: expr.fingerprint,
            base: expr,
            share: Num::ONE,
            factor: None,
            is_limited: false,
        }]
    };
    let negated = |part| of(part).into_iter().map(|term| ShareTerm { share: -&term.share, ..term }).collect();
    let scaled = |base: &'a Expr, factor: &'a Expr, value: Num| {
        let scale = |mut term: ShareTerm<'a>| {
            term.share = &term.share * &value;
            if term.factor.as_ref().is_none_or(|(_, known)| known.abs() < value.abs()) {
                term.base = if term.factor.is_none() { base } else { term.base };
                term.factor = Some((factor, value.clone()));
            }
            term
        };
        of(base).into_iter().map(scale).collect()
    };
    let is_money = expr.unit().is_some_and(|unit| unit.dimension() == context.tariff.currency.dimension());
    match &expr.kind {
        _ if !is_money => Vec::new(),
        _ if is_subtotal(expr) => whole(MoneyKind::Subtotal),
        Kind::Charge(_) => whole(MoneyKind::Charge),
        Kind::Field { .. } => whole(MoneyKind::Payment),
        Kind::Named { body, .. } | Kind::Share { total: body, .. } => of(body),
        Kind::Meter(meter) => of(&meter.value),
        Kind::Aggregate(aggregate) => of(&aggregate.value),
        Kind::Reach(_, inner) => {
            let widen = |term: ShareTerm<'a>| ShareTerm {
                key: Fingerprint::of(&(term.key, expr.fingerprint)),
                ..term
            };
            of(inner).into_iter().map(widen).collect()
        }
        Kind::Negate(inner) => negated(inner),
        Kind::If(branches, otherwise) => {
            branches.iter().map(|(_, value)| value).chain([otherwise]).flat_map(of).collect()
        }
        Kind::Arithmetic(Multiply, a, b) | Kind::AtRate { quantity: a, rate: b, .. } => [(a, b), (b, a)]
            .into_iter()
            .find_map(|(factor, base)| Some(scaled(base, factor, largest(context, factor)?)))
            .unwrap_or_default(),
        Kind::Arithmetic(Divide, base, divisor) => largest(context, divisor)
            .and_then(|value| Some(scaled(base, divisor, Num::ONE.checked_div(&value)?)))
            .unwrap_or_default(),
        Kind::Arithmetic(Add, a, b) => sum_terms(of(a), of(b)),
        Kind::Arithmetic(Subtract, a, b) => sum_terms(of(a), negated(b)),
        Kind::Arithmetic(Rounded(_), a, _) => of(a),
        Kind::Arithmetic(step @ (AtLeast | AtMost | Beyond), a, b) => {
            // The limit may come first, as in `min(100 USD, 2% * subtotal)`.
            let is_limit_first = *step != Beyond && !a.reads.any(Reads::METER | Reads::CHARGE | Reads::FIELD);
            of(if is_limit_first { b } else { a })
                .into_iter()
                .map(|term| ShareTerm { is_limited: true, ..term })
                .collect()
        }
        _ => Vec::new(),
    }
}

/// The sum of two lists of terms, in which terms of the same money are merged.
fn sum_terms<'a>(mut all: Vec<ShareTerm<'a>>, more: Vec<ShareTerm<'a>>) -> Vec<ShareTerm<'a>> {
    let existing = all.len();
    for term in more {
        let same = all[..existing].iter_mut().filter(|known| known.key == term.key);
        if same.map(|known| known.share = &known.share + &term.share).count() == 0 {
            all.push(term);
        }
    }
    all
}

/// A scope in which every option has its default value.
struct DefaultOptions<'a>(&'a Locations);

impl Scope for DefaultOptions<'_> {
    fn locations(&self) -> &Locations {
        self.0
    }

    fn leaf(&self, expr: &Expr) -> EvalResult {
        let Kind::Option(option) = &expr.kind else { return Err(EvalError::Unknown) };
        evaluate(option.default.as_ref().ok_or(EvalError::Unknown)?, self)
    }
}

/// The largest value that the tariff gives a dimensionless `factor`, over its branches and table rows.
fn largest(context: &LintContext, factor: &Expr) -> Option<Num> {
    factor.unit().filter(|unit| unit.dimension().is_none())?;
    match &factor.unnamed().kind {
        Kind::Lookup(price) => price
            .table
            .schedules
            .iter()
            .flat_map(|(_, schedule)| schedule.paid())
            .map(|(_, value)| value)
            .max()
            .cloned(),
        Kind::If(branches, otherwise) => branches
            .iter()
            .map(|(_, value)| value)
            .chain([otherwise])
            .filter_map(|branch| largest(context, branch))
            .max(),
        _ => number(factor, &DefaultOptions(&context.tariff.schema.locations)).ok(),
    }
}

fn percent(share: &Num) -> Num {
    (share * &Num::int(100)).round_places(4)
}

/// Finds a discount whose amount is negative, so that it raises the bill.
fn negative_discount(context: &LintContext, charge: &Charge, terms: &[ShareTerm]) -> Option<Problem> {
    let bill = charge.bill.unnamed();
    let is_product = matches!(
        bill.kind,
        Kind::Arithmetic(Arithmetic::Multiply, ..) | Kind::AtRate { .. } | Kind::Negate(_)
    );
    let message = match (terms, number(bill, &context.tariff.schema.locations)) {
        _ if charge.kind != ChargeKind::Discount => return None,
        (_, Ok(amount)) if amount.is_negative() => {
            format!("this discount adds {} to the bill", bill.unit()?.show(&amount.abs()))
        }
        ([first, ..], _)
            if is_product
                && terms.iter().all(|term| term.share.is_negative() && term.source != MoneyKind::Payment) =>
        {
            format!("this discount adds {}% to `{}`", percent(&first.share.abs()), first.base)
        }
        _ => return None,
    };
    let help = "a discount is taken off already, so what it bills is above zero";
    Some(Problem::new(Code::OddAmount, message, bill.span, "below zero").help(help))
}

/// Whether the share of `term` is implausible. `terms` is the number of terms in the charge.
fn is_too_large(charge: &Charge, term: &ShareTerm, terms: usize) -> bool {
    let share = term.share.abs();
    let factor = term.factor.as_ref().map(|(factor, _)| *factor);
    match (term.source, charge.kind) {
        (MoneyKind::Subtotal | MoneyKind::Charge, ChargeKind::Discount) => term.share > Num::ONE,
        // A bare `bill subtotal` doubles the bill.
        (MoneyKind::Subtotal, _) if factor.is_none() && term.share == Num::ONE => {
            terms == 1 && !term.is_limited && charge.when.is_none()
        }
        (MoneyKind::Subtotal, _) => share > Num::ONE,
        // Billing another charge up to three times over can be intended, and an option may count seats or
        // months.
        _ => {
            let is_multiple = share <= Num::int(2) || [Num::fraction(5, 2), Num::int(3)].contains(&share);
            let is_written = |factor: &Expr| !matches!(factor.unnamed().kind, Kind::Option(_));
            !is_multiple && factor.is_some_and(|factor| is_plain(factor) && is_written(factor))
        }
    }
}

/// Whether `factor` is a number without a unit, not even `%`.
fn is_plain(factor: &Expr) -> bool {
    factor.unit().is_some_and(|unit| unit.is_none())
}

fn too_large(context: &LintContext, charge: &Charge, term: &ShareTerm) -> Problem {
    let (share, base) = (term.share.abs(), term.base);
    let is_discount = charge.kind == ChargeKind::Discount;
    let verb = if is_discount { "discount takes off" } else { "bills" };
    let message = format!("this {verb} {}% of `{base}`", percent(&share));
    let span = term.factor.as_ref().map_or(charge.bill.span, |(factor, _)| factor.span);
    let problem = Problem::new(Code::OddAmount, message, span, "");
    let is_gross = !is_discount && term.source == MoneyKind::Subtotal && share < Num::int(2);

    match term.factor.as_ref().filter(|(factor, value)| is_plain(factor) && value.abs() == share) {
        Some((factor, value))
            if matches!(factor.kind, Kind::Constant(_))
                && share <= Num::int(100)
                && number(factor, &context.tariff.schema.locations)
                    .is_ok_and(|written| written == *value) =>
        {
            let help = format!("a share is written with `%`: `{value}%`");
            problem
                .help(if is_gross {
                    format!(
                        "{help}. If this is the total with tax, bill the tax alone: `{}%`",
                        percent(&(&share - &Num::ONE))
                    )
                } else {
                    help
                })
                .fix(format!("Write `{value}%`"), vec![(span, format!("{value}%"))])
        }
        _ if is_gross => {
            problem.help("the charges above are billed already, so bill only what comes on top of them")
        }
        Some((factor, _)) if !matches!(factor.kind, Kind::Constant(_)) => {
            problem.help(format!("`{factor}` is a plain number: give its values in `%`"))
        }
        _ => problem.help("a share is at most 100%: check its number and its operator"),
    }
}
