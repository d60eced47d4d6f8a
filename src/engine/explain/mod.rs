//! How a line came about, in the tariff's own words.

mod folds;
mod lines;
mod tiers;

use hashbrown::HashSet;

use super::price::View;
use crate::base::source::Span;
use crate::base::text::Name;
use crate::base::units::Unit;
use crate::lang::interpret::{Scope, evaluate, holds, priced};
use crate::lang::ir::{Arithmetic, Expr, Fingerprint, Kind, Logic, Reads, Tariff};
use crate::lang::schema::Value;

pub use lines::{Amounts, line, skipped};

#[derive(Debug, Clone)]
pub struct Step {
    /// What kind of fact it is, such as `meter` or `tier`.
    pub topic: &'static str,
    pub text: String,
    /// `file:line` in the tariff.
    pub at: Option<String>,
}

impl std::fmt::Display for Step {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:<8} {}", if self.topic == "=" { "" } else { self.topic }, self.text)?;
        self.at.iter().try_for_each(|at| write!(f, "  [{at}]"))
    }
}

/// A value with the unit of its expression.
pub fn show(tariff: &Tariff, expr: &Expr, value: &Value) -> String {
    match (value, expr.unit()) {
        (Value::Number(number), Some(unit)) => unit.show(number),
        (value, _) => tariff.schema.name_of(value).to_string(),
    }
}

/// The arithmetic of one row's share in a meter.
pub fn row(tariff: &Tariff, value: &Expr, scope: &dyn Scope) -> Vec<Step> {
    let mut explainer = Explainer::new(tariff, scope, None);
    explainer.value(value);
    explainer.finish()
}

struct Explainer<'a> {
    tariff: &'a Tariff,
    scope: &'a dyn Scope,
    /// The scope, unless it is one row.
    view: Option<&'a View<'a>>,
    steps: Vec<Step>,
    citations: Vec<Name>,
    seen: HashSet<Fingerprint>,
    /// The options and keys rule the charge out, so its meters were never read and have no true value.
    is_off: bool,
}

