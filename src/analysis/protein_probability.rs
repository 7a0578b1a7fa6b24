//! Protein probabilities from peptide probabilities, as in ProteinProphet (Nesvizhskii et al. 2003).
//!
//! P = 1 − Π(1 − w·p) over a protein's distinct peptides. A shared peptide's weights w are in proportion
//! to its proteins' probabilities. Each p is first adjusted for the number of sibling peptides (NSP),
//! because true peptides come in company and false ones alone. Weights and adjustment are iterated together.
//!
//! We depart from the paper in using only the accepted peptides, and the proteins of the covering set.

/// No single peptide proves a protein.
const MAX_PEPTIDE_PROBABILITY: f64 = 0.999;
/// The upper ends of the NSP bins; the last bin is open.
const BIN_ENDS: [f64; 7] = [0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 15.0];
const BINS: usize = BIN_ENDS.len() + 1;
/// Peptides' worth of belief that siblings say nothing, which keeps a small study from inventing an effect.
const PRIOR_PEPTIDES: f64 = 2.0;
const ROUNDS: usize = 50;

/// Takes `(weight, probability)` of each peptide.
pub fn protein_probability(peptides: impl IntoIterator<Item = (f64, f64)>) -> f64 {
    1.0 - peptides.into_iter().map(|(weight, probability)| 1.0 - weight * probability).product::<f64>()
}

/// A peptide in one of its proteins.
struct Link {
    peptide: usize,
    probability: f64,
    adjusted: f64,
    weight: f64,
    bin: usize,
}

/// `proteins` lists each one's peptides. A protein none of whose peptides has a probability gets none.
pub fn protein_probabilities(proteins: &[&[u32]], peptides: &[Option<f64>]) -> Vec<Option<f64>> {
    let link = |&peptide: &u32| {
        let probability = peptides[peptide as usize]?.min(MAX_PEPTIDE_PROBABILITY);
        Some(Link { peptide: peptide as usize, probability, adjusted: probability, weight: 1.0, bin: 0 })
    };
    let mut links: Vec<Vec<Link>> = proteins.iter().map(|own| own.iter().filter_map(link).collect()).collect();
    let of_protein = |links: &Vec<Link>| protein_probability(links.iter().map(|link| (link.weight, link.adjusted)));
    for _ in 0..ROUNDS {
        let probabilities: Vec<f64> = links.iter().map(of_protein).collect();
        let mut claims = vec![0.0; peptides.len()];
        for (own, probability) in links.iter().zip(&probabilities) {
            own.iter().for_each(|link| claims[link.peptide] += probability);
        }
        for (own, probability) in links.iter_mut().zip(&probabilities) {
            own.iter_mut().for_each(|link| link.weight = probability / claims[link.peptide].max(f64::MIN_POSITIVE));
            let all: f64 = own.iter().map(|link| link.weight * link.probability).sum();
            for link in own {
                link.bin = BIN_ENDS.partition_point(|&end| end <= all - link.weight * link.probability);
            }
        }
        let ratios = sibling_ratios(&links);
        for link in links.iter_mut().flatten() {
            let odds = link.probability * ratios[link.bin];
            link.adjusted = odds / (odds + 1.0 - link.probability);
        }
    }
    links.iter().map(|own| (!own.is_empty()).then(|| of_protein(own))).collect()
}

/// For each bin, how much more often true peptides fall in it than false ones. More siblings never count against a peptide.
fn sibling_ratios(links: &[Vec<Link>]) -> [f64; BINS] {
    let (mut right, mut wrong) = ([0.0; BINS], [0.0; BINS]);
    for link in links.iter().flatten() {
        right[link.bin] += link.weight * link.adjusted;
        wrong[link.bin] += link.weight * (1.0 - link.adjusted);
    }
    let (all_right, all_wrong) = (right.iter().sum::<f64>(), wrong.iter().sum::<f64>());
    let mut highest = 0.0_f64;
    std::array::from_fn(|bin| {
        let prior = PRIOR_PEPTIDES * (right[bin] + wrong[bin]) / (all_right + all_wrong);
        let share = |count: f64, all: f64| (count + prior) / (all + PRIOR_PEPTIDES);
        // An empty bin gives NaN, which `max` ignores.
        highest = highest.max(share(right[bin], all_right) / share(wrong[bin], all_wrong));
        highest
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_formula_matches_a_worked_example() {
        assert!((protein_probability([(1.0, 0.9), (0.5, 0.8)]) - 0.94).abs() < 1e-12);
    }

    #[test]
    fn a_shared_peptide_leans_to_the_protein_with_other_evidence() {
        let found = protein_probabilities(&[&[0, 1], &[1, 2], &[3]], &[Some(0.99), Some(0.9), Some(0.1), None]);
        assert!(found[0].unwrap() > 0.99 && found[1].unwrap() < 0.4 && found[2].is_none(), "{found:?}");
    }

    #[test]
    fn a_lone_peptide_counts_for_less_where_lone_peptides_are_the_doubtful_ones() {
        let families: Vec<Vec<u32>> = (0..100)
            .map(|protein| (protein * 5..protein * 5 + 5).collect())
            .chain((500..600).map(|peptide| vec![peptide]))
            .collect();
        let peptides: Vec<Option<f64>> = (0..600).map(|peptide| Some(if peptide < 500 { 0.98 } else { 0.8 })).collect();
        let found = protein_probabilities(&families.iter().map(Vec::as_slice).collect::<Vec<_>>(), &peptides);
        assert!(found[0].unwrap() > 0.9999 && found[100].unwrap() < 0.6, "{:?}", found[100]);
    }
}
