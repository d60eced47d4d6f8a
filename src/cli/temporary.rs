//! The file that a result is written to before it gets its name. Neither an error nor an interrupt leaves it behind.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

/// The temporary file that is being written. Dropping the path removes the file.
///
/// The signal handler takes this lock too, so it never runs while the file is being created or renamed.
fn pending() -> MutexGuard<'static, Option<TempPath>> {
    static PENDING: Mutex<Option<TempPath>> = Mutex::new(None);
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the pending file when the writing ends in any way, a panic too.
struct Cleanup;

impl Drop for Cleanup {
    fn drop(&mut self) {
        pending().take();
    }
}

/// Puts what `fill` writes at `path`, in one step.
pub fn replace(path: &Path, fill: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    #[cfg(unix)]
    signals::watch();
    let _cleanup = Cleanup;
    let file = {
        let (mut pending, folder) = (pending(), path.parent().unwrap_or(Path::new(".")));
        let made =
            tempfile::Builder::new().prefix(".tariff-").make_in(folder, |own| File::create_new(own))?;
        let (file, temporary) = made.into_parts();
        *pending = Some(temporary);
        file
    };
    fill(&file)?;
    file.sync_all()?;
    drop(file);
    let mut pending = pending();
    let temporary = pending.take();
    temporary.map_or(Ok(()), |own| own.persist(path).map_err(|error| error.error))
}

#[cfg(unix)]
mod signals {
    use std::sync::{Once, mpsc};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ};
    use signal_hook::iterator::Signals;

    /// From now on, a signal that ends the process removes the pending file first.
    pub fn watch() {
        static STARTED: Once = Once::new();
        STARTED.call_once(|| {
            let (ready, waiting) = mpsc::channel::<()>();
            // The thread installs the handlers itself: if it cannot start, the signals keep their usual effect.
            _ = std::thread::Builder::new().spawn(move || {
                let signals = Signals::new(fatal());
                drop(ready);
                if let Some(signal) = signals.ok().and_then(|mut own| own.forever().next()) {
                    let mut pending = super::pending();
                    pending.take();
                    _ = signal_hook::low_level::emulate_default_handler(signal);
                }
            });
            _ = waiting.recv();
        });
    }

    /// The signals that end the process, less those that its parent has set to be ignored, as `nohup` does.
    ///
    /// Without `/proc` the ignored ones are unknown, and a hangup is taken to be among them.
    fn fatal() -> impl Iterator<Item = i32> {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
        let ignored = mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok());
        let ignored = ignored.unwrap_or(1 << (SIGHUP - 1));
        [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ]
            .into_iter()
            .filter(move |signal| ignored & (1 << (signal - 1)) == 0)
    }
}
