//! Runs jobs that lead to further jobs: a first stage on every thread, then two that each keep the order of the jobs.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};
use crate::parallel::lock;

/// The second stage waits when it is this far ahead of the third.
const BACKLOG: usize = 16;

/// A `Worker` stays with a thread, and an `Item` carries a job's result through the stages. Both are reused.
pub struct Relay<Worker, Item, NewWorker, NewItem> {
    workers: Vec<Option<Worker>>,
    items: Vec<Item>,
    new_worker: NewWorker,
    new_item: NewItem,
}

struct Queues<Job, Item, Second, Third> {
    jobs: VecDeque<Job>,
    /// One for each job that has been started and has not come to the second stage. The first is job number `turn`.
    started: VecDeque<Option<Item>>,
    turn: usize,
    backlog: VecDeque<Item>,
    /// The last one freed is the most likely to be in a cache.
    free: Vec<Item>,
    /// A thread that is at one of these stages has taken it.
    second: Option<Second>,
    third: Option<Third>,
    sleepers: usize,
    outcome: Option<Result<()>>,
}

impl<Job, Item, Second, Third> Queues<Job, Item, Second, Third> {
    fn end(&mut self, outcome: Result<()>) {
        self.outcome.get_or_insert(outcome);
    }
}

impl<Worker: Send, Item: Send, NewWorker, NewItem> Relay<Worker, Item, NewWorker, NewItem>
where
    NewWorker: Fn() -> Worker + Sync,
    NewItem: Fn() -> Item + Sync,
{
    pub fn new(new_worker: NewWorker, new_item: NewItem) -> Self {
        let workers = (0..rayon::current_num_threads()).map(|_| None).collect();
        Self { workers, items: vec![new_item()], new_worker, new_item }
    }

    /// For a job that the caller takes through the stages itself.
    pub fn own(&mut self) -> (&mut Worker, &mut Item) {
        (self.workers[0].get_or_insert_with(&self.new_worker), &mut self.items[0])
    }

    /// Goes on until no job is left, or a stage fails. `second` is told how many later jobs there are, and returns
    /// more. No stage may use rayon itself.
    pub fn run<Job: Send>(
        &mut self,
        jobs: Vec<Job>,
        first: impl Fn(&mut Worker, Job, &mut Item) + Sync,
        second: impl FnMut(&mut Item, usize) -> Result<Vec<Job>> + Send,
        third: impl FnMut(&mut Item) -> Result<()> + Send,
    ) -> Result<()> {
        let Self { workers, items, new_worker, new_item } = self;
        let shared = Mutex::new(Queues {
            jobs: jobs.into(),
            started: VecDeque::new(),
            turn: 0,
            backlog: VecDeque::new(),
            free: std::mem::take(items),
            second: Some(second),
            third: Some(third),
            sleepers: 0,
            outcome: None,
        });
        let changed = Condvar::new();
        // Each thread wakes the next when it takes work, so that none sleeps while there is some.
        let leave = |queues: MutexGuard<Queues<_, _, _, _>>| {
            let has_more = !queues.jobs.is_empty() || !queues.backlog.is_empty() && queues.third.is_some();
            let wakes = queues.sleepers > 0 && has_more;
            drop(queues);
            if wakes {
                changed.notify_one();
            }
        };
        let serve = |worker: &mut Option<Worker>| {
            let _wake_all = OnExit(|| {
                if std::thread::panicking() {
                    lock(&shared).end(Err(Error::new("a worker thread panicked")));
                }
                changed.notify_all();
            });
            let mut queues = lock(&shared);
            while queues.outcome.is_none() {
                let is_due = matches!(queues.started.front(), Some(Some(_))) && queues.backlog.len() < BACKLOG;
                if let Some(mut stage) = queues.second.take_if(|_| is_due) {
                    let mut item = queues.started.pop_front().flatten().expect("it is due");
                    queues.turn += 1;
                    let later = queues.jobs.len() + queues.started.len();
                    leave(queues);
                    let more = stage(&mut item, later);
                    queues = lock(&shared);
                    more.map(|jobs| queues.jobs.extend(jobs)).unwrap_or_else(|error| queues.end(Err(error)));
                    queues.backlog.push_back(item);
                    queues.second = Some(stage);
                } else if queues.third.is_some()
                    && let Some(mut item) = queues.backlog.pop_front()
                {
                    let mut stage = queues.third.take().expect("it is there");
                    leave(queues);
                    let outcome = stage(&mut item);
                    queues = lock(&shared);
                    outcome.unwrap_or_else(|error| queues.end(Err(error)));
                    queues.free.push(item);
                    queues.third = Some(stage);
                } else if let Some(job) = queues.jobs.pop_front() {
                    let number = queues.turn + queues.started.len();
                    let item = queues.free.pop();
                    queues.started.push_back(None);
                    leave(queues);
                    let mut item = item.unwrap_or_else(&*new_item);
                    first(worker.get_or_insert_with(&*new_worker), job, &mut item);
                    queues = lock(&shared);
                    let place = number - queues.turn;
                    queues.started[place] = Some(item);
                } else if queues.started.is_empty() && queues.second.is_some() && queues.third.is_some() {
                    queues.end(Ok(()));
                } else {
                    queues.sleepers += 1;
                    queues = changed.wait(queues).unwrap_or_else(PoisonError::into_inner);
                    queues.sleepers -= 1;
                }
            }
        };
        let (own, others) = workers.split_first_mut().expect("there is a thread");
        rayon::scope(|scope| {
            for worker in others.iter_mut() {
                scope.spawn(|_| serve(worker));
            }
            serve(own);
        });
        let queues = shared.into_inner().unwrap_or_else(PoisonError::into_inner);
        *items = queues.free;
        queues.outcome.unwrap_or(Ok(()))
    }
}

struct OnExit<F: Fn()>(F);

impl<F: Fn()> Drop for OnExit<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Job n leads to 2n and 2n + 1, up to 500. They take uneven times, and the second stage fails on `bad`.
    fn order(threads: usize, bad: usize) -> (Vec<(usize, usize)>, Vec<usize>, Result<()>) {
        let mut seen = Vec::new();
        let mut finished = Vec::new();
        let pause = |job: usize, period| {
            std::thread::sleep(std::time::Duration::from_micros(300 * u64::from(job.is_multiple_of(period))))
        };
        let first = |_: &mut (), job, item: &mut usize| {
            pause(job, 17);
            *item = job;
        };
        let second = |&mut job: &mut usize, later| {
            seen.push((job, later));
            if job == bad { Err(Error::new("bad")) } else { Ok((2 * job..500.min(2 * job + 2)).collect()) }
        };
        let third = |&mut job: &mut usize| {
            pause(job, 5);
            finished.push(job);
            Ok(())
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let outcome = pool.install(|| Relay::new(|| (), || 0).run(vec![1], first, second, third));
        (seen, finished, outcome)
    }

    #[test]
    fn jobs_keep_their_order_on_any_number_of_threads() {
        let expected = |last: usize| (1..=last).map(|job| (job, (2 * job).min(500) - job - 1)).collect::<Vec<_>>();
        for threads in [1, 2, 7] {
            let (seen, finished, outcome) = order(threads, 0);
            assert_eq!((seen, finished, outcome.is_ok()), (expected(499), (1..500).collect(), true));
            let (seen, _, outcome) = order(threads, 170);
            assert_eq!((seen, outcome.unwrap_err().to_string()), (expected(170), "bad".into()));
        }
    }
}
