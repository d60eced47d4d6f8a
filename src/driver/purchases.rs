//! Reads the purchases file, which says which account bought which packs, and when.

use std::sync::Arc;

use super::side_records::{SideRecord, number_field, read_records, text_field};
use super::{InputOptions, Source};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::lists::distinct;
use crate::base::num::Num;
use crate::base::text::{Name, normalize_name, quote, quoted_list, suggest};
use crate::base::time::{Instant, Period};
use crate::engine::{Job, PurchasedPack};
use crate::lang::ir::{Key, Pack, Tariff, Type};
use crate::lang::schema::{Fault, Schema, Slot, Value};

/// The ids of the first two fields in the schema of purchases. The keys of the packs follow.
const PACK: usize = 0;
const SIZE: usize = 1;

type CellFault = (Slot, Fault);

/// Adds the purchases to the job's wallets, and returns the warnings and advice about the file.
///
/// `carried_until` is the time of the opening balances, if there are any. A purchase that those balances
/// already have is skipped, and so is one that expired before them.
pub fn read_purchases(
    job: &mut Job,
    source: Source,
    input: &InputOptions,
    carried_until: Option<Instant>,
) -> Result<Vec<Diagnostic>, Error> {
    let (tariff, packs) = (job.tariff, job.tariff.packs());
    let (Some(first), Some(latest)) = (packs.first(), tariff.versions.last()) else {
        let error = Diagnostic::new(Code::BadCall, format!("\"{}\" has no packs to buy", tariff.title));
        return Err(error.with_help("a tariff declares them with `prepaid`").into());
    };
    let all = || tariff.versions.iter().flat_map(|version| &version.packs);
    let keys = distinct(all().flat_map(|pack| &pack.keys).map(|key| &*key.name));
    // `size` can be a column of numbers, with a unit in its title, only if all packs have the same unit.
    let is_alike = all()
        .all(|pack| (pack.unit.size(), pack.unit.dimension()) == (first.unit.size(), first.unit.dimension()));
    let size = if is_alike { number_field("size", &first.unit, &latest.units) } else { text_field("size") };
    let fields =
        [text_field("pack"), size].into_iter().chain(keys.iter().map(|key| text_field(key))).collect();
    let schema = Schema { fields, ..Schema::default() };
    let names = ["account", "time", "pack", "size"].into_iter().chain(keys.iter().copied());
    let columns = format!(
        "the columns of purchases are {}, with `start` and `end` for dates of their own",
        quoted_list(names, "and")
    );
    let (mut unmatched, mut bought) = (job.wallets.clone(), Vec::new());
    let notes = read_records(source, &schema, input, &columns, |record| {
        let (account, new) = (record.batch.account(record.index), holding(job, &schema, record)?);
        let is_same = |old: &PurchasedPack| {
            (&old.pack.name, &old.keys, old.bought, &old.size)
                == (&new.pack.name, &new.keys, new.bought, &new.size)
        };
        let carried =
            unmatched.get_mut(&account).and_then(|own| Some(own.swap_remove(own.iter().position(is_same)?)));
        match carried_until.filter(|until| new.valid.start < *until) {
            _ if carried.is_some() => {}
            None => bought.push((account, new)),
            Some(until) if new.valid.end <= until => {}
            Some(until) => {
                let message = format!(
                    "this pack holds from before {}, and the opening balances do not have it",
                    tariff.calendar.zone.short(until)
                );
                return Err((
                    Slot::Time,
                    Fault::new(Code::BadOpening, message, "run the earlier time again with this purchase"),
                ));
            }
        }
        Ok(())
    })?;
    bought.into_iter().for_each(|(account, holding)| job.wallets.entry(account).or_default().push(holding));
    let order = |own: &PurchasedPack| {
        (own.bought, own.pack.name.clone(), own.keys.clone(), own.size.clone(), own.valid)
    };
    job.wallets.values_mut().for_each(|wallet| wallet.sort_by_cached_key(order));
    Ok(notes)
}

