//! A source as it was written.

use crate::expression::ast::{Expr, Type};
use crate::expression::text::Position;
use crate::model::ModelType;

#[derive(Debug, Clone)]
pub struct Name {
    pub text: String,
    pub at: Position,
}

#[derive(Default)]
pub struct Source {
    pub kind: Option<ModelType>,
    /// An open constant has no expression.
    pub constants: Vec<(Name, Type, Option<Expr>)>,
    pub formulas: Vec<(Name, Expr)>,
    pub labels: Vec<(Name, Expr)>,
    pub globals: Vec<Declaration>,
    pub modules: Vec<(Name, Module)>,
    pub rewards: Vec<RewardStructure>,
    pub initial: Option<Expr>,
    pub systems: Vec<(Option<Name>, System)>,
    pub players: Vec<Player>,
}

pub struct Player {
    pub name: Name,
    pub modules: Vec<Name>,
    pub actions: Vec<Name>,
}

pub struct Declaration {
    pub name: Name,
    pub of_type: Type,
    pub range: Option<[Expr; 2]>,
    pub initial: Option<Expr>,
}

pub enum Module {
    Written(Body),
    /// The module that is copied, and each old name with its new one.
    Renamed(Name, Vec<[Name; 2]>),
}

pub struct Body {
    pub variables: Vec<Declaration>,
    pub commands: Vec<Command>,
}

pub struct Command {
    pub at: Position,
    pub action: Option<Name>,
    /// Whether it starts with `<>`, as a Markov automaton's commands with rates do.
    pub is_markovian: bool,
    pub guard: Expr,
    pub updates: Vec<Update>,
}

pub struct Update {
    /// For an interval, its upper end.
    pub weight: Option<Expr>,
    pub lower: Option<Expr>,
    pub assignments: Vec<(Name, Expr)>,
}

pub struct RewardStructure {
    pub at: Position,
    pub name: Option<Name>,
    pub items: Vec<RewardItem>,
}

pub struct RewardItem {
    /// `None` for a state reward. The name is empty for `[]`.
    pub action: Option<Name>,
    pub guard: Expr,
    pub value: Expr,
}

/// What stands between `system` and `endsystem`.
pub enum System {
    Module(Name),
    /// Another system, by its name.
    Reference(Name),
    Parallel(Joined, Vec<System>),
    /// Each old action with its new one. Hiding gives it the empty name.
    Relabelled(Box<System>, Vec<[Name; 2]>),
}

/// The actions on which systems side by side move together.
pub enum Joined {
    OnCommon,
    On(Vec<Name>),
}
