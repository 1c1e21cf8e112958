//! Parses a source. The grammar is `grammar/prism.ebnf`.

use nom::Parser;
use nom::branch::alt;
use nom::character::complete::{char, one_of};
use nom::combinator::{opt, peek, verify};
use nom::sequence::terminated;

use super::syntax::*;
use crate::error::ErrorKind;
use crate::expression::ast::{Expr, Type};
use crate::expression::deep;
use crate::expression::parser::{Dialect, Grammar, Outcome};
use crate::expression::tokens::*;
use crate::model::ModelType;

/// Generated sources have long sums, and tables written as chains of `? :`.
pub const MAX_DEPTH: usize = 2000;

const MODELS: Dialect = Dialect {
    enclosed: Grammar::conditional,
    operand: stray_keyword,
    is_name: is_name_in_models,
    max_nesting: MAX_DEPTH,
    max_height: MAX_DEPTH,
};

/// A keyword where an operand should be is a better place for the error than whatever follows it.
fn stray_keyword<'a>(_: &Grammar, input: &'a str) -> Option<Parsed<'a, Expr>> {
    let is_stray = |word: &str| word.starts_with("end") && !is_name_in_models(word);
    verify(word, is_stray).parse(input).is_ok().then(|| expected(input, "an expression"))
}

pub fn source(text: &str) -> Outcome<Source> {
    Grammar::run(&MODELS, 0, text, |grammar, mut input| {
        let mut source = Source::default();
        while !input.is_empty() {
            input = Reader(grammar).item(input, &mut source)?.0;
        }
        Ok((input, source))
    })
}

fn refuse<'a, T>(input: &'a str, what: &str) -> Parsed<'a, T> {
    let cause = format!("{what} are not supported; simmin builds dtmc, ctmc, mdp, ma and smg sources");
    fail_as(ErrorKind::UnsupportedModel, input, cause)
}

/// Skips a keyword that has to be here.
fn closing<'a>(input: &'a str, wanted: &'static str, instead: &str) -> Parsed<'a, &'a str> {
    require(input, &format!("{instead} or `{wanted}`"), keyword(wanted))
}

/// One or more, with this symbol between them.
fn separated<'a, T>(
    mut input: &'a str,
    separator: &'static str,
    mut item: impl FnMut(&'a str) -> Parsed<'a, T>,
) -> Parsed<'a, Vec<T>> {
    let mut items = Vec::new();
    loop {
        let (rest, found) = item(input)?;
        items.push(found);
        let Ok((rest, _)) = symbol(separator).parse(rest) else { return Ok((rest, items)) };
        input = rest;
    }
}

/// As many as there are, while `starts` says that another follows.
fn repeated<'a, T>(
    mut input: &'a str,
    starts: impl Fn(&str) -> bool,
    mut item: impl FnMut(&'a str) -> Parsed<'a, T>,
) -> Parsed<'a, Vec<T>> {
    let mut items = Vec::new();
    while starts(input) {
        let (rest, found) = item(input)?;
        items.push(found);
        input = rest;
    }
    Ok((input, items))
}

struct Reader<'g>(&'g Grammar);

