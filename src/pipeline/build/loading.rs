//! Streams a build's evidence and sequences from the store into the analysis.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use rayon::prelude::*;

use crate::analysis::evidence::{Evidence, Gatherer};
use crate::analysis::mapping::PeptideIndex;
use crate::analysis::placement::{Sheet, place_runs};
use crate::analysis::proteins::from_sites;
use crate::model::atlas::{Peptide, Protein};
use crate::model::decoy::DecoyTags;
use crate::model::design::Run;
use crate::model::parameters::Parameters;
use crate::model::text::{natural_key, quoted, some_of};
use crate::pipeline::Refusal;
use crate::pipeline::progress::Progress;
use crate::store::files::{self, FileRole, StoredFile};
use crate::store::searches::{self, StoredSearch};
use crate::store::{Db, sequences};

/// A build's runs in their final order, each with its searches.
pub type RunPlan = Vec<(Run, Vec<StoredSearch>)>;

pub async fn plan_runs(
    db: &mut Db,
    atlas_id: i64,
    files: &[StoredFile],
    parameters: &Parameters,
    warnings: &mut Vec<String>,
) -> Result<RunPlan> {
    let mut sheets = Vec::new();
    for file in files.iter().filter(|file| file.role == FileRole::Design) {
        sheets.push(Sheet { experiment: file.experiment.clone(), rows: files::sheet(db, file.id).await? });
    }
    let searches = searches::current(db, atlas_id, None).await?;
    let imported = searches.iter().map(|search| (search.run.as_str(), search.experiment.as_deref())).collect();
    let (places, design_warnings) = place_runs(&imported, &sheets);
    warnings.extend(design_warnings);

    let mut runs = BTreeMap::new();
    for search in &searches {
        let run = &places[&(search.run.as_str(), search.experiment.as_deref())];
        let key = (natural_key(&run.experiment), natural_key(&run.name));
        runs.entry(key).or_insert_with(|| (run.clone(), Vec::new())).1.push(search.clone());
    }
    let mut plan: RunPlan = runs.into_values().collect();
    if let Some(wanted) = &parameters.experiments {
        let known: BTreeSet<String> = plan.iter().map(|(run, _)| run.experiment.clone()).collect();
        let others: Vec<&String> = known.iter().filter(|name| !wanted.contains(name)).collect();
        if let Some(unknown) = wanted.iter().find(|name| !known.contains(*name)) {
            let known = some_of(&Vec::from_iter(&known));
            let advice = "Choose among them with --experiments, or take all with --experiments \"\"";
            return Err(Refusal::Invalid(format!(
                "there is no experiment {}; the atlas has {known}. {advice}",
                quoted(unknown)
            ))
            .into());
        }
        if !others.is_empty() {
            warnings.push(format!("This build leaves out some experiments: {}.", some_of(&others)));
        }
        plan.retain(|(run, _)| wanted.contains(&run.experiment));
    }
    Ok(plan)
}

pub async fn gather(db: &mut Db, plan: &RunPlan, files: &[StoredFile], progress: &Progress) -> Result<Evidence> {
    progress.begin("Loading runs", plan.len() as u64)?;
    let tags: BTreeMap<i64, &DecoyTags> = files.iter().map(|file| (file.id, &file.decoy_tags)).collect();
    let mut gatherer = Gatherer::default();
    for (run, stored) in plan {
        let mut loaded = Vec::new();
        for search in stored {
            loaded.push((searches::load(db, search).await?, tags[&search.file_id]));
        }
        gatherer.add_run(&run.experiment, &loaded).map_err(|cause| {
            let names: Vec<&str> = stored.iter().map(|search| search.file_name.as_str()).collect();
            Refusal::Conflict(format!(
                "the design makes one run, {} of {}, out of {}, but {cause}. Correct the design, or withdraw a file and \
                 import it with --run NAME",
                quoted(&run.name),
                quoted(&run.experiment),
                names.join(" and ")
            ))
        })?;
        progress.advance(1)?;
    }
    Ok(gatherer.finish())
}

/// The target entries of every database that hold one of the peptides.
pub async fn map_peptides(
    db: &mut Db,
    files: &[StoredFile],
    peptides: &[Peptide],
    progress: &Progress,
    warnings: &mut Vec<String>,
) -> Result<Vec<Protein>> {
    let databases = || files.iter().filter(|file| file.role == FileRole::Sequences);
    let entries: usize =
        databases().filter_map(|file| file.contents.sequences.as_ref()).map(|counts| counts.entries).sum();
    progress.begin("Mapping peptides", entries as u64)?;
    // A tag that was given only for the results marks the database's decoys too.
    let tags: BTreeSet<_> =
        files.iter().filter(|file| file.role == FileRole::Results).flat_map(|file| &file.decoy_tags.0).collect();
    let tags = DecoyTags(tags.into_iter().cloned().collect());
    let index = PeptideIndex::new(peptides.iter().map(|peptide| peptide.sequence.as_str()));

    let mut matched = Vec::new();
    for file in databases() {
        for block in 0.. {
            let Some(entries) = sequences::block(db, file.id, block).await? else { break };
            progress.advance(entries.len() as u64)?;
            matched.par_extend(entries.into_par_iter().filter_map(|entry| {
                let sites = index.sites(&entry.sequence);
                (!sites.is_empty() && !tags.marks(&entry.identifier)).then_some((entry, sites))
            }));
        }
    }
    let (proteins, repeated) = from_sites(matched);
    if !repeated.is_empty() {
        warnings.push(format!(
            "Different sequences share an identifier, and are told apart by ~2, ~3: {}.",
            some_of(&repeated)
        ));
    }
    Ok(proteins)
}
