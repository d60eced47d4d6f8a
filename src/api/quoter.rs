//! Totals for single rows, fast enough for a request handler.

use rust_decimal::Decimal;

use crate::base::diag::Error;

/// Prices one row after another, each as if it were the only usage. [`Rating::quoter`](super::Rating::quoter) makes one.
///
/// A quoter caches what rows have in common, so keep one for each thread and use it again.
///
/// ```
/// let tariff = tariffc::Tariff::built_in("tencent/leb")?;
/// let mut quoter = tariff.rating().quoter(["time", "region", "traffic"])?;
///
/// assert_eq!(quoter.quote(["2022-01-04", "Macao", "22.5"])?.to_string(), "3.366");
/// assert_eq!(quoter.quote(["2022-01-04", "Macao", "45"])?.to_string(), "6.732");
/// assert!(quoter.quote(["2022-01-04", "Macao", "-1"]).is_err());
/// # Ok::<(), tariffc::Error>(())
/// ```
pub struct Quoter<'a>(pub(super) crate::driver::RowQuoter<'a>);

impl Quoter<'_> {
    /// The total of the bill for this row. A warning is an error here, since a bare total could not carry it.
    pub fn quote(&mut self, row: impl IntoIterator<Item: AsRef<str>>) -> Result<Decimal, Error> {
        self.0.quote(row.into_iter())
    }
}

impl std::fmt::Debug for Quoter<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Quoter").finish_non_exhaustive()
    }
}
