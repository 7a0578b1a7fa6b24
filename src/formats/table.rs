//! Tab-separated result tables: columns by name, and errors that name the line, column and value.

use std::ops::Range;
use std::str::FromStr;

use super::collector::Collector;
use super::{Input, ReadError, Result};
use crate::model::text::quoted;

/// Whether the first line of `head` has all these columns, in any letter case.
pub fn has_columns(head: &str, wanted: &[&str]) -> bool {
    let header = head.lines().find(|line| !line.trim().is_empty()).unwrap_or("");
    wanted.iter().all(|name| header.split('\t').any(|column| unquote(column).eq_ignore_ascii_case(name)))
}

fn unquote(field: &str) -> &str {
    let field = field.trim();
    field.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).map_or(field, str::trim)
}

pub struct Table<'a> {
    input: &'a mut Input,
    pub columns: Vec<String>,
    /// Rows with fewer fields are broken. Some programs leave out empty fields at the end.
    pub min_fields: usize,
    /// Whether the last column may go on in further fields.
    pub spills: bool,
    text: String,
    fields: Vec<Range<usize>>,
    line: u64,
    ends_in_newline: bool,
    /// Whether the header came again, as in files that were joined end to end.
    concatenated: bool,
}

impl<'a> Table<'a> {
    pub fn new(input: &'a mut Input) -> Result<Self> {
        let (columns, text, fields) = (Vec::new(), String::new(), Vec::new());
        let mut table = Self {
            input,
            columns,
            min_fields: 0,
            spills: false,
            text,
            fields,
            line: 0,
            ends_in_newline: true,
            concatenated: false,
        };
        table.next_line()?;
        table.columns = table.fields_from(0).map(str::to_owned).collect();
        while table.columns.pop_if(|name| name.is_empty()).is_some() {}
        table.min_fields = table.columns.len();
        Ok(table)
    }

    /// The first of these columns that the table has.
    pub fn find(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.columns.iter().position(|column| column.eq_ignore_ascii_case(name)))
    }

    pub fn require(&self, names: &[&str]) -> Result<usize> {
        self.find(names).ok_or_else(|| {
            ReadError::at(
                1,
                format!("there is no column {}; the columns are {}", names.join(" or "), self.columns.join(", ")),
            )
        })
    }

    fn next_line(&mut self) -> Result<bool> {
        self.fields.clear();
        while let Some(line) = self.input.next_line(&mut self.text)? {
            if !self.text.trim().is_empty() {
                self.line = line;
                self.ends_in_newline = self.text.ends_with('\n');
                let mut start = 0;
                for end in memchr::memchr_iter(b'\t', self.text.as_bytes()).chain([self.text.len()]) {
                    self.fields.push(start..end);
                    start = end + 1;
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Calls `read` for each row, and gives its errors the row's line.
    pub fn each_row(&mut self, mut read: impl FnMut(&Self) -> Result<()>) -> Result<()> {
        while self.next_line()? {
            if (0..2).all(|at| self.columns.get(at).is_some_and(|name| name == self.text(at))) {
                self.concatenated = true;
                if !self.fields_from(0).take(self.columns.len()).eq(&self.columns) {
                    return Err(ReadError::at(
                        self.line,
                        "a second header has other columns; import the parts as separate files",
                    ));
                }
            // A .pin may have a row of initial weights.
            } else if !self.text(0).eq_ignore_ascii_case("DefaultDirection") {
                self.check_width().and_then(|()| read(self)).map_err(|error| error.or_at(self.line))?;
            }
        }
        Ok(())
    }

    fn check_width(&self) -> Result<()> {
        let (found, expected) = (self.fields.len(), self.columns.len());
        let counts = || format!("the row has {found} fields where the header has {expected}");
        if found < expected && !self.ends_in_newline {
            Err(ReadError::new(format!("{}; the file was cut off", counts())))
        } else if found < self.min_fields || (!self.spills && self.fields_from(expected).any(|field| !field.is_empty()))
        {
            Err(ReadError::new(counts()))
        } else {
            Ok(())
        }
    }

    /// Passes on what only the whole table shows.
    pub fn finish(&self, collector: &mut Collector) {
        if self.concatenated {
            collector.note_concatenation();
        }
        // A cut inside the last field leaves a row that looks whole.
        if !self.ends_in_newline {
            collector.warn(format!("line {} has no line ending; check that the file was not cut off", self.line));
        }
    }

    /// Empty for a column that the table or the row lacks.
    pub fn text(&self, column: impl Into<Option<usize>>) -> &str {
        let range = column.into().and_then(|column| self.fields.get(column));
        range.map_or("", |range| unquote(&self.text[range.clone()]))
    }

    pub fn fields_from(&self, column: usize) -> impl Iterator<Item = &str> {
        (column..self.fields.len()).map(|column| self.text(column))
    }

    pub fn fault(&self, column: usize, expected: &str) -> ReadError {
        ReadError::new(format!("{} is {}, which is not {expected}", self.columns[column], quoted(self.text(column))))
    }

    pub fn number(&self, column: usize) -> Result<f64> {
        self.text(column)
            .parse()
            .ok()
            .filter(|number: &f64| !number.is_nan())
            .ok_or_else(|| self.fault(column, "a number"))
    }

    /// `None` for a column that is absent, empty or marked as missing.
    pub fn optional<T: FromStr>(&self, column: Option<usize>) -> Result<Option<T>> {
        let text = self.text(column);
        let is_missing = ["", "na", "n/a", "nan", "null"].iter().any(|mark| text.eq_ignore_ascii_case(mark));
        let Some(column) = column.filter(|_| !is_missing) else { return Ok(None) };
        // Data frames write whole numbers as `2.0`.
        let number = text.parse().ok().or_else(|| text.strip_suffix(".0")?.parse().ok());
        number.map(Some).ok_or_else(|| self.fault(column, "a valid number"))
    }

    /// Percolator's convention: 1 is a target and −1 a decoy.
    pub fn is_decoy_label(&self, column: usize) -> Result<bool> {
        match self.text(column) {
            "1" | "+1" | "1.0" => Ok(false),
            "-1" | "-1.0" => Ok(true),
            _ => Err(self.fault(column, "1 (target) or -1 (decoy)")),
        }
    }
}
