//! PRISM's explicit files, and the dialects of them that other tools write.
//!
//! `tra`, `lab`, `sta` and `rew` each read and write one kind of file. `read` puts a model together from the
//! `siblings` of a `.tra` or from the sections of a `.pexp`, and `write` takes one apart again.

mod heading;
mod lab;
mod read;
mod rew;
mod siblings;
mod sta;
mod tra;
mod write;

pub use self::read::read;
pub use self::siblings::Siblings;
pub use self::tra::needs_heading;
pub use self::write::{Part, reward_files_in_reach};
use crate::model::Model;

/// The counts that open a `.tra` and a `.trew`, without the last.
fn shape(model: &Model) -> String {
    let size = model.size();
    if model.kind.is_chain() { size.states.to_string() } else { format!("{} {}", size.states, size.choices) }
}

fn different_models(cause: String) -> String {
    format!("{cause}; the files may be of different models")
}
