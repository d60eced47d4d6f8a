//! The compiler: text to an AST, the AST to the IR, and the value of an expression in the IR.

pub mod check;
pub mod format;
pub mod interpret;
pub mod ir;
pub mod schema;
pub mod syntax;
