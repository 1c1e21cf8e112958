//! The variables of each state, packed into a record of bits.

use bitvec::field::BitField;
use bitvec::order::Lsb0;
use bitvec::view::BitView;

use super::arrays::{Array, extend};
use super::index::{Class, Description, Field, Type};
use crate::error::{Result, bail};
use crate::model::{Selection, State, Variable};

pub const VALUATIONS: &str = "valuations/states/valuations.bin";
const MAX_RECORD_BITS: u64 = 1 << 23;

/// Every variable that the index names, with no values yet.
pub fn declared(description: &Description) -> Vec<Variable> {
    let variable = |field: &Field| match field {
        Field::Variable { name, of_type, .. } => {
            Some(Variable { name: name.clone(), is_boolean: of_type.name == "bool", values: Vec::new() })
        }
        Field::Padding { .. } => None,
    };
    description.classes.iter().flat_map(|class| &class.variables).filter_map(variable).collect()
}

/// Where a variable lies in a record.
struct Place {
    variable: usize,
    bits: std::ops::Range<usize>,
    is_signed: bool,
    offset: i64,
}

/// Gives values to the wanted variables that are booleans or 32-bit integers in every state. The others stay short.
pub fn read(
    entry: &mut Array,
    class: &Class,
    states: u64,
    wanted: &Selection,
    variables: &mut [Variable],
) -> Result<()> {
    let mut places = Vec::new();
    let mut end = 0;
    let mut variable = 0;
    for field in &class.variables {
        match field {
            Field::Padding { padding } => end += u64::from(*padding),
            Field::Variable { name, of_type, is_optional, offset } => {
                let start = end + u64::from(*is_optional);
                end = start + of_type.bits();
                let is_plain =
                    ["bool", "int", "uint"].contains(&of_type.name.as_str()) && (1..=64).contains(&of_type.bits());
                if is_plain && !is_optional && wanted.includes(|wanted| wanted == name) {
                    let bits = start as usize..end as usize;
                    let is_signed = of_type.name == "int";
                    places.push(Place { variable, bits, is_signed, offset: *offset });
                }
                variable += 1;
            }
        }
    }
    if end > MAX_RECORD_BITS {
        bail!(TooLarge: "the variables of a state take {end} bits, above the limit of {MAX_RECORD_BITS}");
    } else if places.is_empty() {
        return Ok(());
    }
    let width = end.div_ceil(8);
    entry.blocks(states, width as usize, |block| {
        for Place { variable, bits, is_signed, offset } in &places {
            let Variable { is_boolean, values, .. } = &mut variables[*variable];
            let value = |record: &[u8]| {
                let field = &record.view_bits::<Lsb0>()[bits.clone()];
                let raw = if *is_signed { i128::from(field.load_le::<i64>()) } else { field.load_le::<u64>().into() };
                if *is_boolean { Some(i32::from(raw != 0)) } else { i32::try_from(raw + i128::from(*offset)).ok() }
            };
            extend(values, block.chunks_exact(width as usize).filter_map(value).collect::<Vec<_>>().into_iter())?;
        }
        Ok(())
    })
}

/// Whole bytes for each variable, and no offsets, which PRISM would not apply.
pub fn describe(variables: &[Variable]) -> Description {
    let fields = |Variable { name, is_boolean, .. }: &Variable| {
        let of_type = if *is_boolean { Type::new("bool", 1) } else { Type::new("int", 32) };
        let variable = Field::Variable { name: name.clone(), of_type, is_optional: false, offset: 0 };
        std::iter::once(variable).chain(is_boolean.then_some(Field::Padding { padding: 7 }))
    };
    Description { unique: true, classes: vec![Class { variables: variables.iter().flat_map(fields).collect() }] }
}

pub fn width(variable: &Variable) -> usize {
    if variable.is_boolean { 1 } else { 4 }
}

pub fn write_record(variables: &[Variable], state: State, out: &mut Vec<u8>) {
    for variable in variables.iter() {
        out.extend_from_slice(&variable.values[state].to_le_bytes()[..width(variable)]);
    }
}
