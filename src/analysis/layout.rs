//! Where a build's runs lie: in which sample, and at which place on the fraction axes.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use serde::Serialize;
use utoipa::ToSchema;

use crate::model::design::Run;
use crate::model::scope::Scope;
use crate::model::text::natural_key;

/// A grid of more cells than this is no grid: the second axis must be something else, such as a running number.
const MAX_CELLS_PER_RUN: usize = 50;

/// The fractions of one sample. With one axis there is a single row.
#[derive(Debug, Clone)]
pub struct Series {
    /// Its experiment, and its sample if the design names one.
    pub scope: Scope,
    /// The labels of the first of two axes; empty with one.
    pub rows: Vec<String>,
    pub columns: Vec<String>,
    /// The runs of each cell, row by row.
    pub cells: Vec<Vec<usize>>,
}

impl Series {
    /// The other cells that are at most `reach` steps away on both axes.
    pub fn around(&self, cell: usize, reach: usize) -> impl Iterator<Item = usize> {
        let width = self.columns.len();
        let near = move |at: usize, length: usize| at.saturating_sub(reach)..(at + reach + 1).min(length);
        near(cell / width, self.cells.len() / width)
            .flat_map(move |row| near(cell % width, width).map(move |column| row * width + column))
            .filter(move |&other| other != cell)
    }
}

/// Counts by fraction, in one experiment.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Grid {
    pub experiment: String,
    /// With two axes, each sample has a grid of its own.
    pub sample: Option<String>,
    /// Whether rows and columns are the two fraction axes. Otherwise rows are samples, and columns fractions.
    pub two_axes: bool,
    /// An empty label stands for runs whose sample the design does not name.
    pub rows: Vec<String>,
    pub columns: Vec<String>,
    /// Row by row. Null where there is no run.
    pub counts: Vec<Vec<Option<i64>>>,
}

