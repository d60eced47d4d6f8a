//! Lowers the `expect` lines of examples.

use super::checker::Checker;
use super::policy::BUILT_IN_STATES;
use super::version::LoweredVersion;
use super::{Checked, SymbolKind};
use crate::base::diag::{Code, Problem, Reported};
use crate::base::text::{Name, suggest};
use crate::lang::ir::{Charge, Expectation, Expected, PackAspect, Selection, Type};
use crate::lang::syntax::ast::{self, ExpectationKind, Word};

impl Checker<'_> {
    /// Lowers one `expect` line. `is_ledger` tells whether the example has an opening balance.
    pub fn expectation(
        &mut self,
        expectation: &ast::Expectation,
        versions: &[LoweredVersion],
        is_ledger: bool,
    ) -> Checked<Expectation> {
        let words = |words: &Option<Word>| words.as_ref().map(|words| words.text.clone());
        let expected = match &expectation.kind {
            ExpectationKind::Error(text) => Expected::Error(words(text)),
            ExpectationKind::Warning(text) => Expected::Warning(words(text)),
            ExpectationKind::Event(name, time) => self.event(name, time.as_ref(), versions)?,
            ExpectationKind::Value { aspect: None, target, selectors, value }
                if is_ledger && &*target.text == "balance" =>
            {
                Expected::Balance(self.account(selectors)?, self.money_value(value)?)
            }
            ExpectationKind::Value { aspect: Some(aspect), target, selectors, value }
                if &*aspect.text != "quantity" =>
            {
                self.of_pack(aspect, target, selectors, value, versions)?
            }
            ExpectationKind::Value { aspect: Some(_), target, selectors, value } => {
                let (selection, quantity) =
                    (self.selection(target, selectors, versions), self.quantity(value, self.root_context()));
                Expected::Quantity(selection?, quantity?)
            }
            ExpectationKind::Value { target, selectors, value, .. } => {
                let (selection, amount) =
                    (self.selection(target, selectors, versions), self.money_value(value));
                Expected::Amount(selection?, amount?)
            }
        };
        let help = match &expected {
            Expected::Event(..) if !is_ledger => {
                "give the example an opening balance, such as `balance 30 USD`"
            }
            Expected::Amount(Selection { charge: None, period: None, keys, .. }, _) if keys.is_empty() => {
                return Ok(Expectation { expected, span: expectation.span });
            }
            Expected::Amount(..) | Expected::Quantity(..) if is_ledger => {
                "an example with a `balance` has no lines: expect its `total`, its `balance` or its states"
            }
            _ => return Ok(Expectation { expected, span: expectation.span }),
        };
        self.fail(
            Problem::new(Code::BadExample, "this example cannot expect that", expectation.span, "")
                .help(help),
        )
    }

    /// Lowers `expect STATE at TIME` or `expect no STATE`, for a state or an alert.
    fn event(&mut self, name: &Word, time: Option<&Word>, versions: &[LoweredVersion]) -> Checked<Expected> {
        let all = || versions.iter().map(|lowered| &lowered.version);
        let stages = all()
            .flat_map(|version| &version.policies)
            .flat_map(|policy| &policy.stages)
            .map(|stage| &*stage.name);
        let alerts = all().flat_map(|version| &version.alerts).map(|alert| &*alert.name);
        let names: std::collections::BTreeSet<&str> =
            stages.chain(alerts).chain(BUILT_IN_STATES.into_iter().take(2)).collect();
        if !names.contains(&*name.text) {
            let problem = Problem::new(
                Code::UnknownName,
                format!("there is no state or alert `{}`", name.text),
                name.span,
                "",
            );
            return if self.problems.has_errors() {
                Err(Reported)
            } else {
                self.fail(problem.help(suggest(&name.text, names, "there are")))
            };
        }
        self.record_reference(name.span, &name.text, &[SymbolKind::Policy]);
        Ok(Expected::Event(name.text.clone(), time.map(|time| self.instant(time)).transpose()?))
    }

    /// Lowers `expect left of PACK`, and likewise `drawn` and `expired`.
    fn of_pack(
        &mut self,
        aspect: &Word,
        name: &Word,
        selectors: &[(Word, Word)],
        value: &ast::Expr,
        versions: &[LoweredVersion],
    ) -> Checked<Expected> {
        let packs = || versions.iter().flat_map(|lowered| &lowered.version.packs);
        let Some(pack) = packs().find(|pack| pack.name == name.text) else {
            let problem =
                Problem::new(Code::UnknownName, format!("there is no pack `{}`", name.text), name.span, "");
            let help = suggest(&name.text, packs().map(|pack| &*pack.name), "the packs are");
            return if self.problems.has_errors() { Err(Reported) } else { self.fail(problem.help(help)) };
        };
        self.record_reference(name.span, &name.text, &[SymbolKind::Pack]);
        let aspect = match &*aspect.text {
            "left" => PackAspect::Left,
            "drawn" => PackAspect::Drawn,
            _ => PackAspect::Expired,
        };
        let written = self.expr_of_type(
            value,
            self.root_context(),
            &Type::Number(pack.unit.clone()),
            "a part of this pack",
        )?;
        let quantity =
            crate::base::units::Quantity { value: self.constant_number(&written)?, unit: pack.unit.clone() };
        Ok(Expected::Pack(aspect, pack.name.clone(), self.account(selectors)?, quantity))
    }

    /// The account that `selectors` name. Balances and packs have no other selector.
    fn account(&mut self, selectors: &[(Word, Word)]) -> Checked<Option<Name>> {
        match selectors.iter().find(|(name, _)| &*name.text != "account") {
            Some((name, _)) => self.fail(
                Problem::new(Code::BadExample, "balances are told apart only by `account`", name.span, "")
                    .help("remove this"),
            ),
            None => Ok(selectors.first().map(|(_, value)| value.text.clone())),
        }
    }

    /// Lowers `charge(key = value, ...)` or `total`, which selects lines of the bill.
    fn selection(
        &mut self,
        target: &Word,
        selectors: &[(Word, Word)],
        versions: &[LoweredVersion],
    ) -> Checked<Selection> {
        let all: Vec<&Charge> =
            versions.iter().flat_map(|lowered| &lowered.version.charges).map(|charge| &**charge).collect();
        let named: Vec<&Charge> = all.iter().copied().filter(|charge| charge.name == target.text).collect();
        if named.is_empty() && &*target.text != "total" {
            let declared = super::scope::declarations(self.project)
                .filter(|known| matches!(known.body, ast::Body::Charge(_)));
            let names: std::collections::BTreeSet<&str> =
                declared.map(|known| &*known.name.text).chain(["total"]).collect();
            if names.contains(&*target.text) && self.problems.has_errors() {
                return Err(Reported);
            }
            let problem = Problem::new(
                Code::UnknownName,
                format!("there is no charge `{}`", target.text),
                target.span,
                "",
            );
            return self.fail(
                problem.help(suggest(&target.text, names, "an example can expect")).caused_by(&*target.text),
            );
        }
        self.record_reference(target.span, &target.text, &[SymbolKind::Charge]);
        let mut selection =
            Selection { charge: named.first().map(|charge| charge.name.clone()), ..Selection::default() };
        let keys = || if named.is_empty() { &all } else { &named }.iter().flat_map(|charge| &charge.keys);
        for (name, value) in selectors {
            self.record_reference(
                name.span,
                &name.text,
                &[
                    SymbolKind::Field,
                    SymbolKind::Regions,
                    SymbolKind::Times,
                    SymbolKind::Let,
                    SymbolKind::Option,
                ],
            );
            let types: Vec<&Type> =
                keys().filter(|key| key.name == name.text).map(|key| &key.expr.ty).collect();
            match (&*name.text, types.is_empty()) {
                (_, false) => selection.keys.push((name.text.clone(), self.key_value(name, value, &types)?)),
                ("account", _) => selection.account = Some(value.text.clone()),
                ("period", _) => selection.period = Some(self.instant(value)?),
                _ => {
                    let names: std::collections::BTreeSet<&str> =
                        keys().map(|key| &*key.name).chain(["account", "period"]).collect();
                    let problem = Problem::new(
                        Code::UnknownName,
                        format!("`{}` has no key `{}`", target.text, name.text),
                        name.span,
                        "",
                    );
                    return self.fail(problem.help(suggest(&name.text, names, "lines are told apart by")));
                }
            }
        }
        Ok(selection)
    }

    /// The name that a bill shows for a key's value. `types` has the key's type in each charge and version.
    fn key_value(&mut self, key: &Word, value: &Word, types: &[&Type]) -> Checked<Name> {
        let member = |ty: &&Type| {
            if let Type::Choice(choices) = ty { choices.find(&value.text).cloned() } else { None }
        };
        match (types.iter().find_map(member), types.last()) {
            (Some(member), _) => Ok(self.member(&member, value.span)),
            (_, Some(Type::Choice(choices))) => Err(self.unknown_choice(choices, value, &key.text)),
            (_, Some(Type::Place)) => {
                Ok(self.locations.name(crate::lang::schema::Location::Place(self.place(value)?)))
            }
            _ => Ok(value.text.clone()),
        }
    }
}
