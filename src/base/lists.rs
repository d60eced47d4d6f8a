//! Helpers for lists.

/// Every way to take one from each list.
pub fn combinations<'a, T: Clone>(lists: &[&'a [T]]) -> impl Iterator<Item = Vec<T>> + use<'a, T> {
    let lists = lists.to_vec();
    (0..lists.iter().fold(1usize, |all, list| all.saturating_mul(list.len()))).map(move |mut number| {
        let mut pick = |list: &&[T]| {
            let item = list[number % list.len()].clone();
            number /= list.len();
            item
        };
        let mut picked: Vec<T> = lists.iter().rev().map(&mut pick).collect();
        picked.reverse();
        picked
    })
}

/// The items in order, each once.
pub fn distinct<T: Clone + Eq + std::hash::Hash>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = hashbrown::HashSet::new();
    items.into_iter().filter(|item| seen.insert(item.clone())).collect()
}

/// Sets that grow together as their members are joined.
#[derive(Debug)]
pub struct Unions<T>(hashbrown::HashMap<T, T>);

impl<T> Default for Unions<T> {
    fn default() -> Unions<T> {
        Unions(hashbrown::HashMap::new())
    }
}

impl<T: Clone + Ord + std::hash::Hash> Unions<T> {
    /// The least member of an item's set.
    pub fn leader(&self, item: &T) -> T {
        std::iter::successors(Some(item), |item| self.0.get(*item)).last().unwrap_or(item).clone()
    }

    pub fn join(&mut self, a: &T, b: &T) {
        let (a, b) = (self.leader(a), self.leader(b));
        if a != b {
            self.0.insert(a.clone().max(b.clone()), a.min(b));
        }
    }
}
