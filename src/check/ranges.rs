//! Ranges of constants, as in PRISM's experiments.

use crate::error::{Result, bail};
use crate::property::Properties;

const MAX_COMBINATIONS: f64 = 1e6;

/// Each constant with its values, as they are spelled.
pub struct Experiment(Vec<(String, Vec<String>)>);

impl Experiment {
    /// Takes the ranges out of the properties.
    pub fn new(properties: &mut Properties) -> Result<Self> {
        let ranges = properties.take_ranges();
        if ranges.iter().map(|range| range.1.len() as f64).product::<f64>() > MAX_COMBINATIONS {
            bail!(TooLarge: "the ranges in `constants` have more than {MAX_COMBINATIONS} combinations");
        }
        Ok(Self(ranges))
    }

    /// A value for each range. The last changes fastest.
    pub fn combinations(&self) -> impl Iterator<Item = Vec<(String, String)>> {
        let count: usize = self.0.iter().map(|range| range.1.len()).product();
        (0..count).map(move |number| {
            let mut period = count;
            let pick = |(name, values): &(String, Vec<String>)| {
                period /= values.len();
                (name.clone(), values[number / period % values.len()].clone())
            };
            self.0.iter().map(pick).collect()
        })
    }
}
