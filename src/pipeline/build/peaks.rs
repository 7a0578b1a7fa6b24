//! Joins files of peaks to a build's runs, and checks them against the hits.

use anyhow::Result;
use itertools::Itertools;

use super::loading::RunPlan;
use crate::analysis::peak_join::PeakFile;
use crate::model::text::{counted, grouped, some_of};
use crate::store::runs::BuildRun;
use crate::store::{Db, searches, spectra};

/// A file belongs to the run of its name. Where several runs have that name, it must have the experiment of one.
pub async fn join(
    db: &mut Db,
    atlas_id: i64,
    plan: &RunPlan,
    runs: &mut [BuildRun],
    warnings: &mut Vec<String>,
) -> Result<()> {
    let (files, mut unjoined, mut faults) = (spectra::current(db, atlas_id).await?, Vec::new(), Vec::new());
    let imported = if files.is_empty() { Vec::new() } else { searches::current(db, atlas_id).await? };
    for file in &files {
        let is_alone =
            imported.iter().filter(|search| search.run == file.run).map(|search| &search.experiment).all_equal();
        let is_its = |(run, searches): &(crate::model::design::Run, Vec<searches::StoredSearch>)| {
            let has_experiment =
                |given: &Option<String>| *given == file.experiment || file.experiment.as_ref() == Some(&run.experiment);
            run.name == file.run
                && ((is_alone && file.experiment.is_none())
                    || searches.iter().any(|search| has_experiment(&search.experiment)))
        };
        let Ok(at) = plan.iter().positions(is_its).exactly_one() else {
            // Its run may be in an experiment that the build leaves out.
            let is_left_out = imported.iter().any(|search| search.run == file.run)
                && plan.iter().all(|(run, _)| run.name != file.run);
            unjoined.extend((!is_left_out).then_some(&file.file_name));
            continue;
        };
        runs[at].spectrum_file = Some(file.file_id);
        let (heads, mut counts) = (spectra::heads(db, file.file_id).await?, [0; 3]);
        let peaks = PeakFile::new(&heads);
        for search in &plan[at].1 {
            for psm in searches::load(db, search).await?.psms {
                counts[peaks.find(&psm).map_or(1, |head| if head.agrees_with(&psm) == Some(false) { 2 } else { 0 })] +=
                    1;
            }
        }
        let ([_, missing, disagreeing], all) = (counts, counted(counts.iter().sum::<usize>(), "hit"));
        faults.extend(
            (missing > 0).then(|| format!("{} has no spectrum for {} of {all}", file.file_name, grouped(missing))),
        );
        faults.extend(
            (disagreeing > 0).then(|| {
                format!("the precursor in {} disagrees with {} of {all}", file.file_name, grouped(disagreeing))
            }),
        );
    }
    if !unjoined.is_empty() {
        warnings.push(format!(
            "Some spectra join no one run of this build; --run and --experiment name theirs: {}.",
            some_of(&unjoined)
        ));
    }
    warnings.extend(
        (!faults.is_empty())
            .then(|| format!("Some spectra may not be those that were searched: {}.", some_of(&faults))),
    );
    Ok(())
}
