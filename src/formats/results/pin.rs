//! Percolator's input. It holds features rather than a score, so one of them must be chosen.

use foldhash::HashMap;

use crate::formats::collector::Collector;
use crate::formats::hit::Hit;
use crate::formats::notation::{read_peptide, split_proteins, split_spectrum_name};
use crate::formats::score_choice::score_column;
use crate::formats::table::{Table, has_columns};
use crate::formats::{Content, Format, Input, Result};
use crate::model::mass::{PROTON, mass_to_charge};
use crate::model::psm::Features;

/// The main scores of the engines that write this format, the more telling first.
pub const MAIN_SCORES: [&str; 13] = [
    "NegLog10CombinePValue",
    "NegLog10PValue",
    "lnExpect",
    "log10_evalue",
    "lnSpecEValue",
    "lnEValue",
    "ln(hyperscore)",
    "hyperscore",
    "TailorScore",
    "XCorr",
    "RefactoredXCorr",
    "RawScore",
    "score",
];
const NO_FEATURES: [&str; 10] =
    ["SpecId", "PSMId", "Label", "ScanNr", "ExpMass", "CalcMass", "FileName", "rt", "retentiontime", "ret_time"];

pub const FORMAT: Format = Format {
    name: "pin",
    recognise: |head| ["SpecId", "PSMId"].iter().any(|id| has_columns(head, &[id, "Label", "ScanNr", "Peptide"])),
    content: Content::Results(read),
};

/// Where the columns are that say which spectrum a row is about.
struct Identity {
    id: usize,
    label: usize,
    scan: usize,
    file: Option<usize>,
}

impl Identity {
    fn new(table: &mut Table) -> Result<Self> {
        table.spills = true;
        let (id, label, scan) =
            (table.require(&["SpecId", "PSMId"])?, table.require(&["Label"])?, table.require(&["ScanNr"])?);
        Ok(Self { id, label, scan, file: table.find(&["FileName"]) })
    }

    /// Empty when neither a column nor the id names the run.
    fn data_file<'a>(&self, row: &'a Table) -> &'a str {
        let (file, id) = (row.text(self.file), row.text(self.id));
        // Crux names its result files here, which would make targets and decoys separate runs.
        if !file.is_empty() && !file.ends_with(".target.txt") && !file.ends_with(".decoy.txt") {
            return file;
        }
        let from_msgf = || id.split_once("_SII_").map(|(run, _)| run);
        let from_fragger = || split_spectrum_name(id).map(|(run, ..)| run);
        let from_comet = || {
            let [rank, charge, scan, run] = id.rsplitn(4, '_').collect::<Vec<_>>()[..] else { return None };
            let numbered = rank.parse::<i32>().is_ok() && charge.parse::<i16>().is_ok() && scan == row.text(self.scan);
            (numbered && crux_file_number(run).is_none() && !["target", "decoy"].contains(&run)).then_some(run)
        };
        from_msgf().or_else(from_comet).or_else(from_fragger).unwrap_or("")
    }

    /// Crux numbers the spectrum files of a search. Where it names result files, it numbers those instead.
    fn file_number<'a>(&self, row: &'a Table) -> Option<&'a str> {
        crux_file_number(row.text(self.id).rsplitn(4, '_').nth(3)?)
            .filter(|number| *number != "0" && self.file.is_none())
    }

    fn fill(&self, row: &Table, hit: &mut Hit) -> Result<()> {
        hit.set_run(self.data_file(row));
        if let Some(number) = self.file_number(row).filter(|_| hit.run.is_empty()) {
            hit.run = format!("{UNNAMED_PART}{number}");
        }
        hit.set_spectrum(row.text(self.scan));
        hit.decoy = Some(row.is_decoy_label(self.label)?);
        Ok(())
    }
}

/// Begins the name of a run that has only a number; the file's own name goes in front of it.
pub const UNNAMED_PART: &str = "#";

fn crux_file_number(start_of_id: &str) -> Option<&str> {
    let number = start_of_id.strip_prefix("target_").or_else(|| start_of_id.strip_prefix("decoy_"))?;
    number.parse::<u32>().is_ok().then_some(number)
}

fn read(input: &mut Input, collector: &mut Collector) -> Result<()> {
    let mut table = Table::new(input)?;
    let identity = Identity::new(&mut table)?;
    let (score, kind) = score_column(&table, collector.score_choice(), "", &MAIN_SCORES)?;
    let (peptide, proteins) = (table.require(&["Peptide"])?, table.require(&["Proteins", "Protein", "proteinIds"])?);
    let (mass, charge) = (table.find(&["ExpMass"]), table.find(&["Charge", "z=other"]));
    let one_hot: Vec<(usize, i16)> = (table.columns.iter().enumerate())
        .filter_map(|(column, name)| {
            let name = name.to_ascii_lowercase();
            let number = name.strip_prefix("charge").or_else(|| name.strip_prefix("z="))?;
            Some((column, number.trim_start_matches('_').parse().ok()?))
        })
        .collect();
    // Sage and MSFragger write neutral masses and minutes, msgf2pin m/z, the others MH+ and seconds.
    let neutral = table.find(&["ln(hyperscore)", "log10_evalue"]).is_some();
    let is_mz = table.find(&["DeNovoScore"]).is_some();
    let time = table.find(&["retentiontime", "rt", "ret_time"]);

    let mut hit = Hit::default();
    table.each_row(|row| {
        identity.fill(row, &mut hit)?;
        let marked = one_hot.iter().find(|(column, _)| row.text(*column).parse() == Ok(1.0));
        hit.charge = marked.map(|(_, charge)| *charge).or(row.optional::<f64>(charge)?.map(|charge| charge as i16));
        hit.precursor_mz = row.optional::<f64>(mass)?.and_then(|mass| match hit.charge {
            _ if is_mz => Some(mass),
            charge => Some(mass_to_charge(if neutral { mass } else { mass - PROTON }, charge?)),
        });
        hit.retention_time_s = row.optional::<f64>(time)?.map(|time| if neutral { time * 60.0 } else { time });
        read_peptide(row.text(peptide), &mut hit.peptide)?;
        hit.set_proteins(row.fields_from(proteins).flat_map(split_proteins));
        hit.score = row.number(score)?;
        collector.add(&kind, &hit)
    })?;
    table.finish(collector);
    Ok(())
}

/// All features, or only the one that is named. A value that is no number becomes NaN.
pub fn features(input: &mut Input, only: Option<&str>) -> Result<Features> {
    let mut table = Table::new(input)?;
    let identity = Identity::new(&mut table)?;
    let is_feature = |&column: &usize| !NO_FEATURES.iter().any(|name| table.columns[column].eq_ignore_ascii_case(name));
    let columns: Vec<usize> = match only {
        Some(name) => vec![table.require(&[name])?],
        None => (0..table.require(&["Peptide"])?).filter(is_feature).collect(),
    };
    let mut features =
        Features { names: columns.iter().map(|&at| table.columns[at].clone()).collect(), ..Features::default() };
    let mut spectra: HashMap<String, u32> = HashMap::default();
    let mut hit = Hit::default();
    table.each_row(|row| {
        identity.fill(row, &mut hit)?;
        let next = spectra.len() as u32;
        let spectrum = *spectra.entry(format!("{}\t{}", hit.run, row.text(identity.scan))).or_insert(next);
        features.hits.push((spectrum, hit.decoy == Some(true)));
        features.values.extend(columns.iter().map(|&column| row.text(column).parse().unwrap_or(f32::NAN)));
        Ok(())
    })?;
    features.spectra = spectra.len() as u32;
    Ok(features)
}
