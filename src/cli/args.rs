//! The groups of options that several subcommands share, and what they mean to the library.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use simmin::{
    Actions, Extent, LpSolver, MinimiseOptions, ReadOptions, Reduction, Relation, Selection, SimulationOptions,
};

const MAX_THREADS: usize = 1024;

/// Declares the command line's spelling of one of the library's enums.
macro_rules! mirror {
    ($name:ident of $original:ident: $($variant:ident),+) => {
        #[derive(Debug, Clone, Copy, ValueEnum)]
        pub enum $name { $($variant),+ }

        impl From<$name> for $original {
            fn from(value: $name) -> Self {
                match value { $($name::$variant => Self::$variant),+ }
            }
        }
    };
}
pub(super) use mirror;

mirror!(RelationArg of Relation: Strong, Bisimulation, Probabilistic, Weak);
mirror!(ActionsArg of Actions: Keep, Ignore);
mirror!(SolverArg of LpSolver: Cbc, Exact);

pub fn thread_count(text: &str) -> Result<NonZeroUsize, String> {
    text.parse()
        .ok()
        .filter(|count: &NonZeroUsize| count.get() <= MAX_THREADS)
        .ok_or(format!("expected a number from 1 to {MAX_THREADS}"))
}

fn reduction() -> impl TypedValueParser<Value = Reduction> {
    let optional = Reduction::ALL.iter().filter(|&&reduction| reduction != Reduction::Merging);
    let named = |name: String| PossibleValue::new(&name).alias(name.replace('_', "-"));
    PossibleValuesParser::new(optional.map(Reduction::to_string).map(named)).try_map(|name| name.parse::<Reduction>())
}

