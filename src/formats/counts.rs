//! The tables of a comparison without an atlas: counts by sample, the samples' attributes, and facts about proteins.

use std::io::BufRead;

use itertools::Itertools;

use super::sheet::{is_among, is_missing, records, unguarded};
use super::sheet_numbers::{Notation, is_number};
use super::table::{MAX_TITLE_LINES, delimiter_of, split_header};
use super::{Input, ReadError, Result};
use crate::model::text::{quoted, some_of};

/// Small enough to hold whole. Every row has a cell for each column.
pub struct Sheet {
    pub columns: Vec<String>,
    /// Each with its line.
    pub rows: Vec<(u64, Vec<String>)>,
    notation: Notation,
    /// The names of the rows that were left out as sums of the others.
    sums: Vec<String>,
}

/// The header is the first line with nearly as many filled cells as any, so that a title may stand above it.
pub fn read(input: &mut Input) -> Result<Sheet> {
    let head = String::from_utf8_lossy(input.fill_buf()?).into_owned();
    let filled =
        |line: &str| split_header(line, delimiter_of(line)).iter().filter(|cell| !cell.trim().is_empty()).count();
    let lines = head.lines().take(MAX_TITLE_LINES + 2).collect_vec();
    let widest = lines.iter().map(|line| filled(line)).max().unwrap_or(0);
    let is_header = |line: &&str| filled(line) >= 2 && 2 * filled(line) > widest && !line.starts_with("sep=");
    let above = lines
        .iter()
        .position(is_header)
        .ok_or_else(|| ReadError::new("this is no table: a header of two columns or more is missing"))?;
    for _ in 0..above {
        input.next_line(&mut String::new())?;
    }
    let delimiter = delimiter_of(lines[above]);
    let mut rows =
        records(&mut *input, delimiter).map_ok(|(line, row)| (line + above as u64, row)).collect::<Result<Vec<_>>>()?;
    let mut columns = if rows.is_empty() { Vec::new() } else { rows.remove(0).1 };
    let width = |row: &[String]| row.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    columns.truncate(width(&columns));
    // What a spreadsheet or a chat leaves around a table.
    rows.retain(|(_, row)| width(row) > 0 && row[..width(row)] != columns && !row[0].starts_with("```"));
    let is_blank = |&at: &usize| columns[at].is_empty() && rows.iter().all(|(_, row)| row[at].is_empty());
    let margin = (0..columns.len().saturating_sub(1)).take_while(is_blank).count();
    columns.drain(..margin);
    rows.iter_mut().for_each(|(_, row)| _ = row.drain(..margin));
    // A row's number may stand before its name.
    let has_numbers = columns.first().is_some_and(|first| !first.contains(char::is_alphabetic));
    let name = |row: &[String]| row.get(usize::from(has_numbers && is_number(&row[0]))).cloned().unwrap_or_default();
    let mut sums = rows.extract_if(.., |(_, row)| is_among(&name(row), "total totals grandtotal")).collect_vec();
    sums.extend(rows.pop_if(|(_, row)| is_among(&name(row), "sum all")));
    let sums = sums.iter().map(|(line, row)| format!("{} on line {line}", quoted(&name(row)))).collect();
    // R writes no name above the rows' names.
    if !rows.is_empty() && rows.iter().all(|(_, row)| width(row) == columns.len() + 1) {
        columns.insert(0, String::new());
    }
    if let Some(name) = columns.iter().filter(|name| !name.is_empty()).duplicates().next() {
        return Err(ReadError::at(above as u64 + 1, format!("two columns are called {}", quoted(name))));
    }
    let copies = input.copies();
    for (line, row) in &mut rows {
        if width(row) > columns.len() {
            return Err(ReadError::of_width(width(row), columns.len()).or_at(*line));
        }
        copies
            .add(columns.len().saturating_sub(row.len()) * size_of::<String>())
            .map_err(|error| error.or_at(*line))?;
        row.resize(columns.len(), String::new());
        row.iter_mut().filter(|cell| unguarded(cell).is_some()).for_each(|cell| _ = cell.remove(0));
    }
    let notation = Notation::of(rows.iter().flat_map(|(_, row)| row.iter().skip(1).map(String::as_str)), delimiter);
    if rows.is_empty() {
        Err(ReadError::new("the table has no rows"))
    } else {
        Ok(Sheet { columns, rows, notation, sums })
    }
}

