//! `locate` and `translate`, and annotations as their makers write them.

use crate::support::genome::{Chromosome, coded, parse_fasta};
use crate::support::{Lab, assert_contains, column, parse_tsv};

fn blocks(lab: &Lab, line: &str) -> Vec<String> {
    let rows = parse_tsv(&lab.run(&format!("locate {line} list")).out);
    rows.iter().map(|row| format!("{}:{}", row["chrom"], row["blocks"])).collect()
}

#[test]
fn a_fasta_may_be_named_by_protein_or_transcript_with_or_without_versions() {
    let lab = Lab::new();
    let row = |chrom: &str, suffix: &str| {
        format!(
            "{chrom}\tt\tCDS\t11\t40\t.\t+\t0\tgene_id \"ENSG01.1{suffix}\"; transcript_id \"ENST01.5{suffix}\"; protein_id \"ENSP01.2{suffix}\";\n"
        )
    };
    lab.write("g.gtf", row("chrX", "") + &row("chrY", "_PAR_Y"));
    lab.write("list", "AAAALGGGK\n");
    for (name, chrom) in [
        ("ENSP01.2", "X"),
        ("ENSP01", "X"),
        ("ENSP01.3", "X"),
        ("ENST01", "X"),
        ("ENSP01.2|ENST01.5|ENSG01.1|-|-|A-201|A|10", "X"),
        ("ENST01.5_PAR_Y", "Y"),
    ] {
        lab.write("p.fa", format!(">{name}\nMAAAAIGGGK\n"));
        assert_eq!(blocks(&lab, "--fasta p.fa --annotation g.gtf"), [format!("chr{chrom}:14-40")], "{name}");
    }
    assert!(blocks(&lab, "--exact --fasta p.fa --annotation g.gtf").is_empty());
}

#[test]
fn a_faulty_annotation_is_refused_with_its_line() {
    let lab = Lab::new();
    let good = "1\tt\tCDS\t11\t40\t.\t+\t0\tgene_id \"G\"; transcript_id \"T\";\n";
    for faulty in [good.replace("\t40\t", "\t4\t"), good.replace("\t11\t", "\tx\t"), "1\tt\tCDS\t11\n".to_owned()] {
        lab.write("g.gtf", format!("{good}{faulty}"));
        assert_contains(lab.fail("inspect g.gtf").err, "g.gtf: line 2");
    }
}

#[test]
fn a_genome_that_codes_for_other_residues_is_reported_but_selenocysteine_is_not() {
    let (lab, mut chromosome) = (Lab::new(), Chromosome::new("1"));
    chromosome.add_gene("A", '-', "MAAAAWGGGKCCCCDDDDR", &[20]);
    // On the minus strand, TGG becomes TGA.
    chromosome.bases = chromosome.bases.replacen("CCAAGC", "TCAAGC", 1);
    chromosome.proteins = ">PA\nMAAAAUGGGKCCCCEDDDR\n".to_owned();
    chromosome.write(&lab);
    lab.write("list", "AAAAUGGGK\nCCCCEDDDR\n");
    let rows = parse_tsv(&lab.run("locate --fasta proteins.fa --annotation genes.gtf --genome genome.fa list").out);
    assert_eq!(column(&rows, "genome_residues"), ["", "CCCCDDDDR"]);
}

#[test]
fn a_mitochondrion_s_bases_are_checked_in_its_own_genetic_code() {
    // CTT is leucine, except in yeast's mitochondrion, where it is threonine.
    for (chrom, flag, protein) in
        [("Mito", "", "MAAATGGGK"), ("MT", "--mitochondrial-code 3 ", "MAAATGGGK"), ("MT", "", "MAAALGGGK")]
    {
        let (lab, mut chromosome) = (Lab::new(), Chromosome::new(chrom));
        let exons = chromosome.add_exons('+', &[&format!("{}CTT{}", coded("MAAA"), coded("GGGK"))]);
        chromosome.annotate(("A", "A", '+'), &exons, &exons, 0);
        chromosome.proteins = format!(">PA\n{protein}\n");
        chromosome.write(&lab);
        lab.write("list", format!("{protein}\n"));
        let line = format!("locate --fasta proteins.fa --annotation genes.gtf --genome genome.fa {flag}list");
        assert_eq!(column(&parse_tsv(&lab.run(&line).out), "genome_residues"), [""], "{chrom} {flag}");
    }
}

