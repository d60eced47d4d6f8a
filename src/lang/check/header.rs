//! Reads and checks the settings at the top of a file.

use std::mem::discriminant;

use super::project::Project;
use crate::base::diag::{Code, Problem, Problems};
use crate::base::source::{FileId, Span};
use crate::base::text::{Name, quote, quoted_list, suggest};
use crate::base::time::{Anchor, Cadence, Calendar, ChangeTiming, Date, Zone};
use crate::base::units::UnitBase;
use crate::lang::syntax::ast::{self, Damage, ExprKind, ItemKind, Word};

/// The settings of one file. One that is missing or wrong is `None`.
#[derive(Clone, Default)]
pub struct Header {
    /// Whether the file is a library: it states no setting other than `timezone` and `units base`.
    pub is_library: bool,
    pub title: Option<Name>,
    pub currency: Option<Word>,
    pub zone: Option<Zone>,
    pub cadence: Option<Cadence>,
    /// Where billing periods start, from the `billed` line.
    pub anchor: Anchor,
    /// The option after `from` in the `billed` line, if each account has its own anchor.
    pub anchor_option: Option<Word>,
    pub hold: Option<ChangeTiming>,
    pub base: Option<UnitBase>,
    pub extends: Option<Word>,
    pub citations: Vec<Name>,
    /// The file's first item, where messages about the whole file point.
    pub span: Span,
    /// The keywords of the settings that the file states, including those with a wrong value.
    stated: Vec<&'static str>,
}

/// The keywords of an item, if it is a setting that a file may state only once.
pub fn setting_keywords(kind: &ItemKind) -> Option<&'static str> {
    Some(match kind {
        ItemKind::Title(_) => "tariff",
        ItemKind::Currency(_) => "currency",
        ItemKind::Timezone(_) => "timezone",
        ItemKind::Billed(..) => "billed",
        ItemKind::Changes(_) => "changes take hold",
        ItemKind::UnitBase(_) => "units base",
        ItemKind::RoundLines(..) => "round lines",
        ItemKind::Extends(_) => "extends",
        _ => return None,
    })
}

impl Header {
    pub fn read(file: FileId, ast: &ast::File, problems: &mut Problems) -> Header {
        let span = ast.items.first().map_or(Span { file, start: 0, end: 0 }, |item| item.span);
        let mut header = Header { span, ..Header::default() };
        let mut settings: Vec<&ast::Item> = Vec::new();
        for item in &ast.items {
            if let ItemKind::Source(source) = &item.kind {
                header.citations.push(source.text.clone());
            }
            let Some(keywords) = setting_keywords(&item.kind) else { continue };
            if let Some(first) =
                settings.iter().find(|known| discriminant(&known.kind) == discriminant(&item.kind))
            {
                let problem = Problem::new(
                    Code::Duplicate,
                    format!("`{keywords}` is stated twice"),
                    item.span,
                    "again here",
                );
                problems.report(problem.label(first.span, "first here").help("keep one of them"));
                continue;
            }
            settings.push(item);
            header.stated.push(keywords);
            if let Err(problem) = header.set(&item.kind) {
                problems.report(problem);
            }
        }
        header.is_library =
            header.stated.iter().all(|keywords| ["timezone", "units base"].contains(keywords));
        header
    }

