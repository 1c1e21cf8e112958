//! Walks the rows for games of the table of what is sound.

use fastrand::Rng;
use simmin::{Actions, MinimiseOptions, Model, Quotient, ReadOptions, Reduction, Selection};

use super::random::{COALITIONS, Game, TEMPLATES, fill, properties, source};
use super::{agree, options_for, rewritten, value};
use crate::support::Folder;
use crate::support::random::seeds;
use crate::table::rows::{Set, Table};

/// How many games are tried for each one that a reduction is to change.
const PATIENCE: u64 = 600;
/// The forms of what is preserved without properties.
const EXTRAS: [&str; 3] = ["labels", "rewards", "actions"];

struct Case<'a> {
    /// Holds its source, if it has one.
    folder: Option<&'a Folder>,
    whole: Model,
    form: &'a str,
    /// Without properties, these are asked of the quotient as they stand.
    questions: Vec<String>,
    context: String,
}

impl<'a> Case<'a> {
    fn new(random: &mut Rng, folder: Option<&'a Folder>, form: &'a str, fits: impl Fn(&[&str]) -> bool) -> Self {
        let questions = match form {
            "rewards" => properties(random, "reward until", |forms| !forms.contains(&"all states")),
            // Without properties, the states that cannot be reached are dropped, and a filter would miss them.
            "labels" | "actions" => properties(random, "reach", |forms| {
                !forms.iter().any(|own| own.contains("reward") || *own == "all states")
            }),
            _ => properties(random, form, fits),
        };
        let (whole, context) = match folder {
            Some(folder) => {
                folder.write("in.prism", source(random, EXTRAS.contains(&form)));
                (simmin::read(folder.path("in.prism"), &ReadOptions::default(), &()).unwrap(), folder.read("in.prism"))
            }
            None => {
                let count = random.usize(5..8);
                let game = Game::new(random, count, false);
                (game.model(), format!("{game:?}"))
            }
        };
        Self { folder, whole, form, questions, context }
    }

    fn minimise(&self, made: &Set) -> Quotient {
        let mut options =
            if EXTRAS.contains(&self.form) { MinimiseOptions::default() } else { options_for(&self.questions) };
        options.rewards = Some(Selection::named((self.form == "rewards").then_some("r")));
        options.actions = (self.form == "actions").then_some(Actions::Keep);
        options.eliminate = true;
        options.fixed_bounds = true;
        options.without = Reduction::ALL.iter().copied().filter(|own| !made.contains(own)).collect();
        let read =
            |folder: &Folder| simmin::read(folder.path("in.prism"), &options.narrowed(&ReadOptions::default()), &());
        let built = self.folder.map(read).transpose().unwrap_or_else(|error| panic!("{error}\n{}", self.context));
        let quotient = simmin::minimise(built.as_ref().unwrap_or(&self.whole), &options, &());
        quotient.unwrap_or_else(|error| panic!("{error}\n{:?}\n{}", self.questions, self.context))
    }

    /// Returns the reductions that changed something.
    fn judge(&self, sets: &[Set]) -> Set {
        let right: Vec<f64> = self.questions.iter().map(|property| value(&self.whole, property)).collect();
        let mut changed = Set::new();
        for made in sets {
            let quotient = self.minimise(made);
            let own: Set = quotient.report().reductions.iter().copied().collect();
            assert!(own.is_subset(made), "{own:?} were made, of {made:?}");
            changed.extend(own);
            let asked = if EXTRAS.contains(&self.form) {
                self.questions.iter().map(String::as_str).collect()
            } else {
                rewritten(&quotient)
            };
            assert_eq!(asked.len(), right.len());
            for (property, &want) in asked.into_iter().zip(&right) {
                let got = value(quotient.model(), property);
                assert!(
                    agree(want, got),
                    "{property}: {want} became {got} by {made:?}, for {:?} in {}",
                    self.questions,
                    self.context
                );
            }
        }
        changed
    }
}

