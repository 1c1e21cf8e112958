//! The library's messages in the command line's words, and safe for a terminal.

/// Each option as the library names it, and its flag.
const FLAGS: [(&str, &str); 24] = [
    ("actions", "--actions"),
    ("constants", "--const"),
    ("define_label", "--label"),
    ("fixed_bounds", "--fixed-bounds"),
    ("force", "--force"),
    ("keep_only", "--only"),
    ("lab", "--lab"),
    ("labels", "--labels"),
    ("lp_solver", "--lp-solver"),
    ("max_pairs", "--max-pairs"),
    ("max_states", "--max-states"),
    ("model_type", "--type"),
    ("normalise", "--normalise"),
    ("precision", "--precision"),
    ("properties", "--props"),
    ("relation", "--relation"),
    ("rewards = none", "--no-rewards"),
    ("simulates", "--pair"),
    ("srew", "--srew"),
    ("sta", "--sta"),
    ("timeout", "--timeout"),
    ("tolerance", "--tolerance"),
    ("trew", "--trew"),
    ("variables", "--keep-vars"),
];

/// What the library calls a text that came from no file, and the flag that gave it.
const ORIGINS: [(&str, &str); 3] =
    [("<property>:", "--property:"), ("<constants>:", "--const:"), ("<label>:", "--label:")];

/// Puts flags in the place of options, which the library writes as `max_pairs` or `relation = strong` in backticks.
pub fn with_flags(message: &str) -> String {
    let mut worded = String::with_capacity(message.len());
    let mut rest = message;
    if let Some((origin, flag)) = ORIGINS.iter().find(|(origin, _)| message.starts_with(origin)) {
        worded.push_str(flag);
        rest = &rest[origin.len()..];
    }
    while let Some((before, after)) = rest.split_once('`') {
        worded.push_str(before);
        match after.split_once('`').and_then(|(quoted, after)| Some((flag_for(quoted)?, after))) {
            Some((flag, after)) => {
                worded.push_str(&flag);
                rest = after;
            }
            None => {
                worded.push('`');
                rest = after;
            }
        }
    }
    worded + rest
}

fn flag_for(quoted: &str) -> Option<String> {
    let flag = |option: &str| FLAGS.iter().find(|known| known.0 == option).map(|known| known.1);
    flag(quoted).map(str::to_owned).or_else(|| {
        let (option, value) = quoted.split_once(" = ")?;
        Some(format!("{} {value}", flag(option)?))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_become_flags_and_other_quotes_stay() {
        assert_eq!(
            with_flags("raise `max_pairs`, or use `relation = strong`"),
            "raise --max-pairs, or use --relation strong"
        );
        assert_eq!(
            with_flags("`rewards = none` leaves `x = 1` and ` alone"),
            "--no-rewards leaves `x = 1` and ` alone"
        );
        assert_eq!(with_flags("<property>:1:3: no <label>:"), "--property:1:3: no <label>:");
    }
}
