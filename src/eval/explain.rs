//! How a line came about, in the tariff's own words.

use hashbrown::HashSet;

use super::Cite;
use super::price::{LineScope, Measured};
use crate::interpret::{Scope, evaluate, find_ladder, holds, ladder_label, number, slices};
use crate::ir::{Arithmetic, ChargeKind, Expr, Fingerprint, Kind, Logic, Meter, Price, Reads, Tariff};
use crate::num::Num;
use crate::source::Span;
use crate::text::{Name, count, join};
use crate::units::Unit;
use crate::usage::Value;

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

pub fn line(tariff: &Tariff, scope: &LineScope, exact: &Num, billed: &Num, cite: Cite) -> Vec<Step> {
    let mut explainer = Explainer::for_line(tariff, scope, cite);
    let charge = scope.charge;
    explainer.push("bill", charge.bill.to_string(), Some(charge.bill.span));
    explainer.value(&charge.bill);
    let (money, rounding) = (&tariff.currency, tariff.line_rounding());
    let rounded = if charge.kind == ChargeKind::Discount { -billed } else { billed.clone() };
    if rounded != *exact {
        let (mode, step) = (rounding.mode.words(), money.show(&rounding.step));
        explainer.push(
            "round",
            format!("{} rounded {mode} to {step} = {}", money.show(exact), money.show(&rounded)),
            None,
        );
    }
    if charge.kind == ChargeKind::Discount {
        explainer.push("=", format!("a discount is subtracted: {}", money.show(billed)), None);
    }
    explainer.finish()
}

pub fn skipped(tariff: &Tariff, scope: &LineScope, has_usage: bool, cite: Cite) -> Vec<Step> {
    let mut explainer = Explainer::for_line(tariff, scope, cite);
    if !has_usage && !explainer.is_off {
        explainer.push(
            "bill",
            format!("{}: no row to bill", scope.charge.bill),
            Some(scope.charge.bill.span),
        );
    }
    explainer.finish()
}

/// The arithmetic of one row's share in a meter.
pub fn row(tariff: &Tariff, value: &Expr, scope: &dyn Scope) -> Vec<Step> {
    let mut explainer = Explainer {
        tariff,
        scope,
        line: None,
        steps: Vec::new(),
        citations: Vec::new(),
        seen: HashSet::new(),
        is_off: false,
    };
    explainer.value(value);
    explainer.finish()
}

struct Explainer<'a> {
    tariff: &'a Tariff,
    scope: &'a dyn Scope,
    line: Option<(&'a LineScope<'a>, Cite<'a>)>,
    steps: Vec<Step>,
    citations: Vec<Name>,
    seen: HashSet<Fingerprint>,
    /// The options and keys rule the charge out, so its meters were never read and have no true value.
    is_off: bool,
}

