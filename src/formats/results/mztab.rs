//! mzTab 1.0: its metadata and its PSM section.

use std::collections::BTreeMap;

use crate::formats::collector::{Collector, Trait};
use crate::formats::fixed::{Fixed, Terminus, add_fixed, protein_ends};
use crate::formats::hit::Hit;
use crate::formats::named_scores::{ScoredHit, Scores, add_spectrum};
use crate::formats::notation::{located_path, read_change};
use crate::formats::score_choice::direction_by_name;
use crate::formats::table::Table;
use crate::formats::{Content, Format, Input, ReadError, Result};
use crate::model::peptidoform::{Change, Peptidoform};
use crate::model::psm::ScoreKind;

const FIRST_SCORE: &str = "search_engine_score[1]";

pub const FORMAT: Format = Format {
    name: "mztab",
    recognise: |head| {
        head.lines()
            .find(|line| !line.starts_with("COM") && !line.trim().is_empty())
            .is_some_and(|line| line.starts_with("MTD\t"))
    },
    content: Content::Results(read),
};

/// The fields of a parameter, `[CV, accession, name, value]`.
fn parameter(text: &str) -> Vec<&str> {
    text.trim_matches(['[', ']']).split(',').map(|field| field.trim().trim_matches('"')).collect()
}

fn read(input: &mut Input, collector: &mut Collector) -> Result<()> {
    let (mut metadata, mut line) = (BTreeMap::new(), String::new());
    let number = loop {
        match (input.next_line(&mut line)?, &line.split('\t').map(str::trim).collect::<Vec<_>>()[..]) {
            (None, _) => {
                return Err(ReadError::no_input(
                    "this mzTab has no PSM section: it was cut off, or holds only proteins or small molecules".into(),
                ));
            }
            (_, ["MTD", key, value, ..]) => drop(metadata.insert((*key).to_owned(), (*value).to_owned())),
            (Some(number), ["PSH", ..]) => break number,
            _ => {}
        }
    };
    let copies = input.copies();
    let mut table = Table::section(input, &line, number, "PSM");
    let fixed = fixed_modifications(&metadata);
    let (sequence, reference) = (table.require(&["sequence"])?, table.require(&["spectra_ref"])?);
    let [protein, listed, seconds, charge, mz, before, after] =
        ["accession", "modifications", "retention_time", "charge", "exp_mass_to_charge", "pre", "post"]
            .map(|name| table.find(&[name]));
    let having = |part: &str| table.columns.iter().position(|name| name.to_lowercase().contains(part));
    let (decoy, scan) = (having("decoy_peptide").or(having("is_decoy")), having("scan_number"));
    // A score answers to its column, and to what the metadata calls it.
    let meaning = |column: &str| Some((*parameter(metadata.get(&format!("psm_{column}"))?).get(2)?).to_owned());
    let scores: Vec<(usize, String)> = (table.columns.iter().enumerate())
        .filter(|(_, name)| name.starts_with("search_engine_score") || name.starts_with("opt_"))
        .flat_map(|(at, name)| {
            [Some(name.clone()), meaning(name), name.strip_prefix("opt_global_").map(str::to_owned)]
                .into_iter()
                .flatten()
                .map(move |name| (at, name))
        })
        .collect();
    let explained = |kind: ScoreKind| {
        meaning(&kind.name).map_or(kind.clone(), |name| ScoreKind::new(&name, &kind.name, direction_by_name(&name)))
    };
    collector.note(Trait::FlagsPerProtein);

    table.each_row(|row| {
        let (mut hit, mut values) = (Hit::default(), Scores::default());
        let first = row.text(reference).split('|').next().unwrap_or_default();
        let (run, id) = first.split_once(':').ok_or_else(|| row.fault(reference, "ms_run[N]:ID"))?;
        let location = metadata
            .get(&format!("{run}-location"))
            .ok_or_else(|| row.fault(reference, "in a run that the metadata locates"))?;
        hit.set_run(&located_path(if location == "null" { run } else { location }));
        // MaxQuant names its peak-list chunks here, not the runs.
        if hit.run.starts_with("allspectra.") {
            collector.note(Trait::Anonymous);
        }
        hit.set_spectrum(id);
        hit.scan = hit.scan.or(row.text(scan).parse().ok());
        (hit.charge, hit.precursor_mz) = (row.optional(charge)?, row.optional(mz)?);
        hit.retention_time_s = row.text(seconds).split('|').next().and_then(|time| time.parse().ok());
        hit.peptide.sequence = row.text(sequence).to_owned();
        read_modifications(row.text(listed), &mut hit.peptide);
        add_fixed(&fixed, &mut hit.peptide, protein_ends(row.text(before), row.text(after)), &copies)?;
        hit.set_proteins(row.text(protein).split(',').filter(|name| *name != "null"));
        // A 0 is written by default, so it does not outweigh a decoy tag.
        hit.decoy = ["1", "true"].contains(&row.text(decoy)).then_some(true);
        scores.iter().for_each(|(at, name)| values.push(name, row.text(*at)));
        add_spectrum(
            collector,
            &mut [ScoredHit { hit, scores: values }],
            &[FIRST_SCORE, "search_engine_score[2]"],
            explained,
        )
    })?;
    table.finish(collector);
    Ok(())
}

fn fixed_modifications(metadata: &BTreeMap<String, String>) -> Vec<Fixed> {
    let rule = |(key, value): (&String, &String)| {
        let site = metadata.get(&format!("{key}-site")).filter(|_| key.starts_with("fixed_mod["))?;
        let position = format!("{site} {}", metadata.get(&format!("{key}-position")).map_or("", String::as_str));
        let change =
            parameter(value).into_iter().map(read_change).find(|change| !matches!(change, Change::Named(_)))?;
        let terminus =
            [("N-term", Terminus::N), ("C-term", Terminus::C)].into_iter().find(|(word, _)| position.contains(word));
        Some(Fixed {
            residue: site.bytes().next().filter(|_| site.len() == 1),
            terminus: terminus.map(|found| found.1),
            protein_terminal: position.contains("Protein"),
            change,
        })
    };
    metadata.iter().filter_map(rule).collect()
}

/// Reads `3-UNIMOD:35,5[MS, MS:1001876, modification probability, 0.8]|6-CHEMMOD:-17.03`. Of several
/// possible sites the first is taken, and a modification without a site is lost.
fn read_modifications(list: &str, peptide: &mut Peptidoform) {
    let outside_brackets: String = list
        .split('[')
        .enumerate()
        .map(|(at, part)| if at == 0 { part } else { part.split_once(']').map_or("", |(_, rest)| rest) })
        .collect();
    for (sites, name) in outside_brackets.split(',').filter_map(|item| item.trim().split_once('-')) {
        if let Some(position) = sites.split('|').next().and_then(|site| site.parse().ok()).filter(|_| !name.is_empty())
        {
            peptide.modify(position, read_change(name.trim_end_matches('|')));
        }
    }
}
