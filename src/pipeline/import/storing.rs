//! Stores one file whole or not at all, unless the atlas has it already.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use itertools::Itertools;

use crate::analysis::join::number_spectra;
use crate::formats::ReadError;
use crate::formats::best_hits::Results;
use crate::formats::kept_entries::KeptEntries;
use crate::model::amt::FeatureRun;
use crate::model::decoy::DecoyTags;
use crate::model::design::DEFAULT_EXPERIMENT;
use crate::model::import::{FileOutcome, FileStatus};
use crate::model::psm::{Psm, Search};
use crate::model::text::quoted;
use crate::pipeline::reading::Data;
use crate::store::files::{self, FileRole, NewFile, StoredFile};
use crate::store::psm_blocks::BlockLoad;
use crate::store::searches::NewSearch;
use crate::store::sequences::SequenceLoad;
use crate::store::{Connection, Db, Trouble, annotation, feature_lists, gene_models, searches, spectra};

const WITHDRAW_OR_RENAME: &str = "Withdraw that file, or import this one with --run NAME or --experiment NAME";
/// Two searches of one run that are this large should have some spectra in common.
const MIN_SPECTRA_TO_OVERLAP: usize = 100;

/// A design sheet that is imported again as the `sole_sheet` is meant to overrule those that came after it.
pub async fn store(
    db: &mut Db,
    atlas_id: i64,
    mut file: NewFile,
    data: &Data,
    sole_sheet: bool,
) -> Result<FileOutcome> {
    let mut db = db.begin().await?;
    let mut status = FileStatus::Stored;
    for earlier in files::with_content(&mut db, atlas_id, &[&file.sha256]).await? {
        let has_hits = file.contents.results.as_ref().is_some_and(|results| results.spectra > 0);
        if has_hits && earlier.reading_options.decoys && !file.reading_options.decoys {
            let advice = "Give it with --decoys too, or withdraw that file if they are none";
            return Err(
                ReadError::new(format!("the atlas has its hits as decoys, from {}. {advice}", earlier.name)).into()
            );
        }
        // A folder that is imported again must not turn a novel database into a reference, nor unlabel a run.
        file.reading_options.novel |= earlier.reading_options.novel;
        file.reading_options.accession =
            file.reading_options.accession.take().or(earlier.reading_options.accession.clone());
        file.reading_options.labelled |= earlier.reading_options.labelled;
        file.reading_options.strain = file.reading_options.strain.take().or(earlier.reading_options.strain.clone());
        if earlier.role == FileRole::AnnotationProteins
            && file.reading_options.strain.is_none()
            && !file.reading_options.novel
        {
            file.role = earlier.role;
        }
        if !is_same_evidence(&mut db, atlas_id, &earlier, &file, data).await? {
            // Files without hits are all alike.
            if has_hits {
                let warning = format!(
                    "has the same content as {}, under another run or experiment; its spectra count twice unless the design makes them one run",
                    earlier.name
                );
                file.contents.warnings.push(warning);
            }
        } else if is_up_to_date(&mut db, atlas_id, &earlier, &file, data, sole_sheet).await? {
            return Ok(outcome(FileStatus::Unchanged, earlier.id, NewFile { contents: earlier.contents, ..file }));
        } else {
            files::withdraw(&mut db, atlas_id, earlier.id).await?;
            status = FileStatus::Replaced;
        }
    }
    match data {
        Data::Results(results) => check_joins(&mut db, atlas_id, &mut file, results).await?,
        Data::Features(runs) => check_runs_are_new(&mut db, atlas_id, &file, runs).await?,
        Data::Spectra(new) => {
            let is_rival = |old: &spectra::StoredPeaks| {
                old.run == new.run && same_experiment(old.experiment.as_deref(), file.experiment.as_deref())
            };
            if let Some(old) = spectra::current(&mut db, atlas_id).await?.into_iter().find(is_rival) {
                let cause = format!(
                    "the run {} has spectra already, from {}. {WITHDRAW_OR_RENAME}",
                    quoted(&old.run),
                    old.file_name
                );
                return Err(ReadError::no_input(cause).into());
            }
        }
        _ => {}
    }
    let id = files::insert(&mut db, atlas_id, &[&file]).await?[0];
    match data {
        Data::Results(results) => store_searches(&mut db, &[(id, results)]).await?,
        Data::Sequences(kept) => store_sequences(&mut db, id, kept, &file.decoy_tags).await?,
        Data::Design(rows) => files::insert_sheet(&mut db, id, rows).await?,
        Data::GeneModels(models) => gene_models::insert(&mut db, id, &models.genome, &models.transcripts).await?,
        Data::Ranges(ranges) => gene_models::insert_ranges(&mut db, id, ranges).await?,
        Data::ProteinRegions(proteins) => annotation::insert_regions(&mut db, id, proteins).await?,
        Data::Terms(terms) => annotation::insert_members(&mut db, id, terms).await?,
        Data::Features(runs) => {
            for run in runs {
                feature_lists::insert_run(&mut db, id, run).await?;
            }
        }
        Data::Spectra(peaks) => spectra::insert(&mut db, id, &peaks.run, peaks.iter()).await?,
        Data::Tags(tags) => feature_lists::insert_tags(&mut db, id, tags).await?,
        Data::Picture(bytes) => feature_lists::insert_picture(&mut db, id, bytes).await?,
        Data::Mrna(table) => feature_lists::insert_mrna(&mut db, id, table).await?,
    }
    db.commit().await?;
    Ok(outcome(status, id, file))
}

