//! The table of what is sound, read from the manual.

use std::collections::BTreeSet;

use simmin::Reduction;

use crate::support::project;

pub type Set = BTreeSet<Reduction>;

pub struct Row {
    pub reduction: Reduction,
    pub types: Vec<String>,
    /// `None` for all.
    forms: Option<Vec<String>>,
    rests_on: Vec<Reduction>,
}

impl Row {
    pub fn covers(&self, form: &str) -> bool {
        self.forms.as_ref().is_none_or(|forms| forms.iter().any(|own| own == form))
    }
}

pub struct Table {
    pub rows: Vec<Row>,
    pub forms: Vec<String>,
}

impl Table {
    pub fn read() -> Self {
        let page = std::fs::read_to_string(project("docs/soundness.md")).unwrap();
        let below = |heading: &str| -> Vec<Vec<Vec<String>>> {
            let lines = page.split_once(heading).unwrap().1.lines().skip(2).take_while(|line| line.starts_with('|'));
            let list = |cell: &str| cell.split(',').map(|item| item.trim().to_owned()).collect();
            lines.map(|line| line.split('|').skip(1).map(list).collect()).collect()
        };
        let reduction = |name: &String| name.strip_prefix('`')?.trim_end_matches('`').parse().ok();
        let row = |cells: Vec<Vec<String>>| Row {
            reduction: reduction(&cells[0][0]).unwrap(),
            types: cells[1].clone(),
            forms: (cells[2] != ["all"]).then(|| cells[2].clone()),
            rests_on: cells[3].iter().filter_map(reduction).collect(),
        };
        // That row is not exact, and `check::tolerance` walks it.
        let is_exact = |row: &Row| row.reduction != Reduction::UnlikelyStates;
        Self {
            rows: below("| reduction | types | forms | needs |").into_iter().map(row).filter(is_exact).collect(),
            forms: below("| form | what has it |").into_iter().map(|cells| cells[0][0].clone()).collect(),
        }
    }

    fn row(&self, reduction: Reduction, kind: &str) -> Option<&Row> {
        self.rows.iter().find(|row| row.reduction == reduction && row.types.iter().any(|own| own == kind))
    }

    /// Whether it is listed for all these forms, and so is all that it rests on.
    pub fn allows(&self, reduction: Reduction, kind: &str, forms: &[&str]) -> bool {
        self.row(reduction, kind).is_some_and(|row| {
            forms.iter().all(|form| row.covers(form))
                && row.rests_on.iter().all(|&other| self.allows(other, kind, forms))
        })
    }

    /// These, what they rest on, and merging.
    pub fn closure(&self, reductions: &[Reduction], kind: &str) -> Set {
        let below = reductions.iter().flat_map(|&own| self.closure(&self.row(own, kind).unwrap().rests_on, kind));
        below.chain(reductions.iter().copied()).chain([Reduction::Merging]).collect()
    }
}
