//! Lowers the `usage` block, which declares the fields of a row.

use super::Checked;
use super::checker::{Checker, Entity, ExprContext, ROOT_SCOPE};
use super::scope::ScopeEntry;
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::base::units::Unit;
use crate::lang::ir::{Expr, Kind, Reads, Type};
use crate::lang::schema::{Field, FieldId, FieldType, Measure, NumberType};
use crate::lang::syntax::ast::{self, Body, TypeSpec};

const RESOURCE: &str = "resource";

impl Checker<'_> {
    /// Lowers the type of a field or an option. `types` are the type names to suggest for a misspelt one.
    pub fn type_of(&mut self, spec: &TypeSpec, context: ExprContext, types: &[&str]) -> Checked<Type> {
        Ok(match spec {
            TypeSpec::Place => Type::Place,
            TypeSpec::Text => Type::Text,
            TypeSpec::Choices(choices) => Type::Choice(self.choices(choices, types)?),
            TypeSpec::Numeric(numeric) if &*numeric.kind.text == "date" => match &numeric.unit {
                None => Type::Number(Unit::date()),
                Some(unit) => {
                    let problem = Problem::new(Code::TypeMismatch, "a date has no unit", unit.span, "");
                    return self.fail(problem.help("write `date` alone"));
                }
            },
            TypeSpec::Numeric(numeric) => {
                Type::Number(numeric.unit.as_ref().map_or(Ok(Unit::none()), |unit| self.unit(unit, context))?)
            }
        })
    }

    /// How many fields are declared before a position, which is the id of a field at that position.
    fn fields_before(&self, position: (usize, usize)) -> FieldId {
        let entries = self.root_scope().values.values();
        entries
            .filter(|entry| matches!(entry.declaration.body, Body::Field(..)) && entry.position < position)
            .count()
    }

    pub fn field(
        &mut self,
        entry: ScopeEntry,
        spec: &TypeSpec,
        default: Option<&ast::Expr>,
        context: ExprContext,
    ) -> Checked<Entity> {
        let name = &entry.declaration.name;
        let ty = self.type_of(spec, context, &["amount", "level", "number", "date", "place", "text"])?;
        let field_type = match (&ty, spec) {
            (Type::Number(unit), TypeSpec::Numeric(numeric)) => {
                FieldType::Number(Box::new(self.number_type(unit, numeric, context)?))
            }
            (Type::Choice(choices), _) => FieldType::Choice(choices.clone()),
            (Type::Place, _) => FieldType::Place,
            _ => FieldType::Text,
        };
        let mut field = Field { name: name.text.clone(), ty: field_type, default: None };
        let measure = field.number().map(|number| number.measure);
        if context.scope != ROOT_SCOPE {
            // An aliased import reads the importer's rows.
            let own = self.root_scope().values.get(&*name.text).copied();
            return match own.map(|entry| self.resolve(ROOT_SCOPE, entry)).transpose()? {
                Some(Entity::Field(own, expr))
                    if expr.ty.is_same(&ty) && own.number().map(|n| n.measure) == measure =>
                {
                    Ok(Entity::Field(own, expr))
                }
                _ => self.not_shared(name, "field", &ty),
            };
        }
        if let Some(default) = default {
            // A wrong default is reported, and the field itself is still known.
            let default =
                self.expr_of_type(default, context, &ty, &format!("the default of `{}`", name.text));
            field.default = default.and_then(|default| self.constant_value(&default)).ok();
        }
        let id = self.fields_before(entry.position);
        Ok(Entity::Field(
            field,
            Expr::new(Kind::Field { id, name: name.text.clone(), measure }, ty, name.span),
        ))
    }

    fn number_type(
        &mut self,
        unit: &Unit,
        numeric: &ast::Numeric,
        context: ExprContext,
    ) -> Checked<NumberType> {
        let measure = match &*numeric.kind.text {
            "amount" => Measure::Amount,
            "level" => Measure::Level,
            _ => Measure::Number,
        };
        if let Some(span) = numeric.due_at_start.filter(|_| measure != Measure::Amount) {
            let problem = Problem::new(Code::Misplaced, "only an amount falls due", span, "");
            return self.fail(problem.help("remove these words, or declare the field as an `amount`"));
        }
        let (allow_negative, due_at_start) =
            (numeric.allow_negative || unit.is_date(), numeric.due_at_start.is_some());
        Ok(NumberType {
            measure,
            unit: unit.clone(),
            units: self.all_units(context),
            allow_negative,
            due_at_start,
        })
    }

    /// The `resource` field that `usage by resource` adds after the declared ones.
    pub fn resource_field(&self, span: Span) -> Expr {
        let id = self.fields_before((usize::MAX, 0));
        Expr::new(Kind::Field { id, name: RESOURCE.into(), measure: None }, Type::Text, span)
    }

    /// For `usage by resource`: adds the `resource` field, and returns its id and the `until` condition.
    pub fn resources(&mut self, fields: &mut Vec<Field>) -> (Option<FieldId>, Option<Expr>) {
        let Some((usage, module)) = self.root_scope().resources else { return (None, None) };
        if let Some(by) = usage.by.as_ref().filter(|by| &*by.text != RESOURCE) {
            let problem =
                Problem::new(Code::Syntax, format!("expected `resource`, found `{}`", by.text), by.span, "");
            self.problems.report(problem.help(format!(
                "write `usage by resource`, and read the column with `--map resource={}`",
                by.text
            )));
        }
        let resource = fields.iter().position(|field| &*field.name == RESOURCE).unwrap_or_else(|| {
            fields.push(Field { name: RESOURCE.into(), ty: FieldType::Text, default: None });
            fields.len() - 1
        });
        if !matches!(fields[resource].ty, FieldType::Text) {
            let problem = Problem::new(
                Code::TypeMismatch,
                "`resource` names a resource, so it is text",
                usage.heading,
                "",
            );
            self.problems.report(problem.help("`usage by resource` declares that field: remove your own"));
        }
        let context = ExprContext { module, ..self.root_context() };
        let closing = usage
            .until
            .as_ref()
            .and_then(|until| self.expr_of_type(until, context, &Type::Bool, "`until`").ok());
        let outside = Reads::OPTION
            | Reads::AMOUNT
            | Reads::DURATION
            | Reads::METER
            | Reads::CHARGE
            | Reads::CLOCK
            | Reads::AGE;
        if let Some(closing) =
            closing.as_ref().filter(|closing| closing.reads.any(outside) || !closing.reads.any(Reads::FIELD))
        {
            let problem = Problem::new(
                Code::TypeMismatch,
                "`until` can test only the state of a resource",
                closing.span,
                "",
            );
            self.problems
                .report(problem.help("test a field that is no amount, as in `until state is released`"));
        }
        (Some(resource), closing)
    }
}
