//! Stores the files of an import, some at a time.

use std::collections::BTreeSet;

use anyhow::Result;

use super::planning::{Planned, describe, plan};
use super::read_ahead::ReadAhead;
use super::{Recognised, record_fault, storing};
use crate::formats::{Content, ReadError};
use crate::model::import::{FileOutcome, FileStatus};
use crate::model::text::quoted;
use crate::pipeline::Refusal;
use crate::pipeline::atlas::Editor;
use crate::pipeline::options::ImportOptions;
use crate::pipeline::progress::Progress;
use crate::pipeline::reading::Data;
use crate::store::files::NewFile;
use crate::store::{Connection, Db, Trouble};

/// Each commit waits for the disk, so small files share one. PostgreSQL slows down past 64 savepoints.
const FILES_PER_COMMIT: usize = 32;
const BYTES_PER_COMMIT: u64 = 64 << 20;

pub(super) async fn store_all(
    editor: &mut Editor,
    files: &[Recognised<'_>],
    options: &ImportOptions,
    progress: &Progress,
) -> Result<()> {
    // A sheet that merely comes again with its folder must not undo the corrections made since.
    let sheets = Vec::from_iter(files.iter().filter(|file| matches!(file.format.content, Content::Design)));
    let sole_sheet =
        matches!(sheets[..], [only] if !only.input.from_folder) && !files.iter().any(Recognised::holds_runs);
    let mut storer = Storer { atlas_id: editor.atlas.id, options, sole_sheet, progress, refused_runs: BTreeSet::new() };
    let mut waiting: Vec<&Recognised> = files.iter().collect();
    while !waiting.is_empty() {
        let mut plans = plan(&std::mem::take(&mut waiting), files, options, progress)?;
        // Decoys come after their targets, whose fate they share.
        plans.sort_by_cached_key(|plan| (plan.model(), plan.file.may_be_decoys()));
        let unread = plans.iter().filter(|plan| plan.file.kept.is_empty());
        progress.begin("Reading files", unread.map(|plan| plan.file.bytes()).sum())?;
        let mut reads = ReadAhead::new(&plans);
        for set in commits(&plans) {
            let (mut db, mut stored) = (editor.db.begin().await?, Vec::new());
            for plans in set.chunks(FILES_PER_COMMIT) {
                stored.extend(storer.store(&mut db, plans, &mut reads).await?);
            }
            // If one of the files that share a model fails, the others are rescored without it.
            if stored.len() < set.len() && set[0].model().is_some() {
                db.rollback().await?;
                waiting.extend(stored.iter().map(|(file, _)| file));
                continue;
            }
            db.commit().await?;
            for (file, outcome) in stored {
                progress.files()[file.at] = FileOutcome { name: file.input.name.clone(), ..outcome };
            }
        }
    }
    Ok(())
}

/// The files that land together: those that share a model, or some small results.
fn commits<'a, 'b>(plans: &'a [Planned<'b>]) -> impl Iterator<Item = &'a [Planned<'b>]> {
    let (mut files, mut bytes) = (1, 0);
    plans.chunk_by(move |last, next| {
        (files, bytes) = (files + 1, bytes + last.file.bytes());
        let has_room = last.file.holds_results()
            && next.file.holds_results()
            && files <= FILES_PER_COMMIT
            && bytes + next.file.bytes() <= BYTES_PER_COMMIT;
        let joins = last.model() == next.model() && (has_room || next.model().is_some());
        if !joins {
            (files, bytes) = (1, 0);
        }
        joins
    })
}

struct Storer<'a> {
    atlas_id: i64,
    options: &'a ImportOptions,
    sole_sheet: bool,
    progress: &'a Progress,
    /// Those of results that could be read, but not stored.
    refused_runs: BTreeSet<String>,
}

impl Storer<'_> {
    /// Returns those that were stored, or need not be. The faults of the others are recorded.
    async fn store<'a>(
        &mut self,
        db: &mut Db,
        plans: &[Planned<'a>],
        reads: &mut ReadAhead<'_>,
    ) -> Result<Vec<(&'a Recognised<'a>, FileOutcome)>> {
        let mut read: Vec<(&Recognised, NewFile, Data)> = Vec::new();
        for plan in plans {
            let Some(file) = reads.next().await else { break };
            match file.and_then(|file| Ok(describe(file, plan, self.options)?)) {
                Ok((record, data)) => read.push((plan.file, record, data)),
                Err(error) => self.fail(plan.file, error)?,
            }
        }
        self.progress.advance(0)?;
        let results = read.iter().map(|(_, record, data)| match data {
            Data::Results(results) => Some((record, &**results)),
            _ => None,
        });
        let results = results.collect::<Option<Vec<_>>>().unwrap_or_default();
        if let Some(ids) = storing::store_unrelated(db, self.atlas_id, &results).await? {
            let stored = |((file, record, _), id)| (file, storing::outcome(FileStatus::Stored, id, record));
            return Ok(read.into_iter().zip(ids).map(stored).collect());
        }
        let mut stored = Vec::new();
        for (file, record, data) in read {
            let (runs, are_decoys) = match &data {
                Data::Results(results) => {
                    (Vec::from_iter(results.searches.iter().map(|own| &own.run)), results.all_decoys)
                }
                _ => (Vec::new(), false),
            };
            let outcome = match runs.iter().find(|run| are_decoys && self.refused_runs.contains(**run)) {
                Some(run) => Err(ReadError::new(format!(
                    "the targets of these decoys, in the run {}, were refused",
                    quoted(run)
                ))
                .into()),
                None => storing::store(db, self.atlas_id, record, &data, self.sole_sheet).await,
            };
            match outcome {
                Ok(outcome) => stored.push((file, outcome)),
                Err(error) => {
                    self.refused_runs.extend(runs.into_iter().cloned());
                    self.fail(file, error)?;
                }
            }
        }
        Ok(stored)
    }

    /// Only what is no fault of the file's ends the import.
    fn fail(&self, &Recognised { at, input, .. }: &Recognised, error: anyhow::Error) -> Result<()> {
        let fault = match error.downcast::<ReadError>() {
            _ if self.progress.advance(0).is_err() => return Err(Refusal::Cancelled.into()),
            Ok(fault) => fault,
            Err(error) if Trouble::behind(&error).is_some() => {
                return Err(error.context(format!("{} cannot be stored", input.name)));
            }
            Err(error) => ReadError::new(format!("cannot be stored: {error}")),
        };
        record_fault(self.progress, at, input, &fault);
        Ok(())
    }
}
