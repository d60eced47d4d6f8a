//! What prepaid packs covered in a bill, and what is left of them.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::base::diag::reworded;
use crate::base::num::Num;
use crate::base::text::{count, join};
use crate::base::time::Instant;
use crate::base::units::Unit;
use crate::engine::{Bill, Line, PurchasedPack};
use crate::report::numbers::{padded, plain};
use crate::report::page::{Align, PageBlock, ReportTable};

/// With more purchases than this, a table adds them up by pack.
const MAX_ROWS: usize = 40;

/// The decimal places shown in tables. A pack's ratios give long fractions, which JSON has with more places.
const PLACES: u32 = 6;

/// A value in base units, as a number of `unit`.
fn counted(value: &Num, unit: &Unit) -> String {
    padded(&value.per(unit.size()).round_places(PLACES), 0)
}

/// A purchase's opening balance, what was added, drawn and expired, and what is left.
fn figures(own: &PurchasedPack) -> [Num; 5] {
    [own.opening.clone(), own.granted.clone(), own.drawn.clone(), own.expired.clone(), own.left()]
}

/// The purchases, with their accounts, that have any balance or movement in the bill.
fn holdings(bill: &Bill) -> impl Iterator<Item = (Option<&str>, &PurchasedPack)> {
    let all =
        bill.wallets.iter().flat_map(|(account, wallet)| wallet.iter().map(|own| (account.as_deref(), own)));
    all.filter(|(_, own)| !own.fills.is_empty() || figures(own).iter().any(|figure| !figure.is_zero()))
}

/// The tables of what packs covered and of their balances. Empty for a bill without packs.
pub fn blocks(bill: &Bill) -> Vec<PageBlock> {
    let all: Vec<_> = holdings(bill).collect();
    if all.is_empty() {
        return Vec::new();
    }
    let is_summed = all.len() > MAX_ROWS;
    let texts = ["Account", "Pack", "Bought", "Ends"].map(|title| (title, Align::Left));
    let numbers = ["Opening", "Added", "Drawn", "Expired", "Left"].map(|title| (title, Align::Decimal));
    let (mut grid, zone) =
        (ReportTable::new(texts.into_iter().chain(numbers).chain([("", Align::Left)])), &bill.calendar.zone);
    let mut rows: BTreeMap<_, (&Unit, [Num; 5])> = BTreeMap::new();
    for (index, (account, own)) in all.iter().enumerate() {
        let name = join(std::iter::once(own.pack.label()).chain(&own.keys), " · ");
        let ends = if own.valid.end == Instant::MAX { String::new() } else { zone.short(own.valid.end) };
        let key = match is_summed {
            true => (0, [String::new(), own.pack.label().to_string(), String::new(), String::new()]),
            false => (index, [account.unwrap_or_default().into(), name, zone.short(own.bought), ends]),
        };
        let (_, sums) = rows.entry(key).or_insert((&own.pack.unit, Default::default()));
        sums.iter_mut().zip(figures(own)).for_each(|(sum, figure)| *sum += &figure);
    }
    for ((_, texts), (unit, sums)) in rows {
        let cell = |(column, sum): (usize, &Num)| {
            if sum.is_zero() && column != 4 { String::new() } else { counted(sum, unit) }
        };
        grid.row(texts.into_iter().chain(sums.iter().enumerate().map(cell)).chain([unit.to_string()]));
    }
    let note = is_summed.then(|| {
        PageBlock::Text(
            reworded(&format!(
                "{} added up by pack. `--format json` has each.",
                count(all.len(), "purchase")
            ))
            .into_owned(),
        )
    });
    covered(bill)
        .into_iter()
        .flatten()
        .chain([PageBlock::Subheading("Packs".into()), PageBlock::Table(grid)])
        .chain(note)
        .collect()
}