impl<'a> Explainer<'a> {
    fn new(tariff: &'a Tariff, scope: &'a dyn Scope, view: Option<&'a View<'a>>) -> Explainer<'a> {
        Explainer {
            tariff,
            scope,
            view,
            steps: Vec::new(),
            citations: Vec::new(),
            seen: HashSet::new(),
            is_off: false,
        }
    }

    /// Adds the steps of expressions in another view, each led by what that view is.
    fn within(&mut self, view: &View, lead: &str, parts: &[&Expr]) {
        let mut inner = Explainer::new(self.tariff, view, Some(view));
        parts.iter().for_each(|part| inner.value(part));
        self.citations.extend(inner.citations);
        let led = |step: Step| {
            if step.topic == "source" {
                step
            } else {
                Step { text: format!("{lead}: {}", step.text), ..step }
            }
        };
        self.steps.extend(inner.steps.into_iter().map(led));
    }

    fn finish(mut self) -> Vec<Step> {
        let (mut sources, mut steps): (Vec<Step>, Vec<Step>) =
            self.steps.into_iter().partition(|step| step.topic == "source");
        if self.citations.is_empty() && sources.is_empty() && self.view.is_some() {
            self.citations.clone_from(&self.tariff.citations);
        }
        sources.extend(self.citations.iter().map(|text| Step {
            topic: "source",
            text: text.to_string(),
            at: None,
        }));
        let mut seen = HashSet::new();
        steps.extend(sources.into_iter().filter(|source| seen.insert(source.text.clone())));
        steps
    }

    fn push(&mut self, topic: &'static str, text: String, span: Option<Span>) {
        self.steps.push(Step { topic, text, at: span.map(|span| self.tariff.sources.cite(span)) });
    }

    fn shown(&self, expr: &Expr) -> String {
        self.shown_as(expr, expr)
    }

    /// The value of one expression in the unit of another.
    fn shown_as(&self, expr: &Expr, model: &Expr) -> String {
        evaluate(expr, self.scope).map_or_else(|_| "?".into(), |value| show(self.tariff, model, &value))
    }

    /// Adds the steps that lead to an expression's value, innermost first and each once.
    fn value(&mut self, expr: &Expr) {
        // Even as a key, a band that follows another clock than the bill's needs a word.
        if let Kind::Times(times) = &expr.kind
            && let Some(zone) = times.timetable.own_zone()
            && self.seen.insert(expr.fingerprint)
        {
            return self.push("time", format!("{expr} = {}, by the clock in {zone}", self.shown(expr)), None);
        }
        let is_key = expr.reads.any(Reads::FIELD) && self.scope.key(expr).is_some();
        if is_key || (!matches!(expr.kind, Kind::Named { .. }) && !self.seen.insert(expr.fingerprint)) {
            return;
        }
        match &expr.kind {
            kind if self.is_off && expr.reads.any(Reads::METER | Reads::CHARGE) => {
                kind.children().into_iter().for_each(|child| self.value(child));
            }
            Kind::Named { name, citations, body } => self.named(name, citations, body),
            Kind::Meter(meter) => self.meter(&meter.to_string(), meter, expr),
            Kind::Aggregate(aggregate) => self.aggregate(&expr.to_string(), aggregate, expr),
            Kind::Reach(reach, operand) => self.reach(reach, operand, expr),
            Kind::Share { total, across, weight } => self.share((total, across, weight), expr),
            Kind::Calendar(..) | Kind::Times(_) | Kind::Age => {
                self.push("time", format!("{expr} = {}", self.shown(expr)), None)
            }
            Kind::Option(setting) => {
                let is_set = self.view.is_some_and(|view| view.options().profile.contains_key(&setting.name));
                let origin = if is_set || self.view.is_none() { "" } else { " (the default)" };
                self.push("option", format!("{expr} = {}{origin}", self.shown(expr)), None);
            }
            Kind::Charge(charge) => {
                self.push("charge", format!("{} as billed = {}", charge.name, self.shown(expr)), None)
            }
            Kind::If(branches, otherwise) => {
                let taken = branches.iter().find(|(condition, _)| {
                    self.value(condition);
                    holds(condition, self.scope).unwrap_or(true)
                });
                self.value(taken.map_or(otherwise, |(_, value)| value));
            }
            kind => {
                kind.children().into_iter().for_each(|child| self.value(child));
                self.operation(expr);
            }
        }
    }

    fn named(&mut self, name: &str, citations: &[Name], body: &Expr) {
        if self.seen.contains(&body.fingerprint) {
            return;
        }
        self.citations.extend(citations.iter().cloned());
        if let Kind::Meter(meter) = &body.kind {
            self.seen.insert(body.fingerprint);
            return self.meter(&format!("{name} = {meter}"), meter, body);
        }
        if let Kind::Aggregate(aggregate) = &body.kind {
            self.seen.insert(body.fingerprint);
            return self.aggregate(&format!("{name} = {body}"), aggregate, body);
        }
        self.value(body);
        if !matches!(body.ty, crate::lang::ir::Type::Bool) {
            self.push("let", format!("{name} = {}", self.shown(body)), Some(body.span));
        }
    }

    fn operation(&mut self, expr: &Expr) {
        if let Some((cover, (_, per))) =
            self.view.and_then(|view| view.cover).filter(|cover| cover.step.is(expr)).zip(expr.priced())
        {
            self.draws(&cover.draws, per);
        }
        let result = self.shown(expr);
        let verdict = if holds(expr, self.scope).unwrap_or(false) { "holds" } else { "fails" };
        match &expr.kind {
            // A constant's arithmetic, such as `1 / 10`, is as plain as its result.
            Kind::Arithmetic(..) if expr.reads == Reads::NOTHING => {}
            Kind::Arithmetic(operator, a, b) => {
                let symbol = if matches!(operator, Arithmetic::Multiply | Arithmetic::For) {
                    "×".into()
                } else {
                    operator.words()
                };
                // Quantities of one kind are shown in one unit, that of the result.
                let is_alike =
                    !matches!(operator, Arithmetic::Multiply | Arithmetic::For | Arithmetic::Divide)
                        && !a.unit().is_some_and(Unit::is_date);
                let operand = |operand: &Expr| self.shown_as(operand, if is_alike { expr } else { operand });
                self.push("=", format!("{} {symbol} {} = {result}", operand(a), operand(b)), None);
            }
            Kind::AtRate { quantity, rate, per } => {
                let quantity =
                    priced(expr, quantity, self.scope).map_or_else(|_| "?".into(), |value| per.show(&value));
                self.push("=", format!("{quantity} × {} = {result}", self.shown(rate)), None);
            }
            Kind::AtPrice { quantity, price, per, climb } => {
                self.tiers(price, Some((quantity, per)), climb.as_ref(), expr)
            }
            Kind::Lookup(price) => self.tiers(price, None, None, expr),
            Kind::Compare(_, a, b) => {
                self.push(
                    verdict,
                    format!(
                        "{expr}: {} against {}",
                        self.shown(a),
                        self.shown_as(b, if a.unit().is_some_and(Unit::is_none) { b } else { a })
                    ),
                    None,
                );
            }
            Kind::Is(..) if verdict == "holds" => self.push(verdict, expr.to_string(), None),
            Kind::Is(subject, _) => {
                self.push(verdict, format!("{expr}: it is {}", self.shown(subject)), None)
            }
            Kind::Not(_) | Kind::Logic(Logic::Or, ..) => self.push(verdict, expr.to_string(), None),
            _ => {}
        }
    }
}
