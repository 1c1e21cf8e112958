//! The lines up to `@model`.

use rustc_hash::FxHashMap;

use crate::arithmetic::Arithmetic;
use crate::error::{Error, ErrorKind, Result};
use crate::io::text::{Line, Text};
use crate::io::token::{self, show};
use crate::model::ModelType;

const PARAMETRIC: &str = "parametric models are not supported; export the model with a value for each parameter";

pub struct Header {
    pub kind: ModelType,
    /// Each count with its line.
    pub states: (u32, Line),
    pub choices: Option<(u32, Line)>,
    /// As they stand between single spaces, so that a structure without a name is an empty string.
    pub reward_names: Vec<String>,
    pub arithmetic: Arithmetic,
    /// What each `$name` stands for.
    pub placeholders: FxHashMap<Vec<u8>, [f64; 2]>,
}

/// The next line that is no comment. It stays in place until `skip`.
fn peek(text: &mut Text) -> Result<Option<Line>> {
    while let Some(line) = text.peek_row()? {
        if !line.text.trim_ascii_start().starts_with(b"//") {
            return Ok(Some(line));
        }
        text.skip(&line);
    }
    Ok(None)
}

/// Takes a line that belongs to the keyword before it, if there is one.
fn content(text: &mut Text) -> Result<Option<Line>> {
    Ok(peek(text)?.filter(|line| !line.text.trim_ascii_start().starts_with(b"@")).inspect(|line| text.skip(line)))
}

fn count(text: &mut Text, keyword: &Line, what: &str) -> Result<(u32, Line)> {
    let line = content(text)?.ok_or_else(|| keyword.error(format!("{what} must follow on the next line")))?;
    Ok((token::count(line.text.trim_ascii(), what).map_err(|cause| line.error(cause))?, line))
}

fn split_at_colon(line: &[u8]) -> (&[u8], &[u8]) {
    let colon = memchr::memchr(b':', line).unwrap_or(line.len());
    (line[..colon].trim_ascii(), line.get(colon + 1..).unwrap_or_default().trim_ascii())
}

impl Header {
    pub fn read(text: &mut Text, arithmetic: &Arithmetic) -> Result<Self> {
        let mut kind = None;
        let mut states = None;
        let mut choices = None;
        let mut has_intervals = false;
        let mut reward_names = Vec::new();
        let mut placeholders = FxHashMap::default();
        let mut seen = Vec::new();
        let last = loop {
            let ended = |text: &Text| Error::new("the file ends before @model").at_line(text.last_line() + 1, b"");
            let line = peek(text)?.ok_or_else(|| ended(text))?;
            text.skip(&line);
            let (keyword, value) = split_at_colon(&line.text);
            let keyword = keyword.to_ascii_lowercase();
            let value = String::from_utf8_lossy(value).to_ascii_lowercase();
            if seen.contains(&keyword) {
                return Err(line.error("the header has this entry already"));
            }
            match (&keyword[..], value.as_str()) {
                (b"@type", name) => {
                    let name = name.split_whitespace().collect::<Vec<_>>().join(" ");
                    kind = Some(name.parse().map_err(|error: Error| error.at_line(line.number, &line.text))?);
                }
                (b"@value_type", "double" | "rational") => {}
                (b"@value_type", "double-interval" | "rational-interval") => has_intervals = true,
                (b"@value_type", "parametric") => {
                    return Err(line.error(PARAMETRIC).with_kind(ErrorKind::UnsupportedModel));
                }
                (b"@value_type", other) => {
                    return Err(line
                        .error(format!("values of the type {other} are not supported"))
                        .with_kind(ErrorKind::Unsupported));
                }
                (b"@parameters", "") => content(text)?
                    .map_or(Ok(()), |names| Err(names.error(PARAMETRIC).with_kind(ErrorKind::UnsupportedModel)))?,
                (b"@placeholders", "") => {
                    while let Some(line) = content(text)? {
                        let (name, value) = split_at_colon(&line.text);
                        placeholders.insert(
                            name.to_vec(),
                            token::interval(value, arithmetic).map_err(|cause| line.error(cause))?,
                        );
                    }
                }
                (b"@reward_models", "") => {
                    if let Some(line) = content(text)? {
                        let names = line
                            .text
                            .split(u8::is_ascii_whitespace)
                            .map(|name| token::name(name, "the reward structure"));
                        reward_names =
                            names.collect::<std::result::Result<_, _>>().map_err(|cause| line.error(cause))?;
                    }
                }
                (b"@nr_states", "") => states = Some(count(text, &line, "the number of states")?),
                (b"@nr_choices", "") => choices = Some(count(text, &line, "the number of choices")?),
                (b"@model", "") => break line,
                _ => {
                    return Err(line.error(format!(
                        "expected an entry of the header, such as `@type: MDP`, found {}",
                        show(&line.text)
                    )));
                }
            }
            seen.push(keyword);
        };
        let mut kind: ModelType = kind.ok_or_else(|| last.error("the header has no @type"))?;
        if kind == ModelType::Smg {
            let cause = "games (SMG) are not supported in the .drn format, which has no players";
            return Err(last.error(cause).with_kind(ErrorKind::UnsupportedModel));
        } else if has_intervals {
            kind = kind.with_intervals().ok_or_else(|| {
                last.error(format!("intervals in a model of type {kind} are not supported"))
                    .with_kind(ErrorKind::Unsupported)
            })?;
        } else if matches!(kind, ModelType::Ctmdp | ModelType::Lts) {
            return Err(last.error(format!("the .drn format has no {kind}")));
        }
        let states = states.filter(|states| states.0 > 0).ok_or_else(|| last.error("the header declares no states"))?;
        Ok(Self { kind, states, choices, reward_names, arithmetic: arithmetic.clone(), placeholders })
    }
}
