//! Signals are blocked in every thread, and one thread waits for them. So it does not matter that CBC installs a
//! handler of its own for Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use nix::sys::signal::{self, SaFlags, SigAction, SigHandler, SigSet, Signal};
use nix::unistd;

use super::{DEFERS_INTERRUPT, INTERRUPTED, interrupt, memory};
use crate::cli::ERROR;

/// Memory that is held back, so that unfinished output can still be removed when all the rest is gone.
const RESERVE: usize = 512 << 10;
/// How long an aborting thread waits for that to be done.
const GRACE_SECONDS: u32 = 2;

static IS_ABORTING: AtomicBool = AtomicBool::new(false);

pub fn watch() -> std::io::Result<()> {
    let mut signals = Signal::SIGINT | Signal::SIGTERM;
    if !is_ignored(Signal::SIGHUP) {
        signals.add(Signal::SIGHUP);
    }
    signals.thread_block()?;
    catch_aborts()?;
    let reserve = std::hint::black_box(Vec::<u8>::with_capacity(RESERVE));
    let wait = move || {
        while signals.wait().is_err() {}
        if DEFERS_INTERRUPT.load(SeqCst) && !IS_ABORTING.load(SeqCst) {
            interrupt();
            while signals.wait().is_err() {}
        }
        drop(reserve);
        if IS_ABORTING.load(SeqCst) {
            memory::give_up("the run was aborted; unless another cause is named above, there is not enough memory");
        }
        simmin::files::abandon_output_and_exit(INTERRUPTED)
    };
    std::thread::Builder::new().stack_size(memory::SMALL_STACK).spawn(wait).map(drop)
}

/// As `nohup` arranges. Only Linux delivers an ignored signal to a thread that waits for it.
fn is_ignored(signal: Signal) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal as i32 - 1) & 1 == 1)
}

/// Rust and CBC both abort when an allocation fails, and stable Rust has no hook for that.
#[allow(unsafe_code, reason = "no safe interface lets a handler keep abort() from ending the process")]
fn catch_aborts() -> nix::Result<()> {
    extern "C" fn hand_over(_: std::ffi::c_int) {
        IS_ABORTING.store(true, SeqCst);
        signal::kill(unistd::getpid(), Signal::SIGTERM).ok();
        unistd::sleep(GRACE_SECONDS);
        // SAFETY: `_exit` has no preconditions, and runs no code of this process.
        unsafe { nix::libc::_exit(ERROR.into()) }
    }
    let action = SigAction::new(SigHandler::Handler(hand_over), SaFlags::empty(), SigSet::empty());
    // SAFETY: the handler only stores to an atomic and calls `getpid`, `kill`, `sleep` and `_exit`, all of which
    // POSIX allows in a signal handler. The handler that it replaces is not used.
    unsafe { signal::sigaction(Signal::SIGABRT, &action) }.map(drop)
}
