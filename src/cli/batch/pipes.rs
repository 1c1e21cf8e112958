//! A pipe can be read only once, but every worker needs the properties.

use std::ffi::OsString;

use super::{Args, create_folder};
use crate::cli::Outcome;

/// The most bytes to take. The reader of properties has a lower limit, and names it.
const MAX_BYTES: u64 = 64 << 20;

/// This process's arguments, from `batch` on, with a copy in place of each property file that only it can read.
/// The copy lies hidden in the output folder and is named by its content, so that `--resume` knows it again.
pub fn command_line(args: &Args) -> Outcome<Vec<OsString>> {
    let mut line: Vec<OsString> = std::env::args_os().skip(1).collect();
    let is_passing = |path: &&std::path::PathBuf| {
        path.exists() && !path.is_dir() && (!path.is_file() || path.starts_with("/dev") || path.starts_with("/proc"))
    };
    for pipe in args.preserving.props.iter().filter(is_passing) {
        let mut bytes = Vec::new();
        std::fs::File::open(pipe)
            .and_then(|file| std::io::copy(&mut std::io::Read::take(file, MAX_BYTES), &mut bytes))
            .map_err(|error| format!("{}: cannot read the file: {error}", pipe.display()))?;
        create_folder(&args.out_dir)?;
        let copy = args.out_dir.join(format!(".{}.props", &blake3::hash(&bytes).to_hex()[..16]));
        simmin::files::write_whole(&copy, &[], |out| out.write_all(&bytes))?;
        let joined = |path: &std::path::Path| OsString::from_iter(["--props=".as_ref(), path.as_os_str()]);
        for word in &mut line {
            if word == pipe.as_os_str() {
                *word = copy.clone().into();
            } else if *word == joined(pipe) {
                *word = joined(&copy);
            }
        }
    }
    Ok(line)
}
