//! Mapping, covering sets, groups and coverage.

use serde_json::json;

use crate::support::fixtures::{Pin, peptide};
use crate::support::server::Server;
use crate::support::{Lab, assert_contains, column};

/// A lab with these peptides, one PSM each, and this FASTA, built as `a` without thresholds.
fn atlas(peptides: &[&str], fasta: &str) -> Lab {
    let lab = Lab::new();
    lab.write(
        "r.pin",
        peptides.iter().fold(Pin::new(), |pin, peptide| pin.hit(9.0, peptide, "named")).decoys(0..1, 1.0).text,
    );
    lab.write("db.fasta", fasta);
    lab.run("import a . --fdr 1");
    lab
}

#[test]
fn the_minimum_does_without_a_protein_that_two_others_explain() {
    let fasta = ">A\nAAAAAKCCCCCK\n>B\nAAAAAKDDDDDK\n>B2\nAAAAAKDDDDDK\n>B3\nDDDDDKAAAAAK\n>C\nCCCCCKEEEEEK\n>D\nEEEEEK\n>rev_X\nAAAAAKCCCCCKDDDDDKEEEEEK\n";
    let lab = atlas(&["AAAAAK", "CCCCCK", "DDDDDK", "EEEEEK"], fasta);
    let sizes = &lab.json("summary a")["covering_set"];
    assert_eq!([&sizes["size"], &sizes["lead_peptide_size"]], [2, 3]);
    let groups = lab.export("a groups");
    assert_eq!((column(&groups, "protein"), column(&groups, "other_proteins")), (vec!["B", "C"], vec!["B2;B3", "D"]));
    assert_eq!(
        column(&lab.export("a proteins"), "role"),
        ["shared", "member", "identical", "indistinguishable", "member", "subsumed"]
    );
    let server = Server::start(&lab);
    assert_eq!(server.get("/atlases/a/proteins/A")["explained_by"], json!(["B", "C"]));
    assert_contains(server.page("/atlases/a/proteins/A"), "together have all of its peptides");
}

#[test]
fn a_group_may_need_several_peptides_of_its_own() {
    let lab = atlas(&["AAAAAK", "CCCCCK", "DDDDDK", "EEEEEK"], ">A\nAAAAAKCCCCCKDDDDDK\n>CON__B\nDDDDDKEEEEEK\n");
    assert_eq!(lab.json("build a --min-peptides 2")["protein_groups"], 1);
    let groups = lab.export("a groups");
    assert_eq!(
        (column(&groups, "accepted"), column(&groups, "contaminant")),
        (vec!["true", "false"], vec!["false", "true"])
    );
}

#[test]
fn a_leucine_variant_is_a_site_in_the_protein_s_own_spelling() {
    let server_lab = atlas(&["PEPTIDEK"], ">sp|Q1|X_MOUSE Thing OS=Mus musculus GN=Thg\nMPEPTLDEKPEPTIDEK\n");
    let server = Server::start(&server_lab);
    let expected = json!([
        {"start": 2, "end": 9, "residues": "PEPTLDEK", "exact": false,
             "before": "M", "after": "P", "tryptic_start": true, "tryptic_end": true},
        {"start": 10, "end": 17, "residues": "PEPTIDEK", "exact": true,
             "before": "K", "after": "-", "tryptic_start": true, "tryptic_end": true},
    ]);
    assert_eq!(server.get("/atlases/a/peptides/peptidek")["proteins"][0]["sites"], expected);
    assert_eq!(server.get("/atlases/a/proteins/Q1"), server.get("/atlases/a/proteins/sp%7CQ1%7CX_MOUSE"));
    for query in ["peptides?q=ptld", "peptides?q=K.PEPT%5B80%5DIDEK.A", "proteins?q=thg+THING", "proteins?q=q1"] {
        assert_eq!(server.get(&format!("/atlases/a/{query}"))["items"].as_array().unwrap().len(), 1, "{query}");
    }
    for query in ["peptides?q=%25", "proteins?q=%25", "proteins?q=thg+other", "peptides?q=K1"] {
        assert_eq!(server.get(&format!("/atlases/a/{query}"))["items"], json!([]), "{query}");
    }
}

#[test]
fn coverage_is_the_union_of_peptides_in_any_run_fraction_or_build() {
    let lab = Lab::new();
    let (long, short) = ("ACDEFGHMNPQSK", "DEFGHMN");
    lab.write("db.fasta", format!(">P\n{}{long}{}\n", "W".repeat(40), "Y".repeat(52)));
    lab.write("one.pin", (0..5).fold(Pin::new(), |pin, _| pin.hit(9.0, long, "P")).decoys(0..1, 1.0).text);
    lab.write("two.pin", Pin::new().hit(9.0, short, "P").decoys(0..1, 1.0).text);
    lab.write("empty.pin", Pin::new().text);
    lab.write("design.tsv", "run\tsample\tfraction\none\ts\t2\ntwo\ts\t2\nempty\ts\t10\n");
    lab.run("import a . --fdr 1");
    let server = Server::start(&lab);
    assert_contains(server.page("/atlases/a/proteins/P"), "12.4%");
    assert_eq!(server.get("/atlases/a/proteins/P")["spans"], json!([[41, 53]]));
    let fractions = &server.get("/atlases/a/proteins/P/fractions")["items"];
    let facts = |at: usize| json!(["fraction", "peptides", "spectra", "covered"].map(|key| &fractions[at][key]));
    assert_eq!([facts(0), facts(1)], [json!(["2", 2, 6, 13]), json!(["10", 0, 0, 0])]);
    assert_eq!([&fractions[0]["runs"][0]["covered"], &fractions[0]["runs"][1]["covered"]], [13, 7]);
}

