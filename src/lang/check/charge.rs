//! Lowers charges.

use super::Checked;
use super::checker::{Checker, ExprContext};
use super::declaration::citations;
use super::expr::is_bare_zero;

use super::scope::ScopeEntry;
use crate::base::diag::{Code, Problem, Reported};
use crate::base::source::Span;
use crate::base::text::Name;
use crate::lang::ir::{
    Charge, ChargeKind, Expr, Fingerprint, Key, Kind, LinesFrom, Reach, Reads, Type, aggregate_specs,
};
use crate::lang::syntax::ast::{self, Word};

impl<'a> Checker<'a> {
    pub fn charge(
        &mut self,
        entry: ScopeEntry<'a>,
        charge: &ast::Charge,
        context: ExprContext,
    ) -> Checked<Charge> {
        let name = &entry.declaration.name;
        let kind = match &*charge.kind.text {
            "surcharge" => ChargeKind::Surcharge,
            "discount" => ChargeKind::Discount,
            _ => ChargeKind::Charge,
        };
        // Every part is lowered before the first `?`, so that one run reports all errors.
        let shape = self.check_clauses(name, kind, charge);
        let keys = self.keys(&charge.keys, context);
        let context = ExprContext { in_charge: true, ..context };
        let when = charge
            .when
            .first()
            .map(|when| self.expr_of_type(when, context, &Type::Bool, "what follows `when`"))
            .transpose();
        let bill = charge.bill.first().ok_or(Reported).and_then(|bill| self.money(bill, context));
        let bill = bill.and_then(|bill| self.shared(bill, charge.shared.first(), context));
        let (keys, cadence) = (keys?, self.project.root().header.cadence.ok_or(Reported)?);
        let mut readable = Ok(());
        for part in when.iter().flatten().chain(&bill) {
            if let Some(problem) = self.first_unavailable(part, &keys, entry, cadence) {
                let has_rows =
                    when.iter().flatten().chain(&bill).any(|own| own.reads.any(Reads::METER | Reads::CHARGE));
                readable = self.fail(match problem.code() {
 Code::MissingKey if !has_rows && bill.is_ok() && when.is_ok() => problem.help(
   "the charge has no meter. Test the rows in one, as in `count(where ...) > 0`; or name the key after `by`, and make `count() > 0` the charge's condition"),
 _ => problem,
});
            }
        }
        let (when, bill) = shape.and(readable).and(when).and_then(|when| Ok((when, bill?)))?;

        let (billed, consulted) = (bill.meters(), when.as_ref().map(Expr::meters).unwrap_or_default());
        let mut earlier: Vec<Name> = when.iter().chain([&bill]).flat_map(charges_in).collect();
        earlier.sort_unstable();
        earlier.dedup();
        let feeds = aggregate_specs(&keys, &bill, when.as_ref(), cadence, &[]);
        let has_own =
            |is_billed: bool| feeds.iter().any(|feed| feed.is_billed == is_billed && feed.follows(&keys));
        // A charge with keys on fields has a line for each key value that occurs, so a meter or another
        // charge must supply those values.
        let lines = match keys.iter().find(|key| key.expr.reads.any(Reads::FIELD)) {
            _ if has_own(true) => LinesFrom::Meters,
            None => LinesFrom::EveryPeriod,
            Some(_)
                if when.iter().chain([&bill]).any(|part| !part.own_charges().is_empty())
                    || has_own(false) =>
            {
                LinesFrom::Others
            }
            Some(key) => {
                let message = format!("nothing says which values of `{}` this charge is due for", key.name);
                let problem = Problem::new(Code::BadCharge, message, key.expr.span, "")
                    .label(bill.span, "reads no meter or charge by that key");
                let how = if when.is_some() {
                    "end its `when` with `and count() > 0`"
                } else {
                    "add `when count() > 0`"
                };
                return self.fail(
                    problem
                        .help(format!("to bill it for each value that has rows, {how}; or remove the key")),
                );
            }
        };
        let (title, citations) =
            (charge.title.as_ref().map(|title| title.text.clone()), citations(&charge.sources));
        let grouping = Fingerprint::of(&keys.iter().map(|key| key.expr.fingerprint).collect::<Vec<_>>());
        Ok(Charge {
            name: name.text.clone(),
            title,
            kind,
            keys,
            grouping,
            when,
            is_due_without_rows: carries_on(&bill),
            bill,
            billed,
            condition_meters: consulted,
            specs: feeds,
            earlier,
            lines,
            citations,
            span: name.span,
        })
    }

