//! The scope in which a charge is evaluated for a row of a bill.

use crate::base::num::Num;
use crate::base::text::Name;
use crate::engine::{Job, OptionScope};
use crate::lang::interpret::{EvalError, EvalResult, KeyScope, Scope, evaluate};
use crate::lang::ir::{Charge, Expr, Key, Kind, Type};
use crate::lang::schema::{Locations, Value};

/// Gives a charge's expressions their keys, options and fields, and the amount of one `at` step. Meters have
/// no value here, since a bill has no usage to fold.
pub struct ChargeScope<'a> {
    pub options: OptionScope<'a>,
    pub charge: &'a Charge,
    /// The values of the charge's keys, in their order.
    pub values: Vec<Value>,
    /// The row's text for a key or a field, by name.
    pub text: &'a dyn Fn(&str) -> Option<Name>,
    pub job: &'a Job<'a>,
    /// An `at` step whose amount is already known, and that amount.
    pub step: Option<(&'a Expr, Num)>,
}

impl Scope for ChargeScope<'_> {
    fn locations(&self) -> &Locations {
        self.options.locations
    }

    fn leaf(&self, expr: &Expr) -> EvalResult {
        let Kind::Field { id, name, measure: None } = &expr.kind else { return self.options.leaf(expr) };
        let field = &self.job.tariff.schema.fields[*id];
        let read = (self.text)(name).map(|text| {
            field.read(&text, None, self.locations()).map_err(|fault| EvalError::failed(fault, expr))
        });
        read.or_else(|| field.default.clone().map(Ok)).unwrap_or(Err(EvalError::Missing(*id)))
    }

    fn key(&self, expr: &Expr) -> Option<Value> {
        self.charge
            .keys
            .iter()
            .zip(&self.values)
            .find(|(key, _)| key.expr.fingerprint == expr.fingerprint)
            .map(|(_, value)| value.clone())
    }

    fn amount(&self, step: &Expr) -> Option<Num> {
        self.step.as_ref().filter(|(known, _)| known.is(step)).map(|(_, amount)| amount.clone())
    }
}

impl ChargeScope<'_> {
    /// The value of `key`: from the key's own column, or else computed from the fields that it depends on.
    pub fn read(&self, key: &Key) -> Option<Value> {
        let Some(text) = (self.text)(&key.name) else { return evaluate(&key.expr, self).ok() };
        let place = || self.locations().find(&text).ok().map(Value::Place);
        match (&key.expr.ty, &key.expr.unnamed().kind) {
            (Type::Choice(choices), _) if let Some(member) = choices.find(&text) => {
                Some(Value::Name(member.name.clone()))
            }
            (_, Kind::Region(_, field)) => {
                evaluate(&key.expr, &KeyScope { values: vec![(field.fingerprint, place()?)], rest: self })
                    .ok()
            }
            (Type::Place, _) => place(),
            (Type::Text, _) => Some(Value::Name(text)),
            _ => None,
        }
    }
}
