//! Modifications in pepXML: total masses on each hit, and fixed ones that may be declared only once.

use crate::formats::fixed::{Fixed, Terminus};
use crate::formats::xml::Element;
use crate::formats::{ReadError, Result};
use crate::model::mass::{HYDROGEN, HYDROXYL, residue_mass};
use crate::model::peptidoform::{Change, Peptidoform};

/// Smaller shifts are rounding in the reported totals.
const MIN_SHIFT: f64 = 0.002;

/// Reads an `aminoacid_modification` or a `terminal_modification`; `None` if it is variable.
pub fn read_fixed(element: &Element) -> Result<Option<Fixed>> {
    let is = |key: &str, value: &str| element.text(key).is_some_and(|text| text.eq_ignore_ascii_case(value));
    let residue = element.text("aminoacid").and_then(|letter| letter.bytes().next());
    // Mascot declares the masses of rare and ambiguous letters as modifications.
    if !is("variable", "N") || residue.is_some_and(|letter| b"BJOUXZ".contains(&letter)) {
        return Ok(None);
    }
    let terminus = [("n", Terminus::N), ("c", Terminus::C)]
        .into_iter()
        .find(|(letter, _)| is("terminus", letter) || is("peptide_terminus", letter));
    let shift: f64 = element.number("massdiff")?;
    Ok((shift.abs() >= MIN_SHIFT).then(|| Fixed {
        residue,
        terminus: terminus.map(|(_, terminus)| terminus),
        protein_terminal: residue.is_none() && is("protein_terminus", "Y"),
        change: Change::MassShift(shift),
    }))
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
    let residue = peptide.residue_at(position).ok_or_else(|| {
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
        // Totals are seldom better than four decimals, and their difference must not seem to be.
        peptide.modify(position, Change::MassShift((shift * 1e4).round() / 1e4));
    }
}
