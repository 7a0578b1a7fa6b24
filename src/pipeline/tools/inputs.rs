//! Reading the annotations, genomes and FASTA files that the tools are given.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::formats::gene_models::{self, GeneModels};
use crate::formats::{self, Content, Input, Source, fasta};
use crate::model::decoy_census::TagCensus;
use crate::model::genome::{Genome, Transcript, chromosome_key, rename_chromosomes};
use crate::model::protein::ProteinEntry;
use crate::model::text::{counted, some_of};

pub fn with_file<T>(path: &Path, read: impl FnOnce(Input) -> formats::Result<T>) -> Result<T> {
    Source::new(path).open().and_then(read).with_context(|| path.display().to_string())
}

/// Of several files together.
pub fn read_annotation(paths: &[PathBuf], warnings: &mut Vec<String>) -> Result<GeneModels> {
    let mut all = GeneModels { transcripts: Vec::new(), genome: Genome::default(), warnings: Vec::new() };
    for path in paths {
        let format = formats::recognise(&Source::new(path), "", None).with_context(|| path.display().to_string())?;
        ensure!(
            matches!(format.content, Content::GeneModels),
            "{}: this is {}, not a genome's GTF or GFF3",
            path.display(),
            format.name
        );
        let mut models = with_file(path, |mut input| {
            gene_models::read(&mut input).and_then(|models| input.finish().map(|_| models))
        })?;
        warnings.extend(models.warnings.iter().map(|warning| format!("{}: {warning}", path.display())));
        rename_chromosomes(&mut models.transcripts, &all.genome.absorb(&models.genome));
        all.transcripts.append(&mut models.transcripts);
    }
    Ok(all)
}

pub fn each_entry(path: &Path, mut visit: impl FnMut(ProteinEntry) -> Result<()>) -> Result<()> {
    let mut reader = with_file(path, |input| Ok(fasta::Reader::new(input)))?;
    while let Some(entry) = reader.next_entry().with_context(|| path.display().to_string())? {
        visit(entry)?;
    }
    Ok(())
}

/// Of reference proteins. Returns a warning if there were decoys among them.
pub fn each_target(paths: &[PathBuf], mut visit: impl FnMut(ProteinEntry) -> Result<()>) -> Result<Option<String>> {
    let mut decoys = 0;
    for path in paths {
        let mut census = TagCensus::new(None);
        each_entry(path, |entry| {
            let is_decoy = census.observe(&entry.identifier);
            decoys += usize::from(is_decoy);
            if is_decoy || entry.sequence.is_empty() { Ok(()) } else { visit(entry) }
        })?;
    }
    Ok((decoys > 0).then(|| {
        format!("{} of the reference left out; --decoys makes them for all entries", counted(decoys, "decoy"))
    }))
}

pub fn is_nucleotides(sequence: &str) -> bool {
    sequence.bytes().filter(|letter| b"ACGTUN".contains(letter)).count() * 10 >= sequence.len() * 9
}

/// Each chromosome that the annotation has, under the annotation's name for it. Returns the names of those.
pub fn each_chromosome(
    path: &Path,
    genome: &Genome,
    mut visit: impl FnMut(&str, &[u8]) -> Result<()>,
) -> Result<Vec<String>> {
    let (names, mut found) = (genome.names(), Vec::new());
    each_entry(path, |entry| {
        let Some(name) = names.find(&entry.identifier) else { return Ok(()) };
        ensure!(is_nucleotides(&entry.sequence), "{}: {} is not made of nucleotides", path.display(), entry.identifier);
        found.push(name.clone());
        visit(name, entry.sequence.as_bytes())
    })?;
    let known = some_of(&Vec::from_iter(genome.chromosomes.keys()));
    ensure!(!found.is_empty(), "{} has none of the annotation's chromosomes: {known}", path.display());
    Ok(found)
}

#[derive(Debug, Clone, Copy, clap::Args)]
pub struct CodeChoice {
    /// NCBI's genetic code for the mitochondrion, where the annotation names none: 1 plants, 2 vertebrates, 3 yeast, 5 invertebrates
    /// [default: 2, unless the chromosome has the name that Ensembl gives it in yeast, fly or worm]
    #[arg(long, value_name = "N")]
    mitochondrial_code: Option<u8>,
}

impl CodeChoice {
    pub fn is_guessed(self, transcript: &Transcript) -> bool {
        self.mitochondrial_code.or(transcript.coding.code).is_none() && self.number_for(transcript) != 1
    }

    /// Ensembl names the mitochondria of yeast, fly and worm in ways of their own, which tell their codes.
    pub fn number_for(self, transcript: &Transcript) -> u8 {
        let mitochondrial = match transcript.chrom.as_str() {
            "Mito" => Some(3),
            "mitochondrion_genome" | "MtDNA" => Some(5),
            chrom => (chromosome_key(chrom) == "MT").then_some(2),
        };
        transcript.coding.code.or(mitochondrial.map(|usual| self.mitochondrial_code.unwrap_or(usual))).unwrap_or(1)
    }
}
