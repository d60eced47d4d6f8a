//! Analyses of compiled tariffs: proofs, lints, diffs, the results of examples, and answers for an editor.

pub mod algebra;
pub mod diff;
pub mod examples;
pub mod ide;
pub mod lint;
