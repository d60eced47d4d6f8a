//! Writes expressions as SQL.
//!
//! Each number is an integer in SQL times a constant step that only this writer tracks. So a constant factor or
//! divisor changes just the step, and nothing is rounded. Before numbers are added or compared, they are scaled to
//! their largest common step.
//!
//! The SQL must be right for each row for which the interpreter has a value. Pricing itself reports all other rows.

use std::collections::BTreeMap;

use super::QueryWriter;
use super::dialect::{case, wrapped};
use super::names::name_in_query;
use crate::base::num::{Num, RoundMode};
use crate::base::text::join;
use crate::interop::sql::plan::QueryPlan;
use crate::lang::interpret::{KeyScope, evaluate};
use crate::lang::ir::{Arithmetic, Expr, Kind, SqlOperator, Type};
use crate::lang::schema::{FieldId, Value};

/// The most digits that a constant in a query may have.
const MAX_DIGITS: usize = 30;

/// A column of numbers, in which 1 stands for `step` base units.
#[derive(Clone)]
pub struct ScaledColumn {
    pub column: String,
    pub step: Num,
    /// The SQL for the field's default, in the same step.
    pub default: Option<String>,
}

/// The number `sql * step`. A constant has no SQL, and is its step.
#[derive(Clone)]
pub struct ScaledNumber {
    pub sql: Option<String>,
    pub step: Num,
}

impl ScaledNumber {
    pub fn of(sql: String, step: Num) -> ScaledNumber {
        ScaledNumber { sql: Some(sql), step }
    }

    fn scaled(self, factor: &Num) -> ScaledNumber {
        ScaledNumber { step: (&self.step * factor).reduced(), ..self }
    }
}

/// Gives the column for a meter inside a condition on windows.
pub type MeterColumns<'a> = &'a dyn Fn(&Expr) -> Option<ScaledNumber>;

pub const NO_METERS: MeterColumns = &|_| None;

/// The greatest common divisor of two fractions.
fn common_step(a: Num, b: Num) -> Num {
    let (mut a, mut b) = (a.abs(), b.abs());
    while !b.is_zero() {
        (a, b) = (b.clone(), (&a - &a.round_to(&b, RoundMode::Down)).reduced());
    }
    a
}

/// The SQL for an integer rounded to a multiple of another.
pub fn rounded(number: &str, to: &str, mode: RoundMode) -> String {
    let rest = format!("abs({number} % {to})");
    let carries = match mode {
        RoundMode::Down => return format!("({number} - {number} % {to})"),
        RoundMode::Up => format!("{rest} > 0"),
        RoundMode::HalfUp => format!("2 * {rest} >= {to}"),
        RoundMode::HalfEven => format!(
            "2 * {rest} > {to} OR 2 * {rest} = {to} AND ({number} - {number} % {to}) % ({to} + {to}) <> 0"
        ),
    };
    let carry = case(
        [(format!("NOT ({carries})"), "0".into()), (format!("{number} < 0"), format!("-{to}"))],
        Some(to),
    );
    format!("({number} - {number} % {to} + {carry})")
}

