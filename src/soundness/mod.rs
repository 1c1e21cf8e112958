//! What is sound: for each [`Reduction`], the model types and the forms of property for which it is proved.
//!
//! `table` has the facts, and nothing else decides them. A planner makes a [`Case`] of what is to be preserved, asks it
//! to grant one reduction after the other, and makes only those that were granted. The manual's table is tested against
//! `table`, and the random tests walk the manual's.

mod form;
mod reduction;
mod table;

use std::collections::BTreeSet;

pub use self::form::{Condition, Form};
pub use self::reduction::Reduction;
use self::table::{PROOFS, Proof};
use crate::model::ModelType;

/// Why a reduction is not to be made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Objection {
    Type,
    Form(Form),
    SwitchedOff,
    /// It rests on this one, which was not granted.
    Lacks(Reduction),
    Fails(Condition),
}

/// A model's type with all that is to be preserved of it, and the reductions that were granted for that.
#[derive(Debug, Clone)]
pub struct Case {
    kind: ModelType,
    forms: Vec<Form>,
    without: Vec<Reduction>,
    granted: BTreeSet<Reduction>,
}

fn proof(reduction: Reduction, kind: ModelType) -> Option<&'static Proof> {
    PROOFS.iter().find(|proof| proof.reduction == reduction && proof.types.contains(&kind))
}

/// Whether the reduction is proved for this type and this form, whatever else it needs.
pub fn is_proved(reduction: Reduction, kind: ModelType, form: Form) -> bool {
    proof(reduction, kind).is_some_and(|proof| proof.covers(form))
}

impl Case {
    pub fn new(kind: ModelType, all_forms: impl IntoIterator<Item = Form>, without: &[Reduction]) -> Self {
        let mut forms = Vec::new();
        for form in all_forms {
            if !forms.contains(&form) {
                forms.push(form);
            }
        }
        Self { kind, forms, without: without.to_vec(), granted: BTreeSet::new() }
    }

    /// `holds` is asked last, since that can take a look at the whole model.
    pub fn objection(&self, reduction: Reduction, holds: impl Fn(Condition) -> bool) -> Option<Objection> {
        let Some(proof) = proof(reduction, self.kind) else { return Some(Objection::Type) };
        if let Some(&form) = self.forms.iter().find(|&&form| !proof.covers(form)) {
            return Some(Objection::Form(form));
        }
        if self.without.contains(&reduction) {
            return Some(Objection::SwitchedOff);
        }
        if let Some(&lacking) = proof.rests_on.iter().find(|&&other| !self.has(other)) {
            return Some(Objection::Lacks(lacking));
        }
        proof.conditions.iter().copied().find(|&condition| !holds(condition)).map(Objection::Fails)
    }

    /// Grants the reduction unless there is an objection, and says whether it did.
    pub fn grant(&mut self, reduction: Reduction, holds: impl Fn(Condition) -> bool) -> bool {
        let is_sound = self.objection(reduction, holds).is_none();
        if is_sound {
            self.granted.insert(reduction);
        }
        is_sound
    }

    pub fn forms(&self) -> &[Form] {
        &self.forms
    }

    pub fn has(&self, reduction: Reduction) -> bool {
        self.granted.contains(&reduction)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listed(words: impl Iterator<Item = impl ToString>) -> String {
        words.map(|word| word.to_string()).collect::<Vec<_>>().join(", ")
    }

    #[test]
    fn the_manual_has_the_table() {
        let line = |proof: &Proof| {
            let forms = listed(Form::ALL.into_iter().filter(|&form| proof.covers(form)).map(Form::key));
            let forms = if Form::ALL.into_iter().all(|form| proof.covers(form)) { "all".into() } else { forms };
            let others = proof.rests_on.iter().map(|other| format!("`{other}`"));
            let needs = listed(others.chain(proof.conditions.iter().map(|condition| condition.key().to_owned())));
            format!("| `{}` | {} | {forms} | {needs} |\n", proof.reduction, listed(proof.types.iter()))
        };
        let table: String = PROOFS.iter().map(line).collect();
        let table = format!("| reduction | types | forms | needs |\n| --- | --- | --- | --- |\n{table}\n");
        let manual = include_str!("../../docs/soundness.md");
        assert!(manual.contains(&table), "docs/soundness.md must have:\n{table}");
        for form in Form::ALL {
            assert!(manual.contains(&format!("\n| {} |", form.key())), "{form:?} is not explained");
        }
        for condition in PROOFS.iter().flat_map(|proof| proof.conditions) {
            assert!(manual.contains(&format!("\n| {} |", condition.key())), "{condition:?} is not explained");
        }
    }

    #[test]
    fn each_reduction_has_at_most_one_proof_for_a_type_and_some_for_one() {
        for &reduction in Reduction::ALL {
            let own = PROOFS.iter().filter(|proof| proof.reduction == reduction);
            let types: Vec<String> = own.flat_map(|proof| proof.types).map(ModelType::to_string).collect();
            assert!(!types.is_empty(), "{reduction}");
            assert_eq!(types.iter().collect::<BTreeSet<_>>().len(), types.len(), "{reduction}");
            assert_eq!(reduction.to_string().parse::<Reduction>().unwrap(), reduction);
        }
    }

    #[test]
    fn what_is_not_listed_is_not_granted() {
        let objection = |kind, forms: &[Form], without: &[Reduction], holds| {
            let mut case = Case::new(kind, forms.iter().copied(), without);
            case.grant(Reduction::Settling, |_| true);
            case.objection(Reduction::Elimination, |_| holds)
        };
        let (dtmc, reach) = (ModelType::Dtmc, [Form::Reach]);
        assert_eq!(objection(dtmc, &reach, &[], true), None);
        assert_eq!(objection(ModelType::Idtmc, &reach, &[], true), Some(Objection::Type));
        assert_eq!(objection(dtmc, &[Form::Reach, Form::Next], &[], true), Some(Objection::Form(Form::Next)));
        assert_eq!(objection(dtmc, &reach, &[Reduction::Elimination], true), Some(Objection::SwitchedOff));
        assert_eq!(objection(dtmc, &reach, &[Reduction::Settling], true), Some(Objection::Lacks(Reduction::Settling)));
        assert_eq!(objection(dtmc, &reach, &[], false), Some(Objection::Fails(Condition::NonNegative)));
    }
}
