//! What a property needs of a quotient.

use crate::expression::ast::{Bound, Counter, Direction, Expr, Node, Op, Question, Structure, Value};
use crate::model::{Model, ModelType};

/// An atom, or its negation.
#[derive(Debug, Clone, Copy)]
pub struct Literal {
    pub atom: usize,
    pub is_negated: bool,
}

/// An operator that comes down to reaching a goal through states that meet a constraint.
#[derive(Debug, Clone)]
pub struct Objective {
    pub goal: Literal,
    /// `None` is true.
    pub constraint: Option<Literal>,
    /// Whether goal states must meet the constraint too, as in the negation of `a W b`.
    pub goal_is_constrained: bool,
    /// Whether the scheduler minimises or maximises the probability of reaching it, or the reward on the way.
    pub direction: Direction,
    pub has_deadline: bool,
    /// The reward structure, for an R operator.
    pub rewards: Option<usize>,
}

#[derive(Debug, Clone, Default)]
pub struct Needs {
    /// Why weak simulation would change it.
    pub against_weak: Option<&'static str>,
    /// Why simulation on an automaton would change it.
    pub against_simulation: Option<&'static str>,
    /// Whether it looks at states that the initial ones do not reach.
    pub all_states: bool,
    /// Whether it depends on time, and not only on the order of events.
    pub is_timed: bool,
    /// How many steps it looks ahead, if that is a known number.
    pub horizon: Option<u32>,
    pub objectives: Vec<Objective>,
    /// Whether it looks at anything but its objectives from the initial states.
    pub has_more_than_objectives: bool,
    /// Indices in the model.
    pub rewards: Vec<usize>,
    pub variables: Vec<usize>,
}

const AVERAGED: &str = "a bound on these rewards cannot be preserved: they differ between the transitions of one \
                        choice, and only their mean is kept";

type Refusal<'a> = (&'a Expr, String);

impl Needs {
    pub(super) fn of<'a>(body: &'a Expr, model: &Model) -> Result<Self, Refusal<'a>> {
        let mut needs = Self::default();
        if model.kind == ModelType::Ctmdp {
            needs.against_simulation =
                Some("is about a CTMDP, where simulation keeps only upper bounds on timed reachability");
            needs.has_more_than_objectives = true;
        }
        needs.visit(body, model, false)?;
        needs.horizon =
            horizon(body).filter(|_| matches!(model.kind, ModelType::Dtmc | ModelType::Mdp | ModelType::Lts));
        Ok(needs)
    }

    fn visit<'a>(&mut self, expr: &'a Expr, model: &Model, is_nested: bool) -> Result<(), Refusal<'a>> {
        let is_discrete = !model.kind.is_continuous();
        let mut is_operator = false;
        match &expr.node {
            Node::Variable(index) => {
                self.variables.push(*index);
                self.has_more_than_objectives = true;
            }
            Node::Atom(_) if !is_nested => self.has_more_than_objectives = true,
            Node::Temporal('X', _) => self.bar_weak("has X, which counts a step"),
            Node::Temporal(_, Bound::One(_) | Bound::Interval) if is_discrete => self.bar_weak("has a step bound"),
            Node::Temporal(_, Bound::One(_) | Bound::Interval) => self.is_timed = true,
            Node::Limited(_, limits) => {
                self.bar_weak("has a bound on steps or rewards");
                self.is_timed = true;
                for (counter, _) in limits {
                    if let &Counter::Rewards(Structure::Found(index)) = counter {
                        if model.rewards[index].is_averaged {
                            return Err((expr, AVERAGED.into()));
                        }
                        self.rewards.push(index);
                    }
                }
            }
            Node::Given if !model.kind.is_chain() => self.bar_simulation("is conditional"),
            Node::Filter(_) if !matches!(expr.operands.get(1), Some(Expr { node: Node::Label(_), .. })) => {
                self.bar_simulation("has a filter that looks beyond the initial states");
                self.all_states = true;
            }
            Node::Paths(_) => {
                self.bar_weak("has E or A, which see loops that probability ignores");
                (is_operator, self.has_more_than_objectives) = (true, true);
            }
            Node::Steady(_) => {
                if is_discrete {
                    self.bar_weak("has S, which counts the steps spent in each state");
                }
                self.bar_simulation("has S");
                (is_operator, self.is_timed) = (true, true);
            }
            Node::Probability(question) => {
                is_operator = true;
                self.add_objective(expr, *question, None, model)?;
            }
            &Node::Reward { question, structure: Structure::Found(index) } => {
                if is_discrete || !model.rewards[index].on_choice.is_empty() {
                    self.bar_weak("has rewards that are earned by the step");
                }
                (is_operator, self.is_timed) = (true, true);
                self.rewards.push(index);
                self.add_objective(expr, question, Some(index), model)?;
            }
            _ => {}
        }
        if is_operator && is_nested {
            self.bar_simulation("has nested operators");
        }
        // A filter inside an operator reads the initial states' own labels.
        self.has_more_than_objectives |= is_nested && matches!(expr.node, Node::Filter(_));
        expr.operands.iter().try_for_each(|operand| self.visit(operand, model, is_nested || is_operator))
    }

    fn bar_weak(&mut self, reason: &'static str) {
        self.against_weak.get_or_insert(reason);
    }

    fn bar_simulation(&mut self, reason: &'static str) {
        self.against_simulation.get_or_insert(reason);
        self.has_more_than_objectives = true;
    }

    fn add_objective<'a>(
        &mut self,
        operator: &'a Expr,
        question: Question,
        rewards: Option<usize>,
        model: &Model,
    ) -> Result<(), Refusal<'a>> {
        let wants_least = match question {
            Question::Uncertain(..) if model.kind != ModelType::Imdp => {
                return Err((
                    operator,
                    format!("Pmaxmin and the like are for interval MDPs, and this model's type is {}", model.kind),
                ));
            }
            Question::Uncertain(direction, _) => Some(direction == Direction::Min),
            _ if model.kind.is_chain() => None,
            Question::Value(None) => {
                return Err((operator, format!("an {} has no single value here; ask for min=? or max=?", model.kind)));
            }
            Question::Value(direction) => Some(direction == Some(Direction::Min)),
            Question::Threshold(op) => Some(matches!(op, Op::Greater | Op::AtLeast)),
        };
        match objective(&operator.operands[0], wants_least, rewards) {
            Some(objective) => self.objectives.push(objective),
            None => self.has_more_than_objectives = true,
        }
        Ok(())
    }
}

