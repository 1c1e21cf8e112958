//! The library's messages in the command line's words, and safe for a terminal.

use std::io::{self, Write};

/// Each option as the library names it, and its flag.
const FLAGS: &[(&str, &str)] = &[
    ("actions", "--actions"),
    ("constants", "--const"),
    ("define_label", "--label"),
    ("exact", "--exact"),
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
    ("rewards", "--rewards"),
    ("rewards = none", "--no-rewards"),
    ("simulates", "--pair"),
    ("srew", "--srew"),
    ("sta", "--sta"),
    ("timeout", "--timeout"),
    ("tolerance", "--tolerance"),
    ("trew", "--trew"),
    ("variables", "--keep-vars"),
    ("without", "--without"),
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

/// Likewise for each warning.
pub fn worded(warnings: &[String]) -> Vec<String> {
    warnings.iter().map(|warning| with_flags(warning)).collect()
}

/// Passes on what is written, but spells out control characters. A name from a file could else command the terminal.
pub struct Harmless<W> {
    inner: W,
    /// Whether the last byte was the first of a character in the second range of controls, and is held back.
    is_within: bool,
}

impl<W: Write> Harmless<W> {
    pub fn new(inner: W) -> Self {
        Self { inner, is_within: false }
    }
}

impl<W: Write> Write for Harmless<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const LEAD: u8 = 0xc2;
        let is_suspect = |byte: u8| (byte < b' ') & (byte != b'\n') & (byte != b'\t') | (byte == 0x7f) | (byte == LEAD);
        if !self.is_within && !bytes.iter().fold(false, |any, &byte| any | is_suspect(byte)) {
            return self.inner.write(bytes);
        }
        let mut plain = Vec::with_capacity(bytes.len());
        for &byte in bytes {
            match (std::mem::take(&mut self.is_within), byte) {
                (true, 0x80..0xa0) => write!(plain, "\\u{byte:04x}")?,
                (true, _) => plain.extend([LEAD, byte]),
                (false, LEAD) => self.is_within = true,
                (false, _) if is_suspect(byte) => write!(plain, "\\u{byte:04x}")?,
                (false, _) => plain.push(byte),
            }
        }
        self.inner.write_all(&plain).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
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
    fn control_characters_are_spelled_out_wherever_the_text_is_cut() {
        let text = "a\u{1b}[2J\u{9b}\r\tä°\n".as_bytes();
        for cut in 0..text.len() {
            let mut out = Harmless::new(Vec::new());
            out.write_all(&text[..cut]).and_then(|()| out.write_all(&text[cut..])).unwrap();
            assert_eq!(String::from_utf8(out.inner).unwrap(), "a\\u001b[2J\\u009b\\u000d\tä°\n");
        }
    }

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
