//! Imports files: each is stored whole or not at all, and one bad file does not stop the others.

mod inputs;
mod storing;

use anyhow::Result;
use futures_util::{StreamExt, stream};

use super::atlas::Editor;
use super::options::{BuildOptions, ImportOptions};
use super::progress::Progress;
use super::reading::{self, Data, ReadFile, ScorePlan};
use super::{Refusal, build};
use crate::formats::collector::ReadOptions;
use crate::formats::{self, Content, Format, ReadError, Source};
use crate::model::import::{FileOutcome, FileStatus};
use crate::store::files::{FileRole, NewFile, ReadingOptions};
pub use inputs::{InputFile, expand};

/// Files are read ahead of the one being stored, but each is held in memory meanwhile.
const MAX_FILES_IN_FLIGHT: usize = 4;

/// Stores the files and builds if that is due. Each file's outcome is left in `progress`, in the order
/// of `inputs`. Returns the number of the build that holds them, if there is one.
pub async fn import(
    editor: &mut Editor,
    inputs: &[InputFile],
    options: &ImportOptions,
    build_options: &BuildOptions,
    progress: &Progress,
) -> Result<Option<i32>> {
    *progress.files() = inputs.iter().map(|input| FileOutcome::pending(&input.name)).collect();
    store_all(editor, inputs, options, progress).await?;
    if options.no_build { Ok(None) } else { build::build_if_due(editor, build_options, progress).await }
}

/// A file whose format is known.
struct Recognised {
    /// Its place among the inputs.
    at: usize,
    source: Source,
    format: &'static Format,
}

async fn store_all(
    editor: &mut Editor,
    inputs: &[InputFile],
    options: &ImportOptions,
    progress: &Progress,
) -> Result<()> {
    let mut files = Vec::new();
    for (at, input) in inputs.iter().enumerate() {
        let source = Source { path: input.path.clone(), watcher: Some(progress.watcher()) };
        match formats::recognise(&source) {
            Ok(format) => files.push(Recognised { at, source, format }),
            Err(error) => record_fault(progress, at, input, &error),
        }
    }
    // Where order matters, as between two design sheets, it must not be the accident of a command line.
    files.sort_by_key(|file| (inputs[file.at].base_name(), &inputs[file.at].name));
    let bytes = |file: &Recognised| file.source.path.metadata().map_or(0, |metadata| metadata.len());

    let pins = files.iter().filter(|file| file.format.name == formats::results::pin::FORMAT.name);
    progress.begin("Choosing a score", pins.map(bytes).sum())?;
    let sources: Vec<(&Source, &Format)> = files.iter().map(|file| (&file.source, file.format)).collect();
    let plans = reading::plan_scores(&sources, options.score.as_deref());

    let passes = |file: &Recognised| if matches!(file.format.content, Content::Sequences) { 2 } else { 1 };
    progress.begin("Reading files", files.iter().map(|file| bytes(file) * passes(file)).sum())?;
    let is_target = |file: &&Recognised| matches!(file.format.content, Content::Results(_)) && !inputs[file.at].decoys;
    let targets: Vec<&InputFile> = files.iter().filter(is_target).map(|file| &inputs[file.at]).collect();
    let read_ahead = |(file, plan): (&Recognised, &ScorePlan)| {
        let (source, format) = (file.source.clone(), file.format);
        let options = ReadOptions {
            score: plan.choice.clone(),
            decoy_tag: options.decoy_tag.clone(),
            all_decoys: inputs[file.at].decoys,
        };
        tokio::task::spawn_blocking(move || reading::read(&source, format, options))
    };
    let sheets = files.iter().filter(|file| matches!(file.format.content, Content::Design)).count();
    let in_flight = rayon::current_num_threads().min(MAX_FILES_IN_FLIGHT);
    let mut reads = stream::iter(files.iter().zip(&plans)).map(read_ahead).buffered(in_flight);

    for (file, plan) in files.iter().zip(&plans) {
        let Some(read) = reads.next().await else { break };
        let input = &inputs[file.at];
        let stored = async {
            let mut read = read??;
            progress.advance(0)?;
            read.contents.notes.extend(plan.note.clone());
            if let Data::Results(searches) = &mut read.data {
                inputs::name_runs(searches, input, &targets, options.run.as_deref())?;
            }
            let (record, data) = describe(read, input, options, plan);
            storing::store(editor, record, &data, &file.source, sheets == 1).await
        };
        match stored.await.map_err(anyhow::Error::downcast::<ReadError>) {
            Ok(outcome) => progress.files()[file.at] = FileOutcome { name: input.name.clone(), ..outcome },
            Err(_) if progress.advance(0).is_err() => return Err(Refusal::Cancelled.into()),
            Err(Ok(fault)) => record_fault(progress, file.at, input, &fault),
            Err(Err(error)) => {
                record_fault(progress, file.at, input, &ReadError::new(format!("cannot be stored: {error}")))
            }
        }
    }
    Ok(())
}

fn record_fault(progress: &Progress, at: usize, input: &InputFile, fault: &ReadError) {
    let outcome = &mut progress.files()[at];
    outcome.status = if fault.is_no_input && input.from_folder { FileStatus::Skipped } else { FileStatus::Failed };
    outcome.error = Some(format!("{}: {fault}", input.name).replace('\0', "\\0"));
}

/// The record of a file, with only those options that bear on its kind.
fn describe(read: ReadFile, input: &InputFile, options: &ImportOptions, plan: &ScorePlan) -> (NewFile, Data) {
    let score = plan.choice.as_ref().map(ToString::to_string);
    let decoy_tag = options.decoy_tag.clone();
    let (role, reading_options) = match read.data {
        Data::Results(_) => (FileRole::Results, ReadingOptions { score, decoy_tag, decoys: input.decoys }),
        Data::Sequences => (FileRole::Sequences, ReadingOptions { decoy_tag, ..ReadingOptions::default() }),
        Data::Design(_) => (FileRole::Design, ReadingOptions::default()),
    };
    let record = NewFile {
        name: input.base_name().to_owned(),
        role,
        sha256: read.sha256,
        experiment: options.experiment.clone().filter(|_| role != FileRole::Sequences),
        reading_options,
        decoy_tags: read.tags,
        contents: read.contents,
    };
    (record, read.data)
}
