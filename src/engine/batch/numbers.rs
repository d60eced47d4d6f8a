//! A column of exact numbers.

use crate::base::num::Num;

const ABSENT: i64 = i64::MIN;
/// The mantissa of a row whose value is in `irregular`.
const IRREGULAR: i64 = i64::MIN + 1;

/// Numbers as a decimal mantissa and a count of places, in the column's unit. A number that does not fit this
/// form is stored in `irregular`.
#[derive(Debug, Clone)]
pub struct NumberColumn {
    mantissas: Vec<i64>,
    places: Vec<u8>,
    /// What a mantissa of one is worth in base units, for each number of places.
    steps: Vec<Num>,
    /// The numbers that are no small decimals, in base units and in order of their row.
    irregular: Vec<(usize, Num)>,
    /// How many rows have no value.
    absent: usize,
}

impl NumberColumn {
    /// The mantissa of a row that has no value.
    pub const ABSENT: i64 = ABSENT;

    /// The most digits that a mantissa always holds.
    pub const MAX_DIGITS: usize = 18;

    /// A column whose unit is `size` base units large.
    pub fn new(size: &Num) -> NumberColumn {
        let step = |places| (size * &Num::fraction(1, 10i128.pow(places))).reduced();
        let steps = (0..=NumberColumn::MAX_DIGITS as u32).map(step).collect();
        NumberColumn { mantissas: Vec::new(), places: Vec::new(), steps, irregular: Vec::new(), absent: 0 }
    }

    pub fn clear(&mut self) {
        self.mantissas.clear();
        self.places.clear();
        self.irregular.clear();
        self.absent = 0;
    }

    /// Adds `mantissa / 10^places` of the column's unit; both have at most [`NumberColumn::MAX_DIGITS`] digits.
    #[inline]
    fn push_decimal(&mut self, mantissa: i64, places: u8) {
        self.mantissas.push(mantissa);
        self.places.push(places);
    }

    /// Fills an empty column. `plain` gives a row's mantissa and places. Where it gives none, `other` gives
    /// the value in base units, or `None` for an empty cell.
    #[inline(always)]
    pub fn fill(
        &mut self,
        rows: usize,
        plain: impl Fn(usize) -> Option<(i64, u8)>,
        mut other: impl FnMut(usize) -> Option<Num>,
    ) {
        self.mantissas.resize(rows, 0);
        self.places.resize(rows, 0);
        for (row, (mantissa, places)) in self.mantissas.iter_mut().zip(&mut self.places).enumerate() {
            (*mantissa, *places) = plain(row).unwrap_or_else(|| {
                let value = other(row).map(|value| self.irregular.push((row, value)));
                self.absent += usize::from(value.is_none());
                (value.map_or(ABSENT, |()| IRREGULAR), 0)
            });
        }
    }

    /// Each row's mantissa and places. A row whose mantissa is below zero must be read with `get`.
    pub fn parts(&self) -> (&[i64], &[u8]) {
        (&self.mantissas, &self.places)
    }

    /// What a mantissa of one is worth in base units.
    pub fn step(&self, places: u8) -> &Num {
        &self.steps[usize::from(places)]
    }

    /// Adds a value in base units, or `None` for an empty cell.
    pub fn push(&mut self, value: Option<Num>) {
        let row = self.mantissas.len();
        let whole = value
            .as_ref()
            .and_then(Num::small)
            .filter(|(_, below)| *below == 1 && self.steps[0].small() == Some((1, 1)));
        if let Some(whole @ 0..=999_999_999_999_999_999) =
            whole.and_then(|(above, _)| i64::try_from(above).ok())
        {
            return self.push_decimal(whole, 0);
        }
        self.push_decimal(if value.is_some() { IRREGULAR } else { ABSENT }, 0);
        match value {
            Some(value) => self.irregular.push((row, value)),
            None => self.absent += 1,
        }
    }

    pub fn is_complete(&self) -> bool {
        self.absent == 0
    }

    pub fn has_any(&self) -> bool {
        self.absent < self.mantissas.len()
    }

    #[inline]
    pub fn has(&self, row: usize) -> bool {
        self.mantissas[row] != ABSENT
    }

    /// The value in base units.
    #[inline]
    pub fn get(&self, row: usize) -> Option<Num> {
        match self.mantissas[row] {
            ABSENT => None,
            IRREGULAR => self.irregular(row),
            mantissa => Some(&Num::int(mantissa.into()) * &self.steps[usize::from(self.places[row])]),
        }
    }

    #[cold]
    fn irregular(&self, row: usize) -> Option<Num> {
        let index = self.irregular.binary_search_by_key(&row, |(row, _)| *row).ok()?;
        Some(self.irregular[index].1.clone())
    }
}
