//! A pipeline whose middle stage runs on every thread and whose ends keep their order.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};

/// Fetches items in turn, works on them in parallel, and commits them in the order fetched.
///
/// Each thread owns one `Item` and reuses it, so memory does not grow with the input. `fetch` returns
/// false at the end. The error returned is the first in that order, whatever the number of threads.
/// None of the three stages may use rayon itself.
pub fn pipeline<Item: Default>(
    fetch: impl FnMut(&mut Item) -> Result<bool> + Send,
    work: impl Fn(&mut Item) -> Result<()> + Sync,
    commit: impl FnMut(&mut Item) -> Result<()> + Send,
) -> Result<()> {
    let entrance = Mutex::new((fetch, 0u64));
    let exit = Exit { queue: Mutex::new(Queue { commit, turn: 0, outcome: None }), turn_passed: Condvar::new() };
    let run = || {
        let _release = ReleaseOnPanic(&exit);
        let mut item = Item::default();
        loop {
            let (fetched, ticket) = {
                let (fetch, tickets) = &mut *lock(&entrance);
                *tickets += 1;
                (fetch(&mut item), *tickets - 1)
            };
            let worked = fetched.and_then(|more| if more { work(&mut item).map(|()| true) } else { Ok(false) });
            let waiting = |queue: &mut Queue<_>| queue.turn != ticket && queue.outcome.is_none();
            let mut queue =
                exit.turn_passed.wait_while(lock(&exit.queue), waiting).unwrap_or_else(PoisonError::into_inner);
            if queue.outcome.is_none() {
                queue.outcome = match worked {
                    Ok(true) => (queue.commit)(&mut item).err().map(Err),
                    other => Some(other.map(drop)),
                };
                queue.turn += 1;
            }
            exit.turn_passed.notify_all();
            if queue.outcome.is_some() {
                return;
            }
        }
    };
    rayon::scope(|scope| {
        (1..rayon::current_num_threads()).for_each(|_| scope.spawn(|_| run()));
        run();
    });
    lock(&exit.queue).outcome.take().unwrap_or(Ok(()))
}

/// A [`pipeline`] over `0..count` in slices of `step`, for work that cannot fail.
pub fn in_slices<Item: Default>(
    count: usize,
    step: usize,
    work: impl Fn(std::ops::Range<usize>, &mut Item) + Sync,
    mut commit: impl FnMut(&mut Item) -> Result<()> + Send,
) -> Result<()> {
    if count <= step {
        let mut item = Item::default();
        work(0..count, &mut item);
        return commit(&mut item);
    }
    let mut starts = (0..count).step_by(step);
    pipeline(
        |(start, _): &mut (usize, Item)| Ok(starts.next().map(|next| *start = next).is_some()),
        |(start, item)| {
            work(*start..count.min(*start + step), item);
            Ok(())
        },
        |(_, item)| commit(item),
    )
}

struct Queue<Commit> {
    commit: Commit,
    turn: u64,
    outcome: Option<Result<()>>,
}

struct Exit<Commit> {
    queue: Mutex<Queue<Commit>>,
    turn_passed: Condvar,
}

/// Keeps the other threads from waiting for ever on the turn of one that panicked.
struct ReleaseOnPanic<'a, Commit>(&'a Exit<Commit>);

impl<Commit> Drop for ReleaseOnPanic<'_, Commit> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            lock(&self.0.queue).outcome = Some(Err(Error::new("a worker thread panicked")));
            self.0.turn_passed.notify_all();
        }
    }
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
