//! Runs the program as a whole process, and measures it.

use std::error::Error;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub type Outcome<T> = Result<T, Box<dyn Error>>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    pub time: Duration,
    /// The most memory in use, in MB. It is 0 where the system does not tell, or the process is too short to see.
    pub memory: u64,
}

fn most_memory(process: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kilobytes: u64 = status.split("VmHWM:").nth(1)?.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes * 1024 / 1_000_000)
}

pub fn run(folder: &Path, line: &str) -> Outcome<Cost> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tariff"));
    command.args(line.split(' ')).current_dir(folder).stdout(Stdio::null()).stderr(Stdio::null());
    let (start, is_over) = (Instant::now(), AtomicBool::new(false));
    let mut child = command.spawn()?;
    let process = child.id();
    std::thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let mut memory = 0;
            while !is_over.load(Ordering::Relaxed) {
                std::thread::sleep(Duration::from_millis(10));
                memory = most_memory(process).unwrap_or(memory);
            }
            memory
        });
        let (status, time) = (child.wait(), start.elapsed());
        is_over.store(true, Ordering::Relaxed);
        let memory = watcher.join().unwrap_or(0);
        if status?.success() {
            Ok(Cost { time, memory })
        } else {
            Err(format!("`tariff {line}` failed").into())
        }
    })
}

/// The median cost of each command. They take turns, so that a busy machine slows all alike.
pub fn medians(folder: &Path, lines: &[&str], runs: usize) -> Outcome<Vec<Cost>> {
    let mut costs = vec![Vec::new(); lines.len()];
    for (index, line) in (0..runs).flat_map(|_| lines.iter().enumerate()) {
        costs[index].push(run(folder, line)?);
    }
    costs.iter_mut().for_each(|own| own.sort());
    Ok(costs.into_iter().map(|own| own[runs / 2]).collect())
}

/// Such as "1.25".
pub fn ratio(time: Duration, base: Duration) -> String {
    let hundredths = time.as_nanos() * 100 / base.as_nanos().max(1);
    format!("{}.{:02}", hundredths / 100, hundredths % 100)
}