/// `G`, `W` and `R` are negations of an until, which turns the direction round. A chain has no direction.
fn objective(path: &Expr, wants_least: Option<bool>, rewards: Option<usize>) -> Option<Objective> {
    let Node::Temporal(letter, bound @ (Bound::None | Bound::One(Op::Less | Op::AtMost))) = path.node else {
        return None;
    };
    if rewards.is_some() && (letter != 'F' || bound != Bound::None) {
        return None;
    }
    let is_negated = "GWR".contains(letter);
    let literal = |index: usize| match path.operands[index].node {
        Node::Atom(atom) => Some(Literal { atom, is_negated }),
        _ => None,
    };
    let (goal, constraint) = match letter {
        'F' | 'G' => (literal(0)?, None),
        'U' if path.operands[0].node == Node::Literal(Value::Bool(true)) => (literal(1)?, None),
        'U' | 'R' => (literal(1)?, Some(literal(0)?)),
        'W' => (literal(0)?, Some(literal(1)?)),
        _ => return None,
    };
    let direction = if wants_least == Some(!is_negated) { Direction::Min } else { Direction::Max };
    Some(Objective {
        goal,
        constraint,
        goal_is_constrained: letter == 'W',
        direction,
        has_deadline: bound != Bound::None,
        rewards,
    })
}

/// In discrete time. The bounds of nested operators add up.
fn horizon(expr: &Expr) -> Option<u32> {
    let own = match &expr.node {
        Node::Temporal('X', _) => 1,
        Node::Temporal(_, bound) | Node::Accumulate(_, bound) => match (bound, &expr.bounds.last()?.node) {
            (Bound::One(Op::Less | Op::AtMost | Op::Equal) | Bound::Interval, &Node::Literal(Value::Int(steps))) => {
                u32::try_from(steps).ok()?
            }
            _ => return None,
        },
        Node::Literal(_) | Node::Variable(_) | Node::Label(_) | Node::Undefined(_) | Node::Atom(_) | Node::Apply(_) => {
            0
        }
        Node::Probability(_) | Node::Reward { .. } | Node::Paths(_) | Node::Filter(_) => 0,
        _ => return None,
    };
    own.checked_add(expr.operands.iter().try_fold(0, |most, operand| Some(horizon(operand)?.max(most)))?)
}
