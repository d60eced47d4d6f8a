//! Generated usage, and the steps that shrink it.

use crate::base::text::Name;

/// One row of generated usage.
#[derive(Debug, Clone)]
pub struct GeneratedRow {
    pub start: String,
    pub end: Option<String>,
    /// The row's duration in words, where the duration matters.
    pub length: Option<String>,
    /// Each field's name and text.
    pub cells: Vec<(Name, String)>,
}

/// Rows, and the options to rate them with.
#[derive(Debug, Clone)]
pub struct GeneratedUsage {
    pub settings: Vec<(String, String)>,
    pub rows: Vec<GeneratedRow>,
}

impl GeneratedUsage {
    /// The header and the rows, as a usage file would have them.
    pub fn table(&self) -> (Vec<String>, Vec<Vec<String>>) {
        let mut names: Vec<&Name> = Vec::new();
        for (name, _) in self.rows.iter().flat_map(|row| &row.cells) {
            names.extend(Some(name).filter(|name| !names.contains(name)));
        }
        let has_spans = self.rows.iter().any(|row| row.end.is_some());
        let times: &[&str] = if has_spans { &["start", "end"] } else { &["time"] };
        let row = |row: &GeneratedRow| {
            let cell = |name: &&Name| {
                row.cells
                    .iter()
                    .find(|(own, _)| own == *name)
                    .map(|(_, text)| text.clone())
                    .unwrap_or_default()
            };
            [row.start.clone()]
                .into_iter()
                .chain(has_spans.then(|| row.end.clone().unwrap_or_default()))
                .chain(names.iter().map(cell))
                .collect()
        };
        (
            times
                .iter()
                .map(|time| String::from(*time))
                .chain(names.iter().map(|name| name.to_string()))
                .collect(),
            self.rows.iter().map(row).collect(),
        )
    }

    /// The usage without one of its rows, options or cells, which `step` counts in that order. The last row always
    /// stays. `None` once `step` is past the last cell.
    pub fn without(&self, mut step: usize) -> Option<GeneratedUsage> {
        let mut smaller = self.clone();
        let mut take = |count: usize| {
            if step < count {
                Some(step)
            } else {
                step -= count;
                None
            }
        };
        if let Some(index) = take(if self.rows.len() > 1 { self.rows.len() } else { 0 }) {
            smaller.rows.remove(index);
        } else if let Some(index) = take(self.settings.len()) {
            smaller.settings.remove(index);
        } else {
            smaller
                .rows
                .iter_mut()
                .find_map(|row| take(row.cells.len()).map(|index| row.cells.remove(index)))?;
        }
        Some(smaller)
    }
}
