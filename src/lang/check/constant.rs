//! Evaluates expressions whose value is known without usage or options.

use std::sync::Arc;

use super::Checked;
use super::checker::{Checker, ExprContext};
use super::project::{self, Loader, Project, SourceDocument};
use crate::base::diag::{Code, Diagnostic, Error, Problem, Problems, Reported};
use crate::base::num::Num;
use crate::base::source::{Sources, Span};
use crate::base::time::Instant;
use crate::base::units::{Quantity, Units};
use crate::lang::interpret::{EvalError, evaluate};
use crate::lang::ir::{Expr, Reads};
use crate::lang::schema::{Locations, Value};
use crate::lang::syntax::{self, ast};

impl Checker<'_> {
    pub fn constant_value(&mut self, expr: &Expr) -> Checked<Value> {
        match evaluate(expr, self.locations) {
            Ok(value) if expr.reads == Reads::NOTHING => Ok(value),
            Err(EvalError::Failed(failure)) => {
                let fault = failure.fault;
                self.fail(Problem::new(fault.code(), fault.message(), failure.span, "").help(fault.help()))
            }
            _ => {
                let problem = Problem::new(
                    Code::NotConstant,
                    "this must be a constant",
                    expr.span,
                    "it depends on usage or an option",
                );
                self.fail(problem.help("write a number with its unit, or name one with `let`"))
            }
        }
    }

    pub fn constant_number(&mut self, expr: &Expr) -> Checked<Num> {
        self.expect_number(expr)?;
        match self.constant_value(expr)? {
            Value::Number(number) => Ok(number),
            _ => Err(Reported),
        }
    }

    /// Lowers and evaluates a constant number. The unit of a product such as `2 * 10%` stays `%`: see
    /// `percent::written_unit`.
    pub fn quantity(&mut self, expr: &ast::Expr, context: ExprContext) -> Checked<Quantity> {
        let expr = self.expr(expr, context)?;
        Ok(Quantity {
            value: self.constant_number(&expr)?,
            unit: super::percent::written_unit(&expr).ok_or(Reported)?,
        })
    }

    /// Parses and evaluates the constant in a table cell.
    pub fn cell_quantity(&mut self, cell: Span, context: ExprContext) -> Checked<Quantity> {
        self.plain_quantity(cell, context).unwrap_or_else(|| {
            let expr = syntax::parse_expr(cell, self.text(cell)).or_else(|problem| self.fail(problem))?;
            self.quantity(&expr, context)
        })
    }

    /// The fast path for a cell that is a number with at most a simple unit, as most cells of a large table
    /// are. `None` if the cell needs the parser.
    pub fn plain_quantity(&mut self, cell: Span, context: ExprContext) -> Option<Checked<Quantity>> {
        let text = self.text(cell);
        if text.starts_with(|c: char| c.is_ascii_digit())
            && let Ok((value, rest)) = Num::parse_prefix(text)
            && let name = rest.trim_start_matches(' ')
            && name.bytes().all(|byte| byte.is_ascii_alphabetic())
        {
            let word = ast::Word { text: name.into(), span: Span { start: cell.end - name.len(), ..cell } };
            let unit = if name.is_empty() {
                Ok(crate::base::units::Unit::none())
            } else {
                self.unit(&word, context)
            };
            return Some(unit.map(|unit| Quantity { value: &value * unit.size(), unit }));
        }
        None
    }
}

/// The loader for text that has no imports.
struct NoFiles;

impl Loader for NoFiles {
    fn load(&self, _: &SourceDocument, _: &str) -> Result<SourceDocument, (String, String)> {
        Err(("a value cannot import a file".into(), "write a number with its unit".into()))
    }
}

/// Evaluates text from outside any tariff, such as `500 Kbps * 100 * 1 h`. Messages call the text `name`.
pub fn constant(name: &str, text: &str, units: &Units) -> Result<Quantity, Error> {
    let (mut sources, mut problems) = (Sources::default(), Problems::default());
    let empty = SourceDocument { name: name.into(), identity: String::new(), text: "".into() };
    let mut modules = project::load(empty, &NoFiles, &mut sources, &mut problems);
    for module in &mut modules {
        (module.header.is_library, module.header.base) = (false, None);
    }
    let span = Span { file: sources.add(name, name, text.into()), start: 0, end: text.len() };
    let (project, locations) = (Project { modules, sources: Arc::new(sources) }, Locations::default());
    let mut index = super::SymbolIndex::default();
    let mut checker = Checker::new(&project, &locations, &mut problems, &mut index, Instant::MIN, None);
    checker.given_units = units.clone();
    let quantity = checker.cell_quantity(span, checker.root_context());
    quantity.map_err(|Reported| match problems.has_errors() {
        true => Error::new(problems.resolve(&project.sources)),
        false => Diagnostic::internal("a value that cannot be evaluated has an error").into(),
    })
}
