//! The main job: `simmin IN OUT`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use simmin::{Extent, MinimiseOptions, Progress, Quotient, ReadOptions, WriteOptions};

use super::Outcome;
use super::args::{Preserving, Running};
use super::process::start;
use super::reading::{ReadingOne, Writing};
use super::summary::{Figures, Summary};
use super::terminal::{self, Spinner};

#[derive(clap::Args)]
pub struct Args {
    /// The model: a PRISM source, a .tra with the files beside it, a .pexp, a .drn or a .umb; perhaps .gz or .xz
    #[arg(value_name = "IN", required = true)]
    input: Option<PathBuf>,
    /// The quotient: .tra, .pexp, Storm's .drn, a binary .umb or a .dot picture; perhaps .gz or .xz
    #[arg(value_name = "OUT", required = true)]
    output: Option<PathBuf>,
    /// Write each input state's class to this file, or - for a state that was dropped
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    preserving: Preserving,
    #[command(flatten)]
    reading: ReadingOne,
    #[command(flatten)]
    writing: Writing,
    #[command(flatten)]
    running: Running,
}

pub fn run(args: &Args) -> Outcome {
    let (Some(input), Some(output)) = (&args.input, &args.output) else {
        return Err("give the input and the output".into());
    };
    start(args.running.threads)?;
    let mut job = Job::new(input, output, &args.preserving, &[], args.reading.options())?;
    job.writing = args.writing.options();
    job.writing.map.clone_from(&args.map);
    let summaries: Vec<Summary> =
        job.run(&Spinner::new(args.running.quiet))?.into_iter().map(|(summary, _)| summary).collect();
    let mut warnings: Vec<&String> = summaries.iter().flat_map(|summary| &summary.figures.warnings).collect();
    let mut seen = std::collections::HashSet::new();
    warnings.retain(|&warning| seen.insert(warning));
    terminal::warn(warnings);
    match &summaries[..] {
        _ if terminal::is_standard_output(output) => {}
        [only] if args.json && !args.preserving.each => terminal::print_json(only)?,
        all if args.json => terminal::print_json(&all)?,
        all if !args.running.quiet => terminal::print(|out| all.iter().try_for_each(|summary| summary.print(out)))?,
        _ => {}
    }
    Ok(ExitCode::SUCCESS)
}

/// One model to minimise, into one quotient or one for each property.
pub struct Job<'a> {
    input: &'a Path,
    output: &'a Path,
    pub reading: ReadOptions,
    pub writing: WriteOptions,
    options: MinimiseOptions,
    each: bool,
}

impl<'a> Job<'a> {
    pub fn new(
        input: &'a Path,
        output: &'a Path,
        preserving: &Preserving,
        more_props: &[PathBuf],
        mut reading: ReadOptions,
    ) -> Outcome<Self> {
        let options = preserving.options(more_props)?;
        if options.properties.is_empty() && (preserving.names_properties() || !more_props.is_empty()) {
            return Err("the files and texts given as properties hold no property".into());
        } else if options.properties.is_empty() && preserving.each {
            return Err("--each needs properties; give --props or --property".into());
        }
        options.narrow(&mut reading);
        if preserving.build_all {
            reading.building.extent = Extent::Whole;
        }
        Ok(Self { input, output, reading, writing: WriteOptions::default(), options, each: preserving.each })
    }

    /// For each quotient: its property's title, if there is one for each, and its options.
    fn parts(&self) -> Vec<(Option<String>, MinimiseOptions)> {
        let alone = |(title, properties)| {
            let mut options = self.options.clone();
            options.properties = properties;
            (Some(title), options)
        };
        if self.each { self.options.properties.each().map(alone).collect() } else { vec![(None, self.options.clone())] }
    }

    /// Each quotient's summary, with the files written for it. Nothing is written unless all could be computed.
    pub fn run(&self, progress: &dyn Progress) -> Outcome<Vec<(Summary, Vec<PathBuf>)>> {
        let mut clock = Instant::now();
        let inputs = simmin::files::model_files(self.input, &self.reading);
        self.writing.check(self.output, if self.each { &[] } else { &inputs })?;
        let mut reading = self.reading.clone();
        if self.writing.map.is_some() {
            (reading.building.extent, reading.building.all_valuations) = (Extent::Numbered, true);
        }
        let model = simmin::read(self.input, &reading, progress)?;
        let mut lap = || std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64();
        let mut quotients = Vec::new();
        for (title, mut options) in self.parts() {
            // An eliminated state has no class for the map to give.
            options.eliminate &= self.writing.map.is_none();
            let quotient = simmin::minimise(&model, &options, progress)?;
            quotients.push((Figures::of(&model, &quotient, title), quotient, lap()));
        }
        drop(model);
        let titled: Vec<_> = quotients
            .iter()
            .map(|(figures, quotient, _)| (figures.property.as_deref().unwrap_or(""), quotient))
            .collect();
        let written = if self.each {
            Quotient::write_each(&titled, self.output, &self.writing, progress)?
        } else {
            vec![titled[0].1.write(self.output, &self.writing, progress)?]
        };
        let writing_time = lap() / written.len() as f64;
        let mut results = Vec::new();
        for ((mut figures, _, seconds), written) in quotients.into_iter().zip(written) {
            figures.warnings.extend(written.warnings);
            let shown = |path: &Path| path.display().to_string();
            let summary = Summary {
                input: shown(self.input),
                output: shown(&written.files[0]),
                figures,
                seconds: seconds + writing_time,
                files: written.files.iter().map(|file| shown(file)).collect(),
                needs: written.needs,
                next_command: written.next_command,
            };
            results.push((summary, written.files));
        }
        Ok(results)
    }
}