/// The table of what each pack covered of each charge.
fn covered(bill: &Bill) -> Option<[PageBlock; 2]> {
    let mut sums: BTreeMap<_, (&Unit, &Unit, [Num; 2])> = BTreeMap::new();
    for (line, (draw, unit)) in bill.lines().flat_map(|line| line.prepaid.iter().map(move |own| (line, own)))
    {
        let key = (line.charge.label(), draw.pack.label(), unit.to_string());
        let (.., [covered, drawn]) = sums.entry(key).or_insert((unit, &draw.pack.unit, Default::default()));
        (*covered, *drawn) = (&*covered + &draw.covered, &*drawn + &draw.drawn);
    }
    let columns = [
        ("Charge", Align::Left),
        ("Pack", Align::Left),
        ("Covered", Align::Decimal),
        ("", Align::Left),
        ("Drawn", Align::Decimal),
        ("", Align::Left),
    ];
    let (mut grid, has_any) = (ReportTable::new(columns), !sums.is_empty());
    for ((charge, pack, unit_name), (unit, pack_unit, [covered, drawn])) in sums {
        grid.row([
            charge,
            pack.to_string(),
            counted(&covered, unit),
            unit_name,
            counted(&drawn, pack_unit),
            pack_unit.to_string(),
        ]);
    }
    has_any.then(|| {
        [PageBlock::Subheading("Paid in advance, and not in the lines above".into()), PageBlock::Table(grid)]
    })
}

/// What packs in units covered of a line's quantity, and what packs in money covered of its amount.
pub fn covered_parts(line: Line) -> [String; 2] {
    [false, true].map(|is_money| {
        let own = line.prepaid.iter().filter(|(draw, _)| draw.pack.is_money == is_money);
        join(
            own.map(|(draw, unit)| draw.covered.per(unit.size())).reduce(|a, b| &a + &b).as_ref().map(plain),
            "",
        )
    })
}

/// What one line drew from one purchase.
#[derive(Serialize)]
pub struct DrawJson<'a> {
    pack: &'a str,
    bought: String,
    covered: String,
    covered_unit: String,
    drawn: String,
    drawn_unit: String,
}

pub fn draws_json<'a>(bill: &Bill, line: Line<'a>) -> Vec<DrawJson<'a>> {
    let each = line.prepaid.iter().map(|(draw, unit)| DrawJson {
        pack: &draw.pack.name,
        bought: bill.calendar.zone.rfc3339(draw.bought),
        covered: plain(&draw.covered.per(unit.size())),
        covered_unit: unit.to_string(),
        drawn: plain(&draw.drawn.per(draw.pack.unit.size())),
        drawn_unit: draw.pack.unit.to_string(),
    });
    each.collect()
}

/// The balance of one purchase.
#[derive(Serialize)]
pub struct PackJson<'a> {
    account: Option<&'a str>,
    pack: &'a str,
    keys: BTreeMap<&'a str, &'a str>,
    bought: String,
    valid_from: String,
    valid_until: Option<String>,
    unit: String,
    opening: String,
    added: String,
    drawn: String,
    expired: String,
    left: String,
}

pub fn packs_json(bill: &Bill) -> Vec<PackJson<'_>> {
    let zone = &bill.calendar.zone;
    let each = holdings(bill).map(|(account, own)| {
        let [opening, added, drawn, expired, left] =
            figures(own).map(|figure| plain(&figure.per(own.pack.unit.size())));
        PackJson {
            account,
            pack: &own.pack.name,
            keys: own.pack.keys.iter().zip(&own.keys).map(|(key, value)| (&*key.name, &**value)).collect(),
            bought: zone.rfc3339(own.bought),
            valid_from: zone.rfc3339(own.valid.start),
            valid_until: (own.valid.end != Instant::MAX).then(|| zone.rfc3339(own.valid.end)),
            unit: own.pack.unit.to_string(),
            opening,
            added,
            drawn,
            expired,
            left,
        }
    });
    each.collect()
}
