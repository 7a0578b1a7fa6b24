//! Features as rows. One reader serves all programs, since they differ only in the names of their columns.

use std::collections::BTreeMap;

use super::{FeatureList, Gathered, Header, MAX_LINES_ABOVE, has_header};
use crate::formats::column_choice::Columns;
use crate::formats::table::{Table, delimiter_of, split_header};
use crate::formats::{Content, Format, Input, ReadError, Result};
use crate::model::amt::Feature;
use crate::model::design::run_name;
use crate::model::mass::neutral_mass;
use crate::model::text::quoted;

// The first name that a table has is taken. A program's own calibration and alignment come last, since we make ours.
const MASS: &str =
    "mass umcmonomw classmass monoisotopicmass monoisotopicmw monomass neutralmass observedmass massda masscalib";
const TIME: &str = "scanclassrep rtapex retentiontime rt time elutiontime minutes seconds rtmin rts rtsec timemin times \
                    retentiontimemin retentiontimes scan scannum scannumber netclassrep net";
const MZ: &str = "mz umcmzforchargebasis classmz monomz classrepmz";
const CHARGE: &str = "chargestatemin charge z chargestate classrepcharge";
const INTENSITY: &str =
    "intensityi0 monoabundance intensity umcabundance classabundance abundance intensityapex height area";
const RUN: &str = "run rawfile dataset file filename rawfilename datafile sample samplename";
/// They mark search results and tags.
const FOREIGN: &str = "peptide sequence modifiedsequence spectrum protein proteins";

const fn format(name: &'static str, recognise: fn(&str) -> bool) -> Format {
    Format { name, recognise, content: Content::Features(|input, _| read(input, None)) }
}

pub const VIPER: Format = format("viper", |head| has_header(head, "umcindex umcmonomw"));
pub const LCMSWARP: Format = format("lcmswarp", |head| has_header(head, "classmass scanclassrep"));
pub const PNNL: Format = format("pnnl-features", |head| has_header(head, "featureindex monoisotopicmass scan"));
pub const DINOSAUR: Format = format("dinosaur", |head| has_header(head, "rtapex masscalib"));
pub const MSINSPECT: Format = format("msinspect", |head| has_header(head, "mass scanfirst totalintensity"));
pub const DECONTOOLS_O18: Format =
    format("decontools-o18", |head| has_header(head, "monoisotopicmass intensityi0 intensityi4"));
pub const DECONTOOLS: Format = format("decontools", |head| has_header(head, "scannum monoisotopicmw"));
pub const MAXQUANT: Format =
    format("maxquant-features", |head| has_header(head, "rawfile mass retentiontime numberofscans massprecisionppm"));
pub const OTHER: Format = format("features", is_plain_list);
/// Never recognised on its own.
pub static NAMED: Format = Format { name: "feature-table", recognise: |_| false, content: Content::Features(read) };

/// A design sheet may have a body mass and a time point, but not to several decimals.
fn is_plain_list(head: &str) -> bool {
    head.lines().take(MAX_LINES_ABOVE).enumerate().any(|(above, line)| {
        let header = Header::of(line);
        let is_mass = |cell: &str| {
            let is_precise = cell.split_once(['.', ',']).is_some_and(|(_, decimals)| decimals.len() >= 3);
            cell.replace(',', ".").parse().is_ok_and(|mass: f64| mass >= 100.0)
                && (is_precise || !header.has("run sample"))
        };
        let rows = || head.lines().skip(above + 1).take(5).map(|row| split_header(row, delimiter_of(line)));
        let has_masses = |at: usize| rows().any(|row| row.get(at).is_some_and(|cell| is_mass(cell)));
        !header.has(FOREIGN) && Layout::of(&header).and_then(|layout| layout.mass.or(layout.mz)).is_some_and(has_masses)
    })
}

#[derive(Default)]
struct Layout {
    mass: Option<usize>,
    mz: Option<usize>,
    charges: [Option<usize>; 2],
    time: usize,
    net: Option<usize>,
    elution: [Option<usize>; 2],
    /// At M, M + 2 and M + 4.
    intensities: [Option<usize>; 3],
    run: Option<usize>,
    /// VIPER repeats a feature for each of its tags.
    id: Option<usize>,
    failure: Option<usize>,
}

impl Layout {
    fn of(header: &Header) -> Option<Self> {
        let (time, find) = (header.find(TIME)?, |names| header.find(names));
        let elution = match &header.0[time] {
            name if name.starts_with("scan") => ["scanstart scanfirst", "scanend scanlast"],
            _ => ["rtstart start", "rtend end"],
        };
        (header.has(MASS) || (header.has("mz") && header.has(CHARGE))).then(|| Self {
            mass: find(MASS),
            mz: find(MZ),
            charges: [CHARGE, "chargestatemax"].map(find),
            time,
            net: find("netclassrep net"),
            elution: elution.map(find),
            intensities: [INTENSITY, "intensityi2 monoplus2abundance plus2", "intensityi4 plus4"].map(find),
            run: find(RUN),
            id: find("umcindex"),
            failure: find("failuretype"),
        })
    }

