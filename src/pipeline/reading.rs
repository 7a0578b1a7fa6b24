//! Reads files as far as that is possible without a database.

use std::collections::BTreeMap;

use foldhash::HashSet;
use itertools::Itertools;

use super::import::{InputFile, unpack_archives};
use super::options::ReadingFlags;
use super::scoring;
use crate::analysis::amt::traces;
use crate::formats::best_hits::Results;
use crate::formats::collector::{Collector, ReadOptions};
use crate::formats::gene_models::{self, GeneModels};
use crate::formats::kept_entries::KeptEntries;
use crate::formats::spectra::Spectra;
use crate::formats::term_tables::HIGHEST_TISSUE;
use crate::formats::{self, Content, Format, Source, design, fasta, feature_lists, tissue, uniprot_gff};
use crate::model::amt::{FeatureRun, Tag};
use crate::model::annotation::{ProteinRegions, TermMembers};
use crate::model::decoy::DecoyTags;
use crate::model::design::DesignRow;
use crate::model::genome::NamedRange;
use crate::model::import::{Contents, GeneModelCounts, RegionCounts, SequenceCounts, TermCounts};
use crate::model::text::{counted, some_of};
use crate::model::voxels::MrnaTable;

pub enum Data {
    Results(Box<Results>),
    Sequences(KeptEntries),
    Design(Vec<DesignRow>),
    /// By accession.
    ProteinRegions(BTreeMap<String, ProteinRegions>),
    GeneModels(GeneModels),
    Ranges(Vec<NamedRange>),
    Terms(Vec<TermMembers>),
    Features(Vec<FeatureRun>),
    Spectra(Spectra),
    Tags(Vec<Tag>),
    Picture(Vec<u8>),
    Mrna(MrnaTable),
}

pub struct ReadFile {
    pub sha256: String,
    pub tags: DecoyTags,
    pub contents: Contents,
    pub data: Data,
}

/// What a file holds. An archive is described by a note for each of its files.
pub fn inspect(input: &InputFile, flags: &ReadingFlags) -> formats::Result<Contents> {
    let Some(container) = Source::new(&input.path).container()?.filter(|container| container.is_archive()) else {
        return inspect_one(input, flags);
    };
    let unpacked = unpack_archives(std::slice::from_ref(input), &std::env::temp_dir(), None);
    let mut members = Vec::new();
    for (member, fault) in &unpacked.files {
        match fault {
            Some(fault) if member.path == input.path => return Err(fault.clone()),
            Some(fault) => members.push((&member.name, Err(fault.clone()))),
            None => members.push((&member.name, inspect_one(member, flags))),
        }
    }
    if let [(_, Ok(only))] = &members[..] {
        return Ok(only.clone());
    }
    let note = |(name, found): &(&String, formats::Result<Contents>)| {
        format!("{name}: {}", found.as_ref().map_or_else(|fault| fault.brief(), Contents::describe))
    };
    let notes = [counted(members.len(), "file")].into_iter().chain(members.iter().map(note)).collect();
    Ok(Contents { format: format!("{container:?}").to_lowercase(), notes, ..Contents::default() })
}

fn inspect_one(input: &InputFile, flags: &ReadingFlags) -> formats::Result<Contents> {
    let (source, options) = (Source::new(&input.path), flags.for_file(input));
    let format = formats::recognise(&source, input.base_name(), options.columns.as_ref())?;
    let mut files =
        [scoring::Pending { source: &source, format, default_run: String::new(), options, report: Default::default() }];
    scoring::choose_scores(&mut files, false);
    let [scoring::Pending { options, report, .. }] = files;
    let mut contents = read(&source, format, ReadOptions { only_counting: true, ..options })?.contents;
    report.add_to(&mut contents);
    Ok(contents)
}

