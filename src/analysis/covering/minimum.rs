//! The smallest covering set, by branch and reduce.
//!
//! Set cover is NP-hard (Karp 1972), but the reductions of Weihe 1998 settle nearly all of a real atlas
//! and leave small, separate knots, which are searched exactly. The budget counts work rather than time,
//! so the answer is the same on every machine.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::reduction::Problem;
use super::{holders, is_subset};

/// The protein-peptide pairs that the search may visit: a few seconds' work.
pub const SEARCH_BUDGET: usize = 10_000_000;
const MAX_DEPTH: usize = 200;

#[derive(Debug, Clone, PartialEq)]
pub struct Minimum {
    pub proteins: Vec<u32>,
    /// No covering set is smaller. Equal to the number of proteins unless the budget ran out.
    pub lower_bound: usize,
}

/// `fallback` is any covering set; the answer is never larger than it.
pub fn minimum_set(proteins: &[Vec<u32>], fallback: &[u32], mut budget: usize) -> Minimum {
    let mut best = solve(Problem::new((0..).zip(proteins.iter().cloned())), &mut budget, 0);
    if fallback.len() < best.proteins.len() {
        best.proteins = fallback.to_vec();
    }
    polish(proteins, &mut best.proteins);
    best
}

fn solve(mut problem: Problem, budget: &mut usize, depth: usize) -> Minimum {
    let proteins = problem.reduce();
    let mut whole = Minimum { lower_bound: proteins.len(), proteins };
    for component in problem.components() {
        let part = branch(&component, budget, depth);
        whole.proteins.extend(part.proteins);
        whole.lower_bound += part.lower_bound;
    }
    whole
}

/// Tries each protein of the peptide that has the fewest.
fn branch(problem: &Problem, budget: &mut usize, depth: usize) -> Minimum {
    let mut best = greedy(problem);
    let bound = disjoint_peptides(problem);
    if bound == best.len() || *budget == 0 || depth == MAX_DEPTH {
        return Minimum { proteins: best, lower_bound: bound };
    }
    let choices = problem.holders().into_iter().min_by_key(|holders| holders.len()).unwrap_or_default();
    let mut tried = vec![false; problem.proteins.len()];
    let mut lowest = best.len();
    for choice in choices.into_iter().map(|choice| choice as usize) {
        *budget = budget.saturating_sub(problem.size());
        // Every other peptide has at least as many proteins, so none loses its last one here.
        tried[choice] = true;
        let mut explained = vec![false; problem.peptide_count];
        problem.peptides[choice].iter().for_each(|&peptide| explained[peptide as usize] = true);
        let rest = problem.without(&tried, &explained);
        if disjoint_peptides(&rest) + 1 >= best.len() {
            continue;
        }
        let mut found = solve(rest, budget, depth + 1);
        found.proteins.push(problem.proteins[choice]);
        lowest = lowest.min(found.lower_bound + 1);
        if found.proteins.len() < best.len() {
            best = found.proteins;
        }
        if best.len() == bound {
            break;
        }
    }
    Minimum { lower_bound: lowest.max(bound), proteins: best }
}

/// Always takes the protein that explains most of what is left.
fn greedy(problem: &Problem) -> Vec<u32> {
    let mut queue: BinaryHeap<(usize, Reverse<usize>)> =
        problem.peptides.iter().enumerate().map(|(place, own)| (own.len(), Reverse(place))).collect();
    let mut explained = vec![false; problem.peptide_count];
    let mut chosen = Vec::new();
    while let Some((promised, Reverse(place))) = queue.pop() {
        let gain = problem.peptides[place].iter().filter(|&&peptide| !explained[peptide as usize]).count();
        if gain == promised {
            problem.peptides[place].iter().for_each(|&peptide| explained[peptide as usize] = true);
            chosen.push(problem.proteins[place]);
        } else if gain > 0 {
            queue.push((gain, Reverse(place)));
        }
    }
    chosen
}

/// A lower bound: peptides that share no protein each need their own.
fn disjoint_peptides(problem: &Problem) -> usize {
    let mut holders = problem.holders();
    holders.sort_by_key(|holders| holders.len());
    let mut taken = vec![false; problem.proteins.len()];
    let mut count = 0;
    for proteins in holders {
        if proteins.iter().all(|&protein| !taken[protein as usize]) {
            proteins.iter().for_each(|&protein| taken[protein as usize] = true);
            count += 1;
        }
    }
    count
}

/// Drops members that explain nothing alone, and swaps each for the most preferred protein that could
/// stand in for it, since the reductions compare proteins only on the peptides that were still open.
fn polish(proteins: &[Vec<u32>], chosen: &mut Vec<u32>) {
    let peptide_count = proteins.iter().flatten().max().map_or(0, |&last| last as usize + 1);
    let holders = holders(proteins, peptide_count);
    let mut members_holding = vec![0_u32; peptide_count];
    let peptides_of = |protein: u32| proteins[protein as usize].iter().map(|&peptide| peptide as usize);
    chosen.iter().flat_map(|&member| peptides_of(member)).for_each(|peptide| members_holding[peptide] += 1);
    loop {
        chosen.sort_unstable();
        let before = chosen.clone();
        chosen.clear();
        for &member in before.iter().rev() {
            peptides_of(member).for_each(|peptide| members_holding[peptide] -= 1);
            let own: Vec<u32> = peptides_of(member).filter(|&p| members_holding[p] == 0).map(|p| p as u32).collect();
            let rivals = own.first().map_or(&[][..], |&peptide| &holders[peptide as usize]);
            if let Some(&best) = rivals.iter().find(|&&rival| is_subset(&own, &proteins[rival as usize])) {
                peptides_of(best).for_each(|peptide| members_holding[peptide] += 1);
                chosen.push(best);
            }
        }
        chosen.sort_unstable();
        if *chosen == before {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Five proteins in a ring need three, but only two of the peptides share no protein.
    fn ring() -> Vec<Vec<u32>> {
        vec![vec![0, 1], vec![1, 2], vec![2, 3], vec![3, 4], vec![0, 4]]
    }

    #[test]
    fn a_knot_that_no_rule_reduces_is_searched() {
        let found = minimum_set(&ring(), &[0, 1, 2, 3, 4], SEARCH_BUDGET);
        assert_eq!((found.proteins.len(), found.lower_bound), (3, 3));
    }

    #[test]
    fn an_exhausted_budget_leaves_a_gap() {
        let found = minimum_set(&ring(), &[0, 1, 2, 3, 4], 0);
        assert_eq!((found.proteins.len(), found.lower_bound), (3, 2));
    }

    #[test]
    fn the_preferred_protein_wins_among_equals() {
        let proteins = [vec![0, 1, 2], vec![1, 3], vec![3], vec![0, 1, 2]];
        assert_eq!(minimum_set(&proteins, &[0, 1], SEARCH_BUDGET).proteins, [0, 1]);
    }
}
