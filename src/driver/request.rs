//! What the user asks for, as text, and its meaning under a tariff.

use std::collections::BTreeMap;

use super::accounts::read_accounts;
use super::balances::{check_break, read_opening};
use super::purchases::read_purchases;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::Source;
use crate::engine::ledger::Standing;
use crate::input::{Hints, Kept, QUALIFIERS, ROLES};

use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::text::{Name, fold, quote, suggest};
use crate::base::time::{Duration, Instant, Period, WrittenSpan, Zone};
use crate::base::units::currency;
use crate::engine::{Contracts, Job, Profile};
use crate::lang::check::constant;
use crate::lang::ir::{Setting, Tariff, Type};
use crate::lang::schema::{Fault, Interval, Mapping, Slot, Value};

#[derive(Default)]
pub struct Request<'a> {
    pub settings: Vec<(String, String)>,
    pub renames: Vec<(String, String)>,
    pub defaults: Vec<(String, String)>,
    /// The flags that settle how files are read, by their names in [`Hints::NAMES`] and [`INTERVAL_FLAGS`].
    pub hints: Vec<(String, String)>,
    /// A file with more flags for reading.
    pub mapping: Option<Source<'a>>,
    pub progress: Option<Arc<AtomicU64>>,
    /// What the caller has to say of the sources.
    pub notes: Vec<Diagnostic>,
    pub accounts: Option<Source<'a>>,
    pub purchases: Option<Source<'a>>,
    /// What an earlier run left.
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

pub const INTERVAL_FLAGS: [&str; 2] = ["interval", "stamped"];

/// How a run's sources are read.
pub struct Run {
    pub mapping: Mapping,
    pub hints: Hints,
    /// The zone of times that have no offset.
    pub zone: Zone,
    /// The balances that an earlier run left.
    pub standings: BTreeMap<Option<Name>, Standing>,
    pub notes: Vec<Diagnostic>,
}

impl Run {
    pub fn plain(tariff: &Tariff) -> Run {
        let zone = tariff.calendar.zone.clone();
        Run {
            mapping: Mapping::default(),
            hints: Hints::default(),
            zone,
            standings: BTreeMap::new(),
            notes: Vec::new(),
        }
    }
}

impl<'a> Request<'a> {
    /// Whether it says anything that only a tariff can use.
    pub fn has_terms(&self) -> bool {
        let files = [&self.accounts, &self.purchases, &self.opening];
        !self.settings.is_empty()
            || files.iter().any(|file| file.is_some())
            || self.from.is_some()
            || self.to.is_some()
    }

    pub fn read_mapping(&mut self) -> Result<(), Diagnostic> {
        let Some(kept) = self.mapping.take().map(Source::keep).transpose()? else { return Ok(()) };
        self.add_mapping(&kept.name, kept.bytes(None)?.1)
    }

