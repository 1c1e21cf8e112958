//! The `.tra` format: transitions, in PRISM's sparse and row forms and in Storm's dialect.
//!
//! `header` settles the layout, `rows` parses blocks of lines in parallel, `assemble` joins them into
//! one sparse structure, and `sums` settles the type and checks the probabilities.

mod assemble;
mod header;
mod layout;
mod rate_mark;
mod rows;
mod sums;
mod write;

use self::assemble::Assembler;
pub use self::header::Dialect;
use self::header::Header;
use self::rows::Rows;
pub use self::write::{needs_heading, write};
use crate::error::Result;
use crate::format::options::ReadOptions;
use crate::io::text::Text;
use crate::model::Model;
use crate::progress::Progress;

/// A model with its transitions only, and what the readers of its other files need to know.
pub struct Transitions {
    pub model: Model,
    pub dialect: Dialect,
    /// Whether rows with the value 0 were left out.
    pub had_zeros: bool,
}

pub fn read(text: &mut Text, options: &ReadOptions, progress: &dyn Progress) -> Result<Transitions> {
    let header = Header::read(text, options.model_type)?;
    let mut assembler = Assembler::new(&header, text);
    let actions = options.reads_actions(header.kind, header.layout.has_choices);
    text.parse_blocks(
        |block, rows: &mut Rows| rows.parse(block, header.layout, actions),
        |rows| {
            assembler.append(rows)?;
            progress.advance(assembler.row_count(), header.transitions.map(u64::from));
            Ok(())
        },
    )?;
    let had_zeros = assembler.had_zeros();
    let mut model = assembler.finish(text)?;
    sums::settle(&mut model, &header, options, text)?;
    Ok(Transitions { model, dialect: header.dialect, had_zeros })
}
