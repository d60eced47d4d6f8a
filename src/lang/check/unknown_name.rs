//! Reports a name that nothing declares, with a help that guesses what was meant.

use super::checker::{Checker, ExprContext, ROOT_SCOPE};
use super::scope::{ScopeEntry, declarations};
use crate::base::diag::{Code, Problem, Reported};
use crate::base::source::Span;
use crate::base::text::closest;
use crate::base::units::is_currency;
use crate::lang::syntax::ast::{Body, Word};
use crate::lang::syntax::label;

impl Checker<'_> {
    /// Reports an unknown name. `own_name` is the part of `name` after any alias, and `scope` is where it was
    /// looked up.
    pub fn unknown_name(
        &mut self,
        name: &Word,
        own_name: &str,
        scope: usize,
        context: ExprContext,
    ) -> Reported {
        if self.may_be_missing_names() || !self.problems.has_room() {
            return Reported;
        }
        let unknown = |span| {
            Problem::new(Code::UnknownName, format!("unknown name `{}`", name.text), span, "not declared")
        };
        let names = &self.scopes[scope];
        let elsewhere =
            declarations(self.project).find(|known| &*known.name.text == own_name && !known.body.is_unit());
        let imported = names.aliases.iter().find(|alias| {
            elsewhere.is_some_and(|known| self.project.modules[alias.module].file == known.name.span.file)
        });
        let owner =
            names.values.values().find(|entry| super::choices::lists(&entry.declaration.body, own_name));
        let help = match (elsewhere, self.version) {
            _ if let Some(help) = Self::built_in_help(own_name) => help.into(),
            (Some(known), _) if imported.is_some() && matches!(known.body, Body::Charge(_)) => {
                "an import does not bring charges: use its prices and meters, or take it whole with `extends`"
                    .into()
            }
            _ if let Some(alias) = imported => format!("did you mean `{}.{own_name}`?", alias.name.text),
            (Some(declaration), Some(version)) => {
                let message = format!("`{}` is not in force in every version", name.text);
                let problem = Problem::new(Code::UnknownName, message, name.span, "used here")
                    .label(version, "this version does not have it")
                    .label(declaration.name.span, "declared here")
                    .help(
                        "declare it in that version too, or move what uses it into the versions that have it",
                    );
                return self.problems.report(problem.caused_by(&*name.text));
            }
            _ if let Some(owner) = owner => {
                format!(
                    "it is a choice: test it with `{} is {}`",
                    owner.declaration.name.text,
                    label(own_name)
                )
            }
            _ if let Some(near) = closest(own_name, self.usable_names(scope, context)) => {
                format!("did you mean `{}{near}`?", name.text.strip_suffix(own_name).unwrap_or_default())
            }
            _ => self.other_help(name.span, own_name, scope),
        };
        self.problems.report(unknown(name.span).help(help).caused_by(&*name.text))
    }

    /// The help for a built-in name that is used where it is not available.
    fn built_in_help(name: &str) -> Option<&'static str> {
        Some(match name {
            "subtotal" => {
                "it stands directly in a charge, outside any `let` or meter, and is the sum of the charges above"
            }
            "balance" => "only the `when` of an `alert` can read the balance",
            "age" => "only a resource has an age: write `usage by resource`",
            "time" => "`today` is a row's date, and a `times` block names hours, weekdays and seasons",
            "period" => "name one of its parts, such as `period.length`",
            _ => return None,
        })
    }

    /// The names that could be used in this context without a cycle.
    fn usable_names(&self, scope: usize, context: ExprContext) -> Vec<&str> {
        let is_open = |entry: &ScopeEntry| {
            self.in_progress.iter().any(|(_, open)| open.span == entry.declaration.name.span)
        };
        let has_value = |entry: &ScopeEntry| {
            !matches!(entry.declaration.body, Body::Prepaid(_) | Body::Policy(_) | Body::Alert(_))
        };
        let scopes = &self.scopes;
        let values = scopes[scope].values.iter().filter(|(_, entry)| !is_open(entry) && has_value(entry));
        let reader = scopes[scope].charges.values().find(|entry| is_open(entry)).map(|entry| entry.position);
        let charges = scopes[scope].charges.iter().filter(|(_, entry)| {
            let is_above = reader.is_none_or(|reader| context.in_past || entry.position < reader);
            scope == ROOT_SCOPE && is_above
        });
        let built_in = ["duration", "today"].into_iter().chain(context.in_charge.then_some("subtotal"));
        values
            .chain(charges)
            .map(|(name, _)| *name)
            .chain(built_in.filter(|_| scope == context.scope))
            .collect()
    }

    fn other_help(&self, span: Span, name: &str, scope: usize) -> String {
        let money = self.project.root().header.currency.as_ref().map_or("USD", |currency| &currency.text);
        let follows_dash = self.text(Span { start: span.start.saturating_sub(1), ..span }).starts_with('-');
        let is_unit = self.scopes[scope].units.contains_key(name)
            || self.units_of(self.root_context()).parse(name).is_ok();
        match name {
            "month" | "hour" | "day" | "second" if follows_dash => {
                format!(
                    "for a price by the GB-{name}, write `{money}/GB/{name}`; for such a quantity, `GB*{name}`"
                )
            }
            _ if is_currency(name) || name == money => format!("a unit follows its number: `0.15 {name}`"),
            _ if is_unit => {
                format!("a unit sticks to its number and has no spaces: `1 {name}`, `0.15 {money}/{name}`")
            }
            "total" => "`subtotal` is the sum of the charges above this one".into(),
            "account"
                if self.text(Span { start: 0, end: span.start, ..span }).trim_end().ends_with("across") =>
            {
                "did you mean `accounts`?".into()
            }
            "account" => "every line is already for one account".into(),
            _ => "declare it as a usage field, an `option`, a `meter`, a `price` or with `let`".into(),
        }
    }
}
