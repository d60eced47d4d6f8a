//! Enumerates the cases that could matter to some conditions, to find those that never or always hold.
//!
//! A choice takes each of its values. A number that is compared with constants takes each constant, and one value in
//! each gap around them. Any other test is simply true or false. The variables count as independent, so the cases
//! include some that cannot happen: a verdict of "never" or "always" is safe, but one of "sometimes" is not.

use std::collections::BTreeMap;

use super::{Normalizer, is_never_negative};
use crate::base::lists::{combinations, distinct};
use crate::base::num::Num;
use crate::base::text::join;
use crate::lang::interpret::{evaluate, number};
use crate::lang::ir::{Comparison, Expr, Fingerprint, Kind, Logic, Type};
use crate::lang::schema::{Schema, Value};

const MAX_CASES: usize = 4096;

/// An expression in which the cases differ, with the values that it takes.
struct CaseVariable {
    form: Fingerprint,
    expr: Expr,
    values: Vec<Value>,
}

/// All combinations of the values of some variables.
pub struct ConditionCases<'a> {
    schema: &'a Schema,
    variables: Vec<CaseVariable>,
    /// For each comparison of a number with a constant, by its fingerprint: the number's normal form, the constant,
    /// and whether the constant is on the left.
    thresholds: hashbrown::HashMap<Fingerprint, (Fingerprint, Num, bool)>,
}

/// A value for each variable.
pub struct ConditionCase<'a> {
    cases: &'a ConditionCases<'a>,
    values: Vec<Value>,
}

impl<'a> ConditionCases<'a> {
    /// The cases for some conditions or choices, unless there are too many.
    pub fn of<'e>(
        exprs: impl IntoIterator<Item = &'e Expr>,
        schema: &'a Schema,
    ) -> Option<ConditionCases<'a>> {
        let mut cases = ConditionCases { schema, variables: Vec::new(), thresholds: Default::default() };
        exprs.into_iter().for_each(|expr| cases.add(expr));
        for variable in &mut cases.variables {
            variable.values = match &variable.expr.ty {
                Type::Number(unit) => {
                    around(&variable.values, unit.size(), is_never_negative(&variable.expr, schema))
                }
                _ => distinct(std::mem::take(&mut variable.values)),
            };
        }
        let count = cases
            .variables
            .iter()
            .fold(1usize, |count, variable| count.saturating_mul(variable.values.len()));
        (count <= MAX_CASES).then_some(cases)
    }

    pub fn iter(&self) -> impl Iterator<Item = ConditionCase<'_>> {
        let lists: Vec<&[Value]> = self.variables.iter().map(|variable| variable.values.as_slice()).collect();
        combinations(&lists).map(|values| ConditionCase { cases: self, values })
    }

    /// The normal forms of the variables.
    pub fn variables(&self) -> impl Iterator<Item = Fingerprint> {
        self.variables.iter().map(|variable| variable.form)
    }

    /// Adds values to a variable, which is created if it is new.
    fn offer(&mut self, form: Fingerprint, expr: &Expr, values: impl IntoIterator<Item = Value>) {
        let index = self.variables.iter().position(|known| known.form == form).unwrap_or_else(|| {
            self.variables.push(CaseVariable { form, expr: expr.clone(), values: Vec::new() });
            self.variables.len() - 1
        });
        self.variables[index].values.extend(values);
    }

    /// Adds the variables that a condition or a choice depends on.
    fn add(&mut self, expr: &Expr) {
        let forms = Normalizer { scope: &self.schema.locations, charge_names: &BTreeMap::new() };
        let truths = [false, true].map(Value::Bool);
        match (&expr.unnamed().kind, &expr.ty) {
            _ if evaluate(expr, forms.scope).is_ok() => {}
            (Kind::Compare(_, a, b), _) if a.unit().is_some() => {
                let (subject, constant, is_left) =
                    match (number(a, forms.scope), number(b, forms.scope), forms.difference(a, b)) {
                        (_, Ok(constant), _) => (a, constant, false),
                        (Ok(constant), ..) => (b, constant, true),
                        (.., Some(_)) => return,
                        _ => return self.offer(expr.fingerprint, expr, truths),
                    };
                self.thresholds.insert(expr.fingerprint, (forms.of(subject), constant.clone(), is_left));
                self.offer(forms.of(subject), subject, [Value::Number(constant)]);
            }
            (Kind::Is(subject, tests), _)
                if matches!((&subject.unnamed().kind, &subject.ty), (Kind::Field { .. }, Type::Text)) =>
            {
                self.offer(
                    subject.fingerprint,
                    subject,
                    tests.iter().map(|test| test.value.clone()).chain([Value::Name("anything else".into())]),
                );
            }
            (Kind::Is(subject, _) | Kind::Compare(_, subject, _), _)
                if !matches!(subject.ty, Type::Choice(_)) =>
            {
                self.offer(expr.fingerprint, expr, truths)
            }
            (
                kind @ (Kind::Not(_) | Kind::Logic(..) | Kind::If(..) | Kind::Is(..) | Kind::Compare(..)),
                _,
            ) => {
                kind.children().into_iter().for_each(|child| self.add(child));
            }
            (_, Type::Choice(choices)) => self.offer(
                expr.fingerprint,
                expr,
                choices.members().iter().map(|member| Value::Name(member.name.clone())),
            ),
            _ => {}
        }
    }
}

