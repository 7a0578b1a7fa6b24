//! How each file of an import is to be read, and the record of how it was.

use itertools::izip;

use super::{Declared, InputFile, Recognised, naming};
use crate::formats::results::{named_columns, pin};
use crate::formats::{ReadError, feature_lists};
use crate::model::features::LinearModel;
use crate::pipeline::Refusal;
use crate::pipeline::options::ImportOptions;
use crate::pipeline::progress::Progress;
use crate::pipeline::reading::{Data, ReadFile};
use crate::pipeline::scoring::{Pending, choose_scores};
use crate::store::files::{FileRole, NewFile, ReadingOptions};

/// A file with the way in which it is to be read.
pub(super) struct Planned<'a> {
    pub file: &'a Recognised<'a>,
    /// The run of hits that name none.
    default_run: Option<String>,
    pub scoring: Pending<'a>,
}

impl Planned<'_> {
    pub fn model(&self) -> Option<String> {
        self.scoring.options.model.as_ref().map(LinearModel::name)
    }
}

pub(super) fn plan<'a>(
    files: &[&'a Recognised],
    all: &[Recognised],
    options: &ImportOptions,
    progress: &Progress,
) -> Result<Vec<Planned<'a>>, Refusal> {
    let results: Vec<&InputFile> =
        all.iter().filter(|file| file.holds_results() || file.holds_features()).map(|file| file.input).collect();
    let default_runs: Vec<Option<String>> =
        files.iter().map(|file| options.run.clone().or_else(|| naming::default_run(file.input, &results))).collect();
    let mut pending: Vec<Pending> = (files.iter().zip(&default_runs))
        .map(|(file, run)| Pending {
            source: &file.source,
            format: file.format,
            default_run: run.clone().unwrap_or_default(),
            options: file.options.clone(),
            report: Default::default(),
        })
        .collect();
    let unscored = files.iter().filter(|file| file.format.name == pin::FORMAT.name);
    progress.begin("Scoring features", unscored.map(|file| file.bytes()).sum())?;
    choose_scores(&mut pending, true);
    Ok(izip!(files, default_runs, pending)
        .map(|(file, default_run, scoring)| Planned { file, default_run, scoring })
        .collect())
}

/// The record of a file, with only those options that bear on its kind.
pub(super) fn describe(
    mut read: ReadFile,
    plan: &Planned,
    options: &ImportOptions,
) -> Result<(NewFile, Data), ReadError> {
    let (file, decoy_tag) = (plan.file, options.reading.decoy_tag.clone());
    let declared = file.input.declared;
    if matches!(declared, Declared::Novel | Declared::AnnotationProteins)
        && !matches!(read.data, Data::Sequences(_))
        && !file.input.from_folder
    {
        return Err(ReadError::new(format!("this is {}, but it was given as a FASTA of proteins", file.format.name)));
    }
    plan.scoring.report.add_to(&mut read.contents);
    let runs = match &mut read.data {
        Data::Results(results) => results.searches.iter_mut().map(|search| &mut search.run).collect(),
        Data::Features(runs) => runs.iter_mut().map(|run| &mut run.run).collect(),
        Data::Spectra(spectra) => vec![&mut spectra.run],
        _ => Vec::new(),
    };
    naming::name_runs(runs, plan.default_run.as_deref(), options.run.is_some())?;
    let (role, reading_options) = match &read.data {
        Data::Results(results) => {
            // A model's name stands for the set of files that it was trained on.
            let score = plan.model().or(plan.scoring.options.score.as_ref().map(ToString::to_string));
            let columns = options.reading.columns.clone().filter(|_| file.format.name == named_columns::FORMAT.name);
            (
                FileRole::Results,
                ReadingOptions {
                    score,
                    decoy_tag,
                    columns,
                    decoys: results.all_decoys,
                    accession: options.accession.clone(),
                    ..ReadingOptions::default()
                },
            )
        }
        Data::Sequences(_) if declared == Declared::AnnotationProteins => {
            (FileRole::AnnotationProteins, ReadingOptions { decoy_tag, ..ReadingOptions::default() })
        }
        Data::Sequences(_) => {
            let strain = options.strain.clone().or_else(|| read.contents.sequences.as_ref()?.strain.clone());
            let novel = declared == Declared::Novel;
            (FileRole::Sequences, ReadingOptions { decoy_tag, novel, strain, ..ReadingOptions::default() })
        }
        Data::Design(_) => (FileRole::Design, ReadingOptions::default()),
        Data::ProteinRegions(_) => (FileRole::ProteinRegions, ReadingOptions::default()),
        Data::GeneModels(_) => (FileRole::GeneModels, ReadingOptions::default()),
        Data::Ranges(_) => (FileRole::Regions, ReadingOptions::default()),
        Data::Terms(_) => (FileRole::Terms, ReadingOptions::default()),
        Data::Features(_) => {
            let columns = options.reading.columns.clone().filter(|_| file.format.name == feature_lists::NAMED.name);
            (FileRole::Features, ReadingOptions { columns, labelled: options.labelled, ..ReadingOptions::default() })
        }
        Data::Spectra(_) => (FileRole::Spectra, ReadingOptions::default()),
        Data::Tags(_) => (FileRole::Tags, ReadingOptions::default()),
        Data::Picture(_) => (FileRole::Picture, ReadingOptions::default()),
        Data::Mrna(_) => (FileRole::Mrna, ReadingOptions::default()),
    };
    let record = NewFile {
        name: file.input.base_name().to_owned(),
        role,
        sha256: read.sha256,
        experiment: options
            .experiment
            .clone()
            .filter(|_| matches!(role, FileRole::Results | FileRole::Spectra | FileRole::Features | FileRole::Design)),
        reading_options,
        decoy_tags: read.tags,
        contents: read.contents,
    };
    Ok((record, read.data))
}
