//! The counts and warnings that a build keeps about its runs, experiments and files.

use std::collections::BTreeMap;

use super::loading::RunPlan;
use crate::analysis::evidence::Evidence;
use crate::analysis::validation::Validation;
use crate::model::atlas::Peptide;
use crate::model::summary::ExperimentSummary;
use crate::model::text::some_of;
use crate::store::files::StoredFile;
use crate::store::runs::BuildRun;

/// What was noticed at import still holds for every build that uses the file.
pub fn file_warnings(files: &[StoredFile]) -> Vec<String> {
    let mut affected: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for file in files {
        file.contents.warnings.iter().for_each(|warning| affected.entry(warning).or_default().push(&file.name));
    }
    affected.into_iter().map(|(warning, names)| format!("{}: {warning}.", some_of(&names))).collect()
}

pub fn count_by_run(
    plan: &RunPlan,
    evidence: &Evidence,
    validation: &Validation,
    peptides: &[Peptide],
) -> (Vec<BuildRun>, Vec<ExperimentSummary>) {
    let mut runs: Vec<BuildRun> =
        plan.iter().map(|(run, _)| BuildRun { design: run.clone(), ..BuildRun::default() }).collect();
    for (winner, verdict) in &validation.psms {
        let hit = &evidence.candidates[*winner as usize];
        runs[hit.run as usize].spectra += 1;
        runs[hit.run as usize].psms += i32::from(verdict.accepted && !hit.decoy);
    }

    let mut experiments = Vec::new();
    let mut experiment_of_run = Vec::new();
    for of_experiment in runs.chunk_by(|a, b| a.design.experiment == b.design.experiment) {
        let name = &of_experiment[0].design.experiment;
        let strata = evidence.strata.iter().filter(|stratum| stratum.experiment == *name);
        experiment_of_run.extend(of_experiment.iter().map(|_| experiments.len()));
        experiments.push(ExperimentSummary {
            name: name.clone(),
            runs: of_experiment.len(),
            spectra: of_experiment.iter().map(|run| run.spectra as usize).sum(),
            psms: of_experiment.iter().map(|run| run.psms as usize).sum(),
            peptides: 0,
            scores: strata.map(|stratum| stratum.kind.to_string()).collect(),
        });
    }
    for peptide in peptides {
        peptide.runs.iter().for_each(|&(run, _)| runs[run as usize].peptides += 1);
        let mut seen_in: Vec<usize> = peptide.runs.iter().map(|&(run, _)| experiment_of_run[run as usize]).collect();
        seen_in.dedup();
        seen_in.into_iter().for_each(|experiment| experiments[experiment].peptides += 1);
    }
    (runs, experiments)
}
