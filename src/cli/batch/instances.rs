//! One source stands for many models: one for each choice of values for its constants.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::cli::Outcome;

/// The most instances that ranges may give one model.
const MAX_INSTANCES: usize = 100_000;
/// The most that a whole suite may have.
const MAX_IN_SUITE: usize = 1_000_000;

/// A constant, with its one value or those of its range.
#[derive(Debug, Clone)]
pub struct Constant {
    name: String,
    values: Values,
    /// Whether it tells this instance from others, and so belongs in its name.
    is_shown: bool,
}

/// A value for each constant, as in `N=20,K=2`.
#[derive(Debug, Clone, Default)]
pub struct Instance {
    pub all: String,
    pub shown: String,
}

/// A range is spelled out only once it is known that the suite is not too large.
#[derive(Debug, Clone)]
enum Values {
    One(String),
    Range { low: f64, step: f64, count: usize },
}

impl Values {
    /// PRISM's `low:high` and `low:step:high`. Anything else is one value.
    fn parse(text: &str) -> Result<Self, String> {
        let numbers: Option<Vec<f64>> = text.split(':').map(|part| part.trim().parse().ok()).collect();
        let (low, step, high) = match numbers.as_deref() {
            Some(&[low, high]) => (low, 1.0, high),
            Some(&[low, step, high]) => (low, step, high),
            _ => return Ok(Self::One(text.to_owned())),
        };
        // A last step that overshoots only by rounding still counts.
        let steps = ((high - low) / step + 1e-9).floor();
        if step <= 0.0 || !(0.0..MAX_INSTANCES as f64).contains(&steps) {
            return Err(format!(
                "the range {text} must ascend, in steps above 0, through at most {MAX_INSTANCES} values"
            ));
        }
        Ok(Self::Range { low, step, count: steps as usize + 1 })
    }

    fn count(&self) -> usize {
        if let Self::Range { count, .. } = self { *count } else { 1 }
    }

    fn spelled(&self) -> Vec<String> {
        let (low, step, count) = match *self {
            Self::One(ref only) => return vec![only.clone()],
            Self::Range { low, step, count } => (low, step, count),
        };
        let value = |index: usize| low + index as f64 * step;
        // Fourteen digits of the larger end leave out the noise of multiplying.
        let decimals = (13.0 - low.abs().max(value(count - 1).abs()).log10().floor()).clamp(0.0, 320.0) as usize;
        let spell = |value: f64| (format!("{value:.decimals$}").parse::<f64>().unwrap_or(value) + 0.0).to_string();
        (0..count).map(value).map(spell).collect()
    }
}

/// As in `N=2:2:8,K=max(1,2)`.
pub fn constants(text: &str, is_listed: bool) -> Result<Vec<Constant>, String> {
    let mut depth = 0;
    let is_separator = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    let constant = |assignment: &str| {
        let (name, value) = assignment.split_once('=').ok_or(format!("expected NAME=VALUE, found `{assignment}`"))?;
        let values = Values::parse(value.trim())?;
        Ok(Constant {
            name: name.trim().to_owned(),
            is_shown: is_listed || matches!(values, Values::Range { .. }),
            values,
        })
    };
    text.split(is_separator).filter(|assignment| !assignment.trim().is_empty()).map(constant).collect()
}

/// Takes each `--const` out of the batch's arguments, since every worker gets its own.
pub fn take_constants(line: &mut Vec<OsString>) -> Outcome<Vec<Constant>> {
    let mut taken = Vec::new();
    let mut index = 0;
    while let Some(word) = line.get(index).map(|word| word.to_string_lossy().into_owned()).filter(|word| word != "--") {
        let text = match word.strip_prefix("--const") {
            Some("") if index + 1 < line.len() => line.remove(index + 1).to_string_lossy().into_owned(),
            Some(joined) if joined.starts_with('=') => joined[1..].to_owned(),
            _ => {
                index += 1;
                continue;
            }
        };
        line.remove(index);
        taken.extend(constants(&text, false).map_err(|cause| format!("--const: {cause}"))?);
    }
    Ok(taken)
}

/// A model's own constants go before the shared ones.
fn together<'a>(own: &'a [Constant], shared: &'a [Constant]) -> impl Iterator<Item = &'a Constant> {
    own.iter().chain(shared.iter().filter(|constant| own.iter().all(|own| own.name != constant.name)))
}

/// `None` if they pass the limit.
fn count(own: &[Constant], shared: &[Constant]) -> Option<usize> {
    let times = |so_far: usize, next: &Constant| Some(so_far * next.values.count()).filter(|&all| all <= MAX_INSTANCES);
    together(own, shared).try_fold(1, times)
}

