//! Lowers charges, and checks that a line can know all that it reads.

use super::Checked;
use super::checker::{Checker, Site};
use super::declaration::citations;
use super::expr::is_bare_zero;
use super::operators::conversion_help;
use super::scope::Entry;
use crate::diag::{Code, Problem, Reported};
use crate::ir::{Charge, ChargeKind, Expr, Fingerprint, Key, Kind, LinesFrom, Reads, Type};
use crate::source::Span;
use crate::syntax::ast::{self, Word};
use crate::text::Name;

impl<'a> Checker<'a> {
    pub fn charge(&mut self, entry: Entry<'a>, charge: &ast::Charge, site: Site) -> Checked<Charge> {
        let name = &entry.declaration.name;
        let kind = match &*charge.kind.text {
            "surcharge" => ChargeKind::Surcharge,
            "discount" => ChargeKind::Discount,
            _ => ChargeKind::Charge,
        };
        let shape = self.check_clauses(name, kind, charge);
        let keys = self.keys(&charge.keys, site);
        let site = Site { in_charge: true, ..site };
        let when = charge
            .when
            .first()
            .map(|when| self.typed(when, site, &Type::Bool, "what follows `when`"))
            .transpose();
        let bill = charge.bill.first().ok_or(Reported).and_then(|bill| self.money(bill, site));
        let keys = keys?;
        let mut readable = Ok(());
        for part in when.iter().flatten().chain(&bill) {
            if let Some(problem) = self.unreadable(part, part.span, &keys, entry) {
                readable = self.fail(problem);
            }
        }
        let (when, bill) = shape.and(readable).and(when).and_then(|when| Ok((when, bill?)))?;

        let (billed, consulted) = (bill.meters(), when.as_ref().map(Expr::meters).unwrap_or_default());
        let mut earlier: Vec<Name> = when.iter().chain([&bill]).flat_map(charges_in).collect();
        earlier.sort_unstable();
        earlier.dedup();
        let lines = match keys.iter().find(|key| key.expr.reads.any(Reads::FIELD)) {
            _ if !billed.is_empty() => LinesFrom::Meters,
            None => LinesFrom::EveryPeriod,
            Some(_) if !earlier.is_empty() || !consulted.is_empty() => LinesFrom::Others,
            Some(key) => {
                let message = format!("nothing says which values of `{}` this charge is due for", key.name);
                let problem = Problem::new(Code::BadCharge, message, key.expr.span, "")
                    .label(bill.span, "reads no meter or charge");
                return self.fail(
                    problem.help("remove the key, or add a condition on a meter, such as `when used > 0`"),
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
            bill,
            billed,
            consulted,
            earlier,
            lines,
            citations,
            span: name.span,
        })
    }

    fn check_clauses(&mut self, name: &Word, kind: ChargeKind, charge: &ast::Charge) -> Checked<()> {
        let (span, fault, help) = match (charge.when.as_slice(), charge.bill.as_slice()) {
            (_, []) => (name.span, "has no `bill`", "say what it costs, as in `bill used at 0.10 USD/GB`"),
            (_, [_, second, ..]) => {
                (second.span, "has a second `bill`", "add them up in one, or make two charges")
            }
            ([_, second, ..], _) => (second.span, "has a second `when`", "join the conditions with `and`"),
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
    pub fn keys(&mut self, names: &[Word], site: Site) -> Checked<Vec<Key>> {
        let keys: Vec<Checked<Key>> = names.iter().map(|name| self.key(name, site)).collect();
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

    fn key(&mut self, name: &Word, site: Site) -> Checked<Key> {
        let expr = self.value(name, site)?;
        let help = match expr.ty {
            Type::Number(_) | Type::Bool => {
                "sort it into choices first: `let band: low | high = if ... then low else high`"
            }
            _ if expr.reads.any(Reads::METER | Reads::CHARGE | Reads::DURATION) => {
                "a key is worked out from one row's fields and the options"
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

    fn money(&mut self, bill: &ast::Expr, site: Site) -> Checked<Expr> {
        let bill = self.expr(bill, site)?;
        let (unit, currency) = (self.need_number(&bill)?, self.currency()?);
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
        let mut help = conversion_help(&bill, &unit, &currency);
        let sums_amounts = |meter: &std::sync::Arc<crate::ir::Meter>| {
            meter.fold == crate::ir::Fold::Sum && meter.value.reads.any(Reads::AMOUNT)
        };
        if let Some(period) =
            unit.first_denominator().filter(|per| per.dimension().is_time() && help.contains("`for 1"))
            && bill.meters().iter().any(sums_amounts)
        {
            help = format!(
                "an amount is paid for once, so a page's \"/{period}\" only says when it is settled: drop it from the price\nif it does recur, {help}"
            );
        }
        self.fail(match priced.first() {
            Some((quantity, rate, rate_unit)) => {
                Problem::new(Code::UnitMismatch, message, quantity.span, quantity.ty.describe())
                    .label(*rate, rate_unit)
                    .help(help)
            }
            None if bill.reads.any(Reads::METER)
                && !unit.is_none()
                && !unit.to_string().contains(&currency.to_string()) =>
            {
                Problem::new(Code::UnitMismatch, message, bill.span, unit.describe())
                    .help(format!("price it: add `at 0.10 {currency}/{unit}`"))
            }
            None => Problem::new(Code::UnitMismatch, message, bill.span, unit.describe()).help(help),
        })
    }

    /// The first thing in `expr` that a line with these keys cannot know. `at` is the nearest text in the charge itself.
    fn unreadable(&self, expr: &Expr, at: Span, keys: &[Key], entry: Entry) -> Option<Problem> {
        let has = |expr: &Expr| keys.iter().any(|key| key.expr.fingerprint == expr.fingerprint);
        let at = if at.holds(expr.span) { expr.span } else { at };
        let name = &entry.declaration.name;
        let refuse =
            |message: String, help: String| Some(Problem::new(Code::MissingKey, message, at, "").help(help));
        match &expr.kind {
            _ if has(expr) => return None,
            Kind::Field { measure: Some(_), .. } | Kind::Duration => {
                let fold =
                    if matches!(expr.kind, Kind::Field { measure: Some(crate::usage::Measure::Level), .. }) {
                        "peak"
                    } else {
                        "sum"
                    };
                let message = format!("`{expr}` belongs to one row, and a charge bills a whole period");
                return Some(
                    Problem::new(Code::BadCharge, message, at, "")
                        .help(format!("fold the rows with a meter: `{fold}({expr})`")),
                );
            }
            Kind::Field { .. } | Kind::Region(..) => {
                return refuse(
                    format!("`{expr}` differs from row to row, and is no key of `{}`", name.text),
                    format!("add `by {expr}` to the charge, or filter the rows in its meter with `where`"),
                );
            }
            Kind::Lookup(price) | Kind::AtPrice { price, .. } => {
                if let Some(key) =
                    price.keys.iter().find(|key| key.expr.reads.any(Reads::FIELD) && !has(&key.expr))
                {
                    let help = match keys.iter().any(|own| own.name == key.name) {
                        true => format!(
                            "the price's `{}` is defined differently from the charge's: import one definition in both",
                            key.name
                        ),
                        false => format!(
                            "add `by {}` to the charge, or price each row: `sum(... at {})`",
                            key.name, price.name
                        ),
                    };
                    return refuse(
                        format!(
                            "`{}` is priced by `{}`, which is no key of `{}`",
                            price.name, key.name, name.text
                        ),
                        help,
                    );
                }
            }
            Kind::Charge(other) if self.root_scope().charges.contains_key(&*other.name) => {
                if self
                    .root_scope()
                    .charges
                    .get(&*other.name)
                    .is_some_and(|other| other.position > entry.position)
                {
                    let problem = Problem::new(
                        Code::BadCharge,
                        format!("`{}` reads a later charge", name.text),
                        at,
                        "",
                    );
                    return Some(
                        problem
                            .label(other.span, "declared later")
                            .help("a charge reads only those above it: change their order"),
                    );
                }
                let lacks =
                    |key: &&Key| other.keys.iter().all(|own| own.expr.fingerprint != key.expr.fingerprint);
                if let Some(key) = keys.iter().find(lacks) {
                    return refuse(
                        format!("`{}` has no lines by `{}`", other.name, key.name),
                        format!(
                            "add `by {}` to `{}`, or remove it from `{}`",
                            key.name, other.name, name.text
                        ),
                    );
                }
            }
            _ => {}
        }
        expr.kind.children().into_iter().find_map(|child| self.unreadable(child, at, keys, entry))
    }
}

fn charges_in(expr: &Expr) -> Vec<Name> {
    expr.collect(|part| if let Kind::Charge(charge) = &part.kind { Some(charge.name.clone()) } else { None })
}
