//! Tracks the options that nothing sets, so that a note can say which defaults the expected amounts assume.

use std::collections::BTreeSet;

use super::pricer::Pricer;
use crate::base::diag::{Code, Diagnostic, Severity};
use crate::base::text::{Name, quoted_list};
use crate::base::time::Period;
use crate::engine::{Job, PricingTerms, Profile};
use crate::lang::ir::{Expr, Kind};

/// The terms under which each charge was priced. `None` for the charge stands for all charges.
#[derive(Default)]
pub struct AssumedDefaults(BTreeSet<(PricingTerms, Option<Name>)>);

impl AssumedDefaults {
    pub fn add(&mut self, pricer: &Pricer, account: Option<&Name>, span: Period, charge: Option<&Name>) {
        if pricer.job.tariff.versions.iter().any(|version| !version.options.is_empty()) {
            self.0.extend(
                pricer.terms_in(account, span).into_iter().flatten().map(|terms| (terms, charge.cloned())),
            );
        }
    }

    pub fn note(&self, job: &Job) -> Option<Diagnostic> {
        let mut assumed = BTreeSet::new();
        for (terms, name) in &self.0 {
            let charges = job.tariff.versions[terms.version as usize].charges.iter();
            let priced = charges.filter(|charge| name.as_ref().is_none_or(|name| *name == charge.name));
            for part in priced.flat_map(|charge| charge.parts()) {
                gather(part, job.options(*terms).profile, &mut assumed);
            }
        }
        let options = quoted_list(&assumed, "and");
        let message =
            format!("the expected amounts assume the default {options}; `--set` states the contract's value");
        (!assumed.is_empty())
            .then(|| Diagnostic::new(Code::Unchecked, message).with_severity(Severity::Advice))
    }
}

/// Adds `name = default` to `assumed` for each option that `expr` reads and `set` lacks.
fn gather(expr: &Expr, set: &Profile, assumed: &mut BTreeSet<String>) {
    expr.walk(&mut |part| {
        match &part.kind {
            Kind::Option(option) if set.contains_key(&option.name) => return false,
            Kind::Option(option) => {
                assumed.extend(option.default.iter().map(|value| format!("{} = {value}", option.name)))
            }
            _ => {}
        }
        part.kind.hidden_children().into_iter().for_each(|inner| gather(inner, set, assumed));
        true
    });
}
