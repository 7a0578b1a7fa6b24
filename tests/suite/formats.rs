//! Every format and wrapping: the same PSM from each, and no harm from damaged ones.

use std::io::Write;

use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::support::fixtures::{Pin, gzip, peptide, pepxml, query, search_hit};
use crate::support::samples::{PEPTIDOFORM, every_format, tar, xlsx, zip};
use crate::support::server::Server;
use crate::support::{Lab, assert_contains, column};

fn zstd(content: &[u8]) -> Vec<u8> {
    zstd::encode_all(content, 3).unwrap()
}

#[test]
fn every_format_gives_the_same_psm() {
    let lab = Lab::new();
    for (number, (format, content)) in every_format().into_iter().enumerate() {
        lab.write("r", if number % 2 == 0 { zstd(&content) } else { content });
        let contents = &lab.json(&format!("import a{number} r --fdr 1"))["files"][0]["contents"];
        assert_eq!(contents["format"], format);
        assert_eq!([&contents["runs"], &contents["spectra"], &contents["decoy_spectra"]], [1, 2, 1], "{format}");
        let psm = &lab.export(&format!("a{number} psms"))[0];
        assert_eq!([&psm["run"], &psm["charge"], &psm["peptidoform"]], ["r", "2", PEPTIDOFORM], "{format}");
        assert_eq!(psm["scan"], if format == "diann" { "" } else { "7" }, "{format}");
        assert_eq!(
            psm["retention_time_s"],
            if ["sqt", "pout", "mokapot"].contains(&format) { "" } else { "61.5" },
            "{format}"
        );
        assert_eq!(column(&lab.export(&format!("a{number} proteins")), "protein"), ["P1"], "{format}");
    }
}

#[test]
fn any_table_loads_by_its_named_columns() {
    let lab = Lab::new();
    lab.write(
        "mine.csv",
        "Run,Nr,Seq,Prot,Badness,Fake\nr,7,AHTM[15.9949]K,\"P1, P2\",0.1,FALSE\nr,8,WWWAAAK,P3,0.9,TRUE\nr,9,WWWCCCK,P3,1,TRUE\nr,10,WWWDDDR,P3,1,TRUE\n",
    );
    let columns = "--columns spectrum=Nr,peptide=Seq,score=Badness,protein=Prot,decoy=Fake,run=Run";
    assert_eq!(
        lab.json(&format!("import a mine.csv {columns} --score Badness:lower --fdr 1"))["fdr"]["psm"]["basis"],
        "decoys"
    );
    let psm = &lab.export("a psms")[0];
    assert_eq!([&psm["run"], &psm["peptidoform"], &psm["named_proteins"]], ["r", "AHTM[UNIMOD:35]K", "P1;P2"]);
    assert_contains(
        lab.fail(&format!("inspect mine.csv {}", columns.replace("Nr", "No"))).err,
        "there is no column No, which --columns names",
    );
    assert_contains(lab.fail("inspect mine.csv --columns peptide=Seq").err, "does not name the spectrum");
    lab.write("saved.csv", "Nr;Seq;Score\n1000;AAAK;50,5\n1000.0;CCCK;50,25\n1,000;DDDK;7\n");
    let saved = lab.json("inspect saved.csv --columns spectrum=Nr,peptide=Seq,score=Score");
    assert_eq!((&saved["spectra"], &saved["example"]["peptidoform"]), (&1.into(), &"AAAK".into()));
    assert_contains(lab.fail("inspect mine.csv").err, "name its columns with --columns");
    lab.write("x.prot.xml", "<protein_summary/>");
    assert_contains(lab.fail("import a x.prot.xml").err, "the pepXML behind it is what is needed");
}

fn percolator_output(scans: std::ops::Range<usize>, score: f64) -> String {
    let row = |scan| {
        format!(
            "target_0_{scan}_2_1\t{score}\t0.001\t0.001\tK.{}.A\tP{scan}\n",
            peptide(scan - 1 + score as usize * 1000)
        )
    };
    format!("PSMId\tscore\tq-value\tposterior_error_prob\tpeptide\tproteinIds\n{}", scans.map(row).collect::<String>())
}

