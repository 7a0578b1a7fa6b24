//! What other work starts from: sequences to search, the design, and peptides for targeted assays.

use anyhow::Result;
use itertools::Itertools;
use serde_json::json;

use super::{Export, columns};
use crate::analysis::layout::Layout;
use crate::formats::columns::Kind;
use crate::formats::rows::RowWriter;
use crate::formats::{fasta, sdrf};
use crate::model::accession::PeptideAccession;
use crate::model::mass::{WATER, mass_to_charge};
use crate::model::protein::ProteinEntry;
use crate::model::scope::Scope;
use crate::pipeline::Refusal;
use crate::pipeline::design::PLACE_COLUMNS;
use crate::pipeline::views::protein::{self, PeptideSites};
use crate::pipeline::views::spectrum::residue_masses;
use crate::pipeline::views::study::Study;
use crate::pipeline::views::{listing, usi};
use crate::store::groups::GroupRow;
use crate::store::peptides;
use crate::store::proteins::{self, ProteinRow};
use crate::store::selection::{Selection, Window};

const PEPTIDES_FOR_ASSAY: usize = 3;

/// A peptide's most often seen form and charge.
#[derive(Default)]
struct Precursor {
    peptidoform: Option<String>,
    charge: Option<i32>,
    mz: Option<f64>,
}

impl Export {
    /// Headers are written as UniProt's.
    pub(super) async fn fasta(mut self) -> Result<()> {
        for batch in self.batches().await? {
            let (numbers, db, mut out) = (listing::numbers(&batch), &mut self.snapshot.db, Vec::new());
            for (row, map) in proteins::numbered(db, self.build_id, &numbers)
                .await?
                .iter()
                .zip(proteins::maps(db, self.build_id, &numbers).await?)
            {
                let sequence = map.sequence.ok_or_else(|| {
                    Refusal::NotFound("this build has no sequences; import the FASTA that was searched".into())
                })?;
                let words = [("", &row.description), ("OS=", &row.organism), ("GN=", &row.gene)];
                let header =
                    words.iter().filter_map(|(key, value)| Some(format!("{key}{}", value.as_ref()?))).join(" ");
                fasta::write(&mut out, &ProteinEntry::new(&row.identifier, &header, &sequence))?;
            }
            self.send_bytes(out).await?;
        }
        Ok(())
    }

    pub(super) async fn sdrf(mut self) -> Result<()> {
        let mut runs = self.snapshot.runs().await?.iter().map(|run| run.design.clone()).collect_vec();
        // SDRF needs a name for each sample, so fractions without one get that under which they are counted.
        let layout = Layout::new(&runs.iter().collect_vec());
        for (_, run) in runs.iter_mut().enumerate().filter(|(number, run)| layout.sample_of(*number, run).is_none()) {
            run.samples.iter_mut().for_each(|sample| sample.name.clone_from(&run.experiment));
        }
        self.send_bytes(sdrf::write(&runs.iter().collect_vec())).await
    }

    /// It can be imported again.
    pub(super) async fn design(&mut self) -> Result<RowWriter> {
        let runs = self.snapshot.runs().await?;
        let rows = runs
            .iter()
            .flat_map(|run| run.design.samples.iter().map(move |sample| (&run.design, sample)))
            .collect_vec();
        let attributes = rows
            .iter()
            .flat_map(|(_, sample)| sample.attributes.keys())
            .filter(|name| !PLACE_COLUMNS.contains(&name.as_str()))
            .sorted()
            .dedup()
            .collect_vec();
        let names = PLACE_COLUMNS.into_iter().chain(attributes.iter().map(|name| name.as_str()));
        let mut out = RowWriter::typed(self.format, &names.map(|name| (name, Kind::Text)).collect_vec());
        for (run, sample) in &rows {
            let place = [
                json!(run.name),
                json!(run.experiment),
                json!(sample.named.then_some(&sample.name)),
                json!(run.fraction),
                json!(run.fraction2),
            ];
            out.write(
                &place
                    .into_iter()
                    .chain(attributes.iter().map(|name| json!(sample.attributes.get(*name))))
                    .collect_vec(),
            );
        }
        Ok(out)
    }

    async fn precursor(&mut self, sequence: &str) -> Result<Precursor> {
        let Some(record) = peptides::find(&mut self.snapshot.db, self.build_id, PeptideAccession::of(sequence)).await?
        else {
            return Ok(Precursor::default());
        };
        let forms = itertools::izip!(record.peptidoforms, record.peptidoform_charges, record.peptidoform_spectra);
        let Some((form, charge, _)) = forms.min_by_key(|(.., spectra)| -spectra) else {
            return Ok(Precursor::default());
        };
        let mass = usi::parse_peptidoform(&form)
            .as_ref()
            .and_then(residue_masses)
            .map(|masses| masses.iter().sum::<f64>() + WATER);
        let mz = mass
            .zip(charge.filter(|&charge| charge != 0))
            .map(|(mass, charge)| (mass_to_charge(mass, charge as i16) * 1e5).round() / 1e5);
        Ok(Precursor { peptidoform: Some(form), charge, mz })
    }

    /// Unique peptides first, and then by suitability.
    pub(super) async fn assay_peptides(&mut self) -> Result<RowWriter> {
        let (names, cells) = columns!(|protein: &ProteinRow, rank: usize, p: &PeptideSites, ion: &Precursor|
            "protein" => protein.identifier, "gene" => protein.gene, "rank" => rank, "sequence" => p.sequence,
            "peptidoform" => ion.peptidoform, "charge" => ion.charge, "precursor_mz" => ion.mz, "ess" => p.ess, "eos" => p.eos,
            "spectra" => p.spectra, "q_value" => p.q_value, "unique" => p.unique, "missed_cleavages" => p.missed_cleavages,
        );
        let (study, mut out) =
            (Study::load(&mut self.snapshot, &Scope::default()).await?, RowWriter::typed(self.format, &names));
        let chosen = match self.options.proteins.clone() {
            Some(names) => names,
            None => listing::read::<GroupRow>(&mut self.snapshot, &Selection::accepted_groups(), Window::ALL)
                .await?
                .into_iter()
                .map(|group| group.protein)
                .collect(),
        };
        for name in &chosen {
            let (view, _) = protein::protein(&mut self.snapshot, name.trim(), &study).await?;
            let merit = |peptide: &PeptideSites| {
                (peptide.unique, peptide.ess.unwrap_or(0.0), peptide.missed_cleavages == 0, peptide.spectra)
            };
            let best = view
                .peptide_sites
                .iter()
                .sorted_by(|a, b| merit(b).partial_cmp(&merit(a)).unwrap_or(std::cmp::Ordering::Equal));
            for (peptide, rank) in best.take(self.options.top.unwrap_or(PEPTIDES_FOR_ASSAY)).zip(1..) {
                out.write(&cells(&view.protein, rank, peptide, &self.precursor(&peptide.sequence).await?));
            }
            // A misspelt name must be an error before the first row.
            if self.options.proteins.is_none() {
                self.send(&mut out).await?;
            }
        }
        Ok(out)
    }
}