/// Each row is made alone, with another that can occur beside it, and with all.
#[test]
fn every_row_keeps_each_of_its_forms() {
    let (table, folder) = (Table::read(), Folder::new());
    let everything: Set = Reduction::ALL.iter().copied().collect();
    let mut random = Rng::with_seed(0);
    let mut walked = 0;
    for &own in Reduction::ALL {
        for form in table.forms.iter().filter(|form| table.allows(own, "SMG", &[form])) {
            let has_template =
                EXTRAS.contains(&form.as_str()) || TEMPLATES.iter().any(|own| own.0.contains(&form.as_str()));
            // Merging keeps all that can be asked, even what no reference here answers.
            assert!(has_template || own == Reduction::Merging, "nothing has the form {form}");
            let needs_source = own < Reduction::Settling;
            let count = if has_template { seeds(if needs_source { 1 } else { 3 }).end } else { 0 };
            let alone = table.closure(&[own], "SMG");
            let mut found = 0;
            for _ in 0..PATIENCE * count {
                let fits = |forms: &[&str]| table.allows(own, "SMG", forms);
                let case = Case::new(&mut random, needs_source.then_some(&folder), form, fits);
                if !case.minimise(&alone).report().reductions.contains(&own) {
                    continue;
                }
                let others: Vec<_> = everything.iter().filter(|&&other| table.allows(other, "SMG", &[form])).collect();
                let pair = table.closure(&[own, *random.choice(others).unwrap()], "SMG");
                let changed = case.judge(&[alone.clone(), pair, everything.clone()]);
                assert!(changed.iter().all(|&other| table.allows(other, "SMG", &[])), "{changed:?}");
                found += 1;
                if found == count {
                    break;
                }
            }
            assert_eq!(found, count, "games that {own} changes for {form}");
            walked += found;
        }
    }
    assert!(walked >= 150, "{walked}");
}

#[test]
fn every_coalition_keeps_its_values() {
    for seed in seeds(50) {
        let mut random = Rng::with_seed(seed);
        let game = Game::new(&mut random, 6, false);
        let model = game.model();
        let for_all = simmin::minimise(&model, &MinimiseOptions::default(), &()).unwrap();
        for state in (0..6).filter(|&state| for_all.class_of(state).is_some()) {
            assert_eq!(for_all.model().owner(for_all.class_of(state).unwrap()), model.owner(state));
        }
        let long_run = r##"# R{"r"}@=? [ S ]"##;
        let template = if seed % 10 == 0 { long_run } else { TEMPLATES[random.usize(..14)].1 };
        for coalition in COALITIONS {
            let property = [fill(template, coalition, random.bool())];
            let mut options = options_for(&property);
            options.eliminate = random.bool();
            let quotient = simmin::minimise(&model, &options, &()).unwrap();
            let want = value(&model, &property[0]);
            for got in [value(for_all.model(), &property[0]), value(quotient.model(), rewritten(&quotient)[0])] {
                assert!(agree(want, got), "{property:?}: {want} became {got} in {game:?}");
            }
        }
    }
}

/// Hall's condition: no set of targets has more mass than those above it.
fn is_lifted(above: &[Vec<bool>], lower: &[(usize, f64)], upper: &[(usize, f64)]) -> bool {
    (0..1 << lower.len()).all(|mask: usize| {
        let some = || lower.iter().enumerate().filter(|(index, _)| mask >> index & 1 == 1).map(|(_, step)| step);
        let room = upper.iter().filter(|to| some().any(|from| above[from.0][to.0])).map(|to| to.1);
        some().map(|from| from.1).sum::<f64>() <= room.sum()
    })
}

