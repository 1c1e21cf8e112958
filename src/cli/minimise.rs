//! The main job: `simmin IN OUT`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use simmin::{Extent, MinimiseOptions, Model, Progress, Quotient, ReadOptions, Verification, WriteOptions};

use super::args::{Preserving, Running};
use super::process::start;
use super::reading::{ReadingOne, Writing};
use super::summary::{Figures, Summary};
use super::terminal::{self, Spinner};
use super::wording::{with_flags, worded};
use super::{ERROR, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// The model: a PRISM or JANI source, a .tra with the files beside it, a .pexp, a .drn or a .umb; perhaps .gz or .xz
    #[arg(value_name = "IN", required = true)]
    input: Option<PathBuf>,
    /// The quotient: .tra, .pexp, Storm's .drn, a binary .umb or a .dot picture; perhaps .gz or .xz
    #[arg(value_name = "OUT", required = true)]
    output: Option<PathBuf>,
    /// Write each input state's class to this file, or - for a state that was dropped
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// Write the steps with their witnesses to this file, for `simmin verify`; implies --exact and --build-all
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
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
    job.writing.certificate.clone_from(&args.certificate);
    let Done { quotients, refusals } = job.run(&Spinner::new(args.running.quiet))?;
    let summaries: Vec<Summary> = quotients.into_iter().map(|(summary, _)| summary).collect();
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
    for refusal in &refusals {
        terminal::report("error", refusal);
    }
    Ok(if refusals.is_empty() { ExitCode::SUCCESS } else { ExitCode::from(ERROR) })
}

/// One model to minimise, into one quotient or one for each property.
pub struct Job<'a> {
    input: &'a Path,
    output: &'a Path,
    preserving: &'a Preserving,
    options: MinimiseOptions,
    /// As the user gave them, and not yet narrowed.
    reading: ReadOptions,
    pub writing: WriteOptions,
}

/// What a job has done.
pub struct Done {
    /// Each quotient's summary, with the files written for it.
    pub quotients: Vec<(Summary, Vec<PathBuf>)>,
    /// With `--keep-going`, why each of the other properties has none.
    pub refusals: Vec<String>,
}

impl<'a> Job<'a> {
    pub fn new(
        input: &'a Path,
        output: &'a Path,
        preserving: &'a Preserving,
        more_props: &[PathBuf],
        reading: ReadOptions,
    ) -> Outcome<Self> {
        let options = preserving.options(Some(input), more_props)?;
        if options.properties.is_empty() && (preserving.names_properties() || !more_props.is_empty()) {
            return Err("the files and texts given as properties hold no property".into());
        } else if options.properties.is_empty() && preserving.each {
            return Err("--each needs properties; give --props or --property".into());
        }
        Ok(Self { input, output, preserving, options, reading, writing: WriteOptions::default() })
    }

    /// The files of the model.
    pub fn inputs(&self) -> Vec<PathBuf> {
        simmin::files::model_files(self.input, &self.preserving.reading(&self.options, &self.reading))
    }

    /// For each quotient: its property's title, if there is one for each, and its options.
    fn parts(&self) -> Vec<(Option<String>, MinimiseOptions)> {
        let mut whole = self.options.clone();
        // An eliminated state has no class for the map to give.
        whole.eliminate &= self.writing.map.is_none();
        whole.certify = self.writing.certificate.is_some();
        let alone = |(title, properties)| {
            let mut options = whole.clone();
            options.properties = properties;
            (Some(title), options)
        };
        if self.preserving.each { whole.properties.each().map(alone).collect() } else { vec![(None, whole)] }
    }

    fn read(&self, options: &MinimiseOptions, progress: &dyn Progress) -> simmin::Result<Model> {
        let mut reading = self.preserving.reading(options, &self.reading);
        if self.writing.map.is_some() {
            reading.building.extent = Extent::Numbered;
            reading.building.all_valuations = true;
        }
        simmin::read(self.input, &reading, progress)
    }

