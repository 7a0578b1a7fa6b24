//! Maps a build's proteins over the voxels of its design, by each measure that it has.

use std::collections::BTreeMap;

use anyhow::Result;
use itertools::Itertools;

use super::matching::{Reading, owners};
use crate::analysis::statistics::{mean, median, variance};
use crate::analysis::voxels::grid::Grid;
use crate::analysis::voxels::mrna;
use crate::analysis::voxels::patterns::{Regions, count_classes};
use crate::analysis::voxels::rollup::{self, Profile};
use crate::model::amt::Tag;
use crate::model::atlas::Findings;
use crate::model::design::Run;
use crate::model::protein::{accession, is_contaminant};
use crate::model::text::some_of;
use crate::model::voxels::{Measure, Tissue, VoxelMap};
use crate::store::files::{FileRole, StoredFile};
use crate::store::{Db, feature_lists, matches};

const MIN_VOXELS_TO_TEST: usize = 12;

/// A protein, its profile and its support.
type Mapped<'a> = (&'a String, (Profile, Vec<u32>));

pub struct Sources<'a> {
    pub files: &'a [StoredFile],
    pub found: &'a Findings,
    pub searched_runs: Vec<&'a Run>,
    pub feature_runs: Vec<&'a Run>,
    pub tags: &'a [Tag],
    /// By run of features.
    pub readings: &'a [Vec<Reading>],
}

/// A tag's level in a voxel, from its `(run, value)` there. Intensities add up over features and fractions, and are
/// averaged over replicates.
fn level(measure: Measure, values: Vec<(usize, f64)>, runs: &[&Run]) -> f64 {
    if measure == Measure::Ratio {
        return median(&values.iter().map(|(_, ratio)| ratio.log2()).collect_vec());
    }
    let mut fractions = BTreeMap::<_, Vec<f64>>::new();
    for of_run in values.chunk_by(|a, b| a.0 == b.0) {
        let run = runs[of_run[0].0];
        fractions.entry((&run.fraction, &run.fraction2)).or_default().push(of_run.iter().map(|value| value.1).sum());
    }
    fractions.values().map(|replicates| mean(replicates)).sum::<f64>().log2()
}

