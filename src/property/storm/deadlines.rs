//! Time bounds in a Markov automaton, where Storm looks at less than it is asked.

use bitvec::vec::BitVec;

use super::{ForStorm, Translated, Translator, literal, not};
use crate::expression::ast::{Bound, Expr, Node, Op, Value};
use crate::model::Label;
use crate::model::graph::{Backward, Quantifier};

/// A model may double for each monitor.
const MAX_MONITORS: usize = 4;

impl Translator<'_> {
    /// An `F` or `U` with a time bound, in a Markov automaton. With a lower bound, Storm passes over the left side of
    /// an until without a word. That does no harm only if a path that breaks it can never come to the goal.
    pub(super) fn timed_in_automaton(&mut self, bound: Bound, expr: Expr) -> Translated {
        let everywhere = || Some(BitVec::repeat(true, self.model.sparse.state_count()));
        let (allowed, goal) = match &expr.operands[..] {
            [allowed, goal] => (self.states(allowed), self.states(goal)),
            all => (everywhere(), self.states(&all[0])),
        };
        if matches!(bound, Bound::One(Op::Less | Op::AtMost)) {
            self.output.deadlines.extend(allowed.zip(goal).map(<[BitVec; 2]>::from));
        } else if expr.operands.len() == 2 {
            let is_harmless = allowed.zip(goal).is_some_and(|(allowed, goal)| {
                let hopeful = Backward::new(&self.model.sparse).possibly(&goal, |_, _| true, Quantifier::Some);
                (hopeful & !allowed).not_any()
            });
            if !is_harmless {
                return Err("until with a lower time bound in a Markov automaton");
            }
        }
        Ok(expr)
    }

    /// For a Markov automaton, where Storm can only look at the state in which a path is at the deadline. So the
    /// model must remember whether the formula was broken on the way.
    pub(super) fn fine_until(&mut self, is_fine: Expr, deadline: Expr) -> Translated {
        let broken = not(is_fine.clone());
        let states = self.states(&broken).ok_or("such G, W or R in continuous time")?;
        let at = deadline.at;
        let eventually = |bound, goal, bounds| Expr::new(Node::Temporal('F', bound), vec![goal], bounds, at);
        let never_broken = if states.not_any() {
            return Ok(eventually(Bound::None, literal(Value::Bool(true), &deadline), Vec::new()));
        } else if self.is_never_left(&broken) {
            is_fine
        } else if self.starts_anywhere {
            return Err("G, W or R with a time bound in a Markov automaton, beyond its initial states");
        } else if states.all() {
            literal(Value::Bool(false), &deadline)
        } else {
            not(Expr::leaf(Node::Quoted(self.monitor(states)?), at))
        };
        Ok(eventually(Bound::Interval, never_broken, vec![deadline.clone(), deadline]))
    }

    fn monitor(&mut self, states: BitVec) -> std::result::Result<String, &'static str> {
        let ForStorm { monitors, labels, .. } = &mut *self.output;
        if let Some(known) = monitors.iter().find(|known| known.states == states) {
            return Ok(known.name.clone());
        } else if monitors.len() == MAX_MONITORS {
            return Err("G, W or R with a time bound in a Markov automaton, and the model is unfolded for only four");
        }
        let mut name = format!("broken{}", monitors.len() + 1);
        while labels.contains(&name) {
            name.push('_');
        }
        monitors.push(Label { name: name.clone(), states });
        Ok(name)
    }
}
