//! A pipeline whose middle stage runs on every thread and whose ends keep their order.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};

/// With this many more items than threads, a thread that is done before its turn can go on to another.
const SPARE_ITEMS: usize = 2;
/// How often a thread tries a lock before it sleeps.
const ATTEMPTS: u32 = 256;

/// Fetches items in turn, works on them in parallel, and commits them in the order fetched.
///
/// A fixed number of `Item`s is reused, so memory does not grow with the input. `fetch` returns
/// false at the end. The error returned is the first in that order, whatever the number of threads.
/// None of the three stages may use rayon itself.
pub fn pipeline<Item: Default + Send>(
    fetch: impl FnMut(&mut Item) -> Result<bool> + Send,
    work: impl Fn(&mut Item) -> Result<()> + Sync,
    commit: impl FnMut(&mut Item) -> Result<()> + Send,
) -> Result<()> {
    let entrance = Mutex::new((fetch, 0u64));
    let free = (0..rayon::current_num_threads() + SPARE_ITEMS).map(|_| Item::default()).collect();
    let queue = Queue { commit: Some(commit), free, waiting: BTreeMap::new(), turn: 0, outcome: None };
    let exit = Exit { queue: Mutex::new(queue), item_freed: Condvar::new() };
    let run = || {
        let _release = ReleaseOnPanic(&exit);
        while let Some(mut item) = exit.free_item() {
            let (fetched, ticket) = {
                let (fetch, tickets) = &mut *lock_soon(&entrance);
                *tickets += 1;
                (fetch(&mut item), *tickets - 1)
            };
            let worked = fetched.and_then(|more| if more { work(&mut item).map(|()| true) } else { Ok(false) });
            let goes_on = matches!(worked, Ok(true));
            exit.hand_in(ticket, item, worked);
            if !goes_on {
                return;
            }
        }
    };
    rayon::scope(|scope| {
        for _ in 1..rayon::current_num_threads() {
            scope.spawn(|_| run());
        }
        run();
    });
    lock(&exit.queue).outcome.take().unwrap_or(Ok(()))
}

/// A [`pipeline`] over `0..count` in slices of `step`, for work that cannot fail.
pub fn in_slices<Item: Default + Send>(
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

struct Queue<Item, Commit> {
    /// The thread that is committing has taken it.
    commit: Option<Commit>,
    free: Vec<Item>,
    /// By ticket, each with whether there was anything to fetch.
    waiting: BTreeMap<u64, (Item, Result<bool>)>,
    turn: u64,
    outcome: Option<Result<()>>,
}

struct Exit<Item, Commit> {
    queue: Mutex<Queue<Item, Commit>>,
    item_freed: Condvar,
}

impl<Item, Commit: FnMut(&mut Item) -> Result<()>> Exit<Item, Commit> {
    /// `None` once the pipeline has ended.
    fn free_item(&self) -> Option<Item> {
        let must_wait = |queue: &mut Queue<_, _>| queue.free.is_empty() && queue.outcome.is_none();
        let mut queue =
            self.item_freed.wait_while(lock(&self.queue), must_wait).unwrap_or_else(PoisonError::into_inner);
        if queue.outcome.is_some() { None } else { queue.free.pop() }
    }

    /// Commits all the items whose turn has come, unless another thread is at it.
    fn hand_in(&self, ticket: u64, item: Item, worked: Result<bool>) {
        let mut queue = lock(&self.queue);
        queue.waiting.insert(ticket, (item, worked));
        let Some(mut commit) = queue.commit.take() else { return };
        while let (None, turn) = (&queue.outcome, queue.turn) {
            let Some((mut item, worked)) = queue.waiting.remove(&turn) else { break };
            drop(queue);
            let outcome = match worked {
                Ok(true) => commit(&mut item).err().map(Err),
                other => Some(other.map(drop)),
            };
            queue = lock(&self.queue);
            queue.outcome = queue.outcome.take().or(outcome);
            queue.turn += 1;
            queue.free.push(item);
            self.item_freed.notify_all();
        }
        queue.commit = Some(commit);
    }
}

/// Keeps the other threads from waiting for ever on the item of one that panicked.
struct ReleaseOnPanic<'a, Item, Commit>(&'a Exit<Item, Commit>);

impl<Item, Commit> Drop for ReleaseOnPanic<'_, Item, Commit> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            lock(&self.0.queue).outcome = Some(Err(Error::internal("a worker thread panicked")));
            self.0.item_freed.notify_all();
        }
    }
}

/// For a lock that is held for less time than it takes to sleep and be woken, unless its holder is waiting for input.
fn lock_soon<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    let attempt = |_| mutex.try_lock().inspect_err(|_| std::thread::yield_now()).ok();
    (0..ATTEMPTS).find_map(attempt).unwrap_or_else(|| lock(mutex))
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is committed of 300 items that take uneven times, if those from `first_bad` on fail.
    fn committed(threads: usize, first_bad: usize) -> (Vec<usize>, Result<()>) {
        let mut numbers = 0..300;
        let mut committed = Vec::new();
        let fetch = |item: &mut usize| Ok(numbers.next().map(|next| *item = next).is_some());
        let work = |item: &mut usize| {
            std::thread::sleep(std::time::Duration::from_micros(if item.is_multiple_of(17) { 500 } else { 0 }));
            if *item < first_bad { Ok(()) } else { Err(Error::new(format!("item {item}"))) }
        };
        let commit = |item: &mut usize| {
            committed.push(*item);
            Ok(())
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let outcome = pool.install(|| pipeline(fetch, work, commit));
        (committed, outcome)
    }

    #[test]
    fn items_and_errors_keep_their_order_on_any_number_of_threads() {
        for threads in [1, 2, 7] {
            let (all, outcome) = committed(threads, usize::MAX);
            assert!(outcome.is_ok() && all.into_iter().eq(0..300));
            let (some, outcome) = committed(threads, 170);
            assert_eq!((some, outcome.unwrap_err().to_string()), ((0..170).collect(), "item 170".into()));
        }
    }
}
