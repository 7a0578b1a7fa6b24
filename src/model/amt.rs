//! Accurate mass and time tags, and the LC-MS features that they name.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::text::percent;

/// A peptidoform that is known from MS/MS. It is searched only if it has both a mass and a NET.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Tag {
    pub id: String,
    /// The bare sequence. Empty if the table has none, as is `peptidoform`.
    pub peptide: String,
    pub peptidoform: String,
    /// Neutral and monoisotopic.
    pub mass: Option<f64>,
    /// Normalised elution time.
    pub net: Option<f64>,
    /// Its standard deviation between runs.
    pub net_sd: Option<f64>,
    pub runs: Option<i32>,
    pub proteins: Vec<String>,
    /// The accepted protein groups that hold it.
    pub groups: Vec<String>,
}

impl Tag {
    pub fn place(&self) -> Option<(f64, f64)> {
        self.mass.zip(self.net)
    }

    /// What tells it from other peptides. Without a sequence, each tag is one.
    pub fn sequence_or_id(&self) -> &str {
        if self.peptide.is_empty() { &self.id } else { &self.peptide }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Feature {
    /// In its file, from 0.
    pub row: u32,
    /// Neutral and monoisotopic.
    pub mass: f64,
    /// Of its apex, in any unit.
    pub time: f64,
    /// The NET that the file gives it.
    pub net: Option<f64>,
    /// The first and last time.
    pub elution: Option<[f64; 2]>,
    pub mz: Option<f64>,
    /// The lowest and the highest.
    pub charges: Option<[i16; 2]>,
    pub intensity: Option<f64>,
    /// The peaks 2 and 4 Da above the monoisotopic one, as multiples of it.
    pub plus_two: Option<f64>,
    pub plus_four: Option<f64>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct FeatureRun {
    /// Empty if the file names none.
    pub run: String,
    /// What the file calls its times.
    pub time_name: String,
    pub features: Vec<Feature>,
}

/// What is null is estimated from the run, or is as on the poster of Petyuk et al.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct MatchSettings {
    pub sigma_ppm: Option<f64>,
    pub sigma_net: Option<f64>,
    /// The FDR to aim for, in place of a fixed distance.
    pub fdr: Option<f64>,
    pub max_distance: Option<f64>,
    /// Of ¹⁸O labelling, for pairs whose peak at +2 Da is not known.
    pub efficiency: Option<f64>,
}

impl MatchSettings {
    /// Those that were given, for people.
    pub fn describe(&self) -> Option<String> {
        let given = [
            self.fdr.map(|fdr| format!("an FDR of at most {} in each run", percent(fdr))),
            self.max_distance.map(|distance| format!("D below {distance}")),
            self.sigma_ppm.map(|sigma| format!("σ of mass {sigma} ppm")),
            self.sigma_net.map(|sigma| format!("σ of NET {sigma}")),
            self.efficiency.map(|efficiency| format!("efficiency of labelling {efficiency}")),
        ];
        given.into_iter().flatten().reduce(|all, next| format!("{all}, {next}"))
    }

    /// The first setting that is out of range.
    pub fn fault(&self) -> Option<&'static str> {
        let beyond = |value: Option<f64>, most: f64| value.is_some_and(|value| !(value > 0.0 && value <= most));
        Some(match () {
            () if beyond(self.sigma_ppm, 100.0) => "sigma-ppm must be above 0 and at most 100",
            () if beyond(self.sigma_net, 0.25) => "sigma-net must be above 0 and at most 0.25; write 0.0075 for 0.75%",
            () if beyond(self.fdr, 1.0) => "the FDR of matches must be above 0 and at most 1; write 0.01 for 1%",
            () if beyond(self.max_distance, 4.0) => "max-distance must be above 0 and at most 4",
            () if beyond(self.efficiency, 1.0) => "efficiency must be above 0 and at most 1; write 0.95 for 95%",
            () if self.fdr.and(self.max_distance).is_some() => "give an FDR of matches or a max-distance, not both",
            () => return None,
        })
    }
}
