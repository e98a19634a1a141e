//! Remembers what was computed from the latest inputs.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// No panic leaves what these locks guard half changed.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

type Entry<T> = (Vec<f64>, Option<Arc<T>>);

/// It is no part of its owner's value, so all are equal and a clone is empty.
pub struct Memo<T>(Mutex<VecDeque<Entry<T>>>);

impl<T> Memo<T> {
    /// It keeps so many results, and forgets the one that was last wanted longest ago.
    pub fn get(&self, input: &[f64], room: usize, compute: impl FnOnce() -> Option<T>) -> Option<Arc<T>> {
        let known = {
            let mut entries = lock(&self.0);
            entries.iter().position(|(known, _)| known == input).and_then(|k| entries.remove(k))
        };
        let entry = known.unwrap_or_else(|| (input.to_vec(), compute().map(Arc::new)));
        let (result, mut entries) = (entry.1.clone(), lock(&self.0));
        entries.push_front(entry);
        entries.truncate(room);
        result
    }
}

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Clone for Memo<T> {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl<T> PartialEq for Memo<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
