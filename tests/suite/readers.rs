//! What each reader keeps of a PSM.

use crate::support::fixtures::{Pin, gzip, peptide, pepxml, query, search_hit};
use crate::support::{Lab, assert_contains, column};

/// Each accepted target as `run spectrum charge m/z seconds peptidoform score proteins`.
fn psms(name: &str, content: impl AsRef<[u8]>) -> Vec<String> {
    let lab = Lab::new();
    lab.write(name, content);
    lab.run(&format!("import a {name} --fdr 1"));
    let line = |psm: crate::support::Row| {
        let mz = psm["precursor_mz"].parse::<f64>().map_or("-".to_owned(), |mz| format!("{mz:.3}"));
        let [run, spectrum, charge, seconds, form, score, proteins] =
            ["run", "spectrum", "charge", "retention_time_s", "peptidoform", "score", "named_proteins"]
                .map(|name| &psm[name]);
        format!("{run} {spectrum} {charge} {mz} {seconds} {form} {score} {proteins}")
    };
    lab.export("a psms").into_iter().map(line).collect()
}

#[test]
fn pepxml_adds_fixed_modifications_and_ranks_by_score() {
    let fixed = r#"<aminoacid_modification aminoacid="C" massdiff="57.021464" variable="N"/>
                   <terminal_modification terminus="N" massdiff="229.1629" variable="N" protein_terminus="N"/>"#;
    let inside = r#"<alternative_protein protein="DECOY_P9"/>
                    <modification_info><mod_aminoacid_mass position="4" mass="147.0354"/></modification_info>"#;
    let hits = search_hit("WWWWK", "P2", 0.5, "") + &search_hit("AHTMCK", "P1 a description", 0.001, inside);
    let queries = query("r.1", 6, 900.0, "")
        + &query("r.1", 7, 998.0, &hits)
        + &query("r.1", 8, 700.0, &search_hit("AAK", "DECOY_P1", 9.0, ""));
    let file = gzip(&pepxml("r.1", fixed, &queries));
    assert_eq!(
        psms("results.dat", file),
        ["r.1 7 2 500.007 61.5 [UNIMOD:737]-AHTM[UNIMOD:35]C[UNIMOD:4]K 0.001 DECOY_P9;P1"]
    );
}

#[test]
fn pepxml_prefers_a_prophet_s_probability_and_counts_empty_queries() {
    let lab = Lab::new();
    let rated = search_hit(
        "AAK",
        "P1",
        0.1,
        r#"<analysis_result><peptideprophet_result probability="0.99"/></analysis_result>"#,
    );
    lab.write("r.pep.xml", pepxml("r", "", &(query("r", 1, 900.0, "") + &query("r", 2, 900.0, &rated))));
    let found = lab.json("inspect r.pep.xml");
    assert_eq!((&found["spectra"], &found["spectra_without_hits"]), (&1.into(), &1.into()));
    assert_eq!(found["score"], "peptideprophet probability");
    assert_eq!(lab.json("inspect r.pep.xml --score expect")["score_direction"], "lower_is_better");
    assert_contains(lab.fail("inspect r.pep.xml --score xcorr").err, "peptideprophet probability, expect");
}

#[test]
fn pin_spills_proteins_and_names_runs_in_its_ids() {
    let text = "specid\tlabel\tscannr\tExpMass\trt\tXcorr\tCharge2\tCharge3\tPeptide\tProteins\r\n\
                DefaultDirection\t-\t-\t-\t-\t1\t0\t0\r\n\
                /data/my_run_5_3_1\t1\t5\t1498.007\t90\t2.5\t0\t1\tR.nGGGM[15.99]PSRc.G\tB;A\tC\r\n\
                /data/my_run_6_2_1\t-1\t6\t1000\t91\t0.5\t1\t0\tR.AAAK.G\tD\r\n";
    assert_eq!(psms("x.pin", text), ["my_run 5 3 500.007 90.0 GGGM[UNIMOD:35]PSR 2.5 A;B;C"]);
}

#[test]
fn sage_gives_native_ids_and_minutes() {
    let text = "peptide\tproteins\tfilename\tscannr\tlabel\texpmass\tcharge\trt\tsage_discriminant_score\n\
                [+42]-PEMK\tA;B\tr.mzML.gz\tcontrollerType=0 scan=9\t1\t998\t2\t1.5\t0.7\n\
                AAAK\trev_A\tr.mzML.gz\tcontrollerType=0 scan=10\t-1\t998\t2\t1.6\t-0.7\n";
    assert_eq!(psms("results.sage.tsv", text), ["r controllerType=0 scan=9 2 500.007 90.0 [UNIMOD:1]-PEMK 0.7 A;B"]);
}