    pub fn resolve(mut self, tariff: &Tariff) -> Result<(Job<'_>, Run), Error> {
        self.read_mapping()?;
        let mut run = Run { notes: std::mem::take(&mut self.notes), ..Run::plain(tariff) };
        run.hints.progress = self.progress.take();
        let (timing, hints): (Vec<_>, Vec<_>) =
            self.hints.iter().partition(|(name, _)| INTERVAL_FLAGS.contains(&name.as_str()));
        hints.iter().try_for_each(|(name, value)| run.hints.set(name, value))?;
        let given = |flag| timing.iter().rfind(|(name, _)| name == flag).map(|(_, value)| value.as_str());
        run.mapping.interval = interval(given("interval"), given("stamped"))?;
        if let Some(name) = &self.timezone {
            let unknown = || {
                Diagnostic::new(Code::BadCall, format!("{} is not a time zone", quote(name)))
                    .with_help(Zone::help_for(name))
            };
            run.zone = Zone::parse(name).ok_or_else(unknown)?;
        }
        for (flag, pairs) in
            [("--set", &self.settings), ("--map", &self.renames), ("--default", &self.defaults)]
        {
            check_distinct(flag, pairs)?;
        }
        for (field, column) in &self.renames {
            let role = ROLES.into_iter().chain(QUALIFIERS).find(|role| *role == fold(field));
            match (slot(tariff, field, "--map"), role) {
                (Err(_), Some(role)) => run.mapping.roles.push((role, column.clone())),
                (slot, _) => run.mapping.renames.push((slot?, column.clone())),
            }
        }
        for (field, text) in &self.defaults {
            let slot = slot(tariff, field, "--default")?;
            run.mapping.defaults.push((
                slot,
                default(tariff, &run.zone, slot, text).map_err(|error| error.in_call("--default"))?,
            ));
        }
        let mut common = Profile::new();
        for (name, text) in &self.settings {
            let (name, value) = setting(tariff, name, text).map_err(|error| error.in_call("--set"))?;
            common.insert(name, value);
        }
        let mut contracts = Contracts::new(common);
        let window = self.window(&tariff.calendar.zone)?;
        if let Some(source) = self.accounts {
            run.notes.extend(read_accounts(tariff, source, &run.hints, &mut contracts)?);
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
        let carried_until = self.opening.map(|source| open(&mut job, &mut run, source)).transpose()?;
        if let Some(source) = self.purchases {
            let notes = read_purchases(&mut job, source, &run, carried_until)?;
            run.notes.extend(notes);
        }
        Ok((job, run))
    }

    /// The same for several tariffs. A name that only some of them know is for those alone.
    pub fn resolve_each<'t>(mut self, tariffs: &[&'t Tariff]) -> Result<Vec<(Job<'t>, Run)>, Error> {
        self.read_mapping()?;
        let keep = |source: &mut Option<Source<'a>>| source.take().map(Source::keep).transpose();
        let (accounts, purchases, opening) =
            (keep(&mut self.accounts)?, keep(&mut self.purchases)?, keep(&mut self.opening)?);
        let again = |kept: &Option<Arc<Kept<'a>>>| kept.clone().map(Source::Kept);
        let for_one = |tariff: &&'t Tariff| {
            let own = |pairs: &[(String, String)], knows: fn(&Tariff, &str) -> bool| {
                let is_own =
                    |name: &str| knows(tariff, name) || !tariffs.iter().any(|other| knows(other, name));
                pairs.iter().filter(|(name, _)| is_own(name)).cloned().collect()
            };
            let has_packs = !tariff.packs().is_empty();
            let has_field = |tariff: &Tariff, name: &str| Slot::named(&tariff.schema, name).is_ok();
            Request {
                settings: own(&self.settings, |tariff, name| declarations(tariff, name).is_ok()),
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

    fn window(&self, zone: &Zone) -> Result<Period, Diagnostic> {
        let edge = |text: &Option<String>, flag: &str, open: Instant| match text {
            Some(text) => zone
                .read(text)
                .map_err(|error| Diagnostic::explained(Code::BadTime, error.explain(text)).in_call(flag)),
            None => Ok(open),
        };
        let window = Period {
            start: edge(&self.from, "--from", Instant::DAWN)?,
            end: edge(&self.to, "--to", Instant::NEVER)?,
        };
        if window.is_empty() {
            return Err(Diagnostic::new(Code::BadCall, "`--to` is not after `--from`")
                .with_help("`--to` is the first instant that is left out"));
        }
        Ok(window)
    }
}

pub fn interval(length: Option<&str>, stamped: Option<&str>) -> Result<Option<Interval>, Diagnostic> {
    let refuse = |flag: &str, value: &str, help: &str| {
        Diagnostic::new(Code::BadCall, format!("`--{flag}` cannot be {}", quote(value))).with_help(help)
    };
    let is_at_end = stamped.map(|text| match text.to_lowercase().as_str() {
        "start" => Ok(false),
        "end" => Ok(true),
        _ => Err(refuse("stamped", text, "it is `start` or `end`")),
    });
    let is_at_end = is_at_end.transpose()?;
    let Some(text) = length else {
        let error = Diagnostic::new(Code::BadCall, "`--stamped end` needs `--interval`");
        let error = error.with_help("say how long each row is, as in `--interval 15min`");
        return if is_at_end == Some(true) { Err(error) } else { Ok(None) };
    };
    let (start, zone) = (Instant::default(), Zone::utc());
    let is_usable = |own: &Duration| (start.next()..Instant::NEVER).contains(&own.after(start, &zone));
    let length = Duration::parse(text.trim()).filter(is_usable).ok_or_else(|| {
        refuse("interval", text, "write a length of time such as `15min`, `1h`, `1 day`, `1 month` or `PT5M`")
    })?;
    Ok(Some(Interval { length, is_at_end }))
}

/// Starts a run where an earlier one ended, and gives that time.
fn open(job: &mut Job, run: &mut Run, source: Source) -> Result<Instant, Diagnostic> {
    let (kept, zone) = (source.keep()?, &job.tariff.calendar.zone);
    let name = &kept.name;
    let opening = read_opening(job.tariff, name, kept.bytes(None)?.1)?;
    check_break(job.tariff, opening.as_of, !opening.wallets.is_empty())?;
    if ![Instant::DAWN, opening.as_of].contains(&job.window.start) || job.window.end <= opening.as_of {
        let message = format!(
            "`{name}` has the balances of {}, and the run does not start then",
            zone.short(opening.as_of)
        );
        return Err(Diagnostic::new(Code::BadOpening, message)
            .with_help("leave out `--from`, and let `--to` be later"));
    }
    (job.window.start, job.wallets, run.standings) = (opening.as_of, opening.wallets, opening.standings);
    Ok(opening.as_of)
}

pub fn check_distinct(flag: &str, pairs: &[(String, String)]) -> Result<(), Diagnostic> {
    match pairs
        .iter()
        .enumerate()
        .find(|(index, (name, _))| pairs[..*index].iter().any(|(earlier, _)| fold(earlier) == fold(name)))
    {
        Some((_, (name, _))) => {
            Err(Diagnostic::new(Code::BadCall, format!("{} is given twice", quote(name)))
                .in_call(flag)
                .with_help("keep one"))
        }
        None => Ok(()),
    }
}

fn slot(tariff: &Tariff, name: &str, flag: &str) -> Result<Slot, Diagnostic> {
    Slot::named(&tariff.schema, name).map_err(|fault| fault.diagnostic().in_call(flag))
}

pub fn first_error(error: Error) -> Diagnostic {
    error
        .diagnostics()
        .first()
        .cloned()
        .unwrap_or_else(|| Diagnostic::new(Code::BadCall, "this value cannot be read"))
}

fn default(tariff: &Tariff, zone: &Zone, slot: Slot, text: &str) -> Result<Value, Diagnostic> {
    let schema = &tariff.schema;
    match slot {
        _ if text.is_empty() => {
            Err(Diagnostic::new(Code::BadCall, format!("`{}` needs a value", slot.name(schema))))
        }
        Slot::Id => Err(Diagnostic::new(Code::BadCall, "rows cannot share one `id`")),
        Slot::Account => Ok(Value::Name(text.into())),
        Slot::Time | Slot::Start | Slot::End => match zone.read(text) {
            Ok(_) => Ok(Value::Name(text.into())),
            Err(_)
                if slot == Slot::Time
                    && WrittenSpan::parse(text).and_then(|own| own.in_zone(zone)).is_ok() =>
            {
                Ok(Value::Name(text.into()))
            }
            Err(error) => Err(Diagnostic::explained(Code::BadTime, error.explain(text))),
        },
        Slot::Field(id) => {
            let field = &schema.fields[id];
            match field.number() {
                Some(number) => {
                    field.accept(&constant(&field.name, text, &number.units).map_err(first_error)?, None)
                }
                None => field.read(text, None, &schema.locations),
            }
            .map_err(|fault| fault.diagnostic())
        }
    }
}

/// The declarations of an option in every version, the latest first.
pub fn declarations<'t>(tariff: &'t Tariff, name: &str) -> Result<Vec<&'t Setting>, Fault> {
    let all = || tariff.versions.iter().rev().flat_map(|version| &version.options);
    let exact = all()
        .find(|option| &*option.name == name)
        .or_else(|| all().find(|option| fold(&option.name) == fold(name)));
    let Some(found) = exact else {
        let names: std::collections::BTreeSet<&str> = all().map(|option| &*option.name).collect();
        return Err(Fault::new(
            Code::BadOption,
            format!("the tariff has no option {}", quote(name)),
            suggest(name, names, "the options are"),
        ));
    };
    Ok(all().filter(|option| option.name == found.name).map(|option| &**option).collect())
}

