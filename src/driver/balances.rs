//! Writes closing balances and reads opening balances, by which one run hands its packs and money to the
//! next.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};

use serde::Deserialize;

use super::balances_format::{self as stored, FORMAT};
use super::{InputOptions, Source};
use crate::base::diag::{Code, Diagnostic, Excerpt};
use crate::base::num::Num;
use crate::base::text::{Name, quote};
use crate::base::time::{Instant, Period, Zone};
use crate::engine::ledger::{AccountState, AccountStatement, PurchasedTerm};
use crate::engine::{Bill, Fill, Job, PurchasedPack, Wallets};
use crate::lang::ir::Tariff;

/// The contents of a balances file, checked against the tariff.
struct OpeningBalances {
    as_of: Instant,
    wallets: Wallets,
    standings: BTreeMap<Option<Name>, AccountState>,
}

/// Checks that balances can be carried over at `at`: the two runs must bill the same as one run over all the
/// time.
pub fn check_carry_over(tariff: &Tariff, at: Instant, has_packs: bool) -> Result<(), Diagnostic> {
    let (calendar, period) = (&tariff.calendar, tariff.calendar.period_of(at));
    let (message, help) = match () {
        () if tariff.anchor.is_some() => (
            "balances cannot be handed on where each account has its own periods".into(),
            "give all the usage and purchases to one run, and bill a part of it with `--from`".into(),
        ),
        () if has_packs && tariff.requirements.reads_past_lines => (
            "packs cannot be handed on under a tariff that reads earlier lines".into(),
            "give all the usage and purchases to one run, and bill a part of it with `--from`".into(),
        ),
        () if period.start != at => (
            format!("balances cannot be handed on inside a billing {}", calendar.cadence.noun()),
            format!(
                "let the run end on {} or {}",
                calendar.zone.short(period.start),
                calendar.zone.short(period.end)
            ),
        ),
        () => return Ok(()),
    };
    Err(Diagnostic::explained(Code::BadOpening, (message, help)))
}

/// The size in base units of a numeric field's unit.
fn unit_size(tariff: &Tariff, field: &str) -> Option<Num> {
    Some(tariff.schema.fields[tariff.schema.find(field)?].number()?.unit.size().clone())
}

/// Writes the balances of `statements`, and the packs of `bill` that are still valid after `as_of`.
pub fn write_closing(
    out: &mut dyn Write,
    tariff: &Tariff,
    bill: &Bill,
    statements: &[AccountStatement],
    as_of: Instant,
) -> io::Result<()> {
    let zone = &bill.calendar.zone;
    let mut accounts: BTreeMap<&Option<Name>, stored::Account> = BTreeMap::new();
    for AccountStatement { account, closing, .. } in statements {
        let term = |own: &PurchasedTerm| {
            let unknown = || {
                io::Error::other(Diagnostic::internal("a term is bought by a field with a unit").message())
            };
            let unit_size = unit_size(tariff, &own.field).ok_or_else(unknown)?;
            Ok(stored::Term {
                resource: own.resource.to_string(),
                field: own.field.to_string(),
                from: zone.rfc3339(own.start),
                length: own.length.per(&unit_size).to_exact_text(),
            })
        };
        let own = stored::Account {
            terms: closing.terms.iter().map(term).collect::<io::Result<_>>()?,
            balance: Some(closing.balance.to_exact_text()),
            overdue_since: closing.overdue_since.map(|since| zone.rfc3339(since)),
            stopped: closing
                .stopped
                .iter()
                .map(|(name, for_good)| stored::Stopped { resource: name.to_string(), for_good: *for_good })
                .collect(),
            spent: closing
                .spent
                .iter()
                .map(|(time, amount)| (zone.rfc3339(*time), amount.to_exact_text()))
                .collect(),
            alerts: closing.raised.iter().map(Name::to_string).collect(),
            ..stored::Account::default()
        };
        accounts.insert(account, own);
    }
    for (account, wallet) in
        bill.wallets.iter().filter(|(_, wallet)| wallet.iter().any(|own| own.valid.end > as_of))
    {
        let alive = wallet.iter().filter(|own| own.valid.end > as_of);
        accounts.entry(account).or_default().packs = alive.map(|own| purchase(own, zone)).collect();
    }
    let named = |(name, own): (&Option<Name>, stored::Account)| stored::Account {
        account: name.as_deref().map(String::from),
        ..own
    };
    let file = stored::File {
        format: FORMAT,
        tariff: bill.title.to_string(),
        currency: bill.currency().into(),
        as_of: zone.rfc3339(as_of),
        accounts: accounts.into_iter().map(named).collect(),
    };
    serde_json::to_writer_pretty(&mut *out, &file)?;
    writeln!(out)
}

