//! What the properties observe, and which kinds of step cannot change their answers.

use std::fmt::Write;

use super::automaton::{View, spell};
use crate::expression::ast::{Bound, Coalition, Counter, Direction, Expr, Node, Op, Question, Structure, Value};
use crate::relation::Relation;

/// The options that say what a quotient is to preserve, besides those in a [`View`].
#[derive(Clone, Copy)]
pub struct Request {
    /// It counts only without properties.
    pub relation: Relation,
    pub fixed_bounds: bool,
}

/// An operator that comes down to reaching a goal.
#[derive(Clone, Copy)]
pub struct Objective {
    /// Positions among the claim's sets.
    pub goal: usize,
    pub constraint: Option<usize>,
    /// `G`, `W` and `R` are the negation of an until over the complements of those sets.
    pub is_negated: bool,
    /// Whether the goal must meet the constraint too, as for `W`.
    pub goal_is_constrained: bool,
    /// Whether the scheduler, or a game's first player, maximises the probability of reaching it, or minimises the reward
    /// until then.
    pub wants_goal: bool,
    pub has_deadline: bool,
    /// A position among the claim's rewards.
    pub reward: Option<usize>,
}

#[derive(Clone, Default)]
pub struct Claim {
    /// The properties, with a hole for each set, variable and reward structure.
    pub skeleton: String,
    /// What fills the holes, in order. A set is an atom, or else the same truth in every state.
    pub sets: Vec<Result<usize, bool>>,
    /// These two go on with what is to be preserved besides the properties.
    pub variables: Vec<usize>,
    pub rewards: Vec<usize>,
    /// Empty unless they are all that is asked, and only of the initial states.
    pub objectives: Vec<Objective>,
    pub asks_about_all_states: bool,
    /// Whether something can see a step that changes no mark, rewards aside.
    pub counts_steps: bool,
    /// Whether something can see how long a state waits, rewards aside.
    pub sees_time: bool,
    /// Whether something sees more than the least and greatest expectations over the paths from a state.
    pub sees_branching: bool,
    pub allows_mixtures: bool,
    /// Whether a faster choice may match a slower one, as when two models are compared.
    pub orders_exit_rates: bool,
    /// The number of steps after which nothing matters.
    pub horizon: Option<u32>,
    /// How many players a game has, and for each of its operators whether each is against the first.
    pub players: usize,
    pub splits: Vec<Vec<bool>>,
    pub serves_every_coalition: bool,
    has_more_than_objectives: bool,
}

impl Claim {
    pub fn new(view: &View, request: &Request) -> Self {
        let mut claim = Self { players: view.model.players.names.len(), ..Self::default() };
        for property in view.properties {
            claim.visit(property, view, false);
        }
        claim.variables.extend(&view.variables);
        claim.rewards.extend(&view.rewards);
        let has_extras = view.labels.len() + view.variables.len() + view.rewards.len() > 0 || view.actions.is_some();
        let by_relation = view.properties.is_empty();
        claim.counts_steps |= view.actions.is_some() || by_relation && request.relation != Relation::Weak;
        claim.sees_time |= has_extras || by_relation;
        claim.serves_every_coalition = has_extras || claim.splits.is_empty();
        claim.sees_branching |= by_relation && request.relation == Relation::Bisimulation;
        claim.allows_mixtures = !by_relation || request.relation == Relation::Probabilistic;
        if has_extras || claim.has_more_than_objectives {
            claim.objectives.clear();
        }
        if request.fixed_bounds && !has_extras && !by_relation && !view.model.kind.is_continuous() {
            claim.horizon = view.properties.iter().try_fold(0, |most, property| Some(horizon(property)?.max(most)));
        }
        claim
    }

