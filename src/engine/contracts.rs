//! The options of each account over time.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;

use super::Job;
use crate::base::diag::Code;
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::{Date, Instant};
use crate::base::units::Unit;
use crate::lang::interpret::{CoverageMark, CoverageTrace, EvalError, EvalResult, Scope, evaluate, number};
use crate::lang::ir::{ContractOption, Expr, Kind, Type, Version};
use crate::lang::schema::{Fault, Locations, Value};

/// The options that are set. The others have their defaults.
pub type Profile = BTreeMap<Name, Value>;

/// What an account's usage is priced under at one time: the index of a version, and that of a set of option
/// values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PricingTerms {
    pub version: u32,
    pub profile: u32,
}

/// An account's changes of options in order of time: the instant of each, and the index of the values from
/// then on.
pub type OptionHistory = [(Instant, u32)];

/// The option values of all accounts. Equal sets of values are stored once, and referred to by index.
#[derive(Debug, Clone)]
pub struct Contracts {
    /// The distinct sets of option values. The first holds for an account and a time that have no other.
    profiles: Vec<Profile>,
    index: HashMap<Profile, u32>,
    accounts: HashMap<Name, Vec<(Instant, u32)>>,
    /// The options that the accounts file has columns for, if there is such a file.
    pub columns: Option<Vec<Name>>,
}

impl Contracts {
    pub fn new(common: Profile) -> Contracts {
        Contracts {
            index: HashMap::from([(common.clone(), 0)]),
            profiles: vec![common],
            accounts: HashMap::new(),
            columns: None,
        }
    }

    /// Changes some of an account's options and keeps the others. An account's changes must come in order of
    /// time.
    pub fn change(&mut self, account: Name, from: Instant, changes: Profile) {
        let history = self.accounts.entry(account).or_default();
        let mut profile = self.profiles[history.last().map_or(0, |(_, index)| *index as usize)].clone();
        profile.extend(changes);
        let index = self.index.entry(profile).or_insert_with_key(|profile| {
            self.profiles.push(profile.clone());
            self.profiles.len() as u32 - 1
        });
        history.push((from, *index));
    }

    /// Gives every account this value of an option at all times.
    pub fn force(&mut self, option: &Name, value: &Value) {
        self.profiles.iter_mut().for_each(|profile| _ = profile.insert(option.clone(), value.clone()));
    }

    /// The option values of an account that has none of its own.
    pub fn common(&self) -> &Profile {
        &self.profiles[0]
    }

    /// The indices of all sets of option values.
    pub fn profiles(&self) -> std::ops::Range<u32> {
        0..self.profiles.len() as u32
    }

    pub fn accounts(&self) -> impl Iterator<Item = &Name> {
        self.accounts.keys()
    }

    /// Whether there is an accounts file, and it has no row for an account.
    pub fn lacks(&self, account: Option<&Name>) -> bool {
        self.columns.is_some() && self.history(account).is_empty()
    }

    /// The options that the accounts file has columns for and `--set` does not give. An account that the file
    /// lacks gets their defaults.
    pub fn left_to_defaults(&self) -> Vec<&Name> {
        self.columns.iter().flatten().filter(|option| !self.common().contains_key(*option)).collect()
    }

    pub fn history(&self, account: Option<&Name>) -> &OptionHistory {
        account.and_then(|account| self.accounts.get(account)).map_or(&[], Vec::as_slice)
    }

    /// The index of the option values that hold at an instant.
    #[inline]
    pub fn profile_at(history: &OptionHistory, instant: Instant) -> u32 {
        history.iter().rev().find(|(from, _)| *from <= instant).map_or(0, |(_, profile)| *profile)
    }
}

impl Job<'_> {
    pub fn options(&self, terms: PricingTerms) -> OptionScope<'_> {
        OptionScope {
            profile: &self.contracts.profiles[terms.profile as usize],
            locations: &self.tariff.schema.locations,
            versions: &self.tariff.versions,
            trace: self.trace,
        }
    }
}

/// A scope for evaluation that knows the options and nothing else.
#[derive(Clone, Copy)]
pub struct OptionScope<'a> {
    pub profile: &'a Profile,
    pub locations: &'a Locations,
    versions: &'a [Version],
    trace: Option<&'a CoverageTrace>,
}

impl OptionScope<'_> {
    /// Converts an option's value for the version whose declaration has `unit`. Values are stored at the
    /// latest version's exchange rates, but 10 EUR must stay 10 EUR under a version with another rate.
    fn at_own_rate(&self, name: &Name, value: &Num, unit: &Unit) -> Num {
        let mut declared = self.versions.iter().rev().flat_map(|version| &version.options);
        match declared.find(|option| option.name == *name).map(|option| &option.ty) {
            Some(Type::Number(latest))
                if latest.size() != unit.size() && latest.to_string() == unit.to_string() =>
            {
                (value * unit.size()).per(latest.size())
            }
            _ => value.clone(),
        }
    }

    /// The value of an option that is a date.
    pub fn date(&self, setting: &Arc<ContractOption>) -> EvalResult<Date> {
        let option = Expr::new(Kind::Option(setting.clone()), setting.ty.clone(), Default::default());
        Date::of_value(&number(&option, self)?).ok_or(EvalError::Unknown)
    }

    fn value(&self, setting: &ContractOption, expr: &Expr) -> EvalResult {
        let name = &setting.name;
        let refuse = |message: String, help: String| {
            Err(EvalError::failed(Fault::new(Code::BadOption, message, help), expr))
        };
        match (self.profile.get(name), &setting.ty, &setting.default) {
            (Some(Value::Name(choice)), Type::Choice(choices), _) if choices.named(choice).is_none() => {
                refuse(
                    format!("`{choice}` is not a choice of `{name}` in the version in force"),
                    "give the account another value for that time with `--accounts`".into(),
                )
            }
            (Some(Value::Number(value)), Type::Number(unit), _) => {
                Ok(Value::Number(self.at_own_rate(name, value, unit)))
            }
            (Some(value), ..) => Ok(value.clone()),
            (None, _, Some(default)) => evaluate(default, self),
            (None, ty, None) => refuse(
                format!("the option `{name}` is not set, and has no default"),
                format!(
                    "it is {}: add `--set {name}=...`, or a column in the `--accounts` file",
                    ty.describe()
                ),
            ),
        }
    }
}

impl Scope for OptionScope<'_> {
    fn locations(&self) -> &Locations {
        self.locations
    }

    fn mark(&self, mark: CoverageMark) {
        self.trace.into_iter().for_each(|trace| trace.add(mark));
    }

    fn leaf(&self, expr: &Expr) -> EvalResult {
        match &expr.kind {
            Kind::Option(setting) => self.value(setting, expr),
            _ => Err(EvalError::Unknown),
        }
    }
}
