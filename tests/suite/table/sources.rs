//! Seeded random sources of every type, in which each reduction finds something to do.
//!
//! One to three copies of a module go from place to place, together or in turn. Each may have two scratch variables,
//! of which one is dead while the other has some value. A clock that nothing reads may run beside them or with them.
//! The labels are `a` and `b`. The structure `r` has state rewards, and `s` has transition rewards too.

use std::fmt::Write;

use fastrand::Rng;
use simmin::Reduction::{self, *};

struct Maker<'a> {
    random: Rng,
    kind: &'a str,
    places: usize,
    has_scratch: bool,
    /// An action that tells copies apart, or else none.
    own_action: &'a str,
    has_rare_events: bool,
    /// Whether the first place and the one before the ends can go to each other, if there are choices.
    has_end_component: bool,
    /// The places that only pass on to the next.
    line: std::ops::Range<usize>,
}

type Distribution = Vec<(f64, String)>;

impl Maker<'_> {
    fn one_in(&mut self, count: u8) -> bool {
        self.random.u8(..count) == 0
    }

    fn distribution(&mut self, place: usize) -> Distribution {
        let rare: &[f64] = if self.has_rare_events { &[1e-9, 0.999999999] } else { &[0.2, 0.8] };
        let shapes: [&[f64]; 8] = [&[1.0], &[1.0], &[1.0], &[0.5, 0.5], &[0.3, 0.7], &[0.1, 0.2, 0.7], rare, rare];
        let shape = self.random.choice(shapes).unwrap();
        let branch = |&weight: &f64| {
            let target = match self.random.u8(..8) {
                _ if shape.len() == 1 && self.random.bool() => place + 1,
                0 | 1 => self.random.usize(..=place),
                _ => self.random.usize(place + 1..self.places),
            };
            let writes = self.has_scratch && (target == self.places - 3 || self.one_in(6));
            (
                weight,
                format!(
                    "(p0'={target}){}",
                    if writes { format!("&(d0'={})", self.random.u8(1..3)) } else { "".into() }
                ),
            )
        };
        shape.iter().map(branch).collect()
    }

    fn spell(&mut self, distribution: &Distribution, has_rates: bool) -> String {
        let rate = if has_rates { self.random.choice([1.0, 1.0, 2.0]).unwrap() } else { 1.0 };
        let is_wide = self.kind.starts_with('I') && self.random.bool();
        let branch = |(weight, update): &(f64, String)| match is_wide {
            true => format!("[{weight}/2,min(1,{weight}+0.1)] : {update}"),
            false => format!("{} : {update}", weight * rate),
        };
        distribution.iter().map(branch).collect::<Vec<_>>().join(" + ")
    }

    /// The commands of one place. With `together`, all have the action `t`.
    fn place(&mut self, place: usize, together: bool, text: &mut String) {
        let waits = self.kind == "MA" && self.random.bool();
        let has_rates = waits || self.kind == "CTMC";
        let count = if self.kind.ends_with("MC") || waits { 1 } else { self.random.choice([1, 1, 2, 2, 2]).unwrap() };
        let is_end = place + 2 >= self.places;
        let mut choices: Vec<Distribution> = (0..count).filter(|_| !is_end).map(|_| self.distribution(place)).collect();
        if is_end {
            let has_loop = together || !self.one_in(4);
            choices = Vec::from_iter(has_loop.then(|| vec![(1.0, "true".into())]));
        } else if self.line.contains(&place) {
            choices = vec![vec![(1.0, format!("(p0'={})", place + 1))]];
        } else if self.has_end_component
            && !has_rates
            && !self.kind.ends_with("MC")
            && [0, self.places - 3].contains(&place)
        {
            choices.push(vec![(1.0, format!("(p0'={})", self.places - 3 - place))]);
        } else if count == 2 && self.one_in(3) {
            choices.push(choices.concat().into_iter().map(|(weight, update)| (weight / 2.0, update)).collect());
        }
        for choice in &choices {
            let head = match () {
                _ if waits => "<>",
                _ if together => "[t]",
                _ => self.random.choice(["[]", self.own_action]).unwrap(),
            };
            let mut guard = format!("p0={place}");
            if self.has_scratch && place == 0 {
                guard += " & d0>=1";
            }
            writeln!(text, "{head} {guard} -> {};", self.spell(choice, has_rates)).unwrap();
        }
        // It is never enabled, and keeps `e0` alive only while `d0` is 0.
        if self.has_scratch && place + 3 == self.places {
            writeln!(text, "[] p0={place} & d0=0 & e0=1 -> (p0'=0)&(e0'=0);").unwrap();
        }
    }
}