impl Sheet {
    /// What was guessed in reading it. `numbers` are the columns that are read as such.
    pub fn doubts(&self, numbers: &[usize]) -> Vec<String> {
        let sums = (!self.sums.is_empty()).then(|| {
            format!("rows that are named as sums are left out: {}; rename any that is no sum", some_of(&self.sums))
        });
        let mut cells = self.rows.iter().flat_map(|(line, row)| numbers.iter().map(move |&at| (line, &row[at])));
        let point = cells.find(|(_, cell)| self.notation.is_unknown() && cell.contains('.') && is_number(cell));
        let point = point.map(|(line, cell)| {
            format!(
                "the point in {} on line {line} is read as a decimal mark, though no cell shows that it is one; \
                 if it parts thousands, save the table without such marks",
                quoted(cell)
            )
        });
        sums.into_iter().chain(point).collect()
    }

    /// `names` are in lower case without punctuation, and parted by spaces. The first that is there is taken.
    pub fn find(&self, names: &str) -> Option<usize> {
        names.split(' ').find_map(|name| self.columns.iter().position(|column| is_among(column, name)))
    }

    /// Whether most of a column is numbers.
    pub fn is_numeric(&self, column: usize) -> bool {
        2 * self.rows.iter().filter(|(_, row)| is_number(&row[column])).count() > self.rows.len()
    }

    pub fn has_numbers(&self, column: usize) -> bool {
        let filled = self.rows.iter().map(|(_, row)| &row[column]).filter(|cell| !is_missing(cell));
        filled.map(|cell| if is_number(cell) { 1 } else { -1 }).sum::<i64>() > 0
    }

    /// Any number. `None` for a cell that is marked as missing.
    pub fn level(&self, (line, row): &(u64, Vec<String>), column: usize) -> Result<Option<f64>> {
        let fault =
            |cause| ReadError::at(*line, format!("{} is {}, {cause}", self.columns[column], quoted(&row[column])));
        (!is_missing(&row[column])).then(|| self.notation.read(&row[column]).map_err(fault)).transpose()
    }

    /// A count or a length.
    pub fn amount(&self, (line, row): &(u64, Vec<String>), column: usize) -> Result<f64> {
        let cell = &row[column];
        let amount = match self.notation.read(cell) {
            _ if is_missing(cell) => Err("but a number is needed; write 0 where there were no spectra"),
            Ok(_) if !is_number(cell) => Err("which is not a number"),
            Ok(amount) if !(0.0..=1e9).contains(&amount) => Err("which is negative or too large to be a count"),
            amount => amount,
        };
        amount.map_err(|cause| ReadError::at(*line, format!("{} is {}, {cause}", self.columns[column], quoted(cell))))
    }

    /// The cells of a column that names the rows.
    pub fn names(&self, column: usize) -> Result<Vec<&String>> {
        let mut seen = foldhash::HashSet::default();
        let name = |(line, row): &'_ (u64, Vec<String>)| match &row[column] {
            name if name.is_empty() => Err(ReadError::at(*line, "the row has no name")),
            name if !seen.insert(name.clone()) => {
                Err(ReadError::at(*line, format!("{} has a second row", quoted(name))))
            }
            _ => Ok(()),
        };
        self.rows.iter().try_for_each(name)?;
        Ok(self.rows.iter().map(|(_, row)| &row[column]).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_doubtful_point_and_a_row_of_sums_are_told() {
        let doubts = |rows: &str| {
            let text = format!("protein\ta\tb\nP1\t1.440\t12\n{rows}");
            read(&mut Input::new(std::io::Cursor::new(text)).unwrap()).unwrap().doubts(&[1, 2]).join("\n")
        };
        assert!(doubts("").starts_with("the point in \"1.440\" on line 2"));
        assert_eq!(doubts("P2\t0.5\t3\n"), "");
        assert!(doubts("P2\t0.5\t3\nTotal\t1.94\t15\n").contains("left out: \"Total\" on line 4"));
    }
}
