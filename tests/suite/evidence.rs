//! Files, runs and builds over the life of an atlas.

use crate::support::fixtures::{Pin, gzip, peptide, pepxml, query, search_hit};
use crate::support::{Lab, assert_contains, column};

#[test]
fn experiments_of_different_days_share_a_build_and_keep_their_counts() {
    let lab = Lab::new();
    lab.write("monday/F01.pin", Pin::good(0..150));
    lab.write("tuesday/F01.pin", Pin::good(149..300));
    lab.run("import a monday --experiment liver");
    let summary = lab.json("import a tuesday --experiment lung");
    assert_eq!([&summary["build"], &summary["runs"], &summary["psms"], &summary["peptides"]], [2, 2, 301, 300]);
    let counts: Vec<_> =
        lab.export("a peptide-counts").into_iter().filter(|row| row["sequence"] == peptide(149)).collect();
    assert_eq!(column(&counts, "experiment"), ["liver", "lung"]);
    assert_contains(lab.run("export a counts").out, "protein\tliver/F01\tlung/F01\nP149\t1\t1\n");
    assert_eq!(lab.json("summary a --build 1")["peptides"], 150);
    assert_eq!(lab.json("build a --experiments lung")["peptides"], 151);
    assert_contains(lab.fail("build a --experiments heart").err, "the atlas has liver, lung");
    assert_eq!(lab.json("build a --experiments=")["peptides"], 300);
}

#[test]
fn the_same_content_is_a_no_op_unless_it_is_read_differently() {
    let lab = Lab::new();
    lab.write("r.pin", Pin::good(0..150));
    lab.write("r.pin.gz", gzip(&Pin::good(0..150)));
    lab.run("import a r.pin");
    let again = lab.json("import a r.pin.gz");
    assert_eq!((&again["build"], &again["files"][0]["status"]), (&1.into(), &"unchanged".into()));
    let reversed = lab.json("import a r.pin --score score:lower");
    assert_eq!((&reversed["spectra"], &reversed["files"][0]["status"]), (&151.into(), &"replaced".into()));
    assert_eq!(lab.export("a psms --build 1")[0]["q_value"], (1.0 / 150.0_f64).to_string());
    assert_contains(lab.run("import a r.pin --run copy").err, "its spectra count twice");
}

#[test]
fn an_import_builds_whenever_the_last_build_is_out_of_date() {
    let lab = Lab::new();
    lab.write("one.pin", Pin::good(0..150));
    lab.write("two.pin", Pin::good(150..160));
    lab.run("import a one.pin --fdr 0.05");
    assert_eq!(lab.json("import a two.pin --no-build")["out_of_date"], true);
    let summary = lab.json("import a two.pin");
    assert_eq!((&summary["build"], &summary["fdr"]["psm"]["threshold"]), (&2.into(), &0.05.into()));
    assert_eq!(lab.json("build a --reset")["fdr"]["psm"]["threshold"], 0.01);
}

fn comet(mass: f64) -> String {
    let protein = |scan| if scan == 20 { "rev_P" } else { "P" };
    let queries = (1..=20)
        .map(|scan| query("r", scan, mass, &search_hit(&peptide(scan as usize), protein(scan), f64::from(scan), "")));
    pepxml("r", "", &queries.collect::<String>())
}

#[test]
fn a_spectrum_searched_twice_counts_once() {
    let lab = Lab::new();
    lab.write("comet.xml", comet(1000.0));
    lab.write("r.pin", Pin::good(1..31));
    let summary = lab.json("import a comet.xml r.pin --fdr 0.2");
    assert_eq!([&summary["runs"], &summary["spectra"]], [1, 31]);
    let psms = lab.export("a psms");
    assert_eq!(psms.len(), summary["psms"]);
    assert!(psms.len() >= 29 && column(&psms, "spectrum").windows(2).all(|pair| pair[0] != pair[1]));
}

#[test]
fn another_run_of_the_same_name_is_refused_with_a_way_out() {
    let lab = Lab::new();
    lab.write("first.xml", comet(1000.0));
    lab.write("second.xml", comet(1400.0));
    lab.run("import a first.xml");
    let refusal = lab.fail("import a second.xml").err;
    assert_contains(
        &refusal,
        "second.xml: the run \"r\" is also in first.xml, but their precursors disagree in 20 of the 20",
    );
    assert_contains(&refusal, "--run NAME or --experiment NAME");
    assert_eq!(lab.json("import a second.xml --run r2")["spectra"], 40);
}

#[test]
fn declared_decoys_compete_with_their_targets() {
    let lab = Lab::new();
    lab.write("r.target.pin", Pin::new().targets(0..150, 5.0).text);
    lab.write("r.other.pin", Pin::new().targets(200..201, 9.0).targets(201..350, 1.0).text);
    let summary = lab.json("import a . --decoys r.other.pin --fdr 0.02");
    assert_eq!([&summary["runs"], &summary["spectra"], &summary["psms"]], [1, 150, 149]);
    assert_eq!(summary["fdr"]["psm"]["estimate"], 2.0 / 149.0);
    assert_contains(lab.fail("import b --decoys r.other.pin").err, "import them together with their targets");
}

