//! Finds the same spectrum in several searches of one run, so that it counts once.
//!
//! Native ids are preferred, because engines number scans differently: some count the instrument's
//! scans, others the entries of a peak list.

use foldhash::{HashMap, HashSet};

use crate::model::psm::Psm;
use crate::model::text::grouped;

/// Engines may report another isotope peak of the precursor than the one that was isolated.
const ISOTOPE_SLACK_DA: f64 = 3.1;
const MZ_SLACK: f64 = 0.1;
/// Chimeric spectra and corrected precursors make a few disagree even in the same run.
const MAX_DISAGREEING_SHARE: f64 = 0.2;

#[derive(Debug, thiserror::Error, PartialEq)]
pub enum JoinError {
    #[error("their spectra cannot be matched up, since they share neither native ids nor scan numbers")]
    NoCommonId,
    #[error("their precursors disagree in {} of the {} spectra that they share", grouped(.disagreeing), grouped(.shared))]
    Precursors { disagreeing: usize, shared: usize },
}

#[derive(PartialEq, Eq, Hash)]
enum Key<'a> {
    Native(&'a str),
    Scan(Option<u32>),
}

/// For each search, the number of each PSM's spectrum within the run.
pub fn number_spectra(searches: &[&[Psm]]) -> Result<Vec<Vec<u32>>, JoinError> {
    if searches.iter().filter(|psms| !psms.is_empty()).count() <= 1 {
        return Ok(searches.iter().map(|psms| (0..psms.len() as u32).collect()).collect());
    }
    let by_native_id = share_native_ids(searches);
    if !by_native_id && !searches.iter().all(|psms| has_distinct_scans(psms)) {
        return Err(JoinError::NoCommonId);
    }
    let mut spectra: HashMap<Key, (u32, &Psm)> = HashMap::default();
    let mut numbers = Vec::new();
    for psms in searches {
        let (mut shared, mut disagreeing) = (0, 0);
        let mut of_search = Vec::with_capacity(psms.len());
        for psm in *psms {
            let key = if by_native_id { Key::Native(&psm.native_id) } else { Key::Scan(psm.scan) };
            let next = spectra.len() as u32;
            let (number, known) = spectra.entry(key).or_insert((next, psm));
            if *number != next {
                match precursors_agree(known, psm) {
                    Some(agree) => (shared, disagreeing) = (shared + 1, disagreeing + usize::from(!agree)),
                    None if known.precursor_mz.is_none() => *known = psm,
                    None => {}
                }
            }
            of_search.push(*number);
        }
        if disagreeing as f64 > MAX_DISAGREEING_SHARE * shared as f64 {
            return Err(JoinError::Precursors { disagreeing, shared });
        }
        numbers.push(of_search);
    }
    Ok(numbers)
}

/// `scan=7` and `controllerType=0 controllerNumber=1 scan=7` are different styles, and never equal.
fn share_native_ids(searches: &[&[Psm]]) -> bool {
    let style = |psm: &Psm| psm.native_id.replace(|c: char| c.is_ascii_digit(), "");
    let styles: Vec<HashSet<String>> =
        searches.iter().filter(|psms| !psms.is_empty()).map(|psms| psms.iter().map(style).collect()).collect();
    searches.iter().all(|psms| psms.iter().all(|psm| !psm.native_id.is_empty()))
        && styles.iter().all(|one| styles.iter().all(|other| !one.is_disjoint(other)))
}

fn has_distinct_scans(psms: &[Psm]) -> bool {
    let mut seen = HashSet::default();
    psms.iter().all(|psm| psm.scan.is_some_and(|scan| seen.insert(scan)))
}

fn precursors_agree(one: &Psm, other: &Psm) -> Option<bool> {
    let charge = one.charge.min(other.charge).map_or(1.0, |charge| f64::from(charge).abs());
    Some((one.precursor_mz? - other.precursor_mz?).abs() <= ISOTOPE_SLACK_DA / charge + MZ_SLACK)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn psm(native_id: &str, scan: Option<u32>, mz: f64) -> Psm {
        Psm { native_id: native_id.into(), scan, precursor_mz: Some(mz), charge: Some(2), ..Psm::default() }
    }

    #[test]
    fn native_ids_outrank_scan_numbers() {
        let one = [psm("spectrum=2442", Some(287), 457.7), psm("spectrum=2443", Some(288), 600.0)];
        let other = [psm("spectrum=2443", Some(287), 600.5), psm("spectrum=9", Some(1), 300.0)];
        assert_eq!(number_spectra(&[&one, &other]), Ok(vec![vec![0, 1], vec![1, 2]]));
    }

    #[test]
    fn ids_of_different_styles_fall_back_to_scans() {
        let (one, other) = ([psm("controllerType=0 scan=7", Some(7), 500.0)], [psm("scan=7", Some(7), 500.0)]);
        assert_eq!(number_spectra(&[&one, &other]), Ok(vec![vec![0], vec![0]]));
    }

    #[test]
    fn searches_that_cannot_be_one_run_are_refused() {
        let by_scan = [psm("", Some(7), 500.0)];
        assert_eq!(number_spectra(&[&by_scan, &[psm("index=7", None, 500.0)]]), Err(JoinError::NoCommonId));
        assert_eq!(
            number_spectra(&[&by_scan, &[psm("", Some(7), 640.0)]]),
            Err(JoinError::Precursors { disagreeing: 1, shared: 1 })
        );
    }
}
