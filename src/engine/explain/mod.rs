//! Explains how a value came about, as steps in the tariff's own words.
//!
//! An `Explainer` walks an expression, and evaluates each part again with the interpreter to show its value.
//! Metering uses it for one row, and pricing for a whole line.

mod step;
mod tiers;

use hashbrown::HashSet;

use crate::base::source::Span;
use crate::base::text::Name;
use crate::base::units::Unit;
use crate::lang::interpret::{Scope, evaluate, holds, priced};
use crate::lang::ir::{
    Aggregate, ArithmeticClass, Expr, Fingerprint, Kind, Logic, Meter, Reach, Reads, Tariff,
};
use crate::lang::schema::Value;

pub use step::ExplanationStep;

/// Formats a value in the unit of its expression.
pub fn show(tariff: &Tariff, expr: &Expr, value: &Value) -> String {
    match (value, expr.unit()) {
        (Value::Number(number), Some(unit)) => unit.show(number),
        (value, _) => tariff.schema.name_of(value).to_string(),
    }
}

/// The steps that lead to what one row adds to a meter.
pub fn row(tariff: &Tariff, value: &Expr, scope: &dyn Scope) -> Vec<ExplanationStep> {
    let mut explainer = Explainer::new(tariff, scope, None);
    explainer.value(value);
    explainer.finish()
}

/// The scope of a bill line. It explains the expressions that read more than one row, which only pricing can
/// see into.
pub trait LineScope: Scope {
    /// Adds the value of a meter and the rows behind it. `name` is what the step calls the meter.
    fn explain_meter(&self, explainer: &mut Explainer, name: &str, meter: &Meter, expr: &Expr);
    /// Adds the value of a fold over groups, the groups that matter most, and the steps of the deciding or
    /// highest one.
    fn explain_aggregate(&self, explainer: &mut Explainer, name: &str, aggregate: &Aggregate, expr: &Expr);
    /// Adds the steps of `operand` in the other times, keys or accounts that `reach` leads to.
    fn explain_reach(&self, explainer: &mut Explainer, reach: &Reach, operand: &Expr, expr: &Expr);
    /// Adds the cost of a pool and the line's share of it. `share` is the total, its reaches and the weight.
    fn explain_share(&self, explainer: &mut Explainer, share: (&Expr, &[Reach], &Expr), expr: &Expr);
    /// Adds what packs cover, if `expr` is the `at` step whose quantity they cover.
    fn explain_cover(&self, explainer: &mut Explainer, expr: &Expr);
    /// Whether the account has a value for an option, rather than the default.
    fn is_set(&self, option: &Name) -> bool;
}

/// Collects the steps of one explanation.
pub struct Explainer<'a> {
    pub tariff: &'a Tariff,
    scope: &'a dyn Scope,
    /// The same object as `scope` for a line, and `None` for a single row.
    line: Option<&'a dyn LineScope>,
    pub steps: Vec<ExplanationStep>,
    pub citations: Vec<Name>,
    /// The expressions that have their steps already.
    seen: HashSet<Fingerprint>,
    /// Whether the options and keys rule the charge out. Its meters were then never read, so no step may show
    /// their values.
    pub is_off: bool,
}

