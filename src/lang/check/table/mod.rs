//! Lowers price tables.
//!
//! A price has one or more tables. `columns` reads the header of each, and `cells` its cells. A key cell may
//! list several values, so each price cell is added to the draft of every combination of keys that its row
//! and column name. At the end, `tiers` turns each draft into a tier schedule.

mod amendment;
mod cells;
mod columns;
mod tiers;

use std::sync::Arc;

use hashbrown::HashMap;

use super::Checked;
use super::checker::{Checker, ExprContext};
use super::declaration::citations;
use crate::base::diag::{Code, Problem, Reported};
use crate::base::lists::combinations;
use crate::base::source::Span;
use crate::base::text::{Name, count, join, list};
use crate::base::units::Unit;
use crate::lang::ir::{Fingerprint, Key, KeyPattern, Model, Price, PriceTable, Type};
use crate::lang::syntax::ast::{self, Word};
use tiers::{ScheduleDraft, TierDraft};

/// The limit on a table's prices, after lists of keys are expanded.
const MAX_PRICES: usize = 2_000_000;

/// The state of one price while its tables are read.
struct TableBuilder<'k> {
    keys: &'k [Key],
    context: ExprContext,
    unit: Unit,
    is_volume: bool,
    /// The first bound that has a unit, which the others must agree with.
    first_bound: Option<(Arc<Unit>, Span)>,
    /// The unit of the first `per started` block.
    block_unit: Option<Unit>,
    drafts: Vec<ScheduleDraft>,
    /// From a combination of keys to its index in `drafts`.
    index: HashMap<Vec<KeyPattern>, usize>,
    /// The cell of each price code so far.
    codes: HashMap<Name, Span>,
    /// The number of prices so far.
    prices: usize,
}

impl<'k> TableBuilder<'k> {
    fn new(keys: &'k [Key], context: ExprContext, unit: Unit) -> TableBuilder<'k> {
        let (first_bound, block_unit, drafts, index, codes) = Default::default();
        TableBuilder {
            keys,
            context,
            unit,
            is_volume: false,
            first_bound,
            block_unit,
            drafts,
            index,
            codes,
            prices: 0,
        }
    }
}

impl Checker<'_> {
    pub fn price(&mut self, name: &Word, price: &ast::Price, context: ExprContext) -> Checked<Price> {
        let (unit, keys) = (self.unit(&price.unit, context), self.keys(&price.keys, context));
        let (unit, keys) = (unit?, keys?);
        let is_volume = price.model.as_ref().is_some_and(|model| &*model.text == "volume");
        let mut builder = TableBuilder { is_volume, ..TableBuilder::new(&keys, context, unit) };
        let is_whole = self.read_tables(name, &price.tables, &mut builder).is_ok();
        let model = if is_whole || !builder.drafts.is_empty() {
            self.model(name, price, &builder.drafts)
        } else {
            Err(Reported)
        };
        let table = if is_whole { self.table(builder, model)? } else { return Err(Reported) };
        self.check_complete(name, &keys, &table);
        Ok(Price {
            name: name.text.clone(),
            keys,
            table,
            citations: citations(&price.sources),
            span: name.span,
        })
    }

    fn read_tables(&mut self, name: &Word, tables: &[ast::Table], builder: &mut TableBuilder) -> Checked<()> {
        if tables.is_empty() {
            let problem =
                Problem::new(Code::BadTable, format!("`{}` has no table", name.text), name.span, "");
            let help =
                format!("add rows, or write one price as `price {} = 0.10 {}`", name.text, builder.unit);
            return self.fail(problem.help(help));
        }
        let outcomes: Vec<_> =
            tables.iter().enumerate().map(|(index, table)| self.read_table(builder, index, table)).collect();
        outcomes.into_iter().collect::<Checked<()>>()?;
        let mut rows = builder.drafts.iter().flat_map(|draft| &draft.rows);
        match rows.find(|tier_draft| {
            builder.block_unit.is_some() && tier_draft.block.is_none() && tier_draft.price.is_some()
        }) {
            Some(tier_draft) => {
                let problem = Problem::new(
                    Code::BadTable,
                    "this price has no block, and others of its table do",
                    tier_draft.span,
                    "",
                );
                self.fail(problem.help("add a `per started` column here too"))
            }
            None => Ok(()),
        }
    }

    fn table(&mut self, mut builder: TableBuilder, model: Checked<Option<Model>>) -> Checked<PriceTable> {
        let fee_unit = self.fee_unit(&mut builder);
        let schedules: Vec<_> = builder
            .drafts
            .into_iter()
            .map(|draft| draft.finish().or_else(|problem| self.fail(problem)))
            .collect();
        let mut table = PriceTable {
            schedules: schedules.into_iter().collect::<Checked<Vec<_>>>()?,
            unit: builder
                .block_unit
                .as_ref()
                .map(|block| builder.unit.times(block, -1))
                .unwrap_or(builder.unit),
            model: model?,
            bound_unit: builder.first_bound.map(|(unit, _)| (*unit).clone()),
            fee_unit: fee_unit?,
            block_unit: builder.block_unit,
            layers: vec![builder.index],
            dynamic_cells: Vec::new(),
            fingerprint: Fingerprint::default(),
        };
        self.finalize(&mut table);
        Ok(table)
    }

