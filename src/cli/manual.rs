//! `simmin completions` and `simmin man`, both made from the clap definitions.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::CommandFactory;

use super::{Cli, Outcome, terminal};

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simmin completions bash > ~/.local/share/bash-completion/completions/simmin")]
pub struct Completions {
    /// The shell
    #[arg(ignore_case = true)]
    shell: clap_complete::Shell,
}

/// Print the man page
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  simmin man | man -l -\n  simmin man --out-dir ~/.local/share/man/man1")]
pub struct Man {
    /// Write it to this folder, with a page for each subcommand
    #[arg(long, value_name = "DIR")]
    out_dir: Option<PathBuf>,
}

pub fn completions(args: &Completions) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "simmin", &mut script);
    terminal::print(|out| out.write_all(&script))?;
    Ok(ExitCode::SUCCESS)
}

pub fn man(args: &Man) -> Outcome {
    match &args.out_dir {
        None => terminal::print(|out| clap_mangen::Man::new(Cli::command()).render(out))?,
        Some(folder) => std::fs::create_dir_all(folder)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), folder))
            .map_err(|error| format!("{}: cannot write the pages: {error}", folder.display()))?,
    }
    Ok(ExitCode::SUCCESS)
}
