//! A parser for the properties that the tests generate, and for simmin's rewriting of them.

use std::rc::Rc;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Formula {
    /// As written.
    Number(String),
    Variable(String),
    Label(String),
    Not(Rc<Formula>),
    Infix(String, Rc<Formula>, Rc<Formula>),
    /// The letter, the first and last time in thousandths, and the operands.
    Temporal(char, (i64, Option<i64>), Vec<Rc<Formula>>),
    /// The letter, the reward structure, `min`, `max` or a comparison, the threshold, and the operand.
    Operator(char, String, String, Option<Rc<Formula>>, Rc<Formula>),
    Filter(String, Rc<Formula>, Rc<Formula>),
}

impl Formula {
    /// Whether it is made of labels and variables alone.
    pub fn is_local(&self) -> bool {
        match self {
            Self::Number(_) | Self::Variable(_) | Self::Label(_) => true,
            Self::Not(operand) => operand.is_local(),
            Self::Infix(_, left, right) => left.is_local() && right.is_local(),
            Self::Temporal(..) | Self::Operator(..) | Self::Filter(..) => false,
        }
    }
}

pub const TICK: i64 = 1000;

pub fn truth() -> Rc<Formula> {
    Rc::new(Formula::Number("1".into()))
}

/// The properties of a file, in order.
pub fn parse_file(text: &str) -> Vec<Rc<Formula>> {
    let parse = |line: &str| {
        let mut parser = Parser {
            rest: line.trim_end_matches(';').split_once("\": ").map_or(line.trim_end_matches(';'), |parts| parts.1),
        };
        let formula = parser.path();
        assert_eq!(parser.rest.trim(), "", "in {line}");
        formula
    };
    text.lines().filter(|line| !line.starts_with("//")).map(parse).collect()
}

struct Parser<'a> {
    rest: &'a str,
}

impl Parser<'_> {
    fn eat(&mut self, options: &[&str]) -> Option<String> {
        let found = options.iter().find(|option| self.rest.trim_start().starts_with(**option))?;
        self.rest = &self.rest.trim_start()[found.len()..];
        Some(found.to_string())
    }

    fn expect(&mut self, symbol: &str) {
        self.eat(&[symbol]).unwrap_or_else(|| panic!("no {symbol} at {}", self.rest));
    }

    fn word(&mut self) -> String {
        let rest = self.rest.trim_start();
        let (word, rest) =
            rest.split_at(rest.find(|c: char| !c.is_alphanumeric() && c != '.' && c != '_').unwrap_or(rest.len()));
        self.rest = rest;
        word.into()
    }

    fn time(&mut self) -> i64 {
        (self.word().parse::<f64>().unwrap() * TICK as f64).round() as i64
    }

    fn window(&mut self) -> (i64, Option<i64>) {
        match self.eat(&["<=", "<", ">=", ">", "=", "["]).as_deref() {
            None => (0, None),
            Some("<=") => (0, Some(self.time())),
            Some("<") => (0, Some(self.time() - TICK)),
            Some(">=") => (self.time(), None),
            Some(">") => (self.time() + TICK, None),
            Some("=") => Some(self.time()).map(|time| (time, Some(time))).unwrap(),
            Some(_) => {
                let (from, (), to, ()) = (self.time(), self.expect(","), self.time(), self.expect("]"));
                (from, Some(to))
            }
        }
    }

    fn letter(&mut self, options: &[&str]) -> Option<char> {
        self.eat(options)?.chars().next()
    }

    fn path(&mut self) -> Rc<Formula> {
        if let Some(letter) = self.letter(&["X", "F", "G"]) {
            return Rc::new(Formula::Temporal(letter, self.window(), vec![self.path()]));
        }
        let left = self.infix(0);
        match self.letter(&["U", "W", "R"]) {
            Some(letter) => Rc::new(Formula::Temporal(letter, self.window(), vec![left, self.infix(0)])),
            None => left,
        }
    }

    fn infix(&mut self, level: usize) -> Rc<Formula> {
        const LEVELS: [&[&str]; 6] = [&["=>"], &["|"], &["&"], &["<=", "<", ">=", ">", "="], &["+", "-"], &["*", "/"]];
        if level == 3 && self.eat(&["!"]).is_some() {
            return Rc::new(Formula::Not(self.infix(3)));
        }
        let Some(symbols) = LEVELS.get(level) else { return self.basic() };
        let mut left = self.infix(level + 1);
        while let Some(symbol) =
            (level == 0 || !self.rest.trim_start().starts_with("=>")).then(|| self.eat(symbols)).flatten()
        {
            left = Rc::new(Formula::Infix(symbol, left, self.infix(level + 1)));
        }
        left
    }

    fn closed<T>(&mut self, closing: &str, parse: impl FnOnce(&mut Self) -> T) -> T {
        let parsed = parse(self);
        self.expect(closing);
        parsed
    }

    fn basic(&mut self) -> Rc<Formula> {
        Rc::new(match self.eat(&["(", "\"", "filter(", "P", "R", "S", "E", "A"]).as_deref() {
            Some("(") => return self.closed(")", Self::path),
            Some("\"") => Formula::Label(self.closed("\"", Self::word)),
            Some("filter(") => self.closed(")", |parser| {
                Formula::Filter(
                    parser.closed(",", Self::word),
                    parser.path(),
                    parser.eat(&[","]).map_or_else(truth, |_| parser.path()),
                )
            }),
            Some(letter) => self.operator(letter.chars().next().unwrap()),
            None => match self.word() {
                word if word == "true" || word == "false" => Formula::Number(u8::from(word == "true").to_string()),
                word if word.parse::<f64>().is_ok() => Formula::Number(word),
                word => Formula::Variable(word),
            },
        })
    }

    fn operator(&mut self, letter: char) -> Formula {
        let structure = match self.eat(&["{\"", "{"]) {
            Some(opening) => self.closed(if opening == "{" { "}" } else { "\"}" }, Self::word),
            None => "1".into(),
        };
        let question = self.eat(&["min", "max", "<=", "<", ">=", ">"]).unwrap_or_default();
        let threshold = (self.eat(&["=?"]).is_none() && !question.is_empty()).then(|| self.basic());
        self.expect("[");
        let operand =
            self.closed("]", |parser| match (letter == 'R').then(|| parser.letter(&["C", "I", "S"])).flatten() {
                Some(kind) => Rc::new(Formula::Temporal(kind, parser.window(), Vec::new())),
                None => parser.path(),
            });
        Formula::Operator(letter, structure, question, threshold, operand)
    }
}
