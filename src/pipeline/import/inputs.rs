//! The files of an import, and the names of runs that their files do not name.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::formats::ReadError;
use crate::formats::results::pin::UNNAMED_PART;
use crate::model::design::run_name;
use crate::model::psm::Search;
use crate::model::text::some_of;

/// File names that say nothing about the run, whose folder is then the better guess.
const GENERIC_NAMES: [&str; 5] = ["psm", "results", "interact", "make-pin", "percolator"];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct InputFile {
    pub path: PathBuf,
    /// What the user calls it: an upload's path is a spool file.
    pub name: String,
    /// In a folder, a file that is no input is skipped. Named outright, it is an error.
    pub from_folder: bool,
    /// Declared to hold only decoys.
    pub decoys: bool,
}

impl InputFile {
    pub fn new(path: &Path, name: &str) -> Self {
        Self { path: path.to_owned(), name: name.replace(char::is_control, " "), from_folder: false, decoys: false }
    }

    pub fn base_name(&self) -> &str {
        self.name.rsplit(['/', '\\']).next().unwrap_or(&self.name)
    }

    fn default_run(&self) -> String {
        let own = run_name(&self.name);
        // The same file must get the same run from any working directory. An upload has only its name.
        let real = self.path.canonicalize().ok().filter(|_| self.path == Path::new(&self.name));
        let path = real.map_or(self.name.clone(), |real| real.to_string_lossy().replace(char::is_control, " "));
        let folder = path.rsplit(['/', '\\']).nth(1).filter(|folder| !["", ".", ".."].contains(folder));
        folder.filter(|_| GENERIC_NAMES.contains(&own)).unwrap_or(own).to_owned()
    }
}

/// The named files, and all that lie in the named folders, hidden ones aside.
pub fn expand(paths: &[PathBuf], decoy_paths: &[PathBuf]) -> Result<Vec<InputFile>> {
    let (mut files, decoys) = (list(paths, false)?, list(decoy_paths, true)?);
    // A folder or wildcard may take in the declared decoys, which must not be read as targets too.
    let declared: Vec<PathBuf> = decoys.iter().filter_map(|file| file.path.canonicalize().ok()).collect();
    files.retain(|file| !file.path.canonicalize().is_ok_and(|path| declared.contains(&path)));
    files.extend(decoys);
    Ok(files)
}

fn list(paths: &[PathBuf], decoys: bool) -> Result<Vec<InputFile>> {
    let mut files = Vec::new();
    let mut visited = Vec::new();
    let mut pending: Vec<(PathBuf, bool)> = paths.iter().rev().map(|path| (path.clone(), false)).collect();
    while let Some((path, from_folder)) = pending.pop() {
        if path.is_dir() {
            let cannot_list = || format!("cannot list the folder {}", path.display());
            // Links can lead back to a folder above.
            let real = path.canonicalize().with_context(cannot_list)?;
            if !visited.contains(&real) {
                visited.push(real);
                let mut entries =
                    path.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>).with_context(cannot_list)?;
                entries.retain(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
                entries.sort_by_key(|entry| std::cmp::Reverse(entry.file_name()));
                pending.extend(entries.into_iter().map(|entry| (entry.path(), true)));
            }
        } else if !from_folder || path.is_file() {
            files.push(InputFile { from_folder, decoys, ..InputFile::new(&path, &path.to_string_lossy()) });
        }
    }
    Ok(files)
}

/// Applies `--run`, and names unnamed runs after their file. Declared decoys take the run of the
/// target file with the most similar name, so that the two compete.
pub fn name_runs(
    searches: &mut [Search],
    input: &InputFile,
    targets: &[&InputFile],
    given: Option<&str>,
) -> Result<(), ReadError> {
    if let Some(given) = given {
        let runs: Vec<&str> = searches.chunk_by(|a, b| a.run == b.run).map(|of_run| of_run[0].run.as_str()).collect();
        if runs.len() > 1 {
            return Err(ReadError::new(format!(
                "--run names one run, but the file holds {}: {}",
                runs.len(),
                some_of(&runs)
            )));
        }
        searches.iter_mut().for_each(|search| given.clone_into(&mut search.run));
        return Ok(());
    }
    let partner =
        targets.iter().filter(|_| input.decoys).min_by_key(|target| strsim::levenshtein(&target.name, &input.name));
    let default = partner.map_or(input, |partner| partner).default_run();
    for search in searches.iter_mut().filter(|search| search.run.is_empty() || search.run.starts_with(UNNAMED_PART)) {
        if input.decoys && partner.is_none() {
            return Err(ReadError::new(
                "these decoys name no run; import them together with their targets, or name the targets' run with --run",
            ));
        }
        search.run.insert_str(0, &default);
    }
    Ok(())
}
