//! The options of `import` and `build`, which flags, query parameters and JSON all fill.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::Refusal;
use super::import::{Declared, InputFile};
use crate::formats::collector::ReadOptions;
use crate::formats::column_choice::Columns;
use crate::formats::score_choice::ScoreChoice;
use crate::model::amt::MatchSettings;
use crate::model::parameters::{CoveringMethod, Parameters};
use crate::model::text::quoted;
use crate::model::usi::is_accession;

#[derive(Debug, Clone, Default, PartialEq, clap::Args, Serialize, Deserialize, IntoParams)]
#[serde(default)]
#[into_params(parameter_in = Query)]
pub struct ImportOptions {
    /// The experiment that these runs belong to
    #[arg(long, value_name = "NAME")]
    pub experiment: Option<String>,
    /// The name of the run, in place of the one that the file gives
    #[arg(long, value_name = "NAME")]
    pub run: Option<String>,
    /// The ProteomeXchange or MassIVE accession of these results, such as PXD000561, for their USIs
    #[arg(long, value_name = "PXD")]
    pub accession: Option<String>,
    /// The strain whose proteins the FASTA holds, unless its headers say so
    #[arg(long, value_name = "NAME")]
    pub strain: Option<String>,
    /// These LC-MS features are of runs that were mixed with a reference labelled with 18O
    #[arg(long, alias = "labeled")]
    pub labelled: bool,
    #[command(flatten)]
    #[serde(flatten)]
    #[param(ignore)]
    pub reading: ReadingFlags,
    /// Store the files without building
    #[arg(long)]
    pub no_build: bool,
}

impl ImportOptions {
    pub const NAMES: [&str; 9] =
        ["experiment", "run", "accession", "strain", "labelled", "score", "decoy_tag", "columns", "no_build"];

    pub fn check(&self, build: &BuildOptions) -> Result<(), Refusal> {
        build.check()?;
        self.reading.check()?;
        if self.no_build && *build != BuildOptions::default() {
            return Err(Refusal::Invalid("build options would be lost with no-build; give them when you build".into()));
        }
        if let Some(text) = self.accession.as_ref().filter(|text| !is_accession(text)) {
            return Err(Refusal::Invalid(format!(
                "{} is no accession, such as PXD000561 or MSV000078556",
                quoted(text)
            )));
        }
        let texts = [
            ("experiment", &self.experiment),
            ("run", &self.run),
            ("strain", &self.strain),
            ("score", &self.reading.score),
            ("decoy tag", &self.reading.decoy_tag),
        ];
        for (what, text) in texts.into_iter().filter_map(|(what, text)| Some((what, text.as_ref()?))) {
            if text.is_empty() || text.trim() != text || text.len() > 255 || text.contains(char::is_control) {
                return Err(Refusal::Invalid(format!(
                    "the {what} {} must be 1 to 255 bytes of text, without control characters or spaces at its ends",
                    quoted(text)
                )));
            }
        }
        Ok(())
    }
}

#[derive(Debug, Clone, Default, PartialEq, clap::Args, Serialize, Deserialize, IntoParams)]
#[serde(default)]
#[into_params(parameter_in = Query)]
pub struct ReadingFlags {
    /// The score that ranks hits; a .pin is then not rescored. NAME:lower or NAME:higher also says which way is better
    #[arg(long, value_name = "NAME")]
    pub score: Option<String>,
    /// The text that marks decoy proteins, where detection fails; none if no name does
    #[arg(long, value_name = "TAG", allow_hyphen_values = true)]
    pub decoy_tag: Option<String>,
    /// Read a table of no known format by these columns: spectrum, peptide and score, and any of run, protein,
    /// decoy, charge, mz, seconds, minutes, probability, expect and q_value. For LC-MS features, name mass and time
    #[arg(long, value_name = "FIELD=COLUMN,...")]
    pub columns: Option<String>,
}

impl ReadingFlags {
    pub fn check(&self) -> Result<(), Refusal> {
        self.columns.as_deref().map(Columns::parse).transpose().map(drop).map_err(Refusal::Invalid)
    }

    pub fn for_file(&self, input: &InputFile) -> ReadOptions {
        ReadOptions {
            score: self.score.as_deref().map(ScoreChoice::parse),
            model: None,
            decoy_tag: self.decoy_tag.clone().filter(|tag| !tag.is_empty()),
            columns: self.columns.as_deref().and_then(|text| Columns::parse(text).ok()),
            all_decoys: input.declared == Declared::Decoys,
            named_as_decoys: input.is_named_as_decoys(),
            only_counting: false,
        }
    }
}