/// `--labels ''` names none.
fn selection(names: &[String]) -> Selection {
    Selection::named(names.iter().map(|name| name.trim()).filter(|name| !name.is_empty()))
}

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Running")]
pub struct Running {
    /// Use this many threads [default: one a core]
    #[arg(long, value_name = "N", value_parser = thread_count)]
    pub threads: Option<NonZeroUsize>,
    /// Print no progress and no summary, only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Relation")]
pub struct Relating {
    /// The relation [default: strong, or with properties the weakest that is sound]
    #[arg(long, value_enum, ignore_case = true)]
    relation: Option<RelationArg>,
    /// The labels that tell states apart [default: all but init, or with properties none]
    #[arg(long, value_name = "a,b", value_delimiter = ',')]
    labels: Option<Vec<String>>,
    /// Whether actions tell steps apart [default: minimising keeps those of a CTMDP or LTS; preorder and
    /// compare keep those of every automaton]
    #[arg(long, value_enum, ignore_case = true)]
    actions: Option<ActionsArg>,
    /// The work budget, in pairs of states [default: when minimising, 500,000 and half the transitions; else none]
    #[arg(long, value_name = "N")]
    max_pairs: Option<u64>,
    /// Who solves the linear programs of probabilistic simulation [default: cbc, if it is linked]
    #[arg(long, value_enum, ignore_case = true, value_name = "SOLVER")]
    lp_solver: Option<SolverArg>,
}

impl Relating {
    pub fn options(&self) -> SimulationOptions {
        let mut options = SimulationOptions::default();
        options.relation = self.relation.map(Into::into).unwrap_or_default();
        options.labels = self.labels.as_deref().map(selection).unwrap_or_default();
        options.actions = self.actions.map(Into::into);
        options.max_pairs = self.max_pairs;
        options.lp_solver = self.lp_solver.map(Into::into).unwrap_or_default();
        options
    }
}

/// Everything that decides what a quotient is.
#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "What to preserve")]
pub struct Preserving {
    /// Preserve the properties in this file, and write them over the quotient's labels; may be repeated
    #[arg(long, value_name = "FILE")]
    pub props: Vec<PathBuf>,
    /// Preserve this property; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    property: Vec<String>,
    /// Leave out the properties that a JANI file holds, which are used unless others are given
    #[arg(long, conflicts_with_all = ["props", "property", "only"])]
    no_properties: bool,
    /// Take only the properties with these names or positions
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub only: Vec<String>,
    /// Values for constants of the properties or of the model, as in T=100,N=5; one of the properties can have a
    /// range, as in k=1:5 or T=0:0.5:2
    #[arg(long = "const", value_name = "NAME=VALUE")]
    pub constants: Vec<String>,
    /// Define a label or formula over the variables; without properties, the label is preserved
    #[arg(long, value_name = "NAME=EXPR")]
    label: Vec<String>,
    /// Write one quotient for each property, as OUT-NAME.tra
    #[arg(long)]
    pub each: bool,
    /// With --each: report the properties that are refused, write the others, and exit with 2
    #[arg(long, requires = "each")]
    pub keep_going: bool,
    /// The reward structures to preserve, by name or position [default: all, or with properties those used]
    #[arg(long, value_name = "r,s", value_delimiter = ',')]
    rewards: Option<Vec<String>>,
    /// Preserve no rewards
    #[arg(long, conflicts_with = "rewards")]
    no_rewards: bool,
    /// Preserve these variables
    #[arg(long, value_name = "x,y", value_delimiter = ',')]
    keep_vars: Vec<String>,
    /// Preserve the properties only up to their step bounds as given, and not for any bounds
    #[arg(long)]
    fixed_bounds: bool,
    /// Leave out unlikely states, as far as that provably moves no value by more than this share of it
    #[arg(long, value_name = "EPS")]
    tolerance: Option<f64>,
    /// Build every state of a source, and reduce only afterwards
    #[arg(long)]
    pub build_all: bool,
    /// Only merge and drop states, and never eliminate them; --relation and --map imply this
    #[arg(long)]
    no_eliminate: bool,
    /// Leave out these reductions, and those that rest on them
    #[arg(long, value_name = "a,b", value_delimiter = ',', value_parser = reduction(), hide_short_help = true)]
    without: Vec<Reduction>,
    #[command(flatten)]
    pub relating: Relating,
}

impl Preserving {
    /// Without a model, it only finds what is wrong with the options themselves.
    pub fn options(&self, model: Option<&Path>, more_props: &[PathBuf]) -> simmin::Result<MinimiseOptions> {
        let mut options = MinimiseOptions::default();
        let properties = &mut options.properties;
        if self.keep_going {
            properties.defer_errors();
        }
        for file in self.props.iter().chain(more_props) {
            properties.add_file(file)?;
        }
        for text in &self.property {
            properties.add_text(text)?;
        }
        let takes_own = !self.names_properties() && more_props.is_empty() && !self.no_properties;
        if let Some(model) = model.filter(|_| takes_own) {
            properties.add_source(model)?;
        }
        for text in &self.constants {
            properties.set_constants(text)?;
        }
        for text in &self.label {
            properties.define_label(text)?;
        }
        if model.is_some() || !takes_own {
            properties.keep_only(&self.only)?;
        }
        let Relating { relation, labels, .. } = &self.relating;
        let common = self.relating.options();
        options.relation = relation.map(Into::into);
        options.labels = labels.as_deref().map(selection);
        options.rewards = if self.no_rewards { Some(Selection::NONE) } else { self.rewards.as_deref().map(selection) };
        options.variables = self.keep_vars.iter().map(|name| name.trim().to_owned()).collect();
        options.actions = common.actions;
        options.max_pairs = common.max_pairs;
        options.lp_solver = common.lp_solver;
        options.without.clone_from(&self.without);
        options.fixed_bounds = self.fixed_bounds;
        options.tolerance = self.tolerance;
        options.eliminate = !self.no_eliminate;
        Ok(options)
    }

    /// How to read a model that is to be minimised with these options.
    pub fn reading(&self, options: &MinimiseOptions, given: &ReadOptions) -> ReadOptions {
        let mut reading = options.narrowed(given);
        if self.build_all && reading.building.extent == Extent::Reduced {
            reading.building.extent = Extent::Whole;
        }
        reading
    }

    pub fn names_properties(&self) -> bool {
        !self.props.is_empty() || !self.property.is_empty()
    }
}
