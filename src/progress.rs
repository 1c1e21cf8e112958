//! How a long run tells its caller where it is.

/// Receives news of a long run. `()` ignores it.
pub trait Progress: Sync {
    /// A stage starts. `unit` names what [`Progress::advance`] counts in it.
    fn stage(&self, _name: &str, _unit: &str) {}

    /// The stage has come to `done`, out of `total` where that is known.
    fn advance(&self, _done: u64, _total: Option<u64>) {}

    /// While a model is built: this many of the states found are still to be expanded.
    fn frontier(&self, _waiting: u64) {}

    /// Checking turns to the property with this title.
    fn property(&self, _title: &str) {}

    /// While a property is checked: its value is now known to lie within these bounds.
    fn bounds(&self, _lower: f64, _upper: f64) {}

    /// A property has its answer, which [`check`](crate::check) will also return.
    fn answered(&self, _answer: &crate::Answer) {}

    /// [`check`](crate::check) asks this often, and returns the bounds that it has reached once it is true.
    /// It must then stay true.
    fn should_stop(&self) -> bool {
        false
    }
}

impl Progress for () {}