#[test]
fn targets_and_decoys_in_two_files_compete_as_one_search() {
    let lab = Lab::new();
    for (atlas, targets, decoys, run) in [
        ("a", "liver/percolator.target.psms.txt", "liver/percolator.decoy.psms.txt", "liver"),
        ("b", "day1_target.pout", "day1_decoy.pout", "day1_target"),
        ("c", "day2.pout", "day2.decoys.pout", "day2"),
    ] {
        lab.write(targets, percolator_output(1..301, 2.0));
        lab.write(decoys, percolator_output(300..302, 3.0));
        assert_contains(
            lab.run(&format!("import {atlas} {targets} {decoys} --fdr 0.02")).err,
            "taken as all decoys, because its name says so",
        );
        let summary = lab.json(&format!("summary {atlas}"));
        assert_eq!(
            (&summary["spectra"], &summary["psms"], &summary["fdr"]["psm"]["estimate"]),
            (&301.into(), &299.into(), &(3.0 / 299.0).into())
        );
        assert_eq!(column(&lab.export(&format!("{atlas} runs")), "run"), [run]);
    }
}

#[test]
fn archives_are_opened_and_their_other_files_listed() {
    let lab = Lab::new();
    let (one, other) = (Pin::good(0..100), gzip(&Pin::good(100..200)));
    let inner = zip(&[("two.pin.gz", &other)]);
    let members: [(&str, &[u8]); 5] = [
        ("s/one.pin", one.as_bytes()),
        ("s/more.zip", &inner),
        ("s/notes.txt", b"Bring cake.\n"),
        ("s/one.raw", &[0; 9000]),
        ("__MACOSX/s/._one.pin", b"x"),
    ];
    for (atlas, archive) in [("a", zip(&members)), ("b", tar(&members)), ("c", zstd(&tar(&members)))] {
        lab.write("all", archive);
        let report = lab.json(&format!("import {atlas} all"));
        let statuses: Vec<&Value> = report["files"].as_array().unwrap().iter().map(|file| &file["status"]).collect();
        assert_eq!(statuses, ["stored", "stored", "skipped", "skipped"]);
        assert_eq!((&report["psms"], &report["files"][1]["name"]), (&200.into(), &"all/s/more.zip/two.pin.gz".into()));
        assert_contains(lab.run("inspect all").err, "all/s/one.pin: pin, 1 run, 101 spectra");
    }
    let server = Server::start(&lab);
    server.create("d");
    let job = server.follow(&server.upload("d", "", &[("all.zip", &zip(&[("../../escape.pin", one.as_bytes())]))]));
    assert_eq!((&job["state"], &server.get("/atlases/d")["psms"]), (&"succeeded".into(), &100.into()));
    assert_eq!(lab.path(".data/spool").read_dir().unwrap().count(), 0);
    assert!(!lab.path(".data/escape.pin").exists());
}

#[test]
fn a_folder_s_richest_form_of_a_search_is_taken() {
    let lab = Lab::new();
    let comet = |first_peptide: usize, engine: &str| {
        let hit = |scan: usize| {
            search_hit(&peptide(first_peptide + scan), if scan == 150 { "rev_P" } else { "P" }, scan as f64, "")
        };
        pepxml("r", "", &(0..=150).map(|scan| query("r", scan as u32 + 1, 900.0, &hit(scan))).collect::<String>())
            .replace("Comet", engine)
    };
    lab.write("out/r.pep.xml", comet(0, "Comet"));
    lab.write("out/r.pin", Pin::good(0..150));
    lab.write("out/percolator.psms.txt", percolator_output(1..100, 0.0));
    lab.write("out/other.pep.xml", comet(500, "Mascot"));
    let said = lab.run("import a out").err;
    assert_contains(&said, "skipped    out/r.pin: the same search as out/r.pep.xml, which is the richer form");
    assert_contains(&said, "skipped    out/percolator.psms.txt: the same search as");
    assert_eq!(column(&lab.export("a runs"), "spectra"), ["151"]);
    assert_eq!(lab.json("files a").as_array().unwrap().len(), 2);
}

