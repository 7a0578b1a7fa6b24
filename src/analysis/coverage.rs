//! Sequence coverage: the union of the residues under a set of peptides.

/// Joins overlapping and touching spans. Spans are 1-based and inclusive.
pub fn merge_spans(spans: impl IntoIterator<Item = (u32, u32)>) -> Vec<(u32, u32)> {
    let mut spans: Vec<(u32, u32)> = spans.into_iter().collect();
    spans.sort_unstable();
    let mut merged: Vec<(u32, u32)> = Vec::new();
    for (start, end) in spans {
        match merged.last_mut() {
            Some(last) if start <= last.1 + 1 => last.1 = last.1.max(end),
            _ => merged.push((start, end)),
        }
    }
    merged
}

pub fn covered_residues(spans: impl IntoIterator<Item = (u32, u32)>) -> u32 {
    merge_spans(spans).iter().map(|(start, end)| end - start + 1).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peptide_inside_another_adds_nothing() {
        assert_eq!(covered_residues([(13, 19), (10, 22), (10, 22)]), 13);
        assert_eq!(merge_spans([(5, 6), (1, 4), (8, 9)]), [(1, 6), (8, 9)]);
    }
}
