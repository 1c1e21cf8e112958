//! A sparse matrix laid out for vector lanes and threads.
//!
//! The rows are cut into blocks, which threads take one at a time. Within a block, four rows of like shape share the
//! lanes of a vector, so loops end where the processor expects them to. Models have few distinct values, and so a
//! block keeps each pattern of four weights once. Lanes never mix and nothing is fused, so every processor and
//! every number of threads gives the same bits.

use std::ops::Range;

use multiversion::multiversion;
use rayon::prelude::*;

use crate::property::Direction;

/// The rows in a block.
pub const BLOCK: usize = 1024;
const WIDTH: usize = 4;
/// With fewer columns than this, handing work to another thread costs more than it saves.
const PARALLEL: usize = 1 << 13;
/// Longer rows are added up in parts of this length, which keeps their rounding small.
const PART: usize = 256;
const PATTERN_SLOTS: usize = 512;
const ENDS_CHOICE: u32 = 1 << 31;

type Vector = [f64; WIDTH];

/// Rows as they are written, each with one or more choices.
#[derive(Default)]
pub struct Rows {
    entries: Vec<(u32, f64)>,
    choices: Vec<Range<usize>>,
    rows: Vec<Range<usize>>,
}

impl Rows {
    #[inline]
    pub fn push(&mut self, source: u32, weight: f64) {
        self.entries.push((source, weight));
    }

    /// A row without choices needs no call of this.
    #[inline]
    pub fn end_choice(&mut self) {
        self.choices.push(self.choices.last().map_or(0, |last| last.end)..self.entries.len());
    }

    fn end_row(&mut self) {
        let first = self.rows.last().map_or(0, |last| last.end);
        if first == self.choices.len() {
            self.end_choice();
        }
        self.rows.push(first..self.choices.len());
    }

    /// A row with too few choices repeats its last.
    #[inline]
    fn choice(&self, row: u16, position: usize) -> &[(u32, f64)] {
        let choices = &self.rows[usize::from(row)];
        &self.entries[self.choices[(choices.start + position).min(choices.end - 1)].clone()]
    }

    /// Sorts rows of like shape together, and ends with the row's number.
    fn shape(&self, row: usize) -> u64 {
        let choices = &self.choices[self.rows[row].clone()];
        let entries = choices[choices.len() - 1].end - choices[0].start;
        (choices.len().min(0xffff) << 48 | entries << 16 | row) as u64
    }
}

/// One entry of each of four rows.
#[derive(Clone, Copy)]
struct Column {
    sources: [u32; WIDTH],
    /// The index of its weights, and the flag `ENDS_CHOICE`.
    pattern: u32,
}

struct Group {
    rows: [u16; WIDTH],
    /// Where its columns end.
    end: u32,
}

pub struct Block {
    groups: Vec<Group>,
    columns: Vec<Column>,
    patterns: Vec<Vector>,
    len: usize,
    longest_choice: usize,
}

impl Block {
    fn new(rows: &Rows) -> Self {
        let mut shapes: Vec<u64> = (0..rows.rows.len()).map(|row| rows.shape(row)).collect();
        shapes.sort_unstable();
        let columns = Vec::with_capacity(rows.entries.len() / WIDTH + BLOCK / 16);
        let mut block =
            Self { groups: Vec::new(), columns, patterns: vec![[0.0; WIDTH]], len: shapes.len(), longest_choice: 0 };
        let mut slots = [0; PATTERN_SLOTS];
        for shapes in shapes.chunks(WIDTH) {
            let members: [u16; WIDTH] = std::array::from_fn(|lane| shapes[lane.min(shapes.len() - 1)] as u16);
            let choices = members.map(|row| rows.rows[usize::from(row)].len());
            for position in 0..choices.into_iter().fold(0, usize::max) {
                block.push_choice(members.map(|row| rows.choice(row, position)), &mut slots);
            }
            block.groups.push(Group { rows: members, end: block.columns.len() as u32 });
        }
        block.columns.shrink_to_fit();
        block.patterns.shrink_to_fit();
        block
    }

