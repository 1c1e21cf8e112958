//! What a run of the main job reports, as text or as JSON.

use std::io::{self, Write};

use indicatif::HumanCount;
use serde::{Deserialize, Serialize};
use simmin::{Model, Quotient, Reduction};

use super::wording::{with_flags, worded};

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Counts {
    pub states: usize,
    pub choices: usize,
    pub transitions: usize,
}

impl Counts {
    pub fn of(model: &Model) -> Self {
        let size = model.size();
        Self { states: size.states, choices: size.choices, transitions: size.transitions }
    }
}

/// What was built of a source.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Built {
    #[serde(flatten)]
    pub counts: Counts,
    pub reductions: Vec<String>,
    pub notes: Vec<String>,
}

/// The part of a summary that is the same on every run.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Figures {
    /// With `--each`, the property's name or position.
    pub property: Option<String>,
    #[serde(rename = "type")]
    pub model_type: String,
    pub relation: String,
    pub directed: bool,
    /// Those that changed something.
    #[serde(default)]
    pub reductions: Vec<String>,
    pub reason: String,
    pub preserves: String,
    /// `None` if the whole model was never built.
    pub before: Option<Counts>,
    #[serde(default)]
    pub built: Option<Built>,
    pub after: Counts,
    pub least: bool,
    #[serde(default)]
    pub budget_spent: bool,
    #[serde(default)]
    pub eliminated: usize,
    pub pairs: u64,
    /// Whether nothing was rounded.
    #[serde(default)]
    pub exact: bool,
    /// In a batch with certificates, the kernel's verdict.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub verified: Option<bool>,
    /// With `--tolerance`, if states were left out.
    #[serde(default)]
    pub error_bound: Option<f64>,
    pub warnings: Vec<String>,
}

impl Figures {
    pub fn of(model: &Model, quotient: &Quotient, property: Option<String>) -> Self {
        let report = quotient.report();
        let built = model.building().map(|building| Built {
            counts: Counts::of(model),
            reductions: building.reductions.clone(),
            notes: building.notes.clone(),
        });
        Self {
            property,
            model_type: model.model_type().to_string(),
            relation: report.relation.to_string(),
            reductions: report.reductions.iter().map(Reduction::to_string).collect(),
            directed: report.is_directed,
            reason: with_flags(&report.reason),
            preserves: report.preserves.clone(),
            before: built.as_ref().is_none_or(|built| built.reductions.is_empty()).then(|| Counts::of(model)),
            built,
            after: Counts::of(quotient.model()),
            least: report.is_least,
            budget_spent: report.is_budget_spent,
            eliminated: report.eliminated,
            pairs: report.pairs,
            exact: model.is_exact(),
            verified: None,
            error_bound: report.error_bound,
            warnings: [worded(model.warnings()), worded(&report.warnings)].concat(),
        }
    }

    /// The size of the model, or of what was built of it.
    pub fn start(&self) -> Counts {
        self.before.or(self.built.as_ref().map(|built| built.counts)).unwrap_or(self.after)
    }

    /// As in `directed strong simulation`.
    pub fn method(&self) -> String {
        let directed = if self.directed { "directed " } else { "" };
        let noun = if self.relation == "bisimulation" { "" } else { " simulation" };
        format!("{directed}{}{noun}", self.relation)
    }
}

#[derive(Debug, Serialize)]
pub struct Summary {
    pub input: String,
    pub output: String,
    #[serde(flatten)]
    pub figures: Figures,
    pub seconds: f64,
    pub files: Vec<String>,
    pub certificate: Option<String>,
    /// What the next command needs, where that is more than any release of its program.
    pub needs: Option<String>,
    /// Empty where no command can work.
    pub next_command: String,
}

impl Summary {
    pub fn print(&self, out: &mut dyn Write) -> io::Result<()> {
        let Self { input, output, figures, seconds, next_command, .. } = self;
        let Figures { model_type, built, after, .. } = figures;
        let before = figures.start();
        let part = if figures.before.is_some() { "" } else { " built" };
        writeln!(out, "{input} -> {output} ({model_type}) in {seconds:.2} s")?;
        let rows = [
            ("states", before.states, after.states),
            ("choices", before.choices, after.choices),
            ("transitions", before.transitions, after.transitions),
        ];
        let human = |count: usize| HumanCount(count as u64).to_string();
        let width = rows.iter().map(|row| human(row.1.max(row.2)).len()).max().unwrap_or(0);
        for (noun, before, after) in rows.into_iter().filter(|row| row.0 != "choices" || !model_type.ends_with("MC")) {
            writeln!(out, "  {noun:<12} {:>width$}{part} -> {:>width$}", human(before), human(after))?;
        }
        if figures.before.is_none() {
            writeln!(out, "The model was reduced while it was built, so its whole size is not known.")?;
        }
        built.iter().flat_map(|built| &built.notes).try_for_each(|note| writeln!(out, "  {note}"))?;
        writeln!(out, "Reduction: {}, because {}.", figures.method(), figures.reason)?;
        if figures.reductions.contains(&Reduction::BestChoice.to_string()) {
            let proof = if figures.exact { "the exact values" } else { "bounds on the values" };
            writeln!(out, "Where {proof} proved one choice best, only that was kept.")?;
        }
        if figures.eliminated > 0 {
            writeln!(
                out,
                "States were eliminated ({}), so the output is not a quotient in the strict sense; --no-eliminate keeps them.",
                human(figures.eliminated)
            )?;
        }
        if figures.budget_spent {
            writeln!(
                out,
                "The work budget ran out: the output is equivalent, but a smaller one may exist. Raise --max-pairs to go on."
            )?;
        }
        writeln!(out, "Preserves {}.", figures.preserves)?;
        if figures.exact {
            writeln!(out, "Nothing was rounded, and the values are written as fractions.")?;
        }
        if let Some(certificate) = &self.certificate {
            writeln!(
                out,
                "The certificate is {certificate}; `simmin verify` checks it, given the same properties and constants."
            )?;
            if built.is_some() {
                writeln!(out, "It covers no reduction that is made while a source is built, so those were left off.")?;
            }
        }
        self.needs.iter().try_for_each(|needs| writeln!(out, "Needs {needs}."))?;
        if next_command.is_empty() { Ok(()) } else { writeln!(out, "Next: {next_command}") }
    }
}
