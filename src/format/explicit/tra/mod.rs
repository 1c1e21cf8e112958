//! The `.tra` format: transitions, in PRISM's sparse and row forms and in the dialects of Storm and MRMC.
//!
//! `header` decides the layout, `rows` parses blocks of lines in parallel, most of them `plain`, `assemble` joins
//! them into one sparse structure, and `sums` decides the type and checks the probabilities. The rows of a Markov
//! `automaton` are unlike all others, and those of a game name their `owners`.

mod assemble;
mod automaton;
mod header;
mod layout;
mod owners;
mod plain;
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
use crate::model::{Model, ModelType};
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
    if header.kind == Some(ModelType::Ma) {
        let model = automaton::read(text, &header, options)?;
        return Ok(Transitions { model, dialect: header.dialect, had_zeros: true });
    }
    let mut assembler = Assembler::new(&header, text);
    let actions = options.reads_actions(header.kind, header.layout.has_choices);
    let mut named = Vec::new();
    text.parse_blocks(
        |block, rows: &mut Rows| {
            rows.arithmetic.clone_from(&options.arithmetic);
            rows.parse(block, header.layout, actions)
        },
        |rows| {
            assembler.append(rows)?;
            named.extend_from_slice(&rows.owners);
            progress.advance(assembler.row_count(), header.transitions.map(u64::from));
            Ok(())
        },
    )?;
    let had_zeros = assembler.had_zeros();
    let has_intervals = assembler.has_intervals();
    let mut model = assembler.finish(text)?;
    model.arithmetic = options.arithmetic.clone();
    // Storm's dialect has no counts, so a row of value 0 is how it names a state with no transition.
    if had_zeros && header.dialect == Dialect::Storm {
        model.drop_idle_choices();
    }
    if header.kind == Some(ModelType::Smg) {
        model.players = owners::gather(&named, &header, text)?;
        sums::complete_distributions(&mut model, ModelType::Smg, &header, options, text)?;
    } else if has_intervals || header.kind.is_some_and(ModelType::has_intervals) {
        sums::complete_intervals(&mut model, &header, options, text)?;
    } else if options.exact {
        sums::complete_exactly(&mut model, &header, options, text)?;
    } else {
        sums::complete(&mut model, &header, options, text)?;
    }
    Ok(Transitions { model, dialect: header.dialect, had_zeros })
}
