//! Names the runs that their files do not name, so that a search's targets and decoys meet in one run.

use std::path::Path;

use itertools::Itertools;

use super::{Declared, InputFile};
use crate::formats::{ReadError, UNNAMED_PART};
use crate::model::design::run_name;
use crate::model::text::some_of;

/// File names that say nothing about the run, whose folder is then the better guess.
const GENERIC_NAMES: [&str; 9] =
    ["", "psm", "features", "results", "interact", "make-pin", "percolator", "tide-search", "comet"];
/// Where Crux writes, unless it is told otherwise.
const GENERIC_FOLDER: &str = "crux-output";
/// What stands between the dots of a name like `run.mokapot.decoy.psms.txt`.
const ROLE_WORDS: [&str; 8] = ["target", "targets", "decoy", "decoys", "psms", "peptides", "mokapot", "pout"];

fn own_run(input: &InputFile, results: &[&InputFile]) -> String {
    let words = run_name(&input.name).split('.').filter(|word| !ROLE_WORDS.contains(&word.to_lowercase().as_str()));
    let stem = words.collect::<Vec<_>>().join(".");
    let own = run_name(&stem);
    if !GENERIC_NAMES.contains(&own) {
        return own.to_owned();
    }
    // The same file must get the same run from any working directory. An upload has only its name.
    let real = input.path.canonicalize().ok().filter(|_| input.path == Path::new(&input.name));
    let path = real.map_or(input.name.clone(), |real| real.to_string_lossy().replace(char::is_control, " "));
    // In `A/out/percolator.txt` beside `B/out/percolator.txt`, it is A that tells the runs apart.
    let parts = |name: &'_ str| name.rsplit(['/', '\\']).map(str::to_owned).collect::<Vec<_>>();
    let shared_end = |other: &&InputFile| {
        parts(&other.name).iter().zip(parts(&input.name)).take_while(|(theirs, own)| **theirs == *own).count()
    };
    let depth = results.iter().filter(|other| other.name != input.name).map(shared_end).max().unwrap_or(0).max(1);
    let folders = path.rsplit(['/', '\\']).skip(depth).take_while(|folder| !["", ".", ".."].contains(folder));
    match folders.take(2).find_or_first(|folder| *folder != GENERIC_FOLDER) {
        Some(folder) => run_name(folder).to_owned(),
        None if own.is_empty() => "results".to_owned(),
        None => own.to_owned(),
    }
}

/// The run for a file's unnamed hits. A file of decoys takes that of its targets, which are sought among
/// `results`; `None` if it was declared as decoys and there are none.
pub fn default_run(input: &InputFile, results: &[&InputFile]) -> Option<String> {
    let targets = || results.iter().filter(|other| other.declared != Declared::Decoys && !other.is_named_as_decoys());
    if input.declared == Declared::Decoys {
        return targets()
            .min_by_key(|target| strsim::levenshtein(&target.name, &input.name))
            .map(|target| own_run(target, results));
    }
    let without_role = |file: &InputFile| {
        let name = ["decoys", "decoy", "targets", "target"]
            .iter()
            .fold(file.name.to_lowercase(), |name, word| name.replace(word, ""));
        name.replace(['.', '_', '-'], "")
    };
    let partner =
        input.is_named_as_decoys().then(|| targets().find(|target| without_role(target) == without_role(input)));
    Some(own_run(partner.flatten().map_or(input, |partner| partner), results))
}

/// `overrides` says that the name was given with `--run`, and replaces the one in the file.
pub fn name_runs(names: Vec<&mut String>, name: Option<&str>, overrides: bool) -> Result<(), ReadError> {
    let runs: Vec<&str> = names.iter().map(|run| run.as_str()).dedup().collect();
    if overrides && runs.len() > 1 {
        return Err(ReadError::new(format!(
            "--run names one run, but the file holds {}: {}",
            runs.len(),
            some_of(&runs)
        )));
    }
    for run in names.into_iter().filter(|run| overrides || run.is_empty() || run.starts_with(UNNAMED_PART)) {
        let advice =
            "these decoys name no run; import them together with their targets, or name the targets' run with --run";
        *run = format!("{}{}", name.ok_or_else(|| ReadError::new(advice))?, if overrides { "" } else { run.as_str() });
    }
    Ok(())
}
