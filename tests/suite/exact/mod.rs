//! Exact numbers and certificates.

mod command;
mod mutation;
mod quotients;
mod relations;
mod values;

use fastrand::Rng;
use simmin::{MinimiseOptions, Quotient, ReadOptions, Relation, Verification, WriteOptions};

use crate::support::Folder;
use crate::support::fractional::{Fractional, tiny};
use crate::support::random::{self, Shape};
use crate::support::random_property::Generator;

/// A random model with what is asked of it.
pub struct Case {
    pub seed: u64,
    pub random: Rng,
    pub model: Fractional,
    pub properties: String,
    pub options: MinimiseOptions,
}

pub const KINDS: [&str; 4] = ["MDP", "DTMC", "MDP", "CTMC"];

pub fn input_labels() -> Vec<String> {
    ["init", "deadlock", "a", "b"].map(String::from).into()
}

impl Case {
    /// With `any_form`, the properties need not come down to reaching goals.
    pub fn new(seed: u64, kind: &'static str, any_form: bool) -> Self {
        let mut random = Rng::with_seed(seed);
        let shape = Shape { has_rewards: true, states: if kind == "MDP" { 5 } else { 8 }, ..Shape::of(kind) };
        let plain = if random.bool() { random::model(seed, shape) } else { random::with_two_ends(seed, shape) };
        let mut generator = Generator { random: random.fork(), model: &plain };
        let mut options = MinimiseOptions::default();
        options.fixed_bounds = kind != "CTMC" && random.u8(..4) == 0;
        let properties = match random.u8(..4) {
            _ if options.fixed_bounds => vec![generator.step_bounded()],
            0..3 if any_form => generator.any_forms(),
            _ => generator.unbounded_objectives(),
        };
        let mut model = Fractional::of(&plain);
        if random.u8(..3) == 0 {
            model.blur(&mut random, &tiny());
        }
        options.eliminate = random.u8(..3) > 0;
        options.relation = (kind == "MDP" && random.u8(..5) == 0).then_some(Relation::Probabilistic);
        options.max_pairs = (random.u8(..8) == 0).then(|| random.u64(..4));
        options.certify = true;
        let mut case = Self { seed, random, model, properties: String::new(), options };
        case.ask(properties.join(";\n"));
        case
    }

    pub fn ask(&mut self, properties: String) {
        self.options.properties = simmin::Properties::default();
        self.options.properties.add_text(&properties).unwrap_or_else(|error| panic!("{error}"));
        self.properties = properties;
    }

    /// Minimises `input` in the folder to `output`, with the certificate `out.cert`.
    pub fn certify(&self, folder: &Folder, input: &str, output: &str) -> simmin::Result<Quotient> {
        let model = simmin::read(folder.path(input), &self.options.narrowed(&ReadOptions::default()), &())?;
        let quotient = simmin::minimise(&model, &self.options, &())?;
        let mut writing = WriteOptions::default();
        writing.force = true;
        writing.certificate = Some(folder.path("out.cert"));
        quotient.write(folder.path(output), &writing, &())?;
        Ok(quotient)
    }

    /// `None` if the options do not fit the properties.
    pub fn certify_if_fit(&self, folder: &Folder, input: &str, output: &str) -> Option<Quotient> {
        let is_unfit = |error: &simmin::Error| {
            ["could change a result", "needs one state", "unfolded"].iter().any(|part| error.to_string().contains(part))
        };
        self.certify(folder, input, output).inspect_err(|error| assert!(is_unfit(error), "{error}\n{self}")).ok()
    }

    pub fn verify(&self, folder: &Folder, input: &str, output: &str) -> simmin::Result<Verification> {
        let [input, output, certificate] = [input, output, "out.cert"].map(|name| folder.path(name));
        simmin::verify(input, output, certificate, &ReadOptions::default(), &self.options, &())
    }

    #[track_caller]
    pub fn assert_verified(&self, folder: &Folder, input: &str, output: &str) -> Vec<String> {
        let verification = self.verify(folder, input, output).unwrap_or_else(|error| panic!("{error}\n{self}"));
        if let Some(failure) = verification.failure {
            panic!("{output}: {failure}\n{self}\n{}", folder.read("out.cert"));
        }
        verification.steps
    }
}

impl std::fmt::Display for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "seed {}:\n{}\n{}", self.seed, self.properties, self.model.source())
    }
}
