//! What to read and from where, and how to write.

use std::path::PathBuf;

use crate::arithmetic::Arithmetic;
use crate::model::sums::{ACCEPTED, ROUNDED, Remark};
use crate::model::{Model, ModelType, Selection};
use crate::purpose::BuildOptions;

/// Options for [`read`](crate::read). The default reads everything that is there.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The model's type, in place of what the file's header or rows say.
    pub model_type: Option<ModelType>,
    /// Rescale rows of probabilities that sum to within about 1 % of 1.
    pub normalise: bool,
    /// Take decimals and fractions for the rationals that they spell. The model is then [exact](crate::Model::is_exact):
    /// it is minimised and compared without rounding, and written in fractions.
    pub exact: bool,
    /// The labels, in place of the `.lab` beside the transitions.
    pub lab: Option<PathBuf>,
    /// The variables, in place of the `.sta` beside the transitions.
    pub sta: Option<PathBuf>,
    /// State rewards, one file a structure, in place of the `.srew` files beside the transitions.
    pub srew: Vec<PathBuf>,
    /// Transition rewards, likewise. They are paired with the state rewards by position.
    pub trew: Vec<PathBuf>,
    /// The reward structures to read. A name that the model lacks is an error.
    pub rewards: Selection,
    /// The variables to read. Names that the model lacks are passed over. With none, no `.sta` is opened.
    /// In explicit files that have no variables, the name `x` gives each state's number, as it does in PRISM.
    pub variables: Selection,
    /// Leave out the actions of a model of these types, which saves memory and time.
    pub skip_actions_of: Vec<ModelType>,
    /// How a PRISM source is built.
    pub building: BuildOptions,
    /// That of the one model that is being read.
    pub(crate) arithmetic: Arithmetic,
    /// For an exact model whose sums are left to the kernel: the type that a chain has if its file does not say.
    pub(crate) unchecked_as: Option<ModelType>,
}

impl ReadOptions {
    /// How far from 1 the sum of a row may be for it to be rescaled.
    pub(super) fn tolerance(&self) -> f64 {
        if self.normalise { ROUNDED } else { ACCEPTED }
    }

    /// Holds the choices of a model to being distributions. The remark is on one that was rescaled.
    pub(super) fn require_distributions(
        &self,
        model: &mut Model,
        may_lack_mass: bool,
    ) -> Result<Option<Remark>, Remark> {
        if !self.exact {
            model.require_distributions(self.tolerance(), may_lack_mass)
        } else if self.unchecked_as.is_some() || model.kind.has_intervals() {
            Ok(None)
        } else {
            model.require_exact_distributions(self.tolerance()).map(|()| None)
        }
    }

    /// Whether to read actions, for a model whose type may not be known yet.
    pub(super) fn reads_actions(&self, kind: Option<ModelType>, has_choices: bool) -> bool {
        let possible = match kind {
            Some(kind) => &[kind][..],
            None if has_choices => &[ModelType::Mdp],
            None => &[ModelType::Dtmc, ModelType::Ctmc],
        };
        possible.iter().any(|kind| !self.skip_actions_of.contains(kind))
    }
}

/// Options for [`Quotient::write`](crate::Quotient::write).
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// Also write each input state's class to this file, as `state class`, or `state -` if it was dropped.
    pub map: Option<PathBuf>,
    /// Also write the certificate to this file. The quotient must have been [made with one](crate::MinimiseOptions::certify).
    pub certificate: Option<PathBuf>,
    /// Remove the reward and property files of an earlier run that this one does not replace.
    pub force: bool,
    /// Start `.tra`, `.sta` and `.lab` files with a heading, such as `# Transitions (MDP)`. PRISM's releases up
    /// to 4.10.1 reject these. A `.pexp`, and a type that PRISM lacks, have them anyway.
    pub headings: bool,
    /// Wait until the files are on the disk before moving them into place, so that they survive a power cut.
    pub sync: bool,
}
