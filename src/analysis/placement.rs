//! Places runs in the design: by the experiment given at import, and by design sheets.
//!
//! For each of a run's fields, the newest sheet that has it decides. Where several runs share a name,
//! a row must name the experiment that was given at import.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::design::{ACCESSION_ATTRIBUTE, CLEARED, DEFAULT_EXPERIMENT, DesignRow, Run, Sample};
use crate::model::text::{counted, some_of};
use crate::model::usi::is_accession;

#[derive(Debug, Clone)]
pub struct Sheet {
    /// The experiment given when the sheet was imported. It then speaks only of that experiment.
    pub experiment: Option<String>,
    pub rows: Vec<DesignRow>,
}

/// A run as it was imported: its name, and the experiment if one was given.
pub type ImportedRun<'a> = (&'a str, Option<&'a str>);

/// Each run's place, and warnings. Sheets come oldest first.
pub fn place_runs<'a>(
    runs: &BTreeSet<ImportedRun<'a>>,
    sheets: &[Sheet],
) -> (BTreeMap<ImportedRun<'a>, Run>, Vec<String>) {
    let mut rows_by_name: BTreeMap<&str, Vec<(usize, &DesignRow)>> = BTreeMap::new();
    let imported: BTreeSet<&str> = runs.iter().map(|run| run.0).collect();
    // Letter case is forgiven where only one run can be meant.
    let mut by_lower_case: BTreeMap<String, Option<&str>> = BTreeMap::new();
    for &name in &imported {
        by_lower_case.entry(name.to_lowercase()).and_modify(|only| *only = None).or_insert(Some(name));
    }
    for (age, sheet) in sheets.iter().enumerate() {
        let listed: BTreeSet<&str> = sheet.rows.iter().map(|row| row.run.as_str()).collect();
        for row in &sheet.rows {
            let meant =
                by_lower_case.get(&row.run.to_lowercase()).copied().flatten().filter(|name| !listed.contains(name));
            rows_by_name.entry(meant.unwrap_or(&row.run)).or_default().push((age, row));
        }
    }
    let (mut unlisted, mut moved) = (Vec::new(), Vec::new());
    let mut placed = BTreeMap::new();
    let (mut consulted, mut deciding) = (BTreeSet::new(), BTreeSet::new());
    for &(name, given) in runs {
        let alone = runs.range((name, None)..).take_while(|run| run.0 == name).count() == 1;
        let named = rows_by_name.get(name).map_or(&[][..], Vec::as_slice);
        let entries = entries_for(named, sheets, given, alone);
        let newest = entries.first().map(|entry| entry.sheet);
        consulted.extend(named.iter().map(|(age, _)| *age).filter(|&age| Some(age) < newest));
        deciding.extend(newest);
        let experiment = entries
            .iter()
            .find_map(|entry| entry.experiment)
            .filter(|name| *name != CLEARED)
            .or(given)
            .unwrap_or(DEFAULT_EXPERIMENT);
        if entries.is_empty() && !sheets.is_empty() {
            unlisted.push(name);
        }
        if given.is_some_and(|given| given != experiment) {
            moved.push(format!("{name} to {experiment}"));
        }
        placed.insert((name, given), run_from(name, experiment, &entries));
    }

    // A sheet that later ones overrule wherever it applies has been corrected, its misspelt runs included.
    let in_force = |(age, _): &(usize, &DesignRow)| deciding.contains(age) || !consulted.contains(age);
    let missing: Vec<&str> = (rows_by_name.iter())
        .filter(|(name, rows)| !imported.contains(*name) && rows.iter().any(in_force))
        .map(|(name, _)| *name)
        .collect();
    let mut warnings = Vec::new();
    if !missing.is_empty() {
        let names: Vec<String> = missing.iter().map(|name| with_near_match(name, &unlisted)).collect();
        warnings.push(format!(
            "The design names {} with no results: {}.",
            counted(names.len(), "run"),
            some_of(&names)
        ));
    }
    if !unlisted.is_empty() {
        warnings.push(format!("The design does not place {}: {}.", counted(unlisted.len(), "run"), some_of(&unlisted)));
    }
    if !moved.is_empty() {
        warnings.push(format!("The design moves runs out of the experiment given at import: {}.", some_of(&moved)));
    }
    (placed, warnings)
}

/// What one sheet says of one run.
struct Entry<'s> {
    sheet: usize,
    experiment: Option<&'s str>,
    /// Several for a labelled run; never empty.
    rows: Vec<&'s DesignRow>,
}

