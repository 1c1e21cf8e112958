//! The examples in `grammar/` fit both their EBNF and the product, and so does what the product writes.

use std::collections::{BTreeSet, HashMap};
use std::fs;

use crate::support::{Folder, project};

enum Rule {
    Text(String),
    Class(bool, Vec<(char, char)>),
    Named(String),
    Sequence(Vec<Rule>),
    Alternatives(Vec<Rule>),
    /// With whether it may be left out, and whether it may repeat.
    Repeated(Box<Rule>, bool, bool),
}

fn class(mut text: &str) -> Rule {
    let is_negated = text.starts_with('^');
    text = &text[usize::from(is_negated)..];
    let next = |text: &mut &str| {
        let (len, code) = text
            .strip_prefix("#x")
            .map_or((1, text.as_bytes()[0]), |hex| (4, u8::from_str_radix(&hex[..2], 16).unwrap()));
        *text = &text[len..];
        char::from(code)
    };
    let mut ranges = Vec::new();
    while !text.is_empty() {
        let from = next(&mut text);
        let is_range = text.strip_prefix('-').map(|rest| text = rest).is_some();
        ranges.push((from, if is_range { next(&mut text) } else { from }));
    }
    Rule::Class(is_negated, ranges)
}

fn alternatives(text: &mut &str) -> Rule {
    let mut options = vec![Vec::new()];
    loop {
        *text = text.trim_start();
        let Some(first) = text.chars().next() else { break };
        let mut take = |len: usize| std::mem::replace(text, &text[len..]).split_at(len).0;
        let sequence = options.last_mut().unwrap();
        match first {
            '"' | '\'' | '[' => {
                take(1);
                let (inside, rest) = text.split_once(if first == '[' { ']' } else { first }).unwrap();
                sequence.push(if first == '[' { class(inside) } else { Rule::Text(inside.into()) });
                *text = rest;
            }
            '(' | ')' | '|' | '?' | '*' | '+' => match take(1) {
                "(" => sequence.push(alternatives(text)),
                ")" => break,
                "|" => options.push(Vec::new()),
                _ => {
                    let last = Box::new(sequence.pop().unwrap());
                    sequence.push(Rule::Repeated(last, first != '+', first != '?'));
                }
            },
            _ => {
                let (name, rest) =
                    text.split_at(text.find(|c: char| !c.is_alphabetic() && c != '_').unwrap_or(text.len()));
                sequence.push(Rule::Named(name.into()));
                *text = rest;
            }
        }
    }
    Rule::Alternatives(options.into_iter().map(Rule::Sequence).collect())
}

fn rules(files: &[&str]) -> HashMap<String, Rule> {
    let mut bodies: Vec<(String, String)> = Vec::new();
    for file in files {
        for line in fs::read_to_string(project(&format!("grammar/{file}.ebnf")))
            .unwrap()
            .lines()
            .filter(|line| !line.starts_with("/*"))
        {
            match line.split_once("::=") {
                Some((name, body)) => bodies.push((name.trim().into(), body.into())),
                None => bodies.last_mut().unwrap().1 += line,
            }
        }
    }
    bodies.into_iter().map(|(name, body)| (name, alternatives(&mut body.as_str()))).collect()
}

/// Finds every position at which a rule can end.
struct Matcher<'a> {
    rules: &'a HashMap<String, Rule>,
    text: &'a str,
    known: HashMap<(&'a str, usize), BTreeSet<usize>>,
}

impl<'a> Matcher<'a> {
    fn named(&mut self, name: &'a str, start: usize) -> BTreeSet<usize> {
        if !self.known.contains_key(&(name, start)) {
            let ends = self.ends(&self.rules[name], [start].into(), name.starts_with(char::is_lowercase));
            self.known.insert((name, start), ends);
        }
        self.known[&(name, start)].clone()
    }

