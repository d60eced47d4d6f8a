//! A bar on the terminal for a run that takes a while.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

/// A run that ends sooner than this shows no bar.
const DELAY: Duration = Duration::from_millis(700);
const TICK: Duration = Duration::from_millis(100);

/// The counter of bytes read, the channel whose closing ends the bar, and the thread that draws it.
///
/// It is `None` if standard error is no terminal. Dropping it erases the bar.
pub struct Progress(Option<(Arc<AtomicU64>, Sender<()>, JoinHandle<()>)>);

impl Progress {
    pub fn start(files: &[PathBuf]) -> Progress {
        if !std::io::stderr().is_terminal() || files.is_empty() {
            return Progress(None);
        }
        let size =
            |path: &PathBuf| path.metadata().ok().filter(std::fs::Metadata::is_file).map(|file| file.len());
        let (total, count, (end, ended)) =
            (files.iter().map(size).sum::<Option<u64>>(), Arc::new(AtomicU64::new(0)), mpsc::channel());
        let read = count.clone();
        let draw = move || {
            if ended.recv_timeout(DELAY) != Err(RecvTimeoutError::Timeout) {
                return;
            }
            let template = if total.is_some() {
                "{wide_bar} {decimal_bytes} of {decimal_total_bytes}, {elapsed}"
            } else {
                "{spinner} {decimal_bytes}, {elapsed}"
            };
            let bar = ProgressBar::new(total.unwrap_or(u64::MAX)).with_elapsed(DELAY);
            bar.set_style(
                ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
            );
            while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                // A ledger reads its files several times, so the bar starts again after each pass.
                let done = read.load(Ordering::Relaxed);
                bar.set_position(total.map_or(done, |total| done.saturating_sub(1) % total.max(1) + 1));
                bar.tick();
            }
            bar.finish_and_clear();
        };
        Progress(std::thread::Builder::new().spawn(draw).ok().map(|thread| (count, end, thread)))
    }

    pub fn counter(&self) -> Option<Arc<AtomicU64>> {
        self.0.as_ref().map(|(count, ..)| count.clone())
    }

    /// Erases the bar, which must happen before anything else is printed.
    pub fn finish(self) {}
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((_, end, thread)) = self.0.take() {
            drop(end);
            _ = thread.join();
        }
    }
}
