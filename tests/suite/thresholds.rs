//! Error rates with and without decoys, and cutoffs in their place.

use serde_json::Value;

use crate::support::fixtures::{Pin, fragpipe, peptide, pepxml, query, search_hit};
use crate::support::{Lab, assert_contains, column};

#[test]
fn the_fdr_is_recomputed_over_all_experiments() {
    let lab = Lab::new();
    for experiment in 0..20 {
        let wrong = 1000 + experiment * 20;
        let pin = Pin::new().targets(0..990, 10.0).targets(wrong..wrong + 10, 5.0).decoys(wrong + 10..wrong + 20, 5.0);
        lab.write(&format!("r{experiment}.pin"), pin.text);
    }
    lab.write(
        "design.tsv",
        (0..20).fold("run\texperiment\n".to_owned(), |text, number| format!("{text}r{number}\te{number}\n")),
    );
    let summary = lab.json("import a .");
    assert_eq!((&summary["peptides"], &summary["fdr"]["peptide"]["estimate"]), (&990.into(), &(1.0 / 990.0).into()));
    // The union of what each experiment accepts alone.
    assert_eq!(lab.json("build a --peptide-fdr 0.2")["fdr"]["peptide"]["estimate"], 201.0 / 1190.0);
}

#[test]
fn a_psm_may_pass_while_its_peptide_fails() {
    let lab = Lab::new();
    let repeats = (0..400).fold(Pin::new(), |pin, _| pin.hit(10.0, &peptide(0), "P0"));
    lab.write("r.pin", repeats.targets(1..100, 10.0).decoys(500..502, 6.0).targets(100..101, 5.0).text);
    let summary = lab.json("import a r.pin");
    assert_eq!([&summary["psms"], &summary["peptides"]], [500, 100]);
    assert!(column(&lab.export("a psms"), "sequence").contains(&peptide(100).as_str()));
}

#[test]
fn a_study_too_small_says_what_it_can_reach() {
    let lab = Lab::new();
    let pin = (0..600).fold(Pin::new(), |pin, number| pin.hit(5.0, &peptide(number), &format!("P{}", number % 6)));
    lab.write("r.pin", pin.decoys(900..901, 9.0).text);
    let summary = lab.json("import a r.pin");
    assert_eq!((&summary["protein_groups"], &summary["fdr"]["protein"]["estimate"]), (&0.into(), &Value::Null));
    assert_contains(
        &summary["warnings"],
        "The lowest reachable is 33.33%; to use it, build at 33.4% (--protein-fdr 0.334)",
    );
    assert_eq!(column(&lab.export("a groups"), "accepted"), ["false"; 6]);
    assert_eq!(lab.json("build a --protein-fdr 0.334")["protein_groups"], 6);
}

/// Eight sure hits of one peptide, then 0.95, 0.9 and 0.5 for three others.
fn probabilities(run: &str) -> String {
    let hit = |number, probability| (peptide(number), format!("P{number}"), probability);
    fragpipe(run, &[vec![hit(500, 0.999); 8], vec![hit(501, 0.95), hit(502, 0.9), hit(503, 0.5)]].concat())
}

#[test]
fn probabilities_control_psms_and_leave_the_other_levels_unknown() {
    let lab = Lab::new();
    lab.write("psm.tsv", probabilities("r"));
    let summary = lab.json("import a psm.tsv");
    let fdr = &summary["fdr"];
    assert_eq!((&summary["psms"], &fdr["psm"]["basis"]), (&9.into(), &"probabilities".into()));
    assert!((fdr["psm"]["estimate"].as_f64().unwrap() - 0.058 / 9.0).abs() < 1e-9);
    assert_eq!((&fdr["peptide"]["estimate"], &fdr["protein"]["estimate"]), (&Value::Null, &Value::Null));
    assert_eq!(fdr["peptide"]["parts"][0]["lower_bound"], 0.001);
    assert_contains(&summary["warnings"], "The FDR of peptides and protein groups is unknown");
    assert_eq!(column(&lab.export("a peptides"), "q_value"), [""]);

    let summary = lab.json("build a --min-probability 0.9");
    assert_eq!([&summary["psms"], &summary["peptides"], &summary["protein_groups"]], [10, 3, 3]);
    assert_eq!(summary["fdr"]["psm"]["threshold"], Value::Null);
    assert!((summary["fdr"]["psm"]["estimate"].as_f64().unwrap() - 0.0158).abs() < 1e-9);
    assert_eq!(lab.json("build a --min-probability 0.9 --psm-fdr 0.01")["psms"], 9);
}

#[test]
fn evidence_with_and_without_decoys_is_thresholded_apart() {
    let lab = Lab::new();
    lab.write("r.pin", Pin::good(0..200));
    lab.write("psm.tsv", probabilities("other"));
    let summary = lab.json("import a .");
    let psm = &summary["fdr"]["psm"];
    assert_eq!((&summary["psms"], &psm["basis"], &psm["estimate"]), (&209.into(), &"mixed".into(), &Value::Null));
    assert_eq!((&psm["parts"][0]["estimate"], &psm["parts"][1]["accepted"]), (&0.005.into(), &9.into()));
    assert_contains(lab.run("methods a").out, "estimated over all results with decoys");
}

fn sage_without_decoys(run: &str) -> String {
    let row = |(scan, psm_q, peptide_q): (usize, f64, f64)| {
        format!("{}\tP{scan}\t{run}\t{scan}\t1\t1\t{psm_q}\t{peptide_q}\n", peptide(scan))
    };
    let rows = [(1, 0.001, 0.004), (2, 0.01, 0.03), (3, 0.05, 0.09)].map(row).concat();
    format!("peptide\tproteins\tfilename\tscannr\tlabel\tsage_discriminant_score\tspectrum_q\tpeptide_q\n{rows}")
}

