//! What can go wrong in a state, and how it is told: with the line at fault and the state's valuation.

use super::layout::Layout;
use super::turns::dispute;
use crate::error::{Error, ErrorKind};
use crate::expression::ast::Type;
use crate::expression::meaning::Undefined;
use crate::expression::scope::Declared;
use crate::language::program::Program;
use crate::model::Action;

/// Commands are counted as `Program::commands` lists them.
#[derive(Debug, Clone)]
pub enum Fault {
    Command(Box<(usize, String)>),
    OutOfRange {
        command: usize,
        variable: usize,
        value: i32,
    },
    /// In all commands of an interval DTMC together.
    Row(Box<str>),
    /// In a label or a state formula.
    Observation(Undefined),
    /// Two actions of a game that are both possible, and are not one player's.
    Turn([Action; 2]),
    Memory,
}

impl Fault {
    #[cold]
    pub fn in_command(command: usize, cause: String) -> Self {
        Self::Command(Box::new((command, cause)))
    }

    /// `found` is the number of states so far.
    pub fn error(self, program: &Program, layout: &Layout, state: &[u64], found: usize) -> Error {
        let values = layout.fields.iter().map(|field| field.get(state));
        let state = valuation(program, layout, state);
        let (command, cause) = match self {
            Self::Command(fault) => *fault,
            Self::OutOfRange { command, variable, value } => {
                let Declared { name, range, .. } = &program.scope.variables[variable];
                (
                    command,
                    format!("{name} would become {value}, outside its range [{}..{}]", range.start(), range.end()),
                )
            }
            Self::Observation(cause) => {
                return Error::new(format!("a label or property has no value in state {state}: {cause}"))
                    .in_file(&program.text.origin);
            }
            Self::Row(cause) => {
                return Error::new(format!("in state {state}, several commands are enabled, and {cause}"))
                    .in_file(&program.text.origin);
            }
            Self::Turn(actions) => return dispute(program, actions, values, &state),
            Self::Memory => return out_of_memory(program, found),
        };
        at_command(program, command, &format!("in state {state}, {cause}"))
    }
}

impl From<std::collections::TryReserveError> for Fault {
    fn from(_: std::collections::TryReserveError) -> Self {
        Self::Memory
    }
}

pub fn at_command(program: &Program, index: usize, cause: &str) -> Error {
    let command = program.commands().nth(index).expect("the stepper has the program's commands");
    program.error(command, cause)
}

pub fn out_of_memory(program: &Program, found: usize) -> Error {
    let cause =
        format!("there is not enough memory to build the model, which may be infinite; {found} states were reached");
    Error::of(ErrorKind::OutOfMemory, cause).in_file(&program.text.origin)
}

/// As in `(x=1,b=true)`. A variable that has been dropped is left out. With no other, it is `(any values)`.
pub fn valuation(program: &Program, layout: &Layout, state: &[u64]) -> String {
    let all = program.scope.variables.iter().zip(&layout.fields).enumerate();
    let variables =
        all.filter(|(index, _)| program.dropped.binary_search(index).is_err()).map(|(_, variable)| variable);
    let parts: Vec<String> = variables
        .map(|(Declared { name, of_type, .. }, field)| match field.get(state) {
            value if *of_type == Type::Bool => format!("{name}={}", value != 0),
            value => format!("{name}={value}"),
        })
        .collect();
    if parts.is_empty() { "(any values)".into() } else { format!("({})", parts.join(",")) }
}