#[test]
fn translate_keeps_stretches_over_14_residues_once_and_prefers_the_reference() {
    let lab = Lab::new();
    let [short, long, known] = ["WKWKWKWKWKWKWK", "WKWKWKWKWKWKWKW", "MWKWKWKWKWKWKWKW"];
    // Stops in all three frames.
    let stops = "TAAATAAATAAA";
    let transcript = [short, long, known].map(|residues| format!("{stops}TAA{}TAA", coded(residues))).concat();
    lab.write("t.fa", format!(">T1\n{transcript}\n>T2\nG{transcript}\n"));
    lab.write("r.fa", format!(">P1 Known\n{known}\n>P2\n{known}\n"));
    lab.write("c.fa", ">TRYP\nIVGGYTCGK\n");
    let entries = parse_fasta(&lab.run("translate t.fa --reference r.fa --contaminants c.fa --decoys").out);
    let headers = |sequence: &str| {
        Vec::from_iter(
            entries
                .iter()
                .filter(|entry| entry.1 == sequence && !entry.0.starts_with("rev_"))
                .map(|entry| &entry.0[..]),
        )
    };
    assert_eq!(
        [headers(short), headers(known), headers("IVGGYTCGK")],
        [vec![], vec!["P1 Known Copies=P2"], vec!["contam_TRYP"]]
    );
    assert_eq!(headers(long), ["T1_f1_76 Frame 1 of T1, from base 76 Origins=T1:75:189,T2:76:190"]);
    assert_eq!(entries.iter().filter(|entry| entry.0.starts_with("rev_")).count() * 2, entries.len());
}

#[test]
fn identical_paralogs_keep_both_loci_and_a_table_of_peptides_is_read_by_its_header() {
    let (lab, mut chromosome) = (Lab::new(), Chromosome::new("1"));
    for gene in ["A", "B"] {
        chromosome.add_gene(gene, '+', "MAAAAGGGGKCCCCDDDDR", &[]);
    }
    chromosome.gtf.insert_str(0, "1\tAUGUSTUS\tgene\t21\t77\t.\t+\t.\tg1\n");
    chromosome.write(&lab);
    lab.run("translate --genome genome.fa --annotation genes.gtf --reference proteins.fa -o search.fa");
    lab.write("list", "Description,Stripped.Sequence\n\"Albumin, serum; more\",CCCCDDDDR\n");
    assert_eq!(blocks(&lab, "--fasta search.fa --annotation genes.gtf"), ["1:51-77", "1:148-174"]);
    lab.write("list", "AAAAGGGGK,CCCCDDDDR\n");
    assert_contains(lab.fail("locate --fasta search.fa --annotation genes.gtf list").err, "one peptide on each line");
}

#[test]
fn a_transcript_that_ucsc_places_three_times_has_three_loci() {
    let lab = Lab::new();
    let row = |(start, id): (u32, &str)| {
        format!("chr1\tt\tCDS\t{start}\t{}\t.\t+\t0\tgene_id \"G\"; transcript_id \"{id}\";\n", start + 29)
    };
    lab.write(
        "g.gtf",
        [(11, "NM_01.3"), (111, "NM_01.3_dup1"), (211, "NM_01.3_2"), (311, "NM_02.1")].map(row).concat(),
    );
    lab.write("p.fa", ">NM_01.3\nMAAAAIGGGK\n");
    lab.write("list", "AAAALGGGK\n");
    assert_eq!(blocks(&lab, "--fasta p.fa --annotation g.gtf"), ["chr1:14-40", "chr1:114-140", "chr1:214-240"]);
}
