//! Comparisons of conditions, in tables and in an atlas.

use std::fmt::Write;

use itertools::Itertools;
use pepatlas::analysis::quant::design::Design;
use pepatlas::analysis::quant::methods::analyse;
use pepatlas::model::comparison::{Calls, Steps};
use pepatlas::model::comparison_options::Method;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Gamma, LogNormal, Poisson};
use reqwest::Method as Verb;
use serde_json::json;

use crate::support::fixtures::peptide;
use crate::support::genome::{Chromosome, write_results};
use crate::support::server::{Server, expect};
use crate::support::{Lab, announce, assert_contains, assert_near, column, each, parse_tsv};

#[test]
fn on_simulated_nulls_the_default_gives_one_small_p_value_in_twenty() {
    let design = Design { is_second: (0..8).map(|at| at % 2 == 1).collect(), batch: (0..8).map(|at| at / 4).collect() };
    for dispersion in [0.01, 0.1] {
        let (random, mut calls, mut tests) = (&mut ChaCha8Rng::seed_from_u64(2011), Calls::default(), 0);
        for _ in 0..4 {
            let depths = (0..8).map(|_| random.random_range(0.7..1.4)).collect_vec();
            let row = |_| {
                let (mean, batch) = (
                    LogNormal::new(2.0, 1.2).unwrap().sample(random),
                    LogNormal::new(0.0, 0.3).unwrap().sample(random),
                );
                let count = |at: usize| {
                    let level: f64 = mean
                        * depths[at]
                        * if at < 4 { 1.0 } else { batch }
                        * Gamma::new(1.0 / dispersion, dispersion).unwrap().sample(random);
                    Poisson::new(level).unwrap().sample(random)
                };
                (0..8).map(count).collect_vec()
            };
            let counts = (0..2000).map(row).filter(|row| row.iter().sum::<f64>() >= 10.0).collect_vec();
            let own = Calls::of(
                analyse(&counts, None, &design, &Steps::usual(Method::default(), true)).unwrap().outcomes.iter(),
            );
            (calls.p_below, calls.q_below, tests) =
                (calls.p_below + own.p_below, calls.q_below + own.q_below, tests + counts.len());
        }
        let share = calls.p_below as f64 / tests as f64;
        announce(&format!(
            "simulated nulls, dispersion {dispersion}: p < 0.05 for {:.1}%, {} false calls in 4 runs",
            share * 100.0,
            calls.q_below
        ));
        assert!((0.04..=0.06).contains(&share));
    }
}

/// Sixty proteins in eight samples. Only P0 differs: it has five times the spectra in the last four.
fn count(protein: usize, sample: usize) -> usize {
    (5 + protein % 7 * 3 + (protein * 5 + sample * sample * 3 + protein * sample) % 4)
        * if protein == 0 && sample >= 4 { 5 } else { 1 }
}

const DESIGN: &str = "sample,condition,batch\ns0,a,x\ns1,a,x\ns2,a,y\ns3,a,y\ns4,b,x\ns5,b,x\ns6,b,y\ns7,b,y\n";
const COMPARE: &str = "compare --counts counts.tsv --design design.csv";

fn tables(lab: &Lab) -> String {
    let mut counts = format!("protein\t{}\n", (0..8).map(|sample| format!("s{sample}")).join("\t"));
    (0..60).for_each(|protein| {
        writeln!(counts, "P{protein}\t{}", (0..8).map(|sample| count(protein, sample)).join("\t")).unwrap()
    });
    lab.write("counts.tsv", &counts);
    lab.write("design.csv", DESIGN);
    counts
}

#[test]
fn every_method_finds_the_protein_that_differs_and_the_order_of_values_sets_the_sign() {
    let lab = Lab::new();
    tables(&lab);
    for method in ["quasi-likelihood", "fei2011", "exact", "glm", "quasi-poisson", "anova", "sam"] {
        for (values, sign) in [("a,b", 1.0), ("b,a", -1.0)] {
            // Quantiles would cap the highest protein at the others' highest.
            let rows =
                parse_tsv(&lab.run(&format!("{COMPARE} --method {method} --values {values} --normalisation tmm")).out);
            let [fold, p_value, q_value] =
                ["log2_fold_change", "p_value", "q_value"].map(|name| rows[0][name].parse::<f64>().unwrap());
            // ANOVA has only the row's own scatter, on five degrees of freedom, which is too little for sixty tests.
            let is_found = if method == "anova" { p_value < 0.005 } else { q_value < 0.05 };
            assert!(
                rows[0]["protein"] == "P0" && (fold * sign - 5_f64.log2()).abs() < 0.4 && is_found,
                "{method}: {:?}",
                rows[0]
            );
        }
    }
}

