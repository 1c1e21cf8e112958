//! A set of states that can be emptied in ascending order, in time that grows with its size.

pub struct Bits {
    words: Vec<u64>,
    /// A bit for each word that is not zero.
    summary: Vec<u64>,
    /// The positions in `summary` that are not zero.
    used: Vec<u32>,
}

impl Bits {
    pub fn new(states: usize) -> Self {
        Self { words: vec![0; states.div_ceil(64)], summary: vec![0; states.div_ceil(64 * 64)], used: Vec::new() }
    }

    #[inline(always)]
    pub fn insert(&mut self, position: usize, bits: u64) {
        self.words[position] |= bits;
        let summary = &mut self.summary[position / 64];
        if (*summary == 0) & (bits != 0) {
            self.used.push((position / 64) as u32);
        }
        *summary |= u64::from(bits != 0) << (position % 64);
    }

    /// Visits each word that is not zero, with its position.
    #[inline(always)]
    pub fn drain(&mut self, mut visit: impl FnMut(usize, u64)) {
        self.used.sort_unstable();
        for upper in self.used.drain(..).map(|upper| upper as usize) {
            let mut summary = std::mem::take(&mut self.summary[upper]);
            while summary != 0 {
                let position = 64 * upper + summary.trailing_zeros() as usize;
                visit(position, std::mem::take(&mut self.words[position]));
                summary &= summary - 1;
            }
        }
    }
}
