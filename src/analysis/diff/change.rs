//! A change that is reported in words, with its witness.

use super::witness::{Hint, Witness};
use crate::base::text::Name;

/// The kind of a change that is neither proved to be harmless nor shown to alter a bill.
pub const UNPROVED: &str = "unproved";
pub const UNPROVED_TEXT: &str = "cannot prove that it bills the same, and found no bill that differs";

/// A difference between the sides that is reported in words, unlike a difference in prices.
pub struct StructuralChange {
    /// The `kind` field in JSON, such as `tier_model`.
    pub kind: &'static str,
    /// `None` for a change to a declaration.
    pub charge: Option<Name>,
    pub text: String,
    /// The old and the new formula, where `text` cannot say how they differ.
    pub formulas: Option<[String; 2]>,
    pub witness: Option<Witness>,
    /// False only if the change is known to raise no amount. The gate cannot pass a declaration that may raise one.
    pub(super) may_raise: bool,
    /// Where to search for a witness. `None` if the change gets no witness.
    pub(super) hint: Option<Hint>,
}

impl StructuralChange {
    pub(super) fn new(kind: &'static str, text: String, hint: Option<Hint>) -> StructuralChange {
        StructuralChange { kind, charge: None, text, formulas: None, witness: None, may_raise: true, hint }
    }

    /// A change that raises no amount and needs no witness.
    pub(super) fn harmless(kind: &'static str, text: String) -> StructuralChange {
        StructuralChange { may_raise: false, ..StructuralChange::new(kind, text, None) }
    }

    /// Records the result of the search for a witness, and adjusts the wording to it.
    pub(super) fn set_witness(&mut self, witness: Option<Witness>) {
        match (&witness, self.kind) {
            (Some(_), "formula" | "keys") => {}
            (Some(_), UNPROVED) => self.confirm(),
            (Some(_), _) => self.formulas = None,
            (None, UNPROVED) => {}
            (None, _) => self.text += "; found no bill that differs, and cannot prove that none does",
        }
        // Formulas that read the same can only differ in what their names refer to.
        if self.kind == "formula" && self.formulas.take_if(|[old, new]| old == new).is_some() {
            self.text =
                self.text.replace("its formula changed", "a table or a set of times that it reads changed");
        }
        self.witness = witness;
    }

    /// Turns an unproved change into a change of formula, once a witness has shown a difference.
    fn confirm(&mut self) {
        (self.kind, self.text) = ("formula", self.text.replace(UNPROVED_TEXT, "its formula changed"));
    }
}
