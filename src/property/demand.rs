//! What properties ask of a model that is still to be built, and what they let the builder leave out.

use super::atoms::Analysis;
use super::needs::{Literal, Needs, Objective};
use crate::expression::ast::{Bound, Direction, Expr, Node, Op};
use crate::expression::scope::Scope;
use crate::expression::terms::Term;
use crate::model::INIT;

pub struct Demand {
    /// The state formulas, each with its text.
    pub formulas: Vec<(String, Term)>,
    /// The variables that are used outside state formulas.
    pub variables: Vec<String>,
    /// The positions of the reward structures.
    pub rewards: Vec<usize>,
    pub needs_all_states: bool,
    /// Holds in the states at which every answer is known.
    pub settled: Option<Term>,
    /// Whether a state can be passed through if it has one successor, and looks like the state before it.
    pub ignores_sure_steps: bool,
    /// Whether a step that changes nothing can be left out.
    pub ignores_idle_steps: bool,
}

impl Analysis<'_> {
    /// The model must have the names of this scope, and no variables of its own. `built_in` are the conditions for
    /// `init` and `deadlock`.
    pub fn demand(&self, scope: &mut Scope, built_in: [Term; 2]) -> Demand {
        let model = self.resolver.model;
        let mut formulas: Vec<(String, Term)> = Vec::new();
        for (text, formula) in &self.evaluated {
            if formulas.iter().all(|known| known.0 != *text) {
                formulas.push((text.clone(), self.term(formula, scope, built_in)));
            }
        }
        let needs = || self.needs.iter().map(|(_, needs)| needs);
        let objectives = || needs().flat_map(|needs| &needs.objectives);
        let are_objectives = objectives().next().is_some() && needs().all(|needs| !needs.has_more_than_objectives);
        let is_eager = |objective: &Objective| objective.direction == Direction::Max && objective.rewards.is_none();
        let ignores_sure_steps = self.bodies.iter().all(|body| is_timeless(body, false));
        Demand {
            settled: are_objectives.then(|| {
                let each = objectives().map(|objective| self.settled(objective, &formulas, scope)).collect();
                scope.terms.apply(Op::And, each)
            }),
            formulas,
            variables: needs()
                .flat_map(|needs| &needs.variables)
                .map(|&index| scope.variables[index].name.clone())
                .collect(),
            rewards: needs().flat_map(|needs| &needs.rewards).map(|&index| model.rewards[index].position).collect(),
            needs_all_states: needs().any(|needs| needs.all_states),
            ignores_sure_steps,
            ignores_idle_steps: match model.kind.is_chain() {
                true => needs().all(|needs: &Needs| needs.against_weak.is_none()),
                false => are_objectives && ignores_sure_steps && objectives().all(is_eager),
            },
        }
    }

    fn term(&self, formula: &Expr, scope: &mut Scope, built_in: [Term; 2]) -> Term {
        match formula.node {
            Node::Literal(value) => scope.terms.constant(value),
            Node::Variable(index) => scope.variable(index),
            Node::Label(index) => {
                let name = &self.resolver.labels[index].name;
                scope.label(name).unwrap_or(built_in[usize::from(name != INIT)])
            }
            Node::Apply(op) => {
                let operands = formula.operands.iter().map(|operand| self.term(operand, scope, built_in)).collect();
                scope.terms.apply(op, operands)
            }
            _ => unreachable!("only local formulas without open constants are evaluated"),
        }
    }

    /// The goal is reached, or the constraint is broken.
    fn settled(&self, objective: &Objective, formulas: &[(String, Term)], scope: &mut Scope) -> Term {
        let mut term = |literal: Literal, is_wanted: bool| {
            let known = formulas.iter().find(|known| known.0 == self.atoms[literal.atom].text);
            let term = known.expect("every atom has been evaluated").1;
            if literal.is_negated == is_wanted { scope.terms.apply(Op::Not, vec![term]) } else { term }
        };
        let ends = [Some(term(objective.goal, true)), objective.constraint.map(|constraint| term(constraint, false))];
        scope.terms.apply(Op::Or, ends.into_iter().flatten().collect())
    }
}

/// Whether only the order of events counts, and the rewards earned from an initial state up to a goal.
fn is_timeless(expr: &Expr, is_nested: bool) -> bool {
    let is_fit = match &expr.node {
        Node::Temporal(letter, bound) => *letter != 'X' && *bound == Bound::None,
        Node::Reward { .. } => {
            let path = &expr.operands[0];
            !is_nested && path.node == Node::Temporal('F', Bound::None) && path.operands[0].operands.is_empty()
        }
        Node::Limited(..) | Node::Accumulate(..) | Node::Steady(_) => false,
        _ => true,
    };
    let is_operator = matches!(expr.node, Node::Probability(_) | Node::Reward { .. } | Node::Paths(_));
    is_fit && expr.operands.iter().all(|operand| is_timeless(operand, is_nested || is_operator))
}
