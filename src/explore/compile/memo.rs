//! Remembers what each command does, by the few bits of the state that decide it.

use super::branches::Branches;
use super::code::{Code, Machine};
use super::command::Command;
use super::fault::Fault;
use super::layout::{Layout, words};
use crate::expression::terms::{Term, Terms};
use crate::language::program;

/// The words of all of one thread's entries together, and the most entries of one command.
const ALL_WORDS: usize = 1 << 20;
const MAX_ENTRIES: usize = 1 << 11;

/// The low bits of an entry's summary. One that was never filled has none.
const FILLED: u64 = 1;
const ENABLED: u64 = 2;
const ROUNDED: u64 = 4;
const FAULT_IN_GUARD: u64 = 8;
const FAULT_IN_BRANCHES: u64 = 16;
/// Above them is the number of branches.
const COUNT_SHIFT: u32 = 8;

/// What one word of the state is to a command.
#[derive(Clone, Copy)]
struct Word {
    /// The bits that its outcome depends on. They include those that only some of its branches write.
    key: u64,
    multiplier: u64,
    written: u64,
}

/// Where a command's entries are. Each is a key, a summary, and for each branch a weight and the written bits.
#[derive(Clone, Copy)]
struct Area {
    start: usize,
    stride: u32,
    /// Takes a hash to an entry's number.
    shift: u32,
}

pub struct Commands {
    list: Vec<Command>,
    areas: Vec<Area>,
    words: Vec<Word>,
    len: usize,
    width: usize,
}

/// One thread's entries.
#[derive(Default)]
pub struct Memo {
    entries: Vec<u64>,
    takes_lower_ends: bool,
    computed: Branches,
}

/// What a command does in a state. It holds until the memo is next asked about that command.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub command: usize,
    summary: u64,
    /// Where its branches start.
    at: usize,
}

impl Outcome {
    /// One whose guard has a fault is not.
    #[inline(always)]
    pub fn is_enabled(self) -> bool {
        self.summary & ENABLED != 0
    }

    /// Whether it is enabled, has one branch, and needs no remark.
    #[inline(always)]
    pub fn is_single(self) -> bool {
        self.summary == FILLED | ENABLED | 1 << COUNT_SHIFT
    }

    /// Whether its probabilities sum to 1 only nearly.
    #[inline(always)]
    pub fn is_rounded(self) -> bool {
        self.summary & ROUNDED != 0
    }

    #[inline(always)]
    pub fn has_fault(self) -> bool {
        self.summary & (FAULT_IN_GUARD | FAULT_IN_BRANCHES) != 0
    }

    /// The number of its branches: none if it is not enabled, or has a fault.
    #[inline(always)]
    pub fn count(self) -> usize {
        (self.summary >> COUNT_SHIFT) as usize
    }
}

impl Commands {
    /// Each command comes compiled, as the program has it, and with the conjuncts of its guard that it evaluates.
    pub fn new(all: Vec<(Command, &program::Command, Vec<Term>)>, terms: &Terms, layout: &Layout) -> Self {
        let width = layout.width;
        let share = ALL_WORDS / all.len().max(1);
        let mut commands = Self { list: Vec::new(), areas: Vec::new(), words: Vec::new(), len: 0, width };
        for (compiled, command, rest) in all {
            let evaluated = rest.into_iter().chain(command.branches.iter().flat_map(program::Branch::terms));
            let mut key = layout.mask(evaluated.flat_map(|term| terms.support(term)).copied());
            let writes = |branch: &program::Branch| layout.mask(branch.assignments.iter().map(|write| write.0));
            let writes: Vec<Vec<u64>> = command.branches.iter().map(writes).collect();
            for (word, key) in key.iter_mut().enumerate() {
                let written = writes.iter().fold(0, |any, mask| any | mask[word]);
                *key |= written & !writes.iter().fold(!0, |all, mask| all & mask[word]);
                // The golden ratio spreads a field's values evenly, if it is aligned with the field's lowest bit.
                let spread = 0x9e37_79b9_7f4a_7c15_u64.wrapping_mul(2 * word as u64 + 1);
                let multiplier = spread.unbounded_shr(key.trailing_zeros()) | 1;
                commands.words.push(Word { key: *key, multiplier, written });
            }
            let stride = (width + 1) * (command.branches.len() + 1);
            let bits = key.iter().map(|word| word.count_ones()).sum::<u32>();
            let bits = (bits + 1).min((share / stride).clamp(2, MAX_ENTRIES).ilog2());
            commands.areas.push(Area { start: commands.len, stride: stride as u32, shift: u64::BITS - bits });
            commands.len += stride << bits;
            commands.list.push(compiled);
        }
        commands
    }

