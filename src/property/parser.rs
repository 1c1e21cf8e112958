//! Parses property files. The grammar is `grammar/props.ebnf`.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{opt, peek, value, verify};
use nom::multi::many0_count;
use nom::sequence::terminated;

use super::items::{Definition, Item, Property, Role};
use crate::expression::ast::{Expr, MAX_HEIGHT, Node, Type, Value};
use crate::expression::parser::{Dialect, Grammar, Outcome};
use crate::expression::tokens::*;

pub const PROPERTIES: Dialect = Dialect {
    enclosed: Grammar::expression,
    operand: Grammar::operator,
    is_name: is_name_in_properties,
    max_nesting: 200,
    max_height: MAX_HEIGHT,
};

/// With `defers_errors`, a property that is malformed becomes one with a fault.
pub fn file(source: usize, text: &str, defers_errors: bool) -> Outcome<Vec<Item>> {
    Grammar::run(&PROPERTIES, source, text, |grammar, mut input| {
        let mut items = Vec::new();
        while !input.is_empty() {
            let (rest, item) = grammar.item(input, defers_errors)?;
            items.push(item);
            input = many0_count(symbol(";")).parse(rest)?.0;
        }
        Ok((input, items))
    })
}

impl Grammar {
    fn item<'a>(&self, input: &'a str, defers_errors: bool) -> Parsed<'a, Item> {
        let role = alt((
            (keyword("const"), opt(type_name)).map(|(_, of_type)| Role::Constant(of_type.unwrap_or(Type::Int))),
            value(Role::Constant(Type::Real), terminated(keyword("rate").or(keyword("prob")), peek(name))),
            value(Role::Label, keyword("label")),
            value(Role::Formula, keyword("formula")),
        ));
        let (start, Some(role)) = opt(role).parse(input)? else {
            let (start, name) = opt(terminated(quoted_word, symbol(":"))).parse(input)?;
            let (rest, body, fault) = match self.conditional(start) {
                Err(error) if defers_errors => {
                    let body = Expr::leaf(Node::Literal(Value::Bool(false)), self.at(start));
                    (space(after_property(start))?.0, body, Some(self.malformed(error)))
                }
                parsed => parsed.map(|(rest, body)| (rest, body, None))?,
            };
            let lines = start[..start.len() - rest.len()].lines().map(|line| line.split("//").next().unwrap_or(""));
            let text = lines.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ");
            return Ok((rest, Item::Property(Property { name: name.map(str::to_owned), body, text, fault })));
        };
        let (rest, name) = if role == Role::Label {
            require(start, "a name in quotes", quoted_word)?
        } else {
            require(start, "a name", verify(word, is_name_in_properties))?
        };
        let (rest, body) = match role {
            Role::Constant(_) if !rest.starts_with('=') => (rest, None),
            _ => self.conditional(skip(rest, "=")?).map(|(rest, body)| (rest, Some(body)))?,
        };
        Ok((rest, Item::Definition(Definition { role, name: name.into(), body, at: self.at(start) })))
    }
}

/// Storm's models can have names that PRISM reserves. Only the letters that start a path formula cannot be told from those.
fn is_name_in_properties(word: &str) -> bool {
    !matches!(word, "X" | "F" | "G" | "U" | "W" | "const" | "label" | "formula" | "filter") && is_name_in_models(word)
        || is_name(word)
}

/// Where a property that cannot be parsed ends: at a `;`, or at the end of a line on which all its brackets are closed.
fn after_property(start: &str) -> &str {
    let mut open = 0;
    let mut rest = start;
    while let Some(character) = rest.chars().next() {
        match character {
            ';' => return &rest[1..],
            '\n' if open <= 0 && rest.len() < start.len() => break,
            '/' if rest.starts_with("//") => {
                rest = &rest[rest.find('\n').unwrap_or(rest.len())..];
                continue;
            }
            '(' | '[' | '{' => open += 1,
            ')' | ']' | '}' => open -= 1,
            _ => {}
        }
        rest = &rest[character.len_utf8()..];
    }
    rest
}