    /// `slots` remembers patterns by their hash. One that it has forgotten is stored again.
    #[inline]
    fn push_choice(&mut self, lanes: [&[(u32, f64)]; WIDTH], slots: &mut [u32; PATTERN_SLOTS]) {
        let len = lanes.iter().fold(1, |len, lane| len.max(lane.len()));
        self.longest_choice = self.longest_choice.max(len);
        for index in 0..len {
            let entries = lanes.map(|lane| lane.get(index).copied().unwrap_or((0, 0.0)));
            let weights = entries.map(|entry| entry.1);
            let mix =
                |hash: u64, weight: &f64| (hash.rotate_left(23) ^ weight.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let slot = &mut slots[(weights.iter().fold(0, mix) >> 55) as usize];
            if self.patterns[*slot as usize] != weights {
                *slot = self.patterns.len() as u32;
                self.patterns.push(weights);
            }
            let flag = if index + 1 == len { ENDS_CHOICE } else { 0 };
            self.columns.push(Column { sources: entries.map(|entry| entry.0), pattern: *slot | flag });
        }
    }

    /// The blocks of the vector that this one reads, ascending.
    pub fn reads(&self) -> Vec<u32> {
        let mut blocks: Vec<u32> = Vec::new();
        for column in &self.columns {
            let weights = &self.patterns[(column.pattern & !ENDS_CHOICE) as usize];
            for (source, _) in column.sources.iter().zip(weights).filter(|(_, weight)| **weight != 0.0) {
                let block = source / BLOCK as u32;
                if !blocks.iter().rev().take(8).any(|&known| known == block) {
                    blocks.push(block);
                }
            }
        }
        blocks.sort_unstable();
        blocks.dedup();
        blocks
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Each row's product with a vector, whose values must be finite.
    pub fn multiply(&self, vector: &[f64], out: &mut [f64]) {
        multiply(self, vector, out);
    }

    /// Likewise, the best product among each row's choices.
    pub fn optimise(&self, direction: Direction, vector: &[f64], out: &mut [f64]) {
        match direction {
            Direction::Max => optimise::<true>(self, vector, out),
            Direction::Min => optimise::<false>(self, vector, out),
        }
    }

    #[inline(always)]
    fn add(&self, sum: Vector, column: &Column, vector: &[f64]) -> Vector {
        let weights = &self.patterns[(column.pattern & !ENDS_CHOICE) as usize];
        let [a, b, c, d] = column.sources;
        let values = [vector[a as usize], vector[b as usize], vector[c as usize], vector[d as usize]];
        std::array::from_fn(|lane| sum[lane] + weights[lane] * values[lane])
    }

    #[inline(always)]
    fn sum(&self, columns: &[Column], vector: &[f64]) -> Vector {
        let mut sum = [0.0; WIDTH];
        for column in columns {
            sum = self.add(sum, column, vector);
        }
        sum
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn multiply(block: &Block, vector: &[f64], out: &mut [f64]) {
    let mut start = 0;
    for group in &block.groups {
        let columns = &block.columns[start..group.end as usize];
        start = group.end as usize;
        let mut sum = [0.0; WIDTH];
        if columns.len() <= PART {
            sum = block.sum(columns, vector);
        } else {
            for part in columns.chunks(PART) {
                let part = block.sum(part, vector);
                sum = std::array::from_fn(|lane| sum[lane] + part[lane]);
            }
        }
        for (row, sum) in group.rows.into_iter().zip(sum) {
            out[usize::from(row)] = sum;
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn optimise<const IS_MAX: bool>(block: &Block, vector: &[f64], out: &mut [f64]) {
    let direction = if IS_MAX { Direction::Max } else { Direction::Min };
    let mut start = 0;
    for group in &block.groups {
        let mut best = [if IS_MAX { f64::NEG_INFINITY } else { f64::INFINITY }; WIDTH];
        let mut sum = [0.0; WIDTH];
        for column in &block.columns[start..group.end as usize] {
            sum = block.add(sum, column, vector);
            if column.pattern & ENDS_CHOICE != 0 {
                best = std::array::from_fn(|lane| direction.pick(sum[lane], best[lane]));
                sum = [0.0; WIDTH];
            }
        }
        start = group.end as usize;
        for (row, best) in group.rows.into_iter().zip(best) {
            out[usize::from(row)] = best;
        }
    }
}

#[derive(Default)]
pub struct Lanes {
    pub blocks: Vec<Block>,
    columns: usize,
    longest_choice: usize,
}

impl Lanes {
    /// `write` appends the entries of the row with this number.
    pub fn new(count: usize, write: impl Fn(usize, &mut Rows) + Sync) -> Self {
        let block = |rows: &mut Rows, first: usize| {
            rows.entries.clear();
            rows.choices.clear();
            rows.rows.clear();
            for row in first..count.min(first + BLOCK) {
                write(row, rows);
                rows.end_row();
            }
            Block::new(rows)
        };
        let blocks: Vec<Block> = (0..count).into_par_iter().step_by(BLOCK).map_init(Rows::default, block).collect();
        let columns = blocks.iter().map(|block| block.columns.len()).sum();
        let longest_choice = blocks.iter().fold(0, |most, block| block.longest_choice.max(most));
        Self { blocks, columns, longest_choice }
    }

    /// Whether a product is worth sharing among threads.
    pub fn is_large(&self) -> bool {
        self.columns >= PARALLEL
    }

    /// The most roundings in a product of [`Block::multiply`].
    pub fn product_roundings(&self) -> f64 {
        (self.longest_choice.min(PART) + self.longest_choice / PART + 2) as f64
    }

    /// The most roundings in a product of [`Block::optimise`].
    pub fn choice_roundings(&self) -> f64 {
        (self.longest_choice + 1) as f64
    }

    /// Gives `work` each block that `out` has room for, with the range of its rows and its part of `out`.
    pub fn each<T: Send>(
        &self,
        out: &mut [f64],
        work: impl Fn(&Block, Range<usize>, &mut [f64]) -> T + Sync,
    ) -> Vec<T> {
        let work = |(index, out): (usize, &mut [f64])| {
            work(&self.blocks[index], index * BLOCK..index * BLOCK + out.len(), out)
        };
        if self.is_large() && out.len() > BLOCK {
            out.par_chunks_mut(BLOCK).enumerate().map(work).collect()
        } else {
            out.chunks_mut(BLOCK).enumerate().map(work).collect()
        }
    }
}

/// It takes at most as many roundings as there are terms.
#[inline]
pub fn dot(one: &[f64], other: &[f64]) -> f64 {
    let (ones, one_rest) = one.as_chunks::<8>();
    let (others, other_rest) = other.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (one, other) in ones.iter().zip(others) {
        sums = std::array::from_fn(|lane| sums[lane] + one[lane] * other[lane]);
    }
    sums.iter().sum::<f64>() + one_rest.iter().zip(other_rest).map(|(one, other)| one * other).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Small whole numbers, so that the order of adding does not show.
    #[test]
    fn products_and_best_choices_are_those_of_plain_loops() {
        let mut random = fastrand::Rng::with_seed(1);
        for (count, most_choices, longest) in [(1, 1, 3), (7, 3, 4), (9, 1, 700), (5000, 1, 20), (3001, 5, 6)] {
            let vector: Vec<f64> = (0..count).map(|_| random.u8(..).into()).collect();
            let mut rows: Vec<Vec<Vec<(u32, f64)>>> = vec![Vec::new(); count];
            for row in &mut rows {
                for _ in 0..random.usize(1..=most_choices) {
                    let len = random.usize(..longest);
                    row.push((0..len).map(|_| (random.u32(..count as u32), random.u8(1..9).into())).collect());
                }
            }
            let lanes = Lanes::new(count, |row, out| {
                for choice in &rows[row] {
                    choice.iter().for_each(|&(source, weight)| out.push(source, weight));
                    out.end_choice();
                }
            });
            let product = |choice: &Vec<(u32, f64)>| choice.iter().map(|&(at, by)| by * vector[at as usize]).sum();
            let plain = |combine: fn(f64, f64) -> f64| -> Vec<f64> {
                rows.iter().map(|row| row.iter().map(product).reduce(combine).unwrap()).collect()
            };
            let mut out = vec![f64::NAN; count];
            lanes.each(&mut out, |block, _, out| block.optimise(Direction::Max, &vector, out));
            assert_eq!(out, plain(f64::max));
            lanes.each(&mut out, |block, _, out| block.optimise(Direction::Min, &vector, out));
            assert_eq!(out, plain(f64::min));
            if most_choices == 1 {
                lanes.each(&mut out, |block, _, out| block.multiply(&vector, out));
                assert_eq!(out, plain(f64::max));
            }
        }
    }
}
