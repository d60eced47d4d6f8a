//! The lines of a bill, packed into about a dozen bytes each and unpacked as they are read.
//!
//! A bill is shown only once all of it is known to be right, so all its lines must be kept, and there may be
//! many millions. Each pricing thread has a dictionary of the subjects and periods that lines share. A line
//! is then a few variable-length integers in a chunk of bytes.

use std::sync::Arc;

use hashbrown::HashMap;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::line::{BilledPeriod, Line, LineKey};
use super::{Draw, ExplanationStep, LineItem};
use crate::base::text::Name;
use crate::base::time::Period;
use crate::base::units::Unit;
use crate::lang::ir::Charge;
use crate::lang::schema::Value;

/// The most lines in a chunk. Chunks are small so that threads can share the writing of a bill.
pub const CHUNK_SIZE: usize = 1024;

/// What a line is for, apart from its account and period.
#[derive(Debug)]
struct LineSubject {
    charge: Arc<Charge>,
    keys: Box<[LineKey]>,
    unit: Name,
}

/// The subjects and periods that the lines of one thread refer to by index.
#[derive(Debug, Default)]
struct LineDictionary {
    subjects: Vec<LineSubject>,
    /// Each period, with whether a billed line lies in it.
    periods: Vec<(BilledPeriod, bool)>,
}

/// The parts that only some lines have, which are stored beside the bytes.
#[derive(Debug, Default)]
pub struct LineDetails {
    pub prepaid: Box<[(Draw, Unit)]>,
    pub explanation: Vec<ExplanationStep>,
    pub items: Box<[LineItem]>,
}

/// A line before it is packed. Its subject, period and part are indices into the packer's dictionary.
pub struct UnpackedLine {
    pub subject: u32,
    pub period: u32,
    pub part: Option<u32>,
    pub quantity: Option<Decimal>,
    /// `None` if the charge does not apply.
    pub amount: Option<Decimal>,
    pub details: LineDetails,
}

/// The index of the subject, a byte of the flags below, and the mantissa and scale of the quantity and of the
/// amount.
#[derive(Serialize, Deserialize)]
struct PackedLine(u32, u8, [(i128, u8); 2]);

/// The index of a period follows the line. Without this flag, the line has the period of the line before.
const NEW_PERIOD: u8 = 1;
/// The index of a part of the period follows the line.
const PART: u8 = 2;
const QUANTITY: u8 = 4;
const BILLED: u8 = 8;
const DETAILS: u8 = 16;

/// Consecutive lines of one account.
#[derive(Debug)]
pub struct LineChunk {
    /// The index of the dictionary that the lines refer to.
    dictionary: usize,
    account: Option<Name>,
    bytes: Vec<u8>,
    details: Vec<LineDetails>,
    length: usize,
    last_period: Option<u32>,
}

impl LineChunk {
    pub fn len(&self) -> usize {
        self.length
    }

    fn append(&mut self, value: &impl Serialize) {
        // Writing integers to a `Vec` cannot fail.
        self.bytes = postcard::to_extend(value, std::mem::take(&mut self.bytes)).unwrap_or_default();
    }
}

/// Packs the lines that one thread prices.
#[derive(Default)]
pub struct Packer {
    number: usize,
    dictionary: LineDictionary,
    /// The index of each subject, by the addresses of its charge and its unit in the tariff, and then by its
    /// keys.
    subjects: HashMap<(usize, usize), HashMap<Vec<Value>, u32>>,
    periods: HashMap<(Period, bool), u32>,
    units: HashMap<usize, Arc<Unit>>,
    billed: usize,
}

impl Packer {
    /// `number` is the packer's index in the list that [`Lines::new`] will be given.
    pub fn new(number: usize) -> Packer {
        Packer { number, ..Packer::default() }
    }

    /// The index of a subject, which is added if it is new. `keys` is called only then.
    pub fn subject(
        &mut self,
        (charge, unit): (&Arc<Charge>, Option<&Unit>),
        values: &[Value],
        keys: impl FnOnce() -> Box<[LineKey]>,
    ) -> u32 {
        let addresses = (Arc::as_ptr(charge).addr(), unit.map_or(0, |unit| std::ptr::from_ref(unit).addr()));
        let (known, subjects) = (self.subjects.entry(addresses).or_default(), &mut self.dictionary.subjects);
        known.get(values).copied().unwrap_or_else(|| {
            let unit = unit.map(|unit| unit.to_string().into()).unwrap_or_default();
            known.insert(values.to_vec(), subjects.len() as u32);
            subjects.push(LineSubject { charge: charge.clone(), keys: keys(), unit });
            subjects.len() as u32 - 1
        })
    }

    /// A shared copy of one of the tariff's units.
    pub fn unit(&mut self, unit: &Unit) -> Arc<Unit> {
        self.units.entry(std::ptr::from_ref(unit).addr()).or_insert_with(|| unit.clone().into()).clone()
    }

    /// The index of a period, which is added if it is new.
    pub fn period(&mut self, period: Period, is_partial: bool, zone: &crate::base::time::Zone) -> u32 {
        let periods = &mut self.dictionary.periods;
        *self.periods.entry((period, is_partial)).or_insert_with(|| {
            let [start, end] = [period.start, period.end].map(|edge| zone.rfc3339(edge));
            periods.push((BilledPeriod { period, start, end, is_partial }, false));
            periods.len() as u32 - 1
        })
    }