/// Stores results that have nothing to do with each other or with what the atlas has, in a few statements for all of them.
/// Returns their ids, or `None` if they are not such files or one is at fault: [`store`] then deals with each.
pub async fn store_unrelated(db: &mut Db, atlas_id: i64, files: &[(&NewFile, &Results)]) -> Result<Option<Vec<i64>>> {
    let sha256s = Vec::from_iter(files.iter().map(|(file, _)| file.sha256.as_str()));
    let runs = Vec::from_iter(files.iter().flat_map(|(_, results)| &results.searches).map(|own| own.run.as_str()));
    if files.len() < 2
        || !sha256s.iter().all_unique()
        || !runs.iter().all_unique()
        || !files::with_content(db, atlas_id, &sha256s).await?.is_empty()
        || !searches::of_runs(db, atlas_id, &runs).await?.is_empty()
    {
        return Ok(None);
    }
    let storing = async {
        let mut db = db.begin().await?;
        let ids = files::insert(&mut db, atlas_id, &Vec::from_iter(files.iter().map(|file| file.0))).await?;
        store_searches(&mut db, &Vec::from_iter(ids.iter().copied().zip(files.iter().map(|file| file.1)))).await?;
        db.commit().await?;
        anyhow::Ok(ids)
    };
    match storing.await {
        Err(error) if Trouble::behind(&error).is_some() => Err(error),
        stored => Ok(stored.ok()),
    }
}

pub fn outcome(status: FileStatus, id: i64, file: NewFile) -> FileOutcome {
    FileOutcome { name: file.name, status, file: Some(id), contents: Some(file.contents), error: None }
}

fn same_experiment(one: Option<&str>, other: Option<&str>) -> bool {
    one.unwrap_or(DEFAULT_EXPERIMENT) == other.unwrap_or(DEFAULT_EXPERIMENT)
}

/// Whether a file of the same content was imported for the same runs.
async fn is_same_evidence(
    db: &mut Db,
    atlas_id: i64,
    earlier: &StoredFile,
    file: &NewFile,
    data: &Data,
) -> Result<bool> {
    if earlier.role != file.role || !same_experiment(earlier.experiment.as_deref(), file.experiment.as_deref()) {
        return Ok(false);
    }
    if let Data::Spectra(peaks) = data {
        return Ok(spectra::current(db, atlas_id)
            .await?
            .iter()
            .any(|old| old.file_id == earlier.id && old.run == peaks.run));
    } else if let Data::Features(runs) = data {
        let stored = feature_lists::current_runs(db, atlas_id).await?;
        return Ok(stored
            .iter()
            .filter(|run| run.file_id == earlier.id)
            .map(|run| &run.run)
            .eq(runs.iter().map(|run| &run.run)));
    }
    let Data::Results(results) = data else { return Ok(true) };
    let runs: BTreeSet<String> = searches::runs_of_file(db, earlier.id).await?.into_iter().collect();
    Ok(runs == results.searches.iter().map(|search| search.run.clone()).collect())
}

async fn is_up_to_date(
    db: &mut Db,
    atlas_id: i64,
    earlier: &StoredFile,
    file: &NewFile,
    data: &Data,
    sole_sheet: bool,
) -> Result<bool> {
    Ok(match data {
        Data::Results(_) | Data::Features(_) => earlier.reading_options == file.reading_options,
        Data::Sequences(_) => {
            earlier.decoy_tags == file.decoy_tags
                && earlier.reading_options.novel == file.reading_options.novel
                && earlier.reading_options.strain == file.reading_options.strain
        }
        Data::Design(_) => !sole_sheet || files::newest_sheet(db, atlas_id).await? == Some(earlier.id),
        Data::ProteinRegions(_) | Data::GeneModels(_) | Data::Ranges(_) | Data::Terms(_) => true,
        Data::Spectra(_) | Data::Tags(_) | Data::Mrna(_) => true,
        // The design names it.
        Data::Picture(_) => earlier.name == file.name,
    })
}

/// Two lists of one run's features cannot be joined, and would count it twice.
async fn check_runs_are_new(db: &mut Db, atlas_id: i64, file: &NewFile, runs: &[FeatureRun]) -> Result<()> {
    let mut stored = feature_lists::current_runs(db, atlas_id).await?;
    stored.retain(|run| same_experiment(run.experiment.as_deref(), file.experiment.as_deref()));
    let Some(twice) = stored.iter().find(|stored| runs.iter().any(|run| run.run == stored.run)) else { return Ok(()) };
    Err(ReadError::new(format!(
        "the run {} has features already, from {}. {WITHDRAW_OR_RENAME}",
        quoted(&twice.run),
        twice.file_name
    ))
    .into())
}