#[test]
fn peptides_that_the_fasta_lacks_are_listed() {
    let peptides: Vec<String> = (1..=10).map(peptide).collect();
    let names: Vec<&str> = peptides.iter().map(String::as_str).collect();
    let lab = atlas(&names, &format!(">P\n{}\n", peptides[2..].concat()));
    let summary = lab.json("summary a");
    assert_eq!([&summary["peptides"], &summary["mapped_peptides"]], [10, 8]);
    assert_contains(&summary["warnings"], &format!("The FASTA lacks 2 of 10 peptides: {}, {}.", names[0], names[1]));
    assert_eq!(Server::start(&lab).get("/atlases/a/peptides?mapped=false")["items"][1]["sequence"], names[1]);
    assert_contains(&atlas(&names, ">P\nMWWWWWK\n").json("summary a")["warnings"], "probably the wrong one");
}

#[test]
fn without_a_fasta_the_results_name_the_proteins() {
    let lab = Lab::new();
    lab.write("r.pin", Pin::new().hit(9.0, "AAAAAK", "P1\trev_P7").hit(9.0, "CCCCCK", "P1\tP2").decoys(0..1, 1.0).text);
    lab.run("import a r.pin --fdr 1");
    let proteins = lab.export("a proteins");
    assert_eq!((column(&proteins, "protein"), column(&proteins, "coverage")), (vec!["P1", "P2"], vec!["", ""]));
    assert_contains(Server::start(&lab).page("/atlases/a/proteins/P1"), "Needs the FASTA");
}

#[test]
fn entries_that_share_an_identifier_are_kept_apart() {
    let lab = atlas(&["AAAAAK", "CCCCCK"], ">P\nMCCCCCK\n>P\nMAAAAAK\n>P\nMAAAAAK\n");
    assert_eq!(column(&lab.export("a peptides"), "proteins"), ["P", "P~2"]);
    assert_contains(&lab.json("summary a")["warnings"], "share an identifier");
}

#[test]
fn the_order_of_proteins_does_not_matter() {
    let [a, b, c, d, e, f, x, y] = [1, 2, 3, 4, 5, 6, 7, 8].map(peptide);
    let entries = [format!(">G0\n{a}{b}{x}{y}\n"), format!(">G1\n{c}{d}{e}{x}\n"), format!(">G2\n{f}{y}\n")];
    let exports = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]].map(|order| {
        let lab = atlas(&[&a, &b, &c, &d, &e, &f, &x, &y], &order.map(|at| entries[at].as_str()).concat());
        ["groups", "proteins", "peptides"].map(|table| lab.export(&format!("a {table}")))
    });
    assert_eq!(column(&exports[0][0], "own_peptides"), ["2", "3", "1"]);
    assert!(exports.iter().all(|export| *export == exports[0]));
}

#[test]
fn several_databases_serve_one_atlas() {
    let lab =
        atlas(&["AAAAAK", "CCCCCK"], ">P1\nMAAAAAK\n>rev_P1\nMCCCCCK\n>DECOY_P1\nCCCCCK\n>DECOY_rev_P1\nKCCCCCK\n");
    let summary = lab.json("summary a");
    assert_eq!(summary["mapped_peptides"], 1);
    assert_contains(&summary["warnings"], "db.fasta: there are two families of decoy tags");
    lab.write("more.fasta", ">XP_1.1 trypsin [Sus scrofa]\nMCCCCCK\n>P1\nMAAAAAK\n");
    lab.run("import a more.fasta");
    let proteins = lab.export("a proteins");
    assert_eq!(
        (column(&proteins, "protein"), column(&proteins, "organism")),
        (vec!["P1", "XP_1.1"], vec!["", "Sus scrofa"])
    );
}

#[test]
fn every_target_of_a_database_is_stored_whether_or_not_it_fills_its_last_block() {
    for targets in [2048, 4097] {
        let entry = |at| format!(">P{at} of {targets}\n{}\n>rev_P{at}\nWWWWWK\n", peptide(at).repeat(30));
        let lab = atlas(&[&peptide(0), &peptide(targets - 1), "WWWWWK"], &String::from_iter((0..targets).map(entry)));
        let last = format!("P{}", targets - 1);
        let found = lab.export("a proteins");
        assert!(column(&found, "protein").contains(&"P0") && column(&found, "protein").contains(&&*last));
        assert_eq!(lab.json("summary a")["mapped_peptides"], 2);
        assert_eq!(
            lab.session().count("sequence_blocks, unnest(string_to_array(identifiers, E'\\n'))"),
            targets as i64
        );
    }
}
