//! What can be read from the PSM ids that engines give Percolator, which follow no one pattern.

use crate::formats::notation::split_spectrum_name;

#[derive(Debug, Default, PartialEq)]
pub struct Id<'a> {
    /// Empty when the id names none.
    pub run: &'a str,
    /// Crux numbers its spectrum files, and says no more about them.
    pub file_number: Option<u32>,
    pub scan: Option<u32>,
    pub charge: Option<i16>,
}

/// `run_scan_charge_rank`, from Comet, Crux and X!Tandem.
fn with_underscores(id: &str) -> Option<Id<'_>> {
    let [rank, charge, scan, start] = id.rsplitn(4, '_').collect::<Vec<_>>()[..] else { return None };
    rank.parse::<i32>().ok()?;
    let found = Id { scan: Some(scan.parse().ok()?), charge: Some(charge.parse().ok()?), ..Id::default() };
    let from_crux =
        start.strip_prefix("target_").or_else(|| start.strip_prefix("decoy_")).and_then(|number| number.parse().ok());
    Some(match (start.split_once("_SII_"), from_crux) {
        // msgf2pin names runs after its input files, of which targets and decoys have one each.
        (Some((file, _)), _) => {
            let halves = ["_target", ".target", "-target", "_decoy", ".decoy", "-decoy"];
            Id { run: halves.iter().find_map(|half| file.strip_suffix(half)).unwrap_or(file), ..found }
        }
        (None, Some(number)) => Id { file_number: Some(number), ..found },
        (None, None) if ["target", "decoy"].contains(&start) => found,
        (None, None) => Id { run: start, ..found },
    })
}

/// `run-scan-PEPTIDE-charge[-event]`, from Oktoberfest.
fn with_hyphens(id: &str) -> Option<Id<'_>> {
    let numbers = id.rsplit('-').take_while(|part| part.parse::<u32>().is_ok()).count();
    let parts: Vec<&str> = id.rsplitn(numbers + 3, '-').collect();
    let [.., charge, peptide, scan, run] = parts[..] else { return None };
    peptide.contains(|c: char| c.is_ascii_uppercase()).then_some(())?;
    Some(Id { run, scan: Some(scan.parse().ok()?), charge: Some(charge.parse().ok()?), file_number: None })
}

pub fn parse(id: &str) -> Id<'_> {
    let with_dots =
        || split_spectrum_name(id).map(|(run, scan, charge)| Id { run, scan: Some(scan), charge, file_number: None });
    with_dots().or_else(|| with_underscores(id)).or_else(|| with_hyphens(id)).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_engine_s_ids_give_run_scan_and_charge() {
        for id in [
            "my-run_1_813_2_1",
            "my-run_1_SII_9_1_813_2_1",
            "my-run_1_decoy_SII_9_1_813_2_1",
            "my-run_1.813.813.2_1",
            "my-run_1-813-PEPTIDEK-2-9",
            "my-run_1-813-PEPTIDEK-2",
        ] {
            assert_eq!(parse(id), Id { run: "my-run_1", scan: Some(813), charge: Some(2), file_number: None }, "{id}");
        }
        assert_eq!(parse("decoy_3_813_2_-1"), Id { run: "", scan: Some(813), charge: Some(2), file_number: Some(3) });
        assert_eq!(parse("HeLa.2023.01.15_813_2_1").run, "HeLa.2023.01.15");
        assert_eq!(parse("controllerType=0 scan=5"), Id::default());
    }
}