/// Refuses a file whose run is already stored with spectra that cannot be the same ones.
async fn check_joins(db: &mut Db, atlas_id: i64, file: &mut NewFile, results: &Results) -> Result<()> {
    let runs: Vec<&str> = results.searches.iter().map(|search| search.run.as_str()).collect();
    let mut stored = searches::of_runs(db, atlas_id, &runs).await?;
    stored.retain(|search| same_experiment(search.experiment.as_deref(), file.experiment.as_deref()));
    for of_run in results.searches.chunk_by(|a, b| a.run == b.run) {
        let run = &of_run[0].run;
        let (mut earlier, mut names) = (Vec::new(), BTreeSet::new());
        for search in stored.iter().filter(|search| search.run == *run) {
            earlier.push(searches::load(db, search).await?);
            names.insert(search.file_name.as_str());
        }
        if earlier.len() + of_run.len() == 1 {
            continue;
        }
        let added = of_run.iter().map(|search| results.load(search)).collect::<Result<Vec<_>, _>>()?;
        let all: Vec<&[Psm]> = earlier.iter().chain(&added).map(|search| &search.psms[..]).collect();
        let others = if names.is_empty() {
            "this file under another score".to_owned()
        } else {
            Vec::from_iter(names).join(" and ")
        };
        let advice = "If it is another run, import this file with --run NAME or --experiment NAME";
        let numbers = number_spectra(&all).map_err(|cause| {
            ReadError::new(format!("the run {} is also in {others}, but {cause}. {advice}", quoted(run)))
        })?;
        let (old, new) = numbers.split_at(earlier.len());
        let (old, new) = (targets_by_spectrum(&earlier, old), targets_by_spectrum(&added, new));
        let shared: Vec<(&Psm, &Psm)> =
            old.iter().filter_map(|(spectrum, &psm)| Some((psm, *new.get(spectrum)?))).collect();
        let unchecked = shared.iter().all(|(one, other)| one.precursor_mz.is_none() || other.precursor_mz.is_none());
        let same_score = earlier.iter().any(|search| search.kind == added[0].kind);
        let agreeing = shared.iter().filter(|(one, other)| one.sequence == other.sequence).count();
        if unchecked && same_score && shared.len() >= MIN_SPECTRA_TO_OVERLAP && agreeing * 100 < shared.len() {
            return Err(ReadError::new(format!(
                "the run {} is also in {others}, but with other peptides in nearly every spectrum. {advice}",
                quoted(run)
            ))
            .into());
        }
        if old.len().min(new.len()) >= MIN_SPECTRA_TO_OVERLAP && shared.is_empty() {
            file.contents.warnings.push(format!(
                "shares no spectrum with {others} in the run {}; if they number the same spectra differently, those count twice",
                quoted(run)
            ));
        }
    }
    Ok(())
}

fn targets_by_spectrum<'a>(searches: &'a [Search], numbers: &[Vec<u32>]) -> BTreeMap<u32, &'a Psm> {
    numbers
        .iter()
        .flatten()
        .copied()
        .zip(searches.iter().flat_map(|search| &search.psms))
        .filter(|(_, psm)| !psm.decoy)
        .collect()
}

/// Each file's id and results.
async fn store_searches(db: &mut Db, files: &[(i64, &Results)]) -> Result<()> {
    let all = || files.iter().flat_map(|&(id, results)| results.searches.iter().map(move |own| (id, results, own)));
    let new = Vec::from_iter(all().map(|(file_id, _, search)| NewSearch {
        file_id,
        run: &search.run,
        score_kind: &search.kind,
        has_decoys: search.has_decoys,
    }));
    let ids = searches::insert(db, &new).await?;
    let mut load = BlockLoad::start(db).await?;
    for ((_, results, search), search_id) in all().zip(ids) {
        let mut psms = results.psms(search);
        while let Some(psm) = psms.advance().transpose() {
            match psm {
                Ok(psm) if search.has_decoys => {
                    load.push(search_id, Psm { stated: psm.stated.beside_decoys(), ..psm }).await?
                }
                Ok(psm) => load.push(search_id, psm).await?,
                Err(fault) => {
                    load.abort().await;
                    return Err(fault.into());
                }
            }
        }
    }
    Ok(load.finish().await?)
}

async fn store_sequences(db: &mut Db, file_id: i64, kept: &KeptEntries, tags: &DecoyTags) -> Result<()> {
    let (mut entries, mut load) = (kept.entries(), SequenceLoad::start(db, file_id).await?);
    while let Some(entry) = entries.advance().transpose() {
        match entry {
            Ok([identifier, ..]) if tags.marks(identifier) => {}
            Ok(entry) => load.push(entry).await?,
            Err(fault) => {
                load.abort().await;
                return Err(fault.into());
            }
        }
    }
    Ok(load.finish().await?)
}
