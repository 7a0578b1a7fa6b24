//! One protein: its peptides, and its coverage overall, by fraction and by run.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use serde::Serialize;
use utoipa::ToSchema;

use super::Refusal;
use super::atlas::Snapshot;
use super::peptide_view::Occurrence;
use crate::analysis::coverage::merge_spans;
use crate::model::protein::Role;
use crate::model::text::{natural_key, quoted, some_of};
use crate::store::peptides::{self, PeptideCounts};
use crate::store::proteins::{self, ProteinMap, ProteinRow};
use crate::store::runs::BuildRun;
use crate::store::{Db, Window, groups};

#[derive(Debug, Serialize, ToSchema)]
pub struct ProteinView {
    #[serde(flatten)]
    pub protein: ProteinRow,
    /// Null without a FASTA.
    pub sequence: Option<String>,
    /// The covered stretches, 1-based and inclusive.
    pub spans: Vec<[u32; 2]>,
    /// For a protein outside the covering set, the members that have its peptides.
    pub explained_by: Vec<String>,
    /// For a member, the entries that it makes unnecessary.
    pub other_proteins: Vec<String>,
    /// In the order of their first site.
    pub peptide_sites: Vec<PeptideSites>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct PeptideSites {
    pub sequence: String,
    pub spectra: i32,
    pub q_value: Option<f64>,
    /// Whether this protein is the only member of the covering set that has it.
    pub own: bool,
    pub sites: Vec<Occurrence>,
}

/// What some runs saw of a protein.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Sighting {
    pub peptides: usize,
    pub spectra: i32,
    /// Residues under those peptides. Null without a FASTA.
    pub covered: Option<u32>,
    /// `covered` as a share of the protein's length.
    pub coverage: Option<f64>,
    /// The covered stretches, 1-based and inclusive.
    pub spans: Vec<[u32; 2]>,
}

/// The runs that share an experiment, a sample and a place on the fraction axes.
#[derive(Debug, Serialize, ToSchema)]
pub struct FractionView {
    pub experiment: String,
    /// Several are joined by semicolons. Null where the design names none.
    pub sample: Option<String>,
    pub fraction: Option<String>,
    pub fraction2: Option<String>,
    #[serde(flatten)]
    pub seen: Sighting,
    pub runs: Vec<RunSighting>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct RunSighting {
    pub run: String,
    #[serde(flatten)]
    pub seen: Sighting,
}

/// A protein with the counts of its peptides.
pub struct Observed {
    pub row: ProteinRow,
    map: ProteinMap,
    peptides: Vec<PeptideCounts>,
    /// For each of `peptides`.
    sites: Vec<Vec<Occurrence>>,
    /// Run number to `(place in peptides, spectra)`.
    by_run: BTreeMap<usize, Vec<(usize, i32)>>,
}

impl Observed {
    /// Finds a protein by its whole identifier or its bare accession.
    pub async fn find(snapshot: &mut Snapshot, name: &str) -> Result<Self> {
        let (build_id, db) = (snapshot.build_id()?, &mut snapshot.db);
        let mut rows = proteins::named(db, build_id, name).await?;
        if rows.is_empty() {
            rows = proteins::named(db, build_id, &name.to_ascii_uppercase()).await?;
        }
        // A contaminant's copy of an entry does not make its accession ambiguous.
        if rows.len() > 1 && rows[0].identifier != name && rows[0].contaminant == rows[1].contaminant {
            let names: Vec<&str> = rows.iter().map(|row| row.identifier.as_str()).collect();
            return Err(Refusal::Conflict(format!(
                "{} is the accession of {}; ask for one of these",
                quoted(name),
                some_of(&names)
            ))
            .into());
        }
        rows.truncate(1);
        let found = Self::load(db, build_id, rows).await?.pop();
        Ok(found.ok_or_else(|| {
            Refusal::NotFound(format!("no protein {} holds an accepted peptide of this build", quoted(name)))
        })?)
    }

    /// `rows` come in the order of their numbers.
    pub async fn load(db: &mut Db, build_id: i64, rows: Vec<ProteinRow>) -> Result<Vec<Self>> {
        let maps = proteins::maps(db, build_id, &rows.iter().map(|row| row.number).collect::<Vec<_>>()).await?;
        let numbers: Vec<i32> = maps.iter().flat_map(|map| map.peptides.iter().copied()).collect();
        let counts: BTreeMap<i32, PeptideCounts> = peptides::counts(db, build_id, &numbers)
            .await?
            .into_iter()
            .map(|peptide| (peptide.number, peptide))
            .collect();
        Ok(rows.into_iter().zip(maps).map(|(row, map)| Self::new(row, map, &counts)).collect())
    }

