//! Checks that every value in a charge is available on the bill line, or in the group, that reads it.
//!
//! This is like SQL's rule that a selected column must be grouped or aggregated. A line covers many rows, so
//! outside a meter it can read only what is the same for all of them: its keys, and facts about its period.
//! The check walks the expression with a record of what is fixed. `per` adds keys or a window, `across`
//! removes a key, and a reach in time replaces the window. The rows inside a meter are not restricted.

use super::checker::Checker;
use super::scope::ScopeEntry;
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::base::time::{Anchor, Cadence, Window};
use crate::lang::ir::{
    Aggregate, CalendarProperty, Charge, Expr, Key, Kind, Price, Reach, Reads, TimeReach, Type,
};
use crate::lang::syntax::ast::Body;

const WHOLE_PERIODS: &str = "a line belongs to a whole period: reach over whole periods";

/// What has a single value at some point of an expression.
#[derive(Clone)]
struct Available {
    keys: Vec<Key>,
    /// The keys that an enclosing `across` has removed.
    removed_keys: Vec<Key>,
    /// The time being read lies inside one window of each of these kinds.
    within: Vec<Window>,
    /// If the lines of other charges cannot be read here, the help that says why.
    no_lines_reason: Option<&'static str>,
    /// Whether this is inside a fold with `per`.
    is_grouped: bool,
    /// Whether the time being read ends before the line's period.
    is_past: bool,
}

struct AvailabilityCheck<'c, 'a> {
    checker: &'c Checker<'a>,
    /// The charge that is checked.
    entry: ScopeEntry<'a>,
    cadence: Cadence,
}

impl<'a> Checker<'a> {
    /// The problem with the first value in `part` that is not available to a line of the charge `entry` with
    /// these keys.
    pub fn first_unavailable(
        &self,
        part: &Expr,
        keys: &[Key],
        entry: ScopeEntry<'a>,
        cadence: Cadence,
    ) -> Option<Problem> {
        let available = Available {
            keys: keys.to_vec(),
            removed_keys: Vec::new(),
            within: vec![cadence.window()],
            no_lines_reason: None,
            is_grouped: false,
            is_past: false,
        };
        AvailabilityCheck { checker: self, entry, cadence }.check(part, part.span, &available).err()
    }
}

fn refuse<T>(code: Code, at: Span, message: String, help: impl Into<String>) -> Result<T, Problem> {
    Err(Problem::new(code, message, at, "").help(help))
}

impl AvailabilityCheck<'_, '_> {
    fn name(&self) -> &str {
        &self.entry.declaration.name.text
    }

    /// Checks `expr` and its operands. Errors point at `at`, the innermost span that is in the charge's own
    /// text rather than in a declaration that it uses.
    fn check(&self, expr: &Expr, at: Span, available: &Available) -> Result<(), Problem> {
        let at = if at.contains(expr.span) { expr.span } else { at };
        match &expr.kind {
            _ if available.keys.iter().any(|key| key.expr.fingerprint == expr.fingerprint) => return Ok(()),
            Kind::Field { measure: Some(_), .. }
            | Kind::Duration
            | Kind::Age
            | Kind::Calendar(_, CalendarProperty::Left) => {
                let fold = super::meter::suggested_fold(expr);
                let whole = if available.is_grouped {
                    "`per` makes groups of rows"
                } else {
                    "a charge bills a whole period"
                };
                let message = format!("`{expr}` belongs to one row, and {whole}");
                return refuse(
                    Code::BadCharge,
                    at,
                    message,
                    format!("fold the rows with a meter: `{fold}({expr})`"),
                );
            }
            Kind::Field { .. } | Kind::Region(..) => return self.missing_key(expr, at, available),
            // A named choice that depends on rows is probably meant as a key, so the error names it and not
            // the fields that it reads.
            Kind::Named { body, .. }
                if matches!(expr.ty, Type::Choice(_))
                    && !expr.reads.any(Reads::METER | Reads::CHARGE | Reads::DURATION | Reads::AGE) =>
            {
                return self.check(body, at, available).or_else(|_| self.missing_key(expr, at, available));
            }
            Kind::Times(times) => {
                let has_usual_months = self.checker.project.root().header.anchor == Anchor::Usual;
                let steady = Some(times.timetable.constant_band_window())
                    .filter(|own| has_usual_months || *own <= Window::Day);
                if !available.within.iter().any(|own| steady.unwrap_or(Window::Day).contains(*own)) {
                    return self.missing_key(expr, at, available);
                }
            }
            Kind::Calendar(window, facet) if !self.lies_in(available, *window) => {
                let inside = if *facet == CalendarProperty::Start
                    && *window == Window::Day
                    && self.lies_in(available, Window::Period)
                {
                    ", or use `period.start`"
                } else {
                    ""
                };
                let message = format!("`{expr}` has no single value over the time that is read here");
                return refuse(
                    Code::BadCharge,
                    at,
                    message,
                    format!("read it inside a meter or a fold `per {window}`{inside}"),
                );
            }
            Kind::Lookup(price) | Kind::AtPrice { price, .. } => self.check_price(price, at, available)?,
            Kind::Charge(other) => self.check_charge(other, at, available)?,
            Kind::Aggregate(aggregate) => {
                let inner = self.inside_groups(aggregate, at, available)?;
                return aggregate.operands().try_for_each(|operand| self.check(operand, at, &inner));
            }
            Kind::Reach(reach, operand) => {
                let wider = self.under_reach(reach, at, available.clone()).map_err(|problem| match reach {
                    Reach::Time(..) if operand.reads.any(Reads::CHARGE) => problem.help(WHOLE_PERIODS),
                    _ => problem,
                });
                return self.check(operand, at, &wider?);
            }
            Kind::Share { total, across, weight } => {
                self.check(weight, at, available)?;
                let pool = across
                    .iter()
                    .try_fold(available.clone(), |available, reach| self.under_reach(reach, at, available))?;
                return self.check(total, at, &pool);
            }
            _ => {}
        }
        expr.kind.children().into_iter().try_for_each(|child| self.check(child, at, available))
    }

