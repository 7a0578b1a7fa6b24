//! Passes over a build's protein databases, which are too large to hold.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use futures_util::TryStreamExt;
use rayon::prelude::*;

use super::loading::Survey;
use crate::analysis::evidence::Evidence;
use crate::analysis::genome::linking::Linker;
use crate::analysis::mapping::PeptideIndex;
use crate::analysis::novel_class::{NovelClass, NovelSearch};
use crate::analysis::proteins::from_sites;
use crate::model::atlas::{Protein, Site};
use crate::model::protein::{ProteinEntry, is_contaminant};
use crate::model::text::some_of;
use crate::pipeline::genome::Annotation;
use crate::pipeline::progress::Progress;
use crate::store::files::{self, FileRole, StoredFile};
use crate::store::{Db, sequences};

pub struct Databases<'a> {
    pub files: &'a [StoredFile],
    pub annotation: Option<&'a Annotation>,
    pub linker: Option<&'a Linker>,
    pub progress: &'a Progress,
}

/// What holds a build's peptides.
pub struct Mapped {
    pub proteins: Vec<Protein>,
    /// The peptides of each strain's database, and under `None` of the reference. Empty without strains.
    pub by_strain: BTreeMap<Option<String>, BTreeSet<u32>>,
}

pub fn sites_in(entries: &[ProteinEntry], index: &PeptideIndex) -> Vec<Vec<Site>> {
    entries.par_iter().map(|entry| index.sites(&entry.sequence)).collect()
}

impl Databases<'_> {
    pub fn has(&self, role: FileRole) -> bool {
        self.files.iter().any(|file| file.role == role)
    }

    pub fn has_strains(&self) -> bool {
        self.files.iter().any(|file| file.reading_options.strain.is_some())
    }

    /// Hands out the target entries, a block at a time.
    pub async fn scan(
        &self,
        db: &mut Db,
        role: FileRole,
        stage: &str,
        mut visit: impl FnMut(Vec<ProteinEntry>),
    ) -> Result<()> {
        let (files, tags) = (|| self.files.iter().filter(|file| file.role == role), files::result_tags(self.files));
        let entries: usize =
            files().filter_map(|file| file.contents.sequences.as_ref()).map(|counts| counts.entries).sum();
        self.progress.begin(stage, entries as u64)?;
        for file in files() {
            let mut blocks = sequences::blocks(db, file.id);
            while let Some(mut entries) = blocks.try_next().await?.map(|block| block.entries()) {
                self.progress.advance(entries.len() as u64)?;
                entries.retain(|entry| !tags.marks(&entry.identifier));
                entries.iter_mut().for_each(|entry| file.label(entry));
                visit(entries);
            }
        }
        Ok(())
    }

    /// `None` without novel entries.
    pub async fn novel_class(&self, db: &mut Db, evidence: &Evidence) -> Result<Option<NovelClass>> {
        if !self.files.iter().any(StoredFile::has_novel_entries) {
            return Ok(None);
        }
        let mut search = NovelSearch::new(evidence);
        self.scan(db, FileRole::Sequences, "Telling novel peptides from known ones", |entries| {
            entries.iter().zip(sites_in(&entries, &search.index)).for_each(|(entry, sites)| search.add(entry, &sites));
        })
        .await?;
        Ok(Some(search.finish()))
    }

    pub async fn map_peptides(
        &self,
        db: &mut Db,
        index: &PeptideIndex,
        survey: &mut Survey,
        warnings: &mut Vec<String>,
    ) -> Result<Mapped> {
        let (mut matched, mut by_strain, has_strains) =
            (Vec::new(), BTreeMap::<_, BTreeSet<u32>>::new(), self.has_strains());
        self.scan(db, FileRole::Sequences, "Mapping peptides", |entries| {
            let count = || entries.iter().for_each(|entry| survey.count(entry));
            for (sites, mut entry) in rayon::join(count, || sites_in(&entries, index)).1.into_iter().zip(entries) {
                if !entry.context.novel || !sites.is_empty() {
                    entry.context.gene = self.linker.and_then(|linker| linker.gene_of(&entry));
                }
                if !entry.context.novel {
                    survey.annotator.observe(&entry);
                }
                if has_strains && !entry.context.novel && !is_contaminant(&entry.identifier) {
                    by_strain
                        .entry(entry.context.strain.clone())
                        .or_default()
                        .extend(sites.iter().map(|site| site.peptide));
                }
                matched.extend((!sites.is_empty()).then_some((entry, sites)));
            }
        })
        .await?;
        let (mut proteins, repeated) = from_sites(matched);
        if !repeated.is_empty() {
            warnings.push(format!(
                "Different sequences share an identifier, and are told apart by ~2, ~3: {}.",
                some_of(&repeated)
            ));
        }
        lend_organisms(&mut proteins);
        Ok(Mapped { proteins, by_strain })
    }
}

/// A gene is known by its name and organism. The headers of novel and variant entries name no organism.
fn lend_organisms(proteins: &mut [Protein]) {
    let is_derived = |entry: &ProteinEntry| entry.context.novel || entry.context.strain.is_some();
    if proteins.iter().any(|protein| is_derived(&protein.entry)) {
        let references =
            proteins.iter().map(|protein| &protein.entry).filter(|entry| !is_contaminant(&entry.identifier));
        let organisms: BTreeMap<String, String> =
            references.map(ProteinEntry::about).filter_map(|about| about.gene.zip(about.organism)).collect();
        for entry in proteins.iter_mut().map(|protein| &mut protein.entry).filter(|entry| is_derived(entry)) {
            entry.context.organism = entry.about().gene.and_then(|gene| organisms.get(&gene).cloned());
        }
    }
}
