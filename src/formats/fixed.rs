//! Fixed modifications that a file declares once and leaves off its hits.

use smallvec::SmallVec;

use super::Result;
use super::expansion::Copies;
use crate::model::peptidoform::{Change, Modification, Peptidoform};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Terminus {
    N,
    C,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Fixed {
    pub residue: Option<u8>,
    pub terminus: Option<Terminus>,
    /// Only where the terminus is also the protein's.
    pub protein_terminal: bool,
    pub change: Change,
}

impl Fixed {
    pub fn on_residue(residue: u8, change: Change) -> Self {
        Self { residue: Some(residue), terminus: None, protein_terminal: false, change }
    }
}

/// Whether a peptide starts and ends its protein, from the residues before and after it.
pub fn protein_ends(before: &str, after: &str) -> (bool, bool) {
    (before == "-", after == "-")
}

/// Adds the fixed modifications of the sites that the hit leaves bare.
pub fn add_fixed(
    fixed: &[Fixed],
    peptide: &mut Peptidoform,
    protein_ends: (bool, bool),
    copies: &Copies,
) -> Result<()> {
    let length = peptide.sequence.len();
    let mut listed = SmallVec::<[_; 8]>::from_iter(peptide.modifications.iter().map(|known| known.position));
    listed.sort_unstable();
    for rule in fixed.iter().filter(|rule| rule.change != Change::MassShift(0.0)) {
        let positions = match (rule.residue, rule.terminus) {
            (_, Some(Terminus::N)) if rule.protein_terminal && !protein_ends.0 => continue,
            (_, Some(Terminus::C)) if rule.protein_terminal && !protein_ends.1 => continue,
            (Some(_), None) => 1..=length,
            (Some(_), Some(Terminus::N)) => 1..=1,
            (Some(_), Some(Terminus::C)) => length..=length,
            (None, Some(Terminus::N)) => 0..=0,
            (None, Some(Terminus::C)) => length + 1..=length + 1,
            (None, None) => continue,
        };
        for position in positions {
            let fits = rule.residue.is_none() || rule.residue == peptide.residue_at(position);
            if fits && listed.binary_search(&position).is_err() {
                copies.add(size_of::<Modification>())?;
                peptide.modify(position, rule.change.clone());
            }
        }
    }
    Ok(())
}
