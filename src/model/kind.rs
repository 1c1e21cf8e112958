//! The types of model.

use std::fmt;

use crate::error::{Error, Result, bail};

/// What a model's values mean, and whether its states have choices.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelType {
    /// A discrete-time Markov chain, or, where rows sum to less than 1, a fully probabilistic system.
    Dtmc,
    /// A continuous-time Markov chain.
    Ctmc,
    /// A Markov decision process or probabilistic automaton.
    Mdp,
    /// A continuous-time probabilistic automaton: the MDP layout with rates.
    Ctmdp,
    /// A labelled transition system.
    Lts,
    /// A Markov automaton: each state either waits, with rates, or chooses at once among distributions.
    Ma,
    /// A discrete-time Markov chain whose probabilities are known only to lie in intervals.
    Idtmc,
    /// A Markov decision process whose probabilities are known only to lie in intervals.
    Imdp,
    /// A turn-based stochastic game: the MDP layout, with a player who chooses in each state.
    Smg,
}

impl ModelType {
    pub(crate) fn is_chain(self) -> bool {
        matches!(self, Self::Dtmc | Self::Ctmc | Self::Idtmc)
    }

    /// The type with the same choices and with intervals, if there is one.
    pub(crate) fn with_intervals(self) -> Option<Self> {
        match self {
            Self::Dtmc | Self::Idtmc => Some(Self::Idtmc),
            Self::Mdp | Self::Imdp => Some(Self::Imdp),
            _ => None,
        }
    }

    /// Refuses a type that cannot have exact numbers.
    pub(crate) fn require_exact(self) -> Result<()> {
        if !matches!(self, Self::Dtmc | Self::Ctmc | Self::Mdp | Self::Ma | Self::Smg) {
            bail!(Unsupported: "exact numbers are for DTMCs, CTMCs, MDPs, games and Markov automata, and this model's type is {self}");
        }
        Ok(())
    }

    pub(crate) fn has_intervals(self) -> bool {
        matches!(self, Self::Idtmc | Self::Imdp)
    }

    pub(crate) fn is_continuous(self) -> bool {
        self.has_rates() || self == Self::Ma
    }

    /// Whether all values are rates, which is not so in a Markov automaton.
    pub(crate) fn has_rates(self) -> bool {
        matches!(self, Self::Ctmc | Self::Ctmdp)
    }
}

impl fmt::Display for ModelType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Dtmc => "DTMC",
            Self::Ctmc => "CTMC",
            Self::Mdp => "MDP",
            Self::Ctmdp => "CTMDP",
            Self::Lts => "LTS",
            Self::Ma => "MA",
            Self::Idtmc => "IDTMC",
            Self::Imdp => "IMDP",
            Self::Smg => "SMG",
        })
    }
}

impl std::str::FromStr for ModelType {
    type Err = Error;

    /// Takes PRISM's names and the paper's, in either case.
    fn from_str(name: &str) -> Result<Self> {
        let name = name.to_ascii_uppercase();
        let refused = match name.as_str() {
            "DTMC" | "FPS" => return Ok(Self::Dtmc),
            "CTMC" => return Ok(Self::Ctmc),
            "MDP" | "PA" => return Ok(Self::Mdp),
            "CTMDP" | "CPA" => return Ok(Self::Ctmdp),
            "LTS" => return Ok(Self::Lts),
            "MA" | "MARKOV AUTOMATON" => return Ok(Self::Ma),
            "IDTMC" => return Ok(Self::Idtmc),
            "IMDP" => return Ok(Self::Imdp),
            "SMG" => return Ok(Self::Smg),
            "POMDP" | "IPOMDP" => "partially observable models",
            "S2PG" | "STPG" => "games whose players have no states of their own",
            "CSG" => "concurrent games",
            _ => "models of this type",
        };
        bail!(UnsupportedModel: "{refused} ({name}) are not supported; simmin reads DTMC, CTMC, MDP, CTMDP, LTS, MA, IDTMC, IMDP and SMG")
    }
}
