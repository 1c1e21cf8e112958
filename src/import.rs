//! Turns a file of any format into a model.

use std::path::Path;

use crate::error::{Error, Result};
use crate::explore::{self, Wanted};
use crate::expression::text::Text;
use crate::format::{self, Format, Input, ReadOptions};
use crate::model::{Model, Selection};
use crate::progress::Progress;

/// Builds the model of a PRISM source, or reads a `.tra` with the files beside it, a `.pexp`, a `.drn` or a `.umb`.
/// Any of them may be compressed. Where the name does not tell the format, the content does.
///
/// # Errors
/// If a file cannot be read or is not sound. The error names the file and the line.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions, progress: &dyn Progress) -> Result<Model> {
    let input = Input::open(path.as_ref())?;
    if input.format == Format::Source {
        build(input, options, progress)
    } else {
        format::read(input, options, progress)
    }
}

fn build(input: Input, options: &ReadOptions, progress: &dyn Progress) -> Result<Model> {
    let ReadOptions { model_type, lab, sta, srew, trew, rewards, variables, skip_actions_of, building, .. } = options;
    let path = input.path.clone();
    let refuse = |cause: String| Err(Error::new(cause).in_file(&path));
    let wanted = |kind| match model_type {
        Some(given) if *given != kind => refuse(format!("the type is given as {given}, but the source's is {kind}")),
        _ if lab.is_some() || sta.is_some() || !srew.is_empty() || !trew.is_empty() => refuse(
            "a source has its own labels, variables and rewards; leave out --lab, --sta, --srew and --trew".into(),
        ),
        _ if building.names_only => Ok(Wanted { rewards, variables: &NONE, actions: false }),
        _ => {
            let variables = if building.all_valuations { &ALL } else { variables };
            Ok(Wanted { rewards, variables, actions: !skip_actions_of.contains(&kind) })
        }
    };
    let text = Text { origin: path.clone(), content: input.into_text(explore::MAX_SOURCE)?, is_file: true };
    explore::build(text, building, wanted, progress)
}

static ALL: Selection = Selection::All;
static NONE: Selection = Selection::NONE;
