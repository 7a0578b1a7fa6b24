//! One sample's genotypes in a VCF.

use itertools::Itertools;

use super::{Input, ReadError, Result};
use crate::model::text::{quoted, some_of};

const FIXED_COLUMNS: usize = 9;

/// A place where the sample has another allele than the reference.
#[derive(Debug)]
pub struct Call {
    pub line: u64,
    pub chrom: String,
    pub position: u32,
    /// The last base that it replaces.
    pub end: u32,
    pub reference: String,
    /// For each haplotype. `None` where it has the reference's, or was not called.
    pub alleles: [Option<String>; 2],
    pub is_phased: bool,
    /// Calls of different sets are not phased with each other.
    pub phase_set: Option<String>,
    /// Whether it has more alleles than two haplotypes can hold.
    pub is_crowded: bool,
    pub passes_filters: bool,
}

pub struct Reader {
    input: Input,
    line: String,
    /// `None` for a file of sites alone, whose alternative then holds for both haplotypes, or whose two hold for one each.
    column: Option<usize>,
    pub sample: Option<String>,
}

impl Reader {
    /// A file of several samples needs the name of one.
    pub fn new(mut input: Input, sample: Option<&str>) -> Result<Self> {
        let mut line = String::new();
        while !line.starts_with("#CHROM") {
            let number = input.next_line(&mut line)?;
            if number.is_none() || !(line.starts_with('#') || line.trim().is_empty()) {
                return Err(ReadError::at(
                    number.unwrap_or(input.line()),
                    "this is no VCF: the line that begins #CHROM is missing",
                ));
            }
        }
        let names: Vec<&str> = line.trim_end().split('\t').skip(FIXED_COLUMNS).collect();
        let column = match (sample, &names[..]) {
            (_, []) => None,
            (None, [_]) => Some(0),
            _ => Some(names.iter().position(|name| Some(*name) == sample).ok_or_else(|| {
                let wanted =
                    sample.map_or("name one with --sample".to_owned(), |name| format!("none is {}", quoted(name)));
                ReadError::new(format!("the samples are {}; {wanted}", some_of(&names)))
            })?),
        };
        let sample = column.map(|column| names[column]).or(sample).map(str::to_owned);
        Ok(Self { input, line, column, sample })
    }

    /// The next at which `is_wanted` holds for the chromosome and the reference's bases.
    pub fn next_call(&mut self, mut is_wanted: impl FnMut(&str, [u32; 2]) -> bool) -> Result<Option<Call>> {
        while let Some(number) = self.input.next_line(&mut self.line)? {
            if !self.line.trim().is_empty() && !self.line.starts_with('#') {
                let call = self.call(number, &mut is_wanted).map_err(|error| error.or_at(number))?;
                if call.is_some() {
                    return Ok(call);
                }
            }
        }
        Ok(None)
    }

    fn call(&self, line: u64, mut is_wanted: impl FnMut(&str, [u32; 2]) -> bool) -> Result<Option<Call>> {
        let needed = self.column.map_or(5, |column| FIXED_COLUMNS + column + 1);
        let fields: Vec<&str> =
            self.line.split('\t').take(needed.max(8)).map(|field| field.trim().trim_matches('"')).collect();
        if fields.len() < needed {
            return Err(ReadError::new(format!("the row has {} fields, and needs {needed}", fields.len())));
        }
        let (chrom, reference) = (fields[0], fields[3]);
        let position = fields[1].parse().ok().filter(|&position| position < i32::MAX as u32 && !reference.is_empty());
        let position: u32 = position.ok_or_else(|| {
            ReadError::new(format!("{} with the reference {} is no place", quoted(fields[1]), quoted(reference)))
        })?;
        let stated_end = || fields.get(7)?.split(';').find_map(|item| item.strip_prefix("END="))?.parse().ok();
        let end =
            stated_end().filter(|_| fields[4].starts_with('<')).unwrap_or(0).max(position + reference.len() as u32 - 1);
        if position == 0 || !is_wanted(chrom, [position, end]) {
            return Ok(None);
        }
        let genotype = match self.column {
            None => ["1", "1/2", "1/2/3"][fields[4].matches(',').count().min(2)],
            Some(_) if fields[8].split(':').next() != Some("GT") => {
                return Err(ReadError::new("the row has no genotype (GT)"));
            }
            Some(column) => fields[FIXED_COLUMNS + column].split(':').next().unwrap_or_default(),
        };
        let allele = |number: &str| match number {
            "0" | "." => Ok(None),
            _ => (number.parse::<usize>().ok().and_then(|number| fields[4].split(',').nth(number.checked_sub(1)?)))
                // A star stands for a deletion that has its own row.
                .map(|allele| Some(allele.to_uppercase()).filter(|allele| !["*", "."].contains(&allele.as_str())))
                .ok_or_else(|| {
                    ReadError::new(format!(
                        "the genotype {} names no allele of {}",
                        quoted(genotype),
                        quoted(fields[4])
                    ))
                }),
        };
        let mut numbers: Vec<&str> = genotype.trim_start_matches(['/', '|']).split(['/', '|']).collect();
        // A polyploid's two alleles go to two haplotypes, in no known phase.
        let is_polyploid = numbers.len() > 2;
        if is_polyploid {
            numbers = numbers.into_iter().filter(|number| *number != ".").unique().pad_using(1, |_| ".").collect();
        }
        let alleles = [allele(numbers[0])?, allele(numbers[numbers.len() - 1])?];
        let of_sample = |key: &str| {
            let values = fields[FIXED_COLUMNS + self.column?].split(':');
            fields[8].split(':').zip(values).find(|(own, _)| *own == key).map(|(_, value)| value)
        };
        // FI is the Mouse Genomes Project's flag for a call of high confidence.
        let passes_filters =
            fields.get(6).copied().into_iter().chain(of_sample("FT")).all(|filter| ["PASS", ".", ""].contains(&filter))
                && of_sample("FI") != Some("0");
        let is_phased = !genotype.contains('/') && !is_polyploid;
        let call = Call {
            line,
            chrom: chrom.to_owned(),
            position,
            end,
            reference: reference.to_uppercase(),
            alleles,
            is_phased,
            phase_set: of_sample("PS").filter(|set| *set != ".").map(str::to_owned),
            is_crowded: numbers.len() > 2,
            passes_filters,
        };
        Ok(Some(call).filter(|call| call.alleles != [None, None] || call.is_crowded))
    }
}
