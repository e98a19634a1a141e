//! How many threads a kernel may use, and how it shares its work among them.

use std::cell::Cell;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use faer::Par;
use rayon_core::{ThreadPool, ThreadPoolBuilder, Yield};

use super::vector::add_scaled;

/// Tuning: threads repay their waking only from so many multiplications on.
const LEAST_SHARED_WORK: usize = 2_000_000;
/// Tuning: threads meet so often in a factorisation that it counts as this many times less work.
pub(super) const FACTORIZATION_DISCOUNT: usize = 80;

/// Tuning: a helper stays awake for so long after its work, as OpenMP's do. One that is woken often starts
/// late, and on the core of its waker.
const LINGER: Duration = Duration::from_millis(2);

/// One for each core but the caller's, unless the system refuses them.
fn helpers() -> Option<&'static ThreadPool> {
    static POOL: OnceLock<Option<ThreadPool>> = OnceLock::new();
    POOL.get_or_init(|| ThreadPoolBuilder::new().num_threads(cores().max(2) - 1).build().ok()).as_ref()
}

pub fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// Does one waiting job if this thread is a helper, and else gives way to other threads.
fn help(pool: &ThreadPool) -> bool {
    let has_worked = pool.yield_now() == Some(Yield::Executed);
    if !has_worked {
        std::thread::yield_now();
    }
    has_worked
}

thread_local! {
    static IS_LINGERING: Cell<bool> = const { Cell::new(false) };
}

fn linger(pool: &ThreadPool) {
    if IS_LINGERING.replace(true) {
        return;
    }
    let mut last_work = Instant::now();
    while last_work.elapsed() < LINGER {
        if help(pool) {
            last_work = Instant::now();
        }
    }
    IS_LINGERING.set(false);
}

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

    /// Works on every item, in order, and on no more than its threads at once. The caller's is one of them, and
    /// each has its own state, of which there must be one at least.
    pub fn each_with<T: Send, S: Send>(
        self,
        states: &mut [S],
        items: impl Iterator<Item = T> + Send,
        work: impl Fn(&mut S, T) + Sync,
    ) {
        let count = self.0.min(states.len());
        let [own, others @ ..] = &mut states[..count] else { return };
        let Some(pool) = (!others.is_empty()).then(helpers).flatten() else {
            return items.for_each(|item| work(own, item));
        };
        let items = Mutex::new(items);
        let take = || items.lock().ok()?.next();
        let run = &|state: &mut S| std::iter::from_fn(take).for_each(|item| work(state, item));
        pool.in_place_scope(|scope| {
            let busy = Arc::new(());
            for state in others {
                let busy = Arc::clone(&busy);
                scope.spawn(move |_| {
                    run(state);
                    if !IS_LINGERING.get() {
                        pool.spawn(|| linger(pool));
                    }
                    drop(busy);
                });
            }
            run(own);
            // The end of the scope would go to sleep.
            while Arc::strong_count(&busy) > 1 {
                help(pool);
            }
        });
    }

    /// Adds what `work` adds for each share, of which there are few, in their order.
    pub fn add_up<T: Send>(
        self,
        shares: impl ExactSizeIterator<Item = T> + Send,
        out: &mut [f64],
        work: impl Fn(T, &mut [f64]) + Sync,
    ) {
        let mut sums: Vec<_> = (1..shares.len()).map(|_| vec![0.0; out.len()]).collect();
        let outs = std::iter::once(&mut *out).chain(sums.iter_mut().map(Vec::as_mut_slice));
        self.each(shares.zip(outs), |(share, out)| work(share, out));
        for sum in &sums {
            add_scaled(out, 1.0, sum);
        }
    }

    pub fn each<T: Send>(self, items: impl Iterator<Item = T> + Send, work: impl Fn(T) + Sync) {
        self.each_with(&mut vec![(); self.0], items, |(), item| work(item));
    }
}
