//! What the sums of the rows say: the model's type, and whether its probabilities are sound.

use rayon::prelude::*;

use super::header::{Header, error_at_row};
use crate::error::{Error, Result};
use crate::format::options::ReadOptions;
use crate::io::text::Text;
use crate::model::sums::{ACCEPTED, RESCALED, ROUNDED, Remark, spell_sum};
use crate::model::{Choice, Model, ModelType, Sparse};
use crate::number;

const RESCALE: &str =
    "if its probabilities were rounded, export them with more digits, or give `normalise` to rescale such rows";

/// The first choice of each unusual kind, or `Choice::NONE`.
#[derive(Clone, Copy)]
struct Survey {
    empty: Choice,
    /// Not 1, but close enough for PRISM.
    accepted: Choice,
    short: Choice,
    slightly_short: Choice,
    over: Choice,
    far_short: Choice,
    far_over: Choice,
}

impl Survey {
    const USUAL: Self = Self {
        empty: Choice::NONE,
        accepted: Choice::NONE,
        short: Choice::NONE,
        slightly_short: Choice::NONE,
        over: Choice::NONE,
        far_short: Choice::NONE,
        far_over: Choice::NONE,
    };

    fn of(sparse: &Sparse) -> Self {
        if sparse.plainly_sums_to_one() {
            return Self::USUAL;
        }
        let classify = |choice: Choice| {
            let total = sparse.total(choice);
            let first = |applies: bool| if applies { choice } else { Choice::NONE };
            (!number::equal(total, 1.0)).then(|| Self {
                empty: first(total == 0.0),
                accepted: first((total - 1.0).abs() <= ACCEPTED),
                short: first(total < 1.0),
                slightly_short: first(total < 1.0 && total > 1.0 - ROUNDED),
                over: first(total > 1.0),
                far_short: first(total <= 1.0 - ROUNDED),
                far_over: first(total > 1.0 + ROUNDED),
            })
        };
        let earlier = |a: Self, b: Self| Self {
            empty: a.empty.min(b.empty),
            accepted: a.accepted.min(b.accepted),
            short: a.short.min(b.short),
            slightly_short: a.slightly_short.min(b.slightly_short),
            over: a.over.min(b.over),
            far_short: a.far_short.min(b.far_short),
            far_over: a.far_over.min(b.far_over),
        };
        sparse.par_choices().filter_map(classify).reduce(|| Self::USUAL, earlier)
    }
}

/// Whether a chain with these rows is taken for a CTMC when nothing names its type.
pub fn suggest_rates(sparse: &Sparse) -> bool {
    let is_far = |total: f64| total <= 1.0 - ROUNDED || total > 1.0 + ROUNDED;
    !sparse.plainly_sums_to_one() && sparse.par_choices().map(|choice| sparse.total(choice)).any(is_far)
}

