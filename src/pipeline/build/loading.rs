//! Streams a build's evidence and annotation from the store into the analysis.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;

use anyhow::Result;
use foldhash::fast::FixedState;
use tokio::sync::mpsc;

use crate::analysis::evidence::{Evidence, Gatherer};
use crate::analysis::layout::Layout;
use crate::analysis::placement::{give_accessions, place_runs};
use crate::analysis::properties::DigestLengths;
use crate::analysis::terms::Annotator;
use crate::model::annotation::TermMembers;
use crate::model::decoy::DecoyTags;
use crate::model::design::Run;
use crate::model::parameters::Parameters;
use crate::model::protein::ProteinEntry;
use crate::model::text::{natural_key, quoted, some_of};
use crate::pipeline::progress::Progress;
use crate::pipeline::{Refusal, design};
use crate::store::feature_lists::{self, StoredRun};
use crate::store::files::{FileRole, StoredFile};
use crate::store::searches::{self, BlockStream, Blocks, StoredSearch};
use crate::store::{Db, annotation};

/// How many are loaded while another is gathered.
const RUNS_AHEAD: usize = 2;

/// A build's runs in their final order, each with its searches.
pub type RunPlan = Vec<(Run, Vec<StoredSearch>)>;
/// Its runs of LC-MS features.
pub type FeaturePlan = Vec<(Run, StoredRun)>;

pub struct Plan {
    pub searched: RunPlan,
    pub features: FeaturePlan,
    /// Of the searched runs.
    pub layout: Layout,
}

pub async fn plan_runs(
    db: &mut Db,
    atlas_id: i64,
    files: &[StoredFile],
    parameters: &Parameters,
    warnings: &mut Vec<String>,
) -> Result<Plan> {
    let sheets = design::sheets(db, files).await?;
    let searches = searches::current(db, atlas_id).await?;
    let features = feature_lists::current_runs(db, atlas_id).await?;
    let searched = searches.iter().map(|search| (search.run.as_str(), search.experiment.as_deref()));
    let imported = searched.chain(features.iter().map(|run| (run.run.as_str(), run.experiment.as_deref()))).collect();
    let (places, design_warnings) = place_runs(&imported, &sheets);
    warnings.extend(design_warnings);

    let mut runs = BTreeMap::new();
    for search in &searches {
        let run = &places[&(search.run.as_str(), search.experiment.as_deref())];
        let key = (natural_key(&run.experiment), natural_key(&run.name));
        runs.entry(key).or_insert_with(|| (run.clone(), Vec::new())).1.push(search.clone());
    }
    let mut plan: RunPlan = runs.into_values().collect();
    let given: BTreeMap<i64, &String> =
        files.iter().filter_map(|file| Some((file.id, file.reading_options.accession.as_ref()?))).collect();
    let with_given =
        plan.iter_mut().map(|(run, own)| (run, own.iter().find_map(|search| given.get(&search.file_id).copied())));
    give_accessions(&mut Vec::from_iter(with_given));
    let placed = |run: &StoredRun| (places[&(run.run.as_str(), run.experiment.as_deref())].clone(), run.clone());
    let mut feature_plan: FeaturePlan = features.iter().map(placed).collect();
    feature_plan.sort_by_cached_key(|(run, _)| (natural_key(&run.experiment), natural_key(&run.name)));
    if let Some(wanted) = &parameters.experiments {
        let runs = plan.iter().map(|(run, _)| run).chain(feature_plan.iter().map(|(run, _)| run));
        let known: BTreeSet<String> = runs.map(|run| run.experiment.clone()).collect();
        let others: Vec<&String> = known.iter().filter(|name| !wanted.contains(name)).collect();
        if let Some(unknown) = wanted.iter().find(|name| !known.contains(*name)) {
            let known = some_of(&Vec::from_iter(&known));
            let advice =
                "Build again and choose among them, in the form or with --experiments; --experiments \"\" takes all";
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
        feature_plan.retain(|(run, _)| wanted.contains(&run.experiment));
    }
    let layout = Layout::new(&Vec::from_iter(plan.iter().map(|(run, _)| run)));
    Ok(Plan { searched: plan, features: feature_plan, layout })
}

pub async fn gather(db: &mut Db, plan: &RunPlan, files: &[StoredFile], progress: &Progress) -> Result<Evidence> {
    progress.begin("Loading runs", plan.len() as u64)?;
    let tags = files.iter().map(|file| (file.id, file.decoy_tags.clone())).collect();
    let wanted = Vec::from_iter(plan.iter().flat_map(|(_, own)| own.iter().map(|search| (search, own.len() > 1))));
    let maps_targets = files.iter().any(|file| file.role == FileRole::Sequences);
    let (mut blocks, (sender, receiver)) = (BlockStream::new(db, &wanted, maps_targets), mpsc::channel(RUNS_AHEAD));
    let (runs, progress) = (plan.clone(), progress.clone());
    let gatherer = Gatherer::new(maps_targets);
    let gathering = tokio::task::spawn_blocking(move || gather_runs(gatherer, &runs, receiver, &tags, &progress));
    for (_, stored) in plan {
        let mut loaded = Vec::new();
        for search in stored {
            loaded.push(blocks.take(search).await?);
        }
        if sender.send(loaded).await.is_err() {
            break;
        }
    }
    gathering.await?
}

fn gather_runs(
    mut gatherer: Gatherer,
    plan: &RunPlan,
    mut runs: mpsc::Receiver<Vec<Blocks>>,
    tags: &BTreeMap<i64, DecoyTags>,
    progress: &Progress,
) -> Result<Evidence> {
    for (run, stored) in plan {
        let blocks = runs.blocking_recv().ok_or(Refusal::Cancelled)?;
        let searches = blocks.iter().map(Blocks::decode).collect::<Result<Vec<_>, _>>()?;
        let loaded = Vec::from_iter(searches.into_iter().zip(stored.iter().map(|search| &tags[&search.file_id])));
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

/// What a build notes of every target entry, whether or not it holds a peptide.
#[derive(Default)]
pub struct Survey {
    pub digest: DigestLengths,
    pub annotator: Annotator,
    /// Hashes of the entries, since one that is in two databases counts once.
    pub entries: foldhash::HashSet<u64>,
}

impl Survey {
    pub async fn begin(db: &mut Db, files: &[StoredFile]) -> Result<Self> {
        let mut members = Vec::new();
        for file in files.iter().filter(|file| file.role == FileRole::Terms) {
            let named = |term: TermMembers| match term.scheme.is_empty() {
                true => TermMembers { scheme: file.name.split(".gmt").next().unwrap_or_default().to_owned(), ..term },
                false => term,
            };
            members.extend(annotation::members(db, file.id).await?.into_iter().map(named));
        }
        Ok(Self { annotator: Annotator::new(members), ..Self::default() })
    }

    /// Novel and variant entries would count the same peptides again.
    pub fn count(&mut self, entry: &ProteinEntry) {
        let is_new = self.entries.insert(FixedState::default().hash_one((&entry.identifier, &entry.sequence)));
        if is_new && !entry.context.novel && entry.provenance().variant_of().is_none() {
            self.digest.add(&entry.sequence);
        }
    }
}
