//! Identity by content.

use std::hash::Hash;

use xxhash_rust::xxh3::Xxh3;

/// A hash of what something computes. Own names, spans, titles and the spelling of units are no part of it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fingerprint(u128);

impl Fingerprint {
    pub fn of(content: &impl Hash) -> Fingerprint {
        Fingerprint::build(|hasher| content.hash(hasher))
    }

    /// A cheap mark for a sequence: this one, followed by another.
    pub fn then(self, next: Fingerprint) -> Fingerprint {
        Fingerprint(self.0.rotate_left(7).wrapping_mul(3) ^ next.0)
    }

    pub fn build(write: impl FnOnce(&mut Xxh3)) -> Fingerprint {
        let mut hasher = Xxh3::new();
        write(&mut hasher);
        Fingerprint(hasher.digest128())
    }
}
