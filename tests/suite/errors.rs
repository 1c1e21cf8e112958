//! A caller of the library can tell errors apart by their kinds, and no message names a flag.

use std::error::Error as _;

use simmin::{ErrorKind, MinimiseOptions, ReadOptions, Reduction, Relation, WriteOptions};

use crate::support::{Folder, project};

#[test]
fn each_error_has_its_kind() {
    let folder = Folder::with_fixtures();
    let counter = "module m n:[0..N]; [] n<N -> (n'=n+1); endmodule";
    for (name, text) in [
        ("bad.tra", "1 1\n0 7 1\n".to_owned()),
        ("timed.prism", "pta".into()),
        ("open.prism", format!("const N; {counter}")),
        ("long.prism", format!("const N=99; {counter}")),
        ("root.prism", format!("const N=sqrt(4); {counter}")),
        ("deep.prism", format!("const N={}1;", "(".repeat(3000))),
        ("stale.props", String::new()),
    ] {
        folder.write(name, text);
    }
    let mut reading = ReadOptions::default();
    reading.building.max_states = Some(90);
    let read = |name: &str| simmin::read(folder.path(name), &reading, &());
    let relay = read("relay.tra").unwrap();
    let minimise = |change: &dyn Fn(&mut MinimiseOptions)| {
        let mut options = MinimiseOptions::default();
        change(&mut options);
        simmin::minimise(&relay, &options, &()).err()
    };
    let write = |name: &str| relay.write(folder.path(name), &WriteOptions::default(), &()).err();
    for (error, kind) in [
        (read("none.tra").err(), ErrorKind::Unreadable),
        (read("bad.tra").err(), ErrorKind::Invalid),
        (read("timed.prism").err(), ErrorKind::UnsupportedModel),
        (read("open.prism").err(), ErrorKind::MissingConstant),
        (read("long.prism").err(), ErrorKind::StateLimit),
        (read("root.prism").err(), ErrorKind::Unsupported),
        (read("deep.prism").err(), ErrorKind::TooLarge),
        (minimise(&|options| options.relation = Some(Relation::Weak)), ErrorKind::Options),
        (minimise(&|options| options.without = vec![Reduction::Merging]), ErrorKind::Options),
        (minimise(&|options| options.properties.add_text("filter(sum, p1)").unwrap()), ErrorKind::Unsupported),
        (write("none/out.tra"), ErrorKind::Unwritable),
        (write("relay.tra"), ErrorKind::OutputInTheWay),
        (write("stale.tra"), ErrorKind::OutputInTheWay),
    ] {
        let error = error.unwrap();
        assert_eq!(error.kind(), kind, "{error}");
        assert_eq!(error.source().is_some(), kind == ErrorKind::Unreadable, "{error}");
    }
    reading.building.set_constant("N", 5);
    assert_eq!(simmin::read(folder.path("open.prism"), &reading, &()).unwrap().size().states, 6);
}

#[test]
fn the_next_command_can_be_run_without_a_shell() {
    let folder = Folder::with_fixtures();
    let model = simmin::read(folder.path("relay.tra"), &ReadOptions::default(), &()).unwrap();
    let next = model.write(folder.path("my model.drn"), &WriteOptions::default(), &()).unwrap().next.unwrap();
    assert_eq!(next.program, "storm");
    assert_eq!(next.arguments, ["--explicit-drn", folder.path("my model.drn").to_str().unwrap()]);
}

#[test]
fn the_library_names_none_of_the_commands_flags() {
    let help = Folder::new().run("--help").succeeds().stdout;
    let is_part = |c: char| c.is_ascii_lowercase() || c == '-';
    let flags: Vec<&str> = help.split(|c| !is_part(c)).filter(|word| word.starts_with("--")).collect();
    assert!(flags.len() > 20, "{flags:?}");
    let entries = walkdir::WalkDir::new(project("src")).into_iter().filter_entry(|entry| entry.file_name() != "cli");
    for entry in entries.map(Result::unwrap).filter(|entry| entry.path().extension() == Some("rs".as_ref())) {
        let text = std::fs::read_to_string(entry.path()).unwrap();
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        let named: Vec<&str> =
            code.flat_map(|line| line.split(|c| !is_part(c))).filter(|word| flags.contains(word)).collect();
        // Each of these spells a command for Storm, which has a flag of the same name.
        let for_storm = ["export/command.rs", "model/sums.rs"].iter().any(|file| entry.path().ends_with(file));
        assert_eq!(named, Vec::from_iter(for_storm.then_some("--exact")), "{}", entry.path().display());
    }
}
