//! What the user asks for, as text, and its meaning under a tariff.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::accounts::read_accounts;
use super::balances::apply_opening;
use super::flags::{INTERVAL_FLAGS, check_distinct, interval, parse_default, parse_slot};
use super::options::{option_declarations, parse_option};
use super::purchases::read_purchases;
use super::{InputOptions, RatingPlan, Source};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::text::{normalize_name, quote};
use crate::base::time::{Instant, Period, Zone};
use crate::engine::{Contracts, Job, Profile};
use crate::input::{QUALIFIERS, ROLES, RetainedSource};
use crate::lang::ir::Tariff;
use crate::lang::schema::Slot;

/// The flags and side files of a run, not yet checked against any tariff. The switches are those of `Job`.
#[derive(Default)]
pub struct Request<'a> {
    /// The pairs of `--set`.
    pub settings: Vec<(String, String)>,
    /// The pairs of `--map`.
    pub renames: Vec<(String, String)>,
    /// The pairs of `--default`.
    pub defaults: Vec<(String, String)>,
    /// The flags that say how files are read, by their names in `ReadOptions::NAMES` and [`INTERVAL_FLAGS`].
    pub hints: Vec<(String, String)>,
    /// A file with more flags for reading.
    pub mapping: Option<Source<'a>>,
    pub progress: Option<Arc<AtomicU64>>,
    /// The caller's own diagnostics about the sources, which are added to the bill's.
    pub notes: Vec<Diagnostic>,
    pub accounts: Option<Source<'a>>,
    pub purchases: Option<Source<'a>>,
    /// The closing balances of an earlier run.
    pub opening: Option<Source<'a>>,
    pub from: Option<String>,
    pub to: Option<String>,
    pub timezone: Option<String>,
    pub spread: bool,
    pub is_whole: bool,
    pub explain: bool,
    pub itemise: bool,
    pub rejects: bool,
    pub threads: Option<usize>,
}

impl<'a> Request<'a> {
    /// Whether the request has options, side files or dates, which only a tariff can use.
    pub fn has_terms(&self) -> bool {
        let files = [&self.accounts, &self.purchases, &self.opening];
        !self.settings.is_empty()
            || files.iter().any(|file| file.is_some())
            || self.from.is_some()
            || self.to.is_some()
    }

    /// Adds the flags of the mapping file, if there is one that has not been read yet.
    pub fn read_mapping(&mut self) -> Result<(), Diagnostic> {
        let Some(kept) = self.mapping.take().map(Source::into_repeatable).transpose()? else { return Ok(()) };
        self.add_mapping(&kept.name, kept.bytes(None)?.1)
    }

