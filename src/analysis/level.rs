//! Thresholds one level of a build: its PSMs, its peptides or its protein groups.
//!
//! Evidence of each basis is judged apart. Decoys give an error rate at every level. A file's own
//! probabilities and q-values describe its PSMs only: they filter the higher levels, whose error
//! rate then stays unknown, because true PSMs repeat their peptides and false ones do not.

use itertools::Itertools;

use super::q_values::QValues;
use super::score_curves::{HIGHEST_FDR, Plotter, Scale, plotted_fdrs};
use crate::model::atlas::{Support, Verdict};
use crate::model::figures::ScoreCurve;
use crate::model::parameters::DEFAULT_FDR;
use crate::model::summary::{Basis, FdrLevel, FdrPart};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Psm,
    Peptide,
    Protein,
}

#[derive(Debug, Clone, Copy)]
pub struct Rule {
    pub level: Level,
    /// The FDR threshold, if the user gave one.
    pub threshold: Option<f64>,
    /// Whether cutoffs apply to all of the build's evidence.
    pub all_exempt: bool,
    /// Whether all runs come from one file, whose peptide and protein q-values then hold for the build.
    pub one_file: bool,
    pub scale: Scale,
}

/// What the members of one basis are filtered by.
#[derive(Debug)]
enum Figure {
    /// The rough ones are right only about which side of the threshold, and of each plotted FDR, a member is on.
    Ranked {
        exact: QValues,
        rough: QValues,
    },
    /// The file's q-value of this level, or else of the nearest below.
    Stated,
    None,
}

#[derive(Debug)]
struct Filter {
    basis: Basis,
    figure: Figure,
    /// Whether its figures are true q-values of this level.
    gives_q_values: bool,
    /// Below this merit, q-values are too high to pass or to be plotted. Most hits are, and are not looked up.
    floor: f64,
    rule: Rule,
}

/// Verdicts are worked out when they are asked for, since a build may have too many PSMs to keep one for each.
#[derive(Debug)]
pub struct Judge(Vec<Filter>);

impl Judge {
    /// Of one of those that were judged.
    pub fn verdict(&self, support: &Support) -> Verdict {
        let filter = self.0.iter().find(|filter| filter.basis == support.basis);
        filter.map_or_else(Verdict::default, |filter| filter.verdict(support, filter.figure(support)))
    }

    /// As the verdict says, but quicker.
    pub fn accepts(&self, support: &Support) -> bool {
        let filter = self.0.iter().find(|filter| filter.basis == support.basis && !filter.is_hopeless(support));
        filter.is_some_and(|filter| filter.verdict(support, filter.rough_figure(support)).accepted)
    }
}

pub fn judge(supports: impl Iterator<Item = Support> + Clone, rule: Rule) -> (Judge, FdrLevel, Vec<ScoreCurve>) {
    let mut bases: Vec<Basis> = Vec::new();
    for support in supports.clone() {
        if !bases.contains(&support.basis) {
            bases.push(support.basis);
        }
    }
    bases.sort();
    let (mut filters, mut parts, mut curves) = (Vec::new(), Vec::new(), Vec::new());
    for basis in bases {
        let members = supports.clone().filter(|support| support.basis == basis);
        let filter = filters.push_mut(Filter::new(basis, members.clone(), rule));
        let mut plotter = Plotter::new(basis, rule.scale);
        parts.push(filter.count(members.clone(), &mut plotter));
        curves.extend(plotter.finish(members));
    }
    let (basis, estimate) = match &parts[..] {
        [] => (Basis::None, None),
        [only] => (only.basis, only.estimate),
        _ => (Basis::Mixed, None),
    };
    let threshold = rule.threshold.or((!rule.all_exempt).then_some(DEFAULT_FDR));
    (Judge(filters), FdrLevel { threshold, estimate, basis, parts }, curves)
}

impl Filter {
    fn new(basis: Basis, members: impl Iterator<Item = Support> + Clone, rule: Rule) -> Self {
        let (is_of_psms, level) = (rule.level == Level::Psm, rule.level as usize);
        let threshold = rule.threshold.unwrap_or(DEFAULT_FDR);
        let limits = plotted_fdrs().chain([threshold]).sorted_by(f64::total_cmp).collect_vec();
        let ranked = |exact: QValues| Figure::Ranked { rough: exact.coarsened(&limits), exact };
        let (figure, gives_q_values) = match basis {
            Basis::Decoys => (ranked(QValues::by_decoys(members.map(|support| (support.merit, support.decoy)))), true),
            Basis::Probabilities | Basis::StatedQValues
                if !is_of_psms && rule.one_file && members.clone().all(|support| support.stated_q[level].is_some()) =>
            {
                (Figure::Stated, true)
            }
            Basis::Probabilities => {
                (ranked(QValues::by_error_probabilities(members.map(|support| support.merit).collect())), is_of_psms)
            }
            Basis::StatedQValues => (Figure::Stated, is_of_psms),
            _ => (Figure::None, false),
        };
        let floor = match &figure {
            Figure::Ranked { rough, .. } => rough.floor(threshold.max(HIGHEST_FDR)),
            _ => f64::NEG_INFINITY,
        };
        Self { basis, figure, gives_q_values, floor, rule }
    }