impl Reader<'_> {
    fn item<'a>(&self, input: &'a str, source: &mut Source) -> Parsed<'a, ()> {
        const ITEM: &str = "a module, a definition, a reward structure or the model's type";
        let (rest, head) = require(input, ITEM, word)?;
        let mut kind = |kind| match source.kind.replace(kind) {
            Some(_) => fail(input, "the model's type is given twice"),
            None => Ok((rest, ())),
        };
        match head {
            "dtmc" | "probabilistic" => kind(ModelType::Dtmc),
            "ctmc" | "stochastic" => kind(ModelType::Ctmc),
            "mdp" | "nondeterministic" => kind(ModelType::Mdp),
            "ma" => kind(ModelType::Ma),
            "pta" | "popta" => refuse(input, &format!("timed automata ({head})")),
            "pomdp" | "observable" | "observables" => refuse(input, "partially observable models (pomdp)"),
            "smg" => kind(ModelType::Smg),
            "csg" => refuse(input, "concurrent games (csg)"),
            "tptg" => refuse(input, "timed games (tptg)"),
            "stpg" => refuse(input, "games of the type stpg"),
            "player" => self.player(rest).map(|(rest, player)| (rest, source.players.push(player))),
            "ctmdp" | "lts" => refuse(input, &format!("sources of the type {head}")),
            "const" | "rate" | "prob" => {
                let (rest, of_type) =
                    if head == "const" { opt(type_name).parse(rest)? } else { (rest, Some(Type::Real)) };
                let (rest, name) = self.name(rest)?;
                let (rest, body) = self.expression_after(symbol("="), rest)?;
                source.constants.push((name, of_type.unwrap_or(Type::Int), body));
                Ok((skip(rest, ";")?, ()))
            }
            "formula" | "label" => {
                let (rest, name) =
                    if head == "label" && rest.starts_with('"') { self.quoted(rest)? } else { self.name(rest)? };
                let (rest, body) = self.0.conditional(skip(rest, "=")?)?;
                if head == "label" { &mut source.labels } else { &mut source.formulas }.push((name, body));
                Ok((skip(rest, ";")?, ()))
            }
            "global" => self.declaration(rest).map(|(rest, global)| (rest, source.globals.push(global))),
            "module" => self.module(rest).map(|(rest, module)| (rest, source.modules.push(module))),
            "rewards" => self.rewards(input, rest).map(|(rest, rewards)| (rest, source.rewards.push(rewards))),
            "init" if source.initial.is_some() => fail(input, "there is an `init ... endinit` already"),
            "init" => {
                let (rest, states) = self.0.conditional(rest)?;
                source.initial = Some(states);
                Ok((closing(rest, "endinit", "an operator")?.0, ()))
            }
            "system" => {
                let is_named = (quoted, peek(one_of("(\"").map(drop).or(verify(word, is_name_in_models).map(drop))));
                let (rest, name) = match { is_named }.parse(rest) {
                    Ok(_) => self.quoted(rest).map(|(rest, name)| (rest, Some(name)))?,
                    Err(_) => (rest, None),
                };
                let (rest, system) = self.system(rest, 0)?;
                source.systems.push((name, system));
                Ok((closing(rest, "endsystem", "an operator")?.0, ()))
            }
            _ => expected(input, ITEM),
        }
    }

    fn named(&self, input: &str, text: &str) -> Name {
        Name { text: text.into(), at: self.0.at(input) }
    }

    fn name<'a>(&self, input: &'a str) -> Parsed<'a, Name> {
        match require(input, "a name", word)? {
            (rest, text) if is_name_in_models(text) => Ok((rest, self.named(input, text))),
            (_, text) => fail(input, format!("expected a name, but `{text}` is a keyword")),
        }
    }

    fn quoted<'a>(&self, input: &'a str) -> Parsed<'a, Name> {
        require(input, "a name in quotes", quoted_word.map(|text| self.named(input, text)))
    }

    fn expression_after<'a>(
        &self,
        mut mark: impl Parser<&'a str, Error = Fault<'a>>,
        input: &'a str,
    ) -> Parsed<'a, Option<Expr>> {
        let Ok((rest, _)) = mark.parse(input) else { return Ok((input, None)) };
        self.0.conditional(rest).map(|(rest, expr)| (rest, Some(expr)))
    }

    fn declaration<'a>(&self, input: &'a str) -> Parsed<'a, Declaration> {
        let (rest, name) = self.name(input)?;
        let start = skip(rest, ":")?;
        let (rest, of_type, range) = match word(start) {
            Ok((rest, "int")) => (rest, Type::Int, None),
            Ok((rest, "bool")) => (rest, Type::Bool, None),
            Ok((_, "clock")) => return refuse(start, "timed automata (pta), which have clocks,"),
            _ => {
                let (rest, low) =
                    self.0.conditional(require(start, "`[low..high]`, `int` or `bool`", symbol("["))?.0)?;
                let (rest, high) = self.0.conditional(skip(rest, "..")?)?;
                (skip(rest, "]")?, Type::Int, Some([low, high]))
            }
        };
        let (rest, initial) = self.expression_after(keyword("init"), rest)?;
        Ok((skip(rest, ";")?, Declaration { name, of_type, range, initial }))
    }

    fn module<'a>(&self, input: &'a str) -> Parsed<'a, (Name, Module)> {
        let (rest, name) = self.name(input)?;
        if let Ok((rest, _)) = symbol("=").parse(rest) {
            let (rest, original) = self.name(rest)?;
            let (rest, pairs) = separated(skip(rest, "[")?, ",", |rest| self.pair(rest, "="))?;
            let (rest, _) = require(skip(rest, "]")?, "`endmodule`", keyword("endmodule"))?;
            return Ok((rest, (name, Module::Renamed(original, pairs))));
        }
        let is_declaration = |rest: &str| (word, char(':')).parse(rest).is_ok();
        let (rest, variables) = repeated(rest, is_declaration, |rest| self.declaration(rest))?;
        if keyword("invariant").parse(rest).is_ok() {
            return refuse(rest, "timed automata (pta), which have invariants,");
        }
        let (rest, commands) = repeated(rest, |rest| rest.starts_with(['[', '<']), |rest| self.command(rest))?;
        Ok((closing(rest, "endmodule", "a command")?.0, (name, Module::Written(Body { variables, commands }))))
    }

    fn player<'a>(&self, input: &'a str) -> Parsed<'a, Player> {
        let (mut rest, name) = self.name(input)?;
        let mut player = Player { name, modules: Vec::new(), actions: Vec::new() };
        if keyword("endplayer").parse(rest).is_err() {
            let item = |input: &'a str| match symbol("[").parse(input) {
                Ok((rest, _)) => {
                    self.name(rest).and_then(|(rest, name)| Ok((skip(rest, "]")?, player.actions.push(name))))
                }
                Err(_) if keyword("endplayer").parse(input).is_ok() => expected(input, "a module or an `[action]`"),
                Err(_) => self.name(input).map(|(rest, name)| (rest, player.modules.push(name))),
            };
            rest = separated(rest, ",", item)?.0;
        }
        Ok((closing(rest, "endplayer", "`,`")?.0, player))
    }

    /// An old name and a new one. `min` and `max` can be renamed too.
    fn pair<'a>(&self, input: &'a str, between: &'static str) -> Parsed<'a, [Name; 2]> {
        let name = |input| match word(input) {
            Ok((rest, text @ ("min" | "max"))) => Ok((rest, self.named(input, text))),
            _ => self.name(input),
        };
        let (rest, old) = name(input)?;
        name(skip(rest, between)?).map(|(rest, new)| (rest, [old, new]))
    }

    /// `[name]` or `[]`.
    fn action<'a>(&self, input: &'a str) -> Parsed<'a, Option<Name>> {
        match skip(input, "[")? {
            rest if rest.starts_with(']') => Ok((skip(rest, "]")?, None)),
            rest => self.name(rest).and_then(|(rest, name)| Ok((skip(rest, "]")?, Some(name)))),
        }
    }

    fn command<'a>(&self, input: &'a str) -> Parsed<'a, Command> {
        let is_markovian = input.starts_with('<');
        let (rest, action) = if is_markovian { (skip(skip(input, "<")?, ">")?, None) } else { self.action(input)? };
        let (rest, guard) = self.0.conditional(rest)?;
        let rest = skip(rest, "->")?;
        let (rest, updates) = separated(rest, "+", |rest| {
            let mut is_sure =
                alt(((symbol("("), word, char('\'')).map(drop), (keyword("true"), one_of(";+")).map(drop)));
            if is_sure.parse(rest).is_ok() {
                return self.update(rest, None, None);
            }
            let (rest, lower) = self.expression_after(symbol("["), rest)?;
            let (rest, weight) = self.0.conditional(if lower.is_some() { skip(rest, ",")? } else { rest })?;
            let rest = if lower.is_some() { skip(rest, "]")? } else { rest };
            self.update(skip(rest, ":")?, Some(weight), lower)
        })?;
        Ok((skip(rest, ";")?, Command { at: self.0.at(input), action, is_markovian, guard, updates }))
    }

    fn update<'a>(&self, input: &'a str, weight: Option<Expr>, lower: Option<Expr>) -> Parsed<'a, Update> {
        let assignment = |input| {
            let (start, _) = require(input, "an update like `(x'=1)`, or `true`", symbol("("))?;
            let (rest, name) = require(start, "a variable with a prime, like `x'`", terminated(word, symbol("'")))?;
            let (rest, value) = self.0.conditional(skip(rest, "=")?)?;
            Ok((skip(rest, ")")?, (self.named(start, name), value)))
        };
        let (rest, assignments) = match keyword("true").parse(input) {
            Ok((rest, _)) => (rest, Vec::new()),
            Err(_) => separated(input, "&", assignment)?,
        };
        Ok((rest, Update { weight, lower, assignments }))
    }

    fn rewards<'a>(&self, input: &'a str, rest: &'a str) -> Parsed<'a, RewardStructure> {
        let (rest, name) = if rest.starts_with('"') {
            self.quoted(rest).map(|(rest, name)| (rest, Some(name)))?
        } else {
            (rest, None)
        };
        let item = |input: &'a str| {
            let (rest, action) = match input.starts_with('[') {
                true => self
                    .action(input)
                    .map(|(rest, name)| (rest, Some(name.unwrap_or_else(|| self.named(input, "")))))?,
                false => (input, None),
            };
            let (rest, guard) = self.0.conditional(rest)?;
            let (rest, value) = self.0.conditional(skip(rest, ":")?)?;
            Ok((skip(rest, ";")?, RewardItem { action, guard, value }))
        };
        let (rest, items) =
            repeated(rest, |rest| !rest.is_empty() && keyword("endrewards").parse(rest).is_err(), item)?;
        Ok((closing(rest, "endrewards", "a reward")?.0, RewardStructure { at: self.0.at(input), name, items }))
    }

    /// `|||` binds loosest, then `||`, then `|[a]|`.
    fn system<'a>(&self, input: &'a str, depth: usize) -> Parsed<'a, System> {
        if depth == MAX_DEPTH {
            return fail_as(ErrorKind::TooLarge, input, format!("the nesting is deeper than the limit of {MAX_DEPTH}"));
        }
        let common = |mut input: &'a str| {
            let mut systems = Vec::new();
            loop {
                let (rest, system) = self.restricted(input, depth)?;
                systems.push(system);
                if !rest.starts_with("||") || rest.starts_with("|||") {
                    return Ok((rest, System::Parallel(Joined::OnCommon, systems)));
                }
                input = skip(rest, "||")?;
            }
        };
        let (rest, systems) = deep(|| separated(input, "|||", common))?;
        Ok((rest, System::Parallel(Joined::On(Vec::new()), systems)))
    }

    fn restricted<'a>(&self, input: &'a str, depth: usize) -> Parsed<'a, System> {
        let (rest, left) = self.relabelled(input, depth)?;
        let Ok((rest, _)) = (symbol("|"), symbol("[")).parse(rest) else { return Ok((rest, left)) };
        let (rest, actions) = separated(rest, ",", |rest| self.name(rest))?;
        let (rest, right) = self.relabelled(skip(skip(rest, "]")?, "|")?, depth)?;
        Ok((rest, System::Parallel(Joined::On(actions), vec![left, right])))
    }

    fn relabelled<'a>(&self, input: &'a str, mut depth: usize) -> Parsed<'a, System> {
        let (mut rest, mut system) = match input.chars().next() {
            Some('(') => {
                self.system(skip(input, "(")?, depth + 1).and_then(|(rest, inner)| Ok((skip(rest, ")")?, inner)))?
            }
            Some('"') => self.quoted(input).map(|(rest, name)| (rest, System::Reference(name)))?,
            _ => self.name(input).map(|(rest, name)| (rest, System::Module(name)))?,
        };
        while let Ok((start, (hides, _))) = (opt(symbol("/")), symbol("{")).parse(rest) {
            depth += 1;
            if depth >= MAX_DEPTH {
                return fail_as(
                    ErrorKind::TooLarge,
                    start,
                    format!("the nesting is deeper than the limit of {MAX_DEPTH}"),
                );
            }
            let (after, pairs) = separated(start, ",", |rest| match hides {
                Some(_) => self.name(rest).map(|(after, name)| (after, [name, self.named(rest, "")])),
                None => self.pair(rest, "<-"),
            })?;
            (rest, system) = (skip(after, "}")?, System::Relabelled(Box::new(system), pairs));
        }
        Ok((rest, system))
    }
}