impl<'a> Sources<'a> {
    fn by_features(&self, measure: Measure, grid: &Grid) -> Vec<Mapped<'a>> {
        let (owners, mut values) = (owners(self.tags), BTreeMap::<_, Vec<(usize, f64)>>::new());
        for (run, (readings, voxel)) in self.readings.iter().zip(&grid.voxel_of).enumerate() {
            for reading in readings {
                let value = if measure == Measure::Ratio { reading.ratio } else { reading.intensity };
                if let Some(((protein, voxel), value)) = owners[reading.tag].zip(*voxel).zip(value) {
                    values.entry((protein, reading.tag, voxel)).or_default().push((run, value));
                }
            }
        }
        let mut proteins = BTreeMap::<&String, BTreeMap<usize, Profile>>::new();
        for ((protein, tag, voxel), values) in values {
            let profile =
                proteins.entry(protein).or_default().entry(tag).or_insert_with(|| vec![None; grid.voxels.len()]);
            profile[voxel] = Some(level(measure, values, &self.feature_runs));
        }
        let peptides = proteins.values().map(|tags| tags.values().cloned().collect()).collect_vec();
        proteins.into_keys().zip(rollup::roll_up(&peptides, grid.voxels.len())).collect()
    }

    fn by_spectra(&self, grid: &Grid) -> Vec<Mapped<'a>> {
        let (found, mut names, mut counts) = (self.found, Vec::new(), Vec::new());
        for member in found.accepted().filter(|member| !is_contaminant(&found.protein(member).entry.identifier)) {
            let mut own = vec![0; grid.voxels.len()];
            for (run, spectra) in found.by_run(&member.own_peptides) {
                grid.voxel_of[run as usize].into_iter().for_each(|voxel| own[voxel] += spectra);
            }
            names.push(&found.protein(member).entry.identifier);
            counts.push(own);
        }
        names.into_iter().zip(rollup::of_counts(&counts, grid.voxels.len()).into_iter().zip(counts)).collect()
    }

    fn maps(&self, measure: Measure, grid: &Grid) -> Vec<VoxelMap> {
        let entries = self.found.assembly.proteins.iter().rev().map(|protein| &protein.entry);
        let entries: foldhash::HashMap<&str, _> =
            entries.flat_map(|entry| [(accession(&entry.identifier), entry), (&entry.identifier, entry)]).collect();
        let map = |(protein, (profile, support)): Mapped| {
            let (about, measured) = (
                entries.get(protein.as_str()).map(|entry| entry.about()),
                profile.iter().flatten().copied().collect_vec(),
            );
            VoxelMap {
                protein: protein.clone(),
                gene: about.as_ref().and_then(|about| about.gene.clone()),
                description: about.and_then(|about| about.description),
                values: profile.iter().map(|value| value.map(|value| value as f32)).collect(),
                support,
                spread: (measured.len() > 1).then(|| variance(&measured).sqrt()),
                ..VoxelMap::default()
            }
        };
        let mapped = if measure == Measure::Spectra { self.by_spectra(grid) } else { self.by_features(measure, grid) };
        mapped.into_iter().map(map).filter(|map| map.seen_in() > 0 && !is_contaminant(&map.protein)).collect()
    }

    /// Returns the measures that gave maps.
    pub async fn store(&self, db: &mut Db, build_id: i64, warnings: &mut Vec<String>) -> Result<Vec<Measure>> {
        let of_role = |role| self.files.iter().filter(move |file| file.role == role);
        let pictures = of_role(FileRole::Picture).map(|file| (file.id, file.name.as_str())).collect_vec();
        let [of_features, of_spectra] =
            [&self.feature_runs, &self.searched_runs].map(|runs| Grid::of(runs, &pictures, warnings));
        let (mut measures, mut used) = (Vec::new(), Vec::new());
        for (measure, grid) in
            [(Measure::Ratio, &of_features), (Measure::Intensity, &of_features), (Measure::Spectra, &of_spectra)]
        {
            let mut maps = if grid.voxels.len() > 1 { self.maps(measure, grid) } else { Vec::new() };
            if maps.is_empty() {
                continue;
            }
            Regions::of(&grid.voxels).inspect(|regions| regions.classify(&mut maps));
            for file in of_role(FileRole::Mrna) {
                let table = feature_lists::mrna(db, file.id).await?;
                let columns = mrna::add(&table, &grid.voxels, &mut maps);
                let idle = table
                    .columns
                    .iter()
                    .enumerate()
                    .filter(|(at, _)| !columns.contains(at))
                    .map(|(_, name)| name)
                    .collect_vec();
                if !columns.is_empty() && !used.contains(&file.id) {
                    used.push(file.id);
                    warnings.extend((!idle.is_empty()).then(|| {
                        format!("Some columns of {} name no sample or region: {}.", file.name, some_of(&idle))
                    }));
                }
            }
            used.extend(grid.voxels.iter().filter_map(|voxel| voxel.picture));
            let clarity = |map: &VoxelMap| match map.class.as_ref().and_then(|class| class.region.as_ref()) {
                Some(_) => map.log2_fold.unwrap_or(0.0) * map.seen_in() as f64,
                None => map.support.iter().sum::<u32>().into(),
            };
            maps.sort_by(|a, b| a.class.cmp(&b.class).then(clarity(b).total_cmp(&clarity(a))));
            let tissue = Tissue { measure, voxels: grid.voxels.clone(), classes: count_classes(&maps) };
            matches::insert_maps(db, build_id, &tissue, &maps).await?;
            measures.push(measure);
        }
        if of_features.voxels.len() > 1 && self.readings.iter().flatten().all(|reading| reading.intensity.is_none()) {
            warnings.push("The features give no maps. That takes matches that pass step 2, with a positive intensity; --columns can name its column.".into());
        }
        if [&of_features, &of_spectra]
            .iter()
            .any(|grid| grid.voxels.len() < MIN_VOXELS_TO_TEST && Regions::of(&grid.voxels).is_some())
        {
            warnings.push(format!(
                "With fewer than {MIN_VOXELS_TO_TEST} voxels, shuffling can hardly show any protein to be enriched."
            ));
        }
        for (role, advice) in [
            (
                FileRole::Picture,
                "A picture needs a map, and so samples with x and y that have PSMs or matches. With several slices, a column picture must name its file",
            ),
            (
                FileRole::Mrna,
                "A table of mRNA needs the genes of mapped proteins, and columns named as samples or regions with x and y",
            ),
        ] {
            let unused = of_role(role).filter(|file| !used.contains(&file.id)).map(|file| &file.name).collect_vec();
            warnings.extend((!unused.is_empty()).then(|| format!("No map uses {}. {advice}.", some_of(&unused))));
        }
        Ok(measures)
    }
}
