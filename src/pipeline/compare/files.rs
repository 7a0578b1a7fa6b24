//! A comparison of counts that come as a table: of proteins, or of peptides with their proteins.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use itertools::{Itertools, izip};

use super::plan::{Candidate, plan};
use super::quantified::{Quantified, ranked};
use super::strategies::{all_groupings, strategy};
use crate::analysis::quant::grouping::{CountedGroup, CountedPeptide, CountedProtein, PeptideTable};
use crate::formats::counts::{self, Sheet};
use crate::formats::sheet::{is_among, is_missing, is_missing_name};
use crate::formats::{ReadError, Source};
use crate::model::comparison::Comparison;
use crate::model::comparison_options::{CompareOptions, CountingOptions};
use crate::model::decoy_census::TagCensus;
use crate::model::protein::is_contaminant;
use crate::model::text::{counted, some_of};

/// Numbers that are no sample's counts.
const OTHER_NUMBERS: &str = "length total totals grandtotal sum all mw mass molecularweight pi coverage";

#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "Without an atlas", about = None)]
pub struct CountFiles {
    /// A row for each protein and a column for each sample. With the columns peptide and proteins, a row for each peptide
    #[arg(long, value_name = "FILE", requires = "design", conflicts_with = "atlas")]
    pub counts: Option<PathBuf>,
    /// A row for each sample, with its condition and batch
    #[arg(long, value_name = "FILE", requires = "counts")]
    pub design: Option<PathBuf>,
    /// A row for each protein, with any of length, gene and family
    #[arg(long, value_name = "FILE", requires = "counts")]
    pub proteins: Option<PathBuf>,
}

fn with_sheet<T>(path: &Path, read: impl FnOnce(Sheet) -> Result<T>) -> Result<T> {
    let sheet = Source::new(path).open().and_then(|mut input| counts::read(&mut input));
    sheet.map_err(anyhow::Error::from).and_then(read).with_context(|| path.display().to_string())
}

fn candidates(sheet: Sheet) -> Result<Vec<Candidate>> {
    let column = sheet.find("sample samplename sampleid run name").unwrap_or(0);
    let candidate = |(name, (_, row)): (&String, &(u64, Vec<String>))| {
        let attributes = sheet
            .columns
            .iter()
            .zip(row)
            .enumerate()
            .filter(|(at, _)| *at != column)
            .map(|(_, (name, value))| (name.to_lowercase(), vec![value.clone()]));
        Candidate { name: name.clone(), attributes: attributes.collect(), ..Candidate::default() }
    };
    Ok(sheet.names(column)?.into_iter().zip(&sheet.rows).map(candidate).collect())
}

/// Python too writes `nan` for what is missing. It is the fly's gene only if it has no more rows than some other gene.
fn gene_names(sheet: &Sheet) -> Vec<Option<String>> {
    let column = sheet.find("gene genename");
    let cells = sheet.rows.iter().map(|(_, row)| column.map_or("", |at| row[at].as_str()));
    let rows = cells.clone().counts();
    let most = rows.iter().filter(|(name, _)| !is_missing(name)).map(|(_, &rows)| rows).max().unwrap_or(0);
    cells.map(|name| (!is_missing_name(name) && rows[name] <= most).then(|| name.to_owned())).collect()
}

/// What a table says of each protein that it names.
fn facts(sheet: &Sheet, family_column: Option<&str>) -> Result<BTreeMap<String, CountedProtein>> {
    let family = sheet.columns.iter().position(|name| {
        family_column.map_or(name.to_lowercase().contains("famil"), |wanted| name.eq_ignore_ascii_case(wanted))
    });
    let (mut facts, mut genes) = (BTreeMap::new(), BTreeMap::new());
    for (name, row, gene) in izip!(sheet.names(sheet.protein_column())?, &sheet.rows, gene_names(sheet)) {
        let text = |column: Option<usize>| Some(row.1[column?].clone()).filter(|cell| !is_missing(cell));
        let length = sheet
            .find("length")
            .filter(|&column| text(Some(column)).is_some())
            .map(|column| sheet.amount(row, column))
            .transpose()?;
        let next = genes.len() as i32;
        let protein = CountedProtein {
            gene_number: gene.clone().map(|gene| *genes.entry(gene).or_insert(next)),
            gene,
            description: text(sheet.find("description")),
            length: length.filter(|&length| length > 0.0),
            families: Vec::from_iter(text(family)),
            ..CountedProtein::default()
        };
        facts.insert(name.clone(), protein);
    }
    Ok(facts)
}