fn purchase(own: &PurchasedPack, zone: &Zone) -> stored::Purchase {
    let (pack, end) = (&own.pack, |end: Instant| (end != Instant::MAX).then(|| zone.rfc3339(end)));
    let count = |value: &Num| value.per(pack.unit.size()).to_exact_text();
    stored::Purchase {
        pack: pack.name.to_string(),
        keys: pack
            .keys
            .iter()
            .zip(&own.keys)
            .map(|(key, value)| (key.name.to_string(), value.to_string()))
            .collect(),
        bought: zone.rfc3339(own.bought),
        valid_from: zone.rfc3339(own.valid.start),
        valid_until: end(own.valid.end),
        unit: pack.unit.to_string(),
        size: count(&own.size),
        next_fill: end(own.next_fill),
        fills: own
            .fills
            .iter()
            .map(|fill| stored::Remainder {
                from: zone.rfc3339(fill.span.start),
                until: end(fill.span.end),
                left: count(&fill.left),
            })
            .collect(),
    }
}

/// Makes a run start where an earlier one ended, with that run's packs and balances. Returns the time of the
/// start.
pub fn apply_opening(job: &mut Job, input: &mut InputOptions, source: Source) -> Result<Instant, Diagnostic> {
    let (kept, zone) = (source.into_repeatable()?, &job.tariff.calendar.zone);
    let name = &kept.name;
    let opening = read_opening(job.tariff, name, kept.bytes(None)?.1)?;
    check_carry_over(job.tariff, opening.as_of, !opening.wallets.is_empty())?;
    if ![Instant::MIN, opening.as_of].contains(&job.window.start) || job.window.end <= opening.as_of {
        let message = format!(
            "`{name}` has the balances of {}, and the run does not start then",
            zone.short(opening.as_of)
        );
        return Err(Diagnostic::new(Code::BadOpening, message)
            .with_help("leave out `--from`, and let `--to` be later"));
    }
    (job.window.start, job.wallets, input.standings) = (opening.as_of, opening.wallets, opening.standings);
    Ok(opening.as_of)
}

fn read_opening(tariff: &Tariff, name: &str, mut reader: impl Read) -> Result<OpeningBalances, Diagnostic> {
    #[derive(Deserialize)]
    struct Head {
        format: u32,
    }
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).map_err(|error| crate::input::unreadable(name, &error))?;
    let text = String::from_utf8_lossy(&bytes);
    let text = text.trim_start_matches('\u{feff}');
    let refuse = |cause: String| {
        Diagnostic::new(Code::BadOpening, format!("`{name}` cannot open this run: {cause}"))
            .with_help("`--opening` reads what `--closing` wrote under the same tariff")
    };
    let malformed = |error: serde_json::Error| {
        let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
        let column = line.floor_char_boundary(error.column().saturating_sub(1));
        let cause = error.to_string().split(" at line").next().unwrap_or_default().to_owned();
        refuse(cause).with_excerpt(Excerpt::of_line(
            name,
            error.line().max(1) as u64,
            line,
            column..column,
            "",
        ))
    };
    match serde_json::from_str::<Head>(text).map_err(malformed)?.format {
        FORMAT => {
            BalancesReader { tariff }.file(serde_json::from_str(text).map_err(malformed)?).map_err(refuse)
        }
        format => {
            Err(refuse(format!("its format is {format}, and this version of the program knows {FORMAT}")))
        }
    }
}

/// Converts the stored form to the engine's types. An error is the reason why the file does not fit the
/// tariff.
struct BalancesReader<'a> {
    tariff: &'a Tariff,
}

fn number(text: &str) -> Result<Num, String> {
    Num::from_exact_text(text).ok_or_else(|| format!("{} is not a number", quote(text)))
}

