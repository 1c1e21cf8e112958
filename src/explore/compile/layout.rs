//! How a state is packed into words.

use crate::expression::scope::Declared;

/// Where a variable is kept, as its distance from the low end of its range.
#[derive(Debug, Clone, Copy)]
pub struct Field {
    pub word: u32,
    pub shift: u32,
    /// One bit for each of the field's, from the lowest up.
    pub mask: u32,
    pub low: i32,
}

impl Field {
    #[inline]
    pub fn raw(self, state: &[u64]) -> u32 {
        (state[self.word as usize] >> self.shift) as u32 & self.mask
    }

    #[inline]
    pub fn get(self, state: &[u64]) -> i32 {
        self.low.wrapping_add(self.raw(state) as i32)
    }

    /// The bits of its word that stand for this value, which must be in range.
    #[inline]
    pub fn encode(self, value: i32) -> u64 {
        u64::from(value.wrapping_sub(self.low) as u32) << self.shift
    }

    pub fn set(self, state: &mut [u64], value: i32) {
        state[self.word as usize] = state[self.word as usize] & !self.bits() | self.encode(value);
    }

    /// Its bits in its word.
    #[inline]
    pub fn bits(self) -> u64 {
        u64::from(self.mask) << self.shift
    }

    pub fn len(self) -> u32 {
        self.mask.count_ones()
    }
}

/// Earlier variables get higher bits, so packed states sort as PRISM sorts their valuations.
pub struct Layout {
    pub fields: Vec<Field>,
    /// The words of a state.
    pub width: usize,
}

impl Layout {
    pub fn new(variables: &[Declared]) -> Self {
        let mut word = 0;
        let mut free = u64::BITS;
        let field = |variable: &Declared| {
            let len = variable.size().next_power_of_two().ilog2();
            let low = *variable.range.start();
            if len > free {
                (word, free) = (word + 1, u64::BITS);
            }
            free -= len;
            Field { word, shift: free % u64::BITS, mask: ((1u64 << len) - 1) as u32, low }
        };
        let fields = variables.iter().map(field).collect();
        Self { fields, width: word as usize + 1 }
    }

    pub fn pack(&self, values: impl IntoIterator<Item = i32>) -> Vec<u64> {
        let mut state = vec![0; self.width];
        for (field, value) in self.fields.iter().zip(values) {
            field.set(&mut state, value);
        }
        state
    }

    /// The bits of these variables.
    pub fn mask(&self, variables: impl IntoIterator<Item = usize>) -> Vec<u64> {
        let mut mask = vec![0; self.width];
        for field in variables.into_iter().map(|index| self.fields[index]) {
            mask[field.word as usize] |= field.bits();
        }
        mask
    }
}

/// The number of words of a state. Hot loops are compiled for `W` of 1 to 3, and for 0, which is any.
#[inline(always)]
pub fn words<const W: usize>(width: usize) -> usize {
    if W == 0 { width } else { W }
}

/// Takes one more word of a state into a hash.
#[inline(always)]
pub fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word ^ 0x2d35_8dcc_aa6c_78a5) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}
