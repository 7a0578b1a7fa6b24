//! Universal Spectrum Identifiers (Deutsch et al. 2021).

use std::fmt;

use itertools::Itertools;
use sha2::{Digest, Sha256};

use super::psm::Psm;
use super::spectrum::SpectrumHead;
use super::text::quoted;

/// The collection of data that are in no repository.
pub const PLACEHOLDER: &str = "USI000000";
const PREFIX: &str = "mzspec:";

/// Whether it is one that ProteomeXchange or MassIVE gives out.
pub fn is_accession(text: &str) -> bool {
    let has = |(prefix, digits): (&str, usize)| {
        text.strip_prefix(prefix)
            .is_some_and(|rest| rest.len() == digits && rest.bytes().all(|byte| byte.is_ascii_digit()))
    };
    [("PXD", 6), ("RPXD", 6), ("PXL", 6), ("MSV", 9), ("RMSV", 9)].into_iter().any(has)
}

pub fn looks_like_one(text: &str) -> bool {
    text.trim().get(..PREFIX.len()).is_some_and(|start| start.eq_ignore_ascii_case(PREFIX))
}

/// Whether a native id's scan number is unique in its run. Waters counts anew in each function, and Bruker in each frame.
pub fn is_named_by_scan(native_id: &str) -> bool {
    let mut keys = native_id.split(' ').filter_map(|pair| Some(pair.split_once('=')?.0));
    !keys.any(|key| ["function", "frame"].contains(&key))
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Index {
    Scan(u32),
    /// In the file, from 0.
    Position(u32),
    /// The numbers of a native id.
    NativeId(Vec<u64>),
    /// For hits that name no numbered spectrum, as DIA-NN's: a hash of what they name.
    Trace(u64),
}

impl Index {
    /// Of a hit. `scan` is what its file states beside the id.
    pub fn of(native_id: &str, scan: Option<u32>) -> Self {
        let pairs = native_id
            .split(' ')
            .map(|pair| pair.split_once('=').and_then(|(key, value)| Some((key, value.parse::<u64>().ok()?))));
        match (pairs.collect::<Option<Vec<_>>>().as_deref(), scan) {
            (Some(pairs), Some(scan))
                if pairs.iter().any(|pair| pair.0.starts_with("scan")) && is_named_by_scan(native_id) =>
            {
                Self::Scan(scan)
            }
            (Some(&[("index", position)]), _) => Self::Position(position as u32),
            (Some(pairs), _) => Self::NativeId(pairs.iter().map(|pair| pair.1).collect()),
            (None, Some(scan)) => Self::Scan(scan),
            (None, None) => {
                Self::Trace(Sha256::digest(native_id).iter().take(6).fold(0, |hash, &byte| hash << 8 | u64::from(byte)))
            }
        }
    }

    pub fn of_head(head: &SpectrumHead) -> Self {
        match Self::of(&head.native_id, head.scan) {
            Self::Trace(_) | Self::Position(_) => Self::Position(head.index),
            index => index,
        }
    }

    fn parse(kind: &str, text: &str) -> Option<Self> {
        Some(match kind {
            "scan" => Self::Scan(text.parse().ok()?),
            "index" => Self::Position(text.parse().ok()?),
            "nativeId" => Self::NativeId(text.split(',').map(|number| number.parse().ok()).collect::<Option<_>>()?),
            _ => Self::Trace(text.parse().ok()?),
        })
    }

    /// Whether it stands for a spectrum or a hit of this id and scan.
    pub fn fits(&self, native_id: &str, scan: Option<u32>) -> bool {
        match self {
            Self::Scan(wanted) => scan == Some(*wanted) && !native_id.starts_with("function="),
            Self::NativeId(wanted) => native_id
                .split(' ')
                .map(|pair| pair.split_once('=')?.1.parse().ok())
                .eq(wanted.iter().copied().map(Some)),
            other => *other == Self::of(native_id, scan),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Usi {
    pub collection: String,
    /// It tells runs of one name apart: an experiment, or `atlas/experiment`.
    pub folder: Option<String>,
    pub run: String,
    pub index: Index,
    /// In ProForma.
    pub peptidoform: Option<String>,
    pub charge: Option<i16>,
}

impl Usi {
    /// Run names may hold colons, so the type of index is sought.
    pub fn parse(text: &str) -> Result<Self, String> {
        let fault =
            |cause: &str| format!("{} is no USI, which reads mzspec:COLLECTION:RUN:scan:NUMBER: {cause}", quoted(text));
        let rest = text
            .trim()
            .get(PREFIX.len()..)
            .filter(|_| looks_like_one(text))
            .ok_or_else(|| fault("it has no prefix"))?;
        let parts = rest.split(':').collect_vec();
        let index_at = |at: usize| {
            let kind = Some(parts[at]).filter(|kind| ["scan", "index", "nativeId", "trace"].contains(kind))?;
            Some((at, Index::parse(kind, parts.get(at + 1)?)?))
        };
        let (at, index) = (2..parts.len())
            .find_map(index_at)
            .ok_or_else(|| fault("it has no scan, index, nativeId or trace with a number"))?;
        if parts[0] != PLACEHOLDER && !is_accession(parts[0]) {
            return Err(fault(&format!("its collection is neither a ProteomeXchange accession nor {PLACEHOLDER}")));
        }
        let run = parts[1..at].join(":");
        let (folder, run) = run
            .strip_prefix('[')
            .and_then(|rest| rest.split_once(']'))
            .map_or((None, &run[..]), |(folder, run)| (Some(folder), run));
        // A plus that was not escaped arrives as a space. Provenance may follow the charge.
        let interpretation = parts[at + 2..].join(":").replace(' ', "+");
        let (form, charge) = interpretation.split_once('/').unwrap_or((&interpretation, ""));
        Ok(Self {
            collection: parts[0].to_owned(),
            folder: folder.map(str::to_owned),
            run: run.to_owned(),
            index,
            peptidoform: Some(form.to_owned()).filter(|form| !form.is_empty()),
            charge: charge
                .split([':', '+'])
                .next()
                .and_then(|charge| charge.parse().ok())
                .filter(|charge: &i16| (1..=100).contains(&charge.unsigned_abs())),
        })
    }

    /// That of a hit in the same run.
    pub fn of_hit(&self, psm: &Psm) -> Self {
        let peptidoform = Some(super::peptidoform::proforma(&psm.sequence, &psm.modifications));
        Self { index: Index::of(&psm.native_id, psm.scan), peptidoform, charge: psm.charge, ..self.clone() }
    }
}

impl fmt::Display for Usi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let folder = self.folder.as_ref().map(|folder| format!("[{folder}]")).unwrap_or_default();
        write!(f, "{PREFIX}{}:{folder}{}:", self.collection, self.run)?;
        match &self.index {
            Index::Scan(scan) => write!(f, "scan:{scan}"),
            Index::Position(position) => write!(f, "index:{position}"),
            Index::NativeId(numbers) => write!(f, "nativeId:{}", numbers.iter().format(",")),
            Index::Trace(hash) => write!(f, "trace:{hash}"),
        }?;
        match (&self.peptidoform, self.charge) {
            (Some(form), Some(charge)) => write!(f, ":{form}/{charge}"),
            (Some(form), None) => write!(f, ":{form}"),
            (None, _) => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn colons_folders_and_provenance_are_understood() {
        let text = "mzspec:PXD000561:[day 1]a:scan:b:scan:17:[UNIMOD:1]-EM[+15.99]K/2";
        let usi = Usi::parse(&format!("{}:PR-G47", text.replace('+', " "))).unwrap();
        assert_eq!(
            (usi.folder.as_deref(), &usi.run[..], &usi.index, usi.to_string()),
            (Some("day 1"), "a:scan:b", &Index::Scan(17), text.to_owned())
        );
        for broken in [
            "PXD000561:r:scan:1",
            "mzspec:LAB1:r:scan:1",
            "mzspec:PXD000561:r:scan:x",
            "mzspec:",
            "mzspec:PXD000561:scan:1",
        ] {
            assert!(Usi::parse(broken).is_err(), "{broken}");
        }
    }

    #[test]
    fn a_scan_that_each_function_counts_anew_names_no_spectrum() {
        let [fifth, eighth] = [5, 8].map(|function| format!("function={function} process=0 scan=1"));
        let index = Index::of(&fifth, Some(1));
        assert_eq!(index, Index::NativeId(vec![5, 0, 1]));
        assert!(index.fits(&fifth, Some(1)) && !index.fits(&eighth, Some(1)) && !Index::Scan(1).fits(&fifth, Some(1)));
    }

    #[test]
    fn every_kind_of_id_has_an_index_that_finds_it() {
        let ids = [
            ("controllerType=0 scan=7", Some(7)),
            ("", Some(7)),
            ("index=3", Some(7)),
            ("sample=1 cycle=20", Some(7)),
            ("PEPK2", None),
        ];
        let indexes = ids.map(|(id, scan)| Index::of(id, scan));
        assert_eq!(indexes[..4], [Index::Scan(7), Index::Scan(7), Index::Position(3), Index::NativeId(vec![1, 20])]);
        assert!(
            ids.iter().zip(&indexes).all(|((id, scan), index)| index.fits(id, *scan) && !index.fits("PEPK3", None))
        );
    }
}
