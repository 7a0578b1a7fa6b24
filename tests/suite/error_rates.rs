//! Simulated studies, in which the false share of what the program accepts can be counted.

use std::collections::{BTreeMap, BTreeSet};

use pepatlas::analysis::q_values;
use pepatlas::simulate::{Engine, ExperimentRecipe, Recipe, Study};

use crate::support::{Lab, announce};

/// False shares of PSMs, peptides and groups, and PSMs relative to filtering each experiment alone.
fn measure(lab: &Lab, recipe: &Recipe) -> [f64; 4] {
    let study = Study::simulate(recipe).unwrap();
    study.write(lab.folder.path()).unwrap();
    lab.run("import a .");

    let (mut true_spectra, mut true_peptides, mut alone) = (BTreeSet::new(), BTreeSet::new(), 0);
    for experiment in &study.experiments {
        for spectrum in experiment.spectra.iter().filter(|spectrum| spectrum.correct) {
            true_spectra.insert((experiment.run_name(spectrum.fraction), spectrum.scan.to_string()));
            true_peptides.insert(study.sequence(spectrum));
        }
        let hits: Vec<(f64, bool)> =
            experiment.spectra.iter().map(|spectrum| (spectrum.merit, spectrum.decoy)).collect();
        alone += q_values::from_decoys(&hits).iter().zip(&hits).filter(|(q, (_, decoy))| **q <= 0.01 && !decoy).count();
    }

    let (psms, peptides, groups) = (lab.export("a psms"), lab.export("a peptides"), lab.export("a groups"));
    let mut has_true_own_peptide: BTreeMap<&str, bool> =
        groups.iter().map(|group| (group["protein"].as_str(), false)).collect();
    for peptide in peptides.iter().filter(|peptide| true_peptides.contains(&peptide["sequence"])) {
        let members: Vec<&str> =
            peptide["proteins"].split(';').filter(|name| has_true_own_peptide.contains_key(name)).collect();
        if let [only] = members[..] {
            has_true_own_peptide.insert(only, true);
        }
    }
    let false_share = |truths: Vec<bool>| {
        assert!(truths.len() > 300, "too few were accepted to measure anything");
        truths.iter().filter(|&&truth| !truth).count() as f64 / truths.len() as f64
    };
    let accepted_groups = groups.iter().filter(|group| group["accepted"] == "true");
    [
        false_share(psms.iter().map(|psm| true_spectra.contains(&(psm["run"].clone(), psm["scan"].clone()))).collect()),
        false_share(peptides.iter().map(|peptide| true_peptides.contains(&peptide["sequence"])).collect()),
        false_share(accepted_groups.map(|group| has_true_own_peptide[group["protein"].as_str()]).collect()),
        psms.len() as f64 / alone as f64,
    ]
}

fn means(title: &str, recipes: impl Iterator<Item = Recipe>) -> [f64; 4] {
    let all: Vec<[f64; 4]> = recipes.map(|recipe| measure(&Lab::new(), &recipe)).collect();
    let means = [0, 1, 2, 3].map(|at| all.iter().map(|measured| measured[at]).sum::<f64>() / all.len() as f64);
    let [psms, peptides, groups, kept] = means.map(|mean| mean * 100.0);
    announce(&format!(
        "{title}: false PSMs {psms:.2}%, peptides {peptides:.2}%, groups {groups:.2}%; PSMs {kept:.1}% of filtering alone"
    ));
    means
}

#[test]
fn one_percent_holds_over_four_score_scales() {
    let recipes = (1..=20).map(|seed| Recipe { grid: (2, 3), ..Recipe::plasma(seed, 60_000) });
    let [psms, peptides, groups, kept] = means("Four score scales, 20 seeds", recipes);
    assert!(psms <= 0.012 && peptides <= 0.012 && groups <= 0.015 && kept >= 0.97);
}

#[test]
fn one_percent_holds_over_two_hundred_small_experiments() {
    let experiment = |number: u32| ExperimentRecipe {
        name: format!("e{number}"),
        engine: [Engine::Comet, Engine::Percolator, Engine::Sage, Engine::MsGf][number as usize % 4],
        spectra: 1000,
        identifiable: 0.15 + 0.05 * f64::from(number % 9),
        separation: 2.8 + 0.25 * f64::from(number % 7),
    };
    let recipes =
        (1..=5).map(|seed| Recipe { seed, genes: 5000, grid: (1, 1), experiments: (0..200).map(experiment).collect() });
    let [psms, peptides, groups, _] = means("200 experiments of 1,000 spectra, 5 seeds", recipes);
    assert!(psms <= 0.012 && peptides <= 0.012 && groups <= 0.015);
}

#[test]
#[cfg(target_os = "linux")]
fn a_million_psms_import_and_build_in_under_a_gigabyte() {
    let lab = Lab::new();
    lab.run("simulate study --spectra 1000000");
    let peak_kb = crate::support::peak_memory_kb(&mut lab.command("import a study"));
    assert_eq!(lab.json("summary a")["spectra"], 1_000_000);
    assert!(peak_kb < 1_000_000, "{peak_kb} kB");
}

#[test]
fn without_decoys_the_psm_estimate_holds_and_the_other_levels_are_only_bounded() {
    let mut sums = [[0.0; 2]; 3];
    for seed in 1..=10 {
        let mut recipe = Recipe { grid: (2, 3), ..Recipe::plasma(seed, 60_000) };
        recipe.experiments.iter_mut().for_each(|experiment| experiment.engine = Engine::FragPipe);
        let lab = Lab::new();
        let (truth, fdr) = (measure(&lab, &recipe), &lab.json("summary a")["fdr"]);
        assert!(fdr["peptide"]["estimate"].is_null() && fdr["protein"]["estimate"].is_null());
        let stated = [
            &fdr["psm"]["estimate"],
            &fdr["peptide"]["parts"][0]["lower_bound"],
            &fdr["protein"]["parts"][0]["lower_bound"],
        ];
        for (level, stated) in stated.into_iter().enumerate() {
            sums[level] = [sums[level][0] + stated.as_f64().unwrap() * 10.0, sums[level][1] + truth[level] * 10.0];
        }
    }
    announce(&format!("Without decoys, 10 seeds: [stated, true] % of PSMs, peptides and groups {sums:.2?}"));
    let [psms, peptides, groups] = sums;
    assert!((psms[1] - psms[0]).abs() < 0.1 && peptides[1] >= peptides[0] && groups[1] >= groups[0]);
}
