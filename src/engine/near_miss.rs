//! A text in the usage or the options that differs from one that the tariff lists only by its spelling.

use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{Name, quote};
use crate::lang::interpret::{Scope, evaluate};
use crate::lang::ir::ListedTexts;
use crate::lang::schema::Value;

/// A value that a price table or a condition would match if it were spelt like `listed`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct NearMiss {
    /// The expression that has the value, as the tariff writes it.
    subject: String,
    listed: Name,
    value: Name,
    /// The price table that lists the text, or `None` for a condition.
    price: Option<Name>,
}

impl NearMiss {
    pub fn find(texts: &ListedTexts, scope: &dyn Scope) -> Option<NearMiss> {
        let Ok(Value::Name(value)) = evaluate(&texts.subject, scope) else { return None };
        let listed = texts.missed_by(&value)?.clone();
        Some(NearMiss { subject: texts.subject.to_string(), listed, value, price: texts.price.clone() })
    }

    /// The warning. `place` says where the value is from, as words that follow it.
    pub fn diagnostic(&self, place: &str) -> Diagnostic {
        let (subject, value, listed) = (&self.subject, quote(&self.value), quote(&self.listed));
        let message = match &self.price {
            Some(price) => {
                format!("the `{subject}` {value}{place} falls to `*` in `{price}`, which lists {listed}")
            }
            None => format!("the `{subject}` {value}{place} is not the {listed} that a condition asks for"),
        };
        Diagnostic::new(Code::SimilarKeys, message).with_help(format!(
            "texts must match exactly: write {listed}, or let the tariff name {value} too"
        ))
    }
}
