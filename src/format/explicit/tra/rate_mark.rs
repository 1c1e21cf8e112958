//! How a `.tra` without a heading says that its values are rates, where their sums would suggest probabilities.
//!
//! No release of PRISM takes a comment in this file, but each takes any spelling of a number. So the first value
//! gets an exponent of five digits, as in `0.5e00000`, which no other program writes.

const DIGITS: usize = 5;

/// The same number, with the mark.
pub fn add(spelling: &str) -> String {
    let (mantissa, exponent) = spelling.split_once('e').unwrap_or((spelling, ""));
    let (sign, digits) = exponent.strip_prefix('-').map_or(("", exponent), |digits| ("-", digits));
    format!("{mantissa}e{sign}{digits:0>DIGITS$}")
}

pub fn is_on(field: &[u8]) -> bool {
    let digits = field.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    digits == DIGITS && matches!(field[..field.len() - digits], [.., b'e'] | [.., b'e', b'-'])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mark_is_recognised_and_keeps_the_value() {
        for spelling in ["1", "0.5", "0.12345", "1e-7", "2.5e-300"] {
            assert!(is_on(add(spelling).as_bytes()) && !is_on(spelling.as_bytes()), "{spelling}");
            assert_eq!(add(spelling).parse::<f64>(), spelling.parse());
        }
        assert!(["5.0e-001", "1.0E+0000", "1e+00000"].iter().all(|other| !is_on(other.as_bytes())));
    }
}
