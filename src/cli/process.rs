//! The command as a process: its threads and signals.

use std::num::NonZeroUsize;

use super::Outcome;

pub const INTERRUPTED: i32 = 130;

/// Sets up the threads and Ctrl-C, before any work.
pub fn start(threads: Option<NonZeroUsize>) -> Outcome<()> {
    ctrlc::set_handler(|| simmin::files::abandon_output_and_exit(INTERRUPTED))?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, NonZeroUsize::get)).use_current_thread();
    pool.build_global()
        .map_err(|error| format!("cannot start the threads ({error}); ask for fewer with --threads").into())
}