/// Whether some state has a choice that is below a sibling, by the greatest alternating simulation. With `is_directed`,
/// `a` is its top, and the other states that are never left are its bottom.
fn has_little_brothers(model: &Model, is_directed: bool) -> bool {
    let states = 0..model.size().states;
    let rows: Vec<Vec<Vec<_>>> = states.clone().map(|own| model.choices(own).map(Vec::from_iter).collect()).collect();
    let goal: Vec<usize> = model.labels().filter(|label| label.0 == "a").flat_map(|label| label.1).collect();
    let is_bottom = |state: usize| !goal.contains(&state) && rows[state] == [[(state, 1.0)]];
    let is_sure = |low: usize, high: usize| is_directed && (is_bottom(low) || goal.contains(&high));
    let are_alike = |low, high| goal.contains(&low) == goal.contains(&high) && !(is_directed && is_bottom(high));
    let mut above: Vec<Vec<bool>> = states
        .clone()
        .map(|low| states.clone().map(|high| is_sure(low, high) || are_alike(low, high)).collect())
        .collect();
    loop {
        let stands = |low: usize, high: usize| {
            let fits = |c: &Vec<_>, d: &Vec<_>| is_lifted(&above, c, d);
            let (below, upper) = (&rows[low], &rows[high]);
            match [low, high].map(|state| model.owner(state) == Some(0)) {
                [true, true] => below.iter().all(|c| upper.iter().any(|d| fits(c, d))),
                [true, false] => below.iter().all(|c| upper.iter().all(|d| fits(c, d))),
                [false, true] => below.iter().any(|c| upper.iter().any(|d| fits(c, d))),
                [false, false] => upper.iter().all(|d| below.iter().any(|c| fits(c, d))),
            }
        };
        let row = |low: usize| {
            states.clone().map(|high| is_sure(low, high) || above[low][high] && stands(low, high)).collect()
        };
        let next: Vec<Vec<bool>> = states.clone().map(row).collect();
        if next == std::mem::replace(&mut above, next.clone()) {
            let has_pair = |own: &Vec<Vec<_>>| {
                (0..own.len()).any(|c| (0..own.len()).any(|d| c != d && is_lifted(&above, &own[c], &own[d])))
            };
            return rows.iter().any(has_pair);
        }
    }
}

#[test]
fn simulation_leaves_no_choice_that_the_definition_would_drop() {
    let mut dropped = 0;
    for seed in seeds(400) {
        let mut random = Rng::with_seed(seed);
        let game = Game::new(&mut random, 6 + seed as usize % 12, false);
        let is_directed = random.bool();
        let property = [format!("<<1>> Pmax=? [ F{}4 \"a\" ]", if is_directed { "<=" } else { ">=" })];
        let model = game.model();
        let quotient = simmin::minimise(&model, &options_for(&property), &()).unwrap();
        assert!(!has_little_brothers(quotient.model(), is_directed), "{property:?} in {game:?}");
        dropped += usize::from(quotient.report().reductions.contains(&Reduction::LittleBrothers));
        let mut hasty = options_for(&property);
        hasty.max_pairs = Some(seed % 8);
        let hasty = simmin::minimise(&model, &hasty, &()).unwrap();
        assert!(hasty.report().is_budget_spent || !has_little_brothers(hasty.model(), is_directed));
        for small in [&quotient, &hasty].into_iter().filter(|_| is_directed || game.0.len() > super::TINY + 4) {
            assert!(agree(value(&model, &property[0]), value(small.model(), rewritten(small)[0])), "{game:?}");
        }
    }
    assert!(dropped >= 100, "{dropped}");
}

#[test]
fn a_symmetry_respects_the_coalition() {
    let folder = Folder::with(&[("in.prism", &source(&mut Rng::with_seed(3), false))]);
    for (coalitions, is_symmetric) in
        [("one,two", true), ("three", true), ("one", false), ("three>> Pmax=? [ F \"a\" ]; <<two", false)]
    {
        folder.write("in.props", format!("<<{coalitions}>> Pmax=? [ F \"a\" ]"));
        let summary = folder.run("in.prism out.tra --props in.props --json").succeeds().json();
        assert_eq!(
            summary["reductions"].as_array().unwrap().contains(&"symmetry".into()),
            is_symmetric,
            "{coalitions}"
        );
    }
}
