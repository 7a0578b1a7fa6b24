//! Leaves out the poorer forms of a search that a folder holds several times over.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::naming::default_run;
use super::{InputFile, Recognised, record_fault};
use crate::analysis::same_search::{FilePrint, RunPrint, superseded};
use crate::formats::collector::ReadOptions;
use crate::formats::shelf::Shelf;
use crate::formats::{
    ReadError,
    results::{BY_PRODUCTS, pepxml, pin},
};
use crate::pipeline::Refusal;
use crate::pipeline::progress::Progress;
use crate::pipeline::reading::{Data, read};

/// From the form that keeps most of a search to the one that keeps least.
const FORMS: [&str; 18] = [
    "sage",
    "iprophet",
    "peptideprophet",
    "mzidentml",
    "pepxml",
    "idxml",
    "xtandem",
    "fragpipe",
    "maxquant",
    "msgf_tsv",
    "comet_txt",
    "crux_txt",
    "diann",
    "mztab",
    "pin",
    "mokapot",
    "pout",
    "sqt",
];

fn form_of(file: &Recognised) -> Option<usize> {
    let processed = (file.format.name == pepxml::FORMAT.name).then(|| pepxml::prophet_of(&file.source)).flatten();
    FORMS.iter().position(|form| *form == processed.unwrap_or(file.format.name))
}

/// Files that were named outright are all imported, as asked.
pub(super) fn keep_richest_forms(files: &mut Vec<Recognised>, progress: &Progress) -> Result<(), Refusal> {
    drop_by_products(files, progress);
    let results: Vec<&InputFile> = files.iter().filter(|file| file.holds_results()).map(|file| file.input).collect();
    let rivals: Vec<(&Recognised, usize)> =
        files.iter().filter(|file| file.input.from_folder).filter_map(|file| Some((file, form_of(file)?))).collect();
    if rivals.iter().map(|(_, form)| form).collect::<BTreeSet<_>>().len() < 2 {
        return Ok(());
    }
    progress.begin("Comparing result files", rivals.iter().map(|(file, _)| file.bytes()).sum())?;
    let shelf = Shelf::default();
    // A file that cannot be read stands in for no other, and is reported later.
    let print = |&(file, form): &(&Recognised, usize)| FilePrint {
        form,
        default_run: default_run(file.input, &results).unwrap_or_default(),
        ..print_of(file, &shelf).unwrap_or_default()
    };
    let prints: Vec<FilePrint> = rivals.par_iter().map(print).collect();
    progress.advance(0)?;
    let mut dropped = BTreeSet::new();
    for ((file, _), richer) in rivals.iter().zip(superseded(&prints)) {
        if let Some(richer) = richer {
            let reason = format!("the same search as {}, which is the richer form", rivals[richer].0.input.name);
            record_fault(progress, file.at, file.input, &ReadError::no_input(reason));
            dropped.insert(file.at);
        }
    }
    files.retain(|file| !dropped.contains(&file.at));
    Ok(())
}

/// Some programs write, beside their result, a table of the same layout that must not count with it.
fn drop_by_products(files: &mut Vec<Recognised>, progress: &Progress) {
    let names: Vec<(String, &str)> = files.iter().map(|file| (file.input.name.clone(), file.format.name)).collect();
    files.retain(|file| {
        let main = BY_PRODUCTS.iter().filter(|_| file.input.from_folder && file.holds_results()).find_map(
            |(word, instead, what)| {
                let (before, after) = file.input.name.rsplit_once(word)?;
                let main = (format!("{before}{instead}{after}"), file.format.name);
                names.contains(&main).then(|| format!("{what} {}, which is taken instead", main.0))
            },
        );
        main.map(|reason| record_fault(progress, file.at, file.input, &ReadError::no_input(reason))).is_none()
    });
}

fn print_of(file: &Recognised, shelf: &Shelf) -> Option<FilePrint> {
    let options = ReadOptions { score: None, ..file.options.clone() };
    let read = read(&file.source, file.format, options.clone()).ok()?;
    let Data::Results(results) = &read.data else { return None };
    let mut runs = Vec::new();
    for searches in results.searches.chunk_by(|a, b| a.run == b.run) {
        let mut print = RunPrint::new(&searches[0].run, &searches[0].kind);
        for mut psms in searches.iter().map(|search| results.psms(search)) {
            while let Some(psm) = psms.advance().ok()? {
                print.add(&psm);
            }
        }
        runs.push(print);
    }
    let print = FilePrint { runs, anonymous: results.anonymous, ..FilePrint::default() };
    // A `.pin` has yet to be given its score.
    if options == file.options && file.format.name != pin::FORMAT.name {
        file.kept.put(read, shelf);
    }
    Some(print)
}
