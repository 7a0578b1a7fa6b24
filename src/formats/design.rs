//! Design sheets: SDRF, or a table with a `run` column, as spreadsheets save them.

use std::collections::BTreeMap;
use std::io::Read;

use itertools::Itertools;

use super::notation::read_peptide;
use super::sheet::unguarded;
use super::sheet_numbers::is_number;
use super::table::MAX_TITLE_LINES;
use super::{Content, Format, Input, ReadError, Result};
use crate::model::design::{ACCESSION_ATTRIBUTE, DesignRow, run_name};
use crate::model::limits::SHEET as SHEET_SIZE;
use crate::model::peptidoform::Peptidoform;
use crate::model::text::quoted;

const SDRF_RUN: &str = "comment[data file]";
pub(super) const SDRF_ACCESSION: &str = "comment[proteomexchange accession number]";
/// The comments that are kept as attributes.
pub(super) const SDRF_COMMENTS: [&str; 4] =
    ["proteomics data acquisition method", "label", "instrument", "cleavage agent details"];
/// What SDRF has no column for. They follow its fraction identifier, and overrule it.
pub(super) const SDRF_OWN: [&str; 3] =
    ["comment[experiment]", "comment[first fraction axis]", "comment[second fraction axis]"];
/// Tables of results may have a `run` column too. What parts the words of a name does not count, but a design's
/// `Sequence #` is no peptide.
const RESULT_COLUMNS: &str = "peptide sequence peptidesequence modifiedsequence strippedsequence modifiedpeptide precursorid \
                              precursorcharge precursormz proteingroup spectrum scan";
/// They tell apart the rows of one sample in a labelled run.
const CHANNEL_COLUMNS: [&str; 2] = ["label", "channel"];

pub const SDRF: Format = Format {
    name: "sdrf",
    recognise: |head| find_header(head).is_some_and(|header| header.sdrf),
    content: Content::Design,
};
pub const SHEET: Format =
    Format { name: "design", recognise: |head| find_header(head).is_some(), content: Content::Design };

struct Header {
    lines_above: usize,
    delimiter: u8,
    sdrf: bool,
}

fn column_key(name: &str) -> String {
    name.trim().trim_matches('"').trim().to_lowercase()
}

/// Whether the first rows hold several peptides, whatever their column is called.
pub(super) fn has_peptides<'a>(lines: impl Iterator<Item = &'a str>, delimiter: u8) -> bool {
    let is_peptide = |cell: &&str| {
        let is_tryptic = |sequence: &str| {
            sequence.len() >= 7 && sequence.ends_with(['K', 'R']) && !sequence.contains(['B', 'J', 'O', 'U', 'X', 'Z'])
        };
        let mut peptide = Peptidoform::default();
        read_peptide(cell, &mut peptide).is_ok() && is_tryptic(&peptide.sequence)
    };
    let cells = lines
        .take(MAX_TITLE_LINES)
        .flat_map(|line| line.split(char::from(delimiter)))
        .map(|cell| cell.trim().trim_matches('"'));
    let sequences: std::collections::BTreeSet<&str> =
        cells.filter(|cell| !cell.ends_with(|c: char| c.is_ascii_digit())).filter(is_peptide).collect();
    sequences.len() >= 3
}

fn is_of_results(column: &str) -> bool {
    let letters = column.replace([' ', '.', '_', '-', '/'], "");
    RESULT_COLUMNS.split(' ').any(|name| name == letters)
}

fn find_header(text: &str) -> Option<Header> {
    text.lines().take(MAX_TITLE_LINES).enumerate().find_map(|(lines_above, line)| {
        b"\t;,".iter().find_map(|&delimiter| {
            let columns: Vec<String> = line.split(char::from(delimiter)).map(column_key).collect();
            let has = |name: &str| columns.iter().any(|column| column == name);
            let sdrf = has(SDRF_RUN);
            let sheet = has("run")
                && columns.len() > 1
                && !columns.iter().any(|column| is_of_results(column))
                && !has_peptides(text.lines().skip(lines_above + 1), delimiter);
            (sdrf || sheet).then_some(Header { lines_above, delimiter, sdrf })
        })
    })
}

