//! The integration tests, as one binary. `support` makes models and runs the command. `reference` holds
//! the naive twins, which share no code with the product.

mod reference;
mod support;

mod bad_input;
mod batch;
mod builder;
mod check;
mod combined;
mod command_line;
mod compare;
mod convert;
mod dialects;
mod drn;
mod errors;
mod exact;
mod foreign;
mod formats;
mod games;
mod grammar;
mod jani;
mod manual;
mod minimise;
mod numbers;
mod open_models;
mod output;
mod paper;
mod preorder;
mod process;
mod properties;
mod property_files;
mod released;
mod robustness;
mod soundness;
mod source;
mod storm_dialect;
mod table;
mod umb;
