//! Fragment spectra. Survey scans are passed over.

mod mgf;
mod mzml;
pub mod numpress;

pub use mgf::MGF;
pub use mzml::MZML;

use std::io;

use super::tape::Tape;
use super::{ReadError, Result};
use crate::model::spectrum::Spectrum;

/// One run's, kept on disk until they are stored.
#[derive(Default)]
pub struct Spectra {
    /// Empty until the import names it.
    pub run: String,
    pub count: usize,
    tape: Tape,
}

impl Spectra {
    fn add(&mut self, spectrum: &Spectrum) -> Result<()> {
        let (mzs, intensities) = (&spectrum.mzs, &spectrum.intensities);
        if mzs.len() != intensities.len() {
            return Err(ReadError::new(format!(
                "the spectrum has {} m/z values and {} intensities",
                mzs.len(),
                intensities.len()
            )));
        } else if !mzs.iter().chain(intensities).chain(&spectrum.head.precursor_mz).all(|number| number.is_finite()) {
            return Err(ReadError::new("the spectrum has a value that is not a finite number"));
        }
        self.count += 1;
        Ok(self.tape.push(&postcard::to_stdvec(spectrum).map_err(io::Error::other)?)?)
    }

    fn finish(self) -> Result<Self> {
        if self.count == 0 { Err(ReadError::no_input("the file has no fragment spectra".into())) } else { Ok(self) }
    }

    pub fn iter(&self) -> impl Iterator<Item = io::Result<Spectrum>> {
        let mut player = self.tape.play(0..self.tape.end(), 1 << 16);
        let decode = |record: &[u8]| postcard::from_bytes(record).map_err(io::Error::other);
        std::iter::from_fn(move || player.advance().transpose().map(|record| decode(record?)))
    }
}
