//! The parts of a build that need a genome, novel entries or strains.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use itertools::Itertools;
use rayon::prelude::*;

use super::databases::{Databases, sites_in};
use super::loading::RunPlan;
use crate::analysis::genome::linking::Linker;
use crate::analysis::genome::loci::{Locator, Placed, describe, loci_of, problem};
use crate::analysis::genome::nearest::NearestKnown;
use crate::analysis::genome::novelty::KnownGenes;
use crate::analysis::genome::pairing::Pairing;
use crate::analysis::genome::report;
use crate::analysis::layout::Layout;
use crate::analysis::mapping::PeptideIndex;
use crate::model::atlas::{Findings, Peptide, Site};
use crate::model::design::Run;
use crate::model::genomic_findings::{
    CodingSpan, Discoveries, Discovery, GenomeReport, GenomeSummary, LinkFault, LinkProblem, NovelKind, PeptideLocus,
    StrainSample, Variants,
};
use crate::model::protein::{ProteinEntry, is_contaminant};
use crate::model::text::{counted, grouped, some_of};
use crate::pipeline::genome::Annotation;
use crate::store::Db;
use crate::store::files::FileRole;

const MAX_ENTRIES_NAMED: usize = 5;

pub struct Placement {
    /// By peptide.
    pub loci: Vec<PeptideLocus>,
    pub coding: Vec<CodingSpan>,
    pub summary: GenomeSummary,
    pub report: GenomeReport,
}

pub async fn place(
    db: &mut Db,
    databases: &Databases<'_>,
    (annotation, linker): (&Annotation, &Linker),
    found: &Findings,
    index: &PeptideIndex,
) -> Result<Placement> {
    let (mut locator, mut problems) =
        (Locator::new(linker, found.peptides.iter().map(|peptide| peptide.sequence.as_str())), Vec::new());
    let mut add = |entry: &ProteinEntry, sites: &[Site]| {
        let link = locator.add(entry, sites);
        let problem = problem(linker, entry, &link).filter(|_| !is_contaminant(&entry.identifier));
        problems.extend(problem.map(|problem| (problem, sites.iter().map(|site| site.peptide).dedup().collect_vec())));
        link
    };
    let proteins =
        Vec::from_iter(found.assembly.proteins.iter().zip(0..).filter(|(protein, _)| !protein.sites.is_empty()));
    let links = Vec::from_iter(proteins.iter().map(|(protein, _)| add(&protein.entry, &protein.sites)));
    databases
        .scan(db, FileRole::AnnotationProteins, "Placing peptides on the genome", |entries| {
            for (entry, sites) in entries.iter().zip(sites_in(&entries, index)).filter(|(_, sites)| !sites.is_empty()) {
                add(entry, &sites);
            }
        })
        .await?;
    let placed = locator.finish();

    let unplaced =
        |peptides: Vec<u32>| peptides.into_iter().filter(|&peptide| loci_of(&placed, peptide).is_empty()).count();
    let mut problems = Vec::from_iter(
        problems
            .into_iter()
            .map(|(problem, peptides)| LinkProblem { unplaced_peptides: unplaced(peptides), ..problem }),
    );
    // With the annotation's own FASTA, the atlas's entries are expected to have other names.
    problems.retain(|problem| {
        problem.problem != LinkFault::Unlinked
            || problem.unplaced_peptides > 0
            || !databases.has(FileRole::AnnotationProteins)
    });
    problems.sort_by_key(|problem| (problem.problem, std::cmp::Reverse(problem.unplaced_peptides)));
    let coding =
        proteins.iter().zip(&links).filter(|((protein, _), _)| !is_contaminant(&protein.entry.identifier)).flat_map(
            |(&(protein, number), link)| {
                report::coded_at(linker, protein, link, &placed)
                    .into_iter()
                    .map(move |(gene_id, gene, range)| CodingSpan { protein: number, gene_id, gene, range })
            },
        );
    let genes = report::genes(linker, &placed, &found.peptides);
    Ok(Placement {
        coding: coding.collect(),
        summary: report::summary(annotation.genome.name.clone(), &placed, &genes, &problems),
        report: GenomeReport { genes, problems },
        loci: placed.into_iter().map(|placed| named(linker, placed)).collect(),
    })
}

