//! A checked tariff, and its versions.

use std::sync::Arc;

use super::{
    Alert, Charge, Example, Expr, Kind, Outline, Pack, Policy, Price, Regions, Requirements, Times, Type,
};
use crate::base::num::{Num, RoundMode, SHOWN_PLACES};
use crate::base::source::{Sources, Span};
use crate::base::text::Name;
use crate::base::time::{Calendar, ChangeTiming, Instant};
use crate::base::units::{Unit, Units};
use crate::lang::schema::Schema;

/// A whole checked tariff.
#[derive(Debug, Clone)]
pub struct Tariff {
    pub title: Name,
    pub citations: Vec<Name>,
    pub currency: Unit,
    pub calendar: Calendar,
    /// The option that gives the date from which each account's periods count, if periods differ by account.
    pub anchor: Option<Arc<ContractOption>>,
    /// When a change of an account's options inside a period takes effect. If periods differ by account, this also
    /// applies to new versions.
    pub hold: Option<ChangeTiming>,
    pub requirements: Requirements,
    /// `round lines`, if the tariff says it.
    pub rounding: Option<Rounding>,
    pub schema: Schema,
    /// The condition on a row that closes its resource.
    pub closing: Option<Expr>,
    /// In order of time, and never empty.
    pub versions: Vec<Version>,
    pub examples: Vec<Example>,
    pub sources: Arc<Sources>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Rounding {
    pub mode: RoundMode,
    pub step: Num,
}

/// The complete terms from one instant until the next version. What is unchanged from earlier versions is repeated.
#[derive(Debug, Clone)]
pub struct Version {
    /// When the version takes effect, or `MIN` if it has always held.
    pub from: Instant,
    /// The `version` block that introduced this version, if the tariff has such blocks.
    pub notice: Option<Notice>,
    pub options: Vec<Arc<ContractOption>>,
    pub charges: Vec<Arc<Charge>>,
    pub packs: Vec<Arc<Pack>>,
    pub policies: Vec<Arc<Policy>>,
    pub alerts: Vec<Arc<Alert>>,
    /// The units of the tariff's own file, for reading values from the command line and from other files.
    pub units: Units,
}

/// A `version` block as written. Its date may be earlier than the start of the period in which it takes effect.
#[derive(Debug, Clone)]
pub struct Notice {
    pub title: Option<Name>,
    pub from: Instant,
    pub hold: Option<ChangeTiming>,
    pub citations: Vec<Name>,
    pub span: Span,
}

/// An `option` of the customer's contract.
#[derive(Debug)]
pub struct ContractOption {
    pub name: Name,
    pub ty: Type,
    pub default: Option<Expr>,
    pub allow_negative: bool,
    /// The units of the file that declares the option.
    pub units: Units,
}

impl Version {
    /// The outlines of the version's packs, policies and alerts.
    pub fn outlines(&self) -> Vec<Outline> {
        let policies = self.policies.iter().map(|policy| policy.outline());
        self.packs
            .iter()
            .map(|pack| pack.outline())
            .chain(policies)
            .chain(self.alerts.iter().map(|alert| alert.outline()))
            .collect()
    }

    /// The top-level expressions of the version's packs, policies and alerts.
    pub fn payment_exprs(&self) -> impl Iterator<Item = &Expr> {
        let policies = self.policies.iter().flat_map(|policy| policy.parts());
        self.packs
            .iter()
            .flat_map(|pack| pack.parts())
            .chain(policies)
            .chain(self.alerts.iter().map(|alert| &alert.when))
    }

    /// The policy for a negative balance.
    pub fn overdue(&self) -> Option<&Arc<Policy>> {
        self.policies.iter().find(|policy| policy.term.is_none())
    }

    /// The price tables that the charges and packs read, each once.
    pub fn prices(&self) -> Vec<&Price> {
        let mut seen = hashbrown::HashSet::new();
        self.charges
            .iter()
            .flat_map(|charge| charge.prices())
            .chain(self.packs.iter().flat_map(|pack| pack.prices()))
            .filter(|price| seen.insert(price.span))
            .collect()
    }

