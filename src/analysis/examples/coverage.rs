//! Coverage: which charges, tiers, regions and conditions a tariff's examples reach.

use hashbrown::HashSet;

use super::rate_example;
use crate::base::source::{FileId, Span};
use crate::lang::interpret::{CoverageMark, CoverageTrace, schedule_label};
use crate::lang::ir::{Expr, Kind, Tariff, Version};

/// The kinds of things that coverage counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum CoverageKind {
    Charge,
    Tier,
    Region,
    Condition,
}

impl CoverageKind {
    pub const ALL: [CoverageKind; 4] =
        [CoverageKind::Charge, CoverageKind::Tier, CoverageKind::Region, CoverageKind::Condition];

    pub fn noun(self) -> &'static str {
        ["charge", "tier", "region", "condition"][self as usize]
    }
}

/// One thing that an example can reach, such as a tier, or one outcome of a condition.
pub struct CoverageTarget {
    pub aspect: CoverageKind,
    pub span: Span,
    /// The name of what the target belongs to, such as a tier schedule.
    pub owner: String,
    /// Which part of the owner the target is, such as the range of a tier.
    pub part: String,
    /// The span of the owner's declaration.
    pub whole: Span,
    pub is_reached: bool,
}

/// Everything that the examples reach. An example that ends in an error reaches nothing.
pub fn reached(tariff: &Tariff) -> HashSet<CoverageMark> {
    let marks = |example| {
        let trace = CoverageTrace::default();
        let is_billed = rate_example(tariff, example, false, Some(&trace)).is_ok();
        trace.into_marks().into_iter().filter(move |_| is_billed)
    };
    tariff.examples.iter().flat_map(marks).collect()
}

/// The targets that are written in `files`, grouped by kind.
pub fn coverage(tariff: &Tariff, files: &HashSet<FileId>) -> Vec<CoverageTarget> {
    let (marks, mut seen, mut targets) = (reached(tariff), HashSet::new(), Vec::new());
    let mut add = |aspect, mark: CoverageMark, whole, describe: &dyn Fn() -> (String, String)| {
        if files.contains(&mark.span().file) && seen.insert(mark) {
            let (owner, part) = describe();
            targets.push(CoverageTarget {
                aspect,
                span: mark.span(),
                owner,
                part,
                whole,
                is_reached: marks.contains(&mark),
            });
        }
    };
    for version in &tariff.versions {
        for charge in &version.charges {
            add(CoverageKind::Charge, CoverageMark::Line(charge.span), charge.span, &|| {
                (charge.name.to_string(), "never billed".into())
            });
        }
        for (price, (keys, schedule)) in version
            .prices()
            .into_iter()
            .flat_map(|price| price.table.schedules.iter().map(move |schedule| (price, schedule)))
        {
            for (index, tier) in schedule.tiers.iter().enumerate().filter(|(_, tier)| tier.rate.is_some()) {
                add(CoverageKind::Tier, CoverageMark::Tier(tier.span), price.span, &|| {
                    (schedule_label(price, keys, &tariff.schema.locations), schedule.describe_tier(index))
                });
            }
        }
        for (regions, member) in version
            .regions()
            .into_iter()
            .flat_map(|regions| regions.choices.members().iter().map(move |member| (regions, member)))
        {
            add(CoverageKind::Region, CoverageMark::Region(member.span), regions.span, &|| {
                (regions.name.to_string(), member.name.to_string())
            });
        }
        for (times, band) in version
            .times()
            .into_iter()
            .flat_map(|times| times.choices.members().iter().map(move |band| (times, band)))
        {
            add(CoverageKind::Condition, CoverageMark::Region(band.span), times.span, &|| {
                (times.name.to_string(), format!("never {}", band.name))
            });
        }
        for (condition, holds) in
            conditions(version).into_iter().flat_map(|condition| [(condition, true), (condition, false)])
        {
            add(
                CoverageKind::Condition,
                CoverageMark::Condition(condition.span, holds),
                condition.span,
                &|| (condition.to_string(), format!("never {holds}")),
            );
        }
    }
    targets.sort_by_key(|target| target.aspect);
    targets
}

/// The conditions of every `when`, `if` and `where` in the charges of `version`.
fn conditions(version: &Version) -> Vec<&Expr> {
    let inner =
        version.charges.iter().flat_map(|charge| charge.all_parts()).flat_map(|part| match &part.kind {
            Kind::If(branches, _) => branches.iter().map(|(test, _)| test).collect(),
            _ => part.filter().into_iter().collect::<Vec<_>>(),
        });
    version.charges.iter().filter_map(|charge| charge.when.as_ref()).chain(inner).collect()
}