#[test]
fn a_design_can_come_later_and_be_corrected() {
    let lab = Lab::new();
    lab.write("liver_01.pin", Pin::good(0..150));
    lab.write("liver_02.pin", Pin::new().text);
    lab.run("import a .");
    assert_eq!(column(&lab.export("a runs"), "experiment"), ["default", "default"]);
    lab.write("design.csv", "run,experiment,fraction\nliver_01.raw,liver,F01\nliver_2.raw,liver,F02\n");
    assert_contains(lab.run("import a design.csv").err, "liver_2 (did you mean liver_02?)");
    lab.write("design.csv", "run,experiment,fraction\nliver_01.raw,liver,F01\nliver_02.raw,liver,F02\n");
    assert_eq!(lab.json("import a design.csv")["warnings"].as_array().unwrap().len(), 0);
    let runs = lab.export("a runs");
    assert_eq!((column(&runs, "fraction"), column(&runs, "psms")), (vec!["1", "2"], vec!["150", "0"]));
    assert_eq!(column(&lab.export("a runs --build 1"), "fraction"), ["", ""]);
}

#[test]
fn withdrawn_evidence_stays_for_as_long_as_a_build_uses_it() {
    let lab = Lab::new();
    lab.write("one.pin", Pin::good(0..150));
    lab.write("two.pin", Pin::good(150..300));
    lab.run("import a one.pin two.pin");
    assert_eq!(lab.json("withdraw a two.pin")["psms"], 150);
    assert_eq!(lab.json("files a").as_array().unwrap().len(), 1);
    assert_eq!(lab.export("a psms --build 1").len(), 300);
    assert_eq!(lab.session().count("psms WHERE run = 'two' AND NOT decoy AND score = 10"), 150);

    lab.run("delete a --build 1");
    assert_eq!(lab.session().count("psms"), 151);
    lab.run("delete a --build 2");
    assert_eq!(lab.json("build a")["build"], 3);

    assert_contains(lab.fail("delete a").err, "--yes");
    lab.run("delete a --yes");
    for table in ["atlases", "psm_blocks", "build_runs", "build_psms", "peptides", "proteins", "protein_groups"] {
        assert_eq!(lab.session().count(table), 0, "{table}");
    }
}

#[test]
fn native_ids_come_back_whole_whether_or_not_their_block_shares_a_prefix() {
    let lab = Lab::new();
    // The first block has a common prefix, even with a scan beyond 31 bits. The second has an odd one out.
    let id = |number: usize| match number {
        7 => "controllerType=0 scan=4000000000".to_owned(),
        2100 => "controllerType=0 scan=02100".to_owned(),
        _ => format!("controllerType=0 scan={number}"),
    };
    let row = |number| {
        let (label, score) = if number == 2200 { (-1, 1) } else { (1, 10) };
        format!("{}\tP\t{}\t{label}\t{score}\n", peptide(number), id(number))
    };
    let rows: String = (0..=2200).map(row).collect();
    lab.write("r.tsv", format!("peptide\tproteins\tscannr\tlabel\tsage_discriminant_score\n{rows}"));
    lab.run("import a r.tsv");
    let mut exported =
        Vec::from_iter(lab.export("a psms").iter().map(|row| (row["sequence"].clone(), row["spectrum"].clone())));
    exported.sort();
    assert_eq!(exported, Vec::from_iter((0..2200).map(|number| (peptide(number), id(number)))));
    let mut sql = lab.session();
    assert_eq!((sql.count("psm_blocks WHERE native_id_prefix IS NOT NULL"), sql.count("psm_blocks")), (1, 2));
    for number in [0, 7, 2047, 2048, 2100] {
        assert_eq!(
            sql.count(&format!("psms WHERE sequence = '{}' AND native_id = '{}'", peptide(number), id(number))),
            1
        );
    }
}

#[test]
fn declared_decoys_stay_decoys_when_their_folder_is_imported_again() {
    let lab = Lab::new();
    lab.write("r.target.pin", Pin::new().targets(0..150, 5.0).text);
    lab.write("other.pin", Pin::new().targets(200..201, 9.0).targets(201..350, 1.0).text);
    lab.run("import a . --decoys other.pin --fdr 0.02");
    let first = lab.json("summary a");
    lab.run("import a .");
    assert_eq!(lab.json("summary a"), first);
    std::fs::copy(lab.path("other.pin"), lab.path("copy.pin")).unwrap();
    assert_contains(lab.fail("import a copy.pin").err, "has its hits as decoys, from other.pin");
}

#[test]
fn a_folder_that_is_imported_again_does_not_undo_a_correction() {
    let lab = Lab::new();
    lab.write("study/r.pin", Pin::good(0..150));
    lab.write("study/design.csv", "run,condition\nr,wt\n");
    lab.write("corrected.csv", "run,condition\nr,ko\n");
    let after = |files: &str| {
        lab.run(&format!("import a {files}"));
        lab.export("a design")[0]["condition"].clone()
    };
    let imports = ["study", "corrected.csv", "study", "study/r.pin study/design.csv", "study/design.csv"];
    assert_eq!(imports.map(after), ["wt", "ko", "ko", "ko", "wt"]);
}

#[test]
fn fractions_are_one_sample_only_while_the_design_names_none() {
    let lab = Lab::new();
    lab.write("x.pin", Pin::good(0..150));
    lab.write("y.pin", Pin::good(100..250));
    lab.write("design.csv", "run,experiment,fraction\nx,liver,1\ny,liver,2\n");
    lab.run("import a . --protein-fdr 1");
    let samples = || Vec::from_iter(lab.export("a counts --by sample")[0].keys().cloned());
    for (table, file) in [("design", "own.tsv"), ("design --format sdrf", "own.sdrf.tsv")] {
        lab.write(file, lab.run(&format!("export a {table}")).out);
        lab.run(&format!("import a {file}"));
        assert_eq!(samples(), ["liver", "protein"], "{table}");
    }
    lab.write("named.csv", "run,sample\nx,x\ny,y\n");
    lab.run("import a named.csv");
    assert_eq!(samples(), ["protein", "x", "y"]);
}
