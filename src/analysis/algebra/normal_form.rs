//! Normal forms of expressions. Equal forms prove equal values, and different forms prove nothing.
//!
//! A number becomes a polynomial over atoms, which are the fingerprints of parts that cannot be expanded, such as
//! meters. Floors, caps and allowances are all rewritten with `max(x, 0)`, and a tier schedule becomes a curve. A
//! condition has its negations pushed inward, and its `and` and `or` flattened into sets.
//!
//! The patterns here name every field of the IR, so that a new field does not compile until its meaning is decided.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use super::Curve;
use crate::base::num::Num;
use crate::base::text::Name;
use crate::lang::interpret::{EvalError, Scope, evaluate, find_schedule, holds};
use crate::lang::ir::{
    Aggregate, Arithmetic, Comparison, Expr, Fingerprint, Kind, Meter, Price, PriceTable, Rate, Reach, Tier,
    TierSchedule, Type,
};
use crate::lang::schema::Value;

/// A product with more terms than this is left unexpanded.
const MAX_TERMS: usize = 256;

/// The form of a condition that always holds.
pub static ALWAYS: LazyLock<Fingerprint> = LazyLock::new(|| Fingerprint::of(&true));

/// A map from each sorted product of atoms to its coefficient, which is never zero.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
struct Polynomial(BTreeMap<Vec<Fingerprint>, Num>);

impl Polynomial {
    fn constant(value: Num) -> Polynomial {
        Polynomial::default().plus_term(Vec::new(), &value)
    }

    fn atom(content: impl std::hash::Hash) -> Polynomial {
        Polynomial::default().plus_term(vec![Fingerprint::of(&content)], &Num::ONE)
    }

    fn plus_term(mut self, factors: Vec<Fingerprint>, coefficient: &Num) -> Polynomial {
        let sum = &self.0.remove(&factors).unwrap_or_default() + coefficient;
        if !sum.is_zero() {
            self.0.insert(factors, sum);
        }
        self
    }

    /// `self + other * factor`
    fn plus(self, other: &Polynomial, factor: &Num) -> Polynomial {
        other
            .0
            .iter()
            .fold(self, |sum, (factors, coefficient)| sum.plus_term(factors.clone(), &(coefficient * factor)))
    }

    fn minus(self, other: &Polynomial) -> Polynomial {
        self.plus(other, &Num::int(-1))
    }

    fn scaled(&self, factor: &Num) -> Polynomial {
        Polynomial::default().plus(self, factor)
    }

    fn times(&self, other: &Polynomial) -> Polynomial {
        if self.0.len() * other.0.len() > MAX_TERMS {
            return Polynomial::atom(("product", self, other));
        }
        let terms = self.0.iter().flat_map(|a| other.0.iter().map(move |b| (a, b)));
        terms.fold(Polynomial::default(), |sum, ((a, x), (b, y))| {
            let mut factors = [a.as_slice(), b].concat();
            factors.sort_unstable();
            sum.plus_term(factors, &(x * y))
        })
    }

    fn as_constant(&self) -> Option<Num> {
        self.0.keys().all(Vec::is_empty).then(|| self.0.values().sum())
    }

    /// The polynomial as a factor times one whose last coefficient is 1.
    fn monic(&self) -> (Num, Polynomial) {
        let factor = self.0.values().next_back().cloned().unwrap_or(Num::ONE);
        let monic = self.scaled(&Num::ONE.per(&factor));
        (factor, monic)
    }

    /// `max(self, 0)`, from which floors, caps and allowances are all built.
    fn positive_part(&self) -> Polynomial {
        if let Some(constant) = self.as_constant() {
            return Polynomial::constant(constant.max(Num::ZERO));
        }
        let (factor, monic) = self.monic();
        let part = Polynomial::atom(("positive", monic)).scaled(&factor.abs());
        // max(-x, 0) is max(x, 0) - x.
        if factor.is_negative() { part.plus(self, &Num::ONE) } else { part }
    }
}

/// Computes normal forms in a scope. What the scope knows is filled in, and the rest stays symbolic.
#[derive(Clone, Copy)]
pub struct Normalizer<'a> {
    pub scope: &'a dyn Scope,
    /// New names for charges, so that a renamed charge has the same form in both tariffs of a diff.
    pub charge_names: &'a BTreeMap<Name, Name>,
}