/// The constants, a value between each two, and a value beyond each end.
fn around(constants: &[Value], unit: &Num, is_never_negative: bool) -> Vec<Value> {
    let mut points: Vec<Num> = constants
        .iter()
        .filter_map(|value| if let Value::Number(number) = value { Some(number.clone()) } else { None })
        .collect();
    points.extend(is_never_negative.then_some(Num::ZERO));
    points.sort();
    points.dedup();
    let between: Vec<Num> =
        points.windows(2).map(|pair| &(&pair[0] + &pair[1]) * &Num::fraction(1, 2)).collect();
    let outside: Vec<Num> = points
        .last()
        .map(|last| last + unit)
        .into_iter()
        .chain(points.first().map(|first| first - unit))
        .collect();
    points
        .into_iter()
        .chain(between)
        .chain(outside)
        .filter(|point| !is_never_negative || !point.is_negative())
        .map(Value::Number)
        .collect()
}

impl ConditionCase<'_> {
    fn variable(&self, form: Fingerprint) -> Option<&Value> {
        self.cases
            .variables
            .iter()
            .position(|variable| variable.form == form)
            .map(|index| &self.values[index])
    }

    /// Whether some number is zero in this case.
    pub fn has_zero(&self) -> bool {
        self.values.contains(&Value::Number(Num::ZERO))
    }

    pub fn holds(&self, condition: &Expr) -> bool {
        self.value(condition) == Some(Value::Bool(true))
    }

    /// The value of a condition or a choice in this case, if the variables decide it.
    pub fn value(&self, expr: &Expr) -> Option<Value> {
        if let Some(value) = self.variable(expr.fingerprint) {
            return Some(value.clone());
        }
        let scope = &self.cases.schema.locations;
        let truth = match &expr.unnamed().kind {
            _ if expr.reads == crate::lang::ir::Reads::NOTHING => return evaluate(expr, scope).ok(),
            Kind::Not(inner) => !self.holds(inner),
            Kind::Logic(Logic::And, a, b) => self.holds(a) && self.holds(b),
            Kind::Logic(Logic::Or, a, b) => self.holds(a) || self.holds(b),
            Kind::If(branches, otherwise) => {
                return self.value(
                    branches.iter().find(|(test, _)| self.holds(test)).map_or(otherwise, |(_, value)| value),
                );
            }
            _ if let Some((form, constant, is_left)) = self.cases.thresholds.get(&expr.fingerprint) => {
                let (Kind::Compare(operator, ..), Value::Number(value)) =
                    (&expr.unnamed().kind, self.variable(*form)?)
                else {
                    return None;
                };
                operator.accepts(if *is_left { constant.cmp(value) } else { value.cmp(constant) })
            }
            _ if let Ok(known) = evaluate(expr, scope) => return Some(known),
            Kind::Is(subject, tests) => {
                self.value(subject).is_some_and(|value| tests.iter().any(|test| test.value == value))
            }
            Kind::Compare(operator, a, b) if a.unit().is_some() => operator.accepts(
                Normalizer { scope, charge_names: &BTreeMap::new() }.difference(a, b)?.cmp(&Num::ZERO),
            ),
            Kind::Compare(operator, a, b) => {
                (self.value(a) == self.value(b)) == (*operator == Comparison::Equal)
            }
            _ => return None,
        };
        Some(Value::Bool(truth))
    }

    /// Such as "`kind` is live and `sent` is 5 GB".
    pub fn describe(&self) -> String {
        let tell = |(variable, value): (&CaseVariable, &Value)| match (value, variable.expr.unit()) {
            (Value::Number(number), Some(unit)) => format!("`{}` is {}", variable.expr, unit.show(number)),
            (value, _) => format!("`{}` is {}", variable.expr, self.cases.schema.name_of(value)),
        };
        join(self.cases.variables.iter().zip(&self.values).map(tell), " and ")
    }
}
