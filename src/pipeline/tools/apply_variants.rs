//! The protein database of one strain (Fei et al. 2011).

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde::Serialize;

use super::database::{Database, Extras, Written};
use super::inputs::{CodeChoice, each_chromosome, each_target, read_annotation};
use super::strain_calls::{Doubts, haplotypes, read_calls};
use crate::analysis::genome::alignment::edits;
use crate::analysis::genome::code::GeneticCode;
use crate::analysis::genome::haplotype::{Allele, Translation, translate};
use crate::analysis::genome::linking::Linker;
use crate::model::genome::Transcript;
use crate::model::protein::{ProteinEntry, accession};
use crate::model::provenance;

#[derive(Debug, clap::Args)]
pub struct StrainOptions {
    /// The reference genome
    #[arg(long, value_name = "FASTA")]
    pub genome: PathBuf,
    /// Its GTF or GFF3
    #[arg(long, value_name = "FILE")]
    pub annotation: PathBuf,
    /// The variants
    #[arg(long, value_name = "FILE")]
    pub vcf: PathBuf,
    /// The strain's column, if the VCF has several
    #[arg(long, value_name = "NAME")]
    pub sample: Option<String>,
    /// Write only this haplotype's proteins, rather than those of both
    #[arg(long, value_name = "1|2", value_parser = clap::value_parser!(u8).range(1..=2))]
    pub haplotype: Option<u8>,
    /// The reference proteins. Only these are then written, under their own headers
    #[arg(long, value_name = "FASTA")]
    pub reference: Option<PathBuf>,
    /// Drop entries that duplicate or lie within another of their gene
    #[arg(long)]
    pub drop_redundant: bool,
    #[command(flatten)]
    pub code: CodeChoice,
    #[command(flatten)]
    pub extras: Extras,
}

#[derive(Debug, Default, Serialize)]
pub struct StrainDatabase {
    pub strain: String,
    /// Those in the exons and splice sites of coding transcripts.
    pub variants: usize,
    /// Entries that differ from the reference.
    pub changed_entries: usize,
    pub redundant_entries: usize,
    #[serde(flatten)]
    pub written: Written,
}

fn genetic_code(transcript: &Transcript, options: &StrainOptions) -> Result<GeneticCode> {
    let number = options.code.number_for(transcript);
    GeneticCode::numbered(number)
        .with_context(|| format!("{} needs the genetic code {number}; only 1 to 5 and 11 are known", transcript.id))
}

/// One entry for each distinct form. An unchanged one keeps its identifier, and so is one entry with the reference's.
fn entries(
    transcript: &Transcript,
    known: Option<&ProteinEntry>,
    reference: &Translation,
    forms: &[Translation],
    strain: &str,
) -> Vec<ProteinEntry> {
    let id = transcript.protein.as_ref().unwrap_or(&transcript.id).replace(' ', "_");
    let described =
        || format!("gene:{} transcript:{} gene_symbol:{}", transcript.gene_id, transcript.id, transcript.gene);
    let mut base = known.cloned().unwrap_or_else(|| ProteinEntry::new(&id, &described(), &reference.sequence));
    base.header.truncate(provenance::split(&base.header).0.len());
    let changed = forms.iter().filter(|form| form.sequence != reference.sequence).count();
    let entry = |(at, form): (usize, &Translation)| {
        if form.sequence == reference.sequence {
            return ProteinEntry {
                header: format!("{} {}", base.header, provenance::of_strain(strain)),
                ..base.clone()
            };
        }
        let (own, number) =
            (accession(&base.identifier), if changed > 1 { format!("_{}", at + 1) } else { String::new() });
        let changes: Vec<String> =
            edits(&reference.sequence, &form.sequence).into_iter().map(|edit| edit.name).collect();
        let header = format!(
            "{} {}",
            base.header,
            provenance::of_variant(strain, (&id, transcript.coding_bases()), &changes, &form.anchors)
        );
        // Follow the reference in whether an incomplete first codon is spelled.
        let is_spelled = transcript.coding.phase == 0 || base.sequence.starts_with('X');
        ProteinEntry::new(
            &base.identifier.replacen(own, &format!("{own}_{strain}{number}"), 1),
            &header,
            &form.sequence[usize::from(!is_spelled)..],
        )
    };
    forms.iter().enumerate().map(entry).filter(|entry| entry.sequence.bytes().any(|residue| residue != b'X')).collect()
}

/// `known` are the reference's entries for the transcript. `None` if the chromosome is too short for it.
fn entries_of(
    transcript: &Transcript,
    known: &[ProteinEntry],
    (chromosome, code, code_is_guessed): (&[u8], GeneticCode, bool),
    haplotypes: &[&[Allele]],
    strain: &str,
    doubts: &mut Doubts,
) -> Option<Vec<ProteinEntry>> {
    let mut transcript = transcript.clone();
    transcript.coding.selenocysteine |= known.iter().any(|entry| entry.sequence.contains('U'));
    let reference = translate(chromosome, &transcript, code, &[])?;
    let mut forms: Vec<Translation> =
        haplotypes.iter().filter_map(|alleles| translate(chromosome, &transcript, code, alleles)).collect();
    forms.dedup_by(|a, b| a.sequence == b.sequence);
    let made: Vec<ProteinEntry> = match known {
        [] => entries(&transcript, None, &reference, &forms, strain),
        _ => known.iter().flat_map(|entry| entries(&transcript, Some(entry), &reference, &forms, strain)).collect(),
    };
    let (coded, is_changed) =
        (reference.sequence.trim_matches('X'), forms.iter().any(|form| form.sequence != reference.sequence));
    let stops_early = !made.is_empty() && 3 * (reference.sequence.len() as u32 + 2) < transcript.coding_bases();
    let reasons = [
        (made.is_empty(), "transcripts code for nothing in this genome and strain, and were left out"),
        (stops_early, "transcripts have a stop inside their coding sequence, and end there"),
        (
            stops_early && code_is_guessed,
            "transcripts of the mitochondrion stop early in the genetic code that was guessed; --mitochondrial-code gives it, 1 for plants",
        ),
        (
            forms.iter().any(|form| form.start_is_lost),
            "transcripts lose their start codon, and begin at the next in frame",
        ),
        (
            is_changed && known.iter().any(|entry| !entry.sequence.trim_matches('X').starts_with(coded)),
            "reference proteins differ from what the genome codes for; their variant forms follow the genome",
        ),
    ];
    reasons.into_iter().filter(|(applies, _)| *applies).for_each(|(_, reason)| doubts.note(reason, &transcript.id));
    Some(made)
}

