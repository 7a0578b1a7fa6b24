//! The science against brute force, and the same bytes from any order of input.

use pepatlas::analysis::covering::{SEARCH_BUDGET, lead_peptide_set, minimum_set};
use pepatlas::analysis::mapping::PeptideIndex;
use pepatlas::analysis::q_values;
use pepatlas::simulate::{Recipe, Study};
use proptest::collection::{btree_set, vec};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::SeedableRng;
use rand::seq::SliceRandom;

use crate::support::{Lab, finish};

fn mask(peptides: &[u32]) -> u32 {
    peptides.iter().fold(0, |mask, peptide| mask | 1 << peptide)
}

/// Sparse sets form the rings and knots that reductions cannot undo.
fn proteins() -> impl Strategy<Value = Vec<Vec<u32>>> {
    let sets = |peptides: u32, sizes| vec(btree_set(0..peptides, sizes).prop_map(Vec::from_iter), 1..14);
    prop_oneof![sets(9, 2..3), sets(11, 3..4), sets(14, 1..7)]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, rng_seed: RngSeed::Fixed(2008), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn q_values_are_the_lowest_fdr_of_any_threshold_that_accepts(hits in vec((-6..6_i8, prop::bool::weighted(0.2)), 0..60)) {
        let hits: Vec<(f64, bool)> = hits.into_iter().map(|(score, decoy)| (f64::from(score), decoy)).collect();
        let count = |threshold: f64, decoy: bool| hits.iter().filter(|hit| hit.0 >= threshold && hit.1 == decoy).count() as f64;
        let expected: Vec<f64> = (hits.iter())
            .map(|hit| hits.iter().filter(|worse| worse.0 <= hit.0).map(|worse| (count(worse.0, true) + 1.0) / count(worse.0, false)).fold(1.0, f64::min))
            .collect();
        prop_assert_eq!(q_values::from_decoys(&hits), expected);
    }

    #[test]
    fn mapping_finds_what_sliding_every_peptide_along_finds(protein in "[AIL]{0,40}[AILKX*]{0,40}", peptides in vec("[AIL]{1,10}|[AILK]{1,4}", 0..25)) {
        let mut expected = Vec::new();
        for (peptide, number) in peptides.iter().zip(0..) {
            for (window, start) in protein.as_bytes().windows(peptide.len()).zip(1..) {
                if window.iter().zip(peptide.bytes()).all(|(&a, b)| a == b || matches!((a, b), (b'I', b'L') | (b'L', b'I'))) {
                    expected.push((number, start));
                }
            }
        }
        let sites = PeptideIndex::new(peptides.iter().map(String::as_str)).sites(&protein);
        prop_assert_eq!(sites.iter().map(|site| (site.peptide, site.start)).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn the_minimum_set_is_as_small_as_any_subset_that_covers(proteins in proteins(), small_budget in 0..60_usize) {
        let covered = |chosen: &[u32]| chosen.iter().fold(0, |all, &protein| all | mask(&proteins[protein as usize]));
        let every: Vec<u32> = (0..proteins.len() as u32).collect();
        let subset = |bits: u32| every.iter().copied().filter(|protein| bits >> protein & 1 == 1).collect::<Vec<_>>();
        let smallest = (0..1 << every.len()).map(subset).filter(|chosen| covered(chosen) == covered(&every)).map(|chosen| chosen.len()).min().unwrap();

        let heuristic: Vec<u32> = lead_peptide_set(&proteins, &[1; 14]).into_iter().map(|(protein, _)| protein).collect();
        prop_assert_eq!(covered(&heuristic), covered(&every));
        let exact = minimum_set(&proteins, &every, SEARCH_BUDGET);
        prop_assert_eq!((covered(&exact.proteins), exact.proteins.len(), exact.lower_bound), (covered(&every), smallest, smallest));
        let hurried = minimum_set(&proteins, &heuristic, small_budget);
        prop_assert_eq!(covered(&hurried.proteins), covered(&every));
        prop_assert!(hurried.lower_bound <= smallest && hurried.proteins.len() <= heuristic.len());
    }
}

/// Shuffles the records of a simulated file, leaving what frames them in place.
fn shuffled(name: &str, text: &str, random: &mut rand_chacha::ChaCha8Rng) -> String {
    let lines: Vec<&str> = text.split_inclusive('\n').collect();
    let (head, lines_in_record, tail) = match name.rsplit('.').next() {
        Some("fasta") => (0, 2, 0),
        Some("xml") => (4, 2, 2),
        _ => (1, 1, 0),
    };
    // Each query names its own run, so one summary can hold them all.
    let body: Vec<&str> =
        lines[head..lines.len() - tail].iter().copied().filter(|line| !line.contains("msms_run_summary")).collect();
    let mut records: Vec<String> = body.chunks(lines_in_record).map(<[&str]>::concat).collect();
    records.shuffle(random);
    [lines[..head].concat(), records.concat(), lines[lines.len() - tail..].concat()].concat()
}

#[test]
fn exports_do_not_depend_on_the_order_of_files_and_rows_or_on_threads() {
    let (lab, mut random) = (Lab::new(), rand_chacha::ChaCha8Rng::seed_from_u64(1));
    let mut study = Study::simulate(&Recipe { genes: 800, grid: (2, 2), ..Recipe::plasma(7, 16_000) }).unwrap();
    // Coarse scores, and several hits for each spectrum, make ties of every kind.
    for spectrum in study.experiments.iter_mut().flat_map(|experiment| &mut experiment.spectra) {
        (spectrum.merit, spectrum.scan) = (spectrum.merit.round(), spectrum.scan % 400 + 1);
        spectrum.retention_time_s = f64::from(spectrum.scan);
    }
    let mut paths = study.write(lab.folder.path()).unwrap();
    finish(lab.command("import a --fdr 0.05 --threads 1").args(&paths), true);

    paths.shuffle(&mut random);
    for (index, path) in paths.iter().enumerate() {
        let name = format!("{index}-{}", path.file_name().unwrap().display());
        lab.write(&name, shuffled(&name, &std::fs::read_to_string(path).unwrap(), &mut random));
        lab.run(&format!("import b {name} --no-build"));
    }
    for method in ["minimum", "lead-peptide"] {
        let one = lab.json(&format!("build a --covering-set {method} --threads 1"));
        let other = lab.json(&format!("build b --covering-set {method} --threads 5 --fdr 0.05"));
        assert!(one["protein_groups"].as_u64().unwrap() > 100);
        assert_eq!(one["fdr"], other["fdr"]);
        for table in ["peptides", "proteins", "groups", "psms", "counts", "peptide-counts", "coverage", "runs"] {
            assert!(
                lab.run(&format!("export a {table}")).out == lab.run(&format!("export b {table}")).out,
                "{table} under {method}"
            );
        }
    }
}
