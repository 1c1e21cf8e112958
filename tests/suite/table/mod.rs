//! Walks the table of what is sound: each row alone, with each other, and with all; from a source and from an export;
//! and through `lift`.

mod case;
mod judge;
mod questions;
pub mod rows;
mod sources;

use fastrand::Rng;
use simmin::{MinimiseOptions, ReadOptions, Reduction, WriteOptions};

use self::case::{Case, read};
use self::questions::Questions;
use self::rows::{Set, Table};
use crate::support::Folder;
use crate::support::random::seeds;

/// How many models are tried for each one that a reduction is to change.
const PATIENCE: u64 = 1500;
const KINDS: [&str; 8] = ["DTMC", "CTMC", "MDP", "CTMDP", "LTS", "MA", "IDTMC", "IMDP"];

/// Those that `relation = probabilistic`, and so mixtures, rules out.
const ELIMINATING: [Reduction; 5] =
    [Reduction::IdleSteps, Reduction::SureSteps, Reduction::Collapsing, Reduction::BestChoice, Reduction::Elimination];

fn is_made_while_building(reduction: Reduction) -> bool {
    reduction < Reduction::Settling
}

/// What some models must have been changed by, with the types and forms that they may have.
#[derive(Debug)]
struct Aim<'a> {
    reductions: Vec<Reduction>,
    settings: Vec<(&'a str, &'a str)>,
    is_lifted: bool,
}

struct Walk {
    table: Table,
    folder: Folder,
    seed: u64,
    thresholds_on_the_value: u64,
}

impl Walk {
    fn new(seed: u64) -> Self {
        Self { table: Table::read(), folder: Folder::new(), seed, thresholds_on_the_value: 0 }
    }

    /// Each type and form for which all these are listed, and that a model can have.
    fn settings<'a>(table: &'a Table, reductions: &[Reduction]) -> Vec<(&'a str, &'a str)> {
        let is_possible = |&(kind, form): &(&str, &str)| {
            // PRISM's language has no LTS, and the actions of an interval DTMC cannot be kept.
            let has_model = kind != "LTS" || !reductions.iter().copied().any(is_made_while_building);
            // In an LTS every probability is 0 or 1, so settling leaves nothing to skip.
            let is_left = kind != "LTS" || !reductions.contains(&Reduction::Skipping);
            has_model
                && is_left
                && (kind, form) != ("IDTMC", "actions")
                && reductions.iter().all(|&own| table.allows(own, kind, &[form]))
        };
        let all = KINDS.into_iter().flat_map(|kind| table.forms.iter().map(move |form| (kind, form.as_str())));
        all.filter(is_possible).collect()
    }

    /// Tries models until this many were changed by each of the reductions alone. Those are judged with each, with all of
    /// them together, and with everything.
    fn pursue(&mut self, aim: &Aim, count: u64) {
        let Self { table, folder, .. } = self;
        let needs_source = aim.reductions.iter().copied().any(is_made_while_building);
        let mut found = 0;
        for _ in 0..PATIENCE * count {
            self.seed += 1;
            let mut random = Rng::with_seed(self.seed);
            let &(kind, form) = random.choice(&aim.settings).unwrap();
            let fits = |forms: &[&str]| aim.reductions.iter().all(|&own| table.allows(own, kind, forms));
            let Some(questions) = Questions::new(&mut random, kind, form, fits) else { continue };
            let mut case = Case::new(folder, kind, self.seed, questions, &aim.reductions);
            let from_source = needs_source || random.bool();
            let changes = |&own: &Reduction| case.changes(&table.closure(&[own], kind), from_source).contains(&own);
            if !aim.reductions.iter().all(changes) || aim.is_lifted && !case.can_lift() {
                continue;
            }
            for together in aim.reductions.chunks(1).chain([&aim.reductions[..]]) {
                case.run(&table.closure(together, kind), from_source);
            }
            with_everything(table, &mut case, kind, aim.reductions.contains(&Reduction::Mixtures));
            self.thresholds_on_the_value += u64::from(case.has_threshold_on_the_value);
            found += 1;
            if found == count {
                return;
            }
        }
        panic!("only {found} models were changed by {aim:?}");
    }
}