/// An option and its value. A bare number is in the option's own unit.
pub fn setting(tariff: &Tariff, name: &str, text: &str) -> Result<(Name, Value), Diagnostic> {
    let declarations = declarations(tariff, name).map_err(|fault| fault.diagnostic())?;
    let counted = |option: &Setting| match (&option.ty, option_value(option, text)) {
        (Type::Number(unit), Ok(Value::Number(value))) => Some((unit.to_string(), value.per(unit.size()))),
        _ => None,
    };
    let counts: Vec<_> = declarations.iter().filter_map(|option| counted(option)).collect();
    if let Some((unit, _)) = counts
        .first()
        .filter(|(unit, count)| counts.iter().any(|other| other.0 == *unit && other.1 != *count))
    {
        let message = format!("{} is another number of {unit} in each version", quote(text));
        return Err(Diagnostic::new(Code::BadOption, message).with_help(format!("write `{name}` in {unit}")));
    }
    let mut values = declarations.iter().map(|option| Ok((option.name.clone(), option_value(option, text)?)));
    let latest =
        values.next().unwrap_or_else(|| Err(Diagnostic::new(Code::BadOption, "the option is not declared")));
    latest.or_else(|error| values.find(Result::is_ok).unwrap_or(Err(error)))
}

fn option_value(option: &Setting, text: &str) -> Result<Value, Diagnostic> {
    let name = &option.name;
    let unit = match &option.ty {
        Type::Number(unit) => unit,
        Type::Choice(choices) => {
            return choices.read(text, name).map(Value::Name).map_err(|fault| fault.diagnostic());
        }
        _ => return Ok(Value::Name(text.into())),
    };
    let (amount, sign) = currency::split(text).unwrap_or((text.into(), ""));
    let code = option
        .units
        .name_sign(sign, unit)
        .map_err(|sign| Fault::foreign_sign(sign, name, unit).diagnostic())?;
    let text = if currency::is_sign(sign) { format!("{amount} {code}") } else { text.into() };
    let quantity = constant(name, &text, &option.units).map_err(first_error)?;
    let refuse = |code, message: String, help: String| Err(Diagnostic::new(code, message).with_help(help));
    match () {
        () if unit.is_date() && !quantity.unit.is_date() => refuse(
            Code::BadTime,
            format!("`{name}` is a date, not {quantity}"),
            "write a day, year first: `2026-03-31`".into(),
        ),
        () if quantity.value.is_negative() && !option.allow_negative => refuse(
            Code::Negative,
            format!("`{name}` is negative: {quantity}"),
            "the tariff would have to say `allow negative`".into(),
        ),
        // `0.15` could be meant as 15% or as 0.15%.
        () if quantity.unit.is_none()
            && unit.dimension().is_none()
            && !unit.is_none()
            && !quantity.value.is_zero() =>
        {
            refuse(
                Code::UnitMismatch,
                format!("`{name}` needs its unit"),
                format!("write it as in `15{unit}`"),
            )
        }
        () if quantity.unit.is_none() => Ok(Value::Number(&quantity.value * unit.size())),
        () if quantity.unit.dimension() == unit.dimension() => Ok(Value::Number(quantity.value)),
        () => refuse(
            Code::UnitMismatch,
            format!("`{name}` is {}, not {}", unit.describe(), quantity.unit),
            format!("write it as in `{}`", unit.show(unit.size())),
        ),
    }
}