    fn is_hopeless(&self, support: &Support) -> bool {
        support.merit < self.floor && (self.rule.threshold.is_some() || !support.exempt)
    }

    fn figure(&self, support: &Support) -> Option<f64> {
        match &self.figure {
            Figure::Ranked { exact, .. } => Some(exact.at(support.merit)),
            Figure::Stated => support.stated_q[..=self.rule.level as usize].iter().rev().find_map(|q| q.map(widen)),
            Figure::None => None,
        }
    }

    fn rough_figure(&self, support: &Support) -> Option<f64> {
        match &self.figure {
            Figure::Ranked { rough, .. } => Some(rough.at(support.merit)),
            _ => self.figure(support),
        }
    }

    fn verdict(&self, support: &Support, figure: Option<f64>) -> Verdict {
        let threshold = self.rule.threshold.or((!support.exempt).then_some(DEFAULT_FDR));
        Verdict {
            q_value: figure.filter(|_| self.gives_q_values),
            accepted: support.admitted && figure.zip(threshold).is_none_or(|(figure, threshold)| figure <= threshold),
        }
    }

    fn count(&self, members: impl Iterator<Item = Support>, plotter: &mut Plotter) -> FdrPart {
        let (mut candidates, mut accepted, mut last) = (0, 0, f64::INFINITY);
        let (mut lowest_q_value, mut highest_q_value) = (None::<f64>, None::<f64>);
        let (mut passed_decoys, mut errors) = (Vec::new(), Vec::new());
        let mut best = f64::NEG_INFINITY;
        for support in members {
            // The first and the best so far are looked at closely, for the lowest q-value.
            let is_best = !support.decoy && support.admitted && (support.merit > best || lowest_q_value.is_none());
            let figure = if is_best {
                best = support.merit;
                self.figure(&support)
            } else if self.is_hopeless(&support) {
                candidates += usize::from(!support.decoy);
                continue;
            } else {
                self.rough_figure(&support)
            };
            let verdict = self.verdict(&support, figure);
            if verdict.accepted {
                highest_q_value = highest_q_value.into_iter().chain(verdict.q_value).reduce(f64::max);
                errors.extend((self.basis == Basis::Probabilities).then_some(0.0 - support.merit));
                passed_decoys.extend(support.decoy.then_some((support.merit, support.exempt)));
            }
            if !support.decoy {
                candidates += 1;
                lowest_q_value = lowest_q_value.into_iter().chain(figure.filter(|_| support.admitted)).reduce(f64::min);
                if verdict.accepted {
                    (accepted, last) = (accepted + 1, last.min(support.merit));
                }
                plotter.add_target(&support, verdict);
            }
        }
        // A threshold ends at the last target. A cutoff is where the user put it.
        let decoys = passed_decoys.into_iter().filter(|&(merit, exempt)| exempt || merit >= last).count();
        let rate = match self.basis {
            _ if accepted == 0 => None,
            Basis::Decoys => Some(((decoys + 1) as f64 / accepted as f64).min(1.0)),
            Basis::Probabilities => {
                // Sorted, so that the sum is the same in whatever order the files came.
                errors.sort_unstable_by(f64::total_cmp);
                Some(errors.iter().sum::<f64>() / accepted as f64)
            }
            _ => highest_q_value,
        };
        FdrPart {
            basis: self.basis,
            candidates,
            accepted,
            decoys: (self.basis == Basis::Decoys).then_some(decoys),
            // A file that states no error at all has rounded it away, or had no way to measure it.
            estimate: rate.filter(|&rate| self.gives_q_values && rate > 0.0),
            lower_bound: rate.filter(|_| !self.gives_q_values),
            lowest_q_value,
        }
    }
}

/// The decimal that was in the file: a plain cast would turn 0.05 into 0.0500000007 and fail it at 5%.
pub fn widen(stated: f32) -> f64 {
    stated.to_string().parse().unwrap_or(f64::from(stated))
}
