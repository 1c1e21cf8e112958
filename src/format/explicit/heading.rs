//! The comment lines that say what a file or section holds.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take_till};
use nom::character::complete::{alphanumeric1, char};
use nom::combinator::{eof, opt, value};
use nom::sequence::{delimited, preceded};

use crate::error::Result;
use crate::io::text::{Line, Text, is_blank_or_comment};
use crate::io::token::{gap, mark};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Heading {
    /// With the name of the model type.
    Transitions(Option<String>),
    States,
    Observations,
    Labels,
    /// With its name.
    RewardStructure(Option<String>),
    StateRewards,
    TransitionRewards,
}

impl Heading {
    pub fn parse(line: &[u8]) -> Option<Self> {
        let text = |bytes: &[u8]| (!bytes.is_empty()).then(|| String::from_utf8_lossy(bytes).into_owned());
        let words = |first: &'static str, second: &'static str| (tag_no_case(first), gap, tag_no_case(second));
        let model_type = opt(delimited(mark('('), alphanumeric1, mark(')')));
        let name = opt(delimited(mark('"'), take_till(|byte| byte == b'"'), char('"')));
        let heading = alt((
            preceded(tag_no_case("Transitions"), model_type).map(|name| Self::Transitions(name.and_then(text))),
            value(Self::States, tag_no_case("States")),
            value(Self::Observations, tag_no_case("Observations")),
            value(Self::Labels, tag_no_case("Labels")),
            preceded((words("Reward", "structure"), opt(mark(':'))), name)
                .map(|name| Self::RewardStructure(name.and_then(text))),
            value(Self::StateRewards, words("State", "rewards")),
            value(Self::TransitionRewards, words("Transition", "rewards")),
        ));
        delimited(mark('#'), heading, (gap, eof)).parse(line).ok().map(|(_, heading)| heading)
    }
}

/// The headings at the start of a file or section.
#[derive(Default)]
pub struct Preamble {
    /// The heading that says what the rows are, with its line.
    pub content: Option<(Heading, Line)>,
    pub reward_name: Option<String>,
}

impl Preamble {
    /// Takes the comments up to the first row, or up to Storm's `#DECLARATION`.
    pub fn read(text: &mut Text) -> Result<Self> {
        let mut preamble = Self::default();
        while let Some(line) = text.peek()? {
            if !is_blank_or_comment(&line.text) || starts_declaration(&line) {
                break;
            }
            match Heading::parse(&line.text) {
                Some(Heading::RewardStructure(name)) => preamble.reward_name = name,
                Some(_) if preamble.content.is_some() => break,
                Some(heading) => preamble.content = Some((heading, line.clone())),
                None => {}
            }
            text.skip(&line);
        }
        Ok(preamble)
    }

    /// Refuses a file whose heading says that it holds something else.
    pub fn expect(&self, expected: &Heading, what: &str) -> Result<()> {
        match &self.content {
            Some((heading, line)) if std::mem::discriminant(heading) != std::mem::discriminant(expected) => {
                Err(line.error(format!("expected {what}, but this heading announces something else")))
            }
            _ => Ok(()),
        }
    }
}

/// Whether this line opens the label names in Storm's dialect.
pub fn starts_declaration(line: &Line) -> bool {
    line.text.trim_ascii().eq_ignore_ascii_case(b"#DECLARATION")
}
