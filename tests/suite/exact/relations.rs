//! The preorders of exact models.

use fastrand::Rng;
use simmin::{Model, ReadOptions};

use super::{KINDS, input_labels};
use crate::preorder::{options, relations};
use crate::support::Folder;
use crate::support::fractional::{Fractional, fraction, tiny};
use crate::support::random::{self, Shape, seeds};

#[test]
fn a_difference_that_doubles_miss_counts_as_much_as_one_that_they_see() {
    let folder = Folder::new();
    for seed in seeds(200) {
        let kind = KINDS[seed as usize % 4];
        let blurred = |share, is_exact| -> Model {
            let mut model = Fractional::of(&random::model(seed, Shape::of(kind)));
            if seed % 3 > 0 {
                model.blur(&mut Rng::with_seed(seed), &share);
            }
            model.write(&folder.path("in"), &input_labels());
            let mut reading = ReadOptions::default();
            reading.exact = is_exact;
            simmin::read(folder.path("in.tra"), &reading, &()).unwrap()
        };
        let exact = blurred(tiny(), true);
        let coarse = blurred(fraction(1, 1009), false);
        let states = exact.size().states;
        for relation in relations(kind, false) {
            let options = options(relation);
            let [found, wanted] = [&exact, &coarse].map(|model| simmin::preorder(model, &options, &()).unwrap());
            for state in 0..states {
                assert_eq!(found.simulators(state), wanted.simulators(state), "seed {seed}, {relation}, {state}");
            }
            let [lower, upper] = [seed as usize % states, seed as usize / 7 % states];
            assert_eq!(simmin::simulates(&exact, lower, upper, &options, &()).unwrap(), wanted.holds(lower, upper));
        }
    }
}