/// Each fact is from the first table that has it. Decoys are left out as contaminants are.
fn described(
    names: &[&str],
    tables: [&BTreeMap<String, CountedProtein>; 2],
    warnings: &mut Vec<String>,
) -> Vec<CountedProtein> {
    let mut census = TagCensus::new(None);
    let protein = |name: &&str| {
        let [first, second] = tables.map(|table| table.get(*name).cloned().unwrap_or_default());
        CountedProtein {
            name: (*name).to_owned(),
            is_contaminant: census.observe(name) || is_contaminant(name),
            gene: first.gene.or(second.gene),
            description: first.description.or(second.description),
            length: first.length.or(second.length),
            ..first
        }
    };
    let proteins = names.iter().map(protein).collect_vec();
    let left_out = proteins.iter().filter(|protein| protein.is_contaminant).count();
    warnings.extend(
        (left_out > 0).then(|| format!("Left out as contaminants or decoys: {}.", counted(left_out, "protein"))),
    );
    proteins
}

/// Split counts are fractions too, but many stay whole.
fn doubt_of_counts(rows: &[Vec<f64>]) -> Option<String> {
    let seen = || rows.iter().flatten().filter(|&&count| count > 0.0);
    let odd = seen().filter(|&&count| count.fract() != 0.0 || count > 1e4).count();
    (odd * 10 > seen().count() * 9).then(|| {
        "These values look like intensities, logarithms or normalised counts. The tests are for spectral counts as they were counted.".to_owned()
    })
}

/// The column of each candidate.
fn sample_columns(sheet: &Sheet, candidates: &[Candidate], keys: [Option<usize>; 2]) -> Result<Vec<usize>> {
    let column =
        |sample: &Candidate| sheet.columns.iter().position(|name| *name == sample.name).ok_or(sample.name.clone());
    let (columns, uncounted): (Vec<usize>, Vec<String>) = candidates.iter().map(column).partition_result();
    let is_key = |at: usize| keys.contains(&Some(at)) || sheet.numbers_the_rows(at);
    let is_other = |at: &usize| is_key(*at) || columns.contains(at) || is_among(&sheet.columns[*at], OTHER_NUMBERS);
    let unlisted = (0..sheet.columns.len())
        .filter(|at| !is_other(at) && !sheet.columns[*at].is_empty() && sheet.is_numeric(*at))
        .map(|at| &sheet.columns[at])
        .collect_vec();
    match (&unlisted[..], &uncounted[..]) {
        ([], []) => Ok(columns),
        (_, []) => bail!(
            "the design sheet lacks {}. Add each sample, with another condition if it is to be left out, and remove columns of numbers that are no counts",
            some_of(&unlisted)
        ),
        ([], _) => bail!("there are no counts for {}, which the design sheet names", some_of(&uncounted)),
        _ => bail!("the design sheet lacks {}, and names {} instead", some_of(&unlisted), some_of(&uncounted)),
    }
}

/// The names of all proteins, sorted, and the peptides that have any.
fn counted_peptides<'a>(
    sheet: &'a Sheet,
    protein_column: usize,
    rows: Vec<Vec<f64>>,
    warnings: &mut Vec<String>,
) -> (Vec<&'a str>, Vec<CountedPeptide>) {
    let lists = sheet.protein_lists(protein_column);
    let names = lists.iter().flatten().copied().sorted().dedup().collect_vec();
    let unnamed = lists.iter().filter(|list| list.is_empty()).count();
    warnings.extend((unnamed > 0).then(|| format!("Left out: {} without a protein.", counted(unnamed, "peptide"))));
    let peptide = |(list, spectra): (&Vec<&str>, Vec<f64>)| CountedPeptide {
        proteins: list.iter().map(|name| names.partition_point(|other| other < name)).sorted().dedup().collect(),
        spectra,
        is_variant: false,
    };
    let peptides = lists.iter().zip(rows).filter(|(list, _)| !list.is_empty()).map(peptide).collect();
    (names, peptides)
}

