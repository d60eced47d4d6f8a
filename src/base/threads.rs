//! Work on several threads, with results in the order of the input.

use std::sync::{Mutex, PoisonError};

/// The threads to use, of which `wanted` is the user's limit.
pub fn count(wanted: Option<usize>) -> usize {
    const MOST: usize = 256;
    wanted.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)).clamp(1, MOST)
}

pub fn map<T: Send, R: Send>(items: Vec<T>, threads: usize, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    map_with(items, &mut vec![(); threads], |(), item| work(item))
}

/// The same on one thread for each of `states`, of which there must be one at least.
pub fn map_with<T: Send, S: Send, R: Send>(
    items: Vec<T>,
    states: &mut [S],
    work: impl Fn(&mut S, T) -> R + Sync,
) -> Vec<R> {
    let Some((own, others)) = states.split_first_mut() else { return Vec::new() };
    let helpers = others.len().min(items.len().saturating_sub(1));
    if helpers == 0 {
        return items.into_iter().map(|item| work(own, item)).collect();
    }
    let (waiting, done) = (Mutex::new(items.into_iter().enumerate()), Mutex::new(Vec::new()));
    let next = || waiting.lock().unwrap_or_else(PoisonError::into_inner).next();
    let serve = &|state: &mut S| {
        while let Some((index, item)) = next() {
            let result = work(state, item);
            done.lock().unwrap_or_else(PoisonError::into_inner).push((index, result));
        }
    };
    std::thread::scope(|scope| {
        // A thread that cannot be started leaves its share to the others.
        for state in &mut others[..helpers] {
            _ = std::thread::Builder::new().spawn_scoped(scope, move || serve(state));
        }
        serve(own);
    });
    let mut done = done.into_inner().unwrap_or_else(PoisonError::into_inner);
    done.sort_unstable_by_key(|(index, _)| *index);
    done.into_iter().map(|(_, result)| result).collect()
}

/// Sorts by keys that all differ.
pub fn sort<T: Send, K: Ord>(items: &mut [T], threads: usize, key: &(impl Fn(&T) -> K + Sync)) {
    const FEWEST: usize = 1 << 14;
    if threads < 2 || items.len() < FEWEST {
        return items.sort_unstable_by_key(key);
    }
    let (lower, _, upper) = items.select_nth_unstable_by_key(items.len() / 2, key);
    map(vec![lower, upper], 2, |half| sort(half, threads / 2, key));
}
