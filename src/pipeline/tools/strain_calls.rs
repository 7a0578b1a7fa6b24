//! A strain's variants in coding transcripts, sorted into haplotypes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::inputs::with_file;
use crate::analysis::coverage::merge_spans;
use crate::analysis::genome::haplotype::Allele;
use crate::formats::vcf::{self, Call};
use crate::model::genome::{Genome, Transcript};
use crate::model::text::{counted, quoted, some_of};

/// The bases at each end of an intron that splicing depends on.
const SPLICE_SITE: u32 = 2;

/// For each reason, what was left out or assumed because of it.
#[derive(Default)]
pub struct Doubts(BTreeMap<&'static str, Vec<String>>);

impl Doubts {
    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.0
            .iter()
            .map(|(reason, items)| format!("some {reason} ({}): {}", counted(items.len(), "case"), some_of(items)))
    }

    pub fn note(&mut self, reason: &'static str, what: impl ToString) {
        self.0.entry(reason).or_default().push(what.to_string());
    }
}

fn place(call: &Call) -> String {
    format!("{}:{}", call.chrom, call.position)
}

/// The sample's name, and its calls that touch a coding transcript, by the annotation's chromosomes.
pub fn read_calls(
    (vcf, sample): (&Path, Option<&str>),
    genome: &Genome,
    transcripts: &[Transcript],
    doubts: &mut Doubts,
) -> Result<(String, BTreeMap<String, Vec<Call>>)> {
    let mut exons: BTreeMap<&str, Vec<(u32, u32)>> = BTreeMap::new();
    let mut splice_sites = exons.clone();
    for transcript in transcripts.iter().filter(|transcript| !transcript.cds.is_empty()) {
        exons
            .entry(&transcript.chrom)
            .or_default()
            .extend(transcript.cds_and_tail().into_iter().map(<(u32, u32)>::from));
        let introns = transcript.cds.windows(2).filter(|pair| pair[1][0] > pair[0][1] + 2 * SPLICE_SITE);
        let sites = introns
            .flat_map(|pair| [(pair[0][1] + 1, pair[0][1] + SPLICE_SITE), (pair[1][0] - SPLICE_SITE, pair[1][0] - 1)]);
        splice_sites.entry(&transcript.chrom).or_default().extend(sites);
    }
    exons.values_mut().chain(splice_sites.values_mut()).for_each(|spans| *spans = merge_spans(spans.drain(..)));
    let touches = |spans: &BTreeMap<&str, Vec<(u32, u32)>>, chrom: &str, [start, end]: [u32; 2]| {
        spans
            .get(chrom)
            .and_then(|spans| spans.get(spans.partition_point(|span| span.1 < start)))
            .is_some_and(|span| span.0 <= end)
    };

    let (names, mut calls, mut known, mut unknown) =
        (genome.names(), BTreeMap::<String, Vec<Call>>::new(), false, BTreeSet::new());
    let sample = with_file(vcf, |input| {
        let mut reader = vcf::Reader::new(input, sample)?;
        let mut is_wanted = |chrom: &str, span| match names.find(chrom) {
            None => {
                unknown.extend((!unknown.contains(chrom)).then(|| chrom.to_owned()));
                false
            }
            Some(chrom) => {
                known = true;
                touches(&exons, chrom, span) || touches(&splice_sites, chrom, span)
            }
        };
        while let Some(call) = reader.next_call(&mut is_wanted)? {
            let (chrom, span) = (names.find(&call.chrom).cloned().unwrap_or_default(), [call.position, call.end]);
            if !call.passes_filters {
                doubts.note("variants that fail the VCF's filters were left out", place(&call));
                continue;
            } else if call.is_crowded {
                doubts.note("variants have more than two alleles, and were left out", place(&call));
                continue;
            }
            if touches(&splice_sites, &chrom, span) {
                doubts.note("variants touch a splice site, and splicing was taken to be unchanged", place(&call));
            }
            calls.entry(chrom.clone()).or_default().push(call);
        }
        Ok(reader.sample)
    })?;
    ensure!(
        known || unknown.is_empty(),
        "{} has none of the annotation's chromosomes, but {}",
        vcf.display(),
        some_of(&Vec::from_iter(&unknown))
    );
    unknown
        .iter()
        .for_each(|chrom| doubts.note("of the VCF's chromosomes are not in the annotation, and were left out", chrom));
    let sample = sample.context("the VCF has no samples; name the strain with --sample")?;
    Ok((sample.replace(|letter: char| letter.is_whitespace() || "|=".contains(letter), "_"), calls))
}

/// The alleles of each haplotype, sorted and without overlaps.
pub fn haplotypes(calls: &[Call], chromosome: &[u8], doubts: &mut Doubts) -> Result<[Vec<Allele>; 2]> {
    let (mut haplotypes, mut last_set) = ([Vec::new(), Vec::new()], None);
    for call in calls {
        let found = chromosome
            .get(call.position as usize - 1..)
            .and_then(|rest| rest.get(..call.reference.len()))
            .unwrap_or_default();
        if found.len() < call.reference.len()
            || found
                .iter()
                .zip(call.reference.bytes())
                .any(|(&own, stated)| own != stated && own != b'N' && stated != b'N')
        {
            let (stated, found) = (quoted(&call.reference), quoted(&String::from_utf8_lossy(found)));
            bail!(
                "line {}: the reference allele at {} is {stated}, but the genome has {found}; are they of one assembly?",
                call.line,
                place(call)
            );
        }
        if call.alleles[0] != call.alleles[1] && !call.is_phased {
            doubts.note(
                "heterozygous variants are not phased, and went to the haplotypes in the order of their genotypes",
                place(call),
            );
        } else if call.alleles[0] != call.alleles[1]
            && last_set.replace(&call.phase_set).is_some_and(|last| *last != call.phase_set)
        {
            doubts.note(
                "variants begin a new phase set, which was joined to the last in the order of the genotypes",
                place(call),
            );
        }
        if call
            .alleles
            .iter()
            .flatten()
            .any(|allele| allele.is_empty() || !allele.bytes().all(|base| b"ACGTN".contains(&base)))
        {
            doubts.note("structural variants were left out", place(call));
            continue;
        }
        // A site with two alternatives may be written as two rows, each unphased.
        let mut called = call.alleles.clone();
        let is_taken =
            |alleles: &Vec<(Allele, &Call)>| alleles.last().is_some_and(|(_, last)| last.end >= call.position);
        if !call.is_phased
            && called.iter().zip(&haplotypes).all(|(allele, alleles)| allele.is_some() == is_taken(alleles))
        {
            called.reverse();
        }
        for (alleles, allele) in haplotypes.iter_mut().zip(&called) {
            alleles.extend(
                allele
                    .as_ref()
                    .map(|allele| (Allele::new(call.position, call.reference.as_bytes(), allele.as_bytes()), call)),
            );
        }
    }
    let mut overlapping = BTreeSet::new();
    let haplotypes = haplotypes.map(|mut alleles| {
        alleles.sort_by(|a, b| a.0.cmp(&b.0));
        alleles.dedup_by(|(next, call), (last, _)| {
            let collides = next.start < last.end() || (next.start, next.removed) == (last.start, last.removed);
            overlapping.extend((collides && next != last).then(|| place(call)));
            collides
        });
        alleles.into_iter().map(|(allele, _)| allele).collect()
    });
    overlapping
        .into_iter()
        .for_each(|place| doubts.note("variants overlap another of their haplotype, and were left out", place));
    Ok(haplotypes)
}
