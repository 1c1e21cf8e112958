//! What a small file may not ask for, in any format.

use crate::model::Model;

/// Labels, variables and rewards take memory for every state, however few rows their files have. This refuses
/// a number of them that a few bytes could declare and no memory could hold.
pub fn require_room(model: &Model, count: usize, bits_each: usize, what: &str) -> Result<(), String> {
    const FREE_BYTES: u64 = 64 << 20;
    const BYTES_PER_TRANSITION: u64 = 4096;
    let size = model.size();
    if (count * bits_each) as u64 * size.states as u64 / 8 > FREE_BYTES + BYTES_PER_TRANSITION * size.transitions as u64
    {
        return Err(format!(
            "{count} {what} are above the limit for a model with {} states and only {} transitions",
            size.states, size.transitions
        ));
    }
    Ok(())
}