/// With everything switched on, the planner itself must keep to the table.
fn with_everything(table: &Table, case: &mut Case, kind: &str, has_mixtures: bool) {
    let forms = case.questions.forms.clone();
    let is_on = |&own: &Reduction| match own {
        Reduction::Mixtures => has_mixtures,
        // Without properties these two are asked for, and what they cannot keep is an error.
        Reduction::WeakMerging | Reduction::LittleBrothers => {
            !forms.contains(&"labels") || table.allows(own, kind, &forms)
        }
        _ => true,
    };
    let everything: Set = Reduction::ALL.iter().copied().filter(is_on).collect();
    // The model may turn out to have no transition rewards.
    let certain: Vec<&str> = forms.iter().copied().filter(|&form| form != "step rewards").collect();
    for from_source in [false, true].into_iter().take(1 + usize::from(case.text.is_some())) {
        let changed = case.run(&everything, from_source);
        assert!(changed.iter().all(|&own| table.allows(own, kind, &certain)), "{changed:?} for {kind} and {forms:?}");
    }
}

#[test]
fn every_row_keeps_each_of_its_forms_on_each_of_its_types() {
    let mut walk = Walk::new(0);
    let table = Table::read();
    for &own in Reduction::ALL {
        let all = Walk::settings(&table, &[own]);
        let of_kinds = KINDS.map(|kind| (all.iter().copied().filter(|setting| setting.0 == kind).collect(), 4));
        let of_form = |form: &String| all.iter().copied().filter(|setting| setting.1 == form).collect();
        let of_forms = table.forms.iter().map(|form| (of_form(form), if form == "threshold" { 12 } else { 2 }));
        for (settings, count) in of_kinds.into_iter().chain(of_forms).filter(|(own, _): &(Vec<_>, u64)| !own.is_empty())
        {
            walk.pursue(&Aim { reductions: vec![own], settings, is_lifted: false }, seeds(count).end);
        }
    }
    assert!(walk.thresholds_on_the_value >= 20, "{}", walk.thresholds_on_the_value);
}

#[test]
fn every_two_rows_that_can_meet_keep_values_together() {
    let mut walk = Walk::new(1 << 40);
    let table = Table::read();
    let are_rivals = |a, b| a == Reduction::Mixtures && ELIMINATING.contains(&b);
    for (index, &one) in Reduction::ALL.iter().enumerate() {
        for &other in
            Reduction::ALL[index + 1..].iter().filter(|&&other| !are_rivals(one, other) && !are_rivals(other, one))
        {
            let settings = Walk::settings(&table, &[one, other]);
            if settings.iter().any(|setting| ["reach", "deadline", "reward until"].contains(&setting.1)) {
                walk.pursue(&Aim { reductions: vec![one, other], settings, is_lifted: false }, seeds(2).end);
            }
        }
    }
}

#[test]
fn strategies_are_lifted_through_every_row() {
    let mut walk = Walk::new(1 << 41);
    let table = Table::read();
    for &own in Reduction::ALL {
        let mut settings = Walk::settings(&table, &[own]);
        settings.retain(|&(kind, form)| ["MDP", "LTS"].contains(&kind) && ["reach", "reward until"].contains(&form));
        let count = if own == Reduction::DeadVariables { 40 } else { 5 };
        if !settings.is_empty() {
            walk.pursue(&Aim { reductions: vec![own], settings, is_lifted: true }, seeds(count).end);
        }
    }
}

/// Storm has no bounded `G`, and in a Markov automaton it passes over the left side of an until with a lower bound.
#[test]
fn a_bounded_globally_keeps_its_value_as_storm_reads_it() {
    let folder = Folder::new();
    let mut monitored = 0;
    for seed in seeds(300) {
        let (text, export) = Case::built(&folder, "MA", seed, &[], false);
        let direction = ["min", "max"][seed as usize % 2];
        let globally = format!("P{direction}=? [ G<=4 !\"b\" ]");
        let mut options = MinimiseOptions::default();
        options.properties.add_text(&format!("{globally}; Pmax=? [ F<=4 \"a\" ]")).unwrap();
        simmin::minimise(&export, &options, &())
            .unwrap()
            .write(folder.path("out.drn"), &WriteOptions::default(), &())
            .unwrap();
        let written = folder.read("out.props");
        let line = written.lines().find(|line| !line.starts_with("//")).unwrap();
        let as_read = match line.split_once(" U[") {
            Some((_, rest)) => format!("P{direction}=? [ F[{rest}"),
            None => line.to_owned(),
        };
        monitored += u32::from(line.contains("broken"));
        let want = judge::result(&judge::plain(&export), &globally).unwrap();
        let (got, _) =
            judge::result(&judge::plain(&read(&folder, "out.drn", &ReadOptions::default()).unwrap()), &as_read)
                .unwrap();
        assert!(judge::agree(want, got), "{line}: {want:?} became {got:?}\n{}", text.unwrap());
    }
    assert!(monitored >= 10, "{monitored}");
}
