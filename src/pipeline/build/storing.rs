//! Stores a build in one transaction.

use std::sync::Arc;

use anyhow::Result;

use super::assembling::Outcome;
use super::loading::Plan;
use super::{matching, tissue};
use crate::analysis::census;
use crate::analysis::properties::properties;
use crate::analysis::split_forms::split_forms;
use crate::model::atlas::Findings;
use crate::model::figures::Figures;
use crate::model::summary::BuildSummary;
use crate::pipeline::progress::Progress;
use crate::pipeline::tags;
use crate::store::files::StoredFile;
use crate::store::{self, Connection, Db, builds};

/// Returns its number.
pub async fn store(
    db: &mut Db,
    atlas_id: i64,
    files: &[StoredFile],
    plan: &Plan,
    Outcome { mut summary, runs, psms, found, terms, placement, genomic, scores, digest, unobserved }: Outcome,
    progress: &Progress,
) -> Result<i32> {
    progress.begin("Storing the build", 4)?;
    let found = Arc::new(found);
    // PostgreSQL stores on one core, and leaves the others for this.
    let figuring = tokio::task::spawn_blocking({
        let (found, summary, layout, schemes) =
            (found.clone(), summary.clone(), plan.layout.clone(), terms.schemes.clone());
        move || {
            let psms = psms.list();
            let (experiments, overlap) = census::growth(&found, &summary);
            let figures = Figures {
                census: census::census(&found, &summary, &layout),
                experiments,
                overlap,
                categories: census::categories(&found, unobserved),
                properties: properties(&found.peptides, &digest),
                scores,
                abundance: census::abundance(&found),
                schemes,
            };
            (psms, figures, split_forms(&found, &layout))
        }
    });
    let mut db = db.begin().await?;
    let build = builds::insert(&mut db, atlas_id, &summary, &Vec::from_iter(files.iter().map(|file| file.id))).await?;
    store::runs::insert(&mut db, build.id, &runs).await?;
    store::peptides::insert(&mut db, build.id, &found, placement.as_ref().map(|placement| &placement.loci[..])).await?;
    if let Some(placement) = &placement {
        store::loci::insert(&mut db, build.id, &placement.loci, &placement.coding).await?;
    }
    progress.advance(1)?;
    let by_protein = Vec::from_iter(found.assembly.proteins.iter().map(|protein| terms.terms_of(&protein.entry)));
    store::proteins::insert(&mut db, build.id, &found, &by_protein).await?;
    progress.advance(1)?;
    store::groups::insert(&mut db, build.id, &found).await?;
    store::annotation::insert_terms(&mut db, build.id, &terms.terms).await?;
    progress.advance(1)?;
    let (psms, figures, split_forms) = figuring.await?;
    store::psms::insert(&mut db, build.id, psms).await?;
    store::figures::insert(&mut db, build.id, &figures, &split_forms, &genomic).await?;
    builds::update_statistics(&mut db).await?;
    progress.advance(1)?;

    add_matches_and_maps(&mut db, build.id, files, plan, &found, &mut summary, progress).await?;
    // Freeing a million small lists takes as long as the commit.
    rayon::spawn(move || drop(found));
    builds::complete_summary(&mut db, build.id, &summary).await?;
    progress.advance(0)?;
    db.commit().await?;
    Ok(build.number)
}

/// They come last, since tags are made from the PSMs as they are stored.
async fn add_matches_and_maps(
    db: &mut Db,
    build_id: i64,
    files: &[StoredFile],
    plan: &Plan,
    found: &Findings,
    summary: &mut BuildSummary,
    progress: &Progress,
) -> Result<()> {
    let (mut tags, mut readings, warnings) = (Vec::new(), Vec::new(), &mut summary.warnings);
    if let Some(matches) = &mut summary.features {
        tags = tags::of_build(db, build_id, files, progress, warnings).await?;
        let against = (&tags[..], summary.parameters.matching);
        (*matches, readings) =
            matching::match_runs(db, build_id, (&plan.features, files), against, progress, warnings).await?;
    }
    let sources = tissue::Sources {
        files,
        found,
        searched_runs: plan.searched.iter().map(|(run, _)| run).collect(),
        feature_runs: plan.features.iter().map(|(run, _)| run).collect(),
        tags: &tags,
        readings: &readings,
    };
    summary.maps = sources.store(db, build_id, warnings).await?;
    Ok(())
}
