//! The plots of a build as a whole.

use super::Plot;
use super::chart::{Axis, Chart};
use crate::model::figures::{Abundance, Count, Distribution, ExperimentGain, Figures, Properties, ScoreCurve};
use crate::model::summary::{Basis, Fdr, FdrLevel};
use crate::model::text::{counted, grouped, percent};
use crate::web::links::Links;

/// Figure 1 of Zhang et al. 2008 ends here.
const MAX_LENGTH: f64 = 50.0;

pub fn all(figures: &Figures, fdr: &Fdr, links: &Links) -> Vec<Plot> {
    let Properties { mass_da, isoelectric_point, charge, missed_cleavages, .. } = &figures.properties;
    let mut plots = vec![
        lengths(&figures.properties),
        histogram("mass", "Mass", "Monoisotopic mass, unmodified (Da)", "peptide", mass_da),
        histogram("pi", "Isoelectric point", "Calculated pI", "peptide", isoelectric_point),
        histogram("charge", "Charge", "Precursor charge of accepted peptides", "spectrum", charge),
        histogram("missed", "Missed cleavages", "Tryptic sites inside the peptide", "peptide", missed_cleavages),
        growth(&figures.experiments, links),
        overlap(&figures.overlap),
        abundance(&figures.abundance, links),
    ];
    let scores = &figures.scores;
    for (id, noun, curves, level) in [
        ("psm", "PSM", &scores.psm, &fdr.psm),
        ("peptide", "peptide", &scores.peptide, &fdr.peptide),
        ("protein", "protein group", &scores.protein, &fdr.protein),
    ] {
        // With mixed evidence, the best basis comes first.
        let Some(curve) = curves.first() else { continue };
        let part = if level.parts.len() > 1 {
            format!("Only the evidence judged by {}.", curve.basis.words())
        } else {
            String::new()
        };
        let caveat =
            if id == "protein" { "At this build's peptide threshold. Another would give other groups." } else { "" };
        let pair = [
            score_histogram(id, noun, curve, &scores.scale),
            fdr_curve(id, noun, curve, level).map(|plot| plot.captioned(caveat)),
        ];
        plots.extend(pair.map(|plot| plot.map(|plot| plot.captioned(&part))));
    }
    plots.into_iter().flatten().collect()
}

/// The scores and the FDR curve of novel peptides.
pub fn novel(figures: &Figures, level: &FdrLevel) -> Vec<Plot> {
    let Some(curve) = figures.scores.novel.first() else { return Vec::new() };
    let (id, noun) = ("novel", "novel peptide");
    [score_histogram(id, noun, curve, &figures.scores.scale), fdr_curve(id, noun, curve, level)]
        .into_iter()
        .flatten()
        .collect()
}

/// `Protein groups`, from `protein group`.
fn heading(noun: &str) -> String {
    let plural = counted(0, noun);
    format!("{}{}", plural[2..3].to_uppercase(), &plural[3..])
}

fn summed_up(distribution: &Distribution) -> String {
    let shown = |value: Option<f64>| match value.unwrap_or_default() {
        value if value >= 100.0 => grouped(value.round()),
        value => format!("{value:.1}").trim_end_matches(".0").to_owned(),
    };
    format!("Mean {}, from {} to {}.", shown(distribution.mean), shown(distribution.min), shown(distribution.max))
}

fn histogram(id: &str, title: &str, label: &str, noun: &str, distribution: &Distribution) -> Option<Plot> {
    let (bins, width) = (&distribution.bins, distribution.bin_width);
    let (first, last, is_count) = (bins.first()?.value, bins.last()?.value, width == 1.0);
    let x = if is_count { Axis::whole_numbers(label, first, last) } else { Axis::linear(label, first, last + width) };
    let mut chart = Chart::new(id, title, x, Axis::counts(&heading(noun), bins.iter().map(|bin| bin.count as f64)));
    for &Count { value, count } in bins {
        let (sides, name) = match is_count {
            true => ([value - 0.45, value + 0.45], value.to_string()),
            false => ([value, value + width], format!("{value} to {}", value + width)),
        };
        chart.bar("first", sides, [0.0, count as f64]);
        chart.target(sides).tip(format!("{name}: {}", counted(count, noun)));
    }
    Some(chart.plot.captioned(summed_up(distribution)))
}

fn lengths(Properties { length, digest_length, .. }: &Properties) -> Option<Plot> {
    let longest = length.max?.max(MAX_LENGTH);
    let percentages = |distribution: &Distribution| -> Vec<f64> {
        let total = distribution.bins.iter().map(|bin| bin.count).sum::<usize>().max(1);
        let count = |length: f64| distribution.bins.iter().find(|bin| bin.value == length).map_or(0, |bin| bin.count);
        (1..=longest as u32).map(|length| 100.0 * count(length.into()) as f64 / total as f64).collect()
    };
    let (seen, digest) = (percentages(length), percentages(digest_length));
    let y = Axis::counts("Share (%)", seen.iter().chain(&digest).copied());
    let mut chart = Chart::new("lengths", "Length", Axis::whole_numbers("Residues", 1.0, longest), y);
    let (places, has_digest) = (|| (1..).map(f64::from), !digest_length.bins.is_empty());
    places().zip(&seen).for_each(|(at, &share)| _ = chart.bar("first", [at - 0.5, at + 0.5], [0.0, share]));
    if has_digest {
        chart.line("line second", places().zip(digest.iter().copied()));
        chart.legend(&[("first", "Accepted"), ("second", "Tryptic digest of the FASTA")]);
    }
    for ((at, seen), digest) in places().zip(seen).zip(digest) {
        let beside = if has_digest { format!(", {digest:.2}% of the digest") } else { String::new() };
        chart
            .target([at - 0.5, at + 0.5])
            .tip(format!("{}: {seen:.2}% of accepted peptides{beside}", counted(at, "residue")));
    }
    let lack = if has_digest { "" } else { " The digest to compare with needs a FASTA." };
    Some(chart.plot.captioned(summed_up(length) + lack))
}