    /// Adds a line to the chunks of its account.
    pub fn push(&mut self, chunks: &mut Vec<LineChunk>, account: &Option<Name>, entry: UnpackedLine) {
        let UnpackedLine { subject, period, part, quantity, amount, details } = entry;
        if chunks.last().is_none_or(|last| last.length == CHUNK_SIZE) {
            chunks.last_mut().into_iter().for_each(|full| full.bytes = full.bytes.as_slice().into());
            let (dictionary, account, (bytes, details, length, last_period)) =
                (self.number, account.clone(), Default::default());
            chunks.push(LineChunk { dictionary, account, bytes, details, length, last_period });
        }
        let Some(chunk) = chunks.last_mut() else { return };
        let new_period = Some(period).filter(|_| chunk.last_period.replace(period) != Some(period));
        let details = Some(details)
            .filter(|own| !own.prepaid.is_empty() || !own.explanation.is_empty() || !own.items.is_empty());
        let flags = [
            (new_period.is_some(), NEW_PERIOD),
            (part.is_some(), PART),
            (quantity.is_some(), QUANTITY),
            (amount.is_some(), BILLED),
            (details.is_some(), DETAILS),
        ];
        let numbers =
            [quantity, amount].map(|own| own.map_or((0, 0), |own| (own.mantissa(), own.scale() as u8)));
        chunk.append(&PackedLine(
            subject,
            flags.iter().filter(|(is_set, _)| *is_set).map(|(_, flag)| flag).sum(),
            numbers,
        ));
        new_period.into_iter().chain(part).for_each(|index| chunk.append(&index));
        chunk.details.extend(details);
        chunk.length += 1;
        self.dictionary.periods[period as usize].1 |= amount.is_some();
        self.billed += usize::from(amount.is_some());
    }
}

/// All lines of a bill. With `--explain`, they include unbilled lines that say why a charge does not apply.
#[derive(Debug)]
pub struct Lines {
    dictionaries: Vec<LineDictionary>,
    chunks: Vec<LineChunk>,
    billed: usize,
}

impl Lines {
    pub fn new(packers: Vec<Packer>, chunks: Vec<LineChunk>) -> Lines {
        let billed = packers.iter().map(|packer| packer.billed).sum();
        Lines { dictionaries: packers.into_iter().map(|packer| packer.dictionary).collect(), chunks, billed }
    }

    /// The number of billed lines.
    pub fn count(&self) -> usize {
        self.billed
    }

    /// The periods of the billed lines, in no order and some more than once.
    pub fn periods(&self) -> impl Iterator<Item = &BilledPeriod> {
        let all = self.dictionaries.iter().flat_map(|dictionary| &dictionary.periods);
        all.filter(|(_, is_billed)| *is_billed).map(|(period, _)| period)
    }

    pub fn all(&self) -> impl Iterator<Item = Line<'_>> {
        self.in_chunks(&self.chunks)
    }

    /// All chunks, in groups of about [`CHUNK_SIZE`] lines that one thread can write at a time.
    pub fn chunk_groups(&self) -> Vec<&[LineChunk]> {
        let mut lines = 0;
        let is_full = |chunk: &LineChunk| {
            lines = if lines >= CHUNK_SIZE { chunk.len() } else { lines + chunk.len() };
            lines >= CHUNK_SIZE
        };
        self.chunks.split_inclusive(is_full).collect()
    }

    /// The lines in some of the chunks.
    pub fn in_chunks<'b>(&'b self, chunks: &'b [LineChunk]) -> impl Iterator<Item = Line<'b>> {
        chunks.iter().flat_map(|chunk| unpack(chunk, &self.dictionaries[chunk.dictionary]))
    }
}

fn take<'b, T: Deserialize<'b>>(bytes: &mut &'b [u8]) -> Option<T> {
    let (value, rest) = postcard::take_from_bytes(bytes).ok()?;
    *bytes = rest;
    Some(value)
}

fn unpack<'b>(chunk: &'b LineChunk, dictionary: &'b LineDictionary) -> impl Iterator<Item = Line<'b>> {
    let (mut bytes, mut details, mut period) = (chunk.bytes.as_slice(), chunk.details.iter(), 0u32);
    std::iter::from_fn(move || {
        let PackedLine(subject, flags, numbers) = take(&mut bytes)?;
        let (has, subject) = (|flag: u8| flags & flag != 0, &dictionary.subjects[subject as usize]);
        period = if has(NEW_PERIOD) { take(&mut bytes)? } else { period };
        let part: Option<u32> = has(PART).then(|| take(&mut bytes)).flatten();
        let [quantity, amount] =
            numbers.map(|(digits, places)| Decimal::from_i128_with_scale(digits, places.into()));
        let details = has(DETAILS).then(|| details.next()).flatten();
        Some(Line {
            account: &chunk.account,
            period: &dictionary.periods[period as usize].0,
            part: part.map(|part| &dictionary.periods[part as usize].0),
            charge: &subject.charge,
            keys: &subject.keys,
            quantity: has(QUANTITY).then_some((quantity, &subject.unit)),
            amount,
            is_billed: has(BILLED),
            prepaid: details.map_or(&[], |own| &own.prepaid),
            explanation: details.map_or(&[], |own| &own.explanation),
            items: details.map_or(&[], |own| &own.items),
        })
    })
}
