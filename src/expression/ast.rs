//! The syntax tree. One node type serves both languages, before and after names are looked up.

use super::text::Position;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Value {
    Bool(bool),
    Int(i32),
    Real(f64),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Type {
    Bool,
    Int,
    Real,
    /// True or false of a path, not of a state.
    Path,
}

/// Operators and functions: everything whose value follows from its operands' values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Op {
    If,
    Implies,
    Iff,
    Or,
    And,
    Not,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Plus,
    Minus,
    Times,
    Divide,
    Negate,
    Power,
    Min,
    Max,
    Floor,
    Ceil,
    Round,
    Mod,
    Log,
    /// Never has a value. Its operand is the number of a `Failure`.
    Fail,
}

/// The infix operators with their binding strength. A spelling comes before any that it starts with.
pub const INFIX: [(&str, Op, u8); 16] = [
    ("=>", Op::Implies, 1),
    ("<=>", Op::Iff, 2),
    ("|", Op::Or, 3),
    ("&", Op::And, 4),
    ("=", Op::Equal, 6),
    ("!=", Op::Unequal, 6),
    ("<=", Op::AtMost, 7),
    ("<", Op::Less, 7),
    (">=", Op::AtLeast, 7),
    (">", Op::Greater, 7),
    ("+", Op::Plus, 8),
    ("-", Op::Minus, 8),
    ("*", Op::Times, 9),
    ("/", Op::Divide, 9),
    ("^", Op::Power, 10),
    ("%", Op::Mod, 10),
];
pub const NOT_STRENGTH: u8 = 5;
pub const NEGATE_STRENGTH: u8 = 11;

/// The functions, with the least and the most operands that each takes.
pub const FUNCTIONS: [(&str, Op, usize, usize); 8] = [
    ("min", Op::Min, 1, usize::MAX),
    ("max", Op::Max, 1, usize::MAX),
    ("floor", Op::Floor, 1, 1),
    ("ceil", Op::Ceil, 1, 1),
    ("round", Op::Round, 1, 1),
    ("pow", Op::Power, 2, 2),
    ("mod", Op::Mod, 2, 2),
    ("log", Op::Log, 2, 2),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Min,
    Max,
}

impl std::fmt::Display for Direction {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(if *self == Self::Min { "min" } else { "max" })
    }
}

/// What a P, R or S operator asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Question {
    Value(Option<Direction>),
    /// In an interval model: what the scheduler wants, and what whoever picks from the intervals wants.
    Uncertain(Direction, Direction),
    /// Whether the value compares so with the first of the node's bounds.
    Threshold(Op),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bound {
    None,
    /// As in `F<=5` or `F=5`.
    One(Op),
    Interval,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Structure {
    First,
    Named(String),
    /// By the last of the node's bounds, counted from 1.
    Computed,
    /// Steps, or in continuous time the time: Storm's `T`.
    Time,
    /// Once resolved: by its index in the model.
    Found(usize),
}

/// What one of Storm's bounds counts.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Counter {
    Time,
    Steps,
    Rewards(Structure),
}

/// The players of a game who pursue an operator together, against all others.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Coalition {
    All,
    /// By their names, or by their numbers from 1.
    Named(Vec<String>),
    /// Once resolved: whether each of the model's players belongs to it.
    Found(Vec<bool>),
}

/// What a path earns that never reaches its goal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unreached {
    /// `Fc`: all its rewards.
    Total,
    /// `F0`: nothing.
    Zero,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Node {
    Literal(Value),
    /// A constant, formula or variable, not yet looked up.
    Name(String),
    /// A label or a property, not yet looked up.
    Quoted(String),
    /// By its index in the model.
    Variable(usize),
    /// By its index among the labels that the resolver met.
    Label(usize),
    /// A constant that is left for PRISM to be given.
    Undefined(String),
    /// A maximal state formula, by its index among the atoms.
    Atom(usize),
    Apply(Op),
    /// One of `X F G U W R`.
    Temporal(char, Bound),
    /// Storm's `F` or `U` with bounds on rewards, or with several bounds.
    Limited(char, Vec<(Counter, Bound)>),
    /// Storm's `||`: the first path formula, given the second.
    Given,
    /// `multi(...)`: what one scheduler can do for several operators at once.
    Multi,
    /// One of `C I S`, inside an R operator.
    Accumulate(char, Bound),
    /// `Fc` or `F0`, inside an R operator.
    Until(Unreached),
    /// `<<...>>`. Its operand is a P or R operator.
    Coalition(Coalition),
    Probability(Question),
    Steady(Question),
    Reward {
        question: Question,
        structure: Structure,
    },
    /// `E` or `A`.
    Paths(char),
    /// Its operands are the property and, unless that is all of them, the states.
    Filter(String),
}

impl Node {
    /// Whether it is P, R, S, E or A.
    pub fn is_operator(&self) -> bool {
        matches!(self, Self::Probability(_) | Self::Steady(_) | Self::Reward { .. } | Self::Paths(_))
    }
}

#[derive(Debug, Clone)]
pub struct Expr {
    pub node: Node,
    pub operands: Vec<Expr>,
    /// Expressions that must not depend on the state: time bounds, thresholds, a reward structure's position.
    pub bounds: Vec<Expr>,
    pub at: Position,
    /// Meaningful once resolved.
    pub of_type: Type,
    /// The longest way down to a leaf. It is limited, because everything that walks the tree recurses.
    pub height: usize,
}

pub const MAX_HEIGHT: usize = 500;

impl Expr {
    pub fn new(node: Node, operands: Vec<Self>, bounds: Vec<Self>, at: Position) -> Self {
        let height = operands.iter().chain(&bounds).map(|child| child.height + 1).max().unwrap_or(0);
        Self { node, operands, bounds, at, of_type: Type::Bool, height }
    }

    pub fn leaf(node: Node, at: Position) -> Self {
        Self::new(node, Vec::new(), Vec::new(), at)
    }

    /// The operator under a resolved coalition, with whether each player works against the direction that it would have
    /// in an MDP. For `P>=p` that is the least value, so there the coalition itself does. Anything else has no opponents.
    pub fn with_opponents(&self) -> (&Self, Vec<bool>) {
        let Node::Coalition(Coalition::Found(members)) = &self.node else { return (self, Vec::new()) };
        let operator = &self.operands[0];
        let is_threshold = matches!(
            operator.node,
            Node::Probability(Question::Threshold(_)) | Node::Reward { question: Question::Threshold(_), .. }
        );
        (operator, members.iter().map(|&is_member| is_member == is_threshold).collect())
    }

    /// The first node, from here down through the operands, that `wanted` accepts.
    pub fn find(&self, wanted: &impl Fn(&Node) -> bool) -> Option<&Self> {
        if wanted(&self.node) { Some(self) } else { self.operands.iter().find_map(|operand| operand.find(wanted)) }
    }

    /// Whether its value in a state follows from that state's labels and variables alone.
    pub fn is_local(&self) -> bool {
        let is_local = |node: &Node| {
            matches!(node, Node::Literal(_) | Node::Variable(_) | Node::Label(_) | Node::Undefined(_) | Node::Apply(_))
        };
        self.find(&|node| !is_local(node)).is_none()
    }

    /// Whether it has the same value in every state of every model.
    pub fn is_constant(&self) -> bool {
        self.find(&|node| !matches!(node, Node::Literal(_) | Node::Undefined(_) | Node::Apply(_))).is_none()
    }
}