    fn new(row: ProteinRow, map: ProteinMap, counts: &BTreeMap<i32, PeptideCounts>) -> Self {
        let peptides: Vec<PeptideCounts> = map.peptides.iter().map(|number| counts[number].clone()).collect();
        let mut sites = vec![Vec::new(); peptides.len()];
        for (number, &start) in map.site_peptides.iter().zip(&map.site_starts) {
            let place = map.peptides.partition_point(|other| other < number);
            sites[place].push(Occurrence::new(
                &peptides[place].sequence,
                map.sequence.as_deref().unwrap_or_default(),
                start,
            ));
        }
        let mut by_run: BTreeMap<usize, Vec<(usize, i32)>> = BTreeMap::new();
        for (place, peptide) in peptides.iter().enumerate() {
            peptide.by_run().for_each(|(run, spectra)| by_run.entry(run).or_default().push((place, spectra)));
        }
        Self { row, map, peptides, sites, by_run }
    }

    fn spans(&self, places: impl Iterator<Item = usize>) -> Vec<[u32; 2]> {
        let sites = places.flat_map(|place| &self.sites[place]);
        merge_spans(sites.map(|site| (site.start, site.end))).into_iter().map(<[u32; 2]>::from).collect()
    }

    pub fn sighting(&self, runs: &[usize]) -> Sighting {
        let counts = || runs.iter().filter_map(|run| self.by_run.get(run)).flatten();
        let places: BTreeSet<usize> = counts().map(|(place, _)| *place).collect();
        let spans = self.spans(places.iter().copied());
        let covered = self.row.length.map(|_| spans.iter().map(|[start, end]| end - start + 1).sum());
        Sighting {
            peptides: places.len(),
            spectra: counts().map(|(_, spectra)| spectra).sum(),
            covered,
            coverage: covered.zip(self.row.length).map(|(covered, length)| f64::from(covered) / f64::from(length)),
            spans,
        }
    }

    /// The numbers of the runs that saw it.
    pub fn runs(&self) -> impl Iterator<Item = usize> {
        self.by_run.keys().copied()
    }

    /// Every fraction of the build, those that did not see the protein included. A run on no fraction
    /// axis is a fraction of its own.
    pub fn fractions(&self, runs: &[BuildRun]) -> Vec<FractionView> {
        let sample_of = |run: &BuildRun| Some(run.design.sample_names()).filter(|sample| *sample != run.design.name);
        let mut fractions: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for (number, run) in runs.iter().enumerate() {
            let design = &run.design;
            let place =
                [Some(design.experiment.clone()), sample_of(run), design.fraction.clone(), design.fraction2.clone()];
            let alone = (design.fraction.is_none() && design.fraction2.is_none()).then_some(number);
            fractions.entry((place.map(|label| label.as_deref().map(natural_key)), alone)).or_default().push(number);
        }
        let view = |numbers: Vec<usize>| {
            let first = &runs[numbers[0]];
            let of_run =
                |&number: &usize| RunSighting { run: runs[number].design.name.clone(), seen: self.sighting(&[number]) };
            FractionView {
                experiment: first.design.experiment.clone(),
                sample: sample_of(first),
                fraction: first.design.fraction.clone(),
                fraction2: first.design.fraction2.clone(),
                seen: self.sighting(&numbers),
                runs: numbers.iter().map(of_run).collect(),
            }
        };
        fractions.into_values().map(view).collect()
    }

    pub async fn view(&self, snapshot: &mut Snapshot) -> Result<ProteinView> {
        let (build_id, db) = (snapshot.build_id()?, &mut snapshot.db);
        let (group, explaining) = match self.row.role {
            Role::Member => (
                groups::list(db, build_id, None, Window { after: self.row.number - 1, limit: 1 }).await?.pop(),
                Vec::new(),
            ),
            _ => (None, proteins::numbered(db, build_id, &self.map.explained_by).await?),
        };
        let mut peptide_sites: Vec<PeptideSites> = (self.peptides.iter().zip(&self.sites))
            .map(|(peptide, sites)| PeptideSites {
                sequence: peptide.sequence.clone(),
                spectra: peptide.spectra,
                q_value: peptide.q_value,
                own: group
                    .as_ref()
                    .is_some_and(|group| group.own_peptide_numbers.binary_search(&peptide.number).is_ok()),
                sites: sites.clone(),
            })
            .collect();
        peptide_sites.sort_by_key(|peptide| peptide.sites.first().map(|site| (site.start, site.end)));
        Ok(ProteinView {
            protein: self.row.clone(),
            sequence: self.map.sequence.clone(),
            spans: self.spans(0..self.peptides.len()),
            explained_by: explaining.into_iter().map(|row| row.identifier).collect(),
            other_proteins: group.map(|group| group.other_proteins).unwrap_or_default(),
            peptide_sites,
        })
    }
}
