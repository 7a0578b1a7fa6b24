//! A hit as bytes, for sorting and for temporary files.
//!
//! Each hit is packed and unpacked several times, so its numbers lie at fixed places and its texts are checked as one.

use std::io;

use crate::model::psm::{Psm, Stated};

/// A hit that may be its spectrum's best.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Contender<'a> {
    /// Its place among the results' searches.
    pub search: u32,
    /// NaN and a charge of 0 stand for no value, and come back as that.
    pub psm: Psm<&'a str>,
    /// The file's own decoy flag.
    pub flag: Option<bool>,
}

/// Of four bytes each. The texts follow them.
const WORDS: usize = 17;

impl<'a> Contender<'a> {
    #[inline]
    pub fn pack(&self, bytes: &mut Vec<u8>) {
        let Self { search, psm, flag } = self;
        let Stated { error_probability, expect, psm_q, peptide_q, protein_q, passed } = psm.stated;
        let real = |value: Option<f32>| value.unwrap_or(f32::NAN).to_bits();
        let choice = |value: Option<bool>| value.map_or(2, u8::from);
        let (score, mz) = (psm.score.to_bits(), psm.precursor_mz.unwrap_or(f64::NAN).to_bits());
        let words: [u32; WORDS] = [
            score as u32,
            (score >> 32) as u32,
            mz as u32,
            (mz >> 32) as u32,
            real(psm.retention_time_s),
            real(error_probability),
            real(expect),
            real(psm_q),
            real(peptide_q),
            real(protein_q),
            psm.scan.unwrap_or(0),
            psm.charge.unwrap_or(0) as u32,
            u32::from_le_bytes([psm.scan.is_some().into(), psm.decoy.into(), choice(passed), choice(*flag)]),
            *search,
            psm.sequence.len() as u32,
            psm.modifications.len() as u32,
            psm.proteins.len() as u32,
        ];
        bytes.extend_from_slice(words.map(u32::to_le_bytes).as_flattened());
        for text in [psm.sequence, psm.modifications, psm.proteins, psm.native_id] {
            bytes.extend_from_slice(text.as_bytes());
        }
    }

    #[inline]
    pub fn unpack(record: &'a [u8]) -> io::Result<Self> {
        Self::from_whole(record).ok_or_else(|| io::Error::other("a temporary file is damaged"))
    }

    #[inline]
    fn from_whole(record: &'a [u8]) -> Option<Self> {
        let (words, text) = record.split_first_chunk::<{ WORDS * 4 }>()?;
        let mut words = words.as_chunks().0.iter().copied().map(u32::from_le_bytes);
        let mut word = || words.next().unwrap_or_default();
        let mut double = || f64::from_bits(u64::from(word()) | u64::from(word()) << 32);
        let (score, precursor_mz) = (double(), Some(double()).filter(|mz| !mz.is_nan()));
        let mut real = || Some(f32::from_bits(word())).filter(|value| !value.is_nan());
        let (retention_time_s, error_probability, expect) = (real(), real(), real());
        let (psm_q, peptide_q, protein_q) = (real(), real(), real());
        let (scan, charge) = (word(), Some(word() as i16).filter(|&charge| charge != 0));
        let ([has_scan, decoy, passed, flag], search) = (word().to_le_bytes(), word());
        let choice = |byte: u8| (byte < 2).then_some(byte == 1);
        let (sequence, text) = simdutf8::basic::from_utf8(text).ok()?.split_at_checked(word() as usize)?;
        let (modifications, text) = text.split_at_checked(word() as usize)?;
        let (proteins, native_id) = text.split_at_checked(word() as usize)?;
        let psm = Psm {
            native_id,
            scan: (has_scan == 1).then_some(scan),
            charge,
            precursor_mz,
            retention_time_s,
            sequence,
            modifications,
            proteins,
            decoy: decoy == 1,
            score,
            stated: Stated { error_probability, expect, psm_q, peptide_q, protein_q, passed: choice(passed) },
        };
        Some(Self { search, psm, flag: choice(flag) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_field_comes_back_whether_or_not_it_has_a_value() {
        let [error_probability, expect, psm_q, peptide_q, protein_q] = [0.0, 1e-40, 0.25, 0.5, f32::INFINITY].map(Some);
        let full = Psm {
            native_id: "µ scan=0",
            scan: Some(0),
            charge: Some(-2),
            precursor_mz: Some(457.723_968),
            retention_time_s: Some(61.5),
            sequence: "PEPTMDEK",
            modifications: "5=UNIMOD:35",
            proteins: "P1\tP2",
            decoy: true,
            score: -1e-300,
            stated: Stated { error_probability, expect, psm_q, peptide_q, protein_q, passed: Some(false) },
        };
        for (search, psm, flag) in [(7, full, Some(true)), (u32::MAX, full, Some(false)), (0, Psm::default(), None)] {
            let (contender, mut bytes) = (Contender { search, psm, flag }, Vec::new());
            contender.pack(&mut bytes);
            assert_eq!(Contender::unpack(&bytes).unwrap(), contender);
            assert!(Contender::unpack(&bytes[..WORDS * 4 - 1]).is_err());
        }
    }
}