/// It has what the `wanted` reductions look for. With `has_rare_events`, some probabilities are 1e-9.
pub fn source(kind: &str, seed: u64, wanted: &[Reduction], has_rare_events: bool) -> String {
    let mut random = Rng::with_seed(seed);
    let wants = |reductions: &[Reduction]| reductions.iter().any(|own| wanted.contains(own));
    let has_line = wants(&[SureSteps, Skipping]) || random.u8(..4) == 0;
    let copies = if wants(&[Symmetry]) || random.u8(..3) == 0 { 2 } else { 1 };
    let places = if copies == 1 { random.usize(5..9) } else { random.usize(4..6) } + 3 * usize::from(has_line);
    let together = kind == "IDTMC" || !wants(&[IdleSteps]) && (wants(&[SureSteps]) || random.u8(..3) == 0);
    let has_clock = wants(&[DroppedVariables, IdleSteps]) || random.bool();
    let mut maker = Maker {
        has_scratch: wants(&[DeadVariables]) || random.u8(..3) < 3 - copies,
        own_action: random.choice(["[own0]", "[own0]", "[]"]).unwrap(),
        line: if has_line { 1..4 } else { 0..0 },
        has_end_component: wants(&[Collapsing]) || random.u8(..4) == 0,
        random,
        kind,
        places,
        has_rare_events,
    };
    let mut text = format!("{}\nmodule m0 p0:[0..{}];\n", kind.trim_start_matches('I').to_lowercase(), places - 1);
    let scratch = if maker.one_in(4) { "int" } else { "[0..2]" };
    if maker.has_scratch {
        writeln!(text, "d0:{scratch} init 1; e0:[0..1] init 1;").unwrap();
    }
    for place in 0..places {
        maker.place(place, together, &mut text);
    }
    // Rewards can name only actions that some command has.
    let has_own_actions = text.contains("[own0]");
    text += "[t] false -> true;\nendmodule\n";
    if copies == 2 {
        text += "module m1 = m0 [p0=p1, d0=d1, e0=e1, own0=own1] endmodule\n";
    }
    let toss = if kind.starts_with('I') { "[0.2,0.8]" } else { "0.5" };
    match has_clock {
        true if together && wants(&[SureSteps]) => {
            writeln!(text, "module clock k:bool; [t] true -> (k'=!k); endmodule")
        }
        true if together => {
            writeln!(text, "module clock k:bool; [t] true -> {toss}:(k'=true) + {toss}:(k'=false); endmodule")
        }
        true => {
            writeln!(text, "module clock k:bool; {} !k -> (k'=true); endmodule", if kind == "MA" { "<>" } else { "[]" })
        }
        _ => Ok(()),
    }
    .unwrap();

    let each = |part: String, between: &str| {
        (0..copies).map(|copy| part.replace('#', &copy.to_string())).collect::<Vec<_>>().join(between)
    };
    let connective = maker.random.choice([" | ", " | ", " & "]).unwrap();
    writeln!(text, "label \"a\" = {};", each(format!("p#={}", places - 1), connective)).unwrap();
    let second = match maker.random.u8(..3) {
        0 if maker.has_scratch => format!("(d#-1>0 & p#={})", places - 3),
        1 => format!("p#={}", maker.random.usize(1..places - 1)),
        _ => format!("p#={}", places - 2),
    };
    writeln!(text, "label \"b\" = {};", each(second, " | ")).unwrap();
    let on_states =
        each(format!("p#={} : 1; p#={} : 0.1;", maker.random.usize(..places), maker.random.usize(..3)), " ");
    let on_actions = each(
        format!("[{}] true : 2; [t] p#={} : 0.2;", if has_own_actions { "own#" } else { "" }, maker.random.usize(..3)),
        " ",
    );
    text + &format!("rewards \"r\" {on_states} endrewards\nrewards \"s\" {on_states} {on_actions} endrewards\n")
}
