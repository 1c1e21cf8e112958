//! JSON whose values know where they stand, so that an error can point to them.
//!
//! serde_json does the parsing. The strings that it borrows from the text give the positions.

use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use crate::arithmetic::{parse, shortest};
use crate::error::{Error, ErrorKind, Result};
use crate::expression::deep;
use crate::expression::text::{Position, Text};
use crate::language::program::in_automaton;
use crate::number;

/// A sum of n operands is nested n deep.
const MAX_NESTING: usize = 100_000;

#[derive(Clone, Copy)]
enum Stored {
    Null,
    Truth(bool),
    /// As bytes, which need no alignment.
    Number([u8; 8]),
    /// A number that is not the shortest decimal of its double, by its place among those.
    Long(u32),
    /// By its length.
    Plain(u32),
    /// By its place among the strings with escapes.
    Escaped(u32),
    /// By the node that follows all that it holds. The members of an object are each a key and a value.
    Array(u32),
    Object(u32),
}

struct Node {
    stored: Stored,
    /// A byte of the text: where a string starts, and for the rest a string nearby.
    at: u32,
}

/// All values in the order of the text.
pub struct Document<'a> {
    text: &'a Text,
    nodes: Vec<Node>,
    escaped: Vec<String>,
    long: Vec<(f64, &'a str)>,
}

/// What is wrong, and at which value. It is cheaper than an [`Error`], which looks for its line.
pub struct Flaw {
    node: usize,
    kind: ErrorKind,
    cause: String,
}

pub type Checked<T> = std::result::Result<T, Flaw>;

impl<'a> Document<'a> {
    pub fn parse(text: &'a Text) -> Result<Self> {
        let document = Self { text, nodes: Vec::new(), escaped: Vec::new(), long: Vec::new() };
        let mut reader = Reader { document, at: 0, passed: 0, depth: 0 };
        let mut parser = serde_json::Deserializer::from_str(&text.content);
        parser.disable_recursion_limit();
        let Err(error) = (&mut reader).deserialize(&mut parser).and_then(|()| parser.end()) else {
            return Ok(reader.document);
        };
        let before: usize = text.content.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
        let at = reader.document.position(before + error.column().saturating_sub(1));
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |parts| parts.0);
        Err(match reader.depth > MAX_NESTING {
            true => text.error(at, cause).with_kind(ErrorKind::TooLarge),
            false => text.error(at, format!("this is not JSON: {cause}")),
        })
    }

    pub fn root(&self) -> Json<'_> {
        Json { document: self, node: 0 }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    fn position(&self, offset: usize) -> Position {
        let content = &self.text.content;
        let start = (0..=offset.min(content.len())).rfind(|&start| content.is_char_boundary(start));
        Position { source: 0, remaining: content.len() - start.unwrap_or(0) }
    }

    /// It names the automaton and the edge, if the flaw is in one.
    pub fn error(&self, Flaw { node, kind, cause }: Flaw) -> Error {
        let place = match self.root().member_around("automata", node) {
            Some((_, automaton)) => {
                let edge = automaton.member_around("edges", node).map(|(index, _)| index);
                in_automaton(automaton.name().unwrap_or("without a name"), edge)
            }
            None => {
                let name = self.root().member_around("properties", node).and_then(|(_, property)| property.name().ok());
                name.map_or(String::new(), |name| format!("in the property {name}, "))
            }
        };
        self.text.error(Json { document: self, node }.at(), place + &cause).with_kind(kind)
    }
}

struct Reader<'a> {
    document: Document<'a>,
    /// Where the last string started.
    at: u32,
    /// No string or number straddles this byte, and each number before it has been read.
    passed: usize,
    depth: usize,
}

