//! The tokens of both languages, as nom parsers. Each skips the space and comments after it.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_while};
use nom::character::complete::{char, digit0, digit1, multispace1, one_of, satisfy};
use nom::combinator::{opt, recognize, value, verify};
use nom::error::ParseError;
use nom::multi::many0_count;
use nom::sequence::{delimited, terminated};
use nom::{IResult, Parser};

use super::ast::{Type, Value};
use crate::error::ErrorKind;

/// Where parsing stopped, and why if more is known than that.
#[derive(Debug)]
pub struct Fault<'a> {
    pub rest: &'a str,
    pub cause: Option<String>,
    pub kind: ErrorKind,
}

impl<'a> ParseError<&'a str> for Fault<'a> {
    fn from_error_kind(rest: &'a str, _: nom::error::ErrorKind) -> Self {
        Self { rest, cause: None, kind: ErrorKind::Invalid }
    }

    fn append(_: &'a str, _: nom::error::ErrorKind, other: Self) -> Self {
        other
    }
}

pub type Parsed<'a, T> = IResult<&'a str, T, Fault<'a>>;

/// Stops parsing for good.
pub fn fail<T>(rest: &str, cause: impl Into<String>) -> Parsed<'_, T> {
    fail_as(ErrorKind::Invalid, rest, cause)
}

pub fn fail_as<T>(kind: ErrorKind, rest: &str, cause: impl Into<String>) -> Parsed<'_, T> {
    Err(nom::Err::Failure(Fault { rest, cause: Some(cause.into()), kind }))
}

pub fn expected<'a, T>(rest: &'a str, what: &str) -> Parsed<'a, T> {
    let found = match (word(rest), rest.chars().next()) {
        (Ok((_, word)), _) => format!("`{word}`"),
        (_, Some(character)) => format!("`{}`", character.escape_debug()),
        (_, None) => "the end".into(),
    };
    fail(rest, format!("expected {what}, found {found}"))
}

/// Runs a parser that has to succeed here.
pub fn require<'a, T>(
    rest: &'a str,
    what: &str,
    mut parser: impl Parser<&'a str, Output = T, Error = Fault<'a>>,
) -> Parsed<'a, T> {
    match parser.parse(rest) {
        Err(nom::Err::Error(_)) => expected(rest, what),
        other => other,
    }
}

pub fn space(input: &str) -> Parsed<'_, ()> {
    match input.as_bytes() {
        [b' ', next, ..] if !next.is_ascii_whitespace() && *next != b'/' => Ok((&input[1..], ())),
        [b' ' | b'\t' | b'\r' | b'\n' | b'/', ..] => {
            many0_count(alt((multispace1, recognize((tag("//"), take_till(|c| c == '\n')))))).map(drop).parse(input)
        }
        _ => Ok((input, ())),
    }
}

pub fn symbol<'a>(symbol: &'static str) -> impl Parser<&'a str, Output = &'a str, Error = Fault<'a>> {
    terminated(tag(symbol), space)
}

/// Skips a symbol that has to be here.
pub fn skip<'a>(input: &'a str, wanted: &'static str) -> Result<&'a str, nom::Err<Fault<'a>>> {
    Ok(symbol(wanted).parse(input).or_else(|_| expected(input, &format!("`{wanted}`")))?.0)
}

fn bare_word(input: &str) -> Parsed<'_, &str> {
    recognize((
        satisfy(|c| c.is_ascii_alphabetic() || c == '_'),
        take_while(|c: char| c.is_ascii_alphanumeric() || c == '_'),
    ))
    .parse(input)
}

pub fn word(input: &str) -> Parsed<'_, &str> {
    terminated(bare_word, space).parse(input)
}

pub fn keyword<'a>(keyword: &'static str) -> impl Parser<&'a str, Output = &'a str, Error = Fault<'a>> {
    verify(word, move |word: &str| word == keyword)
}

const RESERVED: &[&str] = &[
    "A", "C", "E", "F", "G", "I", "P", "R", "S", "U", "W", "X", "Pmin", "Pmax", "Rmin", "Rmax", "bool", "const",
    "double", "false", "filter", "formula", "func", "init", "int", "label", "max", "min", "true",
];

pub fn name(input: &str) -> Parsed<'_, &str> {
    verify(word, is_name).parse(input)
}

pub fn is_name(word: &str) -> bool {
    !RESERVED.contains(&word)
}

/// The keywords that a model cannot do without. Storm takes PRISM's others for names, and so does simmin.
#[rustfmt::skip]
const STRUCTURAL: &[&str] = &[
    "bool", "const", "ctmc", "double", "dtmc", "endinit", "endinvariant", "endmodule", "endobservables", "endrewards",
    "endsystem", "false", "init", "int", "invariant", "max", "mdp", "min", "module", "pomdp", "pta", "rewards", "true",
];

pub fn is_name_in_models(word: &str) -> bool {
    !STRUCTURAL.contains(&word)
}

/// PRISM's other keywords. Here they can be names in properties, because explicit files may use them.
const MODELLING_KEYWORDS: &str = "clock ctmc dtmc endinit endinvariant endmodule endobservables endrewards endsystem \
    global invariant maxmax maxmin mdp minmax minmin module nondeterministic observable observables Pmaxmax Pmaxmin \
    Pminmax Pminmin pomdp popta prob probabilistic pta rate rewards Rmaxmax Rmaxmin Rminmax Rminmin stochastic system";

/// Reads a type's keyword.
pub fn type_name(input: &str) -> Parsed<'_, Type> {
    alt((value(Type::Int, keyword("int")), value(Type::Real, keyword("double")), value(Type::Bool, keyword("bool"))))
        .parse(input)
}

pub fn is_word(text: &str) -> bool {
    matches!(bare_word(text), Ok(("", _)))
}

/// Whether PRISM takes this for a name.
pub fn is_identifier(text: &str) -> bool {
    is_word(text) && !RESERVED.contains(&text) && !MODELLING_KEYWORDS.split(' ').any(|keyword| keyword == text)
}

pub fn quoted(input: &str) -> Parsed<'_, &str> {
    let inside = verify(take_till(|c: char| c == '"' || c.is_control()), |text: &str| !text.is_empty());
    terminated(delimited(char('"'), inside, char('"')), space).parse(input)
}

/// A name in quotes that must itself be a word, because it may become part of a file's name.
pub fn quoted_word(input: &str) -> Parsed<'_, &str> {
    terminated(delimited(char('"'), bare_word, char('"')), space).parse(input)
}

/// The spelling of a number.
pub fn numeral(input: &str) -> Parsed<'_, &str> {
    let mantissa = alt((recognize((digit0, char('.'), digit1)), digit1));
    terminated(recognize((mantissa, opt((one_of("eE"), opt(one_of("+-")), digit1)))), space).parse(input)
}

pub fn number(input: &str) -> Parsed<'_, Value> {
    let (rest, text) = numeral(input)?;
    // To PRISM, a leading zero makes a number real.
    let value = match text.bytes().all(|byte| byte.is_ascii_digit()) && (text == "0" || !text.starts_with('0')) {
        true => text.parse().ok().map(Value::Int),
        false => text.parse().ok().map(Value::Real),
    };
    value.map_or_else(|| fail(input, format!("the number {text} is too large")), |value| Ok((rest, value)))
}
