//! Lowers units and their declarations.

use std::sync::Arc;

use super::Checked;
use super::checker::{Checker, Entity, ExprContext, ROOT_SCOPE};
use super::scope::ScopeEntry;
use crate::base::diag::{Code, Problem, Reported};
use crate::base::text::is_in_word_list;
use crate::base::units::currency::CENTS;
use crate::base::units::{Unit, UnitError, Units, is_currency};
use crate::lang::syntax::ast::{self, Word};

impl<'a> Checker<'a> {
    pub fn unit_declaration(
        &mut self,
        name: &Word,
        size: Option<&ast::Expr>,
        context: ExprContext,
    ) -> Checked<Unit> {
        let Some(size) = size else { return Ok(Unit::base(&name.text)) };
        let size = self.quantity(size, context)?;
        let unit = Unit::named(&name.text, size.value.reduced(), size.unit.dimension().clone());
        if !size.value.is_positive() || unit.is_oversized() {
            let problem =
                Problem::new(Code::Arithmetic, format!("`{}` has no usable size", name.text), name.span, "");
            return self.fail(problem.help("a unit's size is above zero, as in `unit block = 1_000 call`"));
        }
        Ok(unit)
    }

    /// The declaration of a unit, and its scope. An import's currency falls back to the importer's
    /// declaration, which is the exchange rate.
    fn declared_unit(&self, name: &str, context: ExprContext) -> Option<(usize, ScopeEntry<'a>)> {
        let of = |scope: usize| Some((scope, *self.scopes[scope].units.get(name)?));
        of(context.scope).or_else(|| of(ROOT_SCOPE).filter(|_| is_currency(name)))
    }

    /// The built-in units, plus those of `names` that are declared. The second result is `Err` if one of
    /// those declarations has an error.
    fn units_with<'n>(
        &mut self,
        names: impl Iterator<Item = &'n str>,
        context: ExprContext,
    ) -> (Units, Checked<()>) {
        let (mut units, mut outcome) = (self.units_of(context), Ok(()));
        for name in names {
            let Some((scope, entry)) = self.declared_unit(name, context) else { continue };
            match self.resolve(scope, entry) {
                Ok(Entity::Unit(unit)) => _ = Arc::make_mut(&mut units.own).insert(name.into(), unit),
                _ => outcome = Err(Reported),
            }
        }
        (units, outcome)
    }

    /// The built-in units, plus every declared unit that has no error.
    pub fn all_units(&mut self, context: ExprContext) -> Units {
        let names: Vec<&str> = self.scopes[context.scope].units.keys().copied().collect();
        self.units_with(names.into_iter(), context).0
    }

    /// Lowers unit text. Only the declarations that it mentions are resolved, so that units can be defined by
    /// each other.
    pub fn unit(&mut self, text: &Word, context: ExprContext) -> Checked<Unit> {
        let key = (context.scope, context.module, text.text.clone());
        let declared = |name| Some(&self.declared_unit(name, context)?.1.declaration.name);
        let first_declared = |name| Units::declarable_as(name).into_iter().find_map(declared);
        let names: Vec<&Word> = Units::names_in(&text.text).filter_map(first_declared).collect();
        self.index
            .references
            .extend(names.iter().map(|name| (text.span.narrowed(&text.text, &name.text), name.span)));
        if let Some(known) = self.unit_cache.get(&key) {
            return Ok(known.clone());
        }
        let (units, outcome) = self.units_with(names.into_iter().map(|name| &*name.text), context);
        outcome?;
        let unit = units.parse(&text.text).map_err(|error| self.unit_error(&error, text, context))?;
        self.unit_cache.insert(key, unit.clone());
        Ok(unit)
    }

    fn unit_error(&mut self, error: &UnitError, text: &Word, context: ExprContext) -> Reported {
        let mut units = self.units_of(context);
        // Only the names matter for a suggestion, and resolving the units could raise a false cycle.
        Arc::make_mut(&mut units.own)
            .extend(self.scopes[context.scope].units.keys().map(|name| ((*name).into(), Unit::none())));
        let (message, help) = units.explain(error);
        let problem = match error {
            _ if self.may_be_missing_names() => return Reported,
            UnitError::Malformed(_) => Problem::explained(Code::UnknownUnit, (message, help), text.span),
            UnitError::NoBase(_) => {
                Problem::explained(Code::MissingSetting, (message, help), text.span).caused_by("base")
            }
            UnitError::Unknown(name) => {
                let span = text.span.narrowed(&text.text, name);
                let help = settlement_help(&units, &text.text, name).unwrap_or(help);
                let help = match self.is_declared(name, context) {
                    true => format!(
                        "`{name}` is a value: put an operator before it, with spaces, as in `10 * {name}`"
                    ),
                    false if is_in_word_list(name, CENTS) => {
                        let currency = self.currency().map_or("USD".into(), |unit| unit.to_string());
                        format!("say what it is worth: `unit {name} = 0.01 {currency}`")
                    }
                    false if help.ends_with(&format!("`unit {name}`")) => {
                        format!("{help}; a field that counts it is then an `amount in {name}`")
                    }
                    false => help,
                };
                Problem::explained(Code::UnknownUnit, (message, help), span).caused_by(name)
            }
        };
        self.problems.report(problem)
    }
}

/// The help for a unit such as `USD/GB/Day`, in which a price page uses the last part to say when usage is
/// settled.
fn settlement_help(units: &Units, text: &str, unknown: &str) -> Option<String> {
    let (price, period) = (
        text.strip_suffix(unknown)?.strip_suffix('/').filter(|price| price.contains('/'))?,
        unknown.to_lowercase(),
    );
    units.parse(&period).ok().filter(|unit| unit.dimension().is_time())?;
    Some(format!(
        "on an amount such as traffic, a page's \"/{unknown}\" says when it is settled and is no unit: write `{price}`. \
         On a level such as bandwidth or size, write `{price}/{period}`"
    ))
}