#[test]
fn tables_give_the_same_however_they_were_saved() {
    let lab = Lab::new();
    let counts = tables(&lab).replace("P1\t9\t", "P1\t9.5\t");
    lab.write("counts.tsv", &counts);
    let clean = lab.run(COMPARE).out;
    lab.write(
        "design.csv",
        format!(
            "Our mice\r\n\r\nBatch;Sample;Condition\r\n{}",
            DESIGN
                .lines()
                .skip(1)
                .collect_vec()
                .iter()
                .rev()
                .map(|row| format!("{};{};{}\r\n", &row[5..], &row[..2], &row[3..4]))
                .join("")
        ),
    );
    for saved in [
        counts.replace('\t', ";").replace('.', ","),
        format!("\u{feff}Table 1\n{counts}\t\t\n"),
        counts.replace("protein\t", ""),
    ] {
        lab.write("counts.tsv", saved);
        assert_eq!(lab.run(COMPARE).out, clean);
    }
    for (cell, cause) in [("NA", "line 3: s0 is \"NA\""), ("-1", "negative"), ("many", "not a number")] {
        lab.write("counts.tsv", counts.replace("9.5", cell));
        assert_contains(lab.fail(COMPARE).err, cause);
    }
}

#[test]
fn totals_and_decoys_are_no_proteins_and_copies_are_no_replicates() {
    let lab = Lab::new();
    let (counts, clean) = (tables(&lab), lab.run(COMPARE).out);
    let with_row = |name: &str, cell: &str| format!("{counts}{name}{}\n", format!("\t{cell}").repeat(8));
    let numbered = counts
        .lines()
        .zip(0..)
        .map(|(row, at)| format!("{}\t{row}\n", if at == 0 { "#".into() } else { at.to_string() }));
    for saved in [
        with_row("Grand Total", "900"),
        with_row("All", "900"),
        numbered.collect::<String>().replace("protein", "ORF"),
        with_row("REV__P1", "20"),
        format!("\t{}", counts.replace('\n', "\n\t")),
    ] {
        lab.write("counts.tsv", saved);
        assert_eq!(lab.run(COMPARE).out, clean);
    }
    lab.write("counts.tsv", with_row("Abundant", "950").replacen("950", "1.440", 1));
    assert_contains(lab.fail(COMPARE).err, "decimals or thousands");
    let copied = (0..60)
        .map(|protein| format!("P{protein}\t{}\n", (0..8).map(|sample| count(protein, sample.min(4))).join("\t")));
    lab.write("counts.tsv", format!("{}\n{}", counts.lines().next().unwrap(), copied.collect::<String>()));
    assert_contains(lab.fail(COMPARE).err, "s5, s6, s7 are exactly those of another sample");
}

#[test]
fn in_unbalanced_batches_means_and_fold_changes_follow_what_happens_within_each() {
    let lab = Lab::new();
    let counts = tables(&lab);
    // It halves in both batches, but the second condition is mostly in the batch that has more of it.
    lab.write("counts.tsv", format!("{counts}Half\t20\t22\t18\t200\t10\t100\t95\t105\n"));
    lab.write("design.csv", DESIGN.replace("s2,a,y", "s2,a,x").replace("s5,b,x", "s5,b,y"));
    for method in ["quasi-likelihood", "anova", "sam"] {
        let printed = lab.run(&format!("{COMPARE} --method {method} --normalisation tmm"));
        let row = parse_tsv(&printed.out).into_iter().find(|row| row["protein"] == "Half").unwrap();
        let [fold, first, second] =
            ["log2_fold_change", "first_mean", "second_mean"].map(|name| row[name].parse::<f64>().unwrap());
        assert!((fold + 1.0).abs() < 0.2 && ((second / first).log2() + 1.0).abs() < 0.2, "{method}: {row:?}");
        assert_eq!(printed.err.contains("unequal shares"), method == "sam");
    }
}

