//! Warns of free texts that differ only in spelling from a text that the tariff lists, or from each other.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashMap, HashSet};

use super::accounts::billed;
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{Name, quote, quoted_list};
use crate::base::time::{Instant, Period};
use crate::engine::batch::{Faults, RowId};
use crate::engine::contracts::{Contracts, PricingTerms};
use crate::engine::meter::{Metered, Series};
use crate::engine::near_miss::NearMiss;
use crate::engine::{CiteRow, Job};

use crate::lang::ir::{Fingerprint, Key, Reads, Type, canonical};
use crate::lang::schema::Value;

/// If a key has more values than this, they are taken to be ids, which may well differ in case alone.
const MAX_WORDS: usize = 1000;

pub fn about_keys(job: &Job, metered: &Metered, known: Period, cite: CiteRow) -> Vec<Diagnostic> {
    let mut in_rows: Vec<(&RowId, &NearMiss)> =
        metered.near_misses.iter().map(|(miss, row)| (row, miss)).collect();
    in_rows.sort();
    let in_rows =
        in_rows.into_iter().map(|(row, miss)| miss.diagnostic(&format!(", first at {},", cite(*row))));
    let in_options = in_options(job, metered, known).into_iter().map(|(miss, account)| {
        miss.diagnostic(&account.map(|name| format!(" of {}", quote(&name))).unwrap_or_default())
    });
    let resources = || {
        let message = format!(
            "{} are two resources, and one is still open",
            quoted_list(metered.split_resource.as_ref()?, "and")
        );
        Some(Diagnostic::new(Code::SimilarKeys, message).with_help("if they are one, spell it one way"))
    };
    in_options
        .chain(in_rows)
        .take(Faults::MAX_SHOWN)
        .chain(split_keys(job, metered).or_else(resources))
        .collect()
}

/// The near misses among the values of options, each with the first account that has it.
fn in_options(job: &Job, metered: &Metered, known: Period) -> BTreeMap<NearMiss, Option<Name>> {
    let (tariff, mut found) = (job.tariff, BTreeMap::new());
    let index = |at: Instant| tariff.version_at(at).unwrap_or(0);
    let versions = (index(known.start)..=index(known.last())).filter(|_| !known.is_empty());
    let all =
        versions.flat_map(|version| tariff.listed_texts(version).iter().map(move |texts| (version, texts)));
    let all: Vec<_> = all.filter(|(_, texts)| !texts.subject.reads.any(Reads::FIELD)).collect();
    if all.is_empty() {
        return found;
    }
    let owing = job.contracts.accounts().filter(|_| job.has_both_dates()).map(Some);
    let mut accounts: Vec<Option<&Name>> = billed(job, metered).map(Option::as_ref).chain(owing).collect();
    accounts.sort_unstable();
    accounts.resize(accounts.len().max(1), None);
    let mut seen = HashSet::new();
    for account in accounts {
        let history = job.contracts.history(account);
        let changes = history.iter().filter(|(from, _)| known.contains(*from)).map(|(_, profile)| *profile);
        for profile in
            changes.chain([Contracts::profile_at(history, known.start)]).filter(|own| seen.insert(*own))
        {
            for (version, texts) in &all {
                let miss =
                    NearMiss::find(texts, &job.options(PricingTerms { version: *version as u32, profile }));
                miss.into_iter().for_each(|miss| _ = found.entry(miss).or_insert(account.cloned()));
            }
        }
    }
    found
}

/// Warns if one account has a key's value under two spellings, which would get two lines or count twice.
fn split_keys(job: &Job, metered: &Metered) -> Option<Diagnostic> {
    let is_text = |key: &Key| matches!(key.expr.ty, Type::Text) && key.expr.reads.any(Reads::FIELD);
    let feeds =
        job.tariff.versions.iter().flat_map(|version| &version.charges).flat_map(|charge| &charge.specs);
    let keys: HashMap<Fingerprint, &[Key]> =
        feeds.filter(|feed| feed.keys.iter().any(is_text)).map(|feed| (feed.grouping, &*feed.keys)).collect();
    let hasher = &DefaultHashBuilder::default();
    // Each text of a series, with its key and a hash that all its spellings share.
    let texts = |index: usize| {
        let Series { grouping, keys: values, .. } = &metered.series[index];
        keys.get(grouping).into_iter().flat_map(move |keys| keys.iter().zip(values)).filter_map(
            |(key, value)| {
                let Value::Name(name) = value else { return None };
                is_text(key).then(|| (key, hasher.hash_one((key.expr.fingerprint, canonical(name))), name))
            },
        )
    };
    let (mut first, mut split, mut sizes) = (HashMap::new(), HashSet::new(), HashMap::<_, usize>::new());
    for (key, mark, name) in (0..metered.series.len()).flat_map(texts) {
        match first.insert(mark, name) {
            Some(other) => split.extend((other != name).then_some(mark)),
            None => *sizes.entry(key.expr.fingerprint).or_default() += 1,
        }
    }
    let (key, pair, account) =
        metered.cells.iter().zip(&metered.accounts).filter(|_| !split.is_empty()).find_map(
            |(cells, (account, _))| {
                let mut seen = HashMap::new();
                cells.series().into_iter().flat_map(|index| texts(index as usize)).find_map(
                    |(key, mark, name)| {
                        let other = split.contains(&mark).then(|| seen.insert(mark, name))??;
                        let are_ids =
                            sizes[&key.expr.fingerprint] > MAX_WORDS && other.eq_ignore_ascii_case(name);
                        (other != name && !are_ids && canonical(other) == canonical(name)).then_some((
                            key,
                            [other, name],
                            account,
                        ))
                    },
                )
            },
        )?;
    let whose = account.as_ref().map(|name| format!(" of {}", quote(name))).unwrap_or_default();
    let message =
        format!("the rows{whose} have {} as two values of `{}`", quoted_list(pair, "and"), key.name);
    Some(Diagnostic::new(Code::SimilarKeys, message).with_help("if they are one, spell it one way"))
}