#[test]
fn fragpipe_splits_spectrum_names_from_the_right() {
    let text = "Spectrum\tPeptide\tCharge\tRetention\tObserved M/Z\tProbability\tAssigned Modifications\tProtein\tMapped Proteins\n\
                0.5ug.00154.00154.0\tSEDCK\t3\t43.5\t395.72\t0.99\t4C(57.0214), N-term(42.0106)\trev_A\tB, C\n";
    assert_eq!(psms("psm.tsv", text), ["0.5ug 154 3 395.720 43.5 [UNIMOD:1]-SEDC[UNIMOD:4]K 0.99 B;C;rev_A"]);
}

#[test]
fn an_msgf_synopsis_joins_the_rows_of_one_hit() {
    let text = "ResultID\tScan\tCharge\tPrecursorMZ\tPeptide\tProtein\tMSGFDB_SpecEValue\n\
                1\t7\t2\t500.5\tR.PEM*K.H\tXXX_A\t1E-12\n\
                2\t8\t2\t600.5\tR.AAAK.H\tXXX_B\t1E-6\n\
                3\t7\t2\t500.5\tK.PEM*K.-\tC\t1E-12\n";
    assert_eq!(psms("day1_msgfplus_syn.txt", text), ["day1 7 2 500.500  PEM[INFO:*]K 1e-12 C;XXX_A"]);
}

#[test]
fn a_pin_takes_the_feature_that_accepts_most_and_says_so() {
    let lab = Lab::new();
    let row = |scan: usize| {
        let decoy = scan >= 200 && scan.is_multiple_of(2);
        format!("id\t{}\t{scan}\t{}\t{scan}\tK.{}.A\tP\n", if decoy { -1 } else { 1 }, scan * 7 % 11, peptide(scan))
    };
    let header = "SpecId\tLabel\tScanNr\tXCorr\tbadness\tPeptide\tProteins\n";
    lab.write("large.pin", format!("{header}{}", (1..400).map(row).collect::<String>()));
    lab.write("small.pin", format!("{header}{}", (195..205).map(row).collect::<String>()));
    assert_contains(lab.run("inspect large.pin").err, "ranked by badness, the feature that accepts most (200 PSMs");
    assert_contains(lab.run("import a large.pin").err, "rescoring gained nothing, so it is ranked by badness");
    assert_eq!(lab.json("summary a")["psms"], 200);
    assert_contains(lab.run("inspect small.pin").err, "ranked by XCorr, the engine's main score");
    assert_eq!(lab.json("inspect large.pin --score badness")["score_direction"], "lower_is_better");
    assert_contains(lab.run("import b large.pin --score badness:higher").err, "Decoys score better than targets");
}

#[test]
fn a_tie_goes_to_the_decoy_and_then_to_the_first_sequence() {
    let lab = Lab::new();
    let pin = Pin::new()
        .at(1, 5.0, "AAAK", "P1")
        .at(1, 5.0, "WWWK", "rev_P2")
        .at(2, 5.0, "LLLK", "P3")
        .at(2, 5.0, "ILLK", "P4");
    lab.write("r.pin", pin.at(3, -0.0, "CCCK", "rev_P5").at(3, 0.0, "DDDK", "P6").text);
    assert_eq!(lab.json("import a r.pin --fdr 1")["spectra"], 3);
    assert_eq!(column(&lab.export("a psms"), "sequence"), ["ILLK"]);
}

#[test]
fn runs_that_a_file_does_not_tell_apart_are_not_merged_in_silence() {
    let lab = Lab::new();
    let header = "Scan\tCharge\tPrecursorMZ\tPeptide\tProtein\tMSGFDB_SpecEValue\n";
    let rows = |mz: u32| (1..=20).map(|scan| format!("{scan}\t2\t{mz}\tAAAK\tXXX_P1;P2\t1e-9\n")).collect::<String>();
    lab.write("joined.txt", [header, &rows(500), header, &rows(600)].concat());
    assert_contains(lab.fail("inspect joined.txt").err, "the file mixes runs that it does not name");
    lab.write("mixed.txt", [header, &rows(500), &rows(600)].concat());
    assert_contains(lab.run("inspect mixed.txt").err, "if the file mixes runs");
    lab.write("twice.txt", [header, &rows(500), header, &rows(500)].concat());
    let found = lab.json("inspect twice.txt");
    assert_eq!([&found["spectra"], &found["decoy_spectra"]], [20, 0]);
    lab.write("other.txt", [header, &rows(500), &header.replace("Peptide\tProtein", "Protein\tPeptide")].concat());
    assert_contains(lab.fail("inspect other.txt").err, "line 22: a second header has other columns");
}

