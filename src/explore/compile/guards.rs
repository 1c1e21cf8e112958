//! Decides the guards of all commands at once, as far as tables can.
//!
//! Most guards are conjunctions of tests of single variables. A window is a few adjacent bits of the state. For
//! each of its values, a table has the set of commands whose tests within the window pass. A gate is a conjunct that
//! fits no window and that many commands share. Where it is false, they all go at once.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Code, Compiler, Machine, Routine};
use super::index::Cover;
use super::layout::Layout;
use crate::expression::ast::Op;
use crate::expression::terms::{Term, Terms};

/// Variables share a window up to this many bits. One alone can have `WIDEST`.
const SHARED: u32 = 8;
const WIDEST: u32 = 12;
/// Tables serve this many commands, of which this many may have only tests that fit no window.
const MAX_COMMANDS: usize = 1024;
const MAX_UNTABLED: usize = 64;
/// An index looks at each subject, which takes as long as tables do for this many words. So where the subjects are
/// many, tables serve more commands.
const WORDS_EACH: usize = 32;
const MANY_SUBJECTS: usize = 24;
const MAX_COMMANDS_THEN: usize = 8192;
/// A gate has at least this many commands, and is evaluated only where `GATE_PAYS` of them are still candidates.
const GATED: usize = 12;
const GATE_PAYS: u32 = 4;
const MAX_GATES: usize = 8;

struct Window {
    word: usize,
    shift: u32,
    mask: u64,
    /// One set of commands for each value.
    passing: Vec<u64>,
}

/// Its commands still evaluate the conjunct themselves, so it may be passed over.
struct Gate {
    conjunct: Routine,
    commands: Vec<u64>,
}

pub struct Guards {
    windows: Vec<Window>,
    gates: Vec<Gate>,
    all: Vec<u64>,
}

/// The windows without their tables, and the window of each variable.
fn windows(layout: &Layout) -> (Vec<Window>, Vec<Option<usize>>) {
    let mut windows: Vec<Window> = Vec::new();
    let mut window_of = Vec::new();
    for field in &layout.fields {
        let word = field.word as usize;
        let len = field.len();
        match windows.last_mut() {
            _ if len > WIDEST => {}
            Some(last)
                if last.word == word && last.shift == field.shift + len && last.mask.count_ones() + len <= SHARED =>
            {
                (last.shift, last.mask) = (field.shift, last.mask << len | u64::from(field.mask));
            }
            _ => windows.push(Window { word, shift: field.shift, mask: field.mask.into(), passing: Vec::new() }),
        }
        window_of.push((len <= WIDEST).then(|| windows.len() - 1));
    }
    (windows, window_of)
}

/// The one window that has all the variables of a term.
fn common_window(terms: &Terms, window_of: &[Option<usize>], term: Term) -> Option<usize> {
    let mut each = terms.support(term).iter().map(|&variable| window_of[variable]);
    each.next()?.filter(|&first| each.all(|other| other == Some(first)))
}

/// For the conjuncts that most commands share. `shared` has each with its commands.
fn gates(shared: FxHashMap<Term, Vec<usize>>, words: usize, compiler: &mut Compiler) -> Vec<Gate> {
    let mut shared: Vec<_> = shared.into_iter().filter(|(_, commands)| commands.len() >= GATED).collect();
    shared.sort_by_key(|(_, commands)| Reverse(commands.len()));
    let gate = |(conjunct, members): (Term, Vec<usize>)| {
        let mut commands = vec![0; words];
        for command in members {
            commands[command / 64] |= 1 << (command % 64);
        }
        Gate { conjunct: compiler.compile(conjunct), commands }
    };
    shared.into_iter().take(MAX_GATES).map(gate).collect()
}

impl Guards {
    /// Whether tables are quicker than an index, for commands with these covers.
    pub fn suit(covers: &[Cover], compiler: &Compiler) -> bool {
        let (windows, window_of) = windows(compiler.layout);
        let is_untabled = |cover: &&Cover| {
            let mut tests = cover.cases.iter().flatten().peekable();
            tests.peek().is_some()
                && tests.all(|test| common_window(compiler.terms, &window_of, test.subject).is_none())
        };
        let subjects = covers.iter().flat_map(|cover| &cover.cases).flatten().map(|test| test.subject);
        let subjects = subjects.collect::<FxHashSet<_>>().len();
        // Finding the live moves costs as much as eight windows.
        let is_cheaper = subjects >= MANY_SUBJECTS && covers.len() / 64 * (windows.len() + 8) <= WORDS_EACH * subjects;
        let most = if is_cheaper { MAX_COMMANDS_THEN } else { MAX_COMMANDS };
        covers.len() <= most && covers.iter().filter(is_untabled).count() <= MAX_UNTABLED
    }

