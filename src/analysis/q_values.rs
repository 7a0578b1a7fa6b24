//! q-values by target-decoy competition (Elias and Gygi 2007; the +1 is from Levitsky et al. 2017),
//! and from error probabilities (Keller et al. 2002). Tied scores always share a q-value.

use rayon::slice::ParallelSliceMut;

/// The q-value of each merit of a list. A higher merit is better.
#[derive(Debug, Default)]
pub struct QValues {
    /// Ascending.
    merits: Vec<f64>,
    /// The q-value from each of them up.
    q_values: Vec<f64>,
    /// The first of each stride of `merits`. They stay in the processor's cache, which a search of all would keep missing.
    signposts: Vec<f64>,
}

const STRIDE: usize = 32;

impl QValues {
    fn from_steps(steps: Vec<(f64, f64)>) -> Self {
        let (merits, q_values): (Vec<f64>, _) = steps.into_iter().unzip();
        Self { signposts: merits.iter().copied().step_by(STRIDE).collect(), merits, q_values }
    }

    /// FDR = (decoys + 1) / targets at each distinct merit; q is the lowest FDR at that merit or any
    /// worse, and at most 1. Items are `(merit, decoy)`.
    pub fn by_decoys(items: impl Iterator<Item = (f64, bool)>) -> Self {
        let mut merits = [Vec::new(), Vec::new()];
        items.for_each(|(merit, decoy)| merits[usize::from(decoy)].push(merit));
        merits.iter_mut().for_each(|merits| merits.par_sort_unstable_by(f64::total_cmp));
        let ([mut targets, mut decoys], mut steps, mut lowest) =
            (merits.each_ref().map(|merits| &merits[..]), Vec::new(), 1.0);
        while let Some(&worst) = targets.first().into_iter().chain(decoys.first()).min_by(|a, b| a.total_cmp(b)) {
            let rate = (decoys.len() + 1) as f64 / targets.len() as f64;
            if rate < lowest {
                lowest = rate;
                steps.push((worst, rate));
            }
            for merits in [&mut targets, &mut decoys] {
                *merits = &merits[merits.iter().take_while(|&&merit| merit == worst || merit.is_nan()).count()..];
            }
        }
        Self::from_steps(steps)
    }

    /// q is the mean error probability of everything at least as probable. A merit is minus that probability.
    pub fn by_error_probabilities(mut merits: Vec<f64>) -> Self {
        merits.par_sort_unstable_by(|a, b| b.total_cmp(a));
        let (mut steps, mut expected_false, mut count) = (Vec::new(), 0.0, 0);
        for tied in merits.chunk_by(|a, b| a == b) {
            expected_false += (0.0 - tied[0]) * tied.len() as f64;
            count += tied.len();
            steps.push((tied[0], expected_false / count as f64));
        }
        steps.reverse();
        Self::from_steps(steps)
    }

    /// Every lower merit has a q-value above `limit`.
    pub fn floor(&self, limit: f64) -> f64 {
        let first = self.q_values.iter().position(|&q_value| q_value <= limit);
        if limit >= 1.0 { f64::NEG_INFINITY } else { first.map_or(f64::INFINITY, |first| self.merits[first]) }
    }

    /// Only the steps at which q crosses one of the ascending `limits`. Its q-values are on the same side of each limit as
    /// the true ones, and it is so small that they are found several times as fast.
    pub fn coarsened(&self, limits: &[f64]) -> Self {
        let mut last = None;
        let mut steps = Vec::new();
        for (&merit, &q_value) in self.merits.iter().zip(&self.q_values) {
            let exceeded = Some(limits.partition_point(|&limit| limit < q_value));
            steps.extend((std::mem::replace(&mut last, exceeded) != exceeded).then_some((merit, q_value)));
        }
        Self::from_steps(steps)
    }

    pub fn at(&self, merit: f64) -> f64 {
        let Some(stride) = self.signposts.partition_point(|&first| first <= merit).checked_sub(1) else { return 1.0 };
        let near = &self.merits[stride * STRIDE..self.merits.len().min((stride + 1) * STRIDE)];
        self.q_values[stride * STRIDE + near.partition_point(|&step| step <= merit) - 1]
    }
}

/// The q-value of each `(merit, decoy)`.
pub fn from_decoys(items: &[(f64, bool)]) -> Vec<f64> {
    let q_values = QValues::by_decoys(items.iter().copied());
    items.iter().map(|item| q_values.at(item.0)).collect()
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
    fn coarsened_q_values_pass_the_same_limits() {
        let items = Vec::from_iter((0..5000).map(|rank| (f64::from(-rank / 3), rank * rank % 7919 < rank)));
        let exact = QValues::by_decoys(items.iter().copied());
        let limits = [0.01, 0.02, 0.05, exact.at(-900.0), 1.0];
        let coarse = exact.coarsened(&limits);
        assert!(limits.is_sorted() && coarse.merits.len() == 4 && exact.merits.len() > 100);
        for merit in items.iter().flat_map(|&(merit, _)| [merit, merit - 0.5]) {
            assert_eq!(limits.map(|limit| coarse.at(merit) <= limit), limits.map(|limit| exact.at(merit) <= limit));
        }
    }

    #[test]
    fn decoys_alone_have_a_q_value_of_one() {
        assert_eq!(from_decoys(&[(2., true), (1., true)]), [1., 1.]);
    }

    #[test]
    fn tied_probabilities_share_a_q_value() {
        let merits = [-0.25, 0.0, -0.25, -0.5];
        let q_values = QValues::by_error_probabilities(merits.into());
        assert_eq!(merits.map(|merit| q_values.at(merit)), [0.5 / 3., 0.0, 0.5 / 3., 0.25]);
    }
}
