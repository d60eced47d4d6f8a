//! Writes the two `GROUP BY` steps that turn rows into readings.
//!
//! The first grouping is as fine as totals and ranks need: it keeps moments, windows and ranked values apart. Window
//! functions then compute totals and ranks across those fine groups. The second grouping merges them into readings.

use super::QueryWriter;
use super::dialect::{case, indented, when, wrapped};
use super::expressions::NO_METERS;
use super::output::OutputForm;
use crate::interop::sql::format::{GIVEN, column};
use crate::interop::sql::plan::PushedAggregate;
use crate::lang::ir::{CalendarProperty, Kind};

/// The keys and the aggregate columns of both groupings.
#[derive(Default)]
pub struct Groupings {
    /// The keys of both groupings.
    keys: Vec<String>,
    /// The keys of the first grouping only.
    pub fine_keys: Vec<String>,
    /// The conditions under which a row must keep its own moment.
    pub timed: Vec<String>,
    /// The aggregate columns of the first grouping.
    pub first: Vec<String>,
    /// The aggregate columns of the second grouping.
    pub second: Vec<String>,
    /// The columns of the readings.
    pub shown: Vec<(String, OutputForm)>,
    /// Between the groupings each fine group is doubled, into an event for its start and one for its end.
    pub has_events: bool,
}

impl Groupings {
    fn key(&mut self, name: String, shown: OutputForm) {
        self.keys.push(name.clone());
        self.shown.push((name, shown));
    }

    /// Adds an aggregate column to the second grouping and to the readings.
    pub fn result(&mut self, name: &str, sql: String, shown: OutputForm) {
        self.second.push(format!("{sql} AS {name}"));
        self.shown.push((name.into(), shown));
    }

    /// A column of a fine group, made NULL in the group's end event so that it counts once.
    pub fn once(&self, name: &str) -> String {
        if self.has_events { when("is_start", name) } else { name.into() }
    }

    fn sum(&mut self, name: &str, sql: &str) {
        self.first.push(format!("sum({sql}) AS {name}"));
        self.result(name, format!("sum({})", self.once(name)), OutputForm::Plain);
    }

    /// Adds a result that both groupings compute with the function `which`, such as `min`.
    pub fn extreme(&mut self, name: &str, which: &str, sql: &str, shown: OutputForm) {
        self.first.push(format!("{which}({sql}) AS {name}"));
        self.result(name, format!("{which}({name})"), shown);
    }

    /// Adds the lowest text of a column as a result. Spark is slow at that, so the first grouping has the text as a
    /// key instead.
    fn example(&mut self, name: String) {
        self.result(&name, format!("min({name})"), OutputForm::Text);
        self.fine_keys.push(name);
    }
}

impl<'p> QueryWriter<'p> {
    /// Adds the steps from rows to readings, and returns the columns of the readings.
    pub(super) fn group(&mut self) -> Vec<(String, OutputForm)> {
        let plan = self.plan;
        let has_totals = plan.aggregates.iter().any(|aggregate| aggregate.spec.meter.totals_moments());
        let groups = &mut Groupings { has_events: has_totals && plan.has_spans, ..Groupings::default() };
        self.add_times(groups);
        self.add_counts(groups);
        self.add_fields(groups);
        let mut numbers = hashbrown::HashSet::new();
        let aggregates: Vec<&PushedAggregate> =
            plan.aggregates.iter().filter(|aggregate| numbers.insert(aggregate.column)).collect();
        let totals: Vec<_> =
            aggregates.into_iter().filter_map(|aggregate| self.add_aggregate(aggregate, groups)).collect();
        let ranked = self.add_rankings(groups);
        self.end_step("measured", "What each row is like, and what it gives each meter.");
        self.add_moments(groups);
        self.end_step("timed", "Only a row that a level is read from keeps its moment.");
        let keys = crate::base::lists::distinct(groups.keys.iter().chain(&groups.fine_keys).cloned());
        self.add_grouping("alike", "Rows that are alike.", &keys, &groups.first);
        self.add_totals(&totals, groups);
        self.rank(&ranked, groups);
        self.add_grouping(
            "readings",
            "A reading for each account, period and kind of row.",
            &groups.keys,
            &groups.second,
        );
        std::mem::take(&mut groups.shown)
    }

    fn add_grouping(&mut self, name: &str, purpose: &str, keys: &[String], results: &[String]) {
        let (keys, results) = (wrapped(keys.iter().cloned()), indented(&results.join(",\n")));
        self.add_step(
            name,
            purpose,
            &format!("SELECT {keys},\n{results}\nFROM {}\nGROUP BY {keys}", self.last),
        );
    }

