//! The form that starts a build: what it offers, and the options that come back.

use axum::extract::{Path, State};

use super::Page;
use super::form::{Submitted, to_job};
use crate::model::amt::MatchSettings;
use crate::model::design::Run;
use crate::model::summary::BuildSummary;
use crate::model::text::quoted;
use crate::pipeline::jobs::Request;
use crate::pipeline::options::BuildOptions;
use crate::store::Author;
use crate::store::files::{FileRole, StoredFile};
use crate::web::App;
use crate::web::error::{WebError, WebResult};
use crate::web::query::Pairs;

const RATES: [(&str, &str); 4] = [
    ("psm_fdr", "PSMs"),
    ("peptide_fdr", "Peptides"),
    ("protein_fdr", "Protein groups"),
    ("novel_fdr", "Novel peptides"),
];
const CUTOFFS: [(&str, &str); 3] = [
    ("min_probability", "Lowest probability"),
    ("max_expect", "Highest e-value"),
    ("score_threshold", "Worst score, without decoys"),
];
const MATCH_RATE: (&str, &str) = ("match_fdr", "FDR to aim for, in percent");
const MATCHING: [(&str, &str); 4] = [
    ("max_distance", "Or the highest D"),
    ("sigma_ppm", "σ of mass, in ppm"),
    ("sigma_net", "σ of NET"),
    ("efficiency", "Efficiency of ¹⁸O, as a share"),
];

/// A field's name and label, and its value in the last build.
type Field = ((&'static str, &'static str), String);

pub struct BuildForm {
    pub rates: Vec<Field>,
    pub cutoffs: Vec<Field>,
    /// Empty without LC-MS features.
    pub matching: Vec<Field>,
    /// Each with whether the last build took it.
    pub experiments: Vec<(String, bool)>,
}

/// Shifts the decimal point in the text, since 0.07 × 100 is not 7 in binary.
fn scaled(text: &str, exponent: i32) -> Option<f64> {
    format!("{}e{exponent}", text.trim().trim_end_matches(['%', ' ']).replace(',', ".")).parse().ok()
}

impl BuildForm {
    /// From the last build's summary, and the files and runs that the next would take.
    pub fn new(summary: &BuildSummary, files: &[StoredFile], runs: Vec<Run>) -> Self {
        let last = &summary.parameters;
        let percent = |rate: Option<f64>| rate.and_then(|rate| scaled(&rate.to_string(), 2));
        let text = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
        let rates = RATES
            .into_iter()
            .zip([last.psm_fdr, last.peptide_fdr, last.protein_fdr, last.novel_fdr].map(percent).map(text));
        let rates = rates.take(3 + usize::from(files.iter().any(|file| file.has_novel_entries()))).collect();
        let cutoffs =
            CUTOFFS.into_iter().zip([last.min_probability, last.max_expect, last.score_threshold].map(text)).collect();
        let MatchSettings { fdr, max_distance, sigma_ppm, sigma_net, efficiency } = last.matching;
        let matching = [MATCH_RATE]
            .into_iter()
            .chain(MATCHING)
            .zip([percent(fdr), max_distance, sigma_ppm, sigma_net, efficiency].map(text));
        let matching = matching.filter(|_| files.iter().any(|file| file.role == FileRole::Features)).collect();
        let mut names: Vec<String> = runs.into_iter().map(|run| run.experiment).collect();
        names.dedup();
        // Those that it took may have been renamed since.
        let taken = last.experiments.as_ref().filter(|taken| taken.iter().any(|name| names.contains(name)));
        let was_taken = |name: &String| taken.is_none_or(|taken| taken.contains(name));
        let experiments = names.iter().map(|name| (name.clone(), was_taken(name))).collect();
        Self { rates, cutoffs, matching, experiments }
    }
}

/// The form says everything, so nothing is taken over from the last build.
fn build_options(form: &Pairs) -> WebResult<BuildOptions> {
    let rate = |(name, label): (&str, &str)| match form.get(name).map(|text| (text, scaled(text, -2))) {
        None => Ok(None),
        Some((_, Some(rate))) if rate > 0.0 && rate <= 1.0 => Ok(Some(rate)),
        Some((text, _)) => Err(WebError::bad_request(format!(
            "the FDR of {label} must be a percentage above 0 and up to 100, not {}",
            quoted(text)
        ))),
    };
    let [psm_fdr, peptide_fdr, protein_fdr, novel_fdr] = RATES.map(rate);
    let all = |name: &str| Vec::from_iter(form.0.iter().filter(|pair| pair.0 == name).map(|pair| pair.1.clone()));
    let (taken, offered) = (all("experiment"), all("offered"));
    if taken.is_empty() && !offered.is_empty() {
        return Err(WebError::bad_request("choose at least one experiment"));
    }
    let options = BuildOptions {
        psm_fdr: psm_fdr?,
        peptide_fdr: peptide_fdr?,
        protein_fdr: protein_fdr?,
        novel_fdr: novel_fdr?,
        match_fdr: rate((MATCH_RATE.0, "matches"))?,
        experiments: (taken != offered).then_some(taken),
        reset: true,
        ..form.pick(&Vec::from_iter(
            CUTOFFS.iter().chain(&MATCHING).map(|field| field.0).chain(["min_peptides", "covering_set"]),
        ))?
    };
    options.check()?;
    Ok(options)
}

pub async fn build(
    State(app): State<App>,
    Path(atlas): Path<String>,
    author: Author,
    Submitted(form): Submitted,
) -> Page {
    let (build, atlas) = (build_options(&form)?, app.admitted_atlas(&atlas).await?);
    to_job(&app.queue.submit(&author, atlas.id, &Request::Build { build }).await?)
}
