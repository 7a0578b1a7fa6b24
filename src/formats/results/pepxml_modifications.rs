//! Modifications in pepXML: total masses on each hit, and fixed ones that may be declared only once.

use crate::formats::xml::Element;
use crate::formats::{ReadError, Result};
use crate::model::mass::{HYDROGEN, HYDROXYL, residue_mass};
use crate::model::peptidoform::{Change, Peptidoform};

/// Smaller shifts are rounding in the reported totals.
const MIN_SHIFT: f64 = 0.002;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Terminus {
    N,
    C,
}

#[derive(Debug)]
pub struct Fixed {
    residue: Option<u8>,
    terminus: Option<Terminus>,
    protein_terminal: bool,
    shift: f64,
}

impl Fixed {
    /// Reads an `aminoacid_modification` or a `terminal_modification`; `None` if it is variable.
    pub fn read(element: &Element) -> Result<Option<Self>> {
        let is = |key: &str, value: &str| element.text(key).is_some_and(|text| text.eq_ignore_ascii_case(value));
        let residue = element.text("aminoacid").map(|letter| letter.as_bytes()[0]);
        // Mascot declares the masses of rare and ambiguous letters as modifications.
        if !is("variable", "N") || residue.is_some_and(|letter| b"BJOUXZ".contains(&letter)) {
            return Ok(None);
        }
        let terminus = [("n", Terminus::N), ("c", Terminus::C)]
            .into_iter()
            .find(|(letter, _)| is("terminus", letter) || is("peptide_terminus", letter))
            .map(|(_, terminus)| terminus);
        let protein_terminal = residue.is_none() && is("protein_terminus", "Y");
        Ok(Some(Self { residue, terminus, protein_terminal, shift: element.number("massdiff")? }))
    }
}

/// Adds the fixed modifications of sites that the hit leaves bare. `protein_ends` says whether the
/// peptide starts and ends its protein.
pub fn add_fixed(fixed: &[Fixed], peptide: &mut Peptidoform, protein_ends: (bool, bool)) {
    let (listed, length) = (peptide.modifications.len(), peptide.sequence.len());
    for rule in fixed.iter().filter(|rule| rule.shift.abs() >= MIN_SHIFT) {
        let positions = match (rule.residue, rule.terminus) {
            (Some(_), None) => 1..=length,
            (Some(_), Some(Terminus::N)) => 1..=1,
            (Some(_), Some(Terminus::C)) => length..=length,
            (None, Some(Terminus::N)) if protein_ends.0 || !rule.protein_terminal => 0..=0,
            (None, Some(Terminus::C)) if protein_ends.1 || !rule.protein_terminal => length + 1..=length + 1,
            (None, _) => continue,
        };
        for position in positions {
            let fits = rule.residue.is_none() || rule.residue == residue_at(peptide, position);
            if fits && peptide.modifications[..listed].iter().all(|known| known.position != position) {
                peptide.modify(position, Change::MassShift(rule.shift));
            }
        }
    }
}

fn residue_at(peptide: &Peptidoform, position: usize) -> Option<u8> {
    peptide.sequence.as_bytes().get(position.checked_sub(1)?).copied()
}

/// Reads a `modification_info`, whose masses include the terminal H and OH.
pub fn read_termini(element: &Element, peptide: &mut Peptidoform) -> Result<()> {
    for (key, position, group) in [("mod_nterm_mass", 0, HYDROGEN), ("mod_cterm_mass", peptide.c_terminus(), HYDROXYL)]
    {
        if let Some(mass) = element.optional_number::<f64>(key)?.filter(|&mass| mass != 0.0) {
            add_shift(peptide, position, mass - group);
        }
    }
    Ok(())
}

/// Reads a `mod_aminoacid_mass`, whose mass includes the residue.
pub fn read_residue(element: &Element, peptide: &mut Peptidoform) -> Result<()> {
    let (position, mass) = (element.number("position")?, element.number::<f64>("mass")?);
    let residue = residue_at(peptide, position).ok_or_else(|| {
        ReadError::new(format!("a modification at position {position} lies outside {}", peptide.sequence))
    })?;
    // ProForma gives X no mass of its own, and B and Z have none to subtract.
    if let Some(bare) = residue_mass(residue).or((residue == b'X').then_some(0.0)) {
        add_shift(peptide, position, mass - bare);
    }
    Ok(())
}

fn add_shift(peptide: &mut Peptidoform, position: usize, shift: f64) {
    if shift.abs() >= MIN_SHIFT && shift.is_finite() {
        peptide.modify(position, Change::MassShift(shift));
    }
}
