//! Lowers `subtotal`: the sum of the charges above the one that reads it.

use std::sync::Arc;

use super::Checked;
use super::checker::{Checker, Entity, ExprContext, ROOT_SCOPE};
use super::project::Module;
use crate::base::diag::Reported;
use crate::base::lists::distinct;
use crate::base::num::Num;
use crate::base::text::Name;
use crate::lang::ir::{Arithmetic, Charge, Expr, Kind, Type};
use crate::lang::syntax::ast::{Body, ItemKind, Word};

impl Checker<'_> {
    /// Lowers `subtotal`. The sum includes the charges of other versions, which are zero in this one, so that
    /// the expression is the same in every version.
    pub fn subtotal(&mut self, word: &Word, context: ExprContext) -> Checked<Expr> {
        let reader = self.in_progress.last().map(|(_, name)| name.text.clone()).ok_or(Reported)?;
        let own = self
            .root_scope()
            .charges
            .get(&*reader)
            .filter(|_| context.scope == ROOT_SCOPE)
            .ok_or(Reported)?
            .position;
        let (order, currency) = (self.charges_in_order(), self.currency()?);
        // A charge from a library is not in `order`, and then no charge of another version precedes it.
        let place = order.iter().position(|name| *name == reader).unwrap_or(0);
        let mut terms = Vec::new();
        for (index, name) in order.into_iter().enumerate() {
            let charge = match self.root_scope().charges.get(&*name).copied() {
                Some(entry) if entry.position < own => match self.resolve(ROOT_SCOPE, entry)? {
                    Entity::Charge(charge) => charge,
                    _ => continue,
                },
                None if index < place => Arc::new(Charge::absent(name, word.span)),
                _ => continue,
            };
            terms.push(Expr::new(Kind::Charge(charge), Type::Number(currency.clone()), word.span));
        }
        let body = sum(&terms).unwrap_or_else(|| Expr::number(Num::ZERO, currency.clone(), word.span));
        let named = Kind::Named { name: word.text.clone(), citations: Vec::new(), body };
        Ok(Expr::new(named, Type::Number(currency), word.span))
    }

    /// The names of the charges of all versions, those of a base tariff first.
    fn charges_in_order(&self) -> Vec<Name> {
        let modules = &self.project.modules;
        let chain: Vec<&Module> = std::iter::successors(Some(self.project.root()), |module| {
            Some(&modules[module.extends.as_ref()?.module])
        })
        .collect();
        let names = |module: &&Module| {
            let charges = module.all_items().filter_map(|item| match &item.kind {
                ItemKind::Declaration(own) if matches!(own.body, Body::Charge(_)) => Some(own.name.clone()),
                _ => None,
            });
            let mut seen = hashbrown::HashSet::new();
            let mut first: Vec<Word> = charges.filter(|name| seen.insert(name.text.clone())).collect();
            first.sort_by_key(|name| name.span);
            first.into_iter().map(|name| name.text)
        };
        distinct(chain.iter().rev().flat_map(names))
    }
}

/// The sum of `terms`. A long list is split in halves to keep the tree shallow.
fn sum(terms: &[Expr]) -> Option<Expr> {
    if terms.len() < 2 {
        return terms.first().cloned();
    }
    let (left, right) = terms.split_at(if terms.len() > 16 { terms.len() / 2 } else { terms.len() - 1 });
    Some(Expr::new(
        Kind::Arithmetic(Arithmetic::Add, sum(left)?, sum(right)?),
        terms[0].ty.clone(),
        terms[0].span,
    ))
}
