//! The names of quotients that lie side by side.
//!
//! PRISM takes `out.srew` for a model's only reward structure, and failing that `out1.srew`, `out2.srew` and so on.
//! So the files of `out` and of `out1` can overwrite each other, or pass for each other.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::io::device::is_device;
use crate::io::name::{split_ending, with_ending};

/// `out-title.tra` for `out.tra`. A device that has no ending is shared.
pub fn titled(path: &Path, title: &str) -> PathBuf {
    let (stem, ending) = split_ending(path);
    if ending.is_empty() && is_device(path) { path.to_owned() } else { with_ending(stem, &format!("-{title}{ending}")) }
}

/// The stems of the reward files that a model has, and of those that must not exist beside it.
fn claims(title: &str, structures: Option<usize>) -> [Vec<String>; 2] {
    let numbered = |number: usize| format!("{title}{number}");
    match structures {
        None => Default::default(),
        Some(1) => [vec![title.to_owned()], Vec::new()],
        Some(count) => [(1..=count).map(numbered).collect(), vec![title.to_owned(), numbered(count + 1)]],
    }
}

/// Each title comes with its model's number of reward structures, if those are files of their own. Titles that
/// differ only in case are kept apart too, since many file systems ignore it.
pub fn keep_apart(wanted: &[(&str, Option<usize>)]) -> Vec<String> {
    let mut titles: Vec<String> = wanted.iter().map(|(title, _)| title.replace(std::path::is_separator, "_")).collect();
    let mut order: Vec<usize> = (0..titles.len()).collect();
    order.sort_by_key(|&index| titles[index].len());
    let (mut taken, mut owned, mut barred) = (HashSet::new(), HashSet::new(), HashSet::new());
    for index in order {
        loop {
            let title = titles[index].to_lowercase();
            let [owns, bars] = claims(&title, wanted[index].1);
            let clashes = owns.iter().chain(&bars).any(|stem| owned.contains(stem))
                || owns.iter().any(|stem| barred.contains(stem));
            if !clashes && taken.insert(title) {
                owned.extend(owns);
                barred.extend(bars);
                break;
            }
            titles[index].push('_');
        }
    }
    titles
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn safe_titles_stay() {
        let titles = |wanted: &[(&str, usize)]| {
            keep_apart(&wanted.iter().map(|&(title, count)| (title, Some(count))).collect::<Vec<_>>()).join(" ")
        };
        assert_eq!(titles(&[("1", 0), ("11", 0), ("12", 1), ("2", 1), ("21", 1)]), "1 11 12 2 21");
        assert_eq!(titles(&[("11", 1), ("1", 0), ("p", 2), ("p2", 0), ("p3", 1), ("P", 0)]), "11_ 1 p p2_ p3_ P_");
        assert_eq!(keep_apart(&[("1", None), ("11", None)]), ["1", "11"]);
    }

    #[test]
    fn prism_finds_for_each_model_just_its_own_files() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..2000 {
            let pool = ["p", "p1", "p2", "p3", "p11", "p12", "p1_", "p111"];
            let wanted: Vec<_> =
                (0..5).map(|_| (random.choice(pool).unwrap(), random.choice([0, 1, 1, 2, 3, 11]))).collect();
            let titles = keep_apart(&wanted);
            let files_of = |title: &str, count| match count {
                1 => vec![title.to_owned()],
                _ => (1..=count).map(|number| format!("{title}{number}")).collect(),
            };
            let own: Vec<_> =
                titles.iter().zip(&wanted).map(|(title, want)| files_of(title, want.1.unwrap())).collect();
            let folder: HashSet<&String> = own.iter().flatten().collect();
            assert_eq!(folder.len(), own.iter().map(Vec::len).sum::<usize>(), "{wanted:?}");
            for (title, own) in titles.iter().zip(&own) {
                let numbered = (1..).map(|number| format!("{title}{number}")).take_while(|file| folder.contains(file));
                let found = if folder.contains(title) { vec![title.clone()] } else { numbered.collect() };
                assert_eq!(&found, own, "{wanted:?}");
            }
        }
    }
}
