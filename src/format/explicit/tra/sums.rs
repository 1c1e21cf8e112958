//! What the sums of the rows say: the model's type, and whether its probabilities are sound.

use rayon::prelude::*;

use super::header::{Header, error_at_row};
use crate::error::Result;
use crate::format::options::ReadOptions;
use crate::io::text::Text;
use crate::model::{Choice, Model, ModelType, Sparse};
use crate::number;

/// A row this close to 1 was probably meant to sum to 1.
const ROUNDED: f64 = 0.011;

const RESCALE: &str =
    "if its probabilities were rounded, export them with more digits, or give --normalise to rescale such rows";

/// The first choice of each unusual kind, or `Choice::NONE`.
#[derive(Clone, Copy)]
struct Survey {
    empty: Choice,
    short: Choice,
    slightly_short: Choice,
    over: Choice,
    far_short: Choice,
    far_over: Choice,
}

impl Survey {
    const USUAL: Self = Self {
        empty: Choice::NONE,
        short: Choice::NONE,
        slightly_short: Choice::NONE,
        over: Choice::NONE,
        far_short: Choice::NONE,
        far_over: Choice::NONE,
    };

    fn of(sparse: &Sparse) -> Self {
        let classify = |choice: Choice| {
            let total = sparse.total(choice);
            let first = |applies: bool| if applies { choice } else { Choice::NONE };
            (!number::equal(total, 1.0)).then(|| Self {
                empty: first(total == 0.0),
                short: first(total < 1.0),
                slightly_short: first(total < 1.0 && total > 1.0 - ROUNDED),
                over: first(total > 1.0),
                far_short: first(total <= 1.0 - ROUNDED),
                far_over: first(total > 1.0 + ROUNDED),
            })
        };
        let earlier = |a: Self, b: Self| Self {
            empty: a.empty.min(b.empty),
            short: a.short.min(b.short),
            slightly_short: a.slightly_short.min(b.slightly_short),
            over: a.over.min(b.over),
            far_short: a.far_short.min(b.far_short),
            far_over: a.far_over.min(b.far_over),
        };
        let choices = (0..sparse.choice_count() as u32).into_par_iter().with_min_len(1 << 14).map(Choice);
        choices.filter_map(classify).reduce(|| Self::USUAL, earlier)
    }
}

/// Whether a chain with these rows is taken for a CTMC when nothing names its type.
pub fn suggest_rates(sparse: &Sparse) -> bool {
    let choices = (0..sparse.choice_count() as u32).into_par_iter().with_min_len(1 << 14).map(Choice);
    choices.map(|choice| sparse.total(choice)).any(|total| total <= 1.0 - ROUNDED || total > 1.0 + ROUNDED)
}

/// Sets the model's type, and refuses rows that do not fit it.
pub fn settle(model: &mut Model, header: &Header, options: &ReadOptions, text: &Text) -> Result<()> {
    if let Some(kind @ ModelType::Ctmc) = header.kind {
        model.kind = kind;
        return Ok(());
    }
    let has_choices = header.layout.has_choices;
    let mut survey = Survey::of(&model.sparse);
    if options.normalise && header.kind != Some(ModelType::Ctmdp) && survey.far_over == Choice::NONE {
        normalise(&mut model.sparse);
        survey = Survey::of(&model.sparse);
    }
    let sparse = &model.sparse;
    let fault = |choice: Choice, cause: &str| {
        let state = sparse.owner(choice);
        let position = choice.0 - sparse.choice_range(state).start;
        let row = if has_choices {
            format!("choice {position} of state {state}")
        } else {
            format!("the row of state {state}")
        };
        // Twelve digits show the sum as it was meant, without the noise of adding.
        let total: f64 = format!("{:.11e}", sparse.total(choice)).parse().unwrap_or_default();
        error_at_row(text, header, state, position, format!("{row} sums to {}{cause}", number::spell(total)))
    };
    if let Some(choice) = survey.empty.get() {
        return Err(fault(choice, "; a choice needs a transition"));
    }
    let may_be_rates = header.kind.map_or(survey.far_over != Choice::NONE, ModelType::has_rates);
    if !may_be_rates && survey.short.index() + 1 == sparse.choice_count() && text.ended_abruptly() {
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
            let guess = ", so the model is taken for a CTMC; give --type ctmc to confirm that, or --type fps for probabilities with missing mass";
            model.warnings.push(fault(survey.far_short, guess).in_file(text.path()).to_string());
            ModelType::Ctmc
        }
        None => match survey.short.min(survey.over).get() {
            None => ModelType::Dtmc,
            Some(choice) => {
                let open = "which leaves the type open: give --type ctmc for rates or --type dtmc for probabilities";
                return Err(fault(choice, &format!(", {open}; {RESCALE}")));
            }
        },
    };
    model.kind = kind;
    if kind.has_rates() {
        return Ok(());
    }
    if let Some(choice) = survey.far_over.get() {
        let with_rates = if has_choices { "ctmdp" } else { "ctmc" };
        return Err(fault(choice, &format!(", above 1; if the values are rates, give --type {with_rates}")));
    }
    if let Some(choice) = survey.over.get() {
        return Err(fault(choice, &format!(", above 1; {RESCALE}")));
    }
    if let Some(choice) = survey.slightly_short.get() {
        let warning = fault(choice, &format!(", and the rest is taken as missing mass; {RESCALE}"));
        model.warnings.push(warning.in_file(text.path()).to_string());
    }
    Ok(())
}

/// Rescales each row that is close to 1 but not equal to it.
fn normalise(sparse: &mut Sparse) {
    for choice in sparse.all_choices() {
        // Adding in order of size makes the result independent of the order of rows.
        let mut values: Vec<f64> = sparse.entries(choice).map(|(_, value)| value).collect();
        values.sort_by(f64::total_cmp);
        let total = number::sum(values);
        if !number::equal(total, 1.0) && (total - 1.0).abs() <= ROUNDED {
            for index in sparse.span(choice) {
                let value = sparse.values[sparse.transitions[index].value];
                sparse.transitions[index].value = sparse.values.intern(value / total);
            }
        }
    }
}
