//! An error names the file, the place and the cause, and costs nothing that was stored.

use crate::support::fixtures::{Pin, fragpipe, gzip, peptide, pepxml, query, search_hit};
use crate::support::{Lab, assert_contains};

fn small_pepxml() -> String {
    pepxml(
        "x",
        "",
        &(1..=20).map(|scan| query("x", scan, 900.0, &search_hit("AAAK", "P", 0.1, ""))).collect::<String>(),
    )
}

#[test]
fn one_cut_file_among_ten_fails_alone() {
    let lab = Lab::new();
    for number in 0..9 {
        lab.write(&format!("good{number}.pin"), Pin::good(number * 20..number * 20 + 20));
    }
    let whole = small_pepxml();
    lab.write("cut.pep.xml", &whole[..whole.len() / 2]);
    let printed = lab.fail("import a . --json");
    assert_contains(&printed.err, "cut.pep.xml: line 14: the XML");
    assert_contains(&printed.err, "1 of 10 files could not be imported");
    let summary: serde_json::Value = serde_json::from_str(&printed.out).unwrap();
    assert_eq!([&summary["runs"], &summary["psms"]], [9, 180]);
    assert_eq!((lab.session().count("files"), lab.session().count("searches WHERE run = 'x'")), (9, 0));
}

#[test]
fn a_file_that_is_cut_before_its_format_shows_fails_and_is_not_skipped() {
    let lab = Lab::new();
    lab.write("good.pin", Pin::good(0..150));
    let remark: String = (0..5000).map(peptide).collect();
    let whole = gzip(&small_pepxml().replacen("<msms_pipeline", &format!("<!-- {remark} -->\n<msms_pipeline"), 1));
    lab.write("cut.pep.xml.gz", &whole[..whole.len() / 2]);
    assert_contains(lab.fail("import a .").err, "cut.pep.xml.gz: the compressed data ends early");
}

#[test]
fn each_fault_is_named_with_its_place() {
    let lab = Lab::new();
    lab.write("good.pin", Pin::good(0..150));
    lab.run("import a good.pin");
    let pin = Pin::good(0..5000);
    let compressed = gzip(&pin);
    let cases: [(Vec<u8>, &str); 14] = [
        (
            pin.replace('\t', ",").into(),
            "line 1: this looks like a pin table, but its fields are not separated by tabs",
        ),
        (pin.replacen("\t3\t10\t", "\t3\tten\t", 1).into(), "line 4: score is \"ten\", which is not a number"),
        (pin.replacen("\t3\t10\t", "\t3\tNaN\t", 1).into(), "line 4: score is \"NaN\""),
        (pin.replacen("id\t1\t2\t", "id\t0\t2\t", 1).into(), "line 3: Label is \"0\""),
        (
            pin.replacen(&peptide(1), "PEP TIDE", 1).into(),
            "line 3: the peptide \"K.PEP TIDE.A\" has the unexpected character ' '",
        ),
        (
            pin[..pin.find("\tP7").unwrap()].into(),
            "line 9: the row has 5 fields where the header has 6; the file was cut off",
        ),
        (compressed[..compressed.len() - 4].into(), "the compressed data ends early"),
        (
            small_pepxml().replacen("900", "heavy", 1).into(),
            "line 5: precursor_neutral_mass of <spectrum_query> is \"heavy\"",
        ),
        (fragpipe("r", &[("AAAK".into(), "P".into(), 99.0)]).into(), "line 2: the probability is not between 0 and 1"),
        (b"run\tfraction\n\t3\n".into(), "line 2: the row names no run"),
        (b"%PDF-1.7\n".into(), "this looks like a PDF document; expected search results"),
        (b"\x01\xa1F\0i\0n\0n\0i\0g\0a\0n\0\0\0".into(), "this looks like a Thermo raw file"),
        (format!(">chr1\n{}\n", "ACGT".repeat(50)).into(), "this looks like a FASTA of nucleotides"),
        (Vec::new(), "the file is empty"),
    ];
    for (content, message) in cases {
        lab.write("bad", content);
        let said = lab.fail("import a bad").err;
        assert_contains(&said, "error: bad: ");
        assert_contains(&said, message);
    }
    assert_contains(lab.fail("import a absent").err, "absent: no such file");
    let summary = lab.json("summary a");
    assert_eq!((&summary["build"], &summary["psms"], lab.session().count("files")), (&1.into(), &150.into(), 1));
}

#[test]
fn a_folder_s_other_files_are_skipped_and_listed() {
    let lab = Lab::new();
    lab.write("search/deep/r.pin", Pin::good(0..150));
    lab.write("search/notes.txt", "Bring cake.\n");
    assert_contains(lab.run("import a search").err, "skipped    search/notes.txt");
    assert_contains(lab.fail("import a search/notes.txt").err, "text of no known format");
}