pub fn read(source: &Source, format: &Format, options: ReadOptions) -> formats::Result<ReadFile> {
    let mut input = source.open()?;
    let mut contents = Contents { format: format.name.to_owned(), ..Contents::default() };
    let (tags, data) = match format.content {
        Content::Results(read) => {
            let mut collector = Collector::new(options);
            read(&mut input, &mut collector)?;
            let results = collector.finish()?;
            contents.runs = Some(results.searches.chunk_by(|a, b| a.run == b.run).count());
            contents.results = Some(results.count()?);
            (contents.notes, contents.warnings) = (results.notes.clone(), results.warnings.clone());
            (results.tags.clone(), Data::Results(Box::new(results)))
        }
        Content::Sequences => {
            let (mut reader, mut kept) = (fasta::Reader::new(input), KeptEntries::default());
            let keeping = (!options.only_counting).then_some(&mut kept);
            let survey = fasta::survey(&mut reader, options.decoy_tag.as_deref(), keeping)?;
            input = reader.input;
            contents.sequences = Some(SequenceCounts {
                entries: survey.entries,
                residues: survey.residues,
                decoy_entries: survey.decoy_entries,
                translated_entries: survey.translated_entries,
                strain: survey.strain,
            });
            contents.warnings = survey.warnings;
            (survey.tags, Data::Sequences(kept))
        }
        Content::Design => {
            let rows = design::read(&mut input)?;
            contents.runs = Some(rows.iter().map(|row| (&row.run, &row.experiment)).collect::<HashSet<_>>().len());
            (DecoyTags::default(), Data::Design(rows))
        }
        Content::GeneModels => {
            let models = gene_models::read(&mut input)?;
            contents.gene_models = Some(GeneModelCounts {
                assembly: models.genome.name.clone(),
                genes: models.transcripts.iter().map(|transcript| &transcript.gene_id).collect::<HashSet<_>>().len(),
                transcripts: models.transcripts.len(),
                coding_transcripts: models.transcripts.iter().filter(|transcript| !transcript.cds.is_empty()).count(),
            });
            contents.warnings = models.warnings.clone();
            (DecoyTags::default(), Data::GeneModels(models))
        }
        Content::Ranges(read) => {
            let ranges = read(&mut input)?;
            contents.genomic_regions = Some(ranges.len());
            if ranges.is_empty() {
                return Err(formats::ReadError::no_input("there are no regions".to_owned()));
            } else if format.name != formats::bed::FORMAT.name && ranges.iter().all(|region| region.range.end < 1000) {
                contents.warnings.push(
                    "all its regions end within 1,000 bases; if they are in megabases, end the columns' names in Mb"
                        .into(),
                );
            }
            (DecoyTags::default(), Data::Ranges(ranges))
        }
        Content::ProteinRegions => {
            let proteins = uniprot_gff::read(&mut input)?;
            let regions = proteins.values().map(|protein| protein.regions.len()).sum();
            contents.regions = Some(RegionCounts { proteins: proteins.len(), regions });
            (DecoyTags::default(), Data::ProteinRegions(proteins))
        }
        Content::Terms(read) => {
            let terms = read(&mut input)?;
            let schemes =
                terms.iter().map(|term| &term.scheme).filter(|name| !name.is_empty()).dedup().cloned().collect();
            let names = terms.iter().flat_map(|term| &term.keys).collect::<HashSet<_>>().len();
            let tissues =
                Vec::from_iter(terms.iter().filter(|term| term.scheme == HIGHEST_TISSUE).map(|term| &term.term));
            contents.notes.extend((!tissues.is_empty()).then(|| format!("genes are highest in {}", some_of(&tissues))));
            contents.terms = Some(TermCounts { schemes, terms: terms.len(), names });
            (DecoyTags::default(), Data::Terms(terms))
        }
        Content::Features(read) => {
            let mut list = read(&mut input, options.columns.as_ref())?;
            for run in list.runs.iter_mut().filter(|_| list.are_peaks) {
                list.notes
                    .push(format!("{} of single scans were joined into features", counted(run.features.len(), "peak")));
                run.features = traces::join(std::mem::take(&mut run.features));
            }
            (contents.runs, contents.notes, contents.warnings) = (Some(list.runs.len()), list.notes, list.warnings);
            contents.features = Some(list.runs.iter().map(|run| run.features.len()).sum());
            (DecoyTags::default(), Data::Features(list.runs))
        }
        Content::Spectra(read) => {
            let spectra = read(&mut input)?;
            (contents.runs, contents.fragment_spectra) = (Some(1), Some(spectra.count));
            (DecoyTags::default(), Data::Spectra(spectra))
        }
        Content::Tags => {
            let (tags, warnings) = feature_lists::tags::read(&mut input)?;
            (contents.tags, contents.warnings) = (Some(tags.len()), warnings);
            (DecoyTags::default(), Data::Tags(tags))
        }
        Content::Picture => (DecoyTags::default(), Data::Picture(tissue::read_picture(source)?)),
        Content::Mrna => {
            let table = tissue::read_mrna(&mut input)?;
            (contents.mrnas, contents.warnings) = (Some(table.rows.len()), Vec::from_iter(tissue::doubt(&table)));
            (DecoyTags::default(), Data::Mrna(table))
        }
    };
    contents.decoy_tags = tags.texts();
    Ok(ReadFile { sha256: input.finish()?, tags, contents, data })
}