#[test]
fn a_file_s_peptide_q_values_hold_only_while_it_is_the_whole_build() {
    let lab = Lab::new();
    lab.write("one.tsv", sage_without_decoys("one"));
    lab.write("two.tsv", sage_without_decoys("two"));
    let alone = lab.json("import a one.tsv");
    assert_eq!((&alone["psms"], &alone["fdr"]["psm"]["basis"]), (&2.into(), &"stated_q_values".into()));
    assert_eq!((&alone["peptides"], &alone["fdr"]["peptide"]["estimate"]), (&1.into(), &0.004.into()));
    assert_eq!(lab.json("build a --fdr 0.05")["psms"], 3);
    assert_eq!(lab.json("import a two.tsv")["fdr"]["peptide"]["estimate"], Value::Null);
}

fn expects(decoy_protein: &str) -> String {
    let hits = [(0.001, "P"), (0.002, "P"), (0.003, decoy_protein), (0.01, "P"), (0.05, "P"), (0.5, "P")];
    let queries = hits.iter().zip(1..).map(|((expect, protein), scan)| {
        query("r", scan, 900.0, &search_hit(&peptide(scan as usize), protein, *expect, ""))
    });
    pepxml("r", "", &queries.collect::<String>())
}

#[test]
fn results_with_no_basis_accept_nothing_until_a_threshold_is_given() {
    let lab = Lab::new();
    lab.write("r.xml", expects("odd-P"));
    let summary = lab.json("import a r.xml");
    assert_eq!((&summary["psms"], &summary["fdr"]["psm"]["basis"]), (&0.into(), &"none".into()));
    assert_contains(&summary["warnings"], "--decoy-tag");
    let summary = lab.json("build a --score-threshold 0.01");
    assert_eq!((&summary["psms"], &summary["fdr"]["psm"]["estimate"]), (&4.into(), &Value::Null));
    assert_eq!(lab.json("import a r.xml --decoy-tag odd- --reset")["fdr"]["psm"]["basis"], "decoys");
}

#[test]
fn a_cutoff_replaces_the_thresholds_and_its_fdr_is_reported() {
    let lab = Lab::new();
    lab.write("r.xml", expects("rev_P"));
    let summary = lab.json("import a r.xml --max-expect 0.05");
    assert_eq!((&summary["psms"], &summary["fdr"]["psm"]["estimate"]), (&4.into(), &0.5.into()));
    assert_contains(lab.fail("build a --min-probability 0.9").err, "none of the results state a probability");
    assert_contains(lab.fail("build a --fdr 5").err, "write 0.01 for 1%");
}

#[test]
fn groups_get_a_probability_where_results_have_no_decoys() {
    let lab = Lab::new();
    let hit = |number, protein: &str, probability| (peptide(number), protein.to_owned(), probability);
    lab.write(
        "psm.tsv",
        fragpipe("r", &[hit(1, "A", 0.5), hit(1, "A", 0.9), hit(2, "A", 0.9), hit(3, "B", 0.9), hit(4, "B", 0.9)]),
    );
    let summary = lab.json("import a psm.tsv --min-probability 0.9");
    // All four peptides have one sibling, so siblings change nothing: 1 − 0.1 · 0.1.
    assert!(
        column(&lab.export("a groups"), "probability")
            .iter()
            .all(|text| (text.parse::<f64>().unwrap() - 0.99).abs() < 1e-9)
    );
    assert!((summary["fdr"]["protein"]["parts"][0]["lower_bound"].as_f64().unwrap() - 0.01).abs() < 1e-9);
    assert_contains(lab.run("summary a").out, "gives 1% as a lower bound");
}

#[test]
fn q_values_that_differ_by_run_do_not_hold_for_a_joined_table() {
    let lab = Lab::new();
    let joined = |second: String| sage_without_decoys("one") + second.split_once('\n').unwrap().1;
    lab.write("whole.tsv", joined(sage_without_decoys("two")));
    lab.write("parts.tsv", joined(sage_without_decoys("two").replace("0.004", "0.006")));
    assert_eq!(lab.json("import a whole.tsv")["fdr"]["peptide"]["estimate"], 0.004);
    let parts = lab.json("import b parts.tsv");
    assert_eq!((&parts["peptides"], &parts["fdr"]["peptide"]["estimate"]), (&1.into(), &Value::Null));
}

#[test]
fn a_cutoff_replaces_pass_flags() {
    let lab = Lab::new();
    let result = |(scan, expect)| {
        format!(
            "<SpectrumIdentificationResult spectrumID=\"scan={scan}\" spectraData_ref=\"d\"><SpectrumIdentificationItem \
             peptide_ref=\"p\" passThreshold=\"false\"><cvParam accession=\"MS:1001172\" name=\"Mascot:expectation value\" \
             value=\"{expect}\"/></SpectrumIdentificationItem></SpectrumIdentificationResult>"
        )
    };
    let results = [(1, 0.01), (2, 5.0)].map(result).concat();
    let head = "<Peptide id=\"p\"><PeptideSequence>PEPTIDEK</PeptideSequence></Peptide><SpectraData id=\"d\" location=\"r.mgf\"/>";
    lab.write("r.mzid", format!("<MzIdentML>{head}{results}</MzIdentML>"));
    assert_contains(lab.run("import a r.mzid").err, "No PSM is flagged as passing");
    assert_eq!(lab.json("build a --max-expect 1")["psms"], 1);
    assert_eq!(lab.json("build a --max-expect 1 --fdr 0.01")["psms"], 0);
}
