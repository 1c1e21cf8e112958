//! How a long run tells its caller where it is.

/// Receives news of a long run. `()` ignores it.
pub trait Progress: Sync {
    /// A stage starts. `unit` names what [`Progress::advance`] counts in it.
    fn stage(&self, _name: &str, _unit: &str) {}

    /// The stage has come to `done`, out of `total` where that is known.
    fn advance(&self, _done: u64, _total: Option<u64>) {}

    /// While a model is built: this many of the states found are still to be expanded.
    fn frontier(&self, _waiting: u64) {}
}

impl Progress for () {}