#[test]
fn a_design_that_cannot_be_tested_gets_an_explanation_and_no_table() {
    let lab = Lab::new();
    let counts = tables(&lab);
    let refused = |flags: &str, cause: &str| {
        let printed = lab.fail(&format!("{COMPARE} {flags}"));
        assert_eq!(printed.out, "");
        assert_contains(printed.err, cause);
    };
    for (design, flags, cause) in [
        (
            DESIGN.replace("s5,b", "s5,c").replace("s6,b", "s6,c").replace("s7,b", "s7,c"),
            "--values a,b",
            "Without replicates",
        ),
        (DESIGN.replace("a,y", "a,x").replace("b,x", "b,y"), "", "confounded"),
        (DESIGN.replace("s3,a,y\n", ""), "", "the design sheet lacks s3"),
        (format!("{DESIGN}s8,b,y\n"), "", "no counts for s8"),
        (DESIGN.replace("s3,a", "s3,"), "", "no condition for s3"),
        (DESIGN.replace("s3,a,y", "s3,a,NA"), "", "no batch for \"s3\""),
        (DESIGN.replace("s3,a", "s3,c"), "", "condition has 3 values"),
        (DESIGN.replace("s3,a,y", "s3,a,z"), "--method fei2011", "two samples or more in every batch"),
        (DESIGN.to_owned(), "--normalisation nsaf", "NSAF values are no counts"),
        (DESIGN.to_owned(), "--min-count 9000", "nothing to compare"),
    ] {
        lab.write("design.csv", design);
        refused(flags, cause);
    }
    lab.write(
        "counts.tsv",
        counts
            .lines()
            .map(|line| {
                format!("{}\t{}\n", line.rsplit_once('\t').unwrap().0, if line.starts_with('P') { "0" } else { "s7" })
            })
            .join(""),
    );
    refused("", "s7 has no spectra");
}

/// The counts of the tables, each sample in two runs. P1 and P2 also share a peptide, and a contaminant is abundant.
fn atlas(lab: &Lab) {
    let (mut chromosome, mut design) = (Chromosome::new("1"), "run,sample,condition,batch\n".to_owned());
    for protein in 0..60 {
        let shared = if [1, 2].contains(&protein) { "YYYYYYK" } else { "" };
        chromosome.add_gene(
            &protein.to_string(),
            '+',
            &format!("MK{}{}{shared}", peptide(protein), peptide(protein + 100)),
            &[],
        );
    }
    chromosome.proteins += ">contam_T\nMKTTTTTTK\n";
    chromosome.write(lab);
    for (sample, row) in DESIGN.lines().skip(1).enumerate() {
        for (half, others) in [(0, vec![("YYYYYYK", 30)]), (1, vec![("TTTTTTK", 50)])] {
            let own = (0..60)
                .map(|protein| (peptide(protein + 100 * half), (count(protein, sample) + half) / 2))
                .collect_vec();
            write_results(
                lab,
                &format!("runs/r{sample}{half}"),
                &own.iter().map(|(peptide, spectra)| (&peptide[..], *spectra)).chain(others).collect_vec(),
            );
            writeln!(design, "runs/r{sample}{half},{row}").unwrap();
        }
    }
    lab.write("design.csv", design);
    lab.write("families.tsv", "protein\tFamily\nP3\tF\nP4\tF\nP5\tG\n");
    lab.write("qtl.bed", "1\t0\t250\tnear\n1\t2000\t2100\tfar\n");
    lab.run("import a runs design.csv proteins.fa genes.gtf families.tsv qtl.bed");
}

