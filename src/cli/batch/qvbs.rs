//! The `index.json` in which the Quantitative Verification Benchmark Set lists the instances of a family.

use std::path::Path;

use serde::Deserialize;

use super::instances::{List, constants};

const MAX_BYTES: u64 = 16 << 20;

#[derive(Deserialize)]
struct Index {
    files: Vec<File>,
}

#[derive(Deserialize)]
struct File {
    file: String,
    #[serde(default, rename = "open-parameter-values")]
    instances: Vec<Instance>,
}

#[derive(Deserialize)]
struct Instance {
    #[serde(default)]
    values: Vec<Assignment>,
}

#[derive(Deserialize)]
struct Assignment {
    name: String,
    value: serde_json::Value,
}

/// `None` if the file is no such index. A model that is not there is left out, as copies of the set often lack the largest.
pub fn read_index(path: &Path) -> Option<List> {
    let index: Index = serde_json::from_str(&simmin::files::read_text(path, MAX_BYTES).ok()?).ok()?;
    let mut list = List::default();
    for File { file, instances } in index.files {
        let Some(model) =
            ["", ".gz"].map(|end| path.with_file_name(file.clone() + end)).into_iter().find(|own| own.is_file())
        else {
            continue;
        };
        for Instance { values } in instances {
            let each: Vec<String> = values.iter().map(|Assignment { name, value }| format!("{name}={value}")).collect();
            let own = constants(&each.join(","), true).map_err(|cause| format!("{}: {cause}", path.display()));
            list.lines.push((model.clone(), own));
        }
    }
    Some(list)
}
