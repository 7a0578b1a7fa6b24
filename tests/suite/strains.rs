//! Strains' databases, their variant peptides, and two databases compared.

use serde_json::json;

use crate::support::genome::{Chromosome, coded, parse_fasta, write_results};
use crate::support::server::{Server, expect};
use crate::support::{Lab, assert_contains, each};

const PROTEIN: &str = "MAAAASGGGKCCCCDDDDREEEEFFFWK";

/// Its one exon is at 21–104. `calls` are a position, the two alleles, and the genotype of the strain D2.
fn strain(lab: &Lab, calls: &[(usize, &str, &str, &str)]) -> Vec<(String, String)> {
    let mut chromosome = Chromosome::new("chr1");
    chromosome.add_gene("A", '+', PROTEIN, &[]);
    chromosome.write(lab);
    let rows = calls.iter().map(|(position, reference, other, genotype)| {
        format!("1\t{position}\t.\t{reference}\t{other}\t.\tPASS\t.\tGT\t0/0\t{genotype}\n")
    });
    lab.write(
        "v.vcf",
        format!(
            "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tB6\tD2\n{}",
            rows.collect::<String>()
        ),
    );
    let written = lab.run("apply-variants --genome genome.fa --annotation genes.gtf --vcf v.vcf --sample D2").out;
    lab.write("D2.fa", &written);
    parse_fasta(&written)
}

#[test]
fn variants_of_one_haplotype_are_applied_together() {
    let lab = Lab::new();
    let starts = |calls: &[_]| {
        Vec::from_iter(strain(&lab, calls).into_iter().map(|entry| entry.1.chars().take(10).collect::<String>()))
    };
    // The serine's codon is TCT, at 36–38.
    assert_eq!(starts(&[(36, "T", "C", "1/1")]), ["MAAAAPGGGK"]);
    assert_eq!(starts(&[(36, "T", "C", "1/1"), (37, "C", "A", "1/1")]), ["MAAAAHGGGK"]);
    assert_eq!(starts(&[(36, "T", "C", "1|0"), (37, "C", "A", "0|1")]), ["MAAAAPGGGK", "MAAAAYGGGK"]);
    assert_eq!(starts(&[(37, "CT", "AA", "1/1")]), ["MAAAA"]);
    assert_eq!(starts(&[(35, "TTCT", "T", "1/1")]), ["MAAAAGGGKC"]);
    assert_eq!(starts(&[(36, "T", "C", "0/1"), (36, "T", "G", "0/1")]), ["MAAAAAGGGK", "MAAAAPGGGK"]);
    // An A before the start codon makes it whole again.
    assert_eq!([starts(&[(20, "AA", "A", "1/1")]), starts(&[(21, "A", "AA", "1/1")])], [["MAAAASGGGK"]; 2]);
    assert_eq!(starts(&[(35, "TT", "T", "1/1")]), ["MAAAALVVVN"]);
    lab.write("v.vcf", std::fs::read_to_string(lab.path("v.vcf")).unwrap().replace("\tTT\t", "\tGG\t"));
    assert_contains(
        lab.fail("apply-variants --genome genome.fa --annotation genes.gtf --vcf v.vcf --sample D2").err,
        "v.vcf: line 3: the reference allele",
    );
}

#[test]
fn variant_peptides_are_paired_counted_by_sample_and_flagged_in_the_wrong_strain() {
    let lab = Lab::new();
    // S6P, and D16 deleted.
    strain(&lab, &[(36, "T", "C", "1/1"), (65, "TGAT", "T", "1/1")]);
    write_results(&lab, "b", &[("AAAASGGGK", 5), ("CCCCDDDDR", 2), ("EEEEFFFWK", 1)]);
    write_results(&lab, "d", &[("AAAAPGGGK", 3), ("CCCCDDDDR", 4), ("EEEEFFFWK", 1)]);
    lab.write("design.csv", "run,sample,strain\nb,mouse 1,B6\nd,mouse 2,d2\n");
    assert_eq!(lab.json("import a b.tsv d.tsv design.csv proteins.fa D2.fa genes.gtf")["strains"], json!(["D2"]));
    let rows = Server::start(&lab).table("/atlases/a/variants", "list");
    let names = ["form", "sequence", "default/mouse 1 (B6)", "default/mouse 2 (d2)", "likely_database_error"];
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| names.map(|name| &row[name][..]).join(" "))),
        [
            "Reference CCCCDDDDR 2 4 true",
            "D2 CCCCDDDR 0 0 false",
            "Reference AAAASGGGK 5 0 false",
            "D2 AAAAPGGGK 0 3 false"
        ]
    );
    assert_eq!(rows[2]["variant"], "S6P");
    // After the deletion, the variant entry places a peptide where the reference does.
    let loci =
        Vec::from_iter(lab.export("a loci").into_iter().map(|row| format!("{} {}", row["sequence"], row["blocks"])));
    assert_eq!(loci, ["AAAAPGGGK 24-50", "AAAASGGGK 24-50", "CCCCDDDDR 51-77", "EEEEFFFWK 78-104"]);
}

#[test]
fn a_variant_entry_is_neither_placed_by_another_release_nor_taken_for_the_reference() {
    let lab = Lab::new();
    strain(&lab, &[(36, "T", "C", "1/1")]);
    write_results(&lab, "d", &[("AAAAPGGGK", 3)]);
    lab.write("later.gtf", std::fs::read_to_string(lab.path("genes.gtf")).unwrap().replace("\t21\t", "\t27\t"));
    let summary = lab.json("import a d.tsv D2.fa later.gtf");
    assert_eq!([&summary["genome"]["placed_peptides"], &summary["genome"]["mismatched_proteins"]], [0, 1]);
    assert_contains(&summary["warnings"], "cannot be paired without the reference FASTA: PA_D2");
}

