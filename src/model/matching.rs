//! What became of a run's features. Errors are the feature's value less the tag's.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::design::Run;
use super::text::{counted, grouped, percent};

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Tally {
    pub target: usize,
    /// Those of the tags that were shifted by 11 Da.
    pub decoy: usize,
    /// Decoys over targets: an estimate of chance matches, which cannot see isomers. Null without targets.
    /// 0 means that no decoy matched, not that no match is by chance.
    pub fdr: Option<f64>,
}

impl Tally {
    pub fn new(target: usize, decoy: usize) -> Self {
        Self { target, decoy, fdr: (target > 0).then(|| (decoy as f64 / target as f64).min(1.0)) }
    }

    /// Where no decoy matched, the ratio is 0, but the rate is unknown.
    pub fn describe_fdr(&self) -> String {
        match self.fdr {
            None => "–".to_owned(),
            Some(_) if self.decoy == 0 => "no decoy matched".to_owned(),
            Some(fdr) => percent(fdr),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum FeatureKind {
    Paired,
    Unpaired,
    All,
}

impl FeatureKind {
    pub fn label(self) -> &'static str {
        match self {
            Self::Paired => "Paired",
            Self::Unpaired => "Unpaired",
            Self::All => "All",
        }
    }
}

/// Step 1 is the filter on distance and SLiC. Step 2 discards proteins with one peptide, and is null for tags without proteins.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct FdrRow {
    pub features: FeatureKind,
    /// The D that step 1 kept matches within. Null for all features, and where the FDR was out of reach.
    pub max_distance: Option<f64>,
    /// Of a feature and a tag.
    pub matches: Tally,
    pub step1_tags: Tally,
    /// A decoy is kept by other decoys only, which makes this FDR a lower bound.
    pub step2_tags: Option<Tally>,
    /// A decoy is kept by the targets of its protein too, as a chance match would be.
    pub step2_tags_joint: Option<Tally>,
    pub step2_proteins: Option<Tally>,
}

impl FdrRow {
    /// Those that are known, each with its name for people.
    pub fn tallies(&self) -> impl Iterator<Item = (&'static str, Tally)> + use<> {
        let names =
            ["Step 1, matches", "Step 1, tags", "Step 2, tags", "Step 2, tags (lower bound)", "Step 2, proteins"];
        let tallies =
            [Some(self.matches), Some(self.step1_tags), self.step2_tags_joint, self.step2_tags, self.step2_proteins];
        names.into_iter().zip(tallies).filter_map(|(name, tally)| Some((name, tally?)))
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct RunReport {
    pub features: usize,
    /// ¹⁶O/¹⁸O pairs. Null unless the run is labelled.
    pub pairs: Option<usize>,
    /// The pairs' median efficiency of labelling, if it could be measured.
    pub efficiency: Option<f64>,
    /// A run that does not align is not matched.
    pub aligned: bool,
    /// Before recalibration.
    pub mean_mass_error_ppm: Option<f64>,
    pub sigma_ppm: Option<f64>,
    pub sigma_net: Option<f64>,
    /// Empty unless it aligned. The last row is that of all features.
    pub fdr_table: Vec<FdrRow>,
    pub warnings: Vec<String>,
}

impl RunReport {
    pub fn matches(&self) -> Tally {
        self.fdr_table.last().map(|row| row.matches).unwrap_or_default()
    }
}

/// Candidates by their mass error.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ErrorHistogram {
    /// The bins are of equal width, and reach this far to both sides of zero.
    pub reach_ppm: f64,
    pub target: Vec<u32>,
    pub decoy: Vec<u32>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct RunFigures {
    /// What the file calls its times.
    pub time_name: String,
    /// The corners of the alignment: time and NET.
    pub time_to_net: Vec<[f64; 2]>,
    /// A sample of the tags that fit a feature by mass alone: its time, and their NET.
    pub mass_candidates: Vec<[f32; 2]>,
    /// Time, and the mean correction in ppm.
    pub mass_drift: Vec<[f64; 2]>,
    /// Those within 4 σ of NET.
    pub before_filter: ErrorHistogram,
    /// After step 1, but for its limit on the mass error.
    pub after_filter: ErrorHistogram,
    /// A sample of the candidates, as errors of mass and NET. Targets and decoys are thinned alike.
    pub target_errors: Vec<[f32; 2]>,
    pub decoy_errors: Vec<[f32; 2]>,
}

/// A feature with a tag.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct MatchRow {
    /// In its file, from 0.
    pub feature_row: u32,
    /// As the file has it, as is `time`.
    pub mass: f64,
    pub time: f64,
    pub net: f64,
    pub intensity: Option<f64>,
    pub paired: bool,
    pub tag_id: String,
    #[serde(rename = "sequence")]
    pub peptide: String,
    pub peptidoform: String,
    pub proteins: Vec<String>,
    pub decoy: bool,
    /// After recalibration.
    pub mass_error_ppm: f64,
    pub net_error: f64,
    pub d: f64,
    pub slic: f64,
    /// Whether it is the feature's best candidate.
    pub top: bool,
    /// The last step that it passes: 0, 1 or 2.
    pub step: u8,
    /// ¹⁶O over ¹⁸O, corrected for isotopes and labelling.
    pub ratio: Option<f64>,
    /// Of labelling, where the pair shows it.
    pub efficiency: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct MatchedRun {
    #[serde(flatten)]
    pub design: Run,
    #[serde(flatten)]
    pub report: RunReport,
}

/// Over all runs of features, after step 1.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct MatchSummary {
    /// Those with a mass and a NET.
    pub tags: usize,
    pub feature_runs: usize,
    pub aligned_runs: usize,
    /// Those that have a match. A run may align and yet not reach the FDR that was asked for.
    pub matched_runs: usize,
    pub features: usize,
    pub matches: usize,
    pub decoy_matches: usize,
    /// An estimate of chance matches, which cannot see isomers. Null without matches.
    /// 0 means that no decoy matched, not that no match is by chance.
    pub fdr: Option<f64>,
}

impl MatchSummary {
    pub fn add(&mut self, run: &RunReport) {
        self.feature_runs += 1;
        self.aligned_runs += usize::from(run.aligned);
        self.matched_runs += usize::from(run.matches().target > 0);
        self.features += run.features;
        self.matches += run.matches().target;
        self.decoy_matches += run.matches().decoy;
        self.fdr = self.tally().fdr;
    }

