//! The kernel's automaton in doubles.

use crate::arithmetic::approximate;
use crate::certify::kernel::{Automaton, Kernel, Number, Numbers};
use crate::model::{Classes, Sparse, System, ValueId, Values};

/// The nearest doubles, each worked out once.
pub struct Doubles<'a> {
    numbers: &'a Numbers,
    known: Vec<f64>,
}

impl<'a> Doubles<'a> {
    pub fn new(numbers: &'a Numbers) -> Self {
        Self { numbers, known: vec![f64::NAN; numbers.iter().len()] }
    }

    pub fn of(&mut self, number: Number) -> f64 {
        if self.known[number].is_nan() {
            self.known[number] = approximate(&self.numbers[number]);
        }
        self.known[number]
    }
}

pub struct Shadow {
    pub sparse: Sparse,
    /// Unlike the values, these two tell apart whatever differs.
    pub observations: Vec<u32>,
    pub tags: Vec<u32>,
}

fn classes(columns: &[Vec<Number>], count: usize) -> Vec<u32> {
    let mut classes = Classes::new(count);
    for column in columns.iter().filter(|column| column.iter().any(|&number| number != column[0])) {
        classes.split_by(column);
    }
    classes.finish()
}

/// Each state's class by its marks, numbered as they first appear.
pub fn observations(automaton: &Automaton) -> Vec<u32> {
    classes(&automaton.marks, automaton.sparse.state_count())
}

impl Shadow {
    pub fn new(kernel: &Kernel) -> Self {
        let Kernel { automaton, numbers, .. } = kernel;
        let mut sparse = automaton.sparse.clone();
        let mut values = Values::default();
        let mut ids = vec![ValueId::NONE; numbers.iter().len()];
        for step in &mut sparse.transitions {
            if ids[step.value] == ValueId::NONE {
                ids[step.value] = values.intern(approximate(&numbers[step.value]));
            }
            step.value = ids[step.value];
        }
        sparse.values = values;
        let tags = if automaton.tags.is_empty() { Vec::new() } else { classes(&automaton.tags, sparse.choice_count()) };
        Self { sparse, observations: observations(automaton), tags }
    }

    /// Turns the rates of a Markov automaton into probabilities. States then look alike only if they wait equally long.
    pub fn embed(&mut self, kernel: &mut Kernel) {
        let Kernel { automaton, numbers, .. } = kernel;
        let exit_rates = self.sparse.states().map(|state| {
            let rates = automaton.sparse.outgoing(state).iter().map(|step| step.value);
            automaton.waits(state).then(|| numbers.sum(rates))
        });
        let mut classes = Classes::new(self.observations.len());
        classes.split_by(self.observations.iter().zip(exit_rates));
        self.observations = classes.finish();
        for choice in self.sparse.all_choices() {
            let total = self.sparse.total(choice);
            for index in self.sparse.span(choice) {
                let share = self.sparse.values[self.sparse.transitions[index].value] / total;
                self.sparse.transitions[index].value = self.sparse.values.intern(share.max(f64::MIN_POSITIVE));
            }
        }
    }

    /// Leaves the owners of a game's states out of what is observed.
    pub fn forget_owners(&mut self, automaton: &Automaton) {
        self.observations = classes(&automaton.marks[1..], automaton.sparse.state_count());
    }

    pub fn system(&self) -> System<'_> {
        System { sparse: &self.sparse, observations: &self.observations, tags: &self.tags }
    }
}
