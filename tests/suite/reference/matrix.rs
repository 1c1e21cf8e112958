//! Small dense matrices, for long runs by repeated squaring.

pub type Vector = Vec<f64>;

#[derive(Clone)]
pub struct Matrix(pub Vec<Vector>);

impl Matrix {
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self((0..size).map(|row| (0..size).map(|column| entry(row, column)).collect()).collect())
    }

    pub fn apply(&self, vector: &[f64]) -> Vector {
        self.0.iter().map(|row| row.iter().zip(vector).map(|(a, b)| a * b).sum()).collect()
    }

    fn times(&self, other: &Self) -> Self {
        Self::new(self.0.len(), |row, column| {
            (0..self.0.len()).map(|via| self.0[row][via] * other.0[via][column]).sum()
        })
    }

    /// The matrix to the power 2^doublings, and the sum of `gain` over that many steps.
    pub fn run(mut self, doublings: u32, mut gain: Vector) -> (Self, Vector) {
        for _ in 0..doublings {
            gain = self.apply(&gain).iter().zip(&gain).map(|(later, sooner)| later + sooner).collect();
            self = self.times(&self);
        }
        (self, gain)
    }

    /// For a generator: the transition probabilities over this time, and the integral of `gain`.
    pub fn evolve(&self, time: f64, gain: &[f64]) -> (Self, Vector) {
        let (tick, square) = (time / f64::from(1 << 16), self.times(self));
        let step = Self::new(self.0.len(), |row, column| {
            f64::from(row == column) + tick * self.0[row][column] + tick * tick / 2.0 * square.0[row][column]
        });
        step.run(
            16,
            gain.iter().zip(self.apply(gain)).map(|(now, change)| tick * now + tick * tick / 2.0 * change).collect(),
        )
    }
}
