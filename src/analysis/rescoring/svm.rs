//! A linear support vector machine with squared hinge loss, by Newton's method (Keerthi and DeCoste 2005).

/// The training set changes with each round anyway, so a few steps from the last weights are enough.
const STEPS: usize = 2;
/// The cost of a target on the wrong side of the margin. Decoys together weigh `DECOY_WEIGHT` times as
/// much as targets, because the threshold that matters lies where only 1% are wrong.
const TARGET_COST: f64 = 1.0;
const DECOY_WEIGHT: f64 = 3.0;

pub fn score(weights: &[f64], row: &[f32]) -> f64 {
    weights.iter().zip(row).map(|(weight, &value)| weight * f64::from(value)).sum()
}

/// Moves `weights` towards the minimum of ½‖w‖² + ½ Σ cost · max(0, 1 − y·w·x)².
pub fn improve(weights: &mut [f64], targets: &[&[f32]], decoys: &[&[f32]]) {
    let decoy_cost = DECOY_WEIGHT * TARGET_COST * targets.len() as f64 / decoys.len() as f64;
    let classes = [(targets, 1.0, TARGET_COST), (decoys, -1.0, decoy_cost)];
    let examples = || classes.iter().flat_map(|&(rows, label, cost)| rows.iter().map(move |row| (*row, label, cost)));
    let width = weights.len();
    for _ in 0..STEPS {
        // Least squares on the examples inside the margin; only the lower triangle is filled.
        let (mut matrix, mut vector) = (vec![0.0; width * width], vec![0.0; width]);
        (0..width).for_each(|at| matrix[at * width + at] = 1.0);
        let scores: Vec<f64> = examples().map(|(row, ..)| score(weights, row)).collect();
        for ((row, label, cost), _) in examples().zip(&scores).filter(|((_, label, _), score)| label * *score < 1.0) {
            for (at, &value) in row.iter().enumerate() {
                let weighted = cost * f64::from(value);
                vector[at] += weighted * label;
                matrix[at * width..][..=at]
                    .iter_mut()
                    .zip(row)
                    .for_each(|(sum, &other)| *sum += weighted * f64::from(other));
            }
        }
        let aim = solve(matrix, vector);
        let aimed_scores: Vec<f64> = examples().map(|(row, ..)| score(&aim, row)).collect();
        let objective = |length: f64| {
            let between = |from: &f64, to: &f64| from + length * (to - from);
            let losses = examples()
                .zip(scores.iter().zip(&aimed_scores))
                .map(|((_, label, cost), (from, to))| cost * (1.0 - label * between(from, to)).max(0.0).powi(2));
            weights.iter().zip(&aim).map(|(from, to)| between(from, to).powi(2)).sum::<f64>() + losses.sum::<f64>()
        };
        let now = objective(0.0);
        let Some(length) = (0..10).map(|halvings| 0.5_f64.powi(halvings)).find(|&length| objective(length) < now)
        else {
            return;
        };
        weights.iter_mut().zip(aim).for_each(|(weight, aim)| *weight += length * (aim - *weight));
    }
}

/// Solves a positive definite system, given its lower triangle, by Cholesky's method.
fn solve(mut matrix: Vec<f64>, mut vector: Vec<f64>) -> Vec<f64> {
    let size = vector.len();
    for row in 0..size {
        for column in 0..=row {
            let rest = matrix[row * size + column]
                - (0..column).map(|k| matrix[row * size + k] * matrix[column * size + k]).sum::<f64>();
            matrix[row * size + column] =
                if row == column { rest.sqrt() } else { rest / matrix[column * size + column] };
        }
        vector[row] = (vector[row] - (0..row).map(|k| matrix[row * size + k] * vector[k]).sum::<f64>())
            / matrix[row * size + row];
    }
    for row in (0..size).rev() {
        vector[row] = (vector[row] - (row + 1..size).map(|k| matrix[k * size + row] * vector[k]).sum::<f64>())
            / matrix[row * size + row];
    }
    vector
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_system_is_solved() {
        let solution = solve(vec![4., 0., 0., 2., 5., 0., 1., 3., 6.], vec![11., 21., 25.]);
        assert!(solution.iter().zip([1., 2., 3.]).all(|(found, expected)| (found - expected).abs() < 1e-12));
    }
}
