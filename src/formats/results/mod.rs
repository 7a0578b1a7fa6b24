//! Readers of search results, one for each format.

pub mod fragpipe;
pub mod msgf;
pub mod pepxml;
mod pepxml_modifications;
pub mod pin;
pub mod sage;
