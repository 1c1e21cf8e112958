//! Bipartite flow networks. They know no models.
//!
//! A [`Network`] has a mass on each node and uncapacitated [`Edge`]s between its two sides. The flow
//! lives in the edges, which the caller keeps: after deleting some, it asks again, and only the
//! withdrawn flow is routed anew. `parametric` scales one side by a factor, for weak simulation.

mod network;
mod parametric;

pub use self::network::{Edge, Network, Side};
pub use self::parametric::{Link, Node, Parametric};
