//! What properties ask of a model that is still to be built, and what they let the builder leave out.

use indexmap::IndexMap;

use super::atoms::Analysis;
use super::needs::{Literal, Objective};
use crate::expression::ast::{Direction, Expr, Node, Op};
use crate::expression::scope::Scope;
use crate::expression::terms::Term;
use crate::model::{INIT, Split};
use crate::soundness::Form;

pub struct Demand {
    /// The state formulas, each with its text.
    pub formulas: Vec<(String, Term)>,
    /// The variables that are used outside state formulas.
    pub variables: Vec<String>,
    /// The positions of the reward structures.
    pub rewards: Vec<usize>,
    pub forms: Vec<Form>,
    /// The sides that the operators make of a game's players.
    pub splits: Vec<Split>,
    /// Holds in the states at which the answer of every objective is known. `None` if there is no objective.
    pub settled: Option<Term>,
    /// Whether every objective maximises the probability of its goal.
    pub is_maximising: bool,
    /// Where Storm would take the properties to mean something else, each as a clause.
    pub unlike_storm: Vec<String>,
}

impl Analysis<'_> {
    /// The model must have the names of this scope, and no variables of its own. `built_in` are the conditions for
    /// `init` and `deadlock`.
    pub fn demand(&self, scope: &mut Scope, built_in: [Term; 2]) -> Demand {
        let model = self.resolver.model;
        let mut formulas: IndexMap<String, Term> = IndexMap::new();
        for (text, formula) in &self.evaluated {
            if !formulas.contains_key(text) {
                formulas.insert(text.clone(), self.term(formula, scope, built_in));
            }
        }
        let needs = || self.needs.iter().map(|(_, needs)| needs);
        let objectives = || needs().flat_map(|needs| &needs.objectives);
        let is_eager = |objective: &Objective| objective.direction == Direction::Max && objective.rewards.is_none();
        Demand {
            settled: objectives().next().is_some().then(|| {
                let each = objectives().map(|objective| self.settled(objective, &formulas, scope)).collect();
                scope.terms.apply(Op::And, each)
            }),
            formulas: formulas.into_iter().collect(),
            variables: needs()
                .flat_map(|needs| &needs.variables)
                .map(|&index| scope.variables[index].name.clone())
                .collect(),
            rewards: needs().flat_map(|needs| &needs.rewards).map(|&index| model.rewards[index].position).collect(),
            forms: self.forms().collect(),
            splits: self.splits(),
            unlike_storm: self.resolver.unlike_storm.clone(),
            is_maximising: objectives().all(is_eager),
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
    fn settled(&self, objective: &Objective, formulas: &IndexMap<String, Term>, scope: &mut Scope) -> Term {
        let mut term = |literal: Literal, is_wanted: bool| {
            let term = formulas[&self.atoms[literal.atom].text];
            if literal.is_negated == is_wanted { scope.terms.apply(Op::Not, vec![term]) } else { term }
        };
        let ends = [Some(term(objective.goal, true)), objective.constraint.map(|constraint| term(constraint, false))];
        scope.terms.apply(Op::Or, ends.into_iter().flatten().collect())
    }
}