/// Sets the model's type, and refuses rows that do not fit it.
pub fn complete(model: &mut Model, header: &Header, options: &ReadOptions, text: &Text) -> Result<()> {
    if let Some(kind @ ModelType::Ctmc) = header.kind {
        model.kind = kind;
        return Ok(());
    }
    let has_choices = header.layout.has_choices;
    let fault_in = |model: &Model, choice: Choice, cause: &str| {
        let row = model.describe_choice(choice, header.layout.first);
        let sum = spell_sum(model.sparse.total(choice));
        error_at(text, header, &model.sparse, (choice, format!("{row} sums to {sum}{cause}")))
    };
    let mut survey = Survey::of(&model.sparse);
    let is_open = header.kind.is_none() && !has_choices;
    let has_probabilities = header.kind != Some(ModelType::Ctmdp)
        && survey.far_over == Choice::NONE
        && !(is_open && survey.far_short != Choice::NONE);
    let looks_cut_off = |model: &Model, survey: &Survey| {
        survey.short.index() + 1 == model.sparse.choice_count() && text.ended_abruptly()
    };
    // Where the type is known, a sum just below 1 can be meant: the rest is missing mass.
    let is_unusable = is_open || survey.over != Choice::NONE || looks_cut_off(model, &survey);
    if has_probabilities && (options.normalise || is_unusable && survey.accepted != Choice::NONE) {
        if !options.normalise {
            model.warnings.push(fault_in(model, survey.accepted, RESCALED).in_file(text.path()).to_string());
        }
        model.sparse.normalise(options.tolerance());
        survey = Survey::of(&model.sparse);
    }
    let fault = |choice: Choice, cause: &str| fault_in(model, choice, cause);
    let mut warning = None;
    if let Some(choice) = survey.empty.get() {
        return Err(fault(choice, "; a choice needs a transition"));
    }
    let may_be_rates = header.kind.map_or(survey.far_over != Choice::NONE, ModelType::has_rates);
    if !may_be_rates && looks_cut_off(model, &survey) {
        return Err(fault(
            survey.short,
            ", and the file ends there without a newline: it looks cut off; if it is whole, add the newline",
        ));
    }
    let kind = match header.kind {
        Some(kind) => kind,
        None if has_choices => ModelType::Mdp,
        None if survey.far_over != Choice::NONE => ModelType::Ctmc,
        None if survey.far_short != Choice::NONE => {
            let guess = ", so the model is taken for a CTMC; give `model_type = ctmc` to confirm that, or `model_type = fps` for probabilities with missing mass";
            warning = Some(fault(survey.far_short, guess));
            ModelType::Ctmc
        }
        None => match survey.short.min(survey.over).get() {
            None => ModelType::Dtmc,
            Some(choice) => {
                let open = "which leaves the type open: give `model_type = ctmc` for rates or `model_type = dtmc` for probabilities";
                return Err(fault(choice, &format!(", {open}; {RESCALE}")));
            }
        },
    };
    if !kind.has_rates() {
        if let Some(choice) = survey.far_over.get() {
            let with_rates = if has_choices { "ctmdp" } else { "ctmc" };
            return Err(fault(
                choice,
                &format!(", above 1; if the values are rates, give `model_type = {with_rates}`"),
            ));
        }
        if let Some(choice) = survey.over.get() {
            return Err(fault(choice, &format!(", above 1; {RESCALE}")));
        }
        let missing = format!(", and the rest is taken as missing mass; {RESCALE}");
        warning = survey.slightly_short.get().map(|choice| fault(choice, &missing));
    }
    model.kind = kind;
    model.warnings.extend(warning.map(|warning| warning.in_file(text.path()).to_string()));
    Ok(())
}

/// Likewise for an exact model, whose rows lack no mass.
pub fn complete_exactly(model: &mut Model, header: &Header, options: &ReadOptions, text: &Text) -> Result<()> {
    model.kind = match (header.kind, options.unchecked_as) {
        (Some(kind), _) => kind,
        _ if header.layout.has_choices => ModelType::Mdp,
        (_, Some(kind)) if kind.is_chain() => kind,
        _ if suggest_rates(&model.sparse) => ModelType::Ctmc,
        _ => ModelType::Dtmc,
    };
    let at = |model: &Model, remark| error_at(text, header, &model.sparse, remark);
    if !model.kind.has_rates() {
        options.require_distributions(model, false).map_err(|remark| at(model, remark))?;
    } else if header.kind.is_none()
        && options.unchecked_as.is_none()
        && Survey::of(&model.sparse).far_over == Choice::NONE
    {
        model.warnings.push(
            "some rows sum to less than 1, so the model is taken for a CTMC; `model_type = ctmc` confirms that".into(),
        );
    }
    Ok(())
}

fn error_at(text: &Text, header: &Header, sparse: &Sparse, (choice, cause): Remark) -> Error {
    let state = sparse.owner(choice);
    error_at_row(text, header, state, choice.0 - sparse.choice_range(state).start, cause)
}

/// Likewise for a type whose choices can lack no mass.
pub fn complete_distributions(
    model: &mut Model,
    kind: ModelType,
    header: &Header,
    options: &ReadOptions,
    text: &Text,
) -> Result<()> {
    model.kind = kind;
    let outcome = options.require_distributions(model, false);
    let at = |remark| error_at(text, header, &model.sparse, remark);
    let warning = outcome.map_err(at)?.map(|remark| at(remark).in_file(text.path()).to_string());
    model.warnings.extend(warning);
    Ok(())
}

/// Likewise for a model with intervals.
pub fn complete_intervals(model: &mut Model, header: &Header, options: &ReadOptions, text: &Text) -> Result<()> {
    let kind = if header.layout.has_choices { ModelType::Imdp } else { ModelType::Idtmc };
    complete_distributions(model, kind, header, options, text)
}
