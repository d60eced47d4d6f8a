//! Inputs, and the settings by which they are read.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::Input;
use crate::base::diag::Diagnostic;

/// Inputs that are read in the same way: the usage of a run, a provider's bill or a price list.
///
/// A lone [`Input`] converts into a dataset. Settings are checked when the run starts.
///
/// ```
/// use tariffc::{Dataset, Input, Tariff};
///
/// let export = "Day;Stage;Flux\n04/01/2022;live;22499,5\n04/01/2022;test;100\n";
/// let usage = Dataset::from(Input::bytes("export.csv", export))
///     .map("time", "Day")
///     .map("traffic", "Flux (MB)")
///     .default_value("region", "Macao")
///     .filter("Stage=live")
///     .decimal("comma")
///     .date_order("dmy");
/// let bill = Tariff::built_in("tencent/leb")?.rating().usage(usage).run()?;
/// assert_eq!((bill.rows().read, bill.rows().used), (2, 1));
/// # Ok::<(), tariffc::Error>(())
/// ```
#[derive(Default)]
#[must_use]
pub struct Dataset<'a> {
    pub(super) inputs: Vec<Input<'a>>,
    /// Warnings about the files that a folder has and that are not read.
    pub(super) warnings: Vec<Diagnostic>,
    pub(super) renames: Vec<(String, String)>,
    pub(super) defaults: Vec<(String, String)>,
    /// The other settings, by the names that they have in a mapping file.
    pub(super) hints: Vec<(String, String)>,
    pub(super) mapping: Option<Input<'a>>,
    pub(super) progress: Option<Arc<AtomicU64>>,
}

impl<'a> Dataset<'a> {
    /// No input, and no setting.
    pub fn new() -> Dataset<'a> {
        Dataset::default()
    }

    /// A file, or the files in and under a folder. The run warns of files there that do not look like tables.
    #[cfg(feature = "files")]
    pub fn open(path: impl AsRef<std::path::Path>) -> Result<Dataset<'a>, crate::base::diag::Error> {
        let (files, warnings) = crate::input::folders::expand(&[path.as_ref().into()])?;
        Ok(Dataset { inputs: files.into_iter().map(Input::file).collect(), warnings, ..Dataset::new() })
    }

    /// The files among the inputs, in the order in which they will be read.
    #[cfg(feature = "files")]
    pub fn files(&self) -> impl Iterator<Item = &std::path::Path> {
        self.inputs.iter().filter_map(Input::path)
    }

    /// Adds an input, or the inputs and the settings of another dataset. Every setting then holds for all the inputs.
    pub fn and(mut self, other: impl Into<Dataset<'a>>) -> Self {
        let Dataset { inputs, warnings, renames, defaults, hints, mapping, progress } = other.into();
        self.inputs.extend(inputs);
        self.warnings.extend(warnings);
        self.renames.extend(renames);
        self.defaults.extend(defaults);
        self.hints.extend(hints);
        Dataset { mapping: mapping.or(self.mapping), progress: progress.or(self.progress), ..self }
    }

    /// Reads a field from a column of another name, which may have a unit after it: `Flux (MB)`.
    ///
    /// An empty `column` says that no column holds the field.
    pub fn map(mut self, field: &str, column: &str) -> Self {
        self.renames.push((field.into(), column.into()));
        self
    }

    /// Gives a field one value where there is no column for it.
    pub fn default_value(mut self, field: &str, value: &str) -> Self {
        self.defaults.push((field.into(), value.into()));
        self
    }

    /// Keeps only the rows that meet a condition: `COLUMN=VALUE` or `COLUMN!=VALUE`.
    pub fn filter(self, condition: &str) -> Self {
        self.hint("where", condition)
    }

    /// Names the decimal mark, where the numbers leave it open: `point` or `comma`.
    pub fn decimal(self, mark: &str) -> Self {
        self.hint("decimal", mark)
    }

    /// Names the order in dates such as 04/01/2022, where they leave it open: `dmy`, `mdy` or `ymd`.
    pub fn date_order(self, order: &str) -> Self {
        self.hint("date-order", order)
    }

    /// Makes each row with one time a span of this length, such as `15min`, `1h` or `1 month`.
    pub fn interval(self, length: &str) -> Self {
        self.hint("interval", length)
    }

    /// Says which end of its [`interval`](Self::interval) a row's time is: `start`, which is the default, or `end`.
    pub fn stamped(self, end: &str) -> Self {
        self.hint("stamped", end)
    }

    /// Names the encoding of text that is not Unicode, such as `windows-1252` or `gbk`.
    pub fn encoding(self, name: &str) -> Self {
        self.hint("encoding", name)
    }

    /// Reads this sheet of a workbook, or this list in a JSON reply. Call it once for each.
    pub fn sheet(self, name: &str) -> Self {
        self.hint("sheet", name)
    }

    /// Reads more settings from a mapping file, in place of any earlier one. Settings that are made here win over it.
    pub fn mapping(mut self, file: Input<'a>) -> Self {
        self.mapping = Some(file);
        self
    }

    /// Adds the bytes that are read to a counter, which another thread can watch. A ledger reads its usage several times.
    pub fn progress(mut self, bytes: Arc<AtomicU64>) -> Self {
        self.progress = Some(bytes);
        self
    }

    fn hint(mut self, name: &str, value: &str) -> Self {
        self.hints.push((name.into(), value.into()));
        self
    }
}

impl<'a> From<Input<'a>> for Dataset<'a> {
    fn from(input: Input<'a>) -> Dataset<'a> {
        Dataset { inputs: vec![input], ..Dataset::new() }
    }
}

impl fmt::Debug for Dataset<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dataset").field("inputs", &self.inputs.len()).finish_non_exhaustive()
    }
}