/// The entries that apply to a run, newest first. `alone` says that no other run has its name.
fn entries_for<'s>(
    named: &[(usize, &'s DesignRow)],
    sheets: &'s [Sheet],
    given: Option<&str>,
    alone: bool,
) -> Vec<Entry<'s>> {
    let entry = |of_sheet: &[(usize, &'s DesignRow)]| {
        let sheet = of_sheet[0].0;
        let scope = sheets[sheet].experiment.as_deref();
        let experiment_of = |row: &'s DesignRow| row.experiment.as_deref().or(scope);
        let rows = || of_sheet.iter().map(|(_, row)| *row);
        let experiments: BTreeSet<Option<&str>> = rows().map(experiment_of).collect();
        let in_scope = scope.is_none() || given.is_none() || scope == given;
        let is_unambiguous = |only: &&Option<&str>| {
            experiments.len() == 1 && in_scope && (alone || given.is_none() || only.is_none() || scope.is_some())
        };
        let as_given = experiments.iter().find(|&&name| given.is_some() && name == given);
        let experiment = *as_given.or(experiments.first().filter(is_unambiguous))?;
        Some(Entry { sheet, experiment, rows: rows().filter(|row| experiment_of(row) == experiment).collect() })
    };
    named.chunk_by(|a, b| a.0 == b.0).rev().filter_map(entry).collect()
}

fn run_from(name: &str, experiment: &str, entries: &[Entry]) -> Run {
    let rows = || entries.iter().flat_map(|entry| &entry.rows);
    let naming = entries.iter().find(|entry| entry.rows.iter().any(|row| row.sample.is_some()));
    let mut names: BTreeSet<&str> =
        naming.iter().flat_map(|entry| &entry.rows).filter_map(|row| row.sample.as_deref()).collect();
    names.remove(CLEARED);
    let named = !names.is_empty();
    if !named {
        names.insert(name);
    }
    let sample = |name: &str| {
        let about_it =
            rows().filter(|row| row.sample.as_deref().is_none_or(|sample| sample == name || sample == CLEARED));
        // Oldest first, so that newer values overwrite.
        let mut attributes: BTreeMap<_, _> = about_it.rev().flat_map(|row| row.attributes.clone()).collect();
        attributes.retain(|_, value| value != CLEARED);
        Sample { name: name.to_owned(), named, attributes }
    };
    Run {
        experiment: experiment.to_owned(),
        name: name.to_owned(),
        samples: names.into_iter().map(sample).collect(),
        fraction: rows().find_map(|row| row.fraction.clone()).filter(|label| label != CLEARED),
        fraction2: rows().find_map(|row| row.fraction2.clone()).filter(|label| label != CLEARED),
        accession: None,
    }
}

/// A run's accession is in the design, or was `given` at import. Otherwise it is the only one of its experiment, or that one's name.
pub fn give_accessions(runs: &mut [(&mut Run, Option<&String>)]) {
    let mut by_experiment = BTreeMap::<String, BTreeSet<String>>::new();
    for (run, given) in runs.iter_mut() {
        let attributes = run.samples.iter().flat_map(|sample| &sample.attributes);
        let mut stated = attributes.filter(|(name, _)| {
            name.contains(ACCESSION_ATTRIBUTE) || ["accession", "dataset"].contains(&name.as_str())
        });
        run.accession = stated
            .find_map(|(_, value)| Some(value.to_uppercase()).filter(|value| is_accession(value)))
            .or(given.cloned());
        by_experiment.entry(run.experiment.clone()).or_default().extend(run.accession.clone());
    }
    for (run, _) in runs.iter_mut().filter(|(run, _)| run.accession.is_none()) {
        let others = &by_experiment[&run.experiment];
        run.accession = others
            .first()
            .filter(|_| others.len() == 1)
            .or(Some(&run.experiment).filter(|name| is_accession(name)))
            .cloned();
    }
}

fn with_near_match(name: &str, candidates: &[&str]) -> String {
    let distance = |other: &str| strsim::levenshtein(&name.to_lowercase(), &other.to_lowercase());
    match candidates.iter().min_by_key(|other| distance(other)) {
        Some(near) if distance(near) <= (name.len() / 4).max(2) => format!("{name} (did you mean {near}?)"),
        _ => name.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sheet(rows: &[(&str, &str, &str)]) -> Sheet {
        let row = |&(run, experiment, fraction): &(&str, &str, &str)| DesignRow {
            run: run.into(),
            experiment: Some(experiment.into()),
            fraction: Some(fraction.into()),
            ..DesignRow::default()
        };
        Sheet { experiment: None, rows: rows.iter().map(row).collect() }
    }

    fn places(runs: &[ImportedRun], sheets: &[Sheet]) -> (Vec<String>, Vec<String>) {
        let (placed, warnings) = place_runs(&runs.iter().copied().collect(), sheets);
        let place = |run: &Run| format!("{} {}", run.experiment, run.fraction.as_deref().unwrap_or("-"));
        (placed.values().map(place).collect(), warnings)
    }

    #[test]
    fn a_later_sheet_corrects_an_earlier_one() {
        let sheets = [
            sheet(&[("a", "Z", "9"), ("typo", "Z", "9")]),
            sheet(&[("a", "X", "1"), ("b", "X", "2")]),
            sheet(&[("b", "Y", "3")]),
        ];
        assert_eq!(places(&[("a", None), ("b", None)], &sheets), (vec!["X 1".into(), "Y 3".into()], vec![]));
    }

    #[test]
    fn a_later_sheet_keeps_what_it_has_no_column_for() {
        let mut sheets = [sheet(&[("a", "X", "1")]), sheet(&[("a", "", "2")])];
        sheets[1].rows[0].experiment = None;
        assert_eq!(places(&[("a", None)], &sheets).0, ["X 2"]);
    }

    #[test]
    fn namesakes_stay_in_their_experiments() {
        let runs = [("F01", Some("X")), ("F01", Some("Y"))];
        assert_eq!(places(&runs, &[sheet(&[("F01", "Y", "2"), ("F01", "X", "1")])]).0, ["X 1", "Y 2"]);
        assert_eq!(places(&runs, &[sheet(&[("F01", "Y", "2")])]).0, ["X -", "Y 2"]);
    }

    #[test]
    fn a_misspelt_run_is_reported_with_its_near_match() {
        let (places, warnings) = places(&[("liver_01", None)], &[sheet(&[("Liver_1", "X", "1")])]);
        assert_eq!(places, ["default -"]);
        assert!(warnings[0].contains("Liver_1 (did you mean liver_01?)") && warnings[1].contains("liver_01"));
    }
}