fn growth(experiments: &[ExperimentGain], links: &Links) -> Option<Plot> {
    let total: usize = experiments.iter().map(|gain| gain.new_peptides).sum();
    let x = Axis::named("Experiments, by name", experiments.iter().map(|gain| gain.experiment.clone()));
    let mut chart =
        Chart::new("growth", "What each experiment added", x, Axis::counts("Peptides", [total as f64].into_iter()));
    chart.legend(&[("first", "New"), ("faint", "Known before"), ("second", "In the experiment")]);
    let mut known = 0.0;
    for (gain, at) in experiments.iter().zip((0..).map(f64::from)) {
        let (sides, new) = ([at - 0.4, at + 0.4], gain.new_peptides as f64);
        chart.bar("faint", sides, [0.0, known]);
        chart.bar("first", sides, [known, known + new]);
        chart.dot("second", at, gain.peptides as f64);
        let tip = format!(
            "{}: {}, {} of them new",
            gain.experiment,
            counted(gain.peptides, "peptide"),
            grouped(gain.new_peptides)
        );
        chart.target(sides).tip(tip).link(links.experiment(&gain.experiment));
        known += new;
    }
    (experiments.len() > 1 && total > 0).then_some(chart.plot)
}

fn overlap(counts: &[Count]) -> Option<Plot> {
    let distribution = Distribution { bin_width: 1.0, bins: counts.to_vec(), ..Distribution::default() };
    let plot =
        histogram("overlap", "Overlap of experiments", "Experiments that saw the peptide", "peptide", &distribution)?;
    (counts.len() > 1 && counts.iter().any(|bin| bin.count > 0)).then_some(Plot { caption: String::new(), ..plot })
}

fn abundance(abundance: &Abundance, links: &Links) -> Option<Plot> {
    let (first, last, orders) = (abundance.ranks.first()?, abundance.ranks.last()?, abundance.orders_of_magnitude?);
    let (x, y) = (
        Axis::logarithmic("Rank of the protein group", last.rank as f64),
        Axis::logarithmic("Spectra", first.spectra as f64),
    );
    let mut chart = Chart::new("abundance", "Spectral counts by rank", x, y);
    for group in &abundance.ranks {
        let tip = format!("{}. {}: {}", grouped(group.rank), group.protein, counted(group.spectra, "spectrum"));
        chart.dot("first", group.rank as f64, group.spectra as f64).tip(tip).link(links.protein(&group.protein));
    }
    Some(chart.plot.captioned(format!(
        "Groups with two own peptides or more, contaminants aside, have from {} to {} spectra. That suggests about {orders:.1} orders of magnitude \
         in abundance: a rough figure, from a formula fitted to mouse plasma.",
        grouped(last.spectra),
        grouped(first.spectra)
    )))
}

fn score_histogram(id: &str, noun: &str, curve: &ScoreCurve, scale: &str) -> Option<Plot> {
    let has_decoys = curve.basis == Basis::Decoys;
    let x =
        Axis::linear(if has_decoys { scale } else { "Probability" }, curve.bins.first()?.start, curve.bins.last()?.end);
    let y = Axis::counts(&heading(noun), curve.bins.iter().map(|bin| bin.targets.max(bin.decoys) as f64));
    let mut chart = Chart::new(&format!("{id}_scores"), &format!("Scores of {noun}s"), x, y);
    curve.bins.iter().for_each(|bin| _ = chart.bar("first", [bin.start, bin.end], [0.0, bin.targets as f64]));
    if has_decoys {
        chart.line(
            "line second",
            curve.bins.iter().flat_map(|bin| [bin.start, bin.end].map(|x| (x, bin.decoys as f64))),
        );
        chart.legend(&[("first", "Targets"), ("second", "Decoys")]);
    }
    curve.cutoff.into_iter().for_each(|cutoff| chart.rule(cutoff, "Last accepted"));
    for bin in &curve.bins {
        let counts = format!("{}, {}", counted(bin.targets, "target"), counted(bin.decoys, "decoy"));
        chart.target([bin.start, bin.end]).tip(format!("{:.3} to {:.3}: {counts}", bin.start, bin.end));
    }
    Some(chart.plot)
}

fn fdr_curve(id: &str, noun: &str, curve: &ScoreCurve, level: &FdrLevel) -> Option<Plot> {
    let points = || curve.accepted_by_fdr.iter().map(|point| (100.0 * point.value, point.count as f64));
    let (end, most) = points().next_back()?;
    let (x, y) = (Axis::linear("False discovery rate (%)", 0.0, end), Axis::counts(&heading(noun), [most].into_iter()));
    let mut chart = Chart::new(&format!("{id}_fdr"), &format!("{} by FDR", heading(noun)), x, y);
    chart.line("line first", points());
    level
        .threshold
        .filter(|threshold| 100.0 * threshold <= end)
        .into_iter()
        .for_each(|at| chart.rule(100.0 * at, "Threshold"));
    for (point, (at, _)) in curve.accepted_by_fdr.iter().zip(points()) {
        chart.target([at - 0.05, at + 0.05]).tip(format!("{} at {}", counted(point.count, noun), percent(point.value)));
    }
    Some(chart.plot)
}
