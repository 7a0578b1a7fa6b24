//! Runs of features, and maps of proteins.

use anyhow::Result;
use itertools::Itertools;
use serde::Serialize;
use utoipa::ToSchema;

use crate::analysis::voxels::patterns::correlation;
use crate::model::matching::{MatchRow, MatchedRun, RunFigures};
use crate::model::options::name_of;
use crate::model::protein::accession;
use crate::model::text::{quoted, some_of};
use crate::model::voxels::{Measure, Tissue, VoxelMap};
use crate::pipeline::Refusal;
use crate::pipeline::atlas::Snapshot;
use crate::store::matches;

const MAX_SIMILAR: usize = 12;
const MIN_CORRELATION: f64 = 0.5;

#[derive(Debug, Serialize, ToSchema)]
pub struct FeatureRunView {
    #[serde(flatten)]
    pub run: MatchedRun,
    pub figures: RunFigures,
    /// The targets that pass step 1.
    pub rows: Vec<MatchRow>,
}

pub async fn feature_runs(snapshot: &mut Snapshot) -> Result<Vec<MatchedRun>> {
    let Some(build) = &snapshot.build else { return Ok(Vec::new()) };
    Ok(matches::runs(&mut snapshot.db, build.id).await?)
}

/// The experiment is needed only where two runs have the name.
pub async fn feature_run(snapshot: &mut Snapshot, name: &str, experiment: Option<&str>) -> Result<FeatureRunView> {
    let is_meant =
        |run: &MatchedRun| run.design.name == name && experiment.is_none_or(|wanted| run.design.experiment == wanted);
    let mut found =
        feature_runs(snapshot).await?.into_iter().enumerate().filter(|(_, run)| is_meant(run)).collect_vec();
    if found.len() > 1 {
        let experiments = some_of(&found.iter().map(|(_, run)| &run.design.experiment).collect_vec());
        return Err(Refusal::Conflict(format!(
            "several runs are called {}; add its experiment: {experiments}",
            quoted(name)
        ))
        .into());
    }
    let (number, run) = found
        .pop()
        .ok_or_else(|| Refusal::NotFound(format!("this build has no features of a run {}", quoted(name))))?;
    let (build_id, db) = (snapshot.build_id()?, &mut snapshot.db);
    Ok(FeatureRunView {
        run,
        figures: matches::figures(db, build_id, number).await?,
        rows: matches::rows(db, build_id, number).await?,
    })
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Maps {
    #[serde(flatten)]
    pub tissue: Tissue,
    /// By class, the clearest first.
    pub maps: Vec<VoxelMap>,
}

fn measures(snapshot: &Snapshot) -> Vec<Measure> {
    snapshot.build.iter().flat_map(|build| &build.summary.maps).copied().collect()
}

/// By the `wanted` measure, or else the best that the build has.
pub async fn maps(snapshot: &mut Snapshot, wanted: Option<Measure>) -> Result<Maps> {
    let measure = measures(snapshot)
        .into_iter()
        .find(|&measure| wanted.is_none_or(|wanted| wanted == measure))
        .ok_or_else(|| {
            let by = wanted.map(|wanted| format!(" by {}", name_of(&wanted))).unwrap_or_default();
            Refusal::NotFound(format!("this build has no maps{by}; they need samples with x and y in the design, and accepted PSMs or matches in those"))
        })?;
    let (build_id, db) = (snapshot.build_id()?, &mut snapshot.db);
    Ok(Maps {
        tissue: matches::tissue(db, build_id, measure).await?,
        maps: matches::maps(db, build_id, measure).await?,
    })
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Similar {
    /// Pearson's, over the voxels that both have.
    pub correlation: f64,
    #[serde(flatten)]
    pub map: VoxelMap,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct MapView {
    #[serde(flatten)]
    pub tissue: Tissue,
    /// All by which it has a map.
    pub measures: Vec<Measure>,
    pub map: VoxelMap,
    pub similar: Vec<Similar>,
}

/// The measures by which a protein has a map, the best first.
pub async fn measures_of(snapshot: &mut Snapshot, protein: &str) -> Result<Vec<Measure>> {
    let all = measures(snapshot);
    let Some(build) = snapshot.build.as_ref().filter(|_| !all.is_empty() && !protein.contains('\0')) else {
        return Ok(Vec::new());
    };
    let own = matches::measures_of(&mut snapshot.db, build.id, protein).await?;
    Ok(all.into_iter().filter(|measure| own.contains(&name_of(measure))).collect())
}

pub async fn map(snapshot: &mut Snapshot, name: &str, wanted: Option<Measure>) -> Result<MapView> {
    let measures = measures_of(snapshot, name).await?;
    let Maps { tissue, mut maps } = self::maps(snapshot, wanted.or(measures.first().copied())).await?;
    let at = (maps.iter().position(|map| map.protein == name))
        .or_else(|| maps.iter().position(|map| accession(&map.protein) == accession(name)))
        .ok_or_else(|| Refusal::NotFound(format!("{} has no map by {}", quoted(name), name_of(&tissue.measure))))?;
    let map = maps.remove(at);
    let others = maps
        .into_iter()
        .filter_map(|other| Some(Similar { correlation: correlation(&map.values, &other.values)?, map: other }));
    let similar = others
        .filter(|other| other.correlation >= MIN_CORRELATION)
        .sorted_by(|a, b| b.correlation.total_cmp(&a.correlation));
    Ok(MapView { similar: similar.take(MAX_SIMILAR).collect(), tissue, measures, map })
}