#[derive(Debug, PartialEq)]
enum Column {
    Run,
    Experiment,
    Sample,
    Fraction,
    Fraction2,
    Attribute(String),
    Ignored,
}

fn column(name: &str, sdrf: bool) -> Column {
    let key = column_key(name);
    match (key.as_str(), sdrf) {
        (SDRF_RUN, true) | ("run", false) => Column::Run,
        ("source name", true) | ("sample", false) => Column::Sample,
        ("comment[fraction identifier]", true) | ("fraction" | "fraction1" | "fraction 1" | "fraction_1", false) => {
            Column::Fraction
        }
        ("fraction2" | "fraction 2" | "fraction_2", false) => Column::Fraction2,
        ("experiment", false) => Column::Experiment,
        (own, true) if own == SDRF_OWN[0] => Column::Experiment,
        (own, true) if own == SDRF_OWN[1] => Column::Fraction,
        (own, true) if own == SDRF_OWN[2] => Column::Fraction2,
        (SDRF_ACCESSION, true) => Column::Attribute(ACCESSION_ATTRIBUTE.to_owned()),
        ("", _) => Column::Ignored,
        (_, false) => Column::Attribute(key),
        (_, true) => match key.split_once('[').map(|(kind, rest)| (kind.trim(), rest.trim_end_matches(']'))) {
            Some(("characteristics" | "factor value", attribute)) => Column::Attribute(attribute.to_owned()),
            Some(("comment", attribute)) if SDRF_COMMENTS.contains(&attribute) => {
                Column::Attribute(attribute.to_owned())
            }
            _ => Column::Ignored,
        },
    }
}

