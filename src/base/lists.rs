//! Generic algorithms on lists and sets.

/// The Cartesian product: every way to take one item from each list. The last list varies fastest.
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

/// The items without duplicates, in order of first appearance.
pub fn distinct<T: Clone + Eq + std::hash::Hash>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = hashbrown::HashSet::new();
    items.into_iter().filter(|item| seen.insert(item.clone())).collect()
}

/// Disjoint sets. The map leads from an item to a smaller item of the same set.
#[derive(Debug)]
pub struct UnionFind<T>(hashbrown::HashMap<T, T>);

impl<T> Default for UnionFind<T> {
    fn default() -> UnionFind<T> {
        UnionFind(hashbrown::HashMap::new())
    }
}

impl<T: Clone + Ord + std::hash::Hash> UnionFind<T> {
    /// The smallest member of the set that contains `item`.
    pub fn representative(&self, item: &T) -> T {
        std::iter::successors(Some(item), |item| self.0.get(*item)).last().unwrap_or(item).clone()
    }

    /// Merges the sets that contain `a` and `b`.
    pub fn join(&mut self, a: &T, b: &T) {
        let (a, b) = (self.representative(a), self.representative(b));
        if a != b {
            self.0.insert(a.clone().max(b.clone()), a.min(b));
        }
    }
}
