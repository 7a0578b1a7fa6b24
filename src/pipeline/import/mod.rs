//! Imports files: each is stored whole or not at all, and one bad file does not stop the others.

mod choosing;
mod committing;
mod duplicates;
mod inputs;
mod kept;
mod naming;
mod planning;
mod read_ahead;
mod storing;

use std::path::Path;

use anyhow::Result;
use rayon::prelude::*;

use super::atlas::Editor;
use super::options::{BuildOptions, ImportOptions};
use super::progress::Progress;
use super::{Refusal, build};
use crate::formats::collector::{DECOYS_BY_NAME, ReadOptions};
use crate::formats::{self, Content, Format, ReadError, Source, feature_lists, term_tables, tissue};
use crate::model::import::{FileOutcome, FileStatus};
use crate::store::files::StoredFile;
pub use choosing::worth_sending;
pub use inputs::{Declared, InputFile, expand, unpack_archives};

pub const NO_INPUT: &str = "none of the files is search results, a FASTA, a design sheet or annotation";

/// Stores the files and builds if that is due. Archives are unpacked under `scratch`. Each file's outcome
/// is left in `progress`. Returns the number of the build that holds them, if there is one.
pub async fn import(
    editor: &mut Editor,
    inputs: &[InputFile],
    scratch: &Path,
    (options, build_options): (&ImportOptions, &BuildOptions),
    progress: &Progress,
) -> Result<Option<i32>> {
    progress.begin("Looking at the files", 0)?;
    let mut unpacked = unpack_archives(inputs, scratch, Some(progress.watcher()));
    let stored = crate::store::files::current(&mut editor.db, editor.atlas.id).await?;
    unpacked.files.iter_mut().for_each(|(input, _)| recall_decoys(input, &stored, progress));
    let files = recognise_all(&unpacked, options, progress)?;
    committing::store_all(editor, &files, options, progress).await?;
    drop(unpacked);

    if !inputs.is_empty() && progress.files().iter().all(|file| file.status == FileStatus::Skipped) {
        return Err(Refusal::Invalid(NO_INPUT.into()).into());
    }
    if options.no_build { Ok(None) } else { build::build_if_due(editor, build_options, progress).await }
}

/// A folder that is imported again must not turn declared decoys into targets, nor rescore them as such.
fn recall_decoys(input: &mut InputFile, stored: &[StoredFile], progress: &Progress) {
    let was_declared = |file: &&StoredFile| {
        file.reading_options.decoys
            && file.name == input.base_name()
            && !file.contents.notes.iter().any(|note| note == DECOYS_BY_NAME)
    };
    let declared = Vec::from_iter(stored.iter().filter(was_declared));
    let sha256 = || Source { path: input.path.clone(), watcher: Some(progress.watcher()) }.open()?.finish();
    if input.declared == Declared::Nothing
        && !declared.is_empty()
        && sha256().is_ok_and(|own| declared.iter().any(|file| file.sha256 == own))
    {
        input.declared = Declared::Decoys;
    }
}

/// Those that are to be read. The outcome of each other is left in `progress`.
fn recognise_all<'a>(
    unpacked: &'a inputs::Unpacked,
    options: &ImportOptions,
    progress: &Progress,
) -> Result<Vec<Recognised<'a>>> {
    progress.advance(0)?;
    *progress.files() = unpacked.files.iter().map(|(input, _)| FileOutcome::pending(&input.name)).collect();
    let recognise = |(input, fault): &(InputFile, Option<ReadError>)| {
        let (source, options) =
            (Source { path: input.path.clone(), watcher: Some(progress.watcher()) }, options.reading.for_file(input));
        let format = match (fault, input.declared) {
            (Some(fault), _) => Err(fault.clone()),
            (None, Declared::Picture) => Ok(&tissue::PICTURE),
            (None, Declared::Mrna) => Ok(&tissue::MRNA),
            _ => formats::recognise(&source, input.base_name(), options.columns.as_ref()),
        };
        (source, options, format)
    };
    let (found, mut files) = (unpacked.files.par_iter().map(recognise).collect::<Vec<_>>(), Vec::new());
    for (at, ((input, _), (source, options, format))) in unpacked.files.iter().zip(found).enumerate() {
        match format {
            // Search engines leave matrices of intensities that look just the same.
            Ok(format) if input.from_folder && format.name == term_tables::EXPRESSION.name => {
                let advice =
                    "this is a table of numbers by gene; if they are expression by tissue, import it by its name";
                record_fault(progress, at, input, &ReadError::no_input(advice.to_owned()));
            }
            Ok(format) if input.from_folder && format.name == feature_lists::MAXQUANT.name => {
                let advice = "these are MaxQuant's LC-MS features; to have them matched against tags, import the file by its name";
                record_fault(progress, at, input, &ReadError::no_input(advice.to_owned()));
            }
            Ok(format) => files.push(Recognised { at, input, source, format, options, kept: Default::default() }),
            Err(fault) => record_fault(progress, at, input, &fault),
        }
    }
    // Where order matters, as between two design sheets, it must not be the accident of a command line.
    files.sort_by_key(|file| (file.input.base_name(), &file.input.name));
    if options.strain.is_some() && !files.iter().any(Recognised::is_database) {
        return Err(Refusal::Invalid(
            "a strain names a FASTA, and there is none; samples get theirs from a design sheet's column strain".into(),
        )
        .into());
    }
    if options.labelled && !files.iter().any(Recognised::holds_features) {
        return Err(Refusal::Invalid("labelled is said of lists of LC-MS features, and there is none".into()).into());
    }
    duplicates::keep_richest_forms(&mut files, progress)?;
    Ok(files)
}

/// A file whose format is known.
struct Recognised<'a> {
    /// Its place among the outcomes.
    at: usize,
    input: &'a InputFile,
    source: Source,
    format: &'static Format,
    options: ReadOptions,
    kept: kept::Kept,
}

impl Recognised<'_> {
    fn bytes(&self) -> u64 {
        self.source.path.metadata().map_or(0, |metadata| metadata.len())
    }

    fn holds_results(&self) -> bool {
        matches!(self.format.content, Content::Results(_))
    }

    fn may_be_decoys(&self) -> bool {
        self.options.all_decoys || self.options.named_as_decoys
    }

    fn holds_runs(&self) -> bool {
        matches!(self.format.content, Content::Results(_) | Content::Features(_) | Content::Spectra(_))
    }

    fn holds_features(&self) -> bool {
        matches!(self.format.content, Content::Features(_))
    }

    fn is_database(&self) -> bool {
        matches!(self.format.content, Content::Sequences) && self.input.declared != Declared::AnnotationProteins
    }
}

fn record_fault(progress: &Progress, at: usize, input: &InputFile, fault: &ReadError) {
    let skipped = fault.is_no_input && input.from_folder;
    let outcome = &mut progress.files()[at];
    outcome.status = if skipped { FileStatus::Skipped } else { FileStatus::Failed };
    outcome.error = Some(
        format!("{}: {}", input.name, if skipped { fault.brief() } else { fault.to_string() }).replace('\0', "\\0"),
    );
}
