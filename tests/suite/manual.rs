//! The manual shows what the command prints, and its links lead somewhere.

use std::fs;
use std::path::PathBuf;

use crate::support::{Folder, project};

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    let readmes = ["README.md", "fixtures/README.md", "grammar/README.md"].map(project);
    docs.filter(|path| path.extension().is_some_and(|ending| ending == "md")).chain(readmes).collect()
}

/// Each command that starts with `$`, and the lines shown below it.
fn transcripts(page: &str) -> Vec<(&str, Vec<&str>)> {
    let lines: Vec<&str> = page.lines().collect();
    let is_output = |line: &&str| line.starts_with("    ") && !line.starts_with("    $ ");
    let transcript = |index: usize| {
        let command = lines[index].strip_prefix("    $ ")?;
        Some((command, lines[index + 1..].iter().copied().take_while(is_output).map(str::trim).collect()))
    };
    (0..lines.len()).filter_map(transcript).collect()
}

/// The first line of a summary ends in the time that the run took.
fn untimed<'a>(lines: &[&'a str]) -> Vec<&'a str> {
    lines.iter().map(|line| line.rsplit_once(") in ").map_or(*line, |parts| parts.0)).collect()
}

/// PRISM is not at hand. `convert` stands in for its export, and its other commands must be those that simmin printed.
#[test]
fn the_readmes_recipes_run_in_order_in_one_folder() {
    let folder = Folder::new();
    for ending in ["prism", "props"] {
        folder.write(&format!("model.{ending}"), fs::read(project(&format!("fixtures/relay.{ending}"))).unwrap());
    }
    let readme = fs::read_to_string(project("README.md")).unwrap();
    let commands =
        readme.lines().filter_map(|line| line.strip_prefix("    ")).map(|line| line.split(" #").next().unwrap().trim());
    let mut printed = String::new();
    let mut checked = 0;
    for command in commands {
        if let Some(arguments) = command.strip_prefix("simmin ") {
            printed = folder.run(arguments).succeeds().stdout;
        } else if let Some((source, export)) =
            command.strip_prefix("prism ").and_then(|rest| rest.split_once(" -exportmodel "))
        {
            folder.run(&format!("convert {source} {}", export.replace(".all", ".tra"))).succeeds();
        } else if command.starts_with("prism ") {
            assert_eq!(printed.lines().last().unwrap(), format!("Next: {command}"));
            checked += 1;
        }
    }
    assert!(checked > 0 && folder.path("out.tra").exists());
}

#[test]
fn the_guide_shows_what_is_printed() {
    let (folder, guide) = (Folder::with_fixtures(), fs::read_to_string(project("docs/guide.md")).unwrap());
    // What PRISM exports for the guide's quotient.
    folder.write("small.txt", "0=0\n");
    let mut compared = 0;
    for (command, shown) in transcripts(&guide).into_iter().filter(|(command, _)| !command.starts_with("prism ")) {
        let printed = folder.shell(&command.replacen("simmin ", "\"$SIMMIN\" ", 1)).succeeds().stdout;
        assert_eq!(untimed(&printed.lines().map(str::trim).collect::<Vec<_>>()), untimed(&shown), "{command}");
        compared += shown.len();
    }
    assert!(compared >= 10, "only {compared} lines of the guide were found");
}

#[test]
fn every_link_has_its_page_and_heading() {
    let anchor = |heading: &str| -> String {
        let kept = heading.trim_start_matches(['#', ' ']).chars().filter(|&c| c.is_alphanumeric() || " -".contains(c));
        kept.map(|c| if c == ' ' { '-' } else { c.to_ascii_lowercase() }).collect()
    };
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{}: {link}", page.display());
            if !heading.is_empty() {
                let text = fs::read_to_string(&target).unwrap();
                let mut headings = text.lines().filter(|line| line.starts_with('#')).map(anchor);
                assert!(headings.any(|own| own == heading), "{}: {link}", page.display());
            }
        }
    }
}
