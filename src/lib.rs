//! The inside of the `pepatlas` program.
//!
//! **This Rust API is internal.** It is public only for the program's own tests and benchmarks, and may
//! change in any release. The stable interfaces are the command line and the HTTP API.

pub mod cli;

#[doc(hidden)]
pub mod analysis;
#[doc(hidden)]
pub mod formats;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod postgres;
#[doc(hidden)]
pub mod simulate;

mod pipeline;
mod store;
mod web;