    /// Whether the time being read lies inside one window of this kind.
    fn lies_in(&self, available: &Available, window: Window) -> bool {
        available.within.iter().any(|own| window.resolve(self.cadence).contains(*own))
    }

    /// Whether windows of this kind can start or end inside a billing period.
    fn cuts_periods(&self, window: Window) -> bool {
        !window.resolve(self.cadence).contains(self.cadence.window())
    }

    fn missing_key(&self, expr: &Expr, at: Span, available: &Available) -> Result<(), Problem> {
        let message = format!("`{expr}` differs from row to row, and is no key of `{}`", self.name());
        let help = match self.add_key_help(expr, &expr.to_string(), available) {
            _ if available.is_grouped => {
                format!("filter the rows with `where` in the inner meter, or add `{expr}` after `per`")
            }
            how => format!("{how}, or filter the rows in its meter with `where`"),
        };
        refuse(Code::MissingKey, at, message, help)
    }

    /// The part of a help that says how to make `key` available.
    fn add_key_help(&self, key: &Expr, name: &str, available: &Available) -> String {
        let has_keys =
            matches!(&self.entry.declaration.body, Body::Charge(charge) if !charge.keys.is_empty());

        match () {
            () if available.removed_keys.iter().any(|own| own.expr.fingerprint == key.fingerprint) => {
                format!("`across {name}` reads all its values at once, so keep this outside of that")
            }
            () if has_keys => format!("add `{name}` to the keys after `by`"),
            () => format!("add `by {name}` to the charge"),
        }
    }

    /// What is fixed inside a fold with `per`.
    fn inside_groups(
        &self,
        aggregate: &Aggregate,
        at: Span,
        available: &Available,
    ) -> Result<Available, Problem> {
        if let Some(key) = aggregate.keys.iter().find(|key| available.keys.iter().any(|own| own.is(key))) {
            let message = format!("`{}` has one value here already, so there is one group", key.name);
            return refuse(
                Code::BadMeter,
                at,
                message,
                format!("to fold over all its values, add `across {}` after the fold", key.name),
            );
        }
        let no_lines_reason = match aggregate.window {
            _ if !aggregate.keys.is_empty() => Some("give the charge that key with `by`, and not with `per`"),
            Some(window) if self.cuts_periods(window) => {
                Some("a line belongs to a whole period: fold the meters that it bills")
            }
            _ => available.no_lines_reason,
        };
        let within = available
            .within
            .iter()
            .copied()
            .chain(aggregate.window.map(|own| own.resolve(self.cadence)))
            .collect();
        Ok(Available {
            keys: [&available.keys[..], &aggregate.keys].concat(),
            removed_keys: available.removed_keys.clone(),
            within,
            no_lines_reason,
            is_grouped: true,
            ..*available
        })
    }