    /// Computes a table's fingerprint and its list of cells that are not constant.
    fn finalize(&self, table: &mut PriceTable) {
        let gazetteer = &self.locations.gazetteer;
        let entry = |(keys, schedule): (&Vec<KeyPattern>, &usize)| {
            let keys: Vec<_> =
                keys.iter().map(|key| (key.name(gazetteer), *key == KeyPattern::Rest)).collect();
            Fingerprint::of(&(keys, table.schedules[*schedule].1.fingerprint()))
        };
        let layer = |index: &HashMap<Vec<KeyPattern>, usize>| {
            let mut content: Vec<Fingerprint> = index.iter().map(entry).collect();
            content.sort_unstable();
            content
        };
        table.fingerprint =
            Fingerprint::of(&(table.model, table.layers.iter().map(layer).collect::<Vec<_>>()));
        table.dynamic_cells =
            table.schedules.iter().flat_map(|(_, schedule)| schedule.dynamic_cells()).cloned().collect();
        table.dynamic_cells.sort_by_key(|cell| cell.fingerprint);
        table.dynamic_cells.dedup_by_key(|cell| cell.fingerprint);
    }

    fn model(&mut self, name: &Word, price: &ast::Price, drafts: &[ScheduleDraft]) -> Checked<Option<Model>> {
        match (&price.model, drafts.iter().any(|draft| draft.edge.is_some())) {
            (None, false) => Ok(None),
            (Some(model), true) => {
                Ok(Some(if &*model.text == "volume" { Model::Volume } else { Model::Graduated }))
            }
            (None, true) => {
                let problem = Problem::new(
                    Code::BadTiers,
                    format!("`{}` has tiers but no tier model", name.text),
                    price.unit.span,
                    "after this",
                );
                self.fail(problem.help("add `volume` if one tier prices everything, or `graduated` if each slice has its own price"))
            }
            (Some(model), false) => {
                let problem = Problem::new(
                    Code::BadTiers,
                    format!("`{}` is {} but has no tiers", name.text, model.text),
                    model.span,
                    "",
                );
                self.fail(problem.help("add a `from` or `up to` column, or remove the word"))
            }
        }
    }

    /// Reads one table of a price.
    fn read_table(
        &mut self,
        builder: &mut TableBuilder,
        table_index: usize,
        table: &ast::Table,
    ) -> Checked<()> {
        let columns = self.columns(&table.header, builder.keys)?;
        if table.rows.is_empty() {
            let problem =
                Problem::new(Code::BadTable, "this table has a header and no rows", table.header.span, "");
            return self
                .fail(problem.help("a blank line ends a table: remove any between the header and its rows"));
        }
        let mut outcome = Ok(());
        let mut patterns = vec![Err(Reported); builder.keys.len()];
        for (number, row) in table.rows.iter().enumerate() {
            if let Err(problem) = check_width(row, &table.header) {
                outcome = self.fail(problem);
                continue;
            }
            for (column, key) in &columns.keys {
                // Below a key's first tier its cell may stay empty, as on a price page.
                if !self.text(row.cells[*column]).is_empty() || columns.tiers.is_none() || number == 0 {
                    patterns[*key] = self.patterns(row.cells[*column], &builder.keys[*key]);
                }
            }
            let bound = columns
                .tiers
                .map(|(column, edge)| self.bound(row.cells[column], edge, number == 0, builder))
                .transpose();
            let fee = columns.fee.map(|column| self.fee(row.cells[column], builder.context)).transpose();
            let size = columns.block.map(|column| self.block_size(row.cells[column], builder)).transpose();
            let code = columns.code.map(|column| self.code(row.cells[column], builder)).transpose();
            for (column, listed) in &columns.prices {
                let span = row.cells[*column];
                let price = self.price_cell(span, builder);
                if let Some((key, listed)) = columns.across.zip(listed.clone()) {
                    patterns[key] = Ok(listed);
                }
                let tier_draft = (|| {
                    let (price, dynamic) = price?;
                    Ok(TierDraft {
                        bound: bound.clone()?,
                        price,
                        dynamic,
                        fee: fee.clone()?.flatten(),
                        block: size.clone()?,
                        code: code.clone()?.flatten(),
                        span,
                    })
                })();
                let keys = patterns
                    .iter()
                    .map(|listed| listed.as_deref().map_err(|_| Reported))
                    .collect::<Checked<Vec<_>>>();
                outcome = outcome.and(keys.and_then(|keys| {
                    self.add(builder, (table_index, columns.tiers.map(|t| t.1)), &keys, &tier_draft?)
                }));
            }
        }
        outcome
    }