impl Grid {
    pub fn scope(&self, row: usize, column: usize) -> Scope {
        let (row, column) = (Some(self.rows[row].clone()), Some(self.columns[column].clone()));
        let whole = Scope::experiment(&self.experiment);
        match self.two_axes {
            true => Scope { sample: self.sample.clone(), fraction: row, fraction2: column, ..whole },
            false => Scope { sample: row.filter(|sample| !sample.is_empty()), fraction: column, ..whole },
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Layout {
    /// For each run. Samples of one name in two experiments are two, and those of a labelled run are one. So are an
    /// experiment's fractions whose sample the design does not name.
    samples: Vec<usize>,
    /// The runs that share an experiment, a sample and a fraction. A run on no axis stands alone.
    pub fractions: Vec<(Scope, Vec<usize>)>,
    pub series: Vec<Series>,
    /// For each run on an axis, its series and its cell there.
    pub cell_of_run: Vec<Option<(usize, usize)>>,
}

fn sorted_labels<'a>(labels: impl Iterator<Item = &'a String>) -> Vec<String> {
    let mut labels: Vec<String> = BTreeSet::from_iter(labels).into_iter().cloned().collect();
    labels.sort_by_cached_key(|label| natural_key(label));
    labels
}

impl Layout {
    pub fn new(runs: &[&Run]) -> Self {
        let mut layout = Self { cell_of_run: vec![None; runs.len()], ..Self::default() };
        let mut fractions = BTreeMap::new();
        for (number, run) in runs.iter().enumerate() {
            let mut scope = Scope::of_run(run);
            scope.run.take_if(|_| run.fraction.is_some() || run.fraction2.is_some());
            scope.sample.take_if(|sample| !run.has_named_sample() || scope.run.as_ref() == Some(sample));
            let key = scope.values().map(|label| label.map(natural_key));
            fractions.entry(key).or_insert((scope, Vec::new())).1.push(number);
        }
        layout.fractions = fractions.into_values().collect();

        for of_experiment in layout.fractions.chunk_by(|a, b| a.0.experiment == b.0.experiment) {
            for series in lay_out(of_experiment) {
                for (cell, runs) in series.cells.iter().enumerate() {
                    runs.iter().for_each(|&run| layout.cell_of_run[run] = Some((layout.series.len(), cell)));
                }
                layout.series.push(series);
            }
        }
        let mut samples = BTreeMap::new();
        for (number, run) in runs.iter().enumerate() {
            let (name, next) = (layout.sample_of(number, run), samples.len());
            layout.samples.push(*samples.entry((&run.experiment, name)).or_insert(next));
        }
        layout
    }

    /// The name under which a run counts. `None` for a fraction whose sample the design does not name.
    pub fn sample_of(&self, number: usize, run: &Run) -> Option<String> {
        (run.has_named_sample() || self.cell_of_run[number].is_none()).then(|| run.sample_names())
    }

    pub fn count_samples(&self, runs: impl Iterator<Item = usize>) -> usize {
        runs.map(|run| self.samples[run]).sorted_unstable().dedup().count()
    }

    /// `count` gives a run's figure, or `None` for one that is out of view. Grids with nothing in view are left out.
    pub fn grids(&self, count: impl Fn(usize) -> Option<i64>) -> Vec<Grid> {
        let mut grids: Vec<Grid> = Vec::new();
        for Series { scope, rows, columns, cells } in &self.series {
            let sum = |runs: &Vec<usize>| runs.iter().filter_map(|&run| count(run)).reduce(|a, b| a + b);
            let counts: Vec<Vec<_>> = cells.chunks(columns.len()).map(|row| row.iter().map(sum).collect()).collect();
            let (experiment, two_axes) = (scope.experiment.clone().unwrap_or_default(), !rows.is_empty());
            let rows = if two_axes { rows.clone() } else { vec![scope.sample.clone().unwrap_or_default()] };
            match grids.last_mut() {
                _ if counts.iter().flatten().all(Option::is_none) => {}
                Some(last) if !two_axes && !last.two_axes && last.experiment == experiment => {
                    last.rows.extend(rows);
                    last.counts.extend(counts);
                }
                _ => {
                    let sample = scope.sample.clone().filter(|_| two_axes);
                    grids.push(Grid { experiment, sample, two_axes, rows, columns: columns.clone(), counts });
                }
            }
        }
        grids
    }
}

/// The series of one experiment, whose samples share their axes. An axis with a single label is none.
fn lay_out(fractions: &[(Scope, Vec<usize>)]) -> Vec<Series> {
    let first = sorted_labels(fractions.iter().filter_map(|(scope, _)| scope.fraction.as_ref()));
    let second = sorted_labels(fractions.iter().filter_map(|(scope, _)| scope.fraction2.as_ref()));
    let is_grid = second.len() > 1 && first.len() * second.len() <= MAX_CELLS_PER_RUN * fractions.len();
    let (rows, columns) = if is_grid && !first.is_empty() { (first, second) } else { (Vec::new(), first) };
    let place = |labels: &[String], label: &Option<String>| labels.iter().position(|own| Some(own) == label.as_ref());
    let cell_of = |scope: &Scope| match rows.is_empty() {
        true => place(&columns, &scope.fraction),
        false => Some(place(&rows, &scope.fraction)? * columns.len() + place(&columns, &scope.fraction2)?),
    };
    let series = |of_sample: &[(Scope, Vec<usize>)]| {
        let mut cells = vec![Vec::new(); rows.len().max(1) * columns.len()];
        for (cell, runs) in of_sample.iter().filter_map(|(scope, runs)| Some((cell_of(scope)?, runs))) {
            cells[cell].extend(runs);
        }
        let Scope { experiment, sample, .. } = of_sample[0].0.clone();
        let scope = Scope { experiment, sample, ..Scope::default() };
        let is_fractionated = columns.len() > 1 && cells.iter().any(|runs| !runs.is_empty());
        is_fractionated.then(|| Series { scope, rows: rows.clone(), columns: columns.clone(), cells })
    };
    fractions.chunk_by(|a, b| a.0.sample == b.0.sample).filter_map(series).collect()
}
