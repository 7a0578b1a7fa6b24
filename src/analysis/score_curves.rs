//! What the plots of one level need: a histogram of target and decoy scores, and the yield at each FDR.

use super::evidence::Evidence;
use crate::model::atlas::{Support, Verdict};
use crate::model::figures::{Count, ScoreBin, ScoreCurve};
use crate::model::psm::Direction;
use crate::model::summary::Basis;

const BINS: usize = 40;
/// The curve has a point at each thousandth, up to a tenth.
const FDR_STEPS: u32 = 100;
pub const HIGHEST_FDR: f64 = FDR_STEPS as f64 / 1000.0;
/// One score in this many, at either end, may lie outside the axis.
const OUTLIERS: usize = 500;

pub fn plotted_fdrs() -> impl Iterator<Item = f64> {
    (1..=FDR_STEPS).map(|step| f64::from(step) / 1000.0)
}

/// How the merits of evidence with decoys are shown.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Scale {
    #[default]
    Plain,
    /// For e-values and the like, whose merit is minus the score.
    Logarithmic,
}

/// The scale of a build's scores, and its name.
pub fn scale_of(evidence: &Evidence) -> (Scale, String) {
    let mut ranked = evidence.strata.iter().zip(0..).filter(|(stratum, _)| stratum.has_decoys());
    match (ranked.next(), ranked.next()) {
        (Some((only, _)), None) if only.kind.direction == Direction::HigherIsBetter => {
            (Scale::Plain, only.kind.to_string())
        }
        (Some((only, number)), None) => {
            match evidence.candidates.iter().any(|hit| evidence.stratum_of(hit) == number && hit.merit > 0.0) {
                true => (Scale::Plain, format!("−({})", only.kind)),
                false => (Scale::Logarithmic, format!("−log10({})", only.kind)),
            }
        }
        _ => (Scale::Plain, "Common scale (fitted log odds of being right)".to_owned()),
    }
}

/// For the members of one basis.
pub struct Plotter {
    basis: Basis,
    scale: Scale,
    /// The lowest merit that was accepted.
    cutoff: Option<f64>,
    /// The targets that each FDR adds. Empty while none has had a q-value.
    yields: Vec<Count>,
}

impl Plotter {
    pub fn new(basis: Basis, scale: Scale) -> Self {
        Self { basis, scale, cutoff: None, yields: Vec::new() }
    }

    fn shown(&self, merit: f64) -> Option<f64> {
        match (self.basis, self.scale) {
            (Basis::Decoys, Scale::Plain) => Some(merit),
            (Basis::Decoys, Scale::Logarithmic) => Some(0.0 - merit.abs().log10()),
            (Basis::Probabilities, _) => Some(1.0 + merit),
            _ => None,
        }
    }

    pub fn add_target(&mut self, support: &Support, verdict: Verdict) {
        self.cutoff = self.cutoff.into_iter().chain(verdict.accepted.then_some(support.merit)).reduce(f64::min);
        if let Some(q_value) = verdict.q_value.filter(|_| support.admitted) {
            if self.yields.is_empty() {
                self.yields.extend(plotted_fdrs().map(|value| Count { value, count: 0 }));
            }
            let first = self.yields.partition_point(|point| point.value < q_value);
            self.yields.get_mut(first).into_iter().for_each(|point| point.count += 1);
        }
    }

    /// `None` where they are neither ranked nor have q-values.
    pub fn finish(mut self, members: impl Iterator<Item = Support> + Clone) -> Option<ScoreCurve> {
        (1..self.yields.len()).for_each(|at| self.yields[at].count += self.yields[at - 1].count);
        let curve = ScoreCurve {
            basis: self.basis,
            bins: histogram(members.filter_map(|support| Some((self.shown(support.merit)?, support.decoy)))),
            cutoff: self.cutoff.and_then(|merit| self.shown(merit)).filter(|score| score.is_finite()),
            accepted_by_fdr: self.yields,
        };
        (!curve.bins.is_empty() || !curve.accepted_by_fdr.is_empty()).then_some(curve)
    }
}

fn histogram(scores: impl Iterator<Item = (f64, bool)> + Clone) -> Vec<ScoreBin> {
    let mut finite: Vec<f64> = scores.clone().map(|(score, _)| score).filter(|score| score.abs() < 1e300).collect();
    let (Some(last), outliers) = (finite.len().checked_sub(1), finite.len() / OUTLIERS) else { return Vec::new() };
    let [low, high] = [outliers, last - outliers].map(|rank| *finite.select_nth_unstable_by(rank, f64::total_cmp).1);
    let (count, low, width) = if high > low { (BINS, low, (high - low) / BINS as f64) } else { (1, low - 0.5, 1.0) };
    let edge = |bin: usize| low + width * bin as f64;
    let mut bins: Vec<ScoreBin> =
        (0..count).map(|bin| ScoreBin { start: edge(bin), end: edge(bin + 1), targets: 0, decoys: 0 }).collect();
    for (score, decoy) in scores {
        let bin = &mut bins[(((score - low) / width) as usize).min(count - 1)];
        *(if decoy { &mut bin.decoys } else { &mut bin.targets }) += 1;
    }
    bins
}
