//! The fast path for rows as PRISM writes them.
//!
//! Vector comparisons find the ends of the indices and of the line at once, so no row waits for the one before. The
//! rest of the line is not parsed, but looked up among those seen before.

use wide::{bytemuck, u8x16};

use super::layout::Layout;
use crate::io::text::Block;
use crate::model::{Action, State, ValueId};

/// How many bytes are looked at from the start of a row, whatever its length.
const WINDOW: usize = Block::PADDING;
const LONGEST_TAIL: usize = 48;
const SLOT_BITS: u32 = 13;

/// What follows the target in a row. A value of `ValueId::NONE` is zero.
#[derive(Clone, Copy, Default)]
pub struct Tail {
    pub value: ValueId,
    pub action: Action,
}

/// The bytes of a tail with its newline, padded with zeros.
#[derive(Clone, Copy, Default)]
pub struct Spelling([u8x16; LONGEST_TAIL / 16]);

impl Spelling {
    #[inline(always)]
    fn slot(&self) -> usize {
        let [first, second]: [u64; 2] = bytemuck::cast(self.0[0] + self.0[1] + self.0[2]);
        ((first ^ second.rotate_left(23)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - SLOT_BITS)) as usize
    }

    #[inline(always)]
    fn is(&self, other: &Self) -> bool {
        let same = |part: usize| self.0[part].simd_eq(other.0[part]);
        (same(0) & same(1) & same(2)).all()
    }
}

/// Some of the tails seen so far.
pub struct Tails {
    /// Positions in `entries`, whose first matches nothing.
    slots: Box<[u16; 1 << SLOT_BITS]>,
    entries: Vec<(Spelling, Tail)>,
}

impl Default for Tails {
    fn default() -> Self {
        Self { slots: Box::new([0; _]), entries: vec![Default::default()] }
    }
}

impl Tails {
    #[inline(always)]
    pub fn get(&self, spelling: &Spelling) -> Option<Tail> {
        let (known, tail) = &self.entries[usize::from(self.slots[spelling.slot()])];
        known.is(spelling).then_some(*tail)
    }

    pub fn insert(&mut self, spelling: Spelling, tail: Tail) {
        let slot = &mut self.slots[spelling.slot()];
        if *slot == 0 {
            *slot = self.entries.len() as u16;
            self.entries.push(Default::default());
        }
        self.entries[usize::from(*slot)] = (spelling, tail);
    }
}

pub struct PlainRow {
    pub state: State,
    pub choice: u32,
    pub target: State,
    pub spelling: Spelling,
    /// Where the tail starts, and where the next row does.
    pub tail: usize,
    pub end: usize,
}

impl PlainRow {
    /// The row that `bytes` start with, if it has indices of up to eight digits, one blank apart, and a short tail.
    #[inline(always)]
    pub fn split(bytes: &[u8], layout: Layout) -> Option<Self> {
        let window: &[u8; WINDOW] = bytes.first_chunk()?;
        let marks = |parts: usize, test: fn(u8x16) -> u8x16| {
            (0..parts)
                .fold(0, |bits, part| bits | u64::from(test(vector(window, 16 * part)).to_bitmask()) << (16 * part))
        };
        let end = marks(4, |bytes| bytes.simd_eq(u8x16::splat(b'\n'))).trailing_zeros() as usize + 1;
        let mut stops = !marks(2, |bytes| (bytes - u8x16::splat(b'0')).simd_le(u8x16::splat(9)));
        let mut start = 0;
        let mut index = |needs_blank: bool| {
            let stop = stops.trailing_zeros() as usize % 32;
            let len = stop.wrapping_sub(start);
            let is_fit = (1..=8).contains(&len) && (!needs_blank || window[stop] == b' ' || window[stop] == b'\t');
            let number = is_fit.then(|| number(window, start, len));
            (start, stops) = (stop + 1, stops & (stops - 1));
            number
        };
        let state = index(true)?.wrapping_sub(layout.first);
        let choice = if layout.has_choices { index(true)? } else { 0 };
        let target = index(false)?.wrapping_sub(layout.first);
        let tail = start - 1;
        let len = (end + 1).wrapping_sub(start);
        if state.max(target) >= layout.states || end > 64 || len > LONGEST_TAIL {
            return None;
        }
        let part = |part: usize| vector(window, tail + 16 * part) & vector(&MASKS, LONGEST_TAIL - len + 16 * part);
        let spelling = Spelling([part(0), part(1), part(2)]);
        Some(Self { state: State(state), choice, target: State(target), spelling, tail, end })
    }
}

/// Ones, then zeros.
static MASKS: [u8; 2 * LONGEST_TAIL] = {
    let mut masks = [0; _];
    *masks.first_chunk_mut().unwrap() = [0xff; LONGEST_TAIL];
    masks
};

#[inline(always)]
fn vector<const N: usize>(bytes: &[u8; N], at: usize) -> u8x16 {
    bytemuck::pod_read_unaligned(&bytes[at..at + 16])
}

/// The value of one to eight digits, which are combined in pairs, then fours, then eights.
#[inline(always)]
fn number(window: &[u8; WINDOW], start: usize, len: usize) -> u32 {
    let digits = u64::from_le(bytemuck::pod_read_unaligned(&window[start..start + 8]));
    let digits = (digits << (64 - 8 * len)) & 0x0f0f_0f0f_0f0f_0f0f;
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let quads = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    (quads.wrapping_mul(10_000 << 32 | 1) >> 32) as u32
}
