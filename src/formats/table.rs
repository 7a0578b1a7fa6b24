//! Result tables: columns by name, and errors that name the line, column and value.

use std::ops::Range;
use std::str::FromStr;

use super::collector::{Collector, Trait};
use super::{Input, ReadError, Result};
use crate::model::limits::FIELD;
use crate::model::scan::{equal, places};
use crate::model::text::quoted;

/// How far down a header is sought in a table that people may have given a title.
pub const MAX_TITLE_LINES: usize = 20;

/// Each takes more memory than the delimiter that makes it.
const MAX_FIELDS: usize = 1_000_000;

fn first_line(head: &str) -> &str {
    head.lines().find(|line| !line.trim().is_empty()).unwrap_or("")
}

/// Whether the first line of `head` has all these tab-separated columns, in any letter case.
pub fn has_columns(head: &str, wanted: &[&str]) -> bool {
    let header = split_header(head, b'\t');
    wanted.iter().all(|name| header.iter().any(|column| column.eq_ignore_ascii_case(name)))
}

pub fn delimiter_of(head: &str) -> u8 {
    let line = first_line(head).as_bytes();
    b"\t;,".iter().copied().find(|&delimiter| memchr::memchr(delimiter, line).is_some()).unwrap_or(b'\t')
}

pub fn split_header(head: &str, delimiter: u8) -> Vec<&str> {
    let (line, mut fields) = (first_line(head), Vec::new());
    split(line, delimiter, &mut fields);
    fields.into_iter().map(|range| unquote(&line[range])).collect()
}

/// A delimiter inside a quoted field does not count.
fn split(line: &str, delimiter: u8, fields: &mut Vec<Range<usize>>) {
    let (mut start, mut counted, mut quotes, mut last_quote) = (0, 0, 0, None);
    for end in places(line.as_bytes(), |bytes| equal(bytes, delimiter)) {
        if line.as_bytes()[start] == b'"' {
            quotes += line.as_bytes()[counted.max(start)..end].iter().filter(|&&byte| byte == b'"').count();
            counted = end;
            if quotes % 2 == 1 && *last_quote.get_or_insert_with(|| line.rfind('"')) > Some(end) {
                continue;
            }
        }
        if fields.len() == MAX_FIELDS {
            break;
        }
        fields.push(start..end);
        (start, quotes) = (end + 1, 0);
    }
    fields.push(start..line.len());
}

#[inline]
fn unquote(field: &str) -> &str {
    let is_plain = |byte: Option<u8>| byte.is_some_and(|byte| byte.is_ascii_graphic() && byte != b'"');
    if is_plain(field.bytes().next()) && is_plain(field.bytes().next_back()) { field } else { trim_quotes(field) }
}

fn trim_quotes(field: &str) -> &str {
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
    /// The header may end in columns without names.
    max_fields: usize,
    max_field_bytes: usize,
    delimiter: u8,
    /// In a file of several sections, what the rows of this one begin with.
    row_mark: Option<&'static str>,
    header_line: u64,
    text: String,
    fields: Vec<Range<usize>>,
    line: u64,
    ends_in_newline: bool,
    /// Whether the header came again, as in files that were joined end to end.
    concatenated: bool,
}

impl<'a> Table<'a> {
    pub fn new(input: &'a mut Input) -> Result<Self> {
        Self::starting(input, |line| (!line.trim().is_empty()).then_some(b'\t'))
    }

    /// The header is the first line for which `delimiter` has an answer.
    pub fn starting(input: &'a mut Input, delimiter: impl Fn(&str) -> Option<u8>) -> Result<Self> {
        let (mut header, mut line) = (String::new(), input.line());
        loop {
            line = input
                .next_line(&mut header)?
                .ok_or_else(|| ReadError::at(line, "there is no header; the file was cut off"))?;
            if let Some(delimiter) = delimiter(&header) {
                return Ok(Self::under(input, &header, line, delimiter));
            }
        }
    }

    /// The rows that begin with `mark`, under a header that has been read already.
    pub fn section(input: &'a mut Input, header: &str, line: u64, mark: &'static str) -> Self {
        Self { row_mark: Some(mark), ..Self::under(input, header, line, b'\t') }
    }

    fn under(input: &'a mut Input, header: &str, line: u64, delimiter: u8) -> Self {
        let mut columns: Vec<String> =
            split_header(header, delimiter).into_iter().map(|name| name.replace(char::is_control, " ")).collect();
        let max_fields = columns.len();
        while columns.pop_if(|name| name.is_empty()).is_some() {}
        Self {
            input,
            min_fields: columns.len(),
            columns,
            max_fields,
            max_field_bytes: FIELD.count(),
            spills: false,
            delimiter,
            row_mark: None,
            header_line: line,
            text: String::new(),
            fields: Vec::new(),
            line,
            ends_in_newline: header.ends_with('\n'),
            concatenated: false,
        }
    }

