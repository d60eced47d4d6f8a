//! The only place where the library starts threads. Without the `threads` feature, the calling thread does all work.

use std::sync::{Mutex, PoisonError};

pub use system::on_demand;

/// The number of threads to use: `wanted` if the user gave a number, and otherwise one for each core.
pub fn count(wanted: Option<usize>) -> usize {
    wanted.unwrap_or_else(system::cores).clamp(1, system::MAX_THREADS)
}

/// Applies `work` to each item on up to `threads` threads. The results are in the order of the items.
pub fn map<T: Send, R: Send>(items: Vec<T>, threads: usize, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    map_with(items, &mut vec![(); threads.max(1)], |(), item| work(item))
}

/// Like [`map`], with one thread for each of `states`, which that thread passes to `work`.
///
/// `states` must not be empty: size it with [`count`], which is at least 1.
pub fn map_with<T: Send, S: Send, R: Send>(
    items: Vec<T>,
    states: &mut [S],
    work: impl Fn(&mut S, T) -> R + Sync,
) -> Vec<R> {
    debug_assert!(!states.is_empty(), "no thread would take the items");
    let threads = states.len().min(items.len());
    if let (1, Some(state)) = (threads, states.first_mut()) {
        return items.into_iter().map(|item| work(state, item)).collect();
    }
    let (states, items) = (Mutex::new(states.iter_mut()), Mutex::new(items.into_iter().enumerate()));
    let shares = on_demand(threads, |start_others| {
        start_others();
        let Some(state) = take_next(&states) else { return Vec::new() };
        std::iter::from_fn(|| take_next(&items)).map(|(index, item)| (index, work(state, item))).collect()
    });
    let mut done: Vec<(usize, R)> = shares.into_iter().flatten().collect();
    done.sort_unstable_by_key(|(index, _)| *index);
    done.into_iter().map(|(_, result)| result).collect()
}

fn take_next<I: Iterator>(shared: &Mutex<I>) -> Option<I::Item> {
    shared.lock().unwrap_or_else(PoisonError::into_inner).next()
}

/// Sorts on up to `threads` threads. The sort is unstable, so the keys must all differ for a repeatable order.
pub fn sort<T: Send, K: Ord>(items: &mut [T], threads: usize, key: &(impl Fn(&T) -> K + Sync)) {
    const MIN_PARALLEL_ITEMS: usize = 1 << 14;
    if threads < 2 || items.len() < MIN_PARALLEL_ITEMS {
        return items.sort_unstable_by_key(key);
    }
    let (lower, _, upper) = items.select_nth_unstable_by_key(items.len() / 2, key);
    map(vec![lower, upper], 2, |half| sort(half, threads / 2, key));
}

#[cfg(feature = "threads")]
mod system {
    pub const MAX_THREADS: usize = 256;

    pub fn cores() -> usize {
        std::thread::available_parallelism().map_or(1, usize::from)
    }

    /// Runs `work` on the calling thread, and on `threads - 1` more once `work` calls the function that it is given.
    /// Returns each thread's result, the calling thread's first.
    ///
    /// Only the first call of that function starts threads. `work` must take its tasks from a shared queue, because
    /// a thread that the system refuses to start leaves its share to the others.
    pub fn on_demand<R: Send>(threads: usize, work: impl Fn(&mut dyn FnMut()) -> R + Sync) -> Vec<R> {
        std::thread::scope(|scope| {
            let (mut unstarted, mut others) = (1..threads, Vec::new());
            let start = |_| std::thread::Builder::new().spawn_scoped(scope, || work(&mut || {})).ok();
            let first = work(&mut || others.extend(unstarted.by_ref().filter_map(start)));
            let others = others
                .into_iter()
                .map(|other| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            std::iter::once(first).chain(others).collect()
        })
    }
}

#[cfg(not(feature = "threads"))]
mod system {
    pub const MAX_THREADS: usize = 1;

    pub fn cores() -> usize {
        1
    }

    /// Runs `work` once, on the calling thread.
    pub fn on_demand<R: Send>(_threads: usize, work: impl Fn(&mut dyn FnMut()) -> R + Sync) -> Vec<R> {
        vec![work(&mut || {})]
    }
}