    /// Checks the flags against a tariff, and reads the side files.
    pub fn resolve(mut self, tariff: &Tariff) -> Result<RatingPlan<'_>, Error> {
        self.read_mapping()?;
        let mut input =
            InputOptions { notes: std::mem::take(&mut self.notes), ..InputOptions::without_flags(tariff) };
        input.hints.progress = self.progress.take();
        let (timing, hints): (Vec<_>, Vec<_>) =
            self.hints.iter().partition(|(name, _)| INTERVAL_FLAGS.contains(&name.as_str()));
        hints.iter().try_for_each(|(name, value)| input.hints.set(name, value))?;
        let given = |flag| timing.iter().rfind(|(name, _)| name == flag).map(|(_, value)| value.as_str());
        input.mapping.interval = interval(given("interval"), given("stamped"))?;
        if let Some(name) = &self.timezone {
            let unknown = || {
                Diagnostic::new(Code::BadCall, format!("{} is not a time zone", quote(name)))
                    .with_help(Zone::help_for(name))
            };
            input.zone = Zone::parse(name).ok_or_else(unknown)?;
        }
        for (flag, pairs) in
            [("--set", &self.settings), ("--map", &self.renames), ("--default", &self.defaults)]
        {
            check_distinct(flag, pairs)?;
        }
        for (field, column) in &self.renames {
            let role = ROLES.into_iter().chain(QUALIFIERS).find(|role| *role == normalize_name(field));
            match (parse_slot(tariff, field, "--map"), role) {
                (Err(_), Some(role)) => input.mapping.roles.push((role, column.clone())),
                (slot, _) => input.mapping.renames.push((slot?, column.clone())),
            }
        }
        for (field, text) in &self.defaults {
            let slot = parse_slot(tariff, field, "--default")?;
            input.mapping.defaults.push((
                slot,
                parse_default(tariff, &input.zone, slot, text).map_err(|error| error.in_call("--default"))?,
            ));
        }
        let mut common = Profile::new();
        for (name, text) in &self.settings {
            let (name, value) = parse_option(tariff, name, text).map_err(|error| error.in_call("--set"))?;
            common.insert(name, value);
        }
        let mut contracts = Contracts::new(common);
        let window = self.window(&tariff.calendar.zone)?;
        if let Some(source) = self.accounts {
            input.notes.extend(read_accounts(tariff, source, &input.hints, &mut contracts)?);
        }
        let Request { spread, is_whole, explain, itemise, rejects, .. } = self;
        let threads = crate::base::threads::count(self.threads);
        let mut job = Job {
            window,
            threads,
            spread,
            is_whole,
            explain,
            itemise,
            rejects,
            ..Job::new(tariff, contracts)
        };
        let carried_until =
            self.opening.map(|source| apply_opening(&mut job, &mut input, source)).transpose()?;
        if let Some(source) = self.purchases {
            let notes = read_purchases(&mut job, source, &input, carried_until)?;
            input.notes.extend(notes);
        }
        Ok(RatingPlan { job, input })
    }

    /// Resolves the request under each of several tariffs. An option or a field that only some of them know
    /// is passed to those alone. A name that none knows is an error.
    pub fn resolve_each<'t>(mut self, tariffs: &[&'t Tariff]) -> Result<Vec<RatingPlan<'t>>, Error> {
        self.read_mapping()?;
        let keep = |source: &mut Option<Source<'a>>| source.take().map(Source::into_repeatable).transpose();
        let (accounts, purchases, opening) =
            (keep(&mut self.accounts)?, keep(&mut self.purchases)?, keep(&mut self.opening)?);
        let again = |kept: &Option<Arc<RetainedSource<'a>>>| kept.clone().map(Source::Retained);
        let for_one = |tariff: &&'t Tariff| {
            let own = |pairs: &[(String, String)], knows: fn(&Tariff, &str) -> bool| {
                let is_own =
                    |name: &str| knows(tariff, name) || !tariffs.iter().any(|other| knows(other, name));
                pairs.iter().filter(|(name, _)| is_own(name)).cloned().collect()
            };
            let has_packs = !tariff.packs().is_empty();
            let has_field = |tariff: &Tariff, name: &str| Slot::named(&tariff.schema, name).is_ok();
            Request {
                settings: own(&self.settings, |tariff, name| option_declarations(tariff, name).is_ok()),
                renames: own(&self.renames, has_field),
                defaults: own(&self.defaults, has_field),
                accounts: again(&accounts),
                purchases: again(&purchases)
                    .filter(|_| has_packs || tariffs.iter().all(|other| other.packs().is_empty())),
                opening: again(&opening),
                from: self.from.clone(),
                to: self.to.clone(),
                timezone: self.timezone.clone(),
                hints: self.hints.clone(),
                mapping: None,
                progress: self.progress.clone(),
                notes: self.notes.clone(),
                ..self
            }
            .resolve(tariff)
        };
        tariffs.iter().map(for_one).collect()
    }

    /// The time between `--from` and `--to`.
    fn window(&self, zone: &Zone) -> Result<Period, Diagnostic> {
        let edge = |text: &Option<String>, flag: &str, open: Instant| match text {
            Some(text) => zone
                .read(text)
                .map_err(|error| Diagnostic::explained(Code::BadTime, error.explain(text)).in_call(flag)),
            None => Ok(open),
        };
        let window = Period {
            start: edge(&self.from, "--from", Instant::MIN)?,
            end: edge(&self.to, "--to", Instant::MAX)?,
        };
        if window.is_empty() {
            return Err(Diagnostic::new(Code::BadCall, "`--to` is not after `--from`")
                .with_help("`--to` is the first instant that is left out"));
        }
        Ok(window)
    }
}
