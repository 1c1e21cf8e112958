//! Reads a certificate. No line declares a size, so none can ask for more memory than it takes itself.

use dashu_int::UBig;
use dashu_ratio::RBig;

use super::{Checked, Flaw, require};
use crate::model::State;

pub const HEADER: &str = "simmin certificate 1";

/// Reducing a fraction takes time quadratic in its length.
const MAX_DIGITS: usize = 200_000;

type List = Vec<u32>;

/// A step with its witness.
#[derive(Debug, Clone, Default)]
pub struct Step {
    pub name: String,
    /// The lists refer to these by their positions. None is negative.
    pub fractions: Vec<RBig>,
    pub lists: Vec<List>,
}

const MISSHAPEN: Flaw = Flaw { state: State::NONE, cause: "its witness has the wrong number of lists" };

impl Step {
    /// Its lists, which must be this many.
    pub(super) fn lists<const N: usize>(&self) -> Checked<&[List; N]> {
        self.lists.as_slice().try_into().or(Err(MISSHAPEN))
    }

    /// Its first few lists, and the rest.
    pub(super) fn split<const N: usize>(&self) -> Checked<(&[List; N], &[List])> {
        self.lists.split_first_chunk().ok_or(MISSHAPEN)
    }
}

/// Holds lists to one entry for each of `count` items.
pub fn one_each(lists: &[List], count: usize) -> Checked {
    require(lists.iter().all(|list| list.len() == count), "a list does not have one entry for each state")
}

/// Holds entries to being positions among `count` items.
pub fn all_below(list: &[u32], count: usize) -> Checked {
    require(list.iter().all(|&entry| (entry as usize) < count), "a list refers to something that does not exist")
}

/// The steps, or a line's number and what is wrong with it.
pub fn parse(text: &str) -> Result<Vec<Step>, (usize, &'static str)> {
    let mut lines = (1..).zip(text.lines());
    match lines.next() {
        Some((_, HEADER)) => {}
        Some((_, other)) if other.starts_with("simmin certificate ") => return Err((1, "this version is not known")),
        _ => return Err((1, "this is no certificate")),
    }
    let mut steps: Vec<Step> = Vec::new();
    let mut last = 1;
    while let Some((number, line)) = lines.next() {
        last = number;
        let mut words = line.split_ascii_whitespace();
        match (words.next(), steps.last_mut()) {
            (None | Some("#"), _) => {}
            (Some(":"), Some(step)) => {
                let list: Option<Vec<u32>> = words.map(|word| word.parse().ok()).collect();
                step.lists.push(list.ok_or((number, "expected whole numbers below 2^32"))?);
            }
            (Some("="), Some(step)) => {
                for word in words {
                    step.fractions
                        .push(fraction(word).ok_or((number, "expected fractions of at most 200,000 digits"))?);
                }
            }
            (Some(name), _)
                if words.next().is_none() && name.len() < 16 && name.bytes().all(|c| c.is_ascii_lowercase()) =>
            {
                if name == "end" {
                    return lines.next().map_or(Ok(steps), |(number, _)| Err((number, "this follows the end")));
                }
                steps.push(Step { name: name.into(), ..Step::default() });
            }
            _ => return Err((number, "expected the name of a step, or a part of its witness")),
        }
    }
    Err((last, "the certificate has no `end`; it may be cut off"))
}

fn fraction(word: &str) -> Option<RBig> {
    let whole = |digits: &str| {
        let is_fit = word.len() <= MAX_DIGITS && digits.bytes().all(|byte| byte.is_ascii_digit());
        is_fit.then(|| digits.parse::<UBig>().ok()).flatten()
    };
    let (above, below) = word.split_once('/').unwrap_or((word, "1"));
    Some(RBig::from_parts(whole(above)?.into(), whole(below).filter(|below| !below.is_zero())?))
}
