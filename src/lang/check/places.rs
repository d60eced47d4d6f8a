//! Builds the gazetteer from the `place` declarations of every file.

use hashbrown::{HashMap, HashSet};

use super::Checked;
use super::checker::Checker;
use super::project::Project;
use crate::base::diag::{Code, Problem, Problems, Reported};
use crate::base::places::{Gazetteer, PlaceId};
use crate::base::source::Span;
use crate::base::text::{normalize_name, quote};
use crate::lang::syntax::ast::{self, Damage, ItemKind, Word};

const MAX_NESTED_SITES: usize = 8;

pub fn declare(project: &Project, problems: &mut Problems) -> Gazetteer {
    let mut seen = HashSet::new();
    let items = project
        .modules
        .iter()
        .filter(|module| seen.insert(module.file))
        .flat_map(|module| module.all_items());
    let mut waiting: Vec<&ast::Place> = items
        .filter_map(|item| if let ItemKind::Place(place) = &item.kind { Some(place) } else { None })
        .collect();
    let mut builder =
        GazetteerBuilder { gazetteer: Gazetteer::default(), declared: HashMap::new(), problems };
    // A site may be declared before its parent, so each pass adds those whose parent is known by then.
    for _ in 0..MAX_NESTED_SITES {
        waiting.retain(|place| !builder.add(place));
    }
    for place in waiting {
        let missing = place.parent.as_ref().unwrap_or(&place.name);
        let mut problem = unknown(&builder.gazetteer, missing);
        if place.parent.is_none() && builder.gazetteer.suggest(&missing.text, std::iter::empty()).is_none() {
            problem = problem.help(format!(
                "a new site says where it is: `place {} in US`",
                crate::lang::syntax::label(&missing.text)
            ));
        }
        if project.damage() == Damage::None {
            builder.problems.report(problem);
        }
        // The site is added under an arbitrary parent, so that its uses raise no further errors.
        let anywhere = builder.gazetteer.all().next();
        let id = anywhere.map(|parent| builder.gazetteer.add_site(place.name.text.clone(), parent));
        id.into_iter()
            .for_each(|id| place.aka.iter().for_each(|aka| builder.gazetteer.add_name(id, &aka.text)));
    }
    builder.gazetteer
}

struct GazetteerBuilder<'a> {
    gazetteer: Gazetteer,
    /// Where each normalized name was first declared.
    declared: HashMap<String, Span>,
    problems: &'a mut Problems,
}

impl GazetteerBuilder<'_> {
    /// Adds a site, or aliases for a place. Returns `false` if the parent or the aliased place is not known
    /// yet.
    fn add(&mut self, place: &ast::Place) -> bool {
        let Some(known) = self.gazetteer.find(&place.parent.as_ref().unwrap_or(&place.name).text) else {
            return false;
        };
        let id = match (&place.parent, self.gazetteer.find_own(&place.name.text)) {
            (None, _) => known,
            (Some(_), None) => self.gazetteer.add_site(place.name.text.clone(), known),
            // Two files may declare one site, as long as they agree.
            (Some(_), Some(same)) => {
                let in_other_file = self
                    .declared
                    .get(&normalize_name(&place.name.text))
                    .is_some_and(|first| first.file != place.name.span.file);
                if !in_other_file || self.gazetteer.get(same).parent != Some(known) {
                    self.clash(&place.name);
                }
                same
            }
        };
        for name in place.parent.iter().map(|_| &place.name).chain(&place.aka) {
            if self.gazetteer.find_own(&name.text).is_some_and(|other| other != id) {
                self.clash(name);
            }
            self.gazetteer.add_name(id, &name.text);
            self.declared.entry(normalize_name(&name.text)).or_insert(name.span);
        }
        true
    }

    fn clash(&mut self, name: &Word) {
        let problem = Problem::new(
            Code::Duplicate,
            format!("{} already names a place", quote(&name.text)),
            name.span,
            "again here",
        );
        let first = self.declared.get(&normalize_name(&name.text)).copied().unwrap_or(name.span);
        self.problems.report(
            problem.label(first, "first here").help("case, accents and punctuation do not tell names apart"),
        );
    }
}

fn unknown(gazetteer: &Gazetteer, name: &Word) -> Problem {
    let help = match gazetteer.suggest(&name.text, std::iter::empty()) {
        Some(suggestion) => suggestion,
        None => {
            "write a country's ISO code or English name, or declare a site: `place frankfurt in DE`".into()
        }
    };
    Problem::new(Code::UnknownPlace, format!("unknown place {}", quote(&name.text)), name.span, "")
        .help(help)
        .caused_by(&*name.text)
}

impl Checker<'_> {
    pub fn place(&mut self, name: &Word) -> Checked<PlaceId> {
        match self.locations.gazetteer.find(&name.text) {
            Some(place) => {
                if let Some(site) =
                    Some(self.locations.gazetteer.get(place)).filter(|own| own.parent.is_some())
                {
                    self.index.record_references_by_name(
                        name.span,
                        &site.name,
                        &[super::SymbolKind::Place],
                        &|_| true,
                    );
                }
                Ok(place)
            }
            None if self.project.damage() > Damage::None || !self.problems.has_room() => Err(Reported),
            None => self.fail(unknown(&self.locations.gazetteer, name)),
        }
    }
}
