//! One random model with questions about it, minimised with chosen reductions and judged.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use simmin::{Actions, MinimiseOptions, Model, Quotient, ReadOptions, Reduction, Relation, Selection, WriteOptions};

use super::questions::Questions;
use super::rows::Set;
use super::{is_made_while_building, judge, sources};
use crate::reference::formula::parse_file;
use crate::reference::policies;
use crate::support::Folder;
use crate::support::plain::Plain;
use crate::support::random::{self, Shape};

const MOST_STATES: usize = 45;
/// In one choice. The reference tries every order of them.
const MOST_INTERVALS: usize = 4;

/// A model with questions about it.
pub struct Case<'a> {
    folder: &'a Folder,
    kind: &'a str,
    seed: u64,
    /// The source, if it has one.
    pub text: Option<String>,
    export: Model,
    whole: Plain,
    pub questions: Questions,
    /// The answers on the whole model.
    right: OnceCell<Vec<Option<judge::Answer>>>,
    pub has_threshold_on_the_value: bool,
    /// The quotients that have been judged.
    judged: BTreeSet<String>,
}

pub fn read(folder: &Folder, name: &str, options: &ReadOptions) -> simmin::Result<Model> {
    simmin::read(folder.path(name), options, &())
}

impl<'a> Case<'a> {
    pub fn new(folder: &'a Folder, kind: &'a str, seed: u64, mut questions: Questions, wanted: &[Reduction]) -> Self {
        let needs_source = wanted.iter().copied().any(is_made_while_building);
        let plain_kind = ["DTMC", "CTMC", "MDP", "CTMDP", "LTS"].into_iter().find(|&own| own == kind);
        let listed =
            plain_kind.filter(|&own| own == "CTMDP" || own == "LTS" || !needs_source && seed.is_multiple_of(2));
        let (text, export) = match listed {
            Some(kind) => {
                let shape = Shape { has_rewards: true, has_actions: !kind.ends_with("MC"), ..Shape::of(kind) };
                let is_open = kind != "LTS" && !seed.is_multiple_of(3);
                let mut plain = if is_open { random::with_two_ends(seed, shape) } else { random::model(seed, shape) };
                plain.states.iter_mut().flat_map(|state| &mut state.choices).for_each(|choice| choice.rewards[0] = 0.0);
                (None, folder.load(&plain))
            }
            None => {
                // The reference finds the corners of intervals by subtracting floats, which blurs rare events.
                let has_rare_events = questions.are_exact() && !kind.starts_with('I') && seed.is_multiple_of(3);
                Self::built(folder, kind, seed, wanted, has_rare_events)
            }
        };
        let whole = judge::as_meant(judge::plain(&export));
        let mut has_threshold_on_the_value = false;
        for property in &mut questions.properties {
            let (text, is_on_the_value) = judge::with_threshold(&whole, property, seed % 4 < 2);
            *property = text;
            has_threshold_on_the_value |= is_on_the_value;
        }
        Self {
            folder,
            kind,
            seed,
            text,
            export,
            whole,
            questions,
            right: OnceCell::new(),
            has_threshold_on_the_value,
            judged: BTreeSet::new(),
        }
    }

    /// The first source that is small enough, and its export.
    pub fn built(
        folder: &Folder,
        kind: &str,
        seed: u64,
        wanted: &[Reduction],
        has_rare_events: bool,
    ) -> (Option<String>, Model) {
        let mut attempts = (0..).map(|attempt| sources::source(kind, seed << 8 | attempt, wanted, has_rare_events));
        attempts
            .find_map(|text| {
                folder.write("in.prism", &text);
                let model =
                    read(folder, "in.prism", &ReadOptions::default()).unwrap_or_else(|error| panic!("{error}\n{text}"));
                let widths = (0..model.size().states).flat_map(|state| model.choices(state)).map(Iterator::count);
                let is_wide = kind.starts_with('I') && widths.max() > Some(MOST_INTERVALS);
                if model.size().states > MOST_STATES || is_wide || model.model_type().to_string() != kind {
                    return None;
                }
                let mut writing = WriteOptions::default();
                writing.force = true;
                model.write(folder.path("export.pexp"), &writing, &()).unwrap();
                Some((Some(text), read(folder, "export.pexp", &ReadOptions::default()).unwrap()))
            })
            .unwrap()
    }

    fn right(&self) -> &[Option<judge::Answer>] {
        let lines = self.questions.properties.iter().chain(&self.questions.probes);
        self.right.get_or_init(|| lines.map(|line| judge::result(&self.whole, line)).collect())
    }