    pub fn memo(&self, takes_lower_ends: bool) -> Memo {
        Memo { entries: vec![0; self.len], takes_lower_ends, computed: Branches::default() }
    }

    #[inline(always)]
    fn words<const W: usize>(&self, command: usize) -> &[Word] {
        let width = words::<W>(self.width);
        &self.words[command * width..][..width]
    }

    /// Given that the tables let the command pass.
    #[inline(always)]
    pub fn outcome<const W: usize>(
        &self,
        command: usize,
        (code, state): (&Code, &[u64]),
        machine: &mut Machine,
        memo: &mut Memo,
    ) -> Outcome {
        let own = self.words::<W>(command);
        let Area { start, stride, shift } = self.areas[command];
        let hash = own
            .iter()
            .zip(state)
            .fold(0u64, |hash, (word, bits)| hash.wrapping_add((bits & word.key).wrapping_mul(word.multiplier)));
        let at = start + (hash >> shift) as usize * stride as usize;
        let entry = &memo.entries[at..][..own.len() + 1];
        let differences =
            own.iter().zip(state).zip(entry).fold(0, |any, ((word, bits), known)| any | (bits & word.key) ^ known);
        let mut summary = entry[own.len()];
        if differences != 0 || summary == 0 {
            summary = self.fill(command, at, (code, state), machine, memo);
        }
        Outcome { command, summary, at: at + own.len() + 1 }
    }

    #[inline(never)]
    fn fill(
        &self,
        command: usize,
        at: usize,
        (code, state): (&Code, &[u64]),
        machine: &mut Machine,
        memo: &mut Memo,
    ) -> u64 {
        let Memo { entries, takes_lower_ends, computed } = memo;
        let own = self.words::<0>(command);
        let compiled = &self.list[command];
        let summary = match compiled.is_enabled(code, state, machine) {
            Err(_) => FILLED | FAULT_IN_GUARD,
            Ok(false) => FILLED,
            Ok(true) => match compiled.branches(code, state, machine, *takes_lower_ends, computed) {
                Err(_) => FILLED | ENABLED | FAULT_IN_BRANCHES,
                Ok(is_rounded) => {
                    FILLED
                        | ENABLED
                        | (ROUNDED * u64::from(is_rounded))
                        | (computed.weights.len() as u64) << COUNT_SHIFT
                }
            },
        };
        let (key, rest) = entries[at..].split_at_mut(self.width);
        for (slot, (word, bits)) in key.iter_mut().zip(own.iter().zip(state)) {
            *slot = bits & word.key;
        }
        rest[0] = summary;
        for branch in 0..(summary >> COUNT_SHIFT) as usize {
            let slots = &mut rest[1 + branch * (self.width + 1)..];
            let target = &computed.words[branch * self.width..];
            slots[0] = computed.weights[branch].to_bits();
            for (slot, (word, bits)) in slots[1..].iter_mut().zip(own.iter().zip(target)) {
                *slot = bits & word.written;
            }
        }
        summary
    }

    /// Makes the changes of one branch in `target`, and returns its weight.
    #[inline(always)]
    pub fn apply<const W: usize>(&self, outcome: Outcome, branch: usize, memo: &Memo, target: &mut [u64]) -> f64 {
        let own = self.words::<W>(outcome.command);
        let slots = &memo.entries[outcome.at + branch * (own.len() + 1)..][..own.len() + 1];
        let changes = own.iter().zip(&slots[1..]);
        for (bits, (word, new)) in target.iter_mut().zip(changes) {
            *bits = *bits & !word.written | new;
        }
        f64::from_bits(slots[0])
    }

    /// Appends the branches, with their targets for words.
    #[inline(always)]
    pub fn append<const W: usize>(&self, outcome: Outcome, state: &[u64], memo: &Memo, out: &mut Branches) {
        let own = self.words::<W>(outcome.command);
        for slots in memo.entries[outcome.at..].chunks_exact(own.len() + 1).take(outcome.count()) {
            out.weights.push(f64::from_bits(slots[0]));
            let changes = own.iter().zip(&slots[1..]);
            out.words.extend(state.iter().zip(changes).map(|(bits, (word, new))| bits & !word.written | new));
        }
    }

    /// The fault of a command that has one. An entry has no room for it, so it is brought about again.
    #[cold]
    pub fn fault(&self, command: usize, (code, state): (&Code, &[u64]), machine: &mut Machine) -> Fault {
        let compiled = &self.list[command];
        let run = compiled.is_enabled(code, state, machine);
        let run = run.and_then(|_| compiled.branches(code, state, machine, false, &mut Branches::default()));
        run.expect_err("a command does the same wherever its key is the same")
    }
}