    /// Checks that a charge has one `bill` and at most one `when` and `shared`, and that a surcharge has a
    /// `when`.
    fn check_clauses(&mut self, name: &Word, kind: ChargeKind, charge: &ast::Charge) -> Checked<()> {
        let (span, fault, help) = match (charge.when.as_slice(), charge.bill.as_slice()) {
            (_, []) => (name.span, "has no `bill`", "say what it costs, as in `bill used at 0.10 USD/GB`"),
            (_, [_, second, ..]) => {
                (second.span, "has a second `bill`", "add them up in one, or make two charges")
            }
            ([_, second, ..], _) => (second.span, "has a second `when`", "join the conditions with `and`"),
            _ if let [_, second, ..] = charge.shared.as_slice() => {
                (second.span, "has a second `shared`", "list all that it is shared across in one")
            }
            ([], _) if kind == ChargeKind::Surcharge => {
                (name.span, "has no `when`", "say when it is due, or make it a `charge`")
            }
            _ => return Ok(()),
        };
        self.fail(
            Problem::new(Code::BadCharge, format!("the {} `{}` {fault}", kind.word(), name.text), span, "")
                .help(help),
        )
    }

    /// Lowers the names after `by`.
    pub fn keys(&mut self, names: &[Word], context: ExprContext) -> Checked<Vec<Key>> {
        let keys: Vec<Checked<Key>> = names.iter().map(|name| self.key(name, context)).collect();
        let keys = keys.into_iter().collect::<Checked<Vec<Key>>>()?;
        for (index, key) in keys.iter().enumerate() {
            if let Some(first) = keys[..index]
                .iter()
                .find(|first| first.name == key.name || first.expr.fingerprint == key.expr.fingerprint)
            {
                let problem = Problem::new(
                    Code::Duplicate,
                    format!("`{}` is a key twice", key.name),
                    key.expr.span,
                    "again here",
                );
                return self.fail(problem.label(first.expr.span, "first here").help("keep one of them"));
            }
        }
        Ok(keys)
    }

    pub fn key(&mut self, name: &Word, context: ExprContext) -> Checked<Key> {
        let expr = self.value(name, context)?;
        let help = match expr.ty {
            _ if expr.reads.any(Reads::METER | Reads::CHARGE | Reads::DURATION | Reads::AGE) => {
                "a key is worked out from one row's fields and the options"
            }
            Type::Number(_) | Type::Bool => {
                "sort it into choices first: `let band: low | high = if ... then low else high`"
            }
            _ => return Ok(Key { name: name.text.rsplit('.').next().unwrap_or_default().into(), expr }),
        };
        self.fail(
            Problem::new(
                Code::TypeMismatch,
                format!("`{}` cannot be a key", name.text),
                name.span,
                expr.ty.describe(),
            )
            .help(help),
        )
    }

    /// Lowers a `bill` expression, which must be in the tariff's currency.
    fn money(&mut self, bill: &ast::Expr, context: ExprContext) -> Checked<Expr> {
        let bill = self.expr(bill, context)?;
        let (unit, currency) = (self.expect_number(&bill)?, self.currency()?);
        if unit.dimension() == currency.dimension() || is_bare_zero(&bill) {
            return Ok(bill);
        }
        let message = format!("a charge must come out in {currency}, but this is {}", unit.describe());
        let priced = bill.collect(|part| match &part.kind {
            Kind::AtRate { quantity, rate, .. } => Some((quantity, rate.span, rate.ty.describe())),
            Kind::AtPrice { quantity, price, .. } => Some((
                quantity,
                Span { start: part.span.end.saturating_sub(price.name.len()), ..part.span },
                price.table.unit.describe(),
            )),
            _ => None,
        });
        let problem = match priced.first() {
            Some((quantity, rate, rate_unit)) => {
                Problem::new(Code::UnitMismatch, message, quantity.span, quantity.ty.describe())
                    .label(*rate, rate_unit)
            }
            None => Problem::new(Code::UnitMismatch, message, bill.span, unit.describe()),
        };
        self.fail(problem.help(self.money_help(&bill, &unit, &currency)))
    }

    /// Wraps a `bill` in its `shared` clause.
    fn shared(&mut self, total: Expr, shared: Option<&ast::Shared>, context: ExprContext) -> Checked<Expr> {
        let Some(shared) = shared else { return Ok(total) };
        let across: Vec<_> = shared.across.iter().map(|name| self.across(name, context)).collect();
        let weight = self.expr(&shared.weight, context)?;
        self.expect_number(&weight)?;
        let (ty, own) = (total.ty.clone(), total.span);
        let span = Span { start: own.start.min(shared.span.start), end: own.end.max(shared.span.end), ..own };
        Ok(Expr::new(
            Kind::Share { total, across: across.into_iter().collect::<Checked<_>>()?, weight },
            ty,
            span,
        ))
    }
}

/// Whether a `bill` expression can be other than zero in a period without rows, because it reads other
/// periods or fills gaps.
fn carries_on(bill: &Expr) -> bool {
    bill.collect(Some).iter().any(|part| match &part.kind {
        Kind::Reach(Reach::Time(..), _) => true,
        Kind::Aggregate(aggregate) => aggregate.fills_gaps,
        _ => false,
    })
}

/// The names of the charges that an expression reads.
fn charges_in(expr: &Expr) -> Vec<Name> {
    expr.collect(|part| if let Kind::Charge(charge) = &part.kind { Some(charge.name.clone()) } else { None })
}