impl<'a> Explainer<'a> {
    pub fn new(tariff: &'a Tariff, scope: &'a dyn Scope, line: Option<&'a dyn LineScope>) -> Explainer<'a> {
        Explainer {
            tariff,
            scope,
            line,
            steps: Vec::new(),
            citations: Vec::new(),
            seen: HashSet::new(),
            is_off: false,
        }
    }

    /// Adds the steps of `parts` as seen from another scope, such as one group or an earlier period. Each
    /// step starts with `lead`, which names that scope.
    pub fn within(&mut self, line: &dyn LineScope, lead: &str, parts: &[&Expr]) {
        let mut inner = Explainer::new(self.tariff, line, Some(line));
        parts.iter().for_each(|part| inner.value(part));
        self.citations.extend(inner.citations);
        let led = |step: ExplanationStep| {
            if step.topic == "source" {
                step
            } else {
                ExplanationStep { text: format!("{lead}: {}", step.text), ..step }
            }
        };
        self.steps.extend(inner.steps.into_iter().map(led));
    }

    /// The steps, followed by the distinct sources that they cite. A line that cites none gets the tariff's
    /// sources.
    pub fn finish(mut self) -> Vec<ExplanationStep> {
        let (mut sources, mut steps): (Vec<ExplanationStep>, Vec<ExplanationStep>) =
            self.steps.into_iter().partition(|step| step.topic == "source");
        if self.citations.is_empty() && sources.is_empty() && self.line.is_some() {
            self.citations.clone_from(&self.tariff.citations);
        }
        sources.extend(self.citations.iter().map(|text| ExplanationStep {
            topic: "source",
            text: text.to_string(),
            at: None,
        }));
        let mut seen = HashSet::new();
        steps.extend(sources.into_iter().filter(|source| seen.insert(source.text.clone())));
        steps
    }

    pub fn push(&mut self, topic: &'static str, text: String, span: Option<Span>) {
        self.steps.push(ExplanationStep { topic, text, at: span.map(|span| self.tariff.sources.cite(span)) });
    }

    /// Formats the value of an expression, or `?` if it has none.
    pub fn shown(&self, expr: &Expr) -> String {
        self.shown_as(expr, expr)
    }

    /// Formats the value of `expr` in the unit of `model`.
    fn shown_as(&self, expr: &Expr, model: &Expr) -> String {
        evaluate(expr, self.scope).map_or_else(|_| "?".into(), |value| show(self.tariff, model, &value))
    }

    /// Adds the steps that lead to an expression's value, innermost first and each once.
    pub fn value(&mut self, expr: &Expr) {
        // A band that follows another time zone than the bill gets a step even where it is a key, to name
        // that zone.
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
            Kind::Meter(meter) => {
                self.in_line(|line, own| line.explain_meter(own, &meter.to_string(), meter, expr))
            }
            Kind::Aggregate(aggregate) => {
                self.in_line(|line, own| line.explain_aggregate(own, &expr.to_string(), aggregate, expr))
            }
            Kind::Reach(reach, operand) => {
                self.in_line(|line, own| line.explain_reach(own, reach, operand, expr))
            }
            Kind::Share { total, across, weight } => {
                self.in_line(|line, own| line.explain_share(own, (total, across, weight), expr))
            }
            Kind::Calendar(..) | Kind::Times(_) | Kind::Age => {
                self.push("time", format!("{expr} = {}", self.shown(expr)), None)
            }
            Kind::Option(setting) => {
                let origin = if self.line.is_none_or(|line| line.is_set(&setting.name)) {
                    ""
                } else {
                    " (the default)"
                };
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

    /// Lets the line's scope add steps. A single row has no such scope, and no expression that needs one.
    fn in_line(&mut self, explain: impl FnOnce(&dyn LineScope, &mut Explainer)) {
        if let Some(line) = self.line {
            explain(line, self);
        }
    }

    /// Adds the steps of a `let` or a named meter.
    fn named(&mut self, name: &str, citations: &[Name], body: &Expr) {
        if self.seen.contains(&body.fingerprint) {
            return;
        }
        self.citations.extend(citations.iter().cloned());
        if let Kind::Meter(meter) = &body.kind {
            self.seen.insert(body.fingerprint);
            return self
                .in_line(|line, own| line.explain_meter(own, &format!("{name} = {meter}"), meter, body));
        }
        if let Kind::Aggregate(aggregate) = &body.kind {
            self.seen.insert(body.fingerprint);
            return self.in_line(|line, own| {
                line.explain_aggregate(own, &format!("{name} = {body}"), aggregate, body)
            });
        }
        self.value(body);
        if !matches!(body.ty, crate::lang::ir::Type::Bool) {
            self.push("let", format!("{name} = {}", self.shown(body)), Some(body.span));
        }
    }

    /// Adds the step of an operator, after those of its operands.
    fn operation(&mut self, expr: &Expr) {
        self.in_line(|line, own| line.explain_cover(own, expr));
        let result = self.shown(expr);
        let verdict = if holds(expr, self.scope).unwrap_or(false) { "holds" } else { "fails" };
        match &expr.kind {
            // Arithmetic on constants, such as `1 / 10`, needs no step.
            Kind::Arithmetic(..) if expr.reads == Reads::NOTHING => {}
            Kind::Arithmetic(operator, a, b) => {
                let symbol = if operator.is_product() { "×".into() } else { operator.words() };
                // Operands of the same kind as the result are shown in the result's unit.
                let is_alike = !operator.is_product()
                    && operator.class() != ArithmeticClass::Quotient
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
            Kind::Not(_) => self.push(verdict, expr.to_string(), None),
            Kind::Logic(logic, ..) => match logic {
                Logic::Or => self.push(verdict, expr.to_string(), None),
                // The steps of both operands already show whether an `and` holds.
                Logic::And => {}
            },
            _ => {}
        }
    }
}
