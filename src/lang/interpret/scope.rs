//! Scopes, which supply the evaluator with the values of fields, meters, options and charges.

use super::{CoverageMark, EvalError, EvalResult};
use crate::base::num::Num;
use crate::lang::ir::{Expr, Fingerprint};
use crate::lang::schema::{Locations, Value};

/// What an expression is evaluated against.
pub trait Scope {
    fn locations(&self) -> &Locations;

    /// The value of an expression that comes from outside the tree: from a row, the time, an option, a meter or a
    /// charge.
    fn leaf(&self, expr: &Expr) -> EvalResult;

    /// The value of a whole expression over fields, if the scope has that expression as a key.
    fn key(&self, _expr: &Expr) -> Option<Value> {
        None
    }

    /// What is left of the quantity of an `at` step, once packs have covered their part.
    fn uncovered(&self, _step: &Expr, quantity: Num) -> Num {
        quantity
    }

    /// The amount of an `at` step, if the scope knows it without pricing the quantity.
    fn amount(&self, _step: &Expr) -> Option<Num> {
        None
    }

    /// Whether anyone will read the help of a failure, which may take a search through a whole table.
    fn wants_help(&self) -> bool {
        false
    }

    /// Records that evaluation reached a tier, a region or an outcome of a condition.
    fn mark(&self, _mark: CoverageMark) {}
}

/// A scope that knows nothing, for constants.
impl Scope for Locations {
    fn locations(&self) -> &Locations {
        self
    }

    fn leaf(&self, _: &Expr) -> EvalResult {
        Err(EvalError::Unknown)
    }
}

/// A scope that adds the values of some keys, by their fingerprints, to another scope.
pub struct KeyScope<'a> {
    pub values: Vec<(Fingerprint, Value)>,
    pub rest: &'a dyn Scope,
}

impl Scope for KeyScope<'_> {
    fn wants_help(&self) -> bool {
        self.rest.wants_help()
    }

    fn locations(&self) -> &Locations {
        self.rest.locations()
    }

    fn leaf(&self, expr: &Expr) -> EvalResult {
        self.rest.leaf(expr)
    }

    fn key(&self, expr: &Expr) -> Option<Value> {
        self.values.iter().find(|(key, _)| *key == expr.fingerprint).map(|(_, value)| value.clone())
    }
}
