//! What a property needs of a quotient.

use crate::expression::ast::{Bound, Counter, Direction, Expr, Node, Op, Question, Structure, Type, Unreached, Value};
use crate::model::{Model, ModelType, Split};
use crate::soundness::Form;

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
    /// Whether a path that misses the goal is worth what it earns, and not infinitely much.
    pub is_total: bool,
    /// The players of a game who have the opposite direction.
    pub opponents: Split,
}

#[derive(Debug, Clone, Default)]
pub struct Needs {
    /// Each once, from the outside in.
    pub forms: Vec<Form>,
    /// How many steps it looks ahead, if that is a known number.
    pub horizon: Option<u32>,
    pub objectives: Vec<Objective>,
    /// In a game, for each operator, the players who are against the first.
    pub splits: Vec<Split>,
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
        needs.visit(body, model, false)?;
        needs.horizon = horizon(body);
        Ok(needs)
    }

    pub fn has(&self, form: Form) -> bool {
        self.forms.contains(&form)
    }

    fn add(&mut self, form: Form) {
        if !self.has(form) {
            self.forms.push(form);
        }
    }

    fn add_rewards(&mut self, index: usize, model: &Model) {
        self.rewards.push(index);
        if !model.rewards[index].on_choice.is_empty() {
            self.add(Form::StepRewards);
        }
    }

    fn visit<'a>(&mut self, expr: &'a Expr, model: &Model, is_nested: bool) -> Result<(), Refusal<'a>> {
        let (expr, mut opponents) = expr.with_opponents();
        let is_operator = expr.node.is_operator();
        if is_operator && model.kind == ModelType::Smg {
            opponents.resize(model.players.names.len(), false);
            self.splits.push(opponents.iter().map(|&own| own != opponents[0]).collect());
        }
        if is_operator && is_nested {
            self.add(Form::Nested);
        }
        if has_threshold(expr) {
            self.add(Form::Threshold);
        }
        match &expr.node {
            Node::Variable(index) => {
                self.variables.push(*index);
                self.add(Form::Local);
            }
            Node::Atom(_) if !is_nested => self.add(Form::Local),
            Node::Temporal(letter, bound) => {
                if *letter == 'X' {
                    self.add(Form::Next);
                }
                match bound {
                    Bound::None => {}
                    Bound::One(Op::Less | Op::AtMost) => self.add(Form::Deadline),
                    Bound::One(_) | Bound::Interval => self.add(Form::Window),
                }
            }
            Node::Limited(_, limits) => {
                self.add(Form::Limited);
                for (counter, _) in limits {
                    if let &Counter::Rewards(Structure::Found(index)) = counter {
                        if model.rewards[index].is_averaged {
                            return Err((expr, AVERAGED.into()));
                        }
                        self.add_rewards(index, model);
                    }
                }
            }
            Node::Given => self.add(Form::Conditional),
            Node::Multi => self.add(Form::Multi),
            Node::Filter(_) if !matches!(expr.operands.get(1), Some(Expr { node: Node::Label(_), .. })) => {
                self.add(Form::AllStates)
            }
            // A filter inside an operator reads the initial states' own labels.
            Node::Filter(_) if is_nested => self.add(Form::Local),
            Node::Paths(_) => self.add(Form::Paths),
            Node::Steady(_) => self.add(Form::LongRun),
            Node::Probability(question) => match self.add_objective(expr, (*question, opponents), None, model)? {
                Some(Objective { has_deadline: true, .. }) => self.add(Form::Deadline),
                Some(_) => self.add(Form::Reach),
                None => self.add(Form::Ltl),
            },
            &Node::Reward { question, structure: Structure::Found(index) } => {
                let is_objective = self.add_objective(expr, (question, opponents), Some(index), model)?.is_some();
                self.add(if is_objective && !is_nested { Form::RewardUntil } else { Form::RewardOver });
                self.add_rewards(index, model);
            }
            Node::Literal(_) | Node::Label(_) | Node::Undefined(_) | Node::Atom(_) | Node::Filter(_) => {}
            Node::Apply(_) | Node::Accumulate(..) | Node::Until(_) => {}
            Node::Name(_) | Node::Quoted(_) | Node::Reward { .. } | Node::Coalition(_) => {
                unreachable!("names have been looked up")
            }
        }
        for operand in &expr.operands {
            self.visit(operand, model, is_nested || is_operator)?;
        }
        Ok(())
    }

    fn add_objective<'a>(
        &mut self,
        operator: &'a Expr,
        (question, opponents): (Question, Split),
        rewards: Option<usize>,
        model: &Model,
    ) -> Result<Option<Objective>, Refusal<'a>> {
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
        let objective =
            objective(&operator.operands[0], wants_least, rewards).map(|own| Objective { opponents, ..own });
        self.objectives.extend(objective.clone());
        Ok(objective)
    }
}

/// Whether a value is compared with a number, or rounded to one, in a way that the graph does not decide.
fn has_threshold(expr: &Expr) -> bool {
    let is_one_of = |ends: &[f64]| matches!(expr.bounds[0].node, Node::Literal(end) if ends.contains(&end.real()));
    match expr.node {
        Node::Probability(Question::Threshold(_)) | Node::Steady(Question::Threshold(_)) => !is_one_of(&[0.0, 1.0]),
        Node::Reward { question: Question::Threshold(_), .. } => !is_one_of(&[0.0]),
        Node::Apply(Op::If) => false,
        Node::Apply(_) if expr.of_type != Type::Real => {
            expr.operands.iter().any(|operand| operand.of_type == Type::Real && !operand.is_local())
        }
        _ => false,
    }
}

/// `G`, `W` and `R` are negations of an until, which turns the direction round. A chain has no direction.
fn objective(path: &Expr, wants_least: Option<bool>, rewards: Option<usize>) -> Option<Objective> {
    let (letter, bound) = match path.node {
        Node::Temporal(letter, bound @ (Bound::None | Bound::One(Op::Less | Op::AtMost))) => (letter, bound),
        Node::Until(Unreached::Total) => ('F', Bound::None),
        _ => return None,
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
        is_total: path.node == Node::Until(Unreached::Total),
        opponents: Split::new(),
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
        Node::Probability(_) | Node::Reward { .. } | Node::Paths(_) | Node::Filter(_) | Node::Coalition(_) => 0,
        _ => return None,
    };
    own.checked_add(expr.operands.iter().try_fold(0, |most, operand| Some(horizon(operand)?.max(most)))?)
}
