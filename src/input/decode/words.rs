//! Decodes columns of accounts, places, choices and texts into dictionary codes. Each distinct cell is parsed once.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{packed, text_of};
use crate::engine::batch::{Dictionary, DictionaryCode};
use crate::input::cells::{Cells, NativeColumn, TextDictionary};
use crate::input::is_null;
use crate::lang::schema::{Fault, Field, FieldType, Schema, Value};

type DecodedWord = Result<DictionaryCode, Fault>;

/// Decodes one column, and caches the result for each distinct cell.
#[derive(Default)]
pub struct WordDecoder {
    known: HashMap<Box<[u8]>, DecodedWord>,
    /// A faster cache for valid cells of at most 15 bytes. The key packs the bytes, with the length in the last byte.
    short: HashMap<u128, DictionaryCode>,
    /// The source's dictionary that was last in use, and the code of each of its entries that has occurred.
    file_dictionary: (TextDictionary, Vec<Option<DictionaryCode>>),
}

/// The dictionary code for a cell of `field`, or for an account if there is no field.
pub fn decode_word(
    cell: &[u8],
    field: Option<&Field>,
    schema: &Schema,
    dictionary: &mut Dictionary,
) -> DecodedWord {
    let text = text_of(cell)?;
    let is_choice = || {
        field.is_some_and(|own| matches!(&own.ty, FieldType::Choice(choices) if choices.members().iter().any(|member| member.spellings().any(|own| own.eq_ignore_ascii_case(text)))))
    };
    let value = match field {
        _ if text.is_empty() || (is_null(text.as_bytes()) && !is_choice()) => return Ok(Dictionary::ABSENT),
        Some(field) if !matches!(field.ty, FieldType::Text) => field.read(text, None, &schema.locations)?,
        _ => Value::Name(crate::base::text::normalize_text(text).into()),
    };
    Ok(dictionary.intern(&value))
}

impl WordDecoder {
    pub fn read<C: Cells>(
        &mut self,
        cells: &C,
        column: usize,
        meaning: &mut dyn FnMut(&[u8]) -> DecodedWord,
        codes: &mut Vec<DictionaryCode>,
        refuse: &mut dyn FnMut(usize, Fault),
    ) {
        let WordDecoder { known, short, file_dictionary } = self;
        let mut code = |row, cell: &[u8]| {
            let own = match known.get(cell) {
                Some(own) => own,
                None => &*known.entry(cell.into()).or_insert(meaning(cell)),
            };
            own.as_ref().map_err(|fault| refuse(row, fault.clone())).ok().copied()
        };
        let Some(NativeColumn::Words(indices, words)) = cells.typed(column) else {
            codes.resize(cells.len(), Dictionary::ABSENT);
            for (row, own) in codes.iter_mut().enumerate() {
                let (tail, length) = cells.tail(row, column);
                let key = (length < 16).then(|| packed::load(tail, length) | (length as u128) << 120);
                *own = match key.and_then(|key| short.get(&key)) {
                    Some(known) => *known,
                    None => code(row, &tail[..length])
                        .inspect(|own| short.extend(key.map(|key| (key, *own))))
                        .unwrap_or(Dictionary::ABSENT),
                };
            }
            return;
        };
        if !Arc::ptr_eq(words, &file_dictionary.0) {
            *file_dictionary = (words.clone(), vec![None; words.len()]);
        }
        codes.extend(indices.iter().enumerate().map(|(row, index)| {
            let own = &mut file_dictionary.1[*index as usize];
            if own.is_none() {
                *own = code(row, &words[*index as usize]);
            }
            own.unwrap_or(Dictionary::ABSENT)
        }));
    }
}
