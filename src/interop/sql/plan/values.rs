//! Divides each meter's arithmetic between the query and the interpreter.
//!
//! A sum is taken apart into terms that the query adds up, and the interpreter applies the factors that a whole group
//! shares. If the query cannot compute a term exactly, rows are grouped by the numbers in that term. The term is then
//! constant in each group, and the interpreter computes it.

use std::collections::BTreeSet;

use super::{Planned, QueryPlan, Strategy};
use crate::base::diag::Diagnostic;
use crate::base::places::PlaceId;
use crate::lang::interpret::{KeyScope, holds};
use crate::lang::ir::{
    AggregateSpec, Arithmetic, ArithmeticClass, Charge, Expr, FoldState, Kind, Reads, Type,
};
use crate::lang::schema::{FieldId, FieldType, Location, Value};

impl QueryPlan<'_> {
    /// Chooses each aggregate's strategy. Grouping by one more number may leave the query less to compute, so this
    /// repeats until no number is added.
    pub(super) fn divide_work(&mut self, charges: &[&Charge]) -> Planned<()> {
        let aggregates = &self.aggregates;
        let is_ranked = |spec: &AggregateSpec| {
            aggregates.iter().any(|own| own.spec.id() == spec.id() && own.strategy == Strategy::Ranked)
        };
        self.rankings.retain(|ranking| ranking.window.is_some() || is_ranked(ranking.spec));
        loop {
            let grouped_numbers = self.grouped_numbers.len();
            (self.tests, self.terms, self.computed) = Default::default();
            for index in 0..self.aggregates.len() {
                self.aggregates[index].strategy =
                    self.choose_strategy(self.aggregates[index].spec, self.aggregates[index].strategy)?;
            }
            for part in charges.iter().flat_map(|charge| charge.all_parts()) {
                let is_test = matches!(part.kind, Kind::Compare(..))
                    && !part.reads.any(Reads::METER | Reads::CHARGE)
                    && part.kind.children().into_iter().any(|side| self.varies(side));
                if is_test && self.compute(part)? {
                    self.tests.push(part.clone());
                }
            }
            if self.grouped_numbers.len() == grouped_numbers {
                break;
            }
        }
        let ranked: Vec<&AggregateSpec> = self.rankings.iter().map(|ranking| ranking.spec).collect();
        ranked.into_iter().try_for_each(|spec| self.require_computable(spec))?;
        self.plan_closing()
    }

    fn choose_strategy(&mut self, spec: &AggregateSpec, strategy: Strategy) -> Planned<Strategy> {
        let meter = &spec.meter;
        spec.keys.iter().for_each(|key| self.group_by(&key.expr));
        let state = meter.fold.state();
        Ok(match state {
            FoldState::Peak => self.require_computable(spec).map(|()| Strategy::PeakTotal)?,
            FoldState::Latest if meter.totals_moments() => {
                self.require_computable(spec).map(|()| Strategy::LatestTotal)?
            }
            _ if strategy == Strategy::Ranked => strategy,
            _ if meter.top.is_some() => self.keep_values(&meter.value),
            FoldState::Values => self.keep_values(&meter.value),
            FoldState::Sum | FoldState::SumAndCount => self.split(&meter.value).map(|()| Strategy::Sum)?,
            _ if !self.varies(&meter.value) || !self.compute(&meter.value)? => Strategy::Uniform,
            FoldState::Latest => Strategy::Latest,
            FoldState::Min | FoldState::Max => Strategy::Extreme(
                state.sql_function().ok_or_else(|| Diagnostic::internal("an extreme has an SQL function"))?,
            ),
        })
    }

    /// Gives each value a group of its own, so that pricing learns every value and how often it occurs.
    fn keep_values(&mut self, value: &Expr) -> Strategy {
        self.group_by(value);
        Strategy::Uniform
    }

    /// Finds the terms of a value that the query must add up. A factor that a whole group shares is left to the
    /// interpreter.
    fn split(&mut self, expr: &Expr) -> Planned<()> {
        let parts: Vec<&Expr> = match &expr.kind {
            _ if !self.varies(expr) => Vec::new(),
            Kind::Named { body, .. } | Kind::Negate(body) => vec![body],
            Kind::Arithmetic(operator, a, b) if self.is_linear(*operator, a, b) => vec![a, b],
            Kind::AtRate { quantity, rate, .. } if self.is_linear(Arithmetic::Multiply, quantity, rate) => {
                vec![quantity, rate]
            }
            Kind::If(branches, otherwise) => {
                branches.iter().map(|(_, value)| value).chain([otherwise]).collect()
            }
            _ => {
                let is_computed = self.compute(expr)?;
                self.terms.extend(is_computed.then(|| expr.clone()));
                Vec::new()
            }
        };
        parts.into_iter().try_for_each(|part| self.split(part))
    }

    /// Whether the sum of an operation over a group's rows follows from the sums of its operands.
    fn is_linear(&self, operator: Arithmetic, a: &Expr, b: &Expr) -> bool {
        match operator.class() {
            ArithmeticClass::Sum => true,
            ArithmeticClass::Product => !self.varies(a) || !self.varies(b),
            ArithmeticClass::Quotient => !self.varies(b),
            ArithmeticClass::Step | ArithmeticClass::Calendar => false,
        }
    }

    /// Leaves an expression to the query and returns true, or else groups rows by its numbers so that the interpreter
    /// can compute it.
    fn compute(&mut self, expr: &Expr) -> Planned<bool> {
        let Some(obstacle) = self.obstacle(expr, &|_| false) else {
            self.computed.push(expr.clone());
            return Ok(true);
        };
        if obstacle.is_quotient {
            return Err(self.refusal(obstacle.part.span, obstacle.reason));
        }
        match self.varies(obstacle.part) {
            true => self.group_by(obstacle.part),
            false => expr.kind.children().into_iter().for_each(|child| self.group_by(child)),
        }
        Ok(false)
    }

    /// Groups rows by each number in the expression that still varies.
    fn group_by(&mut self, expr: &Expr) {
        while let Some(number) = self.varying(expr).first() {
            self.grouped_numbers.push((*number).clone());
        }
    }

    /// The expressions that the query must compute to combine a meter's rows across groups: keys, value and
    /// conditions.
    pub fn cross_group_exprs<'f>(&self, spec: &'f AggregateSpec) -> impl Iterator<Item = &'f Expr> + use<'f> {
        QueryPlan::row_keys(spec).chain([&spec.meter.value]).chain(&spec.meter.filter).chain(&spec.gate)
    }

    /// The keys that can differ between the rows of one account and moment.
    pub fn row_keys(spec: &AggregateSpec) -> impl Iterator<Item = &Expr> {
        let differs = |part: &Expr| {
            matches!(part.kind, Kind::Field { .. } | Kind::Duration | Kind::Age | Kind::Times(_))
        };
        spec.keys.iter().map(|key| &key.expr).filter(move |key| key.collect(Some).into_iter().any(differs))
    }

    /// Leaves all of `cross_group_exprs` to the query, or refuses the tariff.
    fn require_computable(&mut self, spec: &AggregateSpec) -> Planned<()> {
        for expr in self.cross_group_exprs(spec) {
            if let Some(obstacle) = self.obstacle(expr, &QueryPlan::is_undecided) {
                return Err(self.refusal(obstacle.part.span, obstacle.reason));
            }
            self.computed.push(expr.clone());
        }
        Ok(())
    }

    /// Checks the condition that closes a resource. A row must show by itself whether it closes its resource, since
    /// the values that the row inherits depend on that.
    fn plan_closing(&mut self) -> Planned<()> {
        let (schema, Some(closing)) = (&self.job.tariff.schema, &self.job.tariff.closing) else {
            return Ok(());
        };
        let default = |part: &Expr| match part.kind {
            Kind::Field { id, .. } => Some((part.fingerprint, schema.fields[id].default.clone()?)),
            _ => None,
        };
        let fresh = KeyScope { values: closing.collect(default), rest: &schema.locations };
        if closing.fields().len() > 1 || holds(closing, &fresh).unwrap_or(false) {
            return Err(self.refusal(closing.span, "one field must end a resource, and not by its default"));
        }
        if let Some(obstacle) = self.obstacle(closing, &|_| false) {
            return Err(self.refusal(obstacle.part.span, obstacle.reason));
        }
        self.computed.push(closing.clone());
        Ok(())
    }

    /// Whether the query's own arithmetic or conditions read a field.
    pub fn computes(&self, field: FieldId) -> bool {
        self.computed.iter().any(|expr| expr.fields().iter().any(|(own, _)| *own == field))
    }

    /// The choices or places of a field that the query must recognise by their spellings. `None` if it can treat the
    /// field as plain text.
    pub fn names(&self, field: FieldId) -> Option<Vec<Value>> {
        let schema = &self.job.tariff.schema;
        let gazetteer = &schema.locations.gazetteer;
        match &schema.fields[field].ty {
            _ if schema.resource.is_none() && !self.computes(field) => None,
            FieldType::Choice(choices) => {
                Some(choices.names().map(|name| Value::Name(name.into())).collect())
            }
            FieldType::Place => {
                let listed = self.listed_places().filter(|_| schema.resource.is_none());
                let is_listed = |id: &PlaceId| {
                    listed
                        .as_ref()
                        .is_none_or(|listed| gazetteer.self_and_ancestors(*id).any(|id| listed.contains(&id)))
                };
                let areas = (0..schema.locations.areas.len()).map(Location::Area);
                Some(
                    gazetteer
                        .all()
                        .filter(is_listed)
                        .map(Location::Place)
                        .chain(areas)
                        .map(Value::Place)
                        .collect(),
                )
            }
            _ => None,
        }
    }

    /// The places that regions and `is` tests name. `None` if an expression tells all places apart.
    fn listed_places(&self) -> Option<BTreeSet<PlaceId>> {
        let (mut listed, mut needs_all) = (BTreeSet::new(), false);
        let place =
            |value: &Value| if let Value::Place(Location::Place(id)) = value { Some(*id) } else { None };
        for expr in &self.computed {
            expr.walk(&mut |part| {
                match &part.kind {
                    Kind::Region(regions, _) => listed.extend(regions.listed.keys()),
                    Kind::Is(subject, tests) if matches!(subject.ty, Type::Place) => {
                        listed.extend(tests.iter().filter_map(|test| place(&test.value)));
                    }
                    _ => {
                        needs_all |= matches!(part.ty, Type::Place);
                        return true;
                    }
                }
                false
            });
        }
        (!needs_all).then_some(listed)
    }
}