    /// Nothing is written unless all quotients could be computed, or with `--keep-going` some.
    pub fn run(&self, progress: &dyn Progress) -> Outcome<Done> {
        let Preserving { each, keep_going, .. } = *self.preserving;
        let mut clock = Instant::now();
        self.writing.check(self.output, &if each { Vec::new() } else { self.inputs() })?;
        // One property can keep a source from being built for all. It is then built for each.
        // So it is for a certificate, which is for the model that `verify` reads for its properties.
        let shared = match self.writing.certificate.is_none().then(|| self.read(&self.options, progress)) {
            Some(Err(error)) if keep_going && error.kind() != simmin::ErrorKind::Unreadable => None,
            read => read.transpose()?,
        };
        let mut lap = || std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64();
        let mut quotients = Vec::new();
        let mut refusals: Vec<(String, simmin::Error)> = Vec::new();
        for (title, options) in self.parts() {
            let minimise = |model: &Model| {
                let quotient = simmin::minimise(model, &options, progress)?;
                Ok((Figures::of(model, &quotient, title.clone()), quotient))
            };
            match shared.as_ref().map_or_else(|| minimise(&self.read(&options, progress)?), minimise) {
                Ok((figures, quotient)) => quotients.push((figures, quotient, lap())),
                Err(error) if keep_going => refusals.push((title.unwrap_or_default(), error)),
                Err(error) => return Err(error.into()),
            }
        }
        drop(shared);
        let is_one_cause = refusals.windows(2).all(|pair| pair[0].1.to_string() == pair[1].1.to_string());
        if quotients.is_empty()
            && is_one_cause
            && let Some((_, error)) = refusals.pop()
        {
            return Err(error.into());
        }
        let refusals = refusals
            .into_iter()
            .map(|(title, error)| format!("the property {title} has no quotient: {}", with_flags(&error.to_string())))
            .collect();
        Ok(Done { quotients: self.write(quotients, lap, progress)?, refusals })
    }

    /// Has the kernel check a quotient that this job has written with its certificate.
    pub fn verify(&self, summary: &Summary, files: &[PathBuf], progress: &dyn Progress) -> Outcome<Verification> {
        let options = self.parts().into_iter().find(|(title, _)| *title == summary.figures.property);
        let (Some((_, options)), [output, .., certificate]) = (options, files) else {
            return Err("the quotient has no certificate".into());
        };
        Ok(simmin::verify(self.input, output, certificate, &self.reading, &options, progress)?)
    }

    /// Each quotient comes with the seconds that it took. `lap` gives those since it was last called.
    fn write(
        &self,
        quotients: Vec<(Figures, Quotient, f64)>,
        mut lap: impl FnMut() -> f64,
        progress: &dyn Progress,
    ) -> Outcome<Vec<(Summary, Vec<PathBuf>)>> {
        let titled: Vec<_> = quotients
            .iter()
            .map(|(figures, quotient, _)| (figures.property.as_deref().unwrap_or(""), quotient))
            .collect();
        let written = match &titled[..] {
            [] => Vec::new(),
            [(_, only)] if !self.preserving.each => vec![only.write(self.output, &self.writing, progress)?],
            all => Quotient::write_each(all, self.output, &self.writing, progress)?,
        };
        let writing_time = lap() / written.len() as f64;
        let mut results = Vec::new();
        for ((mut figures, _, seconds), written) in quotients.into_iter().zip(written) {
            figures.warnings.extend(worded(&written.warnings));
            let shown = |path: &Path| path.display().to_string();
            let summary = Summary {
                input: shown(self.input),
                output: shown(&written.files[0]),
                figures,
                seconds: seconds + writing_time,
                files: written.files.iter().map(|file| shown(file)).collect(),
                certificate: self.writing.certificate.as_ref().and(written.files.last()).map(|file| shown(file)),
                needs: written.needs,
                next_command: written.next_command,
            };
            results.push((summary, written.files));
        }
        Ok(results)
    }
}
