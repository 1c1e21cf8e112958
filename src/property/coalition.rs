//! What only the properties of games have: coalitions, and the rewards `Fc` and `F0`.

use nom::Parser;
use nom::character::complete::digit1;
use nom::combinator::opt;
use nom::multi::separated_list0;
use nom::sequence::terminated;

use crate::error::ErrorKind;
use crate::expression::ast::{Coalition, Node};
use crate::expression::tokens::*;
use crate::model::{Model, ModelType, unknown};

/// `<<...>>`, provided that one P or R operator can follow.
pub fn parse(input: &str) -> Parsed<'_, Coalition> {
    let refuse = |at, what: &str| fail_as(ErrorKind::Unsupported, at, format!("{what} are not supported"));
    if input.starts_with("[[") {
        return refuse(input, "the strategy operators [[...]]");
    }
    let (rest, all) = opt(symbol("*")).parse(skip(input, "<<")?)?;
    let (rest, coalition) = match all {
        Some(_) => (rest, Coalition::All),
        None => {
            let player = word.or(terminated(digit1, space)).map(String::from);
            separated_list0(symbol(","), player).map(Coalition::Named).parse(rest)?
        }
    };
    if rest.starts_with(':') {
        return refuse(input, "equilibria, as in <<a:b>>,");
    }
    match skip(rest, ">>")? {
        rest if ["{", "min", "max"].iter().any(|start| rest.starts_with(start)) => refuse(rest, "equilibria"),
        rest if rest.starts_with('(') => refuse(rest, "multi-objective queries, as in <<a>> (... & ...),"),
        rest => Ok((rest, coalition)),
    }
}

/// Holds a node to the model's type, and looks up the players that it names.
pub fn resolve(node: &mut Node, model: &Model) -> Result<(), (ErrorKind, String)> {
    let is_game = model.kind == ModelType::Smg;
    let for_games =
        |what| Err((ErrorKind::Unsupported, format!("{what} are for games, and this model's type is {}", model.kind)));
    match node {
        Node::Coalition(_) if !is_game => for_games("the strategy operators <<...>>"),
        Node::Until(_) if !is_game => for_games("Fc and F0"),
        Node::Multi if is_game => {
            Err((ErrorKind::Unsupported, "multi-objective queries are not supported on games".into()))
        }
        Node::Coalition(coalition) => {
            *coalition = Coalition::Found(members(coalition, model).map_err(|cause| (ErrorKind::Invalid, cause))?);
            Ok(())
        }
        _ => Ok(()),
    }
}

fn members(coalition: &Coalition, model: &Model) -> Result<Vec<bool>, String> {
    let names = &model.players.names;
    let listed = match coalition {
        Coalition::All => return Ok(vec![true; names.len()]),
        Coalition::Found(members) => return Ok(members.clone()),
        Coalition::Named(listed) => listed,
    };
    let mut members = vec![false; names.len()];
    for name in listed {
        let by_number = || name.parse::<usize>().ok()?.checked_sub(1).filter(|&player| player < names.len());
        let Some(player) = names.iter().position(|own| own == name).or_else(by_number) else {
            let hint = if names[0].is_empty() { ", since explicit files hold no names of players" } else { "" };
            return Err(format!("{}{hint}", unknown("player", name, model.players())));
        };
        members[player] = true;
    }
    Ok(members)
}

/// By numbers, which are all that the players of an imported game have.
pub fn spell(coalition: &Coalition) -> String {
    let listed = match coalition {
        Coalition::All => vec!["*".into()],
        Coalition::Named(listed) => listed.clone(),
        Coalition::Found(members) => (1..).zip(members).filter(|own| *own.1).map(|own| own.0.to_string()).collect(),
    };
    format!("<<{}>>", listed.join(","))
}

/// A comment that says who has which number, if the players have names.
pub fn legend(model: &Model) -> Option<String> {
    let named = (1..).zip(&model.players.names).filter(|(_, name)| !name.is_empty());
    let parts: Vec<String> = named.map(|(number, name)| format!("{number} is {name}")).collect();
    (!parts.is_empty()).then(|| format!("// player {}", parts.join(", ")))
}