    fn set(&mut self, kind: &ItemKind) -> Result<(), Problem> {
        let refuse = |what: &str, word: &Word, help: String| {
            Problem::new(Code::BadSetting, format!("{} is not {what}", quote(&word.text)), word.span, "")
                .help(help)
        };
        match kind {
            ItemKind::Title(title) => self.title = Some(title.text.clone()),
            ItemKind::Currency(name) => self.currency = Some(name.clone()),
            ItemKind::Extends(path) => self.extends = Some(path.clone()),
            ItemKind::Timezone(name) => {
                self.zone = Some(
                    Zone::parse(&name.text)
                        .ok_or_else(|| refuse("a time zone", name, Zone::help_for(&name.text)))?,
                );
            }
            ItemKind::Changes(hold) => self.hold = Some(*hold),
            ItemKind::Billed(name, from) => {
                let help = || suggest(&name.text, Cadence::ALL.map(Cadence::adverb), "the periods are");
                let cadence = Cadence::ALL.into_iter().find(|cadence| cadence.adverb() == &*name.text);
                self.cadence = Some(cadence.ok_or_else(|| refuse("a billing period", name, help()))?);
                match from.as_ref().map(|from| &from.kind) {
                    Some(ExprKind::Date(day)) => {
                        let date = Date::parse(&day.text)
                            .map_err(|words| Problem::explained(Code::BadSetting, words, day.span));
                        self.anchor = Anchor::On(date?);
                    }
                    Some(ExprKind::Name(option)) => {
                        (self.anchor, self.anchor_option) = (Anchor::OfAccount, Some(option.clone()))
                    }
                    _ => {}
                }
            }
            ItemKind::UnitBase(number) => {
                self.base = Some(if &*number.text == "1024" { UnitBase::Binary } else { UnitBase::Decimal });
                if !["1000", "1_000", "1024"].contains(&&*number.text) {
                    return Err(refuse(
                        "a unit base",
                        number,
                        "write 1000 or 1024: the bytes in a KB".into(),
                    ));
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Takes the settings that this file does not state from the tariff that it extends.
    pub fn inherit(&mut self, base: &Header) {
        self.title = self.title.take().or_else(|| base.title.clone());
        self.currency = self.currency.take().or_else(|| base.currency.clone());
        self.zone = self.zone.take().or_else(|| base.zone.clone());
        if self.cadence.is_none() {
            (self.cadence, self.anchor, self.anchor_option) =
                (base.cadence, base.anchor, base.anchor_option.clone());
        }
        self.hold = self.hold.or(base.hold);
        self.base = self.base.or(base.base);
        self.citations.extend(base.citations.iter().cloned());
    }

    /// Takes the zone and the unit base that a library does not state from its importer. A library that is
    /// checked alone has no importer, and any base will do for that check.
    pub fn inherit_as_library(&mut self, importer: Option<&Header>) {
        self.zone = self.zone.take().or_else(|| importer?.zone.clone());
        self.base = self.base.or(importer.map_or(Some(UnitBase::Decimal), |importer| importer.base));
    }

    pub fn calendar(&self) -> Option<Calendar> {
        Some(Calendar { zone: self.zone.clone()?, cadence: self.cadence?, anchor: self.anchor })
    }

    pub fn zone_or_utc(&self) -> Zone {
        self.zone.clone().unwrap_or_else(Zone::utc)
    }
}

/// Reports each tariff that lacks a required setting, and each charge or example in a library. No setting has
/// a default, because providers differ.
pub fn check_complete(project: &Project, problems: &mut Problems) {
    const NEEDED: [(&str, &str); 4] = [
        ("tariff", "tariff \"Its title\""),
        ("currency", "currency USD"),
        ("timezone", "timezone UTC"),
        ("billed", "billed monthly"),
    ];
    for module in project.modules.iter().filter(|module| module.ast.damage == Damage::None) {
        let header = &module.header;
        let has_charges = |item: &ast::Item| matches!(&item.kind, ItemKind::Declaration(d) if matches!(d.body, ast::Body::Charge(_)));
        let is_meant_as_tariff =
            !header.is_library || (module.file == project.root().file && module.all_items().any(has_charges));
        let missing: Vec<_> =
            NEEDED.iter().filter(|(keywords, _)| !header.stated.contains(keywords)).collect();
        if is_meant_as_tariff && header.extends.is_none() && !missing.is_empty() {
            let message =
                format!("the header does not state {}", quoted_list(missing.iter().map(|need| need.0), "or"));
            let lines = crate::base::text::join(missing.iter().map(|need| need.1), "\n  ");
            problems.report(
                Problem::new(Code::MissingSetting, message, header.span, "")
                    .help(format!("add, with your own values:\n  {lines}")),
            );
        } else if header.is_library {
            for item in module
                .all_items()
                .filter(|item| has_charges(item) || matches!(item.kind, ItemKind::Example(_)))
            {
                let problem = Problem::new(
                    Code::NeverBilled,
                    "a library's charges and examples are never used",
                    item.span,
                    "",
                );
                problems.report(
                    problem.help("move this into a tariff; `extends` shares charges, `import` does not"),
                );
            }
        }
    }
}
