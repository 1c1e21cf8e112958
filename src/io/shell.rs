//! Paths in commands that a user is to run.

use std::path::Path;

/// A path as one word of a shell command.
pub fn shell_word(path: &Path) -> String {
    let mut text = path.to_string_lossy();
    // It would be taken for an option.
    if text.starts_with('-') {
        text.to_mut().insert_str(0, "./");
    }
    let is_plain =
        text.chars().all(|c| c.is_alphanumeric() || "._-+/:@,=".contains(c) || c == std::path::MAIN_SEPARATOR);
    if is_plain { text.into_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