    /// The first of these columns that the table has.
    pub fn find(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.columns.iter().position(|column| column.eq_ignore_ascii_case(name)))
    }

    pub fn require(&self, names: &[&str]) -> Result<usize> {
        self.find(names).ok_or_else(|| {
            ReadError::at(
                self.header_line,
                format!("there is no column {}; the columns are {}", names.join(" or "), self.columns.join(", ")),
            )
        })
    }

    fn next_line(&mut self) -> Result<bool> {
        self.fields.clear();
        while let Some(line) = self.input.next_line(&mut self.text)? {
            let is_blank = self.text.bytes().all(|byte| byte == self.delimiter || byte.is_ascii_whitespace());
            if !is_blank && self.row_mark.is_none_or(|mark| self.text.starts_with(mark)) {
                self.line = line;
                self.ends_in_newline = self.text.ends_with('\n');
                split(&self.text, self.delimiter, &mut self.fields);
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
        if found > MAX_FIELDS {
            Err(ReadError::new("the row has more than a million fields"))
        } else if self.text.len() > self.max_field_bytes
            && self.fields.iter().any(|field| field.len() > self.max_field_bytes)
        {
            Err(FIELD.passed("a field is longer than").into())
        } else if found < expected && !self.ends_in_newline {
            Err(ReadError::new(format!("{}; the file was cut off", counts())))
        } else if found < self.min_fields
            || (!self.spills && self.fields_from(self.max_fields).any(|field| !field.is_empty()))
        {
            Err(ReadError::new(counts()))
        } else {
            Ok(())
        }
    }

    /// Passes on what only the whole table shows.
    pub fn finish(&self, collector: &mut Collector) {
        if self.concatenated {
            collector.note(Trait::Concatenated);
        }
        self.doubt().into_iter().for_each(|doubt| collector.warn(doubt));
    }

    /// A cut inside the last field leaves a row that looks whole.
    pub fn doubt(&self) -> Option<String> {
        (!self.ends_in_newline)
            .then(|| format!("line {} has no line ending; check that the file was not cut off", self.line))
    }

    /// Empty for a column that the table or the row lacks.
    #[inline]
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

    /// Spreadsheets part fields by semicolons where the comma is the decimal mark.
    fn parsed<T: FromStr>(&self, text: &str) -> Option<T> {
        text.parse().ok().or_else(|| (self.delimiter == b';').then(|| text.replacen(',', ".", 1).parse().ok())?)
    }

    pub fn number(&self, column: usize) -> Result<f64> {
        (self.parsed(self.text(column)))
            .filter(|number: &f64| !number.is_nan())
            .ok_or_else(|| self.fault(column, "a number"))
    }

    /// `None` for a column that is absent, empty or marked as missing.
    pub fn optional<T: FromStr>(&self, column: Option<usize>) -> Result<Option<T>> {
        let text = self.text(column);
        let is_missing = ["", "na", "n/a", "nan", "null"].iter().any(|mark| text.eq_ignore_ascii_case(mark));
        let Some(column) = column.filter(|_| !is_missing) else { return Ok(None) };
        // Data frames write whole numbers as `2.0`.
        let number = self.parsed(text).or_else(|| text.strip_suffix(".0")?.parse().ok());
        number.map(Some).ok_or_else(|| self.fault(column, "a valid number"))
    }

    /// Percolator's convention: 1 is a target and −1 a decoy. mokapot writes True and False.
    pub fn is_decoy_label(&self, column: usize) -> Result<bool> {
        self.is_decoy_flag(column, &["-1", "-1.0", "false"], &["1", "+1", "1.0", "true"])
    }

    /// A value that is neither is an error, so that no decoy passes for a target.
    pub fn is_decoy_flag(&self, column: usize, decoy: &[&str], target: &[&str]) -> Result<bool> {
        let text = self.text(column);
        let is_among = |marks: &[&str]| marks.iter().any(|mark| mark.eq_ignore_ascii_case(text));
        match (is_among(decoy), is_among(target)) {
            (false, false) => {
                Err(self.fault(column, &format!("{} (target) or {} (decoy)", quoted(target[0]), quoted(decoy[0]))))
            }
            (decoy, _) => Ok(decoy),
        }
    }
}
