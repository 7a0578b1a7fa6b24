//! The tables of what a build found in its spectra.

use anyhow::Result;
use serde_json::{Value, json};

use super::{BATCH_ROWS, CountBy, Export, ExportOptions, columns};
use crate::formats::columns::Kind;
use crate::formats::rows::RowWriter;
use crate::model::design::Run;
use crate::pipeline::Refusal;
use crate::pipeline::compare::counts::{self, Columns};
use crate::pipeline::compare::groups::{count_groups, reaches};
use crate::pipeline::views::listing::{self, ListRow};
use crate::pipeline::views::observed::{Observed, Sighting};
use crate::pipeline::views::peptide::{PsmRow, psms_of_run};
use crate::store::groups::GroupRow;
use crate::store::loci::{self, LocusRow, Wanted};
use crate::store::peptides::{self, PeptideCounts, PeptideRow};
use crate::store::proteins::{self, ProteinRow};
use crate::store::runs::BuildRun;
use crate::store::selection::Window;

impl Export {
    async fn list<T: ListRow>(
        &mut self,
        (mut names, cells): (Vec<(&str, Kind)>, impl Fn(&T) -> Vec<Value>),
    ) -> Result<RowWriter> {
        names.extend(self.selection.runs.is_some().then_some(("spectra_in_scope", Kind::Whole)));
        let mut out = RowWriter::typed(self.format, &names);
        for batch in self.batches().await? {
            for (row, (_, in_scope)) in listing::rows::<T>(&mut self.snapshot, &batch).await?.iter().zip(&batch) {
                out.write(&[cells(row), Vec::from_iter(in_scope.map(Value::from))].concat());
            }
            self.send(&mut out).await?;
        }
        Ok(out)
    }

    pub(super) async fn peptides(&mut self) -> Result<RowWriter> {
        self.list(columns!(|p: &PeptideRow|
            "sequence" => p.sequence, "spectra" => p.spectra, "q_value" => p.q_value, "proteins" => p.proteins,
            "accession" => p.accession, "runs" => p.runs, "novel" => p.novel, "loci" => p.loci,
            "spans_junction" => p.spans_junction,
        ))
        .await
    }

    pub(super) async fn proteins(&mut self) -> Result<RowWriter> {
        self.list(columns!(|p: &ProteinRow|
            "protein" => p.identifier, "accession" => p.accession, "gene" => p.gene, "description" => p.description,
            "organism" => p.organism, "contaminant" => p.contaminant, "peptides" => p.peptides, "spectra" => p.spectra,
            "length" => p.length, "covered" => p.covered, "coverage" => p.coverage, "role" => p.role,
            "group" => p.group, "q_value" => p.q_value, "accepted" => p.accepted, "category" => p.category,
            "unique_peptides" => p.unique_peptides, "novel" => p.novel, "strain" => p.strain,
            "probability" => p.probability,
        ))
        .await
    }

    pub(super) async fn groups(&mut self) -> Result<RowWriter> {
        self.list(columns!(|g: &GroupRow|
            "protein" => g.protein, "lead_peptide" => g.lead_peptide, "q_value" => g.q_value, "accepted" => g.accepted,
            "gene" => g.gene, "description" => g.description, "contaminant" => g.contaminant, "peptides" => g.peptides,
            "own_peptides" => g.own_peptides, "spectra" => g.spectra, "length" => g.length, "covered" => g.covered,
            "coverage" => g.coverage, "other_proteins" => g.other_proteins, "probability" => g.probability,
            "category" => g.category, "novel" => g.novel, "strain" => g.strain,
        ))
        .await
    }

    pub(super) async fn psms(&mut self) -> Result<RowWriter> {
        let (names, cells) = columns!(|p: &PsmRow|
            "experiment" => p.experiment, "run" => p.run, "spectrum" => p.spectrum, "scan" => p.scan, "charge" => p.charge,
            "precursor_mz" => p.precursor_mz, "retention_time_s" => p.retention_time_s, "sequence" => p.sequence,
            "peptidoform" => p.peptidoform, "score_name" => p.score_name, "score" => p.score, "q_value" => p.q_value,
            "named_proteins" => p.named_proteins, "usi" => p.usi,
        );
        let mut out = RowWriter::typed(self.format, &names);
        let runs = self.snapshot.runs().await?;
        for number in 0..runs.len() {
            for batch in psms_of_run(&mut self.snapshot, &runs, number, None).await?.chunks(BATCH_ROWS) {
                batch.iter().for_each(|psm| out.write(&cells(psm)));
                self.send(&mut out).await?;
            }
        }
        Ok(out)
    }