    /// Adds a row to the draft of each combination of the listed keys.
    fn add(
        &mut self,
        builder: &mut TableBuilder,
        (table_index, edge): (usize, Option<crate::lang::ir::Edge>),
        listed: &[&[KeyPattern]],
        tier_draft: &TierDraft,
    ) -> Checked<()> {
        builder.prices = builder
            .prices
            .saturating_add(listed.iter().fold(1usize, |all, one| all.saturating_mul(one.len())));
        if builder.prices > MAX_PRICES {
            let problem = Problem::new(
                Code::Limit,
                format!("a table has more than {}", count(MAX_PRICES, "price")),
                tier_draft.span,
                "",
            );
            return self
                .fail(problem.help("`*` stands for all the keys that are not listed").caused_by("prices"));
        }
        for keys in combinations(listed) {
            let Some(draft) = builder.index.get(&keys).map(|index| &mut builder.drafts[*index]) else {
                builder.index.insert(keys.clone(), builder.drafts.len());
                builder.drafts.push(ScheduleDraft {
                    keys,
                    table_index,
                    edge,
                    rows: vec![tier_draft.clone()],
                });
                continue;
            };
            let is_same_row = draft.rows.last().is_some_and(|last| {
                last.bound.as_ref().map(|b| b.span) == tier_draft.bound.as_ref().map(|b| b.span)
            });
            if draft.table_index != table_index || is_same_row {
                let what =
                    if keys.is_empty() { "this".into() } else { format!("`{}`", self.key_names(&keys)) };
                let problem = Problem::new(
                    Code::Duplicate,
                    format!("{what} is priced twice"),
                    tier_draft.span,
                    "again here",
                );
                let help = if keys.is_empty() {
                    "several prices need a key after `by`, or a `from` or `up to` column"
                } else {
                    "keep one price"
                };
                return self.fail(
                    problem
                        .label(draft.rows[0].span, "first here")
                        .help(help)
                        .caused_by(format!("{:?}", draft.rows[0].span)),
                );
            }
            draft.rows.push(tier_draft.clone());
        }
        Ok(())
    }

    fn key_names(&self, keys: &[KeyPattern]) -> String {
        join(keys.iter().map(|key| key.name(&self.locations.gazetteer)), ", ")
    }

    /// Reports missing prices. Every combination of choices and regions needs a price, for each combination
    /// of places and texts that the table lists.
    fn check_complete(&mut self, name: &Word, keys: &[Key], table: &PriceTable) {
        let members = |key: &Key| match &key.expr.ty {
            Type::Choice(choices) => {
                Some(choices.members().iter().map(|member| KeyPattern::Name(member.name.clone())).collect())
            }
            _ => None,
        };
        let members: Vec<Option<Vec<KeyPattern>>> = keys.iter().map(members).collect();
        if members.iter().all(Option::is_none) {
            return;
        }
        let mut seen = hashbrown::HashSet::new();
        let open_keys = |listed: &'_ [KeyPattern]| {
            listed
                .iter()
                .zip(&members)
                .filter(|(_, m)| m.is_none())
                .map(|(k, _)| k.clone())
                .collect::<Vec<_>>()
        };
        let wanted = table.schedules.iter().filter(|(listed, _)| seen.insert(open_keys(listed))).flat_map(
            |(listed, _)| {
                let choices = listed
                    .iter()
                    .zip(&members)
                    .map(|(own, all)| all.as_deref().unwrap_or(std::slice::from_ref(own)));
                combinations(&choices.collect::<Vec<_>>())
            },
        );
        let missing =
            wanted.take(MAX_PRICES).filter(|keys| table.find(keys, &self.locations.gazetteer).is_none());
        let missing: Vec<String> =
            missing.take(1000).map(|keys| format!("`{}`", self.key_names(&keys))).collect();
        if !missing.is_empty() {
            let problem = Problem::new(
                Code::MissingPrice,
                format!("`{}` has no price for {}", name.text, list(missing, "or")),
                name.span,
                "",
            );
            self.problems.report(
                problem
                    .help("give each a price, or mark it `not offered`; a `*` key stands for all the rest"),
            );
        }
    }
}

/// Checks that a row has as many cells as its header.
pub fn check_width(row: &ast::Row, header: &ast::Row) -> Result<(), Problem> {
    if row.cells.len() == header.cells.len() {
        return Ok(());
    }
    Err(Problem::new(
        Code::BadTable,
        "this row does not fit its header",
        row.span,
        count(row.cells.len(), "cell"),
    )
    .label(header.span, count(header.cells.len(), "column"))
    .help("give it one cell for each column; a table with another header starts after a blank line"))
}
