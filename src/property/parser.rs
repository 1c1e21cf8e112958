//! Parses property files. The grammar is `grammar/props.ebnf`.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{opt, peek, value};
use nom::multi::many0_count;
use nom::sequence::terminated;

use super::items::{Definition, Item, Property, Role};
use crate::expression::ast::{MAX_HEIGHT, Type};
use crate::expression::parser::{Dialect, Grammar, Outcome};
use crate::expression::tokens::*;

pub const PROPERTIES: Dialect =
    Dialect { enclosed: Grammar::expression, operand: Grammar::operator, max_nesting: 200, max_height: MAX_HEIGHT };

pub fn file(source: usize, text: &str) -> Outcome<Vec<Item>> {
    Grammar::run(&PROPERTIES, source, text, |grammar, mut input| {
        let mut items = Vec::new();
        while !input.is_empty() {
            let (rest, item) = grammar.item(input)?;
            items.push(item);
            input = many0_count(symbol(";")).parse(rest)?.0;
        }
        Ok((input, items))
    })
}

impl Grammar {
    fn item<'a>(&self, input: &'a str) -> Parsed<'a, Item> {
        let role = alt((
            (keyword("const"), opt(type_name)).map(|(_, of_type)| Role::Constant(of_type.unwrap_or(Type::Int))),
            value(Role::Constant(Type::Real), terminated(keyword("rate").or(keyword("prob")), peek(name))),
            value(Role::Label, keyword("label")),
            value(Role::Formula, keyword("formula")),
        ));
        let (start, Some(role)) = opt(role).parse(input)? else {
            let (start, name) = opt(terminated(quoted_word, symbol(":"))).parse(input)?;
            let (rest, body) = self.conditional(start)?;
            let lines = start[..start.len() - rest.len()].lines().map(|line| line.split("//").next().unwrap_or(""));
            let text = lines.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ");
            return Ok((rest, Item::Property(Property { name: name.map(str::to_owned), body, text })));
        };
        let (rest, name) = if role == Role::Label {
            require(start, "a name in quotes", quoted_word)?
        } else {
            require(start, "a name", name)?
        };
        let (rest, body) = match role {
            Role::Constant(_) if !rest.starts_with('=') => (rest, None),
            _ => self.conditional(skip(rest, "=")?).map(|(rest, body)| (rest, Some(body)))?,
        };
        Ok((rest, Item::Definition(Definition { role, name: name.into(), body, at: self.at(start) })))
    }
}
