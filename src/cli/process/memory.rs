//! Ends the run with a message when memory runs out, where it would otherwise panic or be killed.

use std::time::Duration;

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::cli::{ERROR, terminal};

/// For threads that only wait. Under a limit, their stacks count too.
pub const SMALL_STACK: usize = 256 << 10;
/// No run fills memory faster than this many bytes a second.
const FILL_RATE: f64 = 8e9;

pub fn give_up(cause: &str) -> ! {
    terminal::report("error", cause);
    simmin::files::abandon_output_and_exit(ERROR.into())
}

/// Some libraries panic when they get no memory or no thread. The usual hook then needs memory for its backtrace,
/// and waits for ever on its own lock if it gets none.
pub fn catch_panics() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let payload = panic.payload();
        let message = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref().copied());
        let signs = ["allocat", "spawn thread", "capacity overflow"];
        if message.is_some_and(|message| signs.iter().any(|sign| message.contains(sign))) {
            // This thread may hold a lock that removing the output needs, so it leaves that to the abort's handler.
            terminal::report("error", "there is not enough memory to go on");
            std::process::abort();
        }
        usual(panic);
    }));
}

/// Most systems grant more memory than they have, and kill the largest process once it is used. This looks at
/// what is left, more often as that shrinks, and stops just before.
pub fn watch() {
    let watch = || {
        std::thread::sleep(Duration::from_millis(250));
        let mut system = System::new();
        loop {
            let room = Room::of(&mut system);
            if room.is_used_up(|| own_memory(&mut system)) {
                give_up("there is not enough memory to go on: this run has filled the machine's");
            }
            std::thread::sleep(Duration::from_secs_f64((room.left as f64 / FILL_RATE).clamp(0.01, 1.0)));
        }
    };
    // Without the thread, only this safeguard is lost.
    std::thread::Builder::new().stack_size(SMALL_STACK).spawn(watch).ok();
}

/// In bytes, of the machine or of its container.
struct Room {
    total: u64,
    left: u64,
}

impl Room {
    fn of(system: &mut System) -> Self {
        system.refresh_memory();
        let machine = Self { total: system.total_memory(), left: system.available_memory() + system.free_swap() };
        // macOS adds swap as it is needed, so there the figures set no limit.
        if !cfg!(target_os = "linux") || machine.total == 0 {
            return Self { left: u64::MAX, ..machine };
        }
        match system.cgroup_limits().filter(|limits| limits.total_memory < machine.total) {
            Some(limits) => Self {
                total: limits.total_memory,
                left: machine.left.min(limits.total_memory.saturating_sub(limits.rss) + limits.free_swap),
            },
            None => machine,
        }
    }

    /// A run that holds little would not be the one to be killed, and stopping it would not help.
    fn is_used_up(&self, own: impl FnOnce() -> u64) -> bool {
        self.left < (self.total / 32).min(128 << 20) && own() > self.total / 4
    }
}

fn own_memory(system: &mut System) -> u64 {
    let Ok(pid) = sysinfo::get_current_pid() else { return 0 };
    let memory = ProcessRefreshKind::nothing().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory);
    system.process(pid).map_or(0, sysinfo::Process::memory)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_large_run_on_a_full_machine_is_stopped() {
        let stops = |left: u64, own: u64| Room { total: 16 << 30, left: left << 20 }.is_used_up(|| own << 20);
        assert_eq!([stops(100, 15_000), stops(500, 15_000), stops(100, 1_000)], [true, false, false]);
        let mut system = System::new();
        assert!(!Room::of(&mut system).is_used_up(|| own_memory(&mut system)) && own_memory(&mut system) > 0);
    }
}
