//! The types of expressions.

use std::sync::Arc;

use crate::base::text::join;
use crate::base::units::Unit;
use crate::lang::schema::Choices;

/// The type of an expression.
#[derive(Debug, Clone)]
pub enum Type {
    Number(Unit),
    Bool,
    Choice(Arc<Choices>),
    Text,
    Place,
}

impl Type {
    pub fn describe(&self) -> String {
        match self {
            Type::Number(unit) => unit.describe(),
            Type::Bool => "a condition".into(),
            Type::Choice(choices) if choices.members().len() > 6 => "a choice".into(),
            Type::Choice(choices) => format!("`{}`", join(choices.names(), " | ")),
            Type::Text => "text".into(),
            Type::Place => "a place".into(),
        }
    }

    /// Whether values of the two types can be compared. Numbers need one dimension, but not one unit.
    pub fn is_same(&self, other: &Type) -> bool {
        match (self, other) {
            (Type::Number(a), Type::Number(b)) => a.dimension() == b.dimension(),
            (Type::Choice(a), Type::Choice(b)) => a.is_same_type(b),
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}
