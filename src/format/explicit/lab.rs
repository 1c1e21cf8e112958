//! The `.lab` format, in PRISM's and Storm's dialects: labels and initial states.

use bitvec::vec::BitVec;
use indexmap::IndexSet;
use nom::Parser;
use nom::bytes::complete::take_till1;
use nom::character::complete::{char, digit1, u32 as index};
use nom::multi::many0;
use nom::sequence::{delimited, preceded, separated_pair, terminated};
use rustc_hash::FxHashMap;

use super::heading::starts_declaration;
use crate::error::{ErrorKind, Result};
use crate::format::limits::require_room;
use crate::io::sink::{Fields, Sink};
use crate::io::text::{Line, Text};
use crate::io::token::{self, Parsed, fields, gap, line_end, mark, show};
use crate::model::{INIT, Label, Model, ModelType, State};

/// The names, and what the rows call each: its index in PRISM's dialect, its name in Storm's.
#[derive(Default)]
struct Declarations {
    names: IndexSet<String>,
    by_key: FxHashMap<Vec<u8>, u32>,
}

impl Declarations {
    fn add(&mut self, key: &[u8], name: &[u8]) -> Parsed<()> {
        let name = token::name(name, "the label")?;
        if self.names.contains(&name) || self.by_key.insert(key.to_vec(), self.names.len() as u32).is_some() {
            return Err(format!("the label \"{name}\" or its number is declared twice"));
        }
        self.names.insert(name);
        Ok(())
    }

    fn read_prism(line: &Line) -> Parsed<Self> {
        let name = delimited(char('"'), take_till1(|byte| byte == b'"'), char('"'));
        let declaration = preceded(gap, separated_pair(index, mark('='), name));
        let (_, pairs) = terminated(many0(declaration), line_end)
            .parse(&line.text)
            .map_err(|_| r#"expected the label names, as in `0="init" 1="deadlock"`"#)?;
        let mut declarations = Self::default();
        pairs.into_iter().try_for_each(|(index, name)| declarations.add(index.to_string().as_bytes(), name))?;
        Ok(declarations)
    }

    fn read_storm(text: &mut Text, start: &Line) -> Result<Self> {
        let mut declarations = Self::default();
        loop {
            let line = text.peek()?.ok_or_else(|| start.error("the declaration has no #END"))?;
            text.skip(&line);
            if line.text.trim_ascii().eq_ignore_ascii_case(b"#END") {
                return Ok(declarations);
            }
            fields(&line.text).try_for_each(|name| declarations.add(name, name)).map_err(|cause| line.error(cause))?;
        }
    }
}

/// Says whether the file declares `init`. It gives its first state the number `first`.
pub fn read(text: &mut Text, model: &mut Model, first: u32) -> Result<bool> {
    let storm_start = text.peek()?.filter(starts_declaration);
    let is_storm = storm_start.is_some();
    let (declarations, first_line) = match storm_start {
        Some(line) => (Declarations::read_storm(text, &line)?, line),
        None => {
            let line = text.expect_row("the label names")?;
            (Declarations::read_prism(&line).map_err(|cause| line.error(cause))?, line)
        }
    };
    require_room(model, declarations.names.len(), 1, "labels")
        .map_err(|cause| first_line.error(cause).with_kind(ErrorKind::TooLarge))?;
    let states = model.sparse.state_count();
    let marks = text.parse_rows(|_, line, marks| {
        let row =
            if is_storm { preceded(gap, digit1).parse(line) } else { delimited(gap, digit1, mark(':')).parse(line) };
        let (keys, state) =
            row.map_err(|_| format!("expected a row like `3{}`", if is_storm { " goal" } else { ": 0 2" }))?;
        let state = token::state_from(first, state, states, "state").map_err(super::different_models)?;
        for key in fields(keys) {
            let label = declarations.by_key.get(key).ok_or_else(|| format!("label {} is not declared", show(key)))?;
            marks.push((state, *label));
        }
        Ok(())
    })?;

    let declares_init = declarations.names.iter().any(|name| name == INIT);
    let mut sets = vec![BitVec::repeat(false, states); declarations.names.len()];
    for (state, label) in marks {
        sets[label as usize].set(state.index(), true);
    }
    for (name, states) in declarations.names.into_iter().zip(sets) {
        match name.as_str() {
            INIT if states.any() => {
                let initial: Vec<State> = states.iter_ones().map(State::new).collect();
                if !model.initial.is_empty() && model.initial != initial {
                    let cause =
                        "the states labelled \"init\" are not those of the initial-state rows among the transitions";
                    return Err(first_line.error(cause));
                }
                model.initial = initial;
            }
            INIT => {}
            _ => model.add_label(name, states),
        }
    }
    Ok(declares_init)
}

/// A Markov automaton is for Storm, and gets its dialect.
pub fn write(model: &Model, has_heading: bool, sink: &mut Sink) -> Result<()> {
    let labels = model.all_labels();
    let is_storm = model.kind == ModelType::Ma;
    let key = |(index, label): (usize, &Label)| if is_storm { label.name.clone() } else { index.to_string() };
    let keys: Vec<String> = labels.iter().enumerate().map(key).collect();
    sink.text(if has_heading { "# Labels\n" } else { "" })?;
    if is_storm {
        sink.text(&format!("#DECLARATION\n{}\n#END\n", keys.join(" ")))?;
    } else {
        let names: Vec<String> =
            keys.iter().zip(&labels).map(|(key, label)| format!("{key}=\"{}\"", label.name)).collect();
        sink.text(&format!("{}\n", names.join(" ")))?;
    }
    let labelled = labels.iter().fold(labels[0].states.clone(), |any, label| any | &label.states);
    sink.each_state(model.sparse.state_count(), |state, out| {
        if labelled[state.index()] {
            out.number(state.0).text(if is_storm { "" } else { ":" });
            for (key, _) in keys.iter().zip(&labels).filter(|(_, label)| label.states[state.index()]) {
                out.text(" ").text(key);
            }
            out.text("\n");
        }
    })
}
