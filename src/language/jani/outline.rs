//! What a file declares, as far as that is known without the values of its constants.

use rustc_hash::{FxHashMap, FxHashSet};

use super::identifiers::Identifiers;
use super::json::{Checked, Json, View};
use crate::error::ErrorKind;
use crate::expression::ast::Type;
use crate::model::ModelType;

/// An array may hold arrays, to this depth.
pub const MAX_DIMENSIONS: usize = 8;

/// The type of a constant, variable or function. For an array, the rest describes its elements.
#[derive(Clone, Copy)]
pub struct Sort<'a> {
    pub dimensions: usize,
    pub of_type: Type,
    pub bounds: [Option<Json<'a>>; 2],
}

impl<'a> Sort<'a> {
    pub fn of(declaration: Json<'a>) -> Checked<Self> {
        let mut json = declaration.need("type")?;
        let mut sort = Self { dimensions: 0, of_type: Type::Int, bounds: [None; 2] };
        while let Some(kind) = json.get("kind") {
            match kind.text()? {
                "array" if sort.dimensions < MAX_DIMENSIONS => sort.dimensions += 1,
                "array" => return Err(json.unsupported(format!("arrays of more than {MAX_DIMENSIONS} dimensions"))),
                "bounded" => sort.bounds = ["lower-bound", "upper-bound"].map(|key| json.get(key)),
                other => return Err(kind.unsupported(format!("types of the kind {other}"))),
            }
            json = json.need("base")?;
        }
        sort.of_type = match json.text()? {
            "bool" => Type::Bool,
            "int" => Type::Int,
            "real" => Type::Real,
            other => return Err(json.unsupported(format!("the type {other}"))),
        };
        Ok(sort)
    }
}

/// A constant, or a variable of the whole model.
pub struct Global<'a> {
    pub json: Json<'a>,
    pub name: &'a str,
    pub identifier: String,
    pub sort: Sort<'a>,
    pub is_constant: bool,
    pub is_transient: bool,
}

/// One entry of the system: an automaton, with a location and variables of its own.
pub struct Element<'a> {
    pub json: Json<'a>,
    pub automaton: Json<'a>,
    pub name: String,
    /// The first element with this automaton.
    pub original: usize,
}

pub struct Outline<'a> {
    pub root: Json<'a>,
    pub kind: ModelType,
    pub globals: Vec<Global<'a>>,
    by_name: FxHashMap<&'a str, usize>,
    pub elements: Vec<Element<'a>>,
    pub identifiers: Identifiers,
}

fn kind(root: Json) -> Checked<ModelType> {
    let version = root.need("jani-version")?;
    if !matches!(version.view(), View::Number(1.0)) {
        return Err(version.unsupported("any version of JANI but 1"));
    }
    let json = root.need("type")?;
    let what = match json.text()? {
        "lts" => return Ok(ModelType::Lts),
        "dtmc" => return Ok(ModelType::Dtmc),
        "ctmc" => return Ok(ModelType::Ctmc),
        "mdp" => return Ok(ModelType::Mdp),
        "ma" => return Ok(ModelType::Ma),
        name @ ("ta" | "pta" | "sta") => format!("timed automata ({name})"),
        name @ ("ha" | "pha" | "sha") => format!("hybrid automata ({name})"),
        name => format!("models of the type {name}"),
    };
    let cause = format!("{what} are not supported; simmin builds JANI's lts, dtmc, ctmc, mdp and ma");
    Err(json.flaw(ErrorKind::UnsupportedModel, cause))
}

/// The position of each item by its name, which no two may share. `noun` says what they are.
pub fn positions<'a>(items: impl Iterator<Item = Json<'a>>, noun: &str) -> Checked<FxHashMap<&'a str, usize>> {
    let mut positions = FxHashMap::default();
    for (position, item) in items.enumerate() {
        let name = item.name()?;
        if positions.insert(name, position).is_some() {
            return Err(item.invalid(format!("there is {noun} named {name} already")));
        }
    }
    Ok(positions)
}

fn elements(root: Json) -> Checked<Vec<Element>> {
    let automata: Vec<Json> = root.list("automata")?.collect();
    let by_name = positions(automata.iter().copied(), "an automaton")?;
    let system = root.need("system")?;
    let mut copies = vec![Vec::new(); automata.len()];
    let mut elements = Vec::new();
    for json in system.list("elements")? {
        let name = json.need("automaton")?.text()?;
        let index = *by_name.get(name).ok_or_else(|| json.invalid(format!("there is no automaton {name}")))?;
        copies[index].push(elements.len());
        elements.push(Element { json, automaton: automata[index], name: name.into(), original: copies[index][0] });
    }
    for copies in copies.iter().filter(|copies| copies.len() > 1) {
        for (number, &copy) in (1..).zip(copies) {
            elements[copy].name += &format!("_{number}");
        }
    }
    if elements.is_empty() { Err(system.invalid("the system needs an element")) } else { Ok(elements) }
}

impl<'a> Outline<'a> {
    pub fn new(root: Json<'a>) -> Checked<Self> {
        let kind = kind(root)?;
        let constants = root.list("constants")?.map(|json| (json, true));
        let declared: Vec<_> = constants.chain(root.list("variables")?.map(|json| (json, false))).collect();
        let by_name = positions(declared.iter().map(|own| own.0), "a constant or variable")?;
        let names: Vec<&str> = declared.iter().map(|own| own.0.name()).collect::<Checked<_>>()?;
        let mut identifiers = Identifiers::new();
        let mut globals = Vec::new();
        for ((json, is_constant), identifier) in declared.into_iter().zip(identifiers.claim_all(&names)) {
            let is_transient = !is_constant && json.flag("transient")?;
            globals.push(Global {
                json,
                name: json.name()?,
                identifier,
                sort: Sort::of(json)?,
                is_constant,
                is_transient,
            });
        }
        Ok(Self { root, kind, globals, by_name, elements: elements(root)?, identifiers })
    }

    /// The constant or variable that an expression is just the name of.
    pub fn global(&self, json: Json) -> Option<&Global<'a>> {
        self.by_name.get(json.as_text()?).map(|&index| &self.globals[index])
    }

    /// The automata of the system, each once.
    fn automata(&self) -> impl Iterator<Item = Json<'a>> {
        let originals = self.elements.iter().enumerate().filter(|(index, element)| element.original == *index);
        originals.map(|(_, element)| element.automaton)
    }

    /// The names that are assigned somewhere in the `locations` of an automaton, or in its `edges`.
    pub fn assigned_in(&self, key: &str) -> FxHashSet<&'a str> {
        let all = self.automata().filter_map(|automaton| automaton.get(key)).flat_map(Json::descendants);
        all.filter_map(|json| json.get("ref")?.as_text()).collect()
    }

    /// Whether there cannot be several.
    pub fn has_one_initial_state(&self) -> Checked<bool> {
        for owner in self.automata().chain([self.root]) {
            let is_open = |variable: Json| variable.get("initial-value").is_none();
            if owner.list("variables")?.any(is_open) || owner.list("initial-locations")?.count() > 1 {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
