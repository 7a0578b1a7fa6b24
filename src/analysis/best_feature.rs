//! Finds the feature that, used alone as the score, accepts the most PSMs. Percolator starts from the
//! same choice (Käll et al. 2007).

use rayon::prelude::*;

use super::q_values;
use crate::model::parameters::DEFAULT_FDR;
use crate::model::psm::{Direction, Features};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Trial {
    pub feature: usize,
    pub direction: Direction,
    /// Target PSMs at 1% FDR, over all the tables.
    pub accepted: usize,
}

/// Tries features in both directions. The tables share their names. `None` if no feature accepts anything.
pub fn best_feature(tables: &[Features]) -> Option<Trial> {
    // Without decoys every feature would accept everything.
    if !tables.iter().flat_map(|table| &table.hits).any(|&(_, decoy)| decoy) {
        return None;
    }
    let features = tables.first().map_or(0, |table| table.names.len());
    let trials: Vec<Trial> = (0..features)
        .into_par_iter()
        .flat_map_iter(|feature| {
            [Direction::HigherIsBetter, Direction::LowerIsBetter].map(|direction| (feature, direction))
        })
        .map(|(feature, direction)| Trial { feature, direction, accepted: accepted(tables, feature, direction) })
        .collect();
    trials.into_iter().filter(|trial| trial.accepted > 0).min_by_key(|trial| std::cmp::Reverse(trial.accepted))
}

fn accepted(tables: &[Features], feature: usize, direction: Direction) -> usize {
    let mut winners = Vec::new();
    for table in tables {
        let mut best = vec![(f64::NEG_INFINITY, false); table.spectra as usize];
        for (&(spectrum, decoy), values) in table.hits.iter().zip(table.values.chunks(table.names.len())) {
            if values[feature].is_nan() {
                return 0;
            }
            let hit = (direction.merit(f64::from(values[feature])), decoy);
            if hit > best[spectrum as usize] {
                best[spectrum as usize] = hit;
            }
        }
        winners.extend(best);
    }
    q_values::from_decoys(&winners).iter().zip(&winners).filter(|(q, (_, decoy))| **q <= DEFAULT_FDR && !decoy).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_feature_that_separates_is_found_with_its_direction() {
        let hits: Vec<(u32, bool)> =
            (0..400).map(|spectrum| (spectrum, spectrum >= 200 && spectrum % 2 == 0)).collect();
        let values = (0..400_u16).flat_map(|spectrum| [f32::from(spectrum % 7), f32::from(spectrum)]).collect();
        let table = Features { names: vec!["noise".into(), "error".into()], hits, spectra: 400, values };
        assert_eq!(
            best_feature(&[table]),
            Some(Trial { feature: 1, direction: Direction::LowerIsBetter, accepted: 201 })
        );
    }
}