/// Of one gene. The longest stays, and among equals the first.
fn drop_redundant(entries: &mut Vec<ProteinEntry>) -> usize {
    let all: Vec<String> = entries.iter().map(|entry| entry.sequence.trim_start_matches('X').to_owned()).collect();
    let is_needed = |at: usize| {
        !all.iter()
            .enumerate()
            .any(|(other, longer)| longer.contains(&all[at]) && (longer.len() > all[at].len() || other < at))
    };
    let mut needed = (0..all.len()).map(is_needed);
    entries.retain(|_| needed.next().unwrap_or(true));
    all.len() - entries.len()
}

pub fn apply_variants(options: &StrainOptions, out: impl Write) -> Result<StrainDatabase> {
    let (mut database, mut doubts) =
        (Database { out, extras: &options.extras, written: Written::default() }, Doubts::default());
    let models = read_annotation(std::slice::from_ref(&options.annotation), &mut database.written.warnings)?;
    let (strain, calls) =
        read_calls((&options.vcf, options.sample.as_deref()), &models.genome, &models.transcripts, &mut doubts)?;
    let (linker, mut known, mut unlinked) =
        (Linker::new(models.transcripts), BTreeMap::<u32, Vec<ProteinEntry>>::new(), Vec::new());
    if let Some(path) = &options.reference {
        let decoys = each_target(std::slice::from_ref(path), |entry| {
            let link = linker.link(&entry);
            link.readings().iter().for_each(|reading| known.entry(reading.transcript).or_default().push(entry.clone()));
            unlinked.extend(link.readings().is_empty().then_some(entry));
            Ok(())
        })?;
        database.written.warnings.extend(decoys);
        ensure!(!known.is_empty(), "{} has none of the annotation's proteins", path.display());
    }

    // Held until the end, so that an error leaves no half of a database behind.
    let (mut counts, mut genes, mut written) =
        (StrainDatabase::default(), BTreeMap::<_, Vec<ProteinEntry>>::new(), BTreeSet::new());
    let mut beyond_the_end = BTreeSet::new();
    let coding = || {
        (linker.transcripts.iter().zip(0..)).filter(|(transcript, number)| {
            !transcript.cds.is_empty() && (options.reference.is_none() || known.contains_key(number))
        })
    };
    let found = each_chromosome(&options.genome, &models.genome, |chrom, bases| {
        let calls = calls.get(chrom).map_or(&[][..], Vec::as_slice);
        let haplotypes = haplotypes(calls, bases, &mut doubts).with_context(|| options.vcf.display().to_string())?;
        counts.variants += calls.len();
        for (transcript, number) in coding().filter(|(transcript, _)| transcript.chrom == chrom) {
            let known = known.get(&number).map_or(&[][..], Vec::as_slice);
            let chosen =
                haplotypes.iter().zip(1..).filter(|(_, at)| options.haplotype.is_none_or(|wanted| wanted == *at));
            let alleles = Vec::from_iter(chosen.map(|(alleles, _)| &alleles[..]));
            let Some(entries) = entries_of(
                transcript,
                known,
                (bases, genetic_code(transcript, options)?, options.code.is_guessed(transcript)),
                &alleles,
                &strain,
                &mut doubts,
            ) else {
                beyond_the_end.insert(number);
                continue;
            };
            let is_new = |entry: &ProteinEntry| written.insert((entry.identifier.clone(), entry.sequence.clone()));
            genes
                .entry((&transcript.chrom, &transcript.gene_id))
                .or_default()
                .extend(entries.into_iter().filter(is_new));
        }
        Ok(())
    })?;
    for (transcript, number) in
        coding().filter(|(transcript, number)| !found.contains(&transcript.chrom) || beyond_the_end.contains(number))
    {
        match known.get(&number) {
            Some(entries) => unlinked.extend_from_slice(entries),
            None => doubts.note("transcripts lie where the genome has no sequence, and were left out", &transcript.id),
        }
    }
    ensure!(!written.is_empty(), "{} has the bases of none of the annotation's proteins", options.genome.display());
    for mut entries in genes.into_values() {
        counts.redundant_entries += if options.drop_redundant { drop_redundant(&mut entries) } else { 0 };
        counts.changed_entries += entries.iter().filter(|entry| entry.provenance().variant_of().is_some()).count();
        entries.iter().try_for_each(|entry| database.add(entry))?;
    }
    for entry in unlinked.into_iter().filter(|entry| written.insert((entry.identifier.clone(), entry.sequence.clone())))
    {
        doubts.note(
            "reference proteins could not be placed on this genome, and were written unchanged",
            &entry.identifier,
        );
        database.add(&entry)?;
    }
    database.written.warnings.extend(doubts.lines());
    Ok(StrainDatabase { strain, written: database.finish()?, ..counts })
}