/// Options that are not given stay as in the atlas's last build.
#[derive(Debug, Clone, Default, PartialEq, clap::Args, Serialize, Deserialize, IntoParams, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
#[command(next_help_heading = "Build options (those not given stay as in the last build)", about = None)]
pub struct BuildOptions {
    /// The false discovery rate at every level, as a share: 0.01, the default, is 1%
    #[arg(long, value_name = "F")]
    pub fdr: Option<f64>,
    /// The false discovery rate of PSMs
    #[arg(long, value_name = "F")]
    pub psm_fdr: Option<f64>,
    /// The false discovery rate of peptides
    #[arg(long, value_name = "F")]
    pub peptide_fdr: Option<f64>,
    /// The false discovery rate of protein groups
    #[arg(long, value_name = "F")]
    pub protein_fdr: Option<f64>,
    /// The false discovery rate of novel peptides, which are ranked apart
    #[arg(long, value_name = "F")]
    pub novel_fdr: Option<f64>,
    /// Accept hits of at least this probability, in place of the FDR thresholds not given with it
    #[arg(long, value_name = "P")]
    pub min_probability: Option<f64>,
    /// Accept hits of at most this e-value, in place of the FDR thresholds not given with it
    #[arg(long, value_name = "E")]
    pub max_expect: Option<f64>,
    /// The worst score to accept from results without decoys, probabilities or q-values
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    pub score_threshold: Option<f64>,
    /// The peptides of its own that a protein group needs [default: 1]
    #[arg(long, value_name = "N")]
    pub min_peptides: Option<u32>,
    /// How to choose the proteins that explain the peptides
    #[arg(long, value_name = "METHOD")]
    pub covering_set: Option<CoveringMethod>,
    /// Build from these experiments only, separated by commas. An empty value takes all again
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    #[serde(deserialize_with = "crate::model::options::list_or_commas")]
    #[param(value_type = Option<String>)]
    pub experiments: Option<Vec<String>>,
    /// For LC-MS features: keep as many matches as this FDR allows
    #[arg(long, value_name = "F")]
    pub match_fdr: Option<f64>,
    /// For LC-MS features: keep matches with a lower D [default: 1.44, and 1.645 for pairs]
    #[arg(long, value_name = "D")]
    pub max_distance: Option<f64>,
    /// For LC-MS features: the spread of mass errors [default: estimated for each run]
    #[arg(long, value_name = "S")]
    pub sigma_ppm: Option<f64>,
    /// For LC-MS features: the spread of NET errors [default: estimated for each run]
    #[arg(long, value_name = "S")]
    pub sigma_net: Option<f64>,
    /// For LC-MS features: the efficiency of 18O labelling, for pairs whose peak at +2 Da is not listed
    #[arg(long, value_name = "F")]
    pub efficiency: Option<f64>,
    /// Start from the defaults instead of the last build's options
    #[arg(long)]
    pub reset: bool,
}

impl BuildOptions {
    pub fn check(&self) -> Result<(), Refusal> {
        let rates = [
            ("fdr", self.fdr),
            ("psm-fdr", self.psm_fdr),
            ("peptide-fdr", self.peptide_fdr),
            ("protein-fdr", self.protein_fdr),
            ("novel-fdr", self.novel_fdr),
        ];
        let bad_rate = rates.into_iter().find(|(_, rate)| rate.is_some_and(|rate| !(rate > 0.0 && rate <= 1.0)));
        let problem = match bad_rate {
            Some((name, _)) => format!("{name} must be above 0 and at most 1; write 0.01 for 1%"),
            _ if self.min_probability.is_some_and(|p| !(0.0..=1.0).contains(&p)) => {
                "min-probability must be between 0 and 1".into()
            }
            _ if self.max_expect.is_some_and(|expect| !(expect > 0.0 && expect.is_finite())) => {
                "max-expect must be above 0".into()
            }
            _ if self.score_threshold.is_some_and(|score| !score.is_finite()) => {
                "score-threshold must be a number".into()
            }
            _ if self.min_peptides == Some(0) => "min-peptides must be at least 1".into(),
            _ if self.experiments.iter().flatten().any(|name| name.contains(char::is_control)) => {
                "experiments must be names without control characters".into()
            }
            _ => {
                return self
                    .matching(MatchSettings::default())
                    .fault()
                    .map_or(Ok(()), |fault| Err(Refusal::Invalid(fault.into())));
            }
        };
        Err(Refusal::Invalid(problem))
    }

    /// An FDR and a distance replace each other.
    fn matching(&self, last: MatchSettings) -> MatchSettings {
        MatchSettings {
            sigma_ppm: self.sigma_ppm.or(last.sigma_ppm),
            sigma_net: self.sigma_net.or(last.sigma_net),
            fdr: self.match_fdr.or(last.fdr.filter(|_| self.max_distance.is_none())),
            max_distance: self.max_distance.or(last.max_distance.filter(|_| self.match_fdr.is_none())),
            efficiency: self.efficiency.or(last.efficiency),
        }
    }

    pub fn applied_to(&self, last: Parameters) -> Parameters {
        let mut last = if self.reset { Parameters::default() } else { last };
        if self.min_probability.is_some() || self.max_expect.is_some() {
            (last.psm_fdr, last.peptide_fdr, last.protein_fdr, last.novel_fdr) = (None, None, None, None);
        }
        let experiments = self.experiments.as_ref().map(|names| {
            let mut names: Vec<String> =
                names.iter().map(|name| name.trim().to_owned()).filter(|name| !name.is_empty()).collect();
            names.sort();
            names.dedup();
            names
        });
        Parameters {
            psm_fdr: self.psm_fdr.or(self.fdr).or(last.psm_fdr),
            peptide_fdr: self.peptide_fdr.or(self.fdr).or(last.peptide_fdr),
            protein_fdr: self.protein_fdr.or(self.fdr).or(last.protein_fdr),
            novel_fdr: self.novel_fdr.or(self.fdr).or(last.novel_fdr),
            min_probability: self.min_probability.or(last.min_probability),
            max_expect: self.max_expect.or(last.max_expect),
            score_threshold: self.score_threshold.or(last.score_threshold),
            min_peptides: self.min_peptides.unwrap_or(last.min_peptides),
            covering_set: self.covering_set.unwrap_or(last.covering_set),
            matching: self.matching(last.matching),
            experiments: experiments.or(last.experiments).filter(|names| !names.is_empty()),
        }
    }
}
