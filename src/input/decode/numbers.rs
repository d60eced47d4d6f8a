//! Columns of numbers and dates.

use super::text_of;
use crate::input::cells::{Cells, Typed};
use crate::input::conventions::{is_null, plain_number, written_time};
use crate::num::Mark;
use crate::usage::{Binding, Decimal, Fault, Field, Numbers, Value};

pub fn read<C: Cells>(
    cells: &C,
    column: usize,
    (binding, field): (&Binding, &Field),
    numbers: &mut Numbers,
    refuse: &mut dyn FnMut(usize, Fault),
) {
    let is_date = field.number().is_some_and(|number| number.unit.is_date());
    let mut slowly = |row, numbers: &mut Numbers| match unusual(cells, (row, column), binding, field) {
        Ok(Some(Value::Number(number))) => numbers.push(Some(number)),
        outcome => {
            outcome.err().into_iter().for_each(|fault| refuse(row, fault));
            numbers.push(None);
        }
    };
    if let Some(Typed::Decimals(mantissas, places)) = cells.typed(column).filter(|_| !is_date) {
        for (row, mantissa) in mantissas.iter().enumerate() {
            match *mantissa {
                0.. => numbers.push_decimal(*mantissa, places),
                Typed::NULL => numbers.push(None),
                _ => slowly(row, numbers),
            }
        }
        return;
    }
    let mark = match binding.decimal {
        Decimal::Known(mark) => Some(mark.byte()),
        Decimal::Usual => Some(b'.'),
        Decimal::Unknown => None,
    };
    for row in 0..cells.len() {
        match plain_decimal(cells.cell(row, column).trim_ascii(), mark).filter(|_| !is_date) {
            Some((mantissa, places)) => numbers.push_decimal(mantissa, places),
            None => slowly(row, numbers),
        }
    }
}

fn unusual(
    cells: &dyn Cells,
    (row, column): (usize, usize),
    binding: &Binding,
    field: &Field,
) -> Result<Option<Value>, Fault> {
    let (text, Some(number)) = (text_of(cells.cell(row, column))?, field.number()) else { return Ok(None) };
    let plain = match cells.computed(row, column) {
        Some(quantity) => return field.accept(quantity, binding.unit.as_ref()).map(Some),
        None if text.is_empty() || text == "NA" || is_null(text.as_bytes()) => return Ok(None),
        None if number.unit.is_date() => written_time(text, binding.dates)?.to_string().into(),
        None if cells.is_number(row, column) => plain_number(text, Decimal::Known(Mark::Point))?,
        None => plain_number(text, binding.decimal)?,
    };
    field.accept(&number.read(&plain, &field.name)?, binding.unit.as_ref()).map(Some)
}

/// The mantissa and the places of digits with at most one decimal mark among them.
#[inline]
fn plain_decimal(cell: &[u8], mark: Option<u8>) -> Option<(i64, u8)> {
    if cell.is_empty() || cell.len() > Numbers::MOST_DIGITS {
        return None;
    }
    let (mut mantissa, mut point) = (0i64, None);
    for (index, byte) in cell.iter().enumerate() {
        match byte.wrapping_sub(b'0') {
            digit @ 0..=9 => mantissa = mantissa.wrapping_mul(10).wrapping_add(digit.into()),
            _ if Some(*byte) == mark && point.is_none() && cell.len() > 1 => point = Some(index),
            _ => return None,
        }
    }
    Some((mantissa, point.map_or(0, |index| (cell.len() - 1 - index) as u8)))
}
