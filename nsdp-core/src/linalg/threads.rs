//! How many threads a kernel may use, and how it shares its work among them.

use faer::Par;

/// Tuning: threads repay their waking only from so many multiplications on.
const LEAST_SHARED_WORK: usize = 2_000_000;
/// Tuning: threads meet so often in a factorisation that it counts as this many times less work.
pub(super) const FACTORIZATION_DISCOUNT: usize = 80;

#[derive(Clone, Copy)]
pub struct Threads(pub usize);

impl Threads {
    pub const ONE: Self = Self(1);

    /// Those that are worth waking for so many multiplications.
    pub fn sharing(self, multiplications: usize) -> Self {
        Self(self.0.min(2 * (multiplications / LEAST_SHARED_WORK)).max(1))
    }

    pub(super) fn for_work(self, multiplications: usize) -> Par {
        match self.sharing(multiplications).0 {
            1 => Par::Seq,
            count => Par::rayon(count),
        }
    }

    pub(super) fn for_factorization(self, order: usize) -> Par {
        self.for_work(order.pow(3) / FACTORIZATION_DISCOUNT)
    }

    /// Works on every item, and on no more than its threads at once. The caller's is one of them, and
    /// each has its own state, of which there must be one at least.
    pub fn each_with<T: Send, S: Send>(
        self,
        states: &mut [S],
        items: impl Iterator<Item = T> + Send,
        work: impl Fn(&mut S, T) + Sync,
    ) {
        let count = self.0.min(states.len());
        let [own, others @ ..] = &mut states[..count] else { return };
        if others.is_empty() {
            return items.for_each(|item| work(own, item));
        }
        let items = std::sync::Mutex::new(items);
        let take = || items.lock().ok()?.next();
        let run = &|state: &mut S| std::iter::from_fn(take).for_each(|item| work(state, item));
        rayon_core::in_place_scope(|scope| {
            for state in others {
                scope.spawn(move |_| run(state));
            }
            run(own);
        });
    }

    pub fn each<T: Send>(self, items: impl Iterator<Item = T> + Send, work: impl Fn(T) + Sync) {
        self.each_with(&mut vec![(); self.0], items, |(), item| work(item));
    }
}