#[test]
fn a_reference_keeps_its_headers_and_loses_its_decoys_and_an_insertion_at_an_exon_s_edge_is_applied() {
    for (strand, edge) in [('+', 50), ('-', 94)] {
        let (lab, mut chromosome) = (Lab::new(), Chromosome::new("1"));
        chromosome.add_gene("A", strand, PROTEIN, &[30]);
        chromosome.proteins = format!(">PA Mine\n{PROTEIN}\n>TA\n{PROTEIN}\n>rev_PA transcript:TA\n{PROTEIN}\n");
        chromosome.write(&lab);
        let (base, codon) = (&chromosome.bases[edge - 1..edge], if strand == '+' { "TGG" } else { "CCA" });
        lab.write("v.vcf", format!("#CHROM\tPOS\tID\tREF\tALT\n1\t{edge}\t.\t{base}\t{base}{codon}\n"));
        let line =
            "apply-variants --genome genome.fa --annotation genes.gtf --vcf v.vcf --sample S --reference proteins.fa";
        let entries = parse_fasta(&lab.run(line).out);
        assert_eq!(Vec::from_iter(entries.iter().map(|entry| &entry.0[..9])), ["PA_S Mine", "TA_S Stra"]);
        assert_eq!(entries[0].1, PROTEIN.replace("GK", "GKW"));
        assert_eq!(parse_fasta(&lab.run(&format!("{line} --drop-redundant")).out).len(), 1);
    }
}

#[test]
fn a_lost_peptide_is_either_not_in_the_other_database_or_missed_by_its_search() {
    let lab = Lab::new();
    lab.write("one.fa", format!(">P1\n{PROTEIN}\n>P2\nMKTTTIVVYYK\n"));
    lab.write("two.fa", format!(">sp|Q1|X\n{}\n>sp|Q2|Y\nMKTTTLVVYYK\n", PROTEIN.replace('S', "P")));
    write_results(&lab, "run", &[("AAAASGGGK", 1), ("CCCCDDDDR", 4), ("EEEEFFFWK", 2), ("TTTIVVYYK", 3)]);
    lab.run("import one run.tsv one.fa");
    write_results(&lab, "run", &[("AAAAPGGGK", 7), ("CCCCDDDDR", 5), ("TTTLVVYYK", 3)]);
    write_results(&lab, "extra", &[("EEEEFFFWK", 9)]);
    lab.run("import two run.tsv extra.tsv two.fa");

    let found = lab.json("compare-databases one two");
    assert_eq!(found["lost"], json!({"peptides": 2, "spectra": 3, "not_in_database": 1, "missed": 1}));
    assert_eq!(found["gained"], json!({"peptides": 1, "spectra": 7, "not_in_database": 1, "missed": 0}));
    assert_eq!(each(&found["peptides"], "cause"), json!(["not_in_database", "missed", "not_in_database"]));
    let families =
        ["from_proteins", "to_proteins", "from_spectra", "to_spectra"].map(|name| each(&found["families"], name));
    assert_eq!(families, [json!([["P1"], ["P2"]]), json!([["sp|Q1|X"], ["sp|Q2|Y"]]), json!([7, 3]), json!([12, 3])]);
    assert_contains(&found["warnings"], "extra");

    let server = Server::start(&lab);
    assert_eq!(server.get("/atlases/two/database-comparison?from_atlas=one"), found);
    assert_contains(server.page("/atlases/two/database-comparison?from_atlas=one"), "+5: 1 protein");
    lab.run("publish two");
    expect(404, server.stranger(reqwest::Method::GET, "/api/v1/atlases/two/database-comparison?from_atlas=one"));
}

#[test]
fn what_a_genotype_leaves_open_is_said() {
    let lab = Lab::new();
    let calls =
        [(36, "T", "C", "1/1/1/."), (39, "G", "A,C", "0/1/2"), (42, "G", "A", "0|1:42"), (45, "G", "A", "0|1:45")];
    assert!(strain(&lab, &calls).iter().all(|entry| entry.1.starts_with("MAAAAPG")));
    lab.write("v.vcf", std::fs::read_to_string(lab.path("v.vcf")).unwrap().replace("\tGT\t", "\tGT:PS\t"));
    let said = lab.run("apply-variants --genome genome.fa --annotation genes.gtf --vcf v.vcf --sample D2").err;
    assert_contains(&said, "more than two alleles, and were left out (1 case): 1:39");
    assert_contains(&said, "in the order of the genotypes (1 case): 1:45");
}

#[test]
fn a_guessed_mitochondrial_code_that_ends_a_protein_early_is_named() {
    let (lab, mut chromosome) = (Lab::new(), Chromosome::new("ChrM"));
    let exons = chromosome.add_exons('+', &[&format!("{}AGG{}", coded("MAAA"), coded("GGGK"))]);
    chromosome.annotate(("A", "A", '+'), &exons, &exons, 0);
    chromosome.write(&lab);
    lab.write("v.vcf", "#CHROM\tPOS\tID\tREF\tALT\n");
    let line = "apply-variants --genome genome.fa --annotation genes.gtf --vcf v.vcf --sample S";
    assert_contains(lab.run(line).err, "--mitochondrial-code gives it, 1 for plants");
    assert_contains(lab.run(&format!("{line} --mitochondrial-code 1")).out, "MAAARGGGK");
}