fn named(linker: &Linker, Placed { peptide, locus, transcripts, proteins }: Placed) -> PeptideLocus {
    let transcripts = transcripts.iter().map(|&number| &linker.transcripts[number as usize]);
    PeptideLocus {
        peptide,
        locus,
        genes: transcripts
            .clone()
            .map(|transcript| (transcript.gene_id.clone(), transcript.gene.clone()))
            .sorted()
            .dedup()
            .collect(),
        transcripts: transcripts.map(|transcript| transcript.id.clone()).sorted().dedup().collect(),
        proteins,
    }
}

pub async fn placement_warnings(
    db: &mut Db,
    databases: &Databases<'_>,
    placed: Option<(&Annotation, &Placement)>,
    peptides: usize,
) -> Result<Vec<String>> {
    let Some((annotation, placement)) = placed else {
        let idle =
            databases.files.iter().filter(|file| matches!(file.role, FileRole::Regions | FileRole::AnnotationProteins));
        let idle = Vec::from_iter(idle.map(|file| &file.name));
        return Ok(Vec::from_iter(
            (!idle.is_empty())
                .then(|| format!("Without the genome's GTF or GFF3, no use is made of {}.", some_of(&idle))),
        ));
    };
    let mut warnings = Vec::new();
    if annotation.assemblies.len() > 1 {
        let names = Vec::from_iter(&annotation.assemblies);
        warnings.push(format!(
            "The annotation files name different assemblies, whose positions do not agree: {}. Withdraw all but one.",
            some_of(&names)
        ));
    }
    if placement.summary.placed_peptides * 2 < peptides && !databases.has(FileRole::AnnotationProteins) {
        warnings.push(format!(
            "Only {} of {} have a place on the genome. That takes a FASTA named by the annotation's proteins or transcripts; if the \
             atlas has another, import that one with --annotation-proteins.",
            grouped(placement.summary.placed_peptides), counted(peptides, "peptide")
        ));
    }
    let costly = Vec::from_iter(
        placement
            .report
            .problems
            .iter()
            .filter(|problem| problem.problem != LinkFault::Unlinked || problem.unplaced_peptides > 0)
            .cloned(),
    );
    warnings.extend(
        describe(&costly)
            .into_iter()
            .map(|line| format!("In placing peptides on the genome, among their proteins: {line}.")),
    );
    let regions = annotation.regions(db, databases.files).await?;
    let strays = Vec::from_iter(
        regions.iter().filter(|(.., is_known)| !is_known).map(|(_, region, _)| &region.range.chrom).sorted().dedup(),
    );
    warnings.extend(
        (!strays.is_empty())
            .then(|| format!("Some regions lie on chromosomes that the annotation lacks: {}.", some_of(&strays))),
    );
    Ok(warnings)
}