impl<'a> Reader<'a> {
    /// The spelling of the number that has just been read, which serde_json does not tell.
    fn next_numeral(&mut self) -> &'a str {
        let rest = &self.document.text.content[self.passed..];
        let mut is_quoted = false;
        let mut is_escaped = false;
        let starts_number = |byte: u8| {
            is_quoted ^= byte == b'"' && !is_escaped;
            is_escaped = byte == b'\\' && !is_escaped;
            !is_quoted && matches!(byte, b'-' | b'0'..=b'9')
        };
        let start = rest.bytes().position(starts_number).unwrap_or(rest.len());
        let len = rest[start..].bytes().take_while(|byte| byte.is_ascii_digit() || b"+-.eE".contains(byte)).count();
        self.passed += start + len;
        &rest[start..start + len]
    }

    fn push<E>(&mut self, stored: Stored) -> std::result::Result<(), E> {
        self.document.nodes.push(Node { stored, at: self.at });
        Ok(())
    }

    /// `next` reads one value, and says whether there was one.
    fn nest<E: de::Error>(
        &mut self,
        stored: fn(u32) -> Stored,
        mut next: impl FnMut(&mut Self) -> std::result::Result<bool, E>,
    ) -> std::result::Result<(), E> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(E::custom(format!("the text is nested deeper than the limit of {MAX_NESTING}")));
        }
        let own = self.document.nodes.len();
        self.push(Stored::Null)?;
        deep(|| {
            while next(self)? {}
            Ok(())
        })?;
        let nodes = &mut self.document.nodes;
        nodes[own].stored = stored(nodes.len() as u32);
        if let (Stored::Object(_), Some(key)) = (nodes[own].stored, nodes.get(own + 1)) {
            nodes[own].at = key.at;
        }
        self.depth -= 1;
        Ok(())
    }
}

impl<'a> DeserializeSeed<'a> for &mut Reader<'a> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'a>>(self, parser: D) -> std::result::Result<(), D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'a> Visitor<'a> for &mut Reader<'a> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E>(self) -> std::result::Result<(), E> {
        self.push(Stored::Null)
    }

    fn visit_bool<E>(self, truth: bool) -> std::result::Result<(), E> {
        self.push(Stored::Truth(truth))
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> std::result::Result<(), E> {
        self.visit_f64(number as f64)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> std::result::Result<(), E> {
        self.visit_f64(number as f64)
    }

    fn visit_f64<E>(self, number: f64) -> std::result::Result<(), E> {
        let numeral = self.next_numeral();
        let is_short = numeral.len() <= f64::DIGITS as usize && (number.is_normal() || !numeral.contains(['e', 'E']));
        if is_short || number::spell(number) == numeral || parse(numeral) == shortest(number) {
            return self.push(Stored::Number(number.to_le_bytes()));
        }
        self.document.long.push((number, numeral));
        self.push(Stored::Long(self.document.long.len() as u32 - 1))
    }

    fn visit_borrowed_str<E>(self, text: &'a str) -> std::result::Result<(), E> {
        self.at = (text.as_ptr().addr() - self.document.text.content.as_ptr().addr()) as u32;
        self.passed = self.at as usize + text.len() + 1;
        self.push(Stored::Plain(text.len() as u32))
    }

    fn visit_str<E>(self, text: &str) -> std::result::Result<(), E> {
        self.document.escaped.push(text.to_owned());
        self.push(Stored::Escaped(self.document.escaped.len() as u32 - 1))
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut items: A) -> std::result::Result<(), A::Error> {
        self.nest(Stored::Array, |reader| Ok(items.next_element_seed(reader)?.is_some()))
    }

    fn visit_map<A: MapAccess<'a>>(self, mut members: A) -> std::result::Result<(), A::Error> {
        self.nest(Stored::Object, |reader| match members.next_key_seed(&mut *reader)? {
            Some(()) => members.next_value_seed(reader).map(|()| true),
            None => Ok(false),
        })
    }
}

/// One value of a document.
#[derive(Clone, Copy)]
pub struct Json<'a> {
    document: &'a Document<'a>,
    node: usize,
}

