//! One command by itself: where it leads from a state, and what can be wrong with that.

use super::branches::Branches;
use super::code::{Code, Compiler, Machine, Routine};
use super::fault::Fault;
use super::layout::Field;
use super::weights;
use crate::language::program::{self, Program};

struct Assignment {
    variable: usize,
    field: Field,
    high: i32,
    value: Routine,
}

struct Branch {
    weight: Routine,
    lower: Routine,
    /// The constants that it assigns: a word, the bits to replace, and their new values.
    fixed: Box<[(usize, u64, u64)]>,
    computed: Box<[Assignment]>,
}

pub struct Command {
    /// Its place in `Program::commands`.
    index: usize,
    /// The conjuncts of its guard that the tables do not decide.
    rest: Vec<Routine>,
    branches: Box<[Branch]>,
    /// Whether its weights are constants that have been found in order.
    is_checked: bool,
    has_rates: bool,
    has_intervals: bool,
}

impl Command {
    pub fn new(
        (index, command): (usize, &program::Command),
        rest: Vec<Routine>,
        has_rates: bool,
        program: &Program,
        compiler: &mut Compiler,
    ) -> Self {
        let terms = compiler.terms;
        let branch = |branch: &program::Branch| {
            let mut fixed = Vec::<(usize, u64, u64)>::new();
            let mut computed = Vec::new();
            for &(variable, value) in &branch.assignments {
                let field = compiler.layout.fields[variable];
                let range = &program.scope.variables[variable].range;
                let Some(number) =
                    terms.number(value).map(|number| number as i32).filter(|number| range.contains(number))
                else {
                    computed.push(Assignment { variable, field, high: *range.end(), value: compiler.compile(value) });
                    continue;
                };
                match fixed.last_mut().filter(|last| last.0 == field.word as usize) {
                    Some((_, mask, bits)) => (*mask, *bits) = (*mask | field.bits(), *bits | field.encode(number)),
                    None => fixed.push((field.word as usize, field.bits(), field.encode(number))),
                }
            }
            Branch {
                weight: compiler.compile(branch.weight),
                lower: compiler.compile(branch.lower),
                fixed: fixed.into(),
                computed: computed.into(),
            }
        };
        let constants: Option<Vec<f64>> = command
            .branches
            .iter()
            .map(|branch| terms.number(branch.weight))
            .filter(|weight| *weight != Some(0.0))
            .collect();

        let is_checked =
            constants.is_some_and(|weights| weights::check(&weights, has_rates, &terms.arithmetic) == Ok(true));
        let branches = command.branches.iter().map(branch).collect();
        Self { index, rest, branches, is_checked, has_rates, has_intervals: program.kind.has_intervals() }
    }

    /// Given that the tables let it pass.
    pub fn is_enabled(&self, code: &Code, state: &[u64], machine: &mut Machine) -> Result<bool, Fault> {
        let holds = self.rest.iter().all(|&conjunct| code.holds(conjunct, state, machine));
        machine.fault.take().map_or(Ok(holds), |cause| Err(Fault::in_command(self.index, cause.into())))
    }

    /// Replaces `out` with its branches, whose words are their targets. Says whether their probabilities sum to 1
    /// only nearly. With `takes_lower_ends` the weights are the lower ends of intervals, of the same branches.
    pub fn branches(
        &self,
        code: &Code,
        state: &[u64],
        machine: &mut Machine,
        takes_lower_ends: bool,
        out: &mut Branches,
    ) -> Result<bool, Fault> {
        let in_command = |cause| Fault::in_command(self.index, cause);
        out.clear();
        for branch in &self.branches {
            let weight = code.value(branch.weight, state, machine);
            if weight == 0.0 {
                continue;
            }
            out.weights.push(if takes_lower_ends { code.value(branch.lower, state, machine) } else { weight });
            let at = out.words.len();
            out.words.extend(state.iter().copied());
            let target = &mut out.words[at..];
            for &(word, mask, bits) in branch.fixed.iter() {
                target[word] = target[word] & !mask | bits;
            }
            for &Assignment { variable, field, high, value } in &branch.computed {
                let value = code.value(value, state, machine) as i32;
                if (value < field.low || value > high) && machine.fault.is_none() {
                    return Err(Fault::OutOfRange { command: self.index, variable, value });
                }
                field.set(target, value);
            }
        }
        if let Some(cause) = machine.fault.take() {
            return Err(in_command(cause.into()));
        }
        if self.has_intervals {
            let ends = |branch: &Branch| [branch.lower, branch.weight].map(|end| code.value(end, state, machine));
            return weights::check_intervals(self.branches.iter().map(ends)).map(|()| false).map_err(in_command);
        }
        Ok(!self.is_checked && !weights::check(&out.weights, self.has_rates, &code.arithmetic).map_err(in_command)?)
    }
}