#[test]
fn counts_are_exported_by_sample_with_shared_peptides_split_and_no_contaminant() {
    let lab = Lab::new();
    atlas(&lab);
    let first_sample = |flags: &str, protein: &str| {
        let rows = lab.export(&format!("a counts --by sample {flags}"));
        (rows.len(), rows.iter().find(|row| row["protein"] == protein).map(|row| row["s0"].parse::<f64>().unwrap()))
    };
    assert_eq!([1, 2, 3, 4].map(|protein| count(protein, 0)), [9, 13, 17, 17]);
    assert_eq!(first_sample("", "P1"), (60, Some(9.0 + 30.0 * (9.0 / 22.0))));
    assert_eq!(first_sample("--grouping any-shared", "P2"), (59, Some(9.0 + 13.0 + 30.0)));
    assert_eq!(first_sample("--grouping 3/1", "P2"), (59, Some(52.0)));
    assert_eq!(first_sample("--grouping family", "P4"), (59, Some(34.0)));
    assert_eq!(first_sample("--min-count 9000", "P1"), (0, None));
    // In a run, only those two have a second peptide.
    assert_eq!(column(&lab.export("a counts --two-peptides"), "protein"), ["P2", "P1"]);
    assert_contains(lab.fail("export a peptides --by sample").err, "are for counts");
}

#[test]
fn a_comparison_runs_as_a_job_is_stored_with_its_build_and_equals_that_of_its_exported_counts() {
    let lab = Lab::new();
    atlas(&lab);
    let server = Server::start(&lab);
    let start = |status, body| expect(status, server.api(Verb::POST, "/atlases/a/comparisons").json(&body));
    assert_contains(start(400, json!({"attribute": "strain"})), "they have batch, condition, experiment");
    assert_contains(start(400, json!({"batch": "condition"})), "confounded");
    assert_contains(start(400, json!({"methods": "sam"})), "unknown option");
    let job = server.follow(&start(202, json!({"attribute": "condition", "values": ["a", "b"], "batch": "batch"})));
    let path = format!("/atlases/a/comparisons/{}", job["comparison"]);
    let found = server.get(&path);
    assert_eq!(
        [&found["build"], &found["groups"], &found["q_below"], &found["results"][0]["protein"]],
        [&json!(1), &json!(60), &json!(1), &json!("P0")]
    );
    assert_eq!(each(&found["strategies"], "groups"), json!([60, 60, 60, 60, 60, 59, 59]));
    assert_near(&found["strategies"][0]["shared_peptide_share"], 1.0 / 121.0);
    assert_eq!((found["methods"].as_array().unwrap().len(), found["sample_views"].as_array().unwrap().len()), (7, 3));
    // The one difference is among the three of sixty groups that lie in the near region.
    assert_eq!(
        [each(&found["regions"], "name"), each(&found["regions"], "groups")],
        [json!([null, "near", "far"]), json!([4, 3, 1])]
    );
    assert_near(&found["regions"][1]["p_value"], 3.0 / 60.0);
    assert_eq!(column(&server.table(&format!("{path}?q=split+counts&sort=protein"), "list"), "protein"), ["P1", "P2"]);
    assert_eq!(column(&server.table(&format!("{path}/proteins/P0"), "list"), "count")[4], format!("{}.0", count(0, 4)));

    lab.write("counts.tsv", lab.run("export a counts --by sample").out);
    lab.write("design.csv", DESIGN);
    let tests = |line: &str| {
        parse_tsv(&lab.run(line).out).iter().map(|row| format!("{} {}", row["protein"], row["p_value"])).collect_vec()
    };
    assert_eq!(tests("compare a"), tests(COMPARE));
    assert_eq!(
        server.get("/atlases/a/comparisons")["items"].as_array().unwrap().len(),
        1,
        "the same parameters are stored once"
    );

    lab.run("build a --min-peptides 3");
    assert_eq!(server.get(&path), found);
    lab.run("delete a --build 1");
    expect(404, server.api(Verb::GET, &path));
}

#[test]
fn a_condition_may_be_called_null_if_it_is_asked_for() {
    let lab = Lab::new();
    tables(&lab);
    let folds = |values| {
        column(&parse_tsv(&lab.run(&format!("{COMPARE} --values {values}")).out), "log2_fold_change").join(" ")
    };
    let usual = folds("a,b");
    lab.write("design.csv", DESIGN.replace(",b,", ",null,"));
    assert_eq!(folds("a,null"), usual);
    assert_contains(lab.fail(COMPARE).err, "\"null\" is read as missing");
}
