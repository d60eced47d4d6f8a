//! Dispatches a declaration by its kind, and lowers `let`, `meter` and `option`.

use std::sync::Arc;

use super::Checked;
use super::checker::{Checker, Entity, ExprContext, ROOT_SCOPE};
use super::percent::written_unit;
use super::scope::ScopeEntry;
use crate::base::diag::{Code, Problem, Reported};
use crate::base::text::Name;
use crate::lang::ir::{ContractOption, Expr, Kind, Reads, Type};
use crate::lang::syntax::ast::{self, Body, ExprKind, TypeSpec, Word};

pub fn citations(sources: &[Word]) -> Vec<Name> {
    sources.iter().map(|source| source.text.clone()).collect()
}

/// Wraps a value in its declared name, which explanations show.
fn named(name: &Word, sources: &[Word], body: Expr) -> Entity {
    let ty = body.ty.clone();
    Entity::Value(Expr::new(
        Kind::Named { name: name.text.clone(), citations: citations(sources), body },
        ty,
        name.span,
    ))
}

impl<'a> Checker<'a> {
    pub fn declaration(&mut self, entry: ScopeEntry<'a>, context: ExprContext) -> Checked<Entity> {
        let name = &entry.declaration.name;
        match &entry.declaration.body {
            Body::Broken { .. } => Err(Reported),
            Body::Unit(size) => self.unit_declaration(name, size.as_ref(), context).map(Entity::Unit),
            Body::Field(spec, default) => self.field(entry, spec, default.as_ref(), context),
            Body::Option(spec, default) => {
                self.option(name, spec.as_ref(), default.as_ref(), context).map(Entity::Value)
            }
            Body::Regions(regions) => self.regions(name, regions, context).map(Entity::Value),
            Body::Times(start, bands) => self.times(name, start.as_ref(), bands).map(Entity::Value),
            Body::Amendment(tables, sources) => {
                self.amendment(name, tables, sources, context).map(|price| Entity::Price(Arc::new(price)))
            }
            Body::Price(price) => {
                self.price(name, price, context).map(|price| Entity::Price(Arc::new(price)))
            }
            Body::Charge(charge) => {
                self.charge(entry, charge, context).map(|charge| Entity::Charge(Arc::new(charge)))
            }
            Body::Prepaid(pack) => self.pack(name, pack, context).map(|pack| Entity::Pack(Arc::new(pack))),
            Body::Policy(policy) => {
                self.policy(name, policy, context).map(|policy| Entity::Policy(Arc::new(policy)))
            }
            Body::Alert(alert) => {
                self.alert(name, alert, context).map(|alert| Entity::Alert(Arc::new(alert)))
            }
            Body::Meter(body) => Ok(named(name, &[], self.meter_body(body, context)?)),
            Body::Let(Some(choices), body) => {
                let ty = Type::Choice(self.choices(choices, &[])?);
                Ok(named(name, &[], self.expr_of_type(body, context, &ty, &format!("`{}`", name.text))?))
            }
            Body::Let(None, body) => self.binding(name, &[], body, context),
            Body::FlatPrice(body, sources) => self.binding(name, sources, body, context),
        }
    }

    /// Lowers a `let` or a flat price: a name for an expression, or another name for a price table.
    fn binding(
        &mut self,
        name: &Word,
        sources: &[Word],
        body: &ast::Expr,
        context: ExprContext,
    ) -> Checked<Entity> {
        if let ExprKind::Name(other) = &body.kind
            && let price @ Entity::Price(_) = self.lookup(other, context)?
        {
            return Ok(price);
        }
        Ok(named(name, sources, self.expr(body, context)?))
    }

    fn meter_body(&mut self, body: &ast::Expr, context: ExprContext) -> Checked<Expr> {
        let expr = self.expr(body, context)?;
        if expr.reads.any(Reads::METER) {
            return Ok(expr);
        }
        let problem = Problem::new(
            Code::BadMeter,
            "a meter must fold rows",
            expr.span,
            "no fold such as `sum` or `peak` here",
        );
        self.fail(
            problem
                .help("write `sum(...)` for an amount or `peak(...)` for a level; `let` names anything else"),
        )
    }

    fn option(
        &mut self,
        name: &Word,
        spec: Option<&TypeSpec>,
        default: Option<&ast::Expr>,
        context: ExprContext,
    ) -> Checked<Expr> {
        let ty = spec
            .map(|spec| self.type_of(spec, context, &["text", "amount", "level", "number", "date"]))
            .transpose()?;
        let default = match (default, &ty) {
            (Some(default), Some(ty)) => {
                Some(self.expr_of_type(default, context, ty, &format!("the default of `{}`", name.text))?)
            }
            (default, _) => default.map(|default| self.expr(default, context)).transpose()?,
        };
        if let Some(default) = default.as_ref().filter(|d| {
            d.reads.any(Reads::FIELD | Reads::DURATION | Reads::AGE | Reads::METER | Reads::CHARGE)
        }) {
            let problem = Problem::new(
                Code::NotConstant,
                "an option's default cannot depend on usage",
                default.span,
                "",
            );
            return self
                .fail(problem.help("it may read constants and other options; `let` names anything else"));
        }
        let of_default = |default: &Expr| written_unit(default).map_or(default.ty.clone(), Type::Number);
        let ty = ty.or_else(|| default.as_ref().map(of_default)).ok_or(Reported)?;
        if matches!(ty, Type::Bool | Type::Place) {
            let problem =
                Problem::new(Code::TypeMismatch, "an option is a choice or a quantity", name.span, "");
            return self
                .fail(problem.help(format!("for a switch, write `option {}: yes | no = no`", name.text)));
        }
        if context.scope != ROOT_SCOPE {
            return self.imported_option(name, &ty, default);
        }
        let allow_negative = matches!(spec, Some(TypeSpec::Numeric(numeric)) if numeric.allow_negative)
            || matches!(&ty, Type::Number(unit) if unit.is_date());
        let setting = ContractOption {
            name: name.text.clone(),
            ty: ty.clone(),
            default,
            allow_negative,
            units: self.all_units(context),
        };
        Ok(Expr::new(Kind::Option(Arc::new(setting)), ty, name.span))
    }

    /// An option of an aliased import is the importer's option of that name, or else keeps its default.
    fn imported_option(&mut self, name: &Word, ty: &Type, default: Option<Expr>) -> Checked<Expr> {
        let own = self.root_scope().values.get(&*name.text).copied();
        let own = own.filter(|entry| matches!(entry.declaration.body, Body::Option(..)));
        match (own.map(|entry| self.resolve(ROOT_SCOPE, entry)).transpose()?, default) {
            (Some(Entity::Value(own)), _) if own.ty.is_same(ty) => Ok(own),
            (None, Some(default)) => Ok(default),
            _ => self.not_shared(name, "option", ty),
        }
    }

    /// Reports that an aliased import reads a field or an option that the importer lacks or gives another
    /// type.
    pub fn not_shared<T>(&mut self, name: &Word, noun: &str, ty: &Type) -> Checked<T> {
        let message = format!(
            "an imported name reads the {noun} `{}`, which this tariff does not have in that form",
            name.text
        );
        let problem = Problem::new(Code::BadImport, message, self.project.root().header.span, "")
            .label(name.span, ty.describe());
        self.fail(problem.help("declare it here with the same name and type"))
    }
}
