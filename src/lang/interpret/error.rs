//! The ways in which evaluation can end without a value.

use crate::base::source::Span;
use crate::lang::ir::Expr;
use crate::lang::schema::{Fault, FieldId, Value};

/// Why an expression has no value.
#[derive(Debug, Clone)]
pub enum EvalError {
    /// The value depends on something that the scope does not know.
    Unknown,
    /// The row lacks this field.
    Missing(FieldId),
    /// The row has no span to take a duration from.
    NoSpan,
    /// Evaluation went wrong, as in a division by zero or a key without a price.
    Failed(Box<EvalFailure>),
}

#[derive(Debug, Clone)]
pub struct EvalFailure {
    pub fault: Fault,
    /// The field whose value is to blame, if one is.
    pub field: Option<FieldId>,
    pub span: Span,
}

impl EvalError {
    /// A failure at `culprit`, which blames the first field that `culprit` reads.
    pub fn failed(fault: Fault, culprit: &Expr) -> EvalError {
        let field = culprit.fields().first().map(|(id, _)| *id);
        EvalError::Failed(Box::new(EvalFailure { fault, field, span: culprit.span }))
    }
}

pub type EvalResult<T = Value> = Result<T, EvalError>;