    fn add_times(&mut self, groups: &mut Groupings) {
        let (plan, start, end) = (self.plan, self.start.clone(), self.end.clone());
        groups.key(self.column(column::ACCOUNT, self.account.clone()), OutputForm::Text);
        groups.keys.extend(
            ["period_id", "part_id"].into_iter().chain(plan.grain.map(|_| "window_id")).map(String::from),
        );
        groups.extreme(column::FIRST, "min", &start, OutputForm::Time);
        groups.extreme(column::LAST, "max", &start, OutputForm::Time);
        groups.key(column::OFFSET.into(), OutputForm::Plain);
        plan.times.iter().for_each(|times| groups.key(self.band_column(times), OutputForm::Text));
        groups.keys.extend(
            plan.groups_by(|kind| matches!(kind, Kind::Calendar(_, CalendarProperty::Left)))
                .then(|| start.clone()),
        );
        if plan.has_spans {
            groups.key(column::ROLE.into(), OutputForm::Plain);
            groups.key(column::PASS.into(), OutputForm::Plain);
            groups.extreme(column::UNTIL, "max", &end, OutputForm::Time);
            let length = self.column("piece_length", format!("{end} - {start}"));
            groups.extreme(column::SHORTEST, "min", &length, OutputForm::Plain);
            groups.keys.extend(plan.groups_by(|kind| matches!(kind, Kind::Duration)).then_some(length));
        }
        if plan.reads_age {
            let age = self.column("piece_age", self.age());
            groups.extreme(column::YOUNGEST, "min", &age, OutputForm::Plain);
            groups.keys.push(self.column("has_age", format!("{age} IS NOT NULL")));
            groups.keys.extend(plan.groups_by(|kind| matches!(kind, Kind::Age)).then_some(age));
        }
    }

    fn add_counts(&mut self, groups: &mut Groupings) {
        let (plan, (problem, example)) = (self.plan, self.problem());
        let counted =
            |sql: &str| if plan.has_spans { case([("is_counted", sql)], Some("0")) } else { sql.into() };
        groups.sum(column::PIECES, "1");
        groups.sum(column::ROWS, &counted("1"));
        groups.sum(column::DUPLICATES, &counted("copies - 1"));
        groups.key(self.column(column::PROBLEM, problem), OutputForm::Plain);
        groups.example(self.column(column::EXAMPLE, example));
        if plan.job.tariff.schema.resource.is_some() {
            groups.sum(column::OPEN, &counted("CAST(stays_open AS INT)"));
            groups.example(self.column(column::OPEN_RESOURCE, when("stays_open", "resource_id")));
        }
    }

    /// Adds the columns for fields, for comparisons and for the terms of sums.
    fn add_fields(&mut self, groups: &mut Groupings) {
        let plan = self.plan;
        for id in &plan.shown {
            let (held, stem) = (self.columns_of(*id), self.stem(*id));
            let is_grouped = plan.groups_by(|kind| matches!(kind, Kind::Field { id: own, .. } if own == id));
            let name = column::value(&stem);
            match held.number {
                Some(number) if is_grouped => {
                    self.heading.steps.insert(name.clone(), number.step);
                    groups.key(self.column(name, self.field(*id)), OutputForm::Plain);
                }
                Some(_) => {
                    let is_given = format!("{} IS NOT NULL", self.field(*id));
                    groups.keys.push(self.column(format!("{stem}_is_given"), is_given));
                    groups.result(
                        &name,
                        when(format!("{stem}_is_given"), self.dialect.text(GIVEN)),
                        OutputForm::Plain,
                    );
                }
                None => {
                    let cell = held.cell.unwrap_or_else(|| self.unplanned(String::new()));
                    groups.key(self.column(name, cell), OutputForm::Text)
                }
            }
            held.name
                .into_iter()
                .for_each(|own| groups.key(self.column(column::meaning(&stem), own), OutputForm::Text));
        }
        for (number, test) in (1..).zip(&plan.tests) {
            let sql = self.value(test, NO_METERS);
            groups.key(self.column(column::test(number), sql), OutputForm::Plain);
            self.comment_column(&test.to_string());
        }
        for (number, term) in (1..).zip(&plan.terms) {
            let (sql, step) = self.counted(term);
            groups.sum(&column::sum(number), &self.column(format!("term_{number}"), sql));
            self.comment_column(&term.to_string());
            self.heading.steps.insert(column::sum(number), step);
        }
    }
}
