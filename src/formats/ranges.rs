//! QTLs and other ranges of a genome, as a table with a chromosome and a range or a peak.

use std::io::BufRead;

use super::sheet::{is_among, is_missing, is_missing_name, records};
use super::table::{MAX_TITLE_LINES, delimiter_of, split_header};
use super::{Content, Format, Input, ReadError, Result};
use crate::model::genome::{NamedRange, Range};
use crate::model::text::{plain, quoted};

/// Half the median width of the QTLs of Fei et al. 2011.
const AROUND_PEAK: u32 = 20_000_000;
const UNITS: [(&str, f64); 4] = [("mbp", 1e6), ("mb", 1e6), ("kb", 1e3), ("bp", 1.0)];

pub const TABLE: Format =
    Format { name: "regions", recognise: |head| find_header(head).is_some(), content: Content::Ranges(read_table) };

/// A column's place, and the bases of its unit. Centimorgans have none.
type Measured = (usize, Option<f64>);

struct Header {
    lines_above: usize,
    delimiter: u8,
    names: Vec<String>,
    name: Option<usize>,
    chrom: Option<usize>,
    /// A range as one text, with or without its chromosome.
    location: Option<Measured>,
    /// The start, end and peak.
    positions: [Option<Measured>; 3],
    /// Columns in a unit of length that look like a range, if none of known name gives one.
    unknown_bounds: Vec<String>,
}

/// Its chromosome if it has one, and one position or two.
fn split_location(cell: &str) -> (Option<&str>, Vec<&str>) {
    let (chrom, positions) = cell.rsplit_once(':').map_or((None, cell), |(chrom, rest)| (Some(chrom.trim()), rest));
    (chrom, positions.split(['-', '–', '−']).flat_map(|part| part.split("..")).collect())
}

fn is_position(text: &str) -> bool {
    let number = plain(text);
    UNITS.iter().find_map(|(unit, _)| number.strip_suffix(unit)).unwrap_or(&number).parse::<u64>().is_ok()
}

fn find_header(head: &str) -> Option<Header> {
    let lines: Vec<&str> = head.lines().take(MAX_TITLE_LINES + 1).collect();
    lines.iter().enumerate().find_map(|(lines_above, line)| {
        let names: Vec<String> = split_header(line, delimiter_of(line)).into_iter().map(str::to_owned).collect();
        let find = |list: &str| names.iter().position(|name| is_among(name, list));
        let measured = |list: &str| {
            let in_unit = |(unit, bases): (&str, _)| {
                let is_it = |name: &String| {
                    let name = plain(name);
                    let bare =
                        name.strip_suffix(unit).map(|bare| bare.trim_start_matches(|c: char| c.is_ascii_digit()));
                    let side = bare.and_then(|bare| bare.strip_prefix("ci").or(bare.strip_suffix("ci")));
                    bare.into_iter().chain(side).any(|name| is_among(name, list))
                };
                Some((names.iter().position(is_it)?, bases))
            };
            UNITS
                .map(|(unit, bases)| (unit, Some(bases)))
                .into_iter()
                .chain([("", Some(1.0)), ("cm", None)])
                .find_map(in_unit)
        };
        let [start, end, peak] = [
            "start chromstart begin from left lower proximal cilo cilow intervalstart startpos startposition",
            "end chromend stop to right upper distal cihi cihigh intervalend endpos endposition",
            "peak pos position peakpos peakposition",
        ]
        .map(measured);
        let positions = [start, end, peak.or(find("mb").map(|at| (at, Some(1e6))))];
        let next = split_header(lines.get(lines_above + 1)?, delimiter_of(line));
        let example = |at: usize| split_location(next.get(at).copied().unwrap_or_default());
        let is_location = |&(at, _): &Measured| example(at).1.iter().all(|part| is_position(part));
        let is_range = |at: usize| example(at).0.is_some() || example(at).1.len() == 2;
        let location = ["location range interval coordinates ci confidenceinterval", "region locus"]
            .into_iter()
            .filter_map(measured)
            .find(|column| is_location(column) && is_range(column.0));
        let chrom = find("chr chrom chromosome seqname seqnames");
        let name = find("qtl name symbol id locus region trait phenotype")
            .filter(|&at| location.is_none_or(|column| column.0 != at));
        let has_positions = location.is_some() || positions[2].is_some() || positions[..2].iter().all(Option::is_some);
        let is_placed = (chrom.is_some() && has_positions) || location.is_some_and(|(at, _)| example(at).0.is_some());
        // Tables of peptides, variants and expression have positions too.
        let is_other = find("peptide sequence ref alt").is_some()
            || (find("gene genename geneid protein").is_some() && name.is_none());
        let is_unread = |at: &usize| {
            location.is_none()
                && positions[..2].iter().all(Option::is_none)
                && positions[2].is_none_or(|peak| peak.0 != *at)
                && UNITS.iter().any(|(unit, _)| plain(&names[*at]).ends_with(unit))
                && example(*at).1.iter().all(|part| is_position(part))
        };
        let mut unread = Vec::from_iter((0..names.len()).filter(is_unread));
        if unread.iter().map(|&at| example(at).1.len()).sum::<usize>() < 2 {
            unread.clear();
        }
        (is_placed && !is_other).then(|| Header {
            unknown_bounds: unread.into_iter().map(|at| quoted(&names[at])).collect(),
            lines_above,
            delimiter: delimiter_of(line),
            names: names.clone(),
            name,
            chrom,
            location,
            positions,
        })
    })
}