    /// The `regions` declarations that the charges read, each once.
    pub fn regions(&self) -> Vec<&Regions> {
        let mut seen = hashbrown::HashSet::new();
        let parts = self.charges.iter().flat_map(|charge| charge.all_parts());
        let all =
            parts.filter_map(
                |part| if let Kind::Region(regions, _) = &part.kind { Some(&**regions) } else { None },
            );
        all.filter(|regions| seen.insert(regions.span)).collect()
    }

    /// The `times` declarations that the charges read, each once.
    pub fn times(&self) -> Vec<&Times> {
        let mut seen = hashbrown::HashSet::new();
        let parts = self.charges.iter().flat_map(|charge| charge.all_parts());
        let all =
            parts.filter_map(|part| if let Kind::Times(times) = &part.kind { Some(&**times) } else { None });
        all.filter(|times| seen.insert(times.span)).collect()
    }
}

impl Tariff {
    /// The index of the version in force, if the tariff has begun.
    pub fn version_at(&self, instant: Instant) -> Option<usize> {
        self.versions.partition_point(|version| version.from <= instant).checked_sub(1)
    }

    /// The named pack in the version in force at `at`, or else in the next version that has it, or else in the last
    /// that had it.
    pub fn pack(&self, name: &str, at: Instant) -> Option<&Arc<Pack>> {
        let (earlier, later) = self.versions.split_at(self.version_at(at).unwrap_or(0));
        later
            .iter()
            .chain(earlier.iter().rev())
            .flat_map(|version| &version.packs)
            .find(|pack| &*pack.name == name)
    }

    /// The packs of all versions, each name once.
    pub fn packs(&self) -> Vec<&Arc<Pack>> {
        let mut seen = hashbrown::HashSet::new();
        self.versions
            .iter()
            .flat_map(|version| &version.packs)
            .filter(|pack| seen.insert(&pack.name))
            .collect()
    }

    pub fn start(&self) -> Instant {
        self.versions[0].from
    }

    /// The names of all charges' keys, in order of first use.
    pub fn key_names(&self) -> Vec<&str> {
        let mut seen = hashbrown::HashSet::new();
        let keys = self.versions.iter().flat_map(|version| &version.charges).flat_map(|charge| &charge.keys);
        keys.map(|key| &*key.name).filter(|name| seen.insert(*name)).collect()
    }

    /// Whether a new version or a changed option can take effect inside a period.
    pub fn changes_at_once(&self) -> bool {
        let notices = self.versions.iter().flat_map(|version| &version.notice);
        notices.map(|notice| notice.hold).chain([self.hold]).any(|hold| hold == Some(ChangeTiming::AtOnce))
    }

    /// How the amounts of lines are rounded: as the tariff says, or else to the places that a bill shows.
    pub fn line_rounding(&self) -> Rounding {
        let fine = || Rounding { mode: RoundMode::HalfUp, step: Num::fraction(1, 10i128.pow(SHOWN_PLACES)) };
        self.rounding.clone().unwrap_or_else(fine)
    }

    /// A copy of the tariff in which one version holds for all time.
    pub fn with_only_version(&self, version: usize) -> Tariff {
        let versions = vec![Version { from: Instant::MIN, ..self.versions[version].clone() }];
        Tariff { requirements: Requirements::of(&versions), versions, examples: Vec::new(), ..self.clone() }
    }

    /// Such as `"Regional prices", from 2022-01-04`.
    pub fn describe_version(&self, version: &Version) -> String {
        let Some(notice) = &version.notice else { return "the only one".into() };
        let title = notice.title.as_ref().map(|title| format!("\"{title}\""));
        let from =
            (notice.from != Instant::MIN).then(|| format!("from {}", self.calendar.zone.short(notice.from)));
        let is_held_back = notice.from < version.from
            && self.version_at(notice.from).is_some()
            && notice.from != Instant::MIN
            && !self.calendar.starts_period(notice.from);
        let held = is_held_back.then(|| format!("taking hold on {}", self.calendar.zone.short(version.from)));
        let parts: Vec<String> = title.into_iter().chain(from).chain(held).collect();
        if parts.is_empty() { "the first".into() } else { parts.join(", ") }
    }
}