    /// What is fixed under a reach.
    fn under_reach(&self, whole: &Reach, at: Span, mut available: Available) -> Result<Available, Problem> {
        match whole {
            Reach::Accounts => {}
            Reach::Key(key) if available.keys.iter().any(|own| own.is(key)) => {
                available.keys.retain(|own| !own.is(key));
                available.removed_keys.push(key.clone());
            }
            Reach::Key(key) => {
                let message = format!("`{}` is no key here, so all its values are read already", key.name);
                return refuse(
                    Code::MissingKey,
                    at,
                    message,
                    match available.removed_keys.iter().any(|own| own.is(key)) {
                        true => format!("keep one `{whole}`"),
                        false => format!(
                            "remove `{whole}`, or {}",
                            self.add_key_help(&key.expr, &self.checker.one_line(key.expr.span), &available)
                        ),
                    },
                );
            }
            Reach::Time(reach, window) => {
                let count = match reach {
                    TimeReach::Last(count) | TimeReach::Previous(count) => Some(*count),
                    TimeReach::SoFar | TimeReach::Before => Some(u32::MAX),
                    _ => None,
                };
                available.is_past |=
                    matches!(reach, TimeReach::Earlier | TimeReach::Before | TimeReach::Previous(_));
                if count.is_none() && !self.lies_in(&available, *window) {
                    let message =
                        format!("`{whole}` is read from a stretch of time that lies in no single {window}");
                    return refuse(
                        Code::BadMeter,
                        at,
                        message,
                        format!("fold over each: `max(... per {window})`, or reach further"),
                    );
                }
                if *reach == TimeReach::Whole && !self.cadence.window().contains(window.resolve(self.cadence))
                {
                    available.no_lines_reason = Some("later periods are not billed yet: add `to date`");
                } else if self.cuts_periods(*window) {
                    available.no_lines_reason = Some(WHOLE_PERIODS);
                }
                available.within =
                    if count.unwrap_or(1) == 1 { vec![window.resolve(self.cadence)] } else { Vec::new() };
            }
        }
        Ok(available)
    }

    /// The name by which the tariff refers to a price's key: with an alias, if only an import declares the
    /// key.
    fn name_in_root(&self, key: &Key) -> String {
        let scope = self.checker.root_scope();
        let is_source = |alias: &&super::scope::Alias| {
            self.checker.project.modules[alias.module].file == key.expr.span.file
        };
        match scope.aliases.iter().find(is_source).filter(|_| !scope.values.contains_key(&*key.name)) {
            Some(alias) => format!("{}.{}", alias.name.text, key.name),
            None => key.name.to_string(),
        }
    }

    /// Checks that every key of a price is available.
    fn check_price(&self, price: &Price, at: Span, available: &Available) -> Result<(), Problem> {
        let Some(key) = price.keys.iter().find(|key| self.check(&key.expr, at, available).is_err()) else {
            return Ok(());
        };
        let help = match available.keys.iter().any(|own| own.name == key.name) {
            true => format!(
                "the price's `{}` is defined differently from the charge's: import one definition in both",
                key.name
            ),
            false if available.is_grouped => {
                format!("add `{}` after `per`, or price each row: `sum(... at {})`", key.name, price.name)
            }
            false => format!(
                "{}, or price each row: `sum(... at {})`",
                self.add_key_help(&key.expr, &self.name_in_root(key), available),
                price.name
            ),
        };
        let message =
            format!("`{}` is priced by `{}`, which is no key of `{}`", price.name, key.name, self.name());
        refuse(Code::MissingKey, at, message, help)
    }

    /// Checks that the lines of another charge can be read: it is billed earlier, and has all the keys that
    /// are fixed here.
    fn check_charge(&self, other: &Charge, at: Span, available: &Available) -> Result<(), Problem> {
        if let Some(help) = available.no_lines_reason {
            return refuse(
                Code::BadCharge,
                at,
                format!("the lines of `{}` cannot be read here", other.name),
                help,
            );
        }
        let Some(declared) = self.checker.root_scope().charges.get(&*other.name) else { return Ok(()) };
        if declared.position >= self.entry.position && available.is_past {
            return Ok(());
        }
        if declared.position > self.entry.position {
            let problem =
                Problem::new(Code::BadCharge, format!("`{}` reads a later charge", self.name()), at, "");
            return Err(problem
                .label(other.span, "declared later")
                .help("a charge reads only those above it: change their order"));
        }
        match available.keys.iter().find(|key| other.keys.iter().all(|own| !own.is(key))) {
            Some(key) => refuse(
                Code::MissingKey,
                at,
                format!("`{}` has no lines by `{}`", other.name, key.name),
                match other.billed.is_empty() {
                    true => format!("remove the key from `{}`", self.name()),
                    false => {
                        format!("give `{}` that key too, or remove it from `{}`", other.name, self.name())
                    }
                },
            ),
            None => Ok(()),
        }
    }
}