impl Header {
    fn position(&self, text: &str, (at, unit): Measured) -> Result<u32> {
        let fault = |cause: &str| ReadError::new(format!("{} is {}, {cause}", self.names[at], quoted(text)));
        let mut unit = unit.ok_or_else(|| fault("but centimorgans must first be converted to bases"))?;
        let mut number = text.to_lowercase().replace([' ', '_', '\''], "");
        if let Some((bare, own)) =
            UNITS.iter().find_map(|(name, bases)| Some((number.strip_suffix(name)?.to_owned(), *bases)))
        {
            (number, unit) = (bare, own);
        }
        // No chromosome has a thousand megabases, so there a comma is the decimal mark.
        let is_grouped = |mark| {
            number.split(mark).skip(1).all(|group| group.split('.').next().is_some_and(|digits| digits.len() == 3))
        };
        let has_thousands_point = number.contains('.') && is_grouped('.');
        let number = if unit < 1e6 && is_grouped(',') { number.replace(',', "") } else { number.replace(',', ".") };
        let is_ambiguous = has_thousands_point && number.matches('.').count() == 1;
        let number =
            if number.matches('.').count() > 1 && has_thousands_point { number.replace('.', "") } else { number };
        let bases = number
            .parse::<f64>()
            .ok()
            .map(|number| number * unit)
            .filter(|bases| (0.0..f64::from(i32::MAX)).contains(bases));
        let is_peak = self.positions[2].is_some_and(|column| column.0 == at);
        match bases.ok_or_else(|| fault("which is no position"))? {
            bases if unit == 1.0 && (bases.fract() != 0.0 || is_ambiguous || (bases < 1000.0 && is_peak)) => {
                Err(fault("which cannot be in bases; if it is megabases, end the column's name in Mb"))
            }
            // BED's column counts from 0.
            bases => Ok((bases.round() as u32 + u32::from(is_among(&self.names[at], "chromstart"))).max(1)),
        }
    }

    fn range(&self, row: &[String]) -> Result<NamedRange> {
        let cell = |at: Option<usize>| row.get(at?).filter(|cell| !is_missing(cell)).map(String::as_str);
        let [start, end, peak] = self
            .positions
            .map(|column| column.and_then(|column| Some(self.position(cell(Some(column.0))?, column))).transpose());
        let (mut chrom, mut bounds, mut peak) =
            (cell(self.chrom), Vec::from_iter(start?.into_iter().chain(end?)), peak?);
        if let Some((column, (own, parts))) =
            self.location.and_then(|column| Some((column, split_location(cell(Some(column.0))?))))
        {
            // In `28-33 Mb`, the unit is of both.
            let unit =
                UNITS.iter().find(|unit| parts[parts.len() - 1].to_lowercase().ends_with(unit.0)).map(|unit| unit.1);
            let written = parts
                .iter()
                .map(|part| self.position(part, (column.0, unit.or(column.1))))
                .collect::<Result<Vec<_>>>()?;
            chrom = own.or(chrom);
            if let [only] = written[..] { peak = peak.or(Some(only)) } else { bounds = written }
        }
        let (chrom, start, end) = match (chrom, &bounds[..], peak) {
            (Some(chrom), &[start, end], _) => (chrom, start, end),
            (Some(chrom), [], Some(peak)) => (chrom, peak.saturating_sub(AROUND_PEAK).max(1), peak + AROUND_PEAK),
            _ => {
                return Err(ReadError::new(
                    "the row needs a chromosome, and either a start and an end or a peak alone",
                ));
            }
        };
        if start > end {
            return Err(ReadError::new(format!("the region starts at {start}, after its end at {end}")));
        } else if let Some(peak) = peak.filter(|peak| !(start..=end).contains(peak)) {
            return Err(ReadError::new(format!(
                "the peak at {peak} lies outside {start}-{end}; if those are megabases, end their columns' names in Mb"
            )));
        }
        let range = Range { chrom: chrom.to_owned(), start, end: end.min(i32::MAX as u32) };
        let name = self.name.and_then(|at| row.get(at)).filter(|name| !is_missing_name(name));
        Ok(NamedRange { name: name.cloned().unwrap_or_else(|| range.to_string()), range, peak })
    }
}