#[test]
fn scan_100_in_two_runs_of_one_file_is_two_spectra() {
    let oxidised = r#"<modification_info><mod_aminoacid_mass position="4" mass="147.0354"/></modification_info>"#;
    let queries = query("one", 100, 998.0, &search_hit("AHTMVHDQVSR", "P", 0.1, oxidised))
        + &query("two", 100, 998.0, &search_hit("AAAK", "P", 0.2, ""))
        + &query("two", 101, 998.0, &search_hit("WWWK", "rev_P", 9.0, ""));
    assert_eq!(
        psms("both.pep.xml", pepxml("both", "", &queries)),
        ["one 100 2 500.007 61.5 AHTM[UNIMOD:35]VHDQVSR 0.1 P", "two 100 2 500.007 61.5 AAAK 0.2 P"]
    );
}

#[test]
fn titles_whose_numbers_are_no_scans_keep_their_spectra_apart() {
    let sciex = |at| format!("Locus:1.1.1.114{at}.5 File:&quot;r.wiff&quot;");
    let waters = |at| format!("r.1.1.2 File:&quot;r.raw&quot;, NativeID:&quot;function={at} process=0 scan=1&quot;");
    for titles in [[2, 3].map(sciex), [2, 3].map(waters), [2, 3].map(|at| format!("Locus:1.1.1.114{at}.5"))] {
        let each = |write: &dyn Fn(usize) -> String| String::from_iter([0, 1].map(write));
        let models = each(&|at| {
            format!(
                "<group id=\"{at}\" z=\"2\" type=\"model\"><protein label=\"P\"><domain start=\"1\" expect=\"0.1\" seq=\"{}\"/>\
                 </protein><group><note label=\"Description\">{}</note></group></group>",
                peptide(at),
                titles[at]
            )
        });
        let queries = each(&|at| {
            let hit = search_hit(&peptide(at), "P", 0.1, "");
            format!("<spectrum_query spectrum=\"{}\" start_scan=\"0\">{hit}</spectrum_query>", titles[at])
        });
        for text in [format!("<bioml label=\"models from 'r.mgf'\">{models}</bioml>"), pepxml("r", "", &queries)] {
            let lab = Lab::new();
            lab.write("hits.xml", text);
            lab.run("import a hits.xml --max-expect 1");
            assert_eq!(column(&lab.export("a psms"), "run"), ["r", "r"], "{titles:?}");
        }
    }
}

#[test]
fn mokapot_s_masses_give_fixed_modifications_and_show_mixed_runs() {
    let header = "SpecId\tLabel\tScanNr\tExpMass\tCalcMass\tPeptide\tmokapot score\tmokapot q-value\tProteins\n";
    let row = |id: &str, mass: f64| format!("{id}\tTrue\t7\t{mass}\t{mass}\tK.AAAAAR.S\t2\t0.001\tP\n");
    for (id, mass) in [("r_7_2_1", 759.4673), ("r.7.7.2_1", 758.46)] {
        assert_eq!(psms("m.txt", header.to_owned() + &row(id, mass)), ["r 7 2 380.237  [UNIMOD:737]-AAAAAR 2.0 P"]);
    }
    let lab = Lab::new();
    lab.write("m.txt", [header, &row("target_0_7_2_1", 759.4673), &row("target_0_7_2_1", 900.0)].concat());
    assert_contains(lab.run("inspect m.txt --json").out, "if the file mixes runs");
}

#[test]
fn maxquant_s_labels_are_not_lost_in_silence() {
    let lab = Lab::new();
    for (state, is_warned) in [(0, false), (1, true)] {
        let header = "Raw file\tScan number\tModified sequence\tProteins\tReverse\tPEP\tLabeling state";
        lab.write("msms.txt", format!("{header}\nr\t7\t_AAAAAR_\tP\t\t0.01\t{state}\n"));
        assert_eq!(lab.run("inspect msms.txt --json").out.contains("SILAC"), is_warned);
    }
}