    fn options(&self, made: &Set) -> MinimiseOptions {
        let has = |form| self.questions.forms.contains(&form);
        let mut options = MinimiseOptions::default();
        options.properties.add_text(&self.questions.properties.join(";\n")).unwrap();
        options.labels = has("labels").then(|| Selection::named(["a", "b"]));
        options.rewards = Some(Selection::named(has("rewards").then_some("r")));
        options.actions = Some(if has("actions") { Actions::Keep } else { Actions::Ignore });
        options.eliminate = true;
        options.fixed_bounds = true;
        options.without = Reduction::ALL.iter().copied().filter(|own| !made.contains(own)).collect();
        if made.contains(&Reduction::Mixtures) {
            options.relation = Some(Relation::Probabilistic);
        } else if made.contains(&Reduction::WeakMerging) && has("labels") {
            options.relation = Some(Relation::Weak);
        }
        options
    }

    fn context(&self, made: &Set, from_source: bool) -> String {
        let text = self.text.clone().unwrap_or_else(|| format!("{:?}", self.whole));
        format!(
            "{} of seed {}, from its source: {from_source}, with {made:?}\n{:?}\n{text}",
            self.kind, self.seed, self.questions
        )
    }

    fn minimise(&self, made: &Set, from_source: bool) -> Quotient {
        let options = self.options(made);
        let quotient = match from_source && self.text.is_some() {
            true => read(self.folder, "in.prism", &options.narrowed(&ReadOptions::default()))
                .and_then(|built| simmin::minimise(&built, &options, &())),
            false => simmin::minimise(&self.export, &options, &()),
        };
        quotient.unwrap_or_else(|error| panic!("{error}\n{}", self.context(made, from_source)))
    }

    /// Those of these reductions that change something, if just these are made.
    pub fn changes(&self, made: &Set, from_source: bool) -> Set {
        self.minimise(made, from_source).report().reductions.iter().copied().collect()
    }

    /// Likewise, and the result is judged.
    pub fn run(&mut self, made: &Set, from_source: bool) -> Set {
        let from_source = from_source && self.text.is_some();
        let context = self.context(made, from_source);
        let quotient = self.minimise(made, from_source);
        let small = judge::plain(quotient.model());
        let changed: Set = quotient.report().reductions.iter().copied().collect();
        assert!(changed.is_subset(made), "{changed:?} were made for {context}");
        if self.judged.insert(format!("{small:?}{:?}", quotient.properties())) {
            self.judge(&quotient, &small, &context);
        }
        if self.can_lift() {
            let options = self.options(made);
            self.lift(&options, &options.narrowed(&ReadOptions::default()), (&quotient, &small), from_source, &context);
        }
        changed
    }

    fn judge(&self, quotient: &Quotient, small: &Plain, context: &str) {
        let rewritten = quotient.properties().unwrap_or("").lines().filter(|line| !line.starts_with("//"));
        for (line, &wanted) in rewritten.chain(self.questions.probes.iter().map(String::as_str)).zip(self.right()) {
            if let Some((want, (got, _))) = wanted.and_then(|want| Some((want, judge::result(small, line)?))) {
                assert!(judge::agree(want, got), "{line}: {want:?} became {got:?} in {context}\n{small:?}");
            }
        }
        let model = quotient.model();
        let is_point =
            |state| !model.has_rates(state) && !self.kind.starts_with('I') && quotient.properties().is_some();
        for row in (0..small.states.len()).filter(|&state| is_point(state)).flat_map(|state| model.choices(state)) {
            let row: Vec<(usize, f64)> = row.collect();
            assert!(row.len() == 1 || row.iter().all(|step| step.1 < 1.0), "{row:?} looks sure in {context}");
        }
    }

    pub fn can_lift(&self) -> bool {
        let is_one_value = matches!(&self.questions.properties[..], [only] if only.contains("=?"));
        matches!(self.kind, "MDP" | "LTS") && self.questions.are_exact() && is_one_value
    }

    /// An optimal strategy of the quotient must become an optimal one of the model.
    fn lift(
        &self,
        options: &MinimiseOptions,
        reading: &ReadOptions,
        (quotient, small): (&Quotient, &Plain),
        from_source: bool,
        context: &str,
    ) {
        let property = &self.questions.properties[0];
        let policy = policies::solve(small, &parse_file(quotient.properties().unwrap())[0], self.seed).unwrap().policy;
        let strategy = policy.into_iter().enumerate().collect();
        let lifted = match from_source {
            true => simmin::lift_file(self.folder.path("in.prism"), reading, options, &strategy, &()),
            false => simmin::lift(&self.export, options, &strategy, &()).map(|lifted| (self.export.clone(), lifted)),
        };
        let (model, lifted) = lifted.unwrap_or_else(|error| panic!("{error}\n{context}"));
        let mut induced = judge::as_meant(judge::plain(&model));
        let chosen: BTreeMap<usize, usize> = lifted.choices().collect();
        for (index, state) in induced.states.iter_mut().enumerate() {
            state.choices = vec![state.choices.swap_remove(chosen.get(&index).copied().unwrap_or(0))];
        }
        let (got, _) = judge::result(&induced, property).unwrap();
        assert!(
            judge::agree(self.right()[0].unwrap(), got),
            "{lifted:?} gives {got:?}, not {:?}, in {context}",
            self.right()
        );
    }
}