fn read_table(input: &mut Input) -> Result<Vec<NamedRange>> {
    let header = find_header(&String::from_utf8_lossy(input.fill_buf()?))
        .ok_or_else(|| ReadError::new("there is no column for the chromosome"))?;
    if !header.unknown_bounds.is_empty() {
        return Err(ReadError::new(format!(
            "the regions would be 20 Mb to each side of their peaks, though {} may give their ranges. Call such columns \
             Start (Mb) and End (Mb), or Range (Mb), or remove them",
            header.unknown_bounds.join(" and ")
        )));
    }
    for _ in 0..=header.lines_above {
        input.next_line(&mut String::new())?;
    }
    let mut ranges = Vec::new();
    for record in records(input, header.delimiter) {
        let (line, row) = record?;
        if row.iter().any(|cell| !cell.is_empty()) && row != header.names {
            ranges.push(header.range(&row).map_err(|error| error.or_at(line + header.lines_above as u64 + 1))?);
        }
    }
    Ok(ranges)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<String> {
        Ok(read_table(&mut Input::new(std::io::Cursor::new(text.to_owned()))?)?[0].range.to_string())
    }

    #[test]
    fn a_range_is_the_same_however_it_is_written() {
        for text in [
            "QTL,Chr,Start,End\nA,1,28000000,33500000\n",
            "QTL;Chr;Start;End\nA;1;28.000.000;33.500.000\n",
            "QTL;Chr;Start (Mb);End (Mb)\nA;1;28;33,5\n",
            "QTL;Chr;Start (kb);End (kb)\nA;1;28,000;33500,0\n",
            "QTL,Chr,Peak (Mb),CI start (Mb),CI end (Mb)\nA,1,30,28,33.5\n",
            "QTL,Chr,Peak (Mb),CI lower (Mb),Upper CI (Mb)\nA,1,30,28,33.5\n",
            "QTL,Chr,Peak (Mb),95% CI (Mb)\nA,1,30,28–33.5\n",
            "QTL,Location (Mb)\nA,1:28-33.5\n",
            "QTL,Location\nA,1:28-33.5 Mb\n",
            "Region\tNote\n1:28,000,000-33,500,000\tx\n",
            "#chrom\tchromStart\tchromEnd\n1\t27999999\t33500000\n",
        ] {
            assert_eq!(read(text).unwrap(), "1:28000000-33500000", "{text}");
        }
        assert_eq!(read("QTL,Chr,Mb\nA,X,30\n").unwrap(), "X:10000000-50000000");
    }

    #[test]
    fn positions_that_could_be_meant_otherwise_are_refused() {
        for (text, cause) in [
            ("QTL,Chr,Peak (Mb),Start,End\nA,1,30,28,33\n", "lies outside"),
            ("QTL;Chr;Start;End\nA;1;125.000;980.000\n", "cannot be in bases"),
            ("QTL,Chr,Peak\nA,1,30\n", "cannot be in bases"),
            ("QTL,Chr,Peak (Mb),Near (Mb),Far (Mb)\nA,1,30,28,33\n", "may give their ranges"),
            ("QTL,Chr,Peak (Mb),LOD drop (Mb)\nA,1,30,28-33\n", "may give their ranges"),
            ("QTL,Chr,Peak (cM)\nA,1,30\n", "centimorgans"),
            ("QTL,Chr,Peak (Mb),Start (Mb),End (Mb)\nA,1,30,28,\n", "a start and an end"),
        ] {
            assert!(read(text).unwrap_err().to_string().contains(cause), "{text}");
        }
    }
}