pub enum View<'a> {
    Null,
    Truth(bool),
    /// It is spelled as its shortest decimal, or with the same value.
    Number(f64),
    /// Any other number: its nearest double, and its spelling.
    Long(f64, &'a str),
    Text(&'a str),
    Array,
    Object,
}

impl<'a> Json<'a> {
    #[inline]
    pub fn view(self) -> View<'a> {
        let Node { stored, at } = self.document.nodes[self.node];
        match stored {
            Stored::Null => View::Null,
            Stored::Truth(truth) => View::Truth(truth),
            Stored::Number(bytes) => View::Number(f64::from_le_bytes(bytes)),
            Stored::Long(index) => {
                let (nearest, numeral) = self.document.long[index as usize];
                View::Long(nearest, numeral)
            }
            Stored::Plain(len) => View::Text(&self.document.text.content[at as usize..][..len as usize]),
            Stored::Escaped(index) => View::Text(&self.document.escaped[index as usize]),
            Stored::Array(_) => View::Array,
            Stored::Object(_) => View::Object,
        }
    }

    /// Tells it from the document's other values.
    pub fn id(self) -> usize {
        self.node
    }

    /// At the quote that opens it, or its first key, or else the key that it belongs to.
    pub fn at(self) -> Position {
        self.document.position((self.document.nodes[self.node].at as usize).saturating_sub(1))
    }

    fn end(self) -> usize {
        match self.document.nodes[self.node].stored {
            Stored::Array(end) | Stored::Object(end) => end as usize,
            _ => self.node + 1,
        }
    }

    fn children(self) -> impl Iterator<Item = Self> + Clone {
        let within = move |node: usize| (node < self.end()).then_some(Self { node, ..self });
        std::iter::successors(within(self.node + 1), move |child| within(child.end()))
    }

    /// Itself, and all that it holds at any depth.
    pub fn descendants(self) -> impl ExactSizeIterator<Item = Self> {
        (self.node..self.end()).map(move |node| Self { node, ..self })
    }

    fn member_around(self, list: &str, node: usize) -> Option<(usize, Self)> {
        self.list(list).ok()?.enumerate().find(|(_, item)| (item.node..item.end()).contains(&node))
    }

    /// A member of an object, unless it is `null`.
    pub fn get(self, key: &str) -> Option<Self> {
        let Stored::Object(end) = self.document.nodes[self.node].stored else { return None };
        let mut node = self.node + 1;
        while node < end as usize {
            let value = Self { node: node + 1, ..self };
            if (Self { node, ..self }).as_text() == Some(key) {
                return (!matches!(value.view(), View::Null)).then_some(value);
            }
            node = value.end();
        }
        None
    }

    pub fn need(self, key: &str) -> Checked<Self> {
        self.get(key).ok_or_else(|| self.invalid(format!("expected an object with \"{key}\"")))
    }

    /// The items of a member that is an array. There are none if it is missing.
    pub fn list(self, key: &str) -> Checked<impl Iterator<Item = Self> + Clone + use<'a>> {
        let member = self.get(key);
        match member.filter(|member| !matches!(member.view(), View::Array)) {
            Some(other) => Err(other.invalid(format!("\"{key}\" must be an array"))),
            None => Ok(member.into_iter().flat_map(Self::children)),
        }
    }

    /// The expression of a member such as a guard, which wraps it.
    pub fn wrapped(self, key: &str) -> Checked<Option<Self>> {
        self.get(key).map(|wrapper| wrapper.need("exp")).transpose()
    }

    /// False if it is missing.
    pub fn flag(self, key: &str) -> Checked<bool> {
        self.get(key).map_or(Ok(false), |member| match member.view() {
            View::Truth(truth) => Ok(truth),
            _ => Err(member.invalid(format!("\"{key}\" must be true or false"))),
        })
    }

    #[inline]
    pub fn as_text(self) -> Option<&'a str> {
        if let View::Text(text) = self.view() { Some(text) } else { None }
    }

    pub fn text(self) -> Checked<&'a str> {
        self.as_text().ok_or_else(|| self.invalid("expected a string"))
    }

    pub fn name(self) -> Checked<&'a str> {
        self.need("name")?.text()
    }

    /// The operator of an expression that has one.
    pub fn op(self) -> Option<&'a str> {
        self.get("op")?.as_text()
    }

    pub fn flaw(self, kind: ErrorKind, cause: impl Into<String>) -> Flaw {
        Flaw { node: self.node, kind, cause: cause.into() }
    }

    pub fn invalid(self, cause: impl Into<String>) -> Flaw {
        self.flaw(ErrorKind::Invalid, cause)
    }

    /// `what` is the name of a feature.
    pub fn unsupported(self, what: impl fmt::Display) -> Flaw {
        self.flaw(ErrorKind::Unsupported, format!("simmin does not support {what}"))
    }
}
