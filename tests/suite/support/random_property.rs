//! Seeded random properties of every supported form, over the labels, variable and rewards of `random::model`.

use fastrand::Rng;

use super::plain::Plain;

pub struct Generator<'a> {
    pub random: Rng,
    pub model: &'a Plain,
}

impl Generator<'_> {
    fn pick(&mut self, options: &[&str]) -> String {
        options[self.random.usize(..options.len())].into()
    }

    pub fn atom(&mut self) -> String {
        let common = ["\"a\"", "\"b\"", "x=2", "(\"a\" | \"b\")", "(!\"b\")", "x/2<0.75", "(x>=1 & !\"a\")"];
        let rare = ["\"init\"", "\"deadlock\"", "true", "false", "(\"a\" => x+1>1)"];
        if self.random.u8(..6) == 0 { self.pick(&rare) } else { self.pick(&common) }
    }

    fn deadline(&mut self) -> String {
        if self.model.has_rates() {
            self.pick(&["", "", "<=0.7"])
        } else {
            self.pick(&["", "", "", "<=2", "<=5", "<4"])
        }
    }

    fn direction(&mut self) -> String {
        if self.model.is_chain() { String::new() } else { self.pick(&["min", "max"]) }
    }

    fn path(&mut self, first: &str, second: &str) -> String {
        let deadline = self.deadline();
        let window = if self.model.has_rates() {
            self.pick(&["[0.2,0.9]", ">=0.5", "=0.4"])
        } else {
            self.pick(&["[1,3]", ">=2", ">1", "=2"])
        };
        match self.random.u8(..16) {
            0..=2 => format!("F{deadline} {first}"),
            3..=5 => format!("{first} U{deadline} {second}"),
            6 => format!("G{deadline} {first}"),
            7 => format!("{first} W{deadline} {second}"),
            8 => format!("{first} R{deadline} {second}"),
            9 => format!("{first} U{window} {second}"),
            10 => format!("X {first}"),
            11 => format!("G F {first}"),
            12 => format!("F G {first}"),
            13 => format!("(F {first}) & (F {second})"),
            14 => format!("F ({first} & (X {second}))"),
            _ => format!("F ({first} & (F {second}))"),
        }
    }

    fn quantity(&mut self, first: &str, second: &str) -> String {
        let direction = self.direction();
        let structure = self.pick(&["{\"r\"}", "{\"s\"}", "{2}", ""]);
        let time = if self.model.has_rates() { "1.5" } else { "3" };
        match self.random.u8(..14) {
            0..=2 => format!("R{structure}{direction}=? [ F {first} ]"),
            3 => format!(
                "R{structure}{direction}=? [ {} ]",
                self.pick(&[&format!("C<={time}"), &format!("I={time}"), "S", "C"])
            ),
            4 if self.model.is_chain() => format!("S=? [ {first} ]"),
            _ => format!("P{direction}=? [ {} ]", self.path(first, second)),
        }
    }

    fn verdict(&mut self) -> String {
        let (first, second) = (self.atom(), self.atom());
        match self.random.u8(..8) {
            0 => format!(
                "{} [ {} ]",
                self.pick(&["E", "A"]),
                self.pick(&[&format!("F {first}"), &format!("G {first}"), &format!("{first} U {second}")])
            ),
            1 => format!("R{{\"r\"}}{} [ F {first} ]", self.pick(&["<1.37", ">=1.37"])),
            _ => {
                format!("P{} [ {} ]", self.pick(&[">=1", ">0", "<0.371", ">=0.613", "<=0"]), self.path(&first, &second))
            }
        }
    }

    /// One to three properties, which often share a goal.
    pub fn any_forms(&mut self) -> Vec<String> {
        let goal = self.atom();
        (0..self.random.choice([1, 1, 1, 2, 3]).unwrap()).map(|_| self.property(&goal)).collect()
    }

    /// A property that comes down to ever reaching a goal.
    pub fn unbounded_objective(&mut self) -> String {
        let goal = self.pick(&["\"a\"", "\"a\"", "\"b\"", "x=2", "(\"a\" | \"b\")", "\"deadlock\""]);
        let (allowed, direction) = (self.pick(&["(!\"b\")", "x<2", "x>=0"]), self.direction());
        match self.random.u8(..9) {
            0..=2 => {
                let goal = self.pick(&[&goal, "(\"a\" | \"b\")", "(\"a\" | \"b\")"]);
                format!("R{{\"{}\"}}{direction}=? [ F {goal} ]", self.pick(&["r", "s"]))
            }
            3 | 4 => format!("P{direction}=? [ F {goal} ]"),
            5 => format!("P{direction}=? [ G !{goal} ]"),
            6 => format!("P{direction}=? [ {goal} R {allowed} ]"),
            _ => format!("P{direction}=? [ {allowed} {} {goal} ]", self.pick(&["U", "U", "W"])),
        }
    }

    /// One to three of those.
    pub fn unbounded_objectives(&mut self) -> Vec<String> {
        (0..self.random.choice([1, 1, 1, 1, 2, 3]).unwrap()).map(|_| self.unbounded_objective()).collect()
    }

    /// A property that looks a known number of steps ahead.
    pub fn step_bounded(&mut self) -> String {
        let (first, second, steps, direction) = (self.atom(), self.atom(), self.random.u8(..5), self.direction());
        match self.random.u8(..12) {
            0 => format!("R{direction}=? [ {}{steps} ]", self.pick(&["C<=", "I="])),
            1 => format!("P{direction}=? [ X P>0.371 [ F<={steps} {first} ] ]"),
            2 => format!("P{direction}=? [ {first} U[1,{}] {second} ]", steps + 1),
            3 => format!("filter(max, P{direction}=? [ F<={steps} {first} ], x<=1 | \"init\")"),
            4 => format!("P{direction}=? [ G<={steps} !\"a\" ]"),
            5 => format!("P{direction}=? [ {first} {}<={steps} {second} ]", self.pick(&["W", "R"])),
            6..=8 => format!("P{direction}=? [ (!\"b\") U<={steps} \"a\" ]"),
            _ => format!("P{direction}=? [ F<={steps} {first} ]"),
        }
    }

    /// A property. With `goal`, those of one file often share it.
    pub fn property(&mut self, goal: &str) -> String {
        let (first, second) = (if self.random.u8(..4) == 0 { self.atom() } else { goal.into() }, self.atom());
        match self.random.u8(..16) {
            0 => self.verdict(),
            1 => format!("{second} => {}", self.verdict()),
            2 => {
                let inner = format!("({})", self.verdict());
                self.quantity(&inner, &second)
            }
            3 => {
                let states = self.pick(&[", \"init\"", "", ", x<=1 | \"init\""]);
                format!("filter({}, {}{states})", self.pick(&["min", "max", "first"]), self.quantity(&first, &second))
            }
            4 => format!("filter({}, {}, {second})", self.pick(&["forall", "exists"]), self.verdict()),
            5 => format!("1 - P{}=? [ F {first} ] / 2 + {}", self.direction(), self.pick(&["x", "0.5"])),
            _ => self.quantity(&first, &second),
        }
    }
}