    /// With it come, for each command, the conjuncts that the tables do not decide.
    pub fn new(guards: &[Term], compiler: &mut Compiler) -> (Self, Vec<Vec<Term>>) {
        let terms = compiler.terms;
        let layout = compiler.layout;
        let (mut windows, window_of) = windows(layout);
        let mut all = vec![0; guards.len().div_ceil(64).max(1)];
        let mut rest = vec![Vec::new(); guards.len()];
        let mut tabled: FxHashMap<(usize, Term, Routine), Vec<usize>> = FxHashMap::default();
        let mut shared: FxHashMap<Term, Vec<usize>> = FxHashMap::default();
        for (command, &guard) in guards.iter().enumerate().filter(|(_, guard)| terms.number(**guard) != Some(0.0)) {
            all[command / 64] |= 1 << (command % 64);
            // What follows a conjunct that can fail must not hide the failure.
            let mut keeps_order = false;
            for conjunct in
                terms.parts(Op::And, guard).into_iter().filter(|&conjunct| terms.number(conjunct) != Some(1.0))
            {
                keeps_order |= terms.can_fail(conjunct);
                match common_window(terms, &window_of, conjunct).filter(|_| !keeps_order) {
                    Some(window) => {
                        tabled.entry((window, conjunct, compiler.compile(conjunct))).or_default().push(command)
                    }
                    None => {
                        rest[command].push(conjunct);
                        if !keeps_order {
                            shared.entry(conjunct).or_default().push(command);
                        }
                    }
                }
            }
        }
        let gates = gates(shared, all.len(), compiler);
        let mut machine = compiler.code.machine();
        let mut state = vec![0; layout.width];
        for ((window, conjunct, routine), commands) in tabled {
            let window = &mut windows[window];
            if window.passing.is_empty() {
                window.passing = all.repeat(window.mask as usize + 1);
            }
            let mut overflows = false;
            for (value, passing) in (0..).zip(window.passing.chunks_mut(all.len())) {
                state[window.word] = value << window.shift;
                let holds = compiler.code.holds(routine, &state, &mut machine);
                if machine.fault.take().is_some() {
                    overflows = true;
                } else if !holds {
                    for command in commands.iter() {
                        passing[command / 64] &= !(1 << (command % 64));
                    }
                }
            }
            for &command in commands.iter().filter(|_| overflows) {
                rest[command].push(conjunct);
            }
        }
        windows.retain(|window| !window.passing.is_empty());
        (Self { windows, gates, all }, rest)
    }

    /// The set of commands whose guards are not plainly false.
    pub fn all(&self) -> &[u64] {
        &self.all
    }

    /// Fills a set as large as `all` with the commands that are enabled if the rest of their guards holds.
    #[inline(always)]
    pub fn candidates(&self, (code, state): (&Code, &[u64]), machine: &mut Machine, set: &mut [u64]) {
        match set.len() {
            1 => set.copy_from_slice(&self.in_registers::<1>(state)),
            2 => set.copy_from_slice(&self.in_registers::<2>(state)),
            3 => set.copy_from_slice(&self.in_registers::<3>(state)),
            4 => set.copy_from_slice(&self.in_registers::<4>(state)),
            _ => self.narrow(state, set),
        }
        if !self.gates.is_empty() {
            self.close_gates((code, state), machine, set);
        }
    }

    #[inline(never)]
    fn close_gates(&self, (code, state): (&Code, &[u64]), machine: &mut Machine, set: &mut [u64]) {
        for Gate { conjunct, commands } in &self.gates {
            let behind = set.iter().zip(commands).map(|(word, own)| word & own).filter(|&word| word != 0);
            if behind.map(u64::count_ones).sum::<u32>() >= GATE_PAYS && !code.holds(*conjunct, state, machine) {
                for (word, own) in set.iter_mut().zip(commands) {
                    *word &= !own;
                }
            }
        }
    }

    #[inline(always)]
    fn in_registers<const LEN: usize>(&self, state: &[u64]) -> [u64; LEN] {
        let mut set = [0; LEN];
        self.narrow(state, &mut set);
        set
    }

    #[inline(always)]
    fn narrow(&self, state: &[u64], set: &mut [u64]) {
        let len = set.len();
        set.copy_from_slice(&self.all);
        for window in &self.windows {
            let value = (state[window.word] >> window.shift & window.mask) as usize;
            for (word, passing) in set.iter_mut().zip(&window.passing[value * len..][..len]) {
                *word &= passing;
            }
        }
    }
}

/// The least member of a set from `start` on, or `usize::MAX`.
#[inline(always)]
pub fn next_member(set: &[u64], start: usize) -> usize {
    let mut position = start / 64;
    let mut word = set.get(position).map_or(0, |word| word & (!0 << (start % 64)));
    while word == 0 {
        position += 1;
        let Some(&next) = set.get(position) else { return usize::MAX };
        word = next;
    }
    64 * position + word.trailing_zeros() as usize
}
