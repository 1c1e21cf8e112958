//! The nom parsers that the formats share: fields, indices and values.

use dashu_ratio::RBig;
use nom::bytes::complete::{take_till1, take_while};
use nom::character::complete::{char, digit1};
use nom::combinator::{all_consuming, eof, opt, recognize, rest};
use nom::number::complete::recognize_float;
use nom::sequence::{delimited, preceded, separated_pair};
use nom::{IResult, Parser};

use crate::arithmetic::{self, Arithmetic};
use crate::model::State;
use crate::number;

/// The most states, choices or transitions in a model.
pub const MAX_COUNT: u64 = 2_000_000_000;

/// A parse that fails with its cause. The caller adds the place.
pub type Parsed<T> = Result<T, String>;

pub fn show(bytes: &[u8]) -> String {
    let shown = String::from_utf8_lossy(&bytes[..bytes.len().min(60)]).escape_debug().to_string();
    format!("`{}{}`", shown.replace("\\\"", "\""), if bytes.len() > 60 { "..." } else { "" })
}

pub fn gap(input: &[u8]) -> IResult<&[u8], &[u8]> {
    take_while(|byte: u8| byte.is_ascii_whitespace())(input)
}

/// One character, with any space around it.
pub fn mark<'a>(mark: char) -> impl Parser<&'a [u8], Output = char, Error = nom::error::Error<&'a [u8]>> {
    delimited(gap, char(mark), gap)
}

/// The end of a line, after any space and comment.
pub fn line_end(input: &[u8]) -> IResult<&[u8], &[u8]> {
    recognize((gap, opt((char('#'), rest)), eof)).parse(input)
}

/// The fields of a line, up to a comment.
pub fn fields(mut line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    std::iter::from_fn(move || {
        let (rest, field) = preceded(gap, take_till1(|byte: u8| byte.is_ascii_whitespace())).parse(line).ok()?;
        line = rest;
        Some(field)
    })
    .take_while(|field| field[0] != b'#')
}

pub fn whole_number(field: &[u8], what: &str) -> Parsed<u64> {
    match all_consuming(nom::character::complete::u64::<_, ()>).parse(field) {
        Ok((_, number)) => Ok(number),
        Err(_) if field.iter().all(u8::is_ascii_digit) => Err(format!("{what} {} is too large", show(field))),
        Err(_) if field.iter().any(|byte| b",;".contains(byte)) => {
            Err(format!("expected {what}, found {}; separate fields with spaces and do not group digits", show(field)))
        }
        Err(_) => Err(format!("expected {what}, found {}", show(field))),
    }
}

pub fn count(field: &[u8], what: &str) -> Parsed<u32> {
    let count = whole_number(field, what)?;
    if count > MAX_COUNT {
        return Err(format!("{what} is {count}, above the limit of {MAX_COUNT}"));
    }
    Ok(count as u32)
}

/// A state's number in a model with this many states.
pub fn state(field: &[u8], states: usize, role: &str) -> Parsed<State> {
    state_from(0, field, states, role)
}

/// Likewise, in a file that gives its first state this number.
pub fn state_from(first: u32, field: &[u8], states: usize, role: &str) -> Parsed<State> {
    let number = whole_number(field, "a state number")?;
    if let Some(index) = number.checked_sub(first.into()).filter(|&index| index < states as u64) {
        return Ok(State(index as u32));
    }
    let is_one_past = first == 0 && number == states as u64;
    let hint = if is_one_past { "; if the file counts states from 1, subtract 1 from each" } else { "" };
    let last = (states + first as usize).saturating_sub(1);
    Err(format!("{role} {number} does not exist; the model has {states} states ({first} to {last}){hint}"))
}

/// Whether a field starts as a value does, and so cannot be an action.
pub fn looks_numeric(field: &[u8]) -> bool {
    let is_special = [&b"nan"[..], b"inf", b"infinity"].iter().any(|word| field.eq_ignore_ascii_case(word));
    is_special || matches!(field, [b'0'..=b'9' | b'.' | b'-' | b'+', ..] | [b'[', b'0'..=b'9' | b'.', ..])
}

/// A probability, rate or reward: a decimal or a fraction, finite and not negative.
pub fn value(field: &[u8], arithmetic: &Arithmetic) -> Parsed<f64> {
    if !arithmetic.is_exact() {
        return double(field);
    }
    match std::str::from_utf8(field).ok().and_then(arithmetic::parse).filter(|value| *value >= RBig::ZERO) {
        Some(value) => Ok(arithmetic.name(value)),
        None => double(field).and(Err(format!("the value {} is too long to be held exactly", show(field)))),
    }
}