pub fn compare(counts: &Path, design: &Path, proteins: Option<&Path>, options: &CompareOptions) -> Result<Comparison> {
    let mut doubts = Vec::new();
    let mut note = |path: &Path, sheet: &Sheet, numbers: &[usize]| {
        doubts.extend(sheet.doubts(numbers).iter().map(|doubt| format!("In {}, {doubt}.", path.display())));
    };
    let mut candidates = with_sheet(design, |sheet| {
        note(design, &sheet, &[]);
        candidates(sheet)
    })?;
    let family_column = options.counting.families.as_deref();
    let read_facts = |path| {
        with_sheet(path, |sheet| {
            note(path, &sheet, sheet.find("length").as_slice());
            facts(&sheet, family_column)
        })
    };
    let given = proteins.map(read_facts).transpose()?;
    let (sheet, in_counts) = (with_sheet(counts, Ok)?, || counts.display().to_string());
    // Sums depend on their order in the last digit, and the design's rows must not change them.
    candidates.sort_by_key(|sample| sheet.columns.iter().position(|name| *name == sample.name));
    let (peptide_column, protein_column) = (sheet.peptide_column(), sheet.protein_column());
    let columns =
        sample_columns(&sheet, &candidates, [peptide_column, Some(protein_column)]).with_context(in_counts)?;
    let mut plan = plan(&candidates, options)?;
    let amounts = |row| plan.chosen.iter().map(|&at| sheet.amount(row, columns[at])).collect();
    let rows = sheet.rows.iter().map(amounts).collect::<Result<Vec<Vec<f64>>, ReadError>>().with_context(in_counts)?;
    note(counts, &sheet, &columns.iter().copied().chain(sheet.find("length")).collect_vec());
    doubts.extend(sheet.doubt_of_proteins().map(|doubt| format!("In {}, {doubt}.", counts.display())));
    plan.warnings.extend(doubts.into_iter().chain(doubt_of_counts(&rows)));
    let describe = |names: &[&str], own: BTreeMap<String, CountedProtein>, warnings: &mut Vec<String>| {
        let is_unused = given.as_ref().is_some_and(|given| !names.iter().any(|name| given.contains_key(*name)));
        warnings.extend(is_unused.then(|| "The table of proteins names none of those that are counted.".to_owned()));
        described(names, [given.as_ref().unwrap_or(&own), &own], warnings)
    };

    if let Some(peptide_column) = peptide_column {
        ensure!(peptide_column != protein_column, "{}: a table of peptides needs a column proteins", in_counts());
        sheet.names(peptide_column).with_context(in_counts)?;
        let (names, peptides) = counted_peptides(&sheet, protein_column, rows, &mut plan.warnings);
        let table = PeptideTable { proteins: describe(&names, BTreeMap::new(), &mut plan.warnings), peptides };
        let comparison = Quantified::of_peptides(&plan, &table)?.compare()?;
        let strategies =
            all_groupings(&plan).into_iter().filter_map(|grouping| strategy(&plan, &table, grouping)).collect();
        return Ok(ranked(Comparison { strategies, ..comparison }));
    }
    ensure!(
        CountingOptions { min_count: None, ..options.counting.clone() } == CountingOptions::default(),
        "{} has counts of proteins; grouping and splitting need a table with the columns peptide and proteins",
        in_counts()
    );
    (plan.parameters.grouping, plan.parameters.split) = (None, None);
    let names = sheet.names(protein_column).with_context(in_counts)?.into_iter().map(String::as_str).collect_vec();
    let proteins = describe(&names, facts(&sheet, None).with_context(in_counts)?, &mut plan.warnings);
    let group = |(protein, counts)| CountedGroup { proteins: vec![protein], counts, ..CountedGroup::default() };
    let groups = rows.into_iter().enumerate().filter(|(at, _)| !proteins[*at].is_contaminant).map(group).collect();
    Ok(ranked(Quantified::new(&plan, &proteins, groups)?.compare()?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::Input;

    #[test]
    fn nan_is_a_gene_unless_it_fills_the_column() {
        let genes = |rows: &str| {
            let text = format!("protein,gene\nP1,Adh\nP2,NA\nP3,nan\n{rows}");
            let sheet = counts::read(&mut Input::new(std::io::Cursor::new(text)).unwrap()).unwrap();
            gene_names(&sheet).into_iter().flatten().collect_vec()
        };
        assert_eq!(genes("P4,na\n"), ["Adh", "nan", "na"]);
        assert_eq!(genes("P4,nan\n"), ["Adh"]);
    }
}
