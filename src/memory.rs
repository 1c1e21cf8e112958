//! How much memory the system has left.

/// In bytes, within the limits of the container and of the process. Where the system does not say, there is no end.
pub fn available() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let container = system.cgroup_limits().map(|limits| limits.total_memory);
    #[cfg(target_os = "linux")]
    let own = {
        use rustix::process::{Resource, getrlimit};
        [Resource::Data, Resource::As].map(|resource| getrlimit(resource).current)
    };
    #[cfg(not(target_os = "linux"))]
    let own = [None];
    let limits = [Some(system.available_memory()).filter(|&bytes| bytes > 0), container].into_iter().chain(own);
    limits.flatten().min().unwrap_or(u64::MAX)
}