/// `failed` are the novel candidates that are listed, best first.
pub async fn discover(
    db: &mut Db,
    databases: &Databases<'_>,
    found: &Findings,
    failed: &[Peptide],
    candidates_left_out: usize,
) -> Result<Discoveries> {
    let accepted = found.peptides.iter().filter(|peptide| peptide.novel);
    let accepted = accepted.sorted_by(|a, b| {
        a.q_value.unwrap_or(1.0).total_cmp(&b.q_value.unwrap_or(1.0)).then(b.spectra.cmp(&a.spectra))
    });
    let peptides: Vec<(&Peptide, bool)> =
        accepted.map(|peptide| (peptide, true)).chain(failed.iter().map(|peptide| (peptide, false))).collect();
    let sequences = || peptides.iter().map(|(peptide, _)| peptide.sequence.as_str());
    let unannotated = Linker::new(Vec::new());
    let (index, linker) = (PeptideIndex::new(sequences()), databases.linker.unwrap_or(&unannotated));
    let (mut locator, mut nearest, mut holders) =
        (Locator::new(linker, sequences()), NearestKnown::new(sequences()), vec![BTreeSet::new(); peptides.len()]);
    databases
        .scan(db, FileRole::Sequences, "Examining novel peptides", |entries| {
            let (novel, known): (Vec<_>, Vec<_>) = entries.into_iter().partition(|entry| entry.context.novel);
            for (entry, sites) in novel.iter().zip(sites_in(&novel, &index)).filter(|(_, sites)| !sites.is_empty()) {
                locator.add(entry, &sites);
                sites.iter().for_each(|site| _ = holders[site.peptide as usize].insert(entry.identifier.clone()));
            }
            let near: Vec<_> = known.par_iter().flat_map_iter(|entry| nearest.search(entry)).collect();
            near.into_iter().for_each(|near| nearest.record(near));
        })
        .await?;

    let (placed, genes) = (locator.finish(), KnownGenes::new(&linker.transcripts));
    let discovery =
        |(number, (peptide, accepted), holders, nearest_known): (u32, (&Peptide, bool), BTreeSet<String>, _)| {
            let loci = loci_of(&placed, number);
            let (kind, gene) =
                loci.iter().map(|placed| genes.classify(&placed.locus)).min().unwrap_or((NovelKind::NotPlaced, None));
            Discovery {
                sequence: peptide.sequence.clone(),
                accepted,
                q_value: peptide.q_value,
                hits: peptide.hits,
                spectra: peptide.spectra,
                runs: peptide.runs.len(),
                kind,
                gene: gene
                    .or(loci.first().map(|placed| &linker.transcripts[placed.transcripts[0] as usize].gene))
                    .cloned(),
                loci: loci.iter().map(|placed| placed.locus.clone()).collect(),
                entries: holders.into_iter().take(MAX_ENTRIES_NAMED).collect(),
                nearest_known,
            }
        };
    let peptides = itertools::izip!(0.., peptides.iter().copied(), holders, nearest.nearest).map(discovery).collect();
    Ok(Discoveries { peptides, candidates_left_out })
}

/// The samples of a labelled run have a strain only if they agree.
fn strain_of(run: &Run) -> Option<String> {
    let strains = run.samples.iter().map(|sample| {
        sample.attributes.iter().find(|(name, _)| name.to_lowercase().starts_with("strain")).map(|(_, strain)| strain)
    });
    strains.dedup().exactly_one().ok()?.cloned()
}

/// A build's samples, and the place among them of each run's.
pub fn samples(plan: &RunPlan, layout: &Layout) -> (Vec<StrainSample>, Vec<usize>) {
    let mut samples = Vec::new();
    let place = |(number, (run, _)): (usize, &(Run, _))| {
        let name = layout.sample_of(number, run);
        let sample = StrainSample { experiment: run.experiment.clone(), sample: name, strain: strain_of(run) };
        samples.iter().rposition(|known| *known == sample).unwrap_or_else(|| {
            samples.push(sample);
            samples.len() - 1
        })
    };
    let places = plan.iter().enumerate().map(place).collect();
    (samples, places)
}

pub async fn pair_variants(
    db: &mut Db,
    databases: &Databases<'_>,
    found: &Findings,
    pairing: Pairing<'_>,
    warnings: &mut Vec<String>,
) -> Result<Variants> {
    let genes: BTreeMap<&str, &Option<String>> = found
        .assembly
        .proteins
        .iter()
        .map(|protein| (protein.entry.reference_name(), &protein.entry.context.gene))
        .collect();
    let mut forms = Vec::new();
    databases
        .scan(db, FileRole::Sequences, "Pairing variant peptides", |entries| {
            for mut entry in entries.into_iter().filter(|entry| {
                !entry.context.novel && !is_contaminant(&entry.identifier) && genes.contains_key(entry.reference_name())
            }) {
                entry.context.gene = genes[entry.reference_name()].clone();
                forms.push(entry);
            }
        })
        .await?;
    let unmatched = pairing.strains_without_samples();
    if !unmatched.is_empty() {
        warnings.push(format!("No sample has the strain {}, so no form can be told to be in the wrong strain. A design sheet's column strain gives it.", some_of(&unmatched)));
    }
    let variants = pairing.finish(forms);
    if !variants.without_reference.is_empty() {
        warnings.push(format!(
            "Some variant entries cannot be paired without the reference FASTA: {}.",
            some_of(&variants.without_reference)
        ));
    }
    Ok(variants)
}
