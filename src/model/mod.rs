//! The vocabulary that every other module shares. Nothing here does I/O.

pub mod atlas;
pub mod decoy;
pub mod decoy_census;
pub mod design;
pub mod features;
pub mod import;
pub mod mass;
pub mod parameters;
pub mod peptidoform;
pub mod protein;
pub mod psm;
pub mod summary;
pub mod text;