    pub(super) async fn counts(&mut self) -> Result<RowWriter> {
        let (ExportOptions { by, counting, .. }, snapshot) = (self.options.clone(), &mut self.snapshot);
        let columns = if by == Some(CountBy::Sample) {
            Columns::by_sample(snapshot).await?
        } else {
            Columns::by_run(snapshot).await?
        };
        let (table, _) =
            counts::load(snapshot, &columns, &Vec::from_iter(0..columns.samples.len()), counting.families.as_deref())
                .await?;
        let counted = count_groups(
            &table,
            counting.grouping.unwrap_or_default(),
            counting.split.unwrap_or_default(),
            counting.two_peptides,
        );
        let (groups, _) = counted.map_err(Refusal::from)?;
        let samples = columns.samples.iter().map(|sample| (sample.name.as_str(), Kind::Number));
        let mut out =
            RowWriter::typed(self.format, &Vec::from_iter([("protein", Kind::Text)].into_iter().chain(samples)));
        for batch in groups.chunks(BATCH_ROWS) {
            for group in batch.iter().filter(|group| reaches(group, counting.min_count.unwrap_or(0.0))) {
                let counts = group
                    .counts
                    .iter()
                    .map(|&count| if count.fract() == 0.0 { json!(count as i64) } else { json!(count) });
                out.write(&Vec::from_iter([json!(table.proteins[group.proteins[0]].name)].into_iter().chain(counts)));
            }
            self.send(&mut out).await?;
        }
        Ok(out)
    }

    pub(super) async fn peptide_counts(&mut self) -> Result<RowWriter> {
        let (names, cells) = columns!(|peptide: &PeptideCounts, run: &Run, spectra: i32|
            "sequence" => peptide.sequence, "experiment" => run.experiment, "run" => run.name, "spectra" => spectra,
        );
        let (runs, mut out) = (self.snapshot.runs().await?, RowWriter::typed(self.format, &names));
        for batch in self.batches().await? {
            for peptide in peptides::counts(&mut self.snapshot.db, self.build_id, &listing::numbers(&batch)).await? {
                let in_scope =
                    |run: usize| self.selection.runs.as_ref().is_none_or(|runs| runs.contains(&(run as i32)));
                for (run, spectra) in peptide.by_run().filter(|(run, _)| in_scope(*run)) {
                    out.write(&cells(&peptide, &runs[run].design, spectra));
                }
            }
            self.send(&mut out).await?;
        }
        Ok(out)
    }

    pub(super) async fn coverage(&mut self) -> Result<RowWriter> {
        let (names, cells) = columns!(|protein: &ProteinRow, run: &Run, seen: Sighting|
            "protein" => protein.identifier, "experiment" => run.experiment, "run" => run.name, "sample" => run.sample_names(),
            "fraction" => run.fraction, "fraction2" => run.fraction2, "peptides" => seen.peptides, "spectra" => seen.spectra,
            "length" => protein.length, "covered" => seen.covered, "coverage" => seen.coverage,
        );
        let (runs, mut out) = (self.snapshot.runs().await?, RowWriter::typed(self.format, &names));
        for batch in self.batches().await? {
            let members = proteins::numbered(&mut self.snapshot.db, self.build_id, &listing::numbers(&batch)).await?;
            for protein in Observed::load(&mut self.snapshot, members).await? {
                protein
                    .runs()
                    .for_each(|run| out.write(&cells(&protein.row, &runs[run].design, protein.sighting(&[run]))));
            }
            self.send(&mut out).await?;
        }
        Ok(out)
    }

    /// Those that follow a batch, or the first.
    pub(super) async fn next_loci(&mut self, last: &[LocusRow]) -> Result<Vec<LocusRow>> {
        let window = Window { after: last.last().map_or(-1, |row| row.number), limit: BATCH_ROWS as i64 };
        Ok(loci::read(&mut self.snapshot.db, self.build_id, Wanted::All, window).await?)
    }

    pub(super) async fn loci(&mut self) -> Result<RowWriter> {
        // `peptide` is what `locate` calls the sequence, so that one script reads both tables.
        let (names, cells) = columns!(|row: &LocusRow|
            "sequence" => row.sequence, "chrom" => row.locus.chrom, "strand" => row.locus.strand, "blocks" => row.locus.block_list(),
            "start" => row.start, "end" => row.end, "phases" => row.locus.phase_list(), "split_codons" => row.split_codons,
            "spans_junction" => row.spans_junction, "loci" => row.loci, "novel" => row.novel, "spectra" => row.spectra,
            "q_value" => row.q_value, "genes" => row.genes, "gene_ids" => row.gene_ids, "transcripts" => row.transcripts,
            "proteins" => row.proteins, "peptide" => row.sequence,
        );
        let (mut batch, mut out) = (self.next_loci(&[]).await?, RowWriter::typed(self.format, &names));
        while !batch.is_empty() {
            batch.iter().for_each(|row| out.write(&cells(row)));
            self.send(&mut out).await?;
            batch = self.next_loci(&batch).await?;
        }
        Ok(out)
    }

    pub(super) async fn runs(&mut self) -> Result<RowWriter> {
        let (names, cells) = columns!(|run: &BuildRun|
            "experiment" => run.design.experiment, "run" => run.design.name, "sample" => run.design.sample_names(),
            "fraction" => run.design.fraction, "fraction2" => run.design.fraction2, "spectra" => run.spectra,
            "psms" => run.psms, "peptides" => run.peptides, "peptides_only_here" => run.peptides_only_here,
            "looks_failed" => run.looks_failed, "accession" => run.design.accession,
        );
        let mut out = RowWriter::typed(self.format, &names);
        self.snapshot.runs().await?.iter().for_each(|run| out.write(&cells(run)));
        Ok(out)
    }
}
