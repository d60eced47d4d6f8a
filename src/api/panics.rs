//! Keeps quiet the panics that the library turns into errors.

/// Stops the current panic hook from reporting the panics that this library catches.
///
/// The readers of Parquet and workbooks can panic on a damaged file. The library returns an [`Error`](crate::Error)
/// for that, but the hook would print the panic first. Call this once, after setting any hook of your own.
///
/// ```
/// tariffc::silence_caught_panics();
/// let tariff = tariffc::Tariff::built_in("tencent/leb")?;
/// assert!(tariff.rating().read("cut.parquet", &b"PAR1"[..]).run().is_err());
/// # Ok::<(), tariffc::Error>(())
/// ```
pub fn silence_caught_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !crate::input::is_catching_panic() {
            report(panic);
        }
    }));
}