#[test]
fn design_sheets_give_the_same_design_however_they_were_saved() {
    let lab = Lab::new();
    lab.write("Run_1.pin", Pin::good(0..150));
    let clean = "run\texperiment\tsample\tfraction\nRun_1\tfoie\t5 µg\t3\n";
    let utf_16: Vec<u8> =
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let gap = "|".repeat(1100);
    let saved: [Vec<u8>; 6] = [
        clean.into(),
        utf_16,
        b"My study;;;\r\n;;;\r\nRUN;Experiment;SAMPLE;Fraction\r\nD:\\raw\\run_1.RAW;foie;5 \xb5g;F03\r\n;;;\r\nTotal;;;1\r\n".into(),
        "\u{feff}\"run\",\"experiment\",\"sample\",\"fraction\"\r\"Run_1.mzML\",\"foie\",\"5 µg\",\"3.0\"".into(),
        xlsx(["Read me", "My study\n\nRun|Experiment|Sample|Fraction\n```|foie\nRun_1.raw||5 µg|3"]),
        xlsx(["Read me", &format!("Run|Experiment|Sample{gap}Fraction\nRun_1|foie|5 µg{gap}3")]),
    ];
    for (number, sheet) in saved.into_iter().enumerate() {
        lab.write("design", sheet);
        assert_eq!(
            lab.json(&format!("import a{number} Run_1.pin design"))["warnings"],
            serde_json::json!([]),
            "{number}"
        );
        assert_contains(lab.run(&format!("export a{number} runs")).out, "foie\tRun_1\t5 µg\t3\t");
    }
}

/// Imports many damaged files at once, and returns each one's status.
fn statuses(lab: &Lab, files: impl Iterator<Item = Vec<u8>>) -> Vec<(String, String)> {
    let names: Vec<String> = files
        .enumerate()
        .map(|(number, content)| (format!("f{number}"), content))
        .inspect(|(name, content)| lab.write(name, content))
        .map(|(name, _)| name)
        .collect();
    let printed = lab.fail(&format!("import a {} --no-build --json", names.join(" ")));
    assert!(!printed.err.contains("panicked") && !printed.err.contains("cannot be stored"), "{}", printed.err);
    let report: Value = serde_json::from_str(&printed.out).unwrap();
    report["files"]
        .as_array()
        .unwrap()
        .iter()
        .map(|file| (file["name"].to_string(), file["status"].as_str().unwrap().to_owned()))
        .collect()
}

#[test]
fn no_cut_xml_compressed_file_or_archive_loads() {
    let (lab, mut random) = (Lab::new(), rand_chacha::ChaCha8Rng::seed_from_u64(5));
    let mut wholes = vec![xlsx(["", "run|sample\nr|s"])];
    for (_, content) in every_format() {
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
        gzip.write_all(&content).unwrap();
        let archive = tar(&[("one", &content), ("two", &content)]);
        // The last block of a tar is padding, which holds nothing.
        wholes.extend([
            gzip.finish().unwrap(),
            zstd(&content),
            zip(&[("one", &content)]),
            archive[..archive.len() - 512].to_vec(),
        ]);
        wholes.extend(
            (content.starts_with(b"<") || content.starts_with(b"PAR1")).then(|| content.trim_ascii_end().to_vec()),
        );
    }
    let between_members = {
        let archive = tar(&[("one", Pin::good(0..5).as_bytes())]);
        archive[..archive.len() - 1024].to_vec()
    };
    let cuts = wholes.iter().flat_map(|whole| {
        [1, 5, whole.len() / 2]
            .into_iter()
            .chain([(); 6].map(|()| random.random_range(1..whole.len())))
            .map(|lost| whole[..whole.len() - lost].to_vec())
    });
    let outcomes = statuses(&lab, cuts.chain([between_members]));
    assert!(outcomes.len() > 600);
    assert_eq!(outcomes.into_iter().filter(|(_, status)| status != "failed").collect::<Vec<_>>(), []);
}