    fn named(table: &Table, columns: &Columns) -> Self {
        let find = |field| table.find(&[columns.of(field)?]);
        Self {
            mass: find("mass"),
            mz: find("mz"),
            charges: [find("charge"), None],
            time: Columns::TIMES.into_iter().find_map(find).unwrap_or_default(),
            net: find("net"),
            elution: ["start", "end"].map(find),
            intensities: ["intensity", "plus2", "plus4"].map(find),
            run: find("run"),
            ..Self::default()
        }
    }

    fn feature(&self, row: &Table) -> Result<Option<Feature>> {
        let positive =
            |column| row.optional::<f64>(column).map(|value| value.filter(|value| *value > 0.0 && value.is_finite()));
        let (charge, mz) = (charge(row, self.charges[0])?.filter(|&charge| charge != 0), positive(self.mz)?);
        let mass = match self.mass {
            Some(_) => row.optional::<f64>(self.mass)?.filter(|&mass| mass != 0.0),
            None => mz.zip(charge).map(|(mz, charge)| neutral_mass(mz, charge)),
        };
        let Some((mass, time)) = mass.zip(row.optional(Some(self.time))?).filter(|_| row.text(self.failure).is_empty())
        else {
            return Ok(None);
        };
        let (intensity, highest) = (positive(self.intensities[0])?, row.optional::<i16>(self.charges[1])?);
        let relative = |column| positive(column).map(|peak| Some(peak? / intensity?));
        Ok(Some(Feature {
            row: 0,
            mass,
            time,
            net: row.optional::<f64>(self.net)?.filter(|net| net.is_finite()),
            elution: row.optional(self.elution[0])?.zip(row.optional(self.elution[1])?).map(<[f64; 2]>::from),
            mz,
            charges: charge.map(|lowest| [lowest, highest.unwrap_or(lowest)]),
            intensity,
            plus_two: relative(self.intensities[1])?,
            plus_four: relative(self.intensities[2])?,
        }))
    }
}

/// People write `2+`.
fn charge(row: &Table, column: Option<usize>) -> Result<Option<i16>> {
    row.text(column)
        .strip_suffix('+')
        .and_then(|digits| digits.parse().ok())
        .map_or_else(|| row.optional(column), |charge| Ok(Some(charge)))
}

fn read(input: &mut Input, columns: Option<&Columns>) -> Result<FeatureList> {
    let is_header = |line: &str| {
        columns.map_or_else(|| Layout::of(&Header::of(line)).is_some(), |named| named.missing_from(line).0.is_empty())
    };
    let mut table = Table::starting(input, |line| is_header(line).then(|| delimiter_of(line)))?;
    let header = Header::of_table(&table);
    let mut layout =
        columns.map(|columns| Layout::named(&table, columns)).or_else(|| Layout::of(&header)).unwrap_or_default();
    let (mut gathered, mut last_id) = (Gathered::default(), String::new());
    let mut data_files = BTreeMap::<String, String>::new();
    table.each_row(|row| {
        // Beside `Control`, a column `Sample` holds intensities.
        if columns.is_none() && gathered.rows == 0 {
            let is_intensity =
                row.text(layout.run).parse().is_ok_and(|value: f64| value >= 1e3 || value.fract() != 0.0);
            layout.run.take_if(|column| header.0[*column] == "sample" && is_intensity);
        }
        if layout.id.is_some() && row.text(layout.id) == last_id {
            gathered.rows += 1;
            return Ok(());
        }
        row.text(layout.id).clone_into(&mut last_id);
        let (file, run) = (row.text(layout.run), run_name(row.text(layout.run)));
        match data_files.get(run) {
            Some(other) if other != file => {
                let [file, other, run] = [file, other, run].map(quoted);
                return Err(ReadError::new(format!("{other} and {file} would both be the run {run}; name them apart")));
            }
            Some(_) => {}
            None => _ = data_files.insert(run.to_owned(), file.to_owned()),
        }
        gathered.add(run, layout.feature(row)?)
    })?;
    let list = gathered.finish(&table.columns[layout.time])?;
    Ok(FeatureList {
        are_peaks: header.has("scannum") && header.has("monoisotopicmw"),
        warnings: Vec::from_iter(table.doubt()),
        ..list
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_in_one_table_are_never_merged() {
        let runs = |column: &str, [first, second]: [&str; 2]| {
            let text = format!("{column},mass,rt\n{first},1091.497,2.5\n{second},1091.498,2.6\n");
            read(&mut Input::new(std::io::Cursor::new(text))?, None).map(|list| list.runs.len())
        };
        assert_eq!(["sample", "File Name"].map(|column| runs(column, ["A", "B"]).unwrap()), [2, 2]);
        assert_eq!(runs("Sample", ["20500.5", "31000"]).unwrap(), 1);
        assert!(runs("run", ["one/A.raw", "two/A.raw"]).unwrap_err().to_string().contains("both be the run \"A\""));
    }
}
