//! Lowers everything that is in force at one instant.

use std::sync::Arc;

use super::Checked;
use super::checker::{Checker, Entity, ExprContext, ROOT_SCOPE};
use super::scope::in_order;
use crate::base::diag::{Code, Problem, Reported};
use crate::base::time::Instant;
use crate::base::units::{Unit, is_currency};
use crate::lang::ir::{self, ContractOption, Expr, Kind, Notice, Regions, Rounding, Type};
use crate::lang::schema::{Field, FieldId};

/// A lowered version, with its copy of the settings that all versions must agree on.
pub struct LoweredVersion {
    pub version: ir::Version,
    pub fields: Vec<Field>,
    pub resource: Option<FieldId>,
    /// The `until` condition, which ends a resource.
    pub closing: Option<Expr>,
    /// The option that gives each account's anchor date.
    pub anchor: Option<Arc<ContractOption>>,
    pub currency: Checked<Unit>,
    pub rounding: Option<Rounding>,
    pub regions: Vec<Arc<Regions>>,
}

impl LoweredVersion {
    /// What two versions must agree on and do not, if anything, and a help. That can be a field's unit, the
    /// rounding step, or the definition of a pack.
    pub fn incompatibility(&self, other: &LoweredVersion) -> Option<(String, &'static str)> {
        let unit = |field: &Field| field.number().map(|number| (number.unit.clone(), field.default.clone()));
        let changed = |field: &&Field| {
            other.fields.iter().any(|same| same.name == field.name && unit(same) != unit(field))
        };
        let rounding = self.rounding.as_ref().zip(other.rounding.as_ref()).filter(|(a, b)| a != b);
        let field = self.fields.iter().find(changed).map(|field| format!("the field `{}`", field.name));
        let is_recast = |pack: &&Arc<ir::Pack>| {
            let shape = |pack: &ir::Pack| {
                (
                    pack.unit.clone(),
                    pack.refill,
                    pack.keys.iter().map(|key| key.name.clone()).collect::<Vec<_>>(),
                )
            };
            other.version.packs.iter().any(|same| same.name == pack.name && shape(same) != shape(pack))
        };
        let pack = self.version.packs.iter().find(is_recast).map(|pack| {
            (
                format!("the unit, the keys or the refills of `{}`", pack.name),
                "earlier purchases keep those, so declare a pack of another name",
            )
        });
        let help = "that holds for all versions, so write it in a unit that no version replaces";
        field
            .or(rounding.map(|_| "`round lines`".into()))
            .map(|name| (format!("the unit of {name}"), help))
            .or(pack)
    }
}

impl Checker<'_> {
    pub fn version(&mut self, from: Instant, notice: Option<Notice>) -> LoweredVersion {
        let units = self.all_units(self.root_context());
        let (mut fields, mut options, mut charges) = (Vec::new(), Vec::new(), Vec::new());
        let (mut packs, mut policies, mut alerts) = (Vec::new(), Vec::new(), Vec::new());
        for entry in
            in_order(&self.root_scope().values).into_iter().chain(in_order(&self.root_scope().charges))
        {
            match self.resolve(ROOT_SCOPE, entry) {
                Ok(Entity::Field(field, _)) => fields.push(field),
                Ok(Entity::Charge(charge)) => charges.push(charge),
                Ok(Entity::Pack(pack)) => packs.push(pack),
                Ok(Entity::Policy(policy)) => policies.push(policy),
                Ok(Entity::Alert(alert)) => alerts.push(alert),
                Ok(Entity::Value(value)) => {
                    if let Kind::Option(setting) = &value.kind {
                        options.push(setting.clone());
                    }
                }
                Ok(_) => {}
                Err(Reported) if self.problems.has_errors() || self.project.root().header.is_library => {}
                // Only a pack with `covers subtotal` is known to fail without reporting an error. Such a
                // tariff must still compile, so the pack is left out with a warning.
                Err(Reported) => {
                    let name = &entry.declaration.name;
                    let message = format!("`{}` is not understood, and is left out", name.text);
                    let problem = Problem::new(Code::NeverBilled, message, name.span, "");
                    self.problems
                        .report(problem.help("a pack covers charges by their names, and not `subtotal`"));
                }
            }
        }
        self.plan_for_refills(&mut charges, &packs);
        let (resource, closing) = self.resources(&mut fields);
        LoweredVersion {
            version: ir::Version { from, notice, options, charges, packs, policies, alerts, units },
            fields,
            resource,
            closing,
            anchor: self.anchor().ok().flatten(),
            currency: self.currency(),
            rounding: self.rounding().ok().flatten(),
            regions: std::mem::take(&mut self.regions),
        }
    }

    /// The tariff's currency, which must be a base unit.
    pub fn currency(&mut self) -> Checked<Unit> {
        let name = self.project.root().header.currency.as_ref().ok_or(Reported)?;
        let unit = self.unit(name, self.root_context())?;
        let is_own = self.root_scope().units.contains_key(&*name.text);
        if unit.dimension().as_base() == Some(&name.text) && (is_own || is_currency(&name.text)) {
            return Ok(unit);
        }
        let problem =
            Problem::new(Code::BadSetting, format!("`{}` is not a currency", name.text), name.span, "");
        self.fail(problem.help(match is_own {
            true => "a tariff's own currency has no size: give other units their size in it instead",
            false => "write an ISO 4217 code such as `USD`, or a base unit of your own such as `unit credit`",
        }))
    }

    /// The option in `billed monthly from OPTION`, if there is one.
    fn anchor(&mut self) -> Checked<Option<Arc<ContractOption>>> {
        let Some(name) = &self.project.root().header.anchor_option else { return Ok(None) };
        let value = self.value(name, self.root_context())?;
        match &value.kind {
            Kind::Option(setting) if value.unit().is_some_and(Unit::is_date) => Ok(Some(setting.clone())),
            _ => {
                let problem = Problem::new(
                    Code::BadSetting,
                    "periods start from a date, or from an option that is one",
                    name.span,
                    "",
                );
                self.fail(problem.help(format!("declare it as `option {}: date`", name.text)))
            }
        }
    }

    /// The `round lines` setting, if there is one.
    fn rounding(&mut self) -> Checked<Option<Rounding>> {
        let Some((mode, step, module)) = self.root_scope().rounding else { return Ok(None) };
        let currency = self.currency()?;
        let context = ExprContext { module, ..self.root_context() };
        let expr = self.expr_of_type(step, context, &Type::Number(currency), "the step of `round lines`")?;
        let step = self.constant_number(&expr)?;
        if !step.is_positive() || step.to_decimal().is_none() {
            let problem =
                Problem::new(Code::BadSetting, "lines cannot be rounded to this step", expr.span, "");
            return self.fail(
                problem.help("a step is a decimal above zero with at most 28 places, such as `0.01 USD`"),
            );
        }
        Ok(Some(Rounding { mode, step }))
    }
}