impl QueryWriter<'_> {
    /// The SQL for a field as its row gives it, without a default.
    pub(super) fn given(&self, id: FieldId) -> String {
        let held = self.columns_of(id);
        held.number
            .map(|number| number.column)
            .or(held.name)
            .or(held.cell)
            .unwrap_or_else(|| self.unplanned("NULL".into()))
    }

    /// The SQL for a field, with its default where the row has no value.
    pub(super) fn field(&self, id: FieldId) -> String {
        let schema = &self.plan.job.tariff.schema;
        let default =
            match (self.field_columns.get(&id).and_then(|held| held.number.as_ref()), &schema.fields[id]) {
                (Some(number), _) => number.default.clone(),
                (_, field) => field.default.as_ref().map(|value| match (value, field.number()) {
                    (Value::Number(day), Some(number)) => self.dialect.text(&number.unit.show(day)),
                    _ => self.dialect.text(&name_in_query(schema, value)),
                }),
            };
        default.map_or(self.given(id), |default| format!("coalesce({}, {default})", self.given(id)))
    }

    /// The SQL for a number, and the positive step that it counts in.
    pub(super) fn counted(&mut self, expr: &Expr) -> (String, Num) {
        let exact = self.exact(expr, NO_METERS);
        let (mut all, step) = self.aligned(vec![exact], expr);
        (all.swap_remove(0), step)
    }

    /// Scales numbers to their largest common step. `whole` is blamed if that takes too long a constant.
    fn aligned(&mut self, numbers: Vec<ScaledNumber>, whole: &Expr) -> (Vec<String>, Num) {
        let step = numbers
            .iter()
            .map(|own| own.step.clone())
            .reduce(common_step)
            .filter(Num::is_positive)
            .unwrap_or(Num::ONE);
        let in_step = |ScaledNumber { sql, step: own }| {
            let factor = own.per(&step).to_string();
            self.too_wide = self.too_wide.or((factor.len() > MAX_DIGITS).then_some(whole.span));
            match sql {
                Some(sql) if factor == "1" => sql,
                Some(sql) => format!("({sql} * {factor})"),
                None => self.dialect.wide(factor),
            }
        };
        (numbers.into_iter().map(in_step).collect(), step)
    }

    /// Writes a number.
    fn exact(&mut self, expr: &Expr, meters: MeterColumns) -> ScaledNumber {
        let (expr, dialect, microsecond) = (expr.unnamed(), self.dialect, Num::fraction(1, 1_000_000));
        if let Some(known) = self
            .plan
            .constant_number(expr)
            .map(|step| ScaledNumber { sql: None, step })
            .or_else(|| meters(expr))
        {
            return known;
        }
        let (operator, a, b) = match &expr.kind {
            Kind::Field { id, .. } => {
                let step = self
                    .columns_of(*id)
                    .number
                    .map_or_else(|| self.unplanned(Num::ONE), |number| number.step);
                return ScaledNumber::of(self.field(*id), step);
            }
            Kind::Duration => {
                return ScaledNumber::of(dialect.wide(format!("{} - {}", self.end, self.start)), microsecond);
            }
            Kind::Negate(inner) => return self.exact(inner, meters).scaled(&Num::int(-1)),
            Kind::If(branches, otherwise) => {
                let values = branches
                    .iter()
                    .map(|(_, value)| value)
                    .chain([otherwise])
                    .map(|own| self.exact(own, meters))
                    .collect();
                let (values, step) = self.aligned(values, expr);
                return ScaledNumber::of(self.choice(branches, values, meters), step);
            }
            Kind::Arithmetic(operator, a, b) => (*operator, a, b),
            Kind::AtRate { quantity, rate, .. } => (Arithmetic::Multiply, quantity, rate),
            Kind::Age => return ScaledNumber::of(dialect.wide(self.age()), microsecond),
            _ => return self.unplanned(ScaledNumber::of("NULL".into(), Num::ONE)),
        };
        let (a, b) = (self.exact(a, meters), self.exact(b, meters));
        match operator.properties().sql {
            SqlOperator::Product => match (&a.sql, &b.sql) {
                (Some(x), Some(y)) => ScaledNumber::of(format!("({x} * {y})"), &a.step * &b.step),
                (None, _) => b.scaled(&a.step),
                (_, None) => a.scaled(&b.step),
            },
            SqlOperator::Quotient => a.scaled(&Num::ONE.per(&b.step)),
            SqlOperator::Aligned(write) => {
                let (both, step) = self.aligned(vec![a, b], expr);
                ScaledNumber::of(write(&both[0], &both[1]), step)
            }
            SqlOperator::Rounded(mode) => {
                let (both, step) = self.aligned(vec![a, b], expr);
                self.roundings += 1;
                let number = self.column(format!("unrounded_{}", self.roundings), &both[0]);
                let multiple = self.column(format!("step_{}", self.roundings), &both[1]);
                ScaledNumber::of(rounded(&number, &multiple, mode), step)
            }
            SqlOperator::Unsupported(_) => self.unplanned(ScaledNumber::of("NULL".into(), Num::ONE)),
        }
    }

    pub(super) fn age(&self) -> String {
        let opened =
            if self.plan.job.tariff.schema.resource.is_some() { "opened_at" } else { "CAST(NULL AS BIGINT)" };
        format!("{} - {opened}", self.start)
    }

    /// The `CASE` for an `if`. `values` has the SQL of each branch, and last that of the `else`.
    fn choice(&mut self, branches: &[(Expr, Expr)], mut values: Vec<String>, meters: MeterColumns) -> String {
        let conditions: Vec<String> =
            branches.iter().map(|(condition, _)| self.value(condition, meters)).collect();
        let otherwise = values.pop();
        case(conditions.into_iter().zip(values), otherwise.as_deref())
    }

    /// Writes a condition, a choice, a text or a place. A number comes without its step, which is enough for a key.
    pub(super) fn value(&mut self, expr: &Expr, meters: MeterColumns) -> String {
        let (expr, dialect, schema) = (expr.unnamed(), self.dialect, &self.plan.job.tariff.schema);
        let literal = |value: &Value| match value {
            Value::Bool(holds) => holds.to_string().to_uppercase(),
            other => dialect.text(&name_in_query(schema, other)),
        };
        match (&expr.kind, self.plan.constant(expr)) {
            _ if expr.unit().is_some() => self.counted(expr).0,
            (_, Some(constant)) => literal(&constant),
            _ if QueryPlan::is_undecided(expr) && expr.collect(meters).is_empty() => {
                "CAST(NULL AS BOOLEAN)".into()
            }
            (Kind::Field { id, .. }, _) => self.field(*id),
            (Kind::Times(times), _) => self.band_column(times),
            (Kind::Region(_, place) | Kind::Is(place, _), _) if matches!(place.ty, Type::Place) => {
                self.by_place(expr, place.unnamed(), &literal)
            }
            (Kind::Is(subject, tests), _) => {
                format!(
                    "({} IN ({}))",
                    self.value(subject, meters),
                    join(tests.iter().map(|test| literal(&test.value)), ", ")
                )
            }
            (Kind::Not(inner), _) => format!("(NOT {})", self.value(inner, meters)),
            (Kind::Logic(operator, a, b), _) => {
                let word = operator.properties().sql;
                format!("({} {word} {})", self.value(a, meters), self.value(b, meters))
            }
            (Kind::Compare(operator, a, b), _) => {
                let sides = match a.unit() {
                    Some(_) => {
                        let sides = vec![self.exact(a, meters), self.exact(b, meters)];
                        self.aligned(sides, expr).0
                    }
                    None => vec![self.value(a, meters), self.value(b, meters)],
                };
                format!("({})", sides.join(&format!(" {} ", operator.symbol())))
            }
            (Kind::If(branches, otherwise), _) => {
                let values = branches
                    .iter()
                    .map(|(_, value)| value)
                    .chain([otherwise])
                    .map(|own| self.value(own, meters))
                    .collect();
                self.choice(branches, values, meters)
            }
            _ => self.unplanned("NULL".into()),
        }
    }

    /// Writes a region or an `is` test of a place, by asking the interpreter about each place that the query knows.
    fn by_place(&self, expr: &Expr, place: &Expr, literal: &dyn Fn(&Value) -> String) -> String {
        let Kind::Field { id, .. } = place.kind else { return self.unplanned("NULL".into()) };
        let rest = match &expr.kind {
            Kind::Region(regions, _) => regions.rest.clone().map(Value::Name),
            _ => Some(Value::Bool(false)),
        };
        let mut answers: BTreeMap<Option<Value>, Vec<String>> = BTreeMap::new();
        for name in self.plan.names(id).unwrap_or_else(|| self.unplanned(Vec::new())) {
            let scope = KeyScope {
                values: vec![(place.fingerprint, name.clone())],
                rest: &self.plan.job.tariff.schema.locations,
            };
            answers.entry(evaluate(expr, &scope).ok()).or_default().push(literal(&name));
        }
        answers.remove(&rest);
        let (place, shown) =
            (self.field(id), |answer: Option<Value>| answer.as_ref().map_or("NULL".into(), literal));
        let branches = answers
            .into_iter()
            .map(|(answer, names)| (format!("{place} IN ({})", wrapped(names)), shown(answer)));
        case([(format!("{place} IS NULL"), "NULL".into())].into_iter().chain(branches), Some(&shown(rest)))
    }
}