impl<'a> Explainer<'a> {
    /// Starts with the version, the charge and its condition.
    fn for_line(tariff: &'a Tariff, scope: &'a LineScope<'a>, cite: Cite<'a>) -> Explainer<'a> {
        let (charge, version) = (scope.charge, scope.sheet.version);
        let citations = charge
            .citations
            .iter()
            .chain(version.notice.iter().flat_map(|notice| &notice.citations))
            .cloned()
            .collect();
        let mut explainer = Explainer {
            tariff,
            scope,
            line: Some((scope, cite)),
            steps: Vec::new(),
            citations,
            seen: HashSet::new(),
            is_off: scope.is_off(),
        };
        explainer.push(
            "version",
            tariff.describe_version(version),
            version.notice.as_ref().map(|notice| notice.span),
        );
        if let Some(when) = &charge.when {
            explainer.push("when", when.to_string(), Some(when.span));
            explainer.value(when);
        }
        explainer
    }

    fn finish(mut self) -> Vec<Step> {
        let (mut sources, mut steps): (Vec<Step>, Vec<Step>) =
            self.steps.into_iter().partition(|step| step.topic == "source");
        if self.citations.is_empty() && sources.is_empty() && self.line.is_some() {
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
            Kind::Option(setting) => {
                let is_set =
                    self.line.is_some_and(|(line, _)| line.sheet.options.profile.contains_key(&setting.name));
                let origin = if is_set || self.line.is_none() { "" } else { " (the default)" };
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
        self.value(body);
        if !matches!(body.ty, crate::ir::Type::Bool) {
            self.push("let", format!("{name} = {}", self.shown(body)), Some(body.span));
        }
    }

    fn operation(&mut self, expr: &Expr) {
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
                    !matches!(operator, Arithmetic::Multiply | Arithmetic::For | Arithmetic::Divide);
                let operand = |operand: &Expr| self.shown_as(operand, if is_alike { expr } else { operand });
                self.push("=", format!("{} {symbol} {} = {result}", operand(a), operand(b)), None);
            }
            Kind::AtRate { quantity, rate, per } => {
                let quantity =
                    number(quantity, self.scope).map_or_else(|_| "?".into(), |value| per.show(&value));
                self.push("=", format!("{quantity} × {} = {result}", self.shown(rate)), None);
            }
            Kind::AtPrice { quantity, price, per } => self.tiers(price, Some((quantity, per)), expr),
            Kind::Lookup(price) => self.tiers(price, None, expr),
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

    fn tiers(&mut self, price: &Price, quantity: Option<(&Expr, &Unit)>, whole: &Expr) {
        self.citations.splice(..0, price.citations.iter().cloned());
        let Ok((keys, ladder)) = find_ladder(price, self.scope) else { return };
        let label = ladder_label(price, keys, self.scope.locations());
        let value = quantity.and_then(|(quantity, _)| number(quantity, self.scope).ok()).unwrap_or(Num::ONE);
        let (Ok(slices), Some(money)) = (slices(price, ladder, &value), whole.unit()) else { return };
        for slice in &slices {
            let (rate, span) = (price.table.unit.show(&slice.rate.price), ladder.tiers[slice.tier].span);
            match price.table.model.filter(|_| ladder.edge.is_some()) {
                Some(model) => self.push(
                    "tier",
                    format!("{label}, {}, {}: {rate}", model.word(), ladder.describe_tier(slice.tier)),
                    Some(span),
                ),
                None => self.push("price", format!("{label}: {rate}"), Some(span)),
            }
            if let Some((_, per)) = quantity {
                let fee = if slice.rate.fee.is_zero() {
                    String::new()
                } else {
                    format!(" + {} fee", money.show(&slice.rate.fee))
                };
                self.push(
                    "=",
                    format!("{} × {rate}{fee} = {}", per.show(&slice.quantity), money.show(&slice.amount())),
                    None,
                );
            }
        }
        if slices.len() > 1 {
            let terms = join(slices.iter().map(|slice| money.show(&slice.amount())), " + ");
            self.push("=", format!("{terms} = {}", self.shown(whole)), None);
        }
    }

    fn meter(&mut self, name: &str, meter: &Meter, expr: &Expr) {
        let Some((line, cite)) = self.line else { return };
        let measured = line.reading(meter);
        let moment = measured
            .and_then(|measured| measured.moment)
            .map(|at| format!(" at {}", self.tariff.calendar.zone.short(at)));
        self.push(
            "meter",
            format!("{name} = {}{}", self.shown(expr), moment.unwrap_or_default()),
            Some(expr.span),
        );
        let Some(Measured { reading, .. }) = measured else { return self.push("rows", "none".into(), None) };
        let rest = reading.rows - reading.samples.len() as u64;
        let cited = reading
            .samples
            .iter()
            .map(|sample| cite(sample.row))
            .chain((rest > 0).then(|| format!("and {rest} more")));
        self.push("rows", format!("{}: {}", count(reading.rows, "row"), join(cited, ", ")), None);
        for sample in &reading.samples {
            for step in &sample.steps {
                let text = if step.topic == "source" {
                    step.text.clone()
                } else {
                    format!("{}: {}", cite(sample.row), step.text)
                };
                self.steps.push(Step { text, ..step.clone() });
            }
        }
    }
}
