//! Decimal commas, as a program in a German or French locale writes them.
//!
//! A block of rows is looked at only if it could not be parsed, so a file with points pays nothing.

use super::text::Line;
use crate::error::Result;

/// The first lines that have a decimal comma.
#[derive(Default)]
pub struct Commas {
    /// One that cannot separate thousands, as in `0,25`.
    clear: Option<Line>,
    /// One that can, as in `1,250`.
    ambiguous: Option<Line>,
}

/// Where the comma is in a field that is a number with one, and whether it could separate thousands.
fn comma_in(field: &[u8]) -> Option<(usize, bool)> {
    let digits = |text: &[u8]| text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let before = digits(field);
    let rest = field[before..].strip_prefix(b",")?;
    let after = digits(rest);
    // The row form has a target after each value.
    let is_plain = matches!(rest.get(after), None | Some(b':'));
    let has_exponent = matches!(rest.get(after), Some(b'e' | b'E'));
    let groups_digits = is_plain && after == 3 && before <= 3 && field[0] != b'0';
    (before > 0 && after > 0 && (is_plain || has_exponent)).then_some((before, groups_digits))
}

pub fn has_decimal_comma(field: &[u8]) -> bool {
    comma_in(field).is_some()
}

impl Commas {
    /// Turns the decimal commas of these lines into points.
    pub fn mend(lines: &mut [u8], first_line: u64) -> Self {
        let mut found = Self::default();
        for (number, line) in (first_line..).zip(lines.split_mut(|&byte| byte == b'\n')) {
            let code = line.iter().position(|&byte| byte == b'#').unwrap_or(line.len());
            let mut start = 0;
            while start < code {
                let len = line[start..code].iter().take_while(|byte| !byte.is_ascii_whitespace()).count();
                if let Some((comma, is_ambiguous)) = comma_in(&line[start..start + len]) {
                    let first = if is_ambiguous { &mut found.ambiguous } else { &mut found.clear };
                    first.get_or_insert_with(|| Line { number, text: line.to_vec() });
                    line[start + comma] = b'.';
                }
                start += len + 1;
            }
        }
        found
    }

    pub fn is_empty(&self) -> bool {
        self.clear.is_none() && self.ambiguous.is_none()
    }

    pub fn absorb(&mut self, later: Self) {
        self.clear = self.clear.take().or(later.clear);
        self.ambiguous = self.ambiguous.take().or(later.ambiguous);
    }

    /// The number of a line with a comma that can only be decimal. A file that has one does not group digits by commas.
    pub fn verdict(self) -> Result<Option<u64>> {
        match (self.clear, self.ambiguous) {
            (None, Some(line)) => Err(line.error(
                "this could be a decimal comma or a thousands separator; write a decimal point, and no thousands separator",
            )),
            (clear, _) => Ok(clear.map(|line| line.number)),
        }
    }
}