/// Likewise, rounded.
pub fn double(field: &[u8]) -> Parsed<f64> {
    let decimal = || recognize_float::<_, ()>.map_opt(|text| fast_float2::parse::<f64, _>(text).ok());
    let fraction = separated_pair(decimal(), char('/'), decimal()).map(|(above, below)| above / below);
    let Ok((_, value)) =
        all_consuming(decimal()).or(all_consuming(long_fraction)).or(all_consuming(fraction)).parse(field)
    else {
        return Err(why_not_a_value(field));
    };
    let is_written_zero = || field.iter().take_while(|byte| !b"eE/".contains(byte)).all(|byte| b"+-0.".contains(byte));
    if number::RANGE.contains(&value) {
        Ok(value)
    } else if value == 0.0 && is_written_zero() {
        Ok(0.0)
    } else if value < 0.0 {
        Err(format!("the value {} is negative", show(field)))
    } else if !value.is_finite() {
        Err(format!("the value {} is not finite", show(field)))
    } else {
        let (least, most) = number::RANGE.into_inner();
        Err(format!("the value {} is outside the limits of {least:e} to {most:e}", show(field)))
    }
}

/// A fraction of whole numbers of which one is too long for a double, as an exact export can have. Their first digits
/// and their lengths decide its value.
fn long_fraction(field: &[u8]) -> IResult<&[u8], f64, ()> {
    const KEPT: usize = 30;
    let leading = |digits: &[u8]| {
        let digits = &digits[digits.iter().take_while(|&&digit| digit == b'0').count()..];
        let (first, rest) = digits.split_at(digits.len().min(KEPT));
        (fast_float2::parse::<f64, _>(first).unwrap_or(0.0), rest.len() as i64)
    };
    let quotient = |(above, below): (&[u8], &[u8])| {
        let is_long = above.len().max(below.len()) > f64::MAX_10_EXP as usize;
        let [(above, up), (below, down)] = [above, below].map(leading);
        let shifted = || format!("{}e{}", above / below, up - down).parse().unwrap_or(f64::INFINITY);
        is_long.then(shifted)
    };
    separated_pair(digit1, char('/'), digit1).map_opt(quotient).parse(field)
}

/// The bounds of `[low,high]`, or of a single value.
pub fn interval(field: &[u8], arithmetic: &Arithmetic) -> Parsed<[f64; 2]> {
    if !field.starts_with(b"[") {
        return value(field, arithmetic).map(|value| [value; 2]);
    }
    let bound = || take_till1(|byte: u8| byte.is_ascii_whitespace() || b",]".contains(&byte));
    let (_, (low, high)) = all_consuming(delimited(mark('['), separated_pair(bound(), mark(','), bound()), mark(']')))
        .parse(field)
        .map_err(|_| format!("expected an interval like `[0.4,0.6]`, found {}", show(field)))?;
    match [value(low, arithmetic)?, value(high, arithmetic)?] {
        [low, high] if low > high => Err(format!("the interval {} is empty", show(field))),
        bounds => Ok(bounds),
    }
}

/// No probability is above 1, so an upper bound that is says no more than 1 does.
pub fn clamp([low, high]: [f64; 2]) -> [f64; 2] {
    [low, high.min(low.max(1.0))]
}

fn why_not_a_value(field: &[u8]) -> String {
    let shown = show(field);
    let unsigned = field.strip_prefix(b"-").or(field.strip_prefix(b"+")).unwrap_or(field);
    if field.starts_with(b"[") {
        format!("{shown} is an interval, which only the probabilities of an IDTMC or an IMDP can be")
    } else if (opt(digit1::<_, ()>), char(','), digit1).parse(unsigned).is_ok() {
        format!("{shown} has a decimal comma; write a decimal point, and no thousands separator")
    } else if unsigned.first().is_some_and(u8::is_ascii_alphabetic) && looks_numeric(unsigned) {
        format!("the value {shown} is not finite")
    } else {
        format!("expected a number, found {shown}")
    }
}

pub fn name(field: &[u8], what: &str) -> Parsed<String> {
    match std::str::from_utf8(field) {
        Ok(name) if !name.contains(|c: char| c.is_control() || c == '"') => Ok(name.to_owned()),
        Ok(_) => Err(format!("{what} {} holds a quote or a control character", show(field))),
        Err(_) => Err(format!("{what} {} is not UTF-8; save the file as UTF-8", show(field))),
    }
}
