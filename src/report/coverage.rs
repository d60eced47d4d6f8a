//! The coverage of a tariff by its examples: which parts they reach, and which they miss.

use std::sync::Arc;

use serde::Serialize;

use crate::analysis::examples::{CoverageKind, CoverageTarget};
use crate::base::source::Sources;
use crate::base::text::{join, printable};

/// The parts of one tariff that examples should reach, each marked as reached or not.
pub struct Coverage {
    pub file: String,
    pub targets: Vec<CoverageTarget>,
    pub sources: Arc<Sources>,
}

#[derive(Serialize)]
pub struct TargetJson<'a> {
    tariff: &'a str,
    kind: &'static str,
    file: &'a str,
    line: usize,
    of: &'a str,
    part: &'a str,
    reached: bool,
}

impl Coverage {
    pub fn json(&self) -> impl Iterator<Item = TargetJson<'_>> {
        self.targets.iter().map(|target| {
            let file = self.sources.file(target.span.file);
            TargetJson {
                tariff: &self.file,
                kind: target.aspect.noun(),
                file: &file.name,
                line: file.line_of(target.span.start),
                of: &target.owner,
                part: &target.part,
                reached: target.is_reached,
            }
        })
    }

    /// A line of counts, then a line for each declaration with parts that no example reaches.
    pub fn text(&self) -> String {
        let of = |aspect: CoverageKind| self.targets.iter().filter(move |target| target.aspect == aspect);
        let present = CoverageKind::ALL.into_iter().filter(|aspect| of(*aspect).next().is_some());
        let counts = present.map(|aspect| {
            format!(
                "{} of {} {}s",
                of(aspect).filter(|target| target.is_reached).count(),
                of(aspect).count(),
                aspect.noun()
            )
        });
        let mut text = format!("{}: examples reach {}\n", printable(&self.file), join(counts, ", "));
        for aspect in CoverageKind::ALL {
            let mut owners: Vec<Vec<&CoverageTarget>> = Vec::new();
            let mut positions = hashbrown::HashMap::new();
            // Missed parts are grouped by their declaration's name and span, since another version can use the same
            // name.
            for target in of(aspect).filter(|target| !target.is_reached) {
                let at = *positions.entry((&target.owner, target.whole)).or_insert(owners.len());
                owners.resize_with(owners.len().max(at + 1), Vec::new);
                owners[at].push(target);
            }
            for missed in owners {
                let parts = join(missed.iter().map(|target| &target.part), "; ");
                let line = format!(
                    "  {}: {} `{}`: {parts}",
                    self.sources.cite(missed[0].span),
                    aspect.noun(),
                    missed[0].owner
                );
                text.extend([&printable(&line), "\n"]);
            }
        }
        text
    }
}
