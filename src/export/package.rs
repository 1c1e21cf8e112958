//! One model with all that is written beside it.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::names::{self, Rules, suits_a_row, suits_prism, suits_prism_games};
use super::unfold;
use crate::certify::Certificate;
use crate::error::Result;
use crate::format::{self, ChainRewards, OutputFormat, WriteOptions, Writer};
use crate::io::device::is_device;
use crate::io::name::Name;
use crate::io::sink::{Fields, Sink};
use crate::model::{Model, ModelType, State, Variable, valuation};
use crate::property::{ForStorm, Rewritten, beyond_exact_mode, beyond_prism};

/// The program that the files are for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Checker {
    Prism,
    Storm,
    Graphviz,
}

pub struct Package<'a> {
    pub path: PathBuf,
    pub format: OutputFormat,
    pub checker: Checker,
    pub model: Cow<'a, Model>,
    pub properties: Option<String>,
    /// The constants that the properties declare without a value.
    pub open_constants: Vec<String>,
    pub has_multi: bool,
    /// How Storm must resolve intervals for the properties, if one way serves them all.
    pub resolution: Option<&'static str>,
    /// A file for the class of each state of the original.
    pub map: Option<(PathBuf, &'a [State])>,
    /// The original's variables, if the map is to show them.
    pub valuations: &'a [Variable],
    /// A file for the certificate.
    pub certificate: Option<(PathBuf, &'a Certificate)>,
    /// The properties as they were, if they have been put in Storm's words.
    plain_words: Option<String>,
    /// Whether it has got states that the quotient lacks.
    pub is_unfolded: bool,
    pub warnings: Vec<String>,
}

impl<'a> Package<'a> {
    pub fn new(model: Cow<'a, Model>, rewritten: Option<&Rewritten>, path: &Path) -> Result<Self> {
        let properties = rewritten.map(|own| own.text.as_str());
        let format = OutputFormat::of(path)?;
        format.check(&model).map_err(|error| error.in_file(path))?;
        let checker = match format {
            OutputFormat::Dot => Checker::Graphviz,
            OutputFormat::Drn => Checker::Storm,
            _ if model.kind == ModelType::Ma => Checker::Storm,
            // PRISM takes only rationals of 128 bits from this format.
            OutputFormat::Umb(_) if model.is_exact() => Checker::Storm,
            OutputFormat::Umb(_) if properties.is_some_and(|text| beyond_prism(&model, text).is_some()) => {
                Checker::Storm
            }
            _ => Checker::Prism,
        };
        let properties = properties.map(str::to_owned);
        let mut package = Self {
            path: path.to_owned(),
            format,
            checker,
            model,
            properties,
            open_constants: rewritten.map(|own| own.open_constants.clone()).unwrap_or_default(),
            has_multi: rewritten.is_some_and(|own| own.has_multi),
            resolution: None,
            map: None,
            valuations: &[],
            certificate: None,
            plain_words: None,
            is_unfolded: false,
            warnings: Vec::new(),
        };
        if checker == Checker::Storm {
            package.put_in_storms_words()?;
        }
        if matches!(format, OutputFormat::Drn | OutputFormat::Umb(_)) {
            let warning = |clause| {
                format!(
                    "Storm would give other values for the source than for this output, which has PRISM's: {clause}"
                )
            };
            package.warnings.extend(package.model.unlike_storm.iter().map(warning));
        }
        if checker == Checker::Prism && package.model.kind.has_intervals() && package.model.has_vanishing_transitions()
        {
            package.tighten_intervals();
        }
        package.mend_names();
        if package.model.is_exact() && package.model.kind != ModelType::Smg {
            package.fit_exact_modes();
        } else {
            package.place_rewards();
        }
        Ok(package)
    }

    /// PRISM imports no interval that starts at 0, even if the others leave it no such value.
    fn tighten_intervals(&mut self) {
        let mut tight = self.model.clone().into_owned();
        tight.tighten_intervals();
        if !tight.has_vanishing_transitions() {
            self.model = Cow::Owned(tight);
            self.warnings.push(
                "intervals are cut to the probabilities that they allow together, so that none starts at 0".into(),
            );
        }
    }

    fn put_in_storms_words(&mut self) -> Result<()> {
        let for_storm = ForStorm::new(&self.model, self.properties.as_deref())?;
        self.resolution = for_storm.resolution();
        let ForStorm { properties, labels, rewards, more_rewards, monitors, deadlines, warnings, .. } = for_storm;
        self.plain_words = std::mem::replace(&mut self.properties, properties);
        self.warnings = warnings;
        let is_same = self.model.labels.iter().map(|label| &label.name).eq(&labels)
            && self.model.rewards.iter().map(|own| own.name.as_ref()).eq(rewards.iter().map(Some));
        if !is_same || !more_rewards.is_empty() {
            let model = self.model.to_mut();
            for (label, name) in model.labels.iter_mut().zip(labels) {
                label.name = name;
            }
            for (own, name) in model.rewards.iter_mut().zip(rewards) {
                own.name = Some(name);
            }
            model.rewards.extend(more_rewards);
        }
        // Storm has no LTS, and takes one for an MDP in every other format.
        if self.model.kind == ModelType::Lts && matches!(self.format, OutputFormat::Umb(_)) {
            self.model.to_mut().kind = ModelType::Mdp;
        }
        let mut twins: Vec<State> = deadlines.iter().filter_map(|sets| unfold::needs_twin(&self.model, sets)).collect();
        twins.sort_unstable();
        twins.dedup();
        // They serve only deadlines, which no exact mode has.
        twins.retain(|_| !self.model.is_exact());
        self.is_unfolded = !monitors.is_empty();
        if !monitors.is_empty() {
            unfold::add_monitors(self.model.to_mut(), monitors);
        }
        for origin in twins {
            unfold::add_twin(self.model.to_mut(), origin);
        }
        Ok(())
    }

    /// The actions of an LTS or a CTMDP are what it means, so they stay wherever the format can hold them.
    fn mend_names(&mut self) {
        let rules = match (self.checker, self.model.kind) {
            (Checker::Graphviz, _) => return,
            (Checker::Storm, _) | (_, ModelType::Ctmdp) => Rules { quoted: |_| true, action: suits_a_row },
            (_, ModelType::Smg) => Rules { quoted: suits_prism_games, action: suits_prism_games },
            (_, ModelType::Lts) => Rules { quoted: suits_prism, action: suits_a_row },
            _ => Rules { quoted: suits_prism, action: suits_prism },
        };
        names::mend(&mut self.model, &mut self.properties, &rules, &mut self.warnings);
    }

    /// PRISM's exact mode knows no label of an imported model, so each gets a variable.
    fn fit_exact_modes(&mut self) {
        let is_prism = self.checker == Checker::Prism;
        let lacked = self.properties.as_ref().and_then(|text| beyond_exact_mode(&self.model, text, is_prism));
        if let Some(lacked) = lacked.filter(|_| self.checker != Checker::Graphviz) {
            let checker = if is_prism { "PRISM" } else { "Storm" };
            self.warnings.push(format!("{checker}'s exact mode has no {lacked}, so it will not answer every property"));
        }
        if is_prism || matches!(self.format, OutputFormat::Umb(_)) {
            names::mirror_labels(self.model.to_mut(), self.properties.as_mut().filter(|_| is_prism));
        }
    }

    /// In a `.umb`, no one place for a chain's transition rewards serves every property in both tools.
    fn place_rewards(&mut self) {
        let on_transitions = self.model.rewards.iter().filter(|rewards| rewards.is_on_transitions());
        let names = on_transitions.map(|rewards| format!("\"{}\"", rewards.title())).collect::<Vec<_>>().join(", ");
        let OutputFormat::Umb(place) = &mut self.format else {
            if (self.checker, self.model.kind) == (Checker::Prism, ModelType::Idtmc) && !names.is_empty() {
                self.warnings.push(format!(
                    "PRISM answers no reward property on an IDTMC with transition rewards, which {names} has; write a .umb for those"
                ));
            }
            return;
        };
        let asks_for_an_instant = self.properties.as_ref().map(|text| text.contains("[ I="));
        let warning = match (self.model.kind, asks_for_an_instant) {
            (kind, _) if names.is_empty() || !kind.is_chain() => return,
            _ if self.checker == Checker::Storm => {
                *place = ChainRewards::OnChoices;
                "are written for Storm, which the properties need; PRISM would pass over them"
            }
            (ModelType::Ctmc, Some(true)) => {
                "are written as they are, for the property with I=; Storm fails on C<= of them"
            }
            (ModelType::Ctmc | ModelType::Idtmc, Some(false)) => return *place = ChainRewards::AsRates,
            (ModelType::Ctmc, None) | (ModelType::Idtmc, _) => {
                *place = ChainRewards::AsRates;
                "are added to the state rewards, since PRISM and Storm agree on no other form for this type. That changes only the \
                 reward at an instant (I=) and bounds on rewards; for those, give simmin the property, or write a .tra or .drn"
            }
            _ => return,
        };
        self.warnings.push(format!("the transition rewards of {names} {warning}"));
    }

    /// Where the properties belong. Nothing lies beside a device like `/dev/stdout`.
    pub fn properties_path(&self) -> Option<PathBuf> {
        let name = Name::of(&self.path);
        (!name.extension.is_empty() || !is_device(&self.path)).then(|| name.with_ending(".props"))
    }

    /// The main file comes first.
    pub fn files(&self, options: &WriteOptions) -> Vec<(PathBuf, Writer<'_>)> {
        let mut files = format::files(&self.model, &self.path, self.format, options);
        if let Some((text, path)) = self.properties.as_ref().zip(self.properties_path()) {
            files.push((path, Box::new(move |sink| sink.text(text))));
        }
        if let Some((path, class_of)) = &self.map {
            files.push((path.clone(), Box::new(move |sink| write_map(class_of, self.valuations, sink))));
        }
        if let Some((path, certificate)) = &self.certificate {
            let mut pieces = certificate.pieces(self.plain_words.as_deref());
            files.push((path.clone(), Box::new(move |sink| pieces.try_for_each(|piece| sink.text(piece)))));
        }
        files
    }
}

fn write_map(class_of: &[State], valuations: &[Variable], sink: &mut Sink) -> Result<()> {
    sink.each_state(class_of.len(), |state, out| {
        match class_of[state].get() {
            Some(class) => out.number(state.0).text(" ").number(class.0),
            None => out.number(state.0).text(" -"),
        };
        if !valuations.is_empty() {
            out.text(" ").text(&valuation(valuations, state));
        }
        out.text("\n");
    })
}