    fn visit(&mut self, expr: &Expr, view: &View, is_nested: bool) {
        let is_discrete = !view.model.kind.is_continuous();
        let (expr, members) = match &expr.node {
            Node::Coalition(Coalition::Found(members)) => (&expr.operands[0], Some(members)),
            _ => (expr, None),
        };
        self.skeleton.extend(members.map(|members| format!("{members:?}")));
        let mut shown = expr.node.clone();
        let mut is_operator = false;
        // Whether objectives can be all that it needs.
        let mut is_plain = false;
        match &mut shown {
            &mut Node::Atom(atom) => return self.add_set(Ok(atom), is_nested),
            &mut Node::Literal(Value::Bool(truth)) => return self.add_set(Err(truth), is_nested),
            &mut Node::Literal(value) => return self.skeleton += &format!("{} ", spell(view.model, value)),
            // The only label that is no atom is `init`, as the states of a filter.
            Node::Label(index) => (*index, is_plain) = (0, true),
            Node::Variable(index) => self.variables.push(std::mem::take(index)),
            Node::Undefined(_) | Node::Apply(_) => is_plain = true,
            Node::Filter(_) => {
                let is_on_initial = matches!(expr.operands.get(1), Some(Expr { node: Node::Label(_), .. }));
                self.asks_about_all_states |= !is_on_initial;
                is_plain = is_on_initial && !is_nested;
            }
            Node::Temporal(letter, bound) => {
                self.counts_steps |= *letter == 'X' || is_discrete && *bound != Bound::None;
                self.sees_time |= *bound != Bound::None;
                is_plain = true;
            }
            Node::Accumulate(..) | Node::Until(_) => self.sees_time = true,
            Node::Limited(_, limits) => {
                (self.counts_steps, self.sees_time) = (true, true);
                for (counter, _) in limits {
                    if let Counter::Rewards(Structure::Found(index)) = counter {
                        self.rewards.push(std::mem::take(index));
                    }
                }
            }
            Node::Given => self.sees_branching = true,
            Node::Paths(_) => (is_operator, self.counts_steps) = (true, true),
            Node::Steady(_) => {
                self.counts_steps |= is_discrete;
                (is_operator, self.sees_time, self.sees_branching) = (true, true, true);
            }
            Node::Probability(question) => {
                is_operator = true;
                is_plain = self.add_objective(expr, *question, None, view);
            }
            Node::Reward { question, structure: Structure::Found(index) } => {
                is_operator = true;
                is_plain = self.add_objective(expr, *question, Some(self.rewards.len()), view);
                self.rewards.push(std::mem::take(index));
            }
            _ => (self.counts_steps, self.sees_time, self.sees_branching) = (true, true, true),
        }
        if is_operator && self.players > 0 {
            self.add_split(expr, members, is_plain);
        }
        self.sees_branching |= is_operator && is_nested;
        self.has_more_than_objectives |= !is_plain;
        write!(self.skeleton, "{shown:?}(").ok();
        for part in expr.operands.iter().chain(&expr.bounds) {
            self.visit(part, view, is_nested || is_operator);
        }
        self.skeleton.push(')');
    }

    /// Without a coalition, all players have the direction that an MDP's scheduler would have. A coalition has it for a
    /// value, and the other players have it for a threshold, which the coalition tries to meet.
    fn add_split(&mut self, operator: &Expr, members: Option<&Vec<bool>>, is_objective: bool) {
        let Some(members) = members else { return self.splits.push(vec![false; self.players]) };
        self.splits.push(members.iter().map(|&is_member| is_member != members[0]).collect());
        let (Node::Probability(question) | Node::Reward { question, .. }) = operator.node else { return };
        if let Some(objective) = self.objectives.last_mut().filter(|_| is_objective) {
            objective.wants_goal ^= members[0] == matches!(question, Question::Threshold(_));
        }
    }

    fn add_set(&mut self, set: Result<usize, bool>, is_nested: bool) {
        self.sets.push(set);
        self.skeleton.push('_');
        self.has_more_than_objectives |= !is_nested;
    }

    /// Says whether the operator is one. Its sets must be the next to be added.
    fn add_objective(&mut self, operator: &Expr, question: Question, reward: Option<usize>, view: &View) -> bool {
        let path = &operator.operands[0];
        let Node::Temporal(letter, bound @ (Bound::None | Bound::One(Op::Less | Op::AtMost))) = path.node else {
            return false;
        };
        let is_set = |operand: &Expr| matches!(operand.node, Node::Atom(_) | Node::Literal(Value::Bool(_)));
        if !path.operands.iter().all(is_set) || reward.is_some() && (letter != 'F' || bound != Bound::None) {
            return false;
        }
        let first = self.sets.len();
        let (goal, constraint) = match letter {
            'F' | 'G' => (first, None),
            'U' | 'R' => (first + 1, Some(first)),
            'W' => (first, Some(first + 1)),
            _ => return false,
        };
        let maximises = match question {
            Question::Value(direction) => direction == Some(Direction::Max),
            Question::Threshold(op) => matches!(op, Op::Less | Op::AtMost),
            Question::Uncertain(..) => return false,
        };
        let is_negated = "GWR".contains(letter);
        self.objectives.push(Objective {
            goal,
            constraint,
            is_negated,
            goal_is_constrained: letter == 'W',
            wants_goal: view.model.kind.is_chain() || maximises != (is_negated || reward.is_some()),
            has_deadline: bound != Bound::None,
            reward,
        });
        true
    }
}

/// How many steps an expression looks ahead in discrete time, if that is a known number.
fn horizon(expr: &Expr) -> Option<u32> {
    let own = match (&expr.node, expr.bounds.last().map(|bound| &bound.node)) {
        (Node::Temporal('X', _), _) => 1,
        (Node::Temporal(_, bound) | Node::Accumulate(_, bound), Some(&Node::Literal(Value::Int(steps))))
            if matches!(bound, Bound::One(Op::Less | Op::AtMost | Op::Equal) | Bound::Interval) =>
        {
            u32::try_from(steps).ok()?
        }
        (Node::Literal(_) | Node::Variable(_) | Node::Label(_) | Node::Undefined(_) | Node::Atom(_), _) => 0,
        (Node::Apply(_) | Node::Probability(_) | Node::Reward { .. } | Node::Paths(_) | Node::Filter(_), _) => 0,
        _ => return None,
    };
    own.checked_add(expr.operands.iter().try_fold(0, |most, operand| Some(horizon(operand)?.max(most)))?)
}
