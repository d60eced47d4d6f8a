//! Lowers the examples inside a tariff.

use super::checker::Checker;
use super::table::check_width;
use super::version::LoweredVersion;
use super::{Checked, SymbolKind};
use crate::base::diag::{Code, Problem, Reported};
use crate::base::source::Span;
use crate::base::text::{Name, quote, suggest};
use crate::base::time::{Instant, Period};
use crate::base::units::Quantity;
use crate::lang::ir::{Example, ExampleCell, ExampleTable, Type};
use crate::lang::schema::{FieldType, Layout, Mapping, Schema, Slot, Value};
use crate::lang::syntax::ast::{self, ExpectationKind, ItemKind, Word};
use crate::lang::syntax::cell_text;

impl Checker<'_> {
    /// Lowers the tariff's examples. Expressions use the names of the last version, but `set` and `expect`
    /// may name any version's options and charges.
    pub fn examples(&mut self, versions: &[LoweredVersion]) -> Vec<Example> {
        let (Some(last), false) = (versions.last(), self.project.root().header.is_library) else {
            return Vec::new();
        };
        let schema = Schema { fields: last.fields.clone(), resource: last.resource, ..Schema::default() };
        // A field or an option with an error is missing from the IR, and every example would report that
        // again.
        if self.problems.has_errors() && !self.is_fully_lowered(last) {
            return Vec::new();
        }
        let examples = self.project.root().ast.items.iter().filter_map(|item| match &item.kind {
            ItemKind::Example(example) if !example.is_broken => Some(example),
            _ => None,
        });
        examples.filter_map(|example| self.example(example, versions, &schema).ok()).collect()
    }

    /// Whether every declared field and option was lowered.
    fn is_fully_lowered(&self, lowered: &LoweredVersion) -> bool {
        let count = |test: fn(&ast::Body) -> bool| {
            self.root_scope().values.values().filter(|e| test(&e.declaration.body)).count()
        };
        !self.may_be_missing_names()
            && count(|body| matches!(body, ast::Body::Broken { .. })) == 0
            && count(|body| matches!(body, ast::Body::Field(..)))
                <= lowered.fields.len() - usize::from(lowered.resource.is_some())
            && count(|body| matches!(body, ast::Body::Option(..))) == lowered.version.options.len()
    }

    fn example(
        &mut self,
        example: &ast::Example,
        versions: &[LoweredVersion],
        schema: &Schema,
    ) -> Checked<Example> {
        if example.expectations.is_empty() {
            let problem =
                Problem::new(Code::BadExample, "this example expects nothing", example.title.span, "");
            self.problems.report(problem.help("add a line such as `expect total = 12.50 USD`"));
        }
        let wants_error = example
            .expectations
            .iter()
            .any(|expectation| matches!(expectation.kind, ExpectationKind::Error(_)));
        let settings: Vec<_> =
            example.settings.iter().map(|(name, value)| self.setting(name, value, versions)).collect();
        let tables: Vec<_> =
            example.tables.iter().map(|table| self.usage_table(table, schema, wants_error)).collect();
        if let Some(table) = example.payments.first().filter(|_| example.balance.is_none()) {
            let problem =
                Problem::new(Code::BadExample, "payments need an opening balance", table.header.span, "");
            self.problems.report(problem.help("add a line such as `balance 30 USD`"));
        }
        let expectations: Vec<_> = example
            .expectations
            .iter()
            .map(|expectation| self.expectation(expectation, versions, example.balance.is_some()))
            .collect();
        let from = example.from.as_ref().map_or(Ok(Instant::MIN), |time| self.instant(time));
        let to = example.to.as_ref().map_or(Ok(Instant::MAX), |time| self.instant(time));
        Ok(Example {
            title: example.title.text.clone(),
            settings: settings.into_iter().collect::<Checked<_>>()?,
            window: Period { start: from?, end: to? },
            spread: example.spread,
            tables: tables.into_iter().collect::<Checked<_>>()?,
            purchases: example
                .purchases
                .iter()
                .map(|table| self.side_table(table))
                .collect::<Checked<_>>()?,
            payments: example.payments.iter().map(|table| self.side_table(table)).collect::<Checked<_>>()?,
            balance: example
                .balance
                .as_ref()
                .map(|balance| self.money_value(balance))
                .transpose()?
                .map(|balance| balance.value),
            expectations: expectations.into_iter().collect::<Checked<_>>()?,
            span: example.title.span,
        })
    }

    pub(super) fn instant(&mut self, time: &Word) -> Checked<Instant> {
        let instant = self.project.root().header.zone_or_utc().read(&time.text);
        instant.or_else(|error| {
            self.fail(Problem::explained(Code::BadExample, error.explain(&time.text), time.span))
        })
    }

    /// Lowers a `set` line.
    fn setting(
        &mut self,
        name: &Word,
        value: &ast::Expr,
        versions: &[LoweredVersion],
    ) -> Checked<(Name, Value)> {
        let options = || versions.iter().rev().flat_map(|lowered| &lowered.version.options);
        let named = || options().filter(|option| option.name == name.text);
        let has_value = |option: &&std::sync::Arc<crate::lang::ir::ContractOption>| matches!(&option.ty, Type::Choice(choices) if choices.named(self.text(value.span)).is_some());
        let Some(option) = named().find(has_value).or_else(|| named().next()) else {
            let names: std::collections::BTreeSet<&str> = options().map(|option| &*option.name).collect();
            let problem =
                Problem::new(Code::UnknownName, format!("there is no option `{}`", name.text), name.span, "");
            return self.fail(problem.help(suggest(&name.text, names, "the options are")));
        };
        self.record_reference(name.span, &name.text, &[SymbolKind::Option]);
        let value = self.expr_of_type(value, self.root_context(), &option.ty, &format!("`{}`", name.text))?;
        Ok((name.text.clone(), self.constant_value(&value)?))
    }

    fn usage_table(
        &mut self,
        table: &ast::Table,
        schema: &Schema,
        wants_error: bool,
    ) -> Checked<ExampleTable> {
        let header: Vec<String> = table.header.cells.iter().map(|cell| cell_text(self.text(*cell))).collect();
        let layout = self.layout(&header, &table.header, schema)?;
        for binding in &layout.bindings {
            self.record_reference(
                table.header.cells[binding.column],
                binding.slot.name(schema),
                &[SymbolKind::Field],
            );
            let Slot::Field(id) = binding.slot else { continue };
            let FieldType::Choice(choices) = &schema.fields[id].ty else { continue };
            for cell in table.rows.iter().filter_map(|row| row.cells.get(binding.column)) {
                choices.find(self.text(*cell)).into_iter().for_each(|member| _ = self.member(member, *cell));
            }
        }
        let is_number =
            |column: usize| (layout.bindings.iter()).any(|b| b.column == column && b.slot.is_number(schema));
        let mut rows = Vec::new();
        for row in &table.rows {
            rows.push(check_width(row, &table.header).or_else(|problem| self.fail(problem)).and_then(|()| {
                let cells: Vec<_> = row
                    .cells
                    .iter()
                    .enumerate()
                    .map(|(column, cell)| self.usage_cell(*cell, is_number(column), wants_error))
                    .collect();
                Ok((row.span, cells.into_iter().collect::<Checked<_>>()?))
            }));
        }
        Ok(ExampleTable {
            header,
            header_span: table.header.span,
            rows: rows.into_iter().collect::<Checked<_>>()?,
        })
    }

    /// Matches an example's header to the fields. Unlike in a usage file, an unknown column is an error.
    fn layout(&mut self, titles: &[String], header: &ast::Row, schema: &Schema) -> Checked<Layout> {
        let layout = Layout::new(schema, titles, &Mapping::default());
        let unknown = match &layout {
            Ok(layout) => layout.unknown.iter().map(|(column, _)| *column).collect(),
            Err(_) => (0..titles.len())
                .filter(|column| !Layout::recognises(schema, &titles[*column]))
                .collect::<Vec<_>>(),
        };
        for column in &unknown {
            let help = suggest(&titles[*column], Slot::all(schema).map(|(_, name)| name), "the fields are");
            let problem = Problem::new(
                Code::UnknownName,
                format!("the tariff has no field {}", quote(&titles[*column])),
                header.cells[*column],
                "",
            );
            self.problems.report(problem.help(help).caused_by(&titles[*column]));
        }
        if !unknown.is_empty() {
            return Err(Reported);
        }
        layout.map_err(|faults| {
            for (column, fault) in faults {
                let help =
                    if fault.code() == Code::BadColumn { "give each field one column" } else { fault.help() };
                let span = column.map_or(header.span, |column| header.cells[column]);
                self.problems.report(Problem::new(Code::BadExample, fault.message(), span, "").help(help));
            }
            Reported
        })
    }

    /// Lowers a cell of an example's usage. Numbers are constant expressions, but an example that expects an
    /// error leaves literals as text for the usage reader to refuse.
    fn usage_cell(&mut self, cell: Span, is_number: bool, wants_error: bool) -> Checked<ExampleCell> {
        let text = self.text(cell);
        let is_literal = crate::base::num::Num::parse_prefix(text)
            .is_ok_and(|(_, unit)| unit.trim().chars().all(char::is_alphabetic));
        if !is_number || text.is_empty() || (wants_error && is_literal) {
            return Ok(ExampleCell::Text(cell_text(text)));
        }
        self.cell_quantity(cell, self.root_context()).map(ExampleCell::Computed)
    }

    /// Lowers a table of purchases or payments. Its cells stay text, to be read like those of a file.
    fn side_table(&mut self, table: &ast::Table) -> Checked<ExampleTable> {
        table
            .rows
            .iter()
            .try_for_each(|row| check_width(row, &table.header))
            .or_else(|problem| self.fail(problem))?;
        for cell in table.rows.iter().flat_map(|row| &row.cells) {
            self.record_reference(*cell, self.text(*cell), &[SymbolKind::Pack]);
        }
        let texts =
            |row: &ast::Row| row.cells.iter().map(|cell| cell_text(self.text(*cell))).collect::<Vec<_>>();
        let rows = table
            .rows
            .iter()
            .map(|row| (row.span, texts(row).into_iter().map(ExampleCell::Text).collect()))
            .collect();
        Ok(ExampleTable { header: texts(&table.header), header_span: table.header.span, rows })
    }

    pub(super) fn money_value(&mut self, value: &ast::Expr) -> Checked<Quantity> {
        let unit = self.currency()?;
        let amount =
            self.expr_of_type(value, self.root_context(), &Type::Number(unit.clone()), "an amount")?;
        Ok(Quantity { value: self.constant_number(&amount)?, unit })
    }
}