impl Normalizer<'_> {
    /// The normal form of an expression, as a fingerprint.
    pub fn of(&self, expr: &Expr) -> Fingerprint {
        match &expr.ty {
            Type::Number(_) => Fingerprint::of(&self.polynomial(expr)),
            Type::Bool => self.condition(expr, true),
            Type::Choice(_) | Type::Text | Type::Place => {
                match (evaluate(expr, self.scope), &expr.unnamed().kind) {
                    (Ok(Value::Name(name)), _) => Fingerprint::of(&name),
                    (_, Kind::If(branches, otherwise)) => {
                        self.conditional(branches, otherwise).map_or_else(|form| form, |taken| self.of(taken))
                    }
                    _ => expr.fingerprint,
                }
            }
        }
    }

    /// `a - b`, if that is the same whatever the usage.
    pub fn difference(&self, a: &Expr, b: &Expr) -> Option<Num> {
        self.polynomial(a).minus(&self.polynomial(b)).as_constant()
    }

    /// The form of a number times a factor.
    pub fn scaled(&self, expr: &Expr, factor: &Num) -> Fingerprint {
        Fingerprint::of(&self.polynomial(expr).scaled(factor))
    }

    /// The form of a condition that may be absent, and then always holds.
    fn when(&self, condition: Option<&Expr>) -> Fingerprint {
        condition.map_or(*ALWAYS, |condition| self.of(condition))
    }

    pub fn meter(&self, meter: &Meter) -> Fingerprint {
        self.rows(meter).then(self.of(&meter.value))
    }

    /// The form of a meter apart from its value: which rows the meter reads, and how it folds them.
    pub fn rows(&self, meter: &Meter) -> Fingerprint {
        let Meter { fold, top, value, filter, measured, fingerprint: _ } = meter;
        let mut names = value.collect(|part| match &part.kind {
            Kind::Field { id, name, .. } if measured.contains(id) => Some(name),
            _ => None,
        });
        names.sort_unstable();
        names.dedup();
        Fingerprint::of(&(
            fold,
            top,
            meter.follows_state(),
            meter.totals_moments(),
            names,
            self.when(filter.as_ref()),
        ))
    }

    /// The form of what an `at` step charges for any quantity.
    pub fn pricing(&self, step: &Expr) -> Fingerprint {
        Fingerprint::of(&self.with_quantity(step, |_| Polynomial::atom("any quantity")))
    }

    /// The branch of an `if` that is taken, if the scope decides that. Otherwise the form of the whole `if`, as
    /// `Err`.
    fn conditional<'e>(
        &self,
        branches: &'e [(Expr, Expr)],
        otherwise: &'e Expr,
    ) -> Result<&'e Expr, Fingerprint> {
        let (mut open, mut last) = (Vec::new(), otherwise);
        for (condition, value) in branches {
            match holds(condition, self.scope) {
                Ok(false) => {}
                Ok(true) => {
                    last = value;
                    break;
                }
                Err(_) => open.push((self.of(condition), self.of(value))),
            }
        }
        if open.is_empty() { Ok(last) } else { Err(Fingerprint::of(&("if", open, self.of(last)))) }
    }

    fn polynomial(&self, expr: &Expr) -> Polynomial {
        self.with_quantity(expr, |quantity| self.polynomial(quantity))
    }

    /// The polynomial of a number. If the number is an `at` step, `priced` gives the polynomial of its quantity.
    fn with_quantity(&self, expr: &Expr, priced: impl FnOnce(&Expr) -> Polynomial) -> Polynomial {
        match &expr.kind {
            Kind::Named { name: _, citations: _, body } => self.polynomial(body),
            Kind::Negate(inner) => self.polynomial(inner).scaled(&Num::int(-1)),
            Kind::Meter(meter) => Polynomial::atom(self.meter(meter)),
            Kind::Charge(_) if let Ok(Value::Number(known)) = self.scope.leaf(expr) => {
                Polynomial::constant(known)
            }
            Kind::Charge(charge) => {
                Polynomial::atom(("charge", self.charge_names.get(&charge.name).unwrap_or(&charge.name)))
            }
            Kind::AtRate { quantity, rate, per: _ } => priced(quantity).times(&self.polynomial(rate)),
            Kind::AtPrice { quantity, price, per: _, climb: None } => self.priced(priced(quantity), price),
            Kind::AtPrice { quantity, price, per: _, climb: Some((climb, other)) } => {
                Polynomial::atom((climb, self.schedule(price), priced(quantity), self.polynomial(other)))
            }
            Kind::Aggregate(aggregate) => Polynomial::atom(self.aggregate(aggregate)),
            Kind::Reach(reach @ Reach::Time(_, _), operand) => Polynomial::atom((reach, self.of(operand))),
            // The scope knows this line's keys and account, which do not hold across others. So nothing is filled in.
            Kind::Reach(Reach::Key(_) | Reach::Accounts, _)
            | Kind::Share { total: _, across: _, weight: _ } => Polynomial::atom(expr.fingerprint),
            Kind::Lookup(price) => self.priced(Polynomial::constant(Num::ONE), price),
            Kind::Arithmetic(operator, a, b) => {
                arithmetic(*operator, self.polynomial(a), &self.polynomial(b))
            }
            Kind::If(branches, otherwise) => self
                .conditional(branches, otherwise)
                .map_or_else(Polynomial::atom, |taken| self.polynomial(taken)),
            // These leaves are atoms unless the scope knows them. A diff compares the declarations behind their names
            // separately.
            Kind::Constant(_)
            | Kind::Field { id: _, name: _, measure: _ }
            | Kind::Duration
            | Kind::Age
            | Kind::Balance
            | Kind::Spent(_)
            | Kind::Calendar(_, _)
            | Kind::Times(_)
            | Kind::Option(_)
            | Kind::Region(_, _)
            | Kind::Compare(_, _, _)
            | Kind::Is(_, _)
            | Kind::Not(_)
            | Kind::Logic(_, _, _) => match evaluate(expr, self.scope) {
                Ok(Value::Number(value)) => Polynomial::constant(value),
                _ => Polynomial::atom(expr.fingerprint),
            },
        }
    }

    /// The form of the tier schedule that applies, or of the whole table if the scope does not decide the keys.
    fn schedule(&self, price: &Price) -> Fingerprint {
        let Price { name: _, keys, table, citations: _, span: _ } = price;
        // Units do not matter, since numbers are in base units. The fingerprint covers the schedules, the layers and
        // the dynamic cells.
        let PriceTable {
            unit: _,
            bound_unit: _,
            fee_unit: _,
            block_unit: _,
            schedules: _,
            layers: _,
            dynamic_cells: _,
            model,
            fingerprint,
        } = table;
        let Ok((_, TierSchedule { edge, tiers })) = find_schedule(price, self.scope) else {
            let keys: Vec<_> = keys.iter().map(|key| self.of(&key.expr)).collect();
            return Fingerprint::of(&(fingerprint, keys));
        };
        let tiers = tiers.iter().map(|tier| {
            let Tier {
                lower,
                dynamic_lower: moving,
                lower_unit: _,
                dynamic_price: moving_price,
                rate,
                code: _,
                span: _,
                bound_span: _,
            } = tier;
            let rate = rate.as_ref().map(|Rate { price, fee, block }| (price, fee, block));
            (lower, [moving, moving_price].map(|own| own.as_ref().map(|own| self.of(own))), rate)
        });
        Fingerprint::of(&(model, edge, tiers.collect::<Vec<_>>()))
    }

    fn aggregate(&self, aggregate: &Aggregate) -> Fingerprint {
        // The meters decide which groups exist, so they count even if they cancel out of the value.
        let meters = aggregate.value.meters().into_iter().map(|meter| self.meter(&meter));
        Fingerprint::of(&(self.groups(aggregate), self.of(&aggregate.value), meters.collect::<BTreeSet<_>>()))
    }

    /// The form of an aggregate apart from its value: which groups it has, and how it folds them.
    pub fn groups(&self, aggregate: &Aggregate) -> Fingerprint {
        let Aggregate { fold, top, value: _, filter, presence, keys, window, fills_gaps } = aggregate;
        let meters = filter.iter().chain(presence).flat_map(Expr::meters).map(|meter| self.meter(&meter));
        let keys: Vec<_> = keys.iter().map(|key| key.expr.fingerprint).collect();
        let parts = [filter, presence].map(|part| part.as_ref().map(|part| self.of(part)));
        Fingerprint::of(&(fold, top, window, fills_gaps, keys, parts, meters.collect::<BTreeSet<_>>()))
    }

    /// The polynomial of `quantity at price`.
    fn priced(&self, quantity: Polynomial, price: &Price) -> Polynomial {
        let curve = match find_schedule(price, self.scope) {
            Ok((_, schedule)) if let Some(curve) = Curve::of_price(price, schedule, self.scope) => curve,
            Err(EvalError::Failed(_)) => return Polynomial::atom("no price"),
            _ => return Polynomial::atom((self.schedule(price), quantity)),
        };
        match (curve.as_line(), quantity.as_constant().and_then(|known| curve.at(&known))) {
            (Some(line), _) => Polynomial::constant(line.offset.clone()).plus(&quantity, &line.slope),
            (None, Some(amount)) => Polynomial::constant(amount),
            (None, None) => Polynomial::atom((curve, quantity)),
        }
    }

    /// The form of a condition or, if `polarity` is false, of its negation.
    fn condition(&self, expr: &Expr, polarity: bool) -> Fingerprint {
        if let Ok(known) = holds(expr, self.scope) {
            return Fingerprint::of(&(known == polarity));
        }
        match &expr.unnamed().kind {
            Kind::Not(inner) => self.condition(inner, !polarity),
            Kind::Logic(operator, ..) => {
                let is_conjunction = operator.properties().decided_by != polarity;
                let mut parts = BTreeSet::new();
                self.junction(expr, polarity, is_conjunction, &mut parts);
                parts
                    .first()
                    .copied()
                    .filter(|_| parts.len() == 1)
                    .unwrap_or_else(|| Fingerprint::of(&(is_conjunction, &parts)))
            }
            Kind::Compare(operator, a, b) if a.unit().is_some() => self.comparison(*operator, a, b, polarity),
            Kind::Compare(operator, a, b) => Fingerprint::of(&(
                BTreeSet::from([self.of(a), self.of(b)]),
                (*operator == Comparison::Equal) == polarity,
            )),
            Kind::Is(subject, tests) => {
                let listed: BTreeSet<&str> = tests.iter().map(|test| &*test.name).collect();
                match &subject.ty {
                    Type::Choice(choices) => {
                        let matching: BTreeSet<&str> =
                            choices.names().filter(|name| listed.contains(name) == polarity).collect();
                        Fingerprint::of(&(self.of(subject), matching))
                    }
                    _ => Fingerprint::of(&(self.of(subject), listed, polarity)),
                }
            }
            _ => Fingerprint::of(&(expr.fingerprint, polarity)),
        }
    }

    /// Collects the undecided operands of nested `and`s (if `is_conjunction`) or `or`s. An operand that the scope knows is
    /// dropped: if it decided the whole, the caller would have known the whole.
    fn junction(&self, expr: &Expr, polarity: bool, is_conjunction: bool, parts: &mut BTreeSet<Fingerprint>) {
        match &expr.unnamed().kind {
            _ if holds(expr, self.scope).is_ok() => {}
            Kind::Not(inner) => self.junction(inner, !polarity, is_conjunction, parts),
            Kind::Logic(operator, a, b)
                if (operator.properties().decided_by != polarity) == is_conjunction =>
            {
                [a, b].into_iter().for_each(|side| self.junction(side, polarity, is_conjunction, parts));
            }
            _ => _ = parts.insert(self.condition(expr, polarity)),
        }
    }

    /// The form of a comparison: `a - b` as a monic polynomial, and the signs of that for which the comparison holds.
    fn comparison(&self, operator: Comparison, a: &Expr, b: &Expr, polarity: bool) -> Fingerprint {
        let (factor, monic) = self.polynomial(a).minus(&self.polynomial(b)).monic();
        let signs =
            [-1, 0, 1].map(|sign| operator.accepts((&Num::int(sign) * &factor).cmp(&Num::ZERO)) == polarity);
        Fingerprint::of(&(monic, signs))
    }
}

fn arithmetic(operator: Arithmetic, a: Polynomial, b: &Polynomial) -> Polynomial {
    let excess = || a.clone().minus(b).positive_part();
    match (operator, a.as_constant(), b.as_constant()) {
        (Arithmetic::Add, ..) => a.plus(b, &Num::ONE),
        (Arithmetic::Subtract, ..) => a.minus(b),
        (Arithmetic::Multiply | Arithmetic::For, ..) => a.times(b),
        (Arithmetic::Divide, _, Some(divisor)) if !divisor.is_zero() => a.scaled(&Num::ONE.per(&divisor)),
        (Arithmetic::Divide, ..) => a.times(&Polynomial::atom(("inverse", b))),
        (Arithmetic::Beyond, ..) => excess(),
        (Arithmetic::AtLeast, ..) => excess().plus(b, &Num::ONE),
        (Arithmetic::AtMost, ..) => a.clone().minus(&excess()),
        (Arithmetic::Rounded(mode), Some(value), Some(step)) if step.is_positive() => {
            Polynomial::constant(value.round_to(&step, mode))
        }
        (Arithmetic::Rounded(_) | Arithmetic::AddMonths, ..) => Polynomial::atom((operator, a, b)),
    }
}