    fn ends(&mut self, rule: &'a Rule, mut starts: BTreeSet<usize>, is_spaced: bool) -> BTreeSet<usize> {
        if is_spaced && matches!(rule, Rule::Text(_) | Rule::Named(_)) {
            starts = starts.into_iter().filter_map(|start| self.named("SPACE", start).pop_last()).collect();
        }
        match rule {
            Rule::Text(text) => starts
                .into_iter()
                .filter(|&start| self.text[start..].starts_with(text))
                .map(|start| start + text.len())
                .collect(),
            Rule::Class(is_negated, ranges) => {
                let fits = |c: char| ranges.iter().any(|&(from, to)| (from..=to).contains(&c)) != *is_negated;
                starts
                    .into_iter()
                    .filter(|&start| self.text[start..].starts_with(fits))
                    .map(|start| start + 1)
                    .collect()
            }
            // A token is as long as it can be.
            Rule::Named(name) if is_spaced && name.starts_with(char::is_uppercase) => {
                starts.into_iter().filter_map(|start| self.named(name, start).pop_last()).collect()
            }
            Rule::Named(name) => starts.into_iter().flat_map(|start| self.named(name, start)).collect(),
            Rule::Sequence(parts) => parts.iter().fold(starts, |starts, part| self.ends(part, starts, is_spaced)),
            Rule::Alternatives(options) => {
                options.iter().flat_map(|option| self.ends(option, starts.clone(), is_spaced)).collect()
            }
            Rule::Repeated(inner, is_optional, repeats) => {
                let mut fresh = self.ends(inner, starts.clone(), is_spaced);
                let mut all = if *is_optional { &starts | &fresh } else { fresh.clone() };
                while *repeats && !fresh.is_empty() {
                    fresh = &self.ends(inner, fresh, is_spaced) - &all;
                    all.extend(&fresh);
                }
                all
            }
        }
    }
}

fn fits(name: &str, text: &str) -> bool {
    let extension = name.rsplit('.').next().unwrap();
    let rules = rules(match extension {
        "props" => &["expression", "props"],
        "prism" => &["expression", "prism"],
        "jani" => &["jani"],
        _ => &["common", "tra", "lab", "sta", "srew", "trew", "pexp", "drn"],
    });
    let mut matcher = Matcher { rules: &rules, text, known: HashMap::new() };
    let ends = matcher.named(extension, 0);
    ends.into_iter().any(|end| matcher.named("SPACE", end).contains(&text.len()))
}

#[test]
fn examples_and_outputs_fit_their_grammars() {
    let folder = Folder::new();
    for entry in fs::read_dir(project("grammar/examples")).unwrap().map(Result::unwrap) {
        folder.write(&format!("in/{}", entry.file_name().display()), fs::read(entry.path()).unwrap());
    }
    let is_model = |name: &String| [".tra", ".pexp", ".drn"].iter().any(|ending| name.ends_with(ending));
    let models: Vec<String> = folder.snapshot("in").into_keys().filter(is_model).collect();
    assert_eq!(models.len(), 12);
    folder.write("out/.keep", "");
    folder.run("info in/queue.prism").succeeds();
    folder.run("in/game.prism out/played.tra --props in/game.props").succeeds();
    folder.run("in/station.jani station.drn").succeeds();
    for name in models {
        folder.run(&format!("convert in/{name} out/{name}")).succeeds();
    }
    folder.run("convert in/intervals.tra out/intervals.drn").succeeds();
    folder.run("in/chain.tra out/all.pexp --props in/chain.props").succeeds();
    for (name, bytes) in
        folder.snapshot("in").into_iter().chain(folder.snapshot("out")).filter(|(name, _)| !name.starts_with('.'))
    {
        assert!(fits(&name, std::str::from_utf8(&bytes).unwrap()), "{name}");
    }
}

#[test]
fn the_grammars_reject_what_the_product_rejects() {
    for (name, text) in [
        ("in.tra", "1 1\n0 0\n"),
        ("in.tra", "1 1\n0 0 1;0\n"),
        ("in.lab", "0=init\n"),
        ("in.sta", "(x)\n0:(y)\n"),
        ("in.props", "P=? [ F x= ]"),
    ] {
        let folder = Folder::with(&[
            ("in.tra", "1 1\n0 0 1\n"),
            ("in.props", "P=? [ F x=0 ]"),
            ("in.sta", "(x)\n0:(0)\n"),
            (name, text),
        ]);
        assert!(!fits(name, text), "{text}");
        folder.run("in.tra out.tra --props in.props").fails_with(&[name]);
    }
}
