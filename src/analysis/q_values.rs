//! q-values by target-decoy competition (Elias and Gygi 2007; the +1 is from Levitsky et al. 2017),
//! and from error probabilities (Keller et al. 2002). Tied scores always share a q-value.

use rayon::slice::ParallelSliceMut;

/// FDR = (decoys + 1) / targets at each distinct merit; q is the lowest FDR at that merit or any
/// worse, and at most 1. Items are `(merit, decoy)`, and a higher merit is better.
pub fn from_decoys(items: &[(f64, bool)]) -> Vec<f64> {
    let mut order: Vec<(f64, bool, u32)> =
        items.iter().zip(0..).map(|(&(merit, decoy), at)| (merit, decoy, at)).collect();
    order.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut decoys = items.iter().filter(|item| item.1).count();
    let mut targets = items.len() - decoys;
    let mut q_values = vec![1.0; items.len()];
    let mut lowest = 1.0_f64;
    for tied in order.chunk_by(|a, b| a.0 == b.0) {
        lowest = lowest.min((decoys + 1) as f64 / targets as f64);
        for &(_, decoy, at) in tied {
            q_values[at as usize] = lowest;
            *(if decoy { &mut decoys } else { &mut targets }) -= 1;
        }
    }
    q_values
}

/// q is the mean error probability of everything at least as probable.
pub fn from_error_probabilities(errors: &[f64]) -> Vec<f64> {
    let mut order: Vec<(f64, u32)> = errors.iter().copied().zip(0..).collect();
    order.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut q_values = vec![1.0; errors.len()];
    let (mut expected_false, mut count) = (0.0, 0);
    for tied in order.chunk_by(|a, b| a.0 == b.0) {
        expected_false += tied[0].0 * tied.len() as f64;
        count += tied.len();
        for &(_, at) in tied {
            q_values[at as usize] = expected_false / count as f64;
        }
    }
    q_values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn q_values_match_fractions_worked_out_on_paper() {
        let (t, d) = (false, true);
        let items = [(9., t), (8., t), (7., t), (6., t), (5., d), (5., t), (4., t), (3., d), (2., d), (1., t)];
        let expected = [1. / 4., 1. / 4., 1. / 4., 1. / 4., 2. / 6., 2. / 6., 2. / 6., 3. / 6., 4. / 7., 4. / 7.];
        assert_eq!(from_decoys(&items), expected);
    }

    #[test]
    fn decoys_alone_have_a_q_value_of_one() {
        assert_eq!(from_decoys(&[(2., true), (1., true)]), [1., 1.]);
    }

    #[test]
    fn tied_probabilities_share_a_q_value() {
        assert_eq!(from_error_probabilities(&[0.25, 0.0, 0.25, 0.5]), [0.5 / 3., 0.0, 0.5 / 3., 0.25]);
    }
}
