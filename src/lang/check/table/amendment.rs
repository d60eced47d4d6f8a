//! Lowers `price NAME amended`: some prices of a table are replaced, and the others stay.

use std::sync::Arc;

use hashbrown::HashMap;

use super::TableBuilder;
use crate::base::diag::{Code, Problem, Reported};
use crate::base::text::suggest;
use crate::lang::check::Checked;
use crate::lang::check::checker::{Checker, Entity, ExprContext};
use crate::lang::check::declaration::citations;
use crate::lang::ir::{Price, PriceTable};
use crate::lang::syntax::ast::{self, Word};

impl Checker<'_> {
    pub fn amendment(
        &mut self,
        name: &Word,
        tables: &[ast::Table],
        sources: &[Word],
        context: ExprContext,
    ) -> Checked<Price> {
        let base = self.amended(name, context)?;
        let old = &base.table;
        let unit = old.block_unit.as_ref().map_or(old.unit.clone(), |block| old.unit.applied_to(block).1);
        let mut builder = TableBuilder::new(&base.keys, context, unit);
        builder.first_bound = old.bound_unit.clone().map(|unit| (Arc::new(unit), base.span));
        builder.block_unit.clone_from(&old.block_unit);
        self.read_tables(name, tables, &mut builder)?;
        let has_tiers = builder.drafts.iter().any(|draft| draft.edge.is_some());
        let added = match () {
            () if has_tiers && old.model.is_none() => Some("tiers"),
            () => (builder.block_unit.is_some() && old.block_unit.is_none()).then_some("blocks"),
        };
        if let Some(added) = added {
            let problem = Problem::new(
                Code::BadTable,
                format!("an amendment cannot give `{}` {added}", name.text),
                name.span,
                "",
            );
            return self.fail(
                problem
                    .label(base.span, "this has none")
                    .help("replace the whole price, with its unit and its keys"),
            );
        }
        let mut table = self.table(builder, Ok(old.model))?;
        table.fee_unit = table.fee_unit.or(old.fee_unit.clone());
        self.inherit_prices(&mut table, old);
        let citations = [citations(sources), base.citations.clone()].concat();
        Ok(Price { name: name.text.clone(), keys: base.keys.clone(), table, citations, span: name.span })
    }

    /// The price that an amendment amends.
    fn amended(&mut self, name: &Word, context: ExprContext) -> Checked<Arc<Price>> {
        let scope = &self.scopes[context.scope];
        let Some(earlier) = scope.amended.get(&name.span).copied() else {
            let prices = scope
                .values
                .iter()
                .filter(|(_, entry)| matches!(entry.declaration.body, ast::Body::Price(_)));
            let help = match prices.map(|(name, _)| *name).collect::<Vec<_>>() {
                _ if self.may_be_missing_names() => return Err(Reported),
                names if names.is_empty() => {
                    "an amendment stands in a later `version`, or in a tariff that `extends` another".into()
                }
                names => suggest(&name.text, names, "the tables are"),
            };
            return self.fail(
                Problem::new(
                    Code::UnknownName,
                    format!("there is no table `{}` to amend", name.text),
                    name.span,
                    "",
                )
                .help(help),
            );
        };
        self.index.references.insert((name.span, earlier.declaration.name.span));
        match self.resolve(context.scope, earlier)? {
            Entity::Price(price) => Ok(price),
            _ => {
                let problem =
                    Problem::new(Code::BadTable, format!("`{}` is no table", name.text), name.span, "");
                self.fail(
                    problem
                        .label(earlier.declaration.name.span, "declared here")
                        .help(format!("replace it: `price {} = ...`", name.text)),
                )
            }
        }
    }

    /// Appends the old table's tier schedules as layers of lower precedence, except those that the amendment
    /// overrides completely.
    fn inherit_prices(&self, table: &mut PriceTable, old: &PriceTable) {
        for layer in &old.layers {
            let mut listed: Vec<_> = layer.iter().collect();
            listed.sort_by_key(|(_, schedule)| **schedule);
            let mut kept = HashMap::new();
            for (keys, schedule) in listed {
                if PriceTable::find_in(&table.layers[0], keys, &self.locations.gazetteer).is_none() {
                    kept.insert(keys.clone(), table.schedules.len());
                    table.schedules.push(old.schedules[*schedule].clone());
                }
            }
            table.layers.extend((!kept.is_empty()).then_some(kept));
        }
        self.finalize(table);
    }
}