pub fn read(input: &mut Input) -> Result<Vec<DesignRow>> {
    let mut text = String::new();
    SHEET_SIZE.check(input.take(SHEET_SIZE.get() + 1).read_to_string(&mut text)?, "the design sheet is larger than")?;
    let header = find_header(&text).ok_or_else(|| ReadError::new("there is no column named run"))?;
    let table = text.splitn(header.lines_above + 1, '\n').last().unwrap_or("").replace("\r\n", "\n");
    let mut records = csv::ReaderBuilder::new()
        .delimiter(header.delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(table.as_bytes())
        .into_records();

    let mut columns = Vec::new();
    let mut rows = Vec::new();
    let (mut first_of_runs, mut first_of_samples) = (BTreeMap::new(), BTreeMap::new());
    while let Some(record) = records.next().transpose().map_err(|error| ReadError::new(error.to_string()))? {
        // The reader's position is that of any blank lines before the record.
        let (start, line) = record.position().map_or((0, 1), |at| (at.byte() as usize, at.line()));
        let blank = table.bytes().skip(start).take_while(|&byte| byte == b'\n').count();
        let line = line + (header.lines_above + blank) as u64;
        if columns.is_empty() {
            columns = read_columns(&record, header.sdrf).map_err(|error| error.or_at(line))?;
        } else if let Some(row) = read_row(&record, &columns, header.delimiter).map_err(|error| error.or_at(line))? {
            let (run, here) = ((row.run.clone(), row.experiment.clone()), (line, rows.len()));
            let of_sample = *first_of_samples.entry((run.clone(), row.sample.clone())).or_insert(here);
            let of_run = *first_of_runs.entry(run).or_insert(here);
            let conflict = |(first_line, first), differs: fn(&DesignRow, &DesignRow) -> Option<String>| {
                let what = differs(rows.get(first)?, &row)?;
                Some(format!("the run {} has another {what} on line {first_line}", quoted(&row.run)))
            };
            // SDRF repeats a pool or an empty channel within a run, and numbers its replicates.
            let of_attributes = conflict(of_sample, other_attribute).filter(|_| !header.sdrf);
            let advice = "a run that holds several samples needs a name for each, in a column called sample";
            if let Some(cause) =
                conflict(of_run, other_fraction).or(of_attributes.map(|cause| format!("{cause}; {advice}")))
            {
                return Err(ReadError::at(line, cause));
            }
            input.copies().add(row.attributes.keys().map(String::len).sum()).map_err(|error| error.or_at(line))?;
            rows.push(row);
        }
    }
    forget_missing_samples(&mut rows);
    if rows.is_empty() { Err(ReadError::new("the design sheet has a header but no runs")) } else { Ok(rows) }
}

/// R and spreadsheets write them for an empty cell. Taken for a name, they would sum unrelated runs. In a labelled run, such a
/// row is an unused channel, and stays apart from the others.
fn forget_missing_samples(rows: &mut [DesignRow]) {
    let of_runs = rows.iter().map(|row| (row.run.clone(), row.experiment.clone())).counts();
    for row in rows.iter_mut().filter(|row| of_runs[&(row.run.clone(), row.experiment.clone())] == 1) {
        row.sample.take_if(|name| ["NA", "N/A", "n/a", "#N/A"].contains(&name.as_str()));
    }
}

fn other_fraction(first: &DesignRow, row: &DesignRow) -> Option<String> {
    ((&first.fraction, &first.fraction2) != (&row.fraction, &row.fraction2)).then(|| "fraction".to_owned())
}

fn other_attribute(first: &DesignRow, row: &DesignRow) -> Option<String> {
    let may_differ = |name: &str| row.sample.is_some() && CHANNEL_COLUMNS.contains(&name);
    let differs = |name: &&String| first.attributes.get(*name).is_some_and(|value| *value != row.attributes[*name]);
    row.attributes.keys().filter(|name| !may_differ(name)).find(differs).map(|name| quoted(name))
}

fn read_columns(record: &csv::StringRecord, sdrf: bool) -> Result<Vec<Column>> {
    let mut columns = Vec::new();
    for name in record {
        let column = column(&name.replace(char::is_control, " "), sdrf);
        if !sdrf && column != Column::Ignored && columns.contains(&column) {
            return Err(ReadError::new(format!("the column {} occurs twice", quoted(name))));
        }
        columns.push(column);
    }
    Ok(columns)
}

/// `None` for an empty row.
fn read_row(record: &csv::StringRecord, columns: &[Column], delimiter: u8) -> Result<Option<DesignRow>> {
    if record.iter().skip(columns.len()).any(|cell| !cell.trim().is_empty()) {
        return Err(ReadError::of_width(record.len(), columns.len()));
    }
    let mut row = DesignRow::default();
    for (cell, column) in record.iter().map(str::trim).zip(columns).filter(|(cell, _)| !cell.is_empty()) {
        let cell = unguarded(cell).unwrap_or(cell);
        // A note may run over several lines. Otherwise that is a stray quote, swallowing the rows below.
        let is_note = matches!(column, Column::Attribute(_) | Column::Ignored);
        let swallows_row = cell.lines().skip(1).any(|line| line.split(char::from(delimiter)).count() >= columns.len());
        if swallows_row || (!is_note && cell.contains(char::is_control)) {
            let is_broken = cell.contains(['\n', '\r', '\t']);
            let fault = if is_broken { "a line break or tab; is a quote left open?" } else { "a control character" };
            return Err(ReadError::new(format!("{} holds {fault}", quoted(cell))));
        }
        let value = cell.replace(char::is_control, " ");
        match column {
            Column::Run => row.run = run_name(cell).to_owned(),
            Column::Experiment => row.experiment = Some(value),
            Column::Sample => row.sample = Some(value),
            Column::Fraction => row.fraction = fraction(cell),
            Column::Fraction2 => row.fraction2 = fraction(cell),
            Column::Attribute(_) if cell.eq_ignore_ascii_case("not available") => {}
            Column::Attribute(name) => drop(row.attributes.entry(name.clone()).or_insert(value)),
            Column::Ignored => {}
        }
    }
    // A run may be called so too, but then its row has other words, or the name of its file.
    let mut words = record.iter().map(str::trim).filter(|cell| !cell.is_empty() && !is_number(cell));
    let is_sum = row.run.eq_ignore_ascii_case("total") && words.all(|cell| cell == row.run);
    match row {
        row if row == DesignRow::default() => Ok(None),
        // What a spreadsheet or a chat leaves below a table.
        row if is_sum || row.run.starts_with("```") => Ok(None),
        row if row.run.is_empty() => Err(ReadError::new("the row names no run")),
        row => Ok(Some(row)),
    }
}

/// `F03`, `Fraction 3` and `3.0` are all `3`. Other labels stay as they are.
fn fraction(cell: &str) -> Option<String> {
    let lower = cell.to_lowercase();
    if ["na", "n/a", "not available", "not applicable"].contains(&lower.as_str()) {
        return None;
    }
    let number = ["fraction", "frac", "fr", "f"].iter().find_map(|word| lower.strip_prefix(word)).unwrap_or(&lower);
    let number = number.trim_start_matches([' ', '_']);
    let number = number
        .split_once(['.', ','])
        .filter(|(_, decimals)| decimals.bytes().all(|b| b == b'0'))
        .map_or(number, |(whole, _)| whole);
    Some(number.parse::<u32>().map_or_else(|_| cell.to_owned(), |number| number.to_string()))
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    fn rows(text: &'static str) -> Result<Vec<DesignRow>> {
        read(&mut Input::new(Cursor::new(text))?)
    }

    #[test]
    fn a_saved_spreadsheet_reads_like_a_clean_table() {
        let saved = "My study;;;\r\n\r\n\"Run\";EXPERIMENT;Fraction;Strain\r\nD:\\raw\\a.raw;liver;F03;B6\r\n;;;\r\n";
        assert_eq!(rows(saved).unwrap(), rows("run\texperiment\tfraction\tstrain\na\tliver\t3\tB6\n").unwrap());
    }

    #[test]
    fn sdrf_gives_a_row_for_each_channel() {
        let text = "Source Name\tcharacteristics[organism]\tcomment[label]\tcomment[fraction identifier]\tcomment[data file]\n\
                    s1\tmouse\tTMT126\t2\ta.raw\ns2\tmouse\tTMT127\t2\ta.raw\n";
        let rows = rows(text).unwrap();
        assert_eq!(
            (&rows[1].run[..], rows[1].sample.as_deref(), rows[1].fraction.as_deref()),
            ("a", Some("s2"), Some("2"))
        );
        assert_eq!(rows[1].attributes["organism"], "mouse");
    }

    #[test]
    fn a_run_cannot_be_two_fractions() {
        let error = rows("title\nrun,fraction\na,1\n\na.raw,2\n").unwrap_err();
        assert_eq!(error.to_string(), "line 5: the run \"a\" has another fraction on line 3");
    }

    #[test]
    fn a_sample_cannot_have_two_conditions_in_one_run() {
        let error = rows("run,sample,condition\na,s,wt\nb,s,wt\na,s,ko\n").unwrap_err().to_string();
        assert!(error.starts_with("line 4: the run \"a\" has another \"condition\" on line 2"), "{error}");
        assert!(rows("run,channel\na,126\na,127\n").is_err());
        assert_eq!(rows("run,sample,channel,sex\na,pool,126,f\na,pool,127,f\na,s,128,m\n").unwrap().len(), 3);
    }

    #[test]
    fn a_missing_name_is_no_name() {
        assert_eq!(rows("run,sample\na,NA\nb,#N/A\n").unwrap(), rows("run,sample\na,\nb,\n").unwrap());
        let labelled = rows("run,sample,channel\na,NA,126\na,s,127\na,NA,128\n").unwrap();
        assert!(labelled.iter().all(|row| row.sample.is_some()));
    }

    #[test]
    fn a_long_table_of_intensities_is_no_design() {
        let msstats = "ProteinName,PeptideSequence,Condition,Run,Intensity\nP1,PEPTIDEK,s1,a,7\nP1,PEPTIDEK,s2,b,8\n";
        assert!(find_header(msstats).is_none() && find_header(&msstats.replace("PeptideSequence", "Bait")).is_some());
    }

    #[test]
    fn a_run_called_total_is_told_from_a_sum() {
        let runs = |text| Vec::from_iter(rows(text).unwrap().into_iter().map(|row| row.run));
        assert_eq!(runs("run,sample\ntotal,lysate\nTotal,1\n"), ["total"]);
        assert_eq!(runs("run,fraction\ntotal.raw,1\nTotal,\n"), ["total"]);
    }
}
