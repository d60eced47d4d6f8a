//! An error in a row or a header, before it is given a position in its file.

use std::sync::Arc;

use crate::base::diag::{Code, Diagnostic};

/// A code, a message and its help. Cloning is cheap, since one bad name can occur in millions of rows.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fault(Arc<(Code, String, String)>);

impl Fault {
    pub fn new(code: Code, message: impl Into<String>, help: impl Into<String>) -> Fault {
        Fault(Arc::new((code, message.into(), help.into())))
    }

    pub fn explained(code: Code, (message, help): (String, String)) -> Fault {
        Fault::new(code, message, help)
    }

    /// The error for a currency sign that does not clearly mean the currency in `unit`, which is that of the
    /// field `name`.
    pub fn foreign_sign(sign: &str, name: &str, unit: &crate::base::units::Unit) -> Fault {
        let message = format!("`{name}` is measured in {}, and `{sign}` does not say that", unit.describe());
        let help = match unit.currency().is_some() {
            true => format!("give the amount in {unit}, with that code or with no sign"),
            false => "check that this is the right column".into(),
        };
        Fault::new(Code::UnitMismatch, message, help)
    }

    pub fn code(&self) -> Code {
        self.0.0
    }

    pub fn message(&self) -> &str {
        &self.0.1
    }

    pub fn help(&self) -> &str {
        &self.0.2
    }

    /// Whether the error concerns how the file is read (its conventions or its encoding), so that it may
    /// affect other rows too.
    pub fn may_be_misread(&self) -> bool {
        matches!(self.code(), Code::Ambiguous | Code::BadEncoding)
    }

    pub fn diagnostic(&self) -> Diagnostic {
        Diagnostic::new(self.code(), self.message()).with_help(self.help())
    }
}
