//! From a build's evidence to its accepted PSMs and peptides.

use std::sync::Arc;

use super::loading::Plan;
use super::summarising::count_by_run;
use crate::analysis::diagnosis;
use crate::analysis::evidence::Evidence;
use crate::analysis::novel_class::NovelClass;
use crate::analysis::peptides::tally;
use crate::analysis::validation::{Validation, choose_treatments, validate};
use crate::model::atlas::Peptide;
use crate::model::parameters::Parameters;
use crate::model::summary::ExperimentSummary;
use crate::pipeline::Refusal;
use crate::store::psms::NewPsm;
use crate::store::runs::BuildRun;

/// Further novel candidates that fail are only counted.
const MAX_FAILED_NOVEL: usize = 5000;

pub struct Judged {
    pub validation: Arc<Validation>,
    pub psms: AcceptedPsms,
    pub peptides: Vec<Peptide>,
    pub decoy_peptides: Vec<Peptide>,
    /// The best of the validation's.
    pub failed_novel: Vec<Peptide>,
    pub runs: Vec<BuildRun>,
    pub experiments: Vec<ExperimentSummary>,
}

/// They are listed only while the rest of the build is stored, when a core is free.
pub struct AcceptedPsms {
    evidence: Evidence,
    validation: Arc<Validation>,
    search_ids: Vec<i64>,
}

impl AcceptedPsms {
    /// The targets.
    pub fn list(self) -> Vec<NewPsm> {
        let Self { evidence, validation, search_ids } = self;
        let hits = evidence.candidates.iter().zip(&validation.is_accepted);
        Vec::from_iter(hits.filter(|(hit, is_accepted)| **is_accepted && !hit.decoy).map(|(hit, _)| NewPsm {
            run: evidence.run_of(hit),
            search_id: search_ids[hit.search as usize],
            position: hit.position,
            q_value: validation.q_value(&evidence, hit).unwrap_or(f64::NAN),
        }))
    }
}

pub fn judge(
    mut evidence: Evidence,
    plan: &Plan,
    parameters: &Parameters,
    novel: Option<&NovelClass>,
    warnings: &mut Vec<String>,
) -> Result<Judged, Refusal> {
    let searches = Vec::from_iter(plan.searched.iter().flat_map(|(_, searches)| searches));
    let one_file = searches.iter().all(|search| search.file_id == searches[0].file_id);
    let treatments = choose_treatments(&evidence, parameters).map_err(|error| {
        Refusal::Invalid(format!(
            "{error}; leave it out. One that the last build had is dropped by --reset, or by emptying its field"
        ))
    })?;
    warnings.extend(diagnosis::of_strata(&evidence, &treatments));
    let validation = validate(&mut evidence, (parameters, treatments), one_file, novel);

    let tallied = |judged, decoy| tally(&evidence, &validation, judged, decoy);
    let (peptides, mut decoy_peptides) =
        rayon::join(|| tallied(&validation.peptides, false), || tallied(&validation.peptides, true));
    let failed_novel = tallied(&validation.failed_novel[..validation.failed_novel.len().min(MAX_FAILED_NOVEL)], false);
    if let Some(novel) = novel {
        warnings.extend(diagnosis::of_novel_class(novel, &validation));
        // Decoys are grouped as targets are: a novel entry explains no known peptide.
        for decoy in decoy_peptides.iter_mut().filter(|decoy| !decoy.novel) {
            decoy.named_proteins.retain(|name| !novel.is_mirrored_entry(name));
        }
    }
    let (runs, experiments) = count_by_run(&plan.searched, &evidence, &validation, &peptides, &plan.layout);
    let (validation, search_ids) = (Arc::new(validation), searches.iter().map(|search| search.id).collect());
    let psms = AcceptedPsms { evidence, validation: validation.clone(), search_ids };
    Ok(Judged { validation, psms, peptides, decoy_peptides, failed_novel, runs, experiments })
}