/// The unused pack that one row buys.
fn holding(job: &Job, schema: &Schema, record: &SideRecord) -> Result<PurchasedPack, CellFault> {
    let (tariff, bought) = (job.tariff, record.batch.starts[record.index]);
    let pack = pack(tariff, record.text(PACK), bought).map_err(|fault| (Slot::Field(PACK), fault))?;
    let size = size(tariff, pack, record).map_err(|fault| (Slot::Field(SIZE), fault))?;
    let mut keys = vec![Name::default(); pack.keys.len()];
    for (id, field) in schema.fields.iter().enumerate().skip(SIZE + 1) {
        let refuse = |code, message: String, help| Err((Slot::Field(id), Fault::new(code, message, help)));
        match (pack.keys.iter().position(|key| key.name == field.name), record.text(id)) {
            (Some(at), Some(text)) => {
                keys[at] =
                    key_value(tariff, &pack.keys[at], &text).map_err(|fault| (Slot::Field(id), fault))?
            }
            (Some(_), None) => {
                return refuse(
                    Code::MissingValue,
                    format!("this purchase has no `{}`", field.name),
                    "the pack covers only the lines that have its value",
                );
            }
            (None, Some(_)) => {
                return refuse(
                    Code::BadRow,
                    format!("`{}` is not for one `{}`", pack.name, field.name),
                    "leave the cell empty",
                );
            }
            (None, None) => {}
        }
    }
    let calendar = job
        .frame(record.batch.account(record.index).as_ref())
        .map_err(|fault| (Slot::Account, fault))?
        .calendar;
    let valid = match (record.batch.end(record.index), &pack.validity) {
        (Some(end), _) => Period { start: bought, end },
        (None, None) => Period { start: bought, end: Instant::MAX },
        (None, Some(validity)) => {
            let start = validity.start.map_or(bought, |window| calendar.window_of(window, bought).start);
            Period { start, end: validity.length.after(start, &calendar.zone) }
        }
    };
    Ok(PurchasedPack::new(pack.clone(), keys, bought, valid, size))
}

/// The pack that a row names, as declared when it was bought. A row may name none if the tariff has only one.
fn pack(tariff: &Tariff, text: Option<String>, bought: Instant) -> Result<&Arc<Pack>, Fault> {
    let packs = tariff.packs();
    let is_named = |pack: &&&Arc<Pack>| match &text {
        Some(text) => {
            [&pack.name, pack.label()].iter().any(|name| normalize_name(name) == normalize_name(text))
        }
        None => packs.len() == 1,
    };
    let exact = packs.iter().find(|pack| Some(&*pack.name) == text.as_deref());
    exact.or_else(|| packs.iter().find(is_named)).and_then(|pack| tariff.pack(&pack.name, bought)).ok_or_else(
        || {
            let help = suggest(
                text.as_deref().unwrap_or_default(),
                packs.iter().map(|pack| &*pack.name),
                "the packs are",
            );
            match &text {
                Some(text) => {
                    Fault::new(Code::UnknownName, format!("the tariff has no pack {}", quote(text)), help)
                }
                None => Fault::new(Code::MissingValue, "this purchase names no `pack`", help),
            }
        },
    )
}

/// The size of a purchase in base units: the row's own, or else the pack's.
fn size(tariff: &Tariff, pack: &Pack, record: &SideRecord) -> Result<Num, Fault> {
    let version = &tariff.versions[tariff.version_at(record.batch.starts[record.index]).unwrap_or(0)];
    let read = |text: String| {
        number_field("size", &pack.unit, &version.units).read(&text, None, &tariff.schema.locations)
    };
    let size = match record.batch.value(SIZE, record.index) {
        Some(number @ Value::Number(_)) => Some(number),
        _ => record.text(SIZE).map(read).transpose()?,
    };
    match (size, &pack.size) {
        (Some(Value::Number(size)), _) if size.is_positive() => Ok(size),
        (Some(_), _) => Err(Fault::new(
            Code::Negative,
            "the `size` of a purchase is not above zero",
            "to undo a purchase, remove its row",
        )),
        (None, Some(size)) => Ok(size.clone()),
        (None, None) => Err(Fault::new(
            Code::MissingValue,
            "this purchase has no `size`",
            format!("`{}` comes in any size: write it in {}", pack.name, pack.unit),
        )),
    }
}

/// Parses the value of a pack's key into the name that lines have for that value.
fn key_value(tariff: &Tariff, key: &Key, text: &str) -> Result<Name, Fault> {
    match &key.expr.ty {
        Type::Choice(choices) => choices.read(text, &key.name),
        Type::Place => tariff.schema.locations.find(text).map(|place| tariff.schema.locations.name(place)),
        _ => Ok(text.into()),
    }
}