impl BalancesReader<'_> {
    fn time(&self, text: &str) -> Result<Instant, String> {
        self.tariff.calendar.zone.read(text).map_err(|error| error.explain(text).0)
    }

    fn end(&self, text: Option<&String>) -> Result<Instant, String> {
        text.map_or(Ok(Instant::MAX), |text| self.time(text))
    }

    fn file(&self, file: stored::File) -> Result<OpeningBalances, String> {
        if file.currency != self.tariff.currency.to_string() {
            return Err(format!(
                "it is in {}, and the tariff in {}",
                quote(&file.currency),
                self.tariff.currency
            ));
        }
        let mut opening = OpeningBalances {
            as_of: self.time(&file.as_of)?,
            wallets: Wallets::new(),
            standings: BTreeMap::new(),
        };
        let mut seen = hashbrown::HashSet::new();
        for own in &file.accounts {
            let name = own.account.as_deref().map(Name::from);
            if !seen.insert(name.clone()) {
                return Err(format!(
                    "it has the account {} twice",
                    quote(name.as_deref().unwrap_or_default())
                ));
            }
            let wallet = own.packs.iter().map(|own| self.holding(own)).collect::<Result<Vec<_>, _>>()?;
            opening.wallets.extend((!wallet.is_empty()).then(|| (name.clone(), wallet)));
            if let Some(balance) = &own.balance {
                opening.standings.insert(name, self.account_state(own, number(balance)?)?);
            }
        }
        Ok(opening)
    }

    fn account_state(&self, own: &stored::Account, balance: Num) -> Result<AccountState, String> {
        let spent = own.spent.iter().map(|(time, amount)| Ok((self.time(time)?, number(amount)?)));
        let spent = spent.collect::<Result<BTreeMap<_, _>, String>>()?.into_iter().collect();
        let term = |own: &stored::Term| {
            let size = unit_size(self.tariff, &own.field)
                .ok_or_else(|| format!("the tariff has no amount {}", quote(&own.field)))?;
            Ok(PurchasedTerm {
                resource: own.resource.as_str().into(),
                field: own.field.as_str().into(),
                start: self.time(&own.from)?,
                length: &number(&own.length)? * &size,
            })
        };
        Ok(AccountState {
            balance,
            terms: own.terms.iter().map(term).collect::<Result<_, String>>()?,
            overdue_since: own.overdue_since.as_ref().map(|since| self.time(since)).transpose()?,
            stopped: own.stopped.iter().map(|own| (own.resource.as_str().into(), own.for_good)).collect(),
            spent,
            raised: own.alerts.iter().map(|name| name.as_str().into()).collect(),
        })
    }

    fn holding(&self, own: &stored::Purchase) -> Result<PurchasedPack, String> {
        let bought = self.time(&own.bought)?;
        let pack = self
            .tariff
            .pack(&own.pack, bought)
            .ok_or_else(|| format!("the tariff has no pack {}", quote(&own.pack)))?;
        let keys: Vec<Name> =
            pack.keys.iter().filter_map(|key| Some(own.keys.get(&*key.name)?.as_str().into())).collect();
        if own.unit != pack.unit.to_string() || keys.len() != pack.keys.len().max(own.keys.len()) {
            return Err(format!("`{}` has another unit or other keys in the tariff", pack.name));
        }
        let count = |text: &str| match &number(text)? * pack.unit.size() {
            value if value.is_negative() => Err(format!("`{}` has a negative size or remainder", pack.name)),
            value => Ok(value),
        };
        let fill = |own: &stored::Remainder| {
            Ok(Fill {
                span: Period { start: self.time(&own.from)?, end: self.end(own.until.as_ref())? },
                left: count(&own.left)?,
            })
        };
        let mut fills = own.fills.iter().map(fill).collect::<Result<Vec<_>, String>>()?;
        fills.sort_by_key(|fill| fill.span);
        let valid = Period { start: self.time(&own.valid_from)?, end: self.end(own.valid_until.as_ref())? };
        let new = PurchasedPack::new(pack.clone(), keys, bought, valid, count(&own.size)?);
        Ok(PurchasedPack { fills, next_fill: self.end(own.next_fill.as_ref())?, is_carried: true, ..new })
    }
}
