//! The command as a process: its threads, and how it ends when a signal comes or `memory` runs out.

mod memory;
#[cfg(unix)]
mod signals;

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use super::Outcome;

pub const INTERRUPTED: i32 = 130;

static DEFERS_INTERRUPT: AtomicBool = AtomicBool::new(false);
static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// The next interrupt will not end the process, but make `is_interrupted` true.
pub fn defer_next_interrupt() {
    DEFERS_INTERRUPT.store(true, SeqCst);
}

pub fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(SeqCst)
}

fn interrupt() {
    if !DEFERS_INTERRUPT.swap(false, SeqCst) {
        simmin::files::abandon_output_and_exit(INTERRUPTED);
    }
    IS_INTERRUPTED.store(true, SeqCst);
}

/// Call it before any work, and before any other thread is started.
pub fn start(threads: Option<NonZeroUsize>) -> Outcome<()> {
    memory::catch_panics();
    #[cfg(unix)]
    signals::watch()
        .map_err(|error| format!("cannot start a thread ({error}); most likely there is not enough memory"))?;
    #[cfg(not(unix))]
    ctrlc::set_handler(interrupt)?;
    memory::watch();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, NonZeroUsize::get)).use_current_thread();
    pool.build_global().map_err(|error| {
        format!("cannot start the threads ({error}); if there is not enough memory, ask for fewer with --threads")
            .into()
    })
}
