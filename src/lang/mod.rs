//! The compiler. `syntax` parses text to an AST, `check` lowers that to the `ir`, and `interpret` evaluates
//! IR expressions. `schema` describes usage rows, and `format` is the formatter.

pub mod check;
pub mod format;
pub mod interpret;
pub mod ir;
pub mod schema;
pub mod syntax;
