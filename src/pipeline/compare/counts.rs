//! A build's spectral counts, by run or by sample.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use itertools::Itertools;

use super::plan::Candidate;
use crate::analysis::layout::Layout;
use crate::analysis::quant::grouping::{CountedPeptide, CountedProtein, PeptideTable};
use crate::model::design::Run;
use crate::pipeline::atlas::Snapshot;
use crate::pipeline::views::enrichment::find_scheme;
use crate::pipeline::views::listing;
use crate::store::groups::GroupRow;
use crate::store::selection::{Selection, Window};
use crate::store::{figures, peptides, proteins};

const BATCH_PEPTIDES: usize = 20_000;

/// The columns of a table of counts.
pub struct Columns {
    pub samples: Vec<Candidate>,
    /// For each run, its place among them.
    pub of_run: Vec<usize>,
}

impl Columns {
    /// A name that two experiments use gets the experiment's before it.
    fn named(runs: &[&Run], name_of: impl Fn(usize) -> String) -> Self {
        let (mut samples, mut places) = (Vec::<Candidate>::new(), BTreeMap::new());
        let mut place = |(number, run): (usize, &&Run)| {
            let at = *places.entry((run.experiment.clone(), name_of(number))).or_insert(samples.len());
            if at == samples.len() {
                samples.push(Candidate {
                    name: name_of(number),
                    experiment: run.experiment.clone(),
                    ..Candidate::default()
                });
            }
            samples[at].is_labelled |= run.samples.len() > 1;
            let attributes = run
                .samples
                .iter()
                .flat_map(|sample| &sample.attributes)
                .map(|(name, value)| (name.to_lowercase(), value));
            for (name, value) in attributes.chain([("experiment".to_owned(), &run.experiment)]) {
                let values = samples[at].attributes.entry(name).or_default();
                values.extend((!values.contains(value)).then(|| value.clone()));
            }
            at
        };
        let of_run = runs.iter().enumerate().map(&mut place).collect();
        let ambiguous: BTreeSet<String> =
            samples.iter().map(|sample| sample.name.clone()).chain(["protein".to_owned()]).duplicates().collect();
        for sample in samples.iter_mut().filter(|sample| ambiguous.contains(&sample.name)) {
            sample.name = format!("{}/{}", sample.experiment, sample.name);
        }
        Self { samples, of_run }
    }

    pub async fn by_run(snapshot: &mut Snapshot) -> Result<Self> {
        let runs = snapshot.runs().await?;
        Ok(Self::named(&runs.iter().map(|run| &run.design).collect_vec(), |run| runs[run].design.name.clone()))
    }

    /// Fractions whose sample the design does not name are one sample, under their experiment's name.
    pub async fn by_sample(snapshot: &mut Snapshot) -> Result<Self> {
        let runs = snapshot.runs().await?;
        let runs = runs.iter().map(|run| &run.design).collect_vec();
        let layout = Layout::new(&runs);
        Ok(Self::named(&runs, |run| layout.sample_of(run, runs[run]).unwrap_or_else(|| runs[run].experiment.clone())))
    }
}

/// The scheme of annotation that holds families: the named one, or else one that is called so.
async fn family_terms(snapshot: &mut Snapshot, name: Option<&str>) -> Result<BTreeMap<i32, String>> {
    let schemes = snapshot.figures().await?.schemes;
    let usual = schemes.iter().map(|scheme| scheme.name.as_str()).find(|name| name.to_lowercase().contains("famil"));
    let Some(name) = name.or(usual) else { return Ok(BTreeMap::new()) };
    let (scheme, terms) = find_scheme(snapshot, Some(name)).await?;
    Ok((scheme.first_term as i32..).zip(terms.into_iter().map(|term| term.name)).collect())
}

/// The proteins of the accepted groups, most spectra first, with their peptides' spectra in the `chosen` columns. Each
/// protein's number in the build is returned too.
pub async fn load(
    snapshot: &mut Snapshot,
    columns: &Columns,
    chosen: &[usize],
    families: Option<&str>,
) -> Result<(PeptideTable, Vec<i32>)> {
    let (build_id, families) = (snapshot.build_id()?, family_terms(snapshot, families).await?);
    let groups: Vec<GroupRow> = listing::read(snapshot, &Selection::accepted_groups(), Window::ALL).await?;
    let (numbers, db) = (groups.iter().map(|group| group.number).collect_vec(), &mut snapshot.db);
    let (members, variants) = (
        proteins::memberships(db, build_id, &numbers).await?,
        figures::variants(db, build_id).await?.unwrap_or_default(),
    );
    let variants: BTreeSet<&String> =
        variants.sites.iter().flat_map(|site| &site.forms).map(|form| &form.sequence).collect();
    let strain_forms: BTreeSet<&String> =
        groups.iter().filter(|group| group.strain.is_some()).map(|group| &group.reference_name).collect();
    let protein = |(group, member): (&GroupRow, &proteins::Membership)| CountedProtein {
        name: group.protein.clone(),
        gene: group.gene.clone(),
        description: group.description.clone(),
        length: group.length.map(f64::from),
        is_contaminant: group.contaminant,
        gene_number: Some(member.gene_number),
        families: member.terms.iter().filter_map(|term| families.get(term)).cloned().collect(),
        form_of: strain_forms.contains(&group.reference_name).then(|| group.reference_name.clone()),
    };
    let mut table = PeptideTable { proteins: groups.iter().zip(&members).map(protein).collect(), peptides: Vec::new() };
    let place_of_run = columns.of_run.iter().map(|column| chosen.iter().position(|own| own == column)).collect_vec();
    for batch in members
        .iter()
        .flat_map(|member| member.peptides.iter().copied())
        .sorted_unstable()
        .dedup()
        .collect_vec()
        .chunks(BATCH_PEPTIDES)
    {
        for peptide in peptides::counts(db, build_id, batch).await? {
            let mut spectra = vec![0.0; chosen.len()];
            peptide
                .by_run()
                .filter_map(|(run, count)| Some((place_of_run[run]?, count)))
                .for_each(|(at, count)| spectra[at] += f64::from(count));
            let proteins = peptide.proteins.iter().filter_map(|number| numbers.binary_search(number).ok()).collect();
            table.peptides.push(CountedPeptide { proteins, spectra, is_variant: variants.contains(&peptide.sequence) });
        }
    }
    Ok((table, numbers))
}