    pub fn tally(&self) -> Tally {
        Tally::new(self.matches, self.decoy_matches)
    }

    pub fn describe(&self) -> String {
        let some = if self.matches > 0 { self.matched_runs } else { self.aligned_runs };
        let runs = format!("{} of {}", grouped(some), counted(self.feature_runs, "run"));
        match self.fdr {
            Some(_) if self.decoy_matches == 0 => {
                format!(
                    "{} matches in {runs}; no decoy matched, so the share of chance matches has no estimate",
                    grouped(self.matches)
                )
            }
            Some(_) => format!(
                "{} matches in {runs}, an estimated {} of them by chance",
                grouped(self.matches),
                self.tally().describe_fdr()
            ),
            None => format!("no matches; {runs} aligned"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_that_aligns_need_not_have_matches() {
        let (mut summary, none) = (MatchSummary::default(), None);
        for matches in [Tally::new(50, 1), Tally::new(0, 0)] {
            let row = FdrRow {
                features: FeatureKind::All,
                max_distance: None,
                matches,
                step1_tags: matches,
                step2_tags: none,
                step2_tags_joint: none,
                step2_proteins: none,
            };
            summary.add(&RunReport { aligned: true, fdr_table: vec![row], ..RunReport::default() });
        }
        assert!(summary.aligned_runs == 2 && summary.describe().starts_with("50 matches in 1 of 2 runs"));
    }

    #[test]
    fn without_a_decoy_no_rate_is_claimed() {
        assert_eq!([0, 1].map(|decoys| Tally::new(50, decoys).describe_fdr()), ["no decoy matched", "2%"]);
        let summary = MatchSummary { matches: 50, fdr: Tally::new(50, 0).fdr, ..MatchSummary::default() };
        assert_eq!(summary.fdr, Some(0.0));
        assert!(summary.describe().contains("no decoy matched") && !summary.describe().contains('%'));
    }
}