#[test]
fn no_cut_or_corruption_makes_a_reader_panic() {
    let (lab, mut random) = (Lab::new(), rand_chacha::ChaCha8Rng::seed_from_u64(3));
    let mut wholes: Vec<Vec<u8>> = every_format().into_iter().map(|(_, content)| content).collect();
    wholes.extend([
        b">sp|P1|X Thing OS=Mus GN=A\nMAMCDK\n>rev_P1\nKDC\n".into(),
        b"run,sample,fraction\nr,\"s\",F1\n".into(),
        xlsx(["", "run|sample\nr|s"]),
    ]);
    let damaged = wholes.iter().cycle().take(wholes.len() * 80).map(|whole| {
        let mut bytes = whole.clone();
        for _ in 0..random.random_range(1..4) {
            let (at, nasty) = (random.random_range(0..bytes.len()), b"\0\t\n\"[]()<>.,:_-+09e\xc3\xff");
            match random.random_range(0..8) {
                0 => bytes.truncate(at + 1),
                1 => drop(bytes.splice(at..at, "µ99999999999999999999".bytes())),
                _ => bytes[at] = nasty[random.random_range(0..nasty.len())],
            }
        }
        bytes
    });
    assert!(statuses(&lab, damaged).iter().any(|(_, status)| status == "stored"));
    lab.run("build a --fdr 1");
}

#[test]
fn a_folder_s_by_products_do_not_count_and_its_samples_stay_apart() {
    let lab = Lab::new();
    for (sample, score) in [("A", 2.0), ("B", 4.0)] {
        lab.write(&format!("all/{sample}/out/percolator.target.psms.txt"), percolator_output(1..201, score));
        lab.write(&format!("all/{sample}/out/percolator.target.peptides.txt"), percolator_output(1..301, score));
        lab.write(&format!("all/{sample}/out/percolator.decoy.psms.txt"), percolator_output(400..600, score / 10.0));
    }
    assert_contains(
        lab.run("import a all").err,
        "peptides.txt: the peptide table of all/A/out/percolator.target.psms.txt",
    );
    let runs = lab.export("a runs");
    assert_eq!((column(&runs, "run"), column(&runs, "psms")), (vec!["A", "B"], vec!["200", "200"]));
    assert_eq!(lab.json("summary a")["warnings"], serde_json::json!([]));
    lab.run("import b all/A");
    assert_contains(lab.fail("import b all/B").err, "with other peptides in nearly every spectrum");
}

#[test]
fn tagged_decoys_that_are_flagged_as_targets_do_not_pass_in_silence() {
    let lab = Lab::new();
    for (decoys, options, expected) in [(50, "", 50), (2, "", 0), (2, "--decoy-tag rev_", 2)] {
        lab.write(
            "r.pin",
            Pin::new().targets(0..100, 5.0).decoys(100..100 + decoys, 1.0).text.replace("\t-1\t", "\t1\t"),
        );
        let found = lab.json(&format!("inspect r.pin {options}"));
        assert_eq!(found["decoy_spectra"], expected);
        assert_contains(&found["warnings"], "no hit is flagged as a decoy");
    }
}

#[test]
fn decoys_are_refused_together_with_their_targets() {
    let lab = Lab::new();
    for (organ, first) in [("liver", 0.0), ("brain", 4.0)] {
        lab.write(&format!("{organ}/crux-output/percolator.target.psms.txt"), percolator_output(1..200, first + 2.0));
        lab.write(&format!("{organ}/crux-output/percolator.decoy.psms.txt"), percolator_output(1..200, first));
    }
    lab.run("import a liver --run one");
    let alone = lab.json("summary a");
    assert_contains(lab.fail("import a brain --run one").err, "2 of 2 files could not be imported");
    assert_eq!(lab.json("summary a"), alone);
    // Another search of the same run may have other decoys.
    lab.write("again/percolator.target.psms.txt", percolator_output(1..199, 2.0));
    lab.write("again/percolator.decoy.psms.txt", percolator_output(1..200, 1.0));
    lab.run("import a again --run one");
    lab.run("import b liver");
    lab.run("import b brain");
    assert_eq!(column(&lab.export("b runs"), "run"), ["brain", "liver"]);
}