/// Holds a suite to its limit, given the constants of each of its lines.
pub fn require_few<'a>(lines: impl Iterator<Item = &'a [Constant]>, shared: &[Constant]) -> Result<(), String> {
    match lines.map(|own| count(own, shared).unwrap_or(1)).sum() {
        0..=MAX_IN_SUITE => Ok(()),
        all => Err(format!("the suite has {all} instances, more than the limit of {MAX_IN_SUITE}")),
    }
}

/// Every combination, with the last constant changing fastest.
pub fn expand(own: &[Constant], shared: &[Constant]) -> Result<Vec<Instance>, String> {
    count(own, shared).ok_or(format!("the ranges give more than the limit of {MAX_INSTANCES} instances"))?;
    let mut instances = vec![Instance::default()];
    for Constant { name, values, is_shown } in together(own, shared) {
        let values = values.spelled();
        let with = |instance: &Instance, value: &String| {
            let join = |text: &str| format!("{text}{}{name}={value}", if text.is_empty() { "" } else { "," });
            Instance {
                all: join(&instance.all),
                shown: if *is_shown { join(&instance.shown) } else { instance.shown.clone() },
            }
        };
        instances = instances.iter().flat_map(|instance| values.iter().map(|value| with(instance, value))).collect();
    }
    Ok(instances)
}

impl Instance {
    /// The batch's arguments, which start with `batch`, for this instance.
    pub fn command_line(&self, line: &[OsString]) -> Vec<OsString> {
        let mut line = line.to_vec();
        if !self.all.is_empty() {
            line.insert(1, format!("--const={}", self.all).into());
        }
        line
    }
}

/// Paths start from the working folder.
#[derive(Default)]
pub struct List {
    /// Each line's model, and its constants or what is wrong with them.
    pub lines: Vec<(PathBuf, Result<Vec<Constant>, String>)>,
    /// The models of lines that have been turned into comments.
    pub commented: Vec<PathBuf>,
}

/// A list in the form of the PRISM Benchmark Suite's `models` files: a line `zeroconf.nm -const N=20,K=2` for each
/// instance. `None` if the file does not start like one, with a name that `is_model` accepts.
pub fn read_list(path: &Path, is_model: impl Fn(&Path) -> bool) -> Option<List> {
    const MAX_BYTES: u64 = 16 << 20;
    path.metadata().ok().filter(|file| file.is_file() && file.len() <= MAX_BYTES)?;
    let text = simmin::files::read_text(path, MAX_BYTES).ok()?;
    let mut list = List::default();
    for (number, line) in (1..).zip(text.lines()) {
        let in_comment = line.trim_start().strip_prefix('#').and_then(|rest| rest.split_whitespace().next());
        list.commented.extend(in_comment.map(|name| path.with_file_name(name)).filter(|model| is_model(model)));
        let mut words = line.split_whitespace().take_while(|word| !word.starts_with('#') && !word.starts_with("//"));
        let Some(model) = words.next().map(|name| path.with_file_name(name)) else { continue };
        if list.lines.is_empty() && !is_model(&model) {
            return None;
        }
        let mut own = Ok(Vec::new());
        while let (Ok(all), Some(switch)) = (&mut own, words.next()) {
            match (switch, words.next().map(|text| constants(text, true))) {
                ("-const" | "--const", Some(Ok(more))) => all.extend(more),
                ("-const" | "--const", Some(Err(cause))) => own = Err(cause),
                _ => own = Err(format!("expected `MODEL -const NAME=VALUE,...`, found `{}`", line.trim())),
            }
        }
        list.lines.push((model, own.map_err(|cause| format!("{}:{number}: {cause}", path.display()))));
    }
    Some(list).filter(|list| list.lines.len() + list.commented.len() > 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_give_the_values_that_were_meant() {
        for (range, expected) in [
            ("2:2:7", "2 4 6"),
            ("-1:1", "-1 0 1"),
            ("0:0.1:0.3", "0 0.1 0.2 0.3"),
            ("-0.3:0.1:0", "-0.3 -0.2 -0.1 0"),
            ("1e-9:1e-9:3e-9", "0.000000001 0.000000002 0.000000003"),
            ("0:0", "0"),
            ("b?1:2", "b?1:2"),
        ] {
            assert_eq!(Values::parse(range).unwrap().spelled().join(" "), expected);
        }
        assert!(["3:1", "1:0:2", "1:-1:0", "0:1e9", "0:nan"].iter().all(|range| Values::parse(range).is_err()));
    }
}
