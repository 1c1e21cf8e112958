//! The values of a model, with bounds that are proved.
//!
//! A caller states a problem and a [`Task`], and gets [`Bounds`] for the states that it wants.
//!
//! | problem | method |
//! | --- | --- |
//! | [`Unbounded`]: goals, rewards until then, and the long run | `unbounded`, by `components`; `average` in their `ends` |
//! | [`Bounded`]: the same up to some step or time | `bounded`, backwards over all states or forwards over the likely ones |
//! | bounds on rewards | `counters` unfolds the model, which leaves an unbounded problem |
//! | [`Game`]: goals and rewards where two sides choose | `game`, by way of an unbounded problem for each side's strategy |
//! | [`Robust`]: goals in an interval model | `robust` |
//!
//! They share `lanes` for products, and `linear` for equations. For minimising, `best` finds optimal choices by
//! `interval` iteration.

mod average;
mod best;
mod bounded;
mod bounds;
mod components;
mod counters;
mod effort;
mod ends;
mod game;
mod graph;
mod interval;
mod lanes;
mod linear;
mod robust;
mod task;
mod unbounded;

pub use self::average::Averaged;
pub use self::best::best_choices;
pub use self::bounded::{Aim, Bounded, Flow, Outlet, Space, Span};
pub use self::bounds::Bounds;
pub use self::components::Components;
pub use self::counters::{Limit, Unfolded};
pub use self::effort::Effort;
pub use self::ends::EndComponents;
pub use self::game::{Arena, Game, Outcome};
pub use self::robust::Robust;
pub use self::task::{Missing, Task};
pub use self::unbounded::{Staying, Unbounded};
