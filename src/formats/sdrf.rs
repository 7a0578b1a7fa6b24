//! Writes a design as SDRF-Proteomics 1.1. What the atlas does not know is `not available`.

use itertools::Itertools;
use serde_json::Value;

use super::design::{SDRF_ACCESSION, SDRF_COMMENTS, SDRF_OWN};
use super::rows::{RowWriter, TableFormat};
use crate::model::design::{ACCESSION_ATTRIBUTE, Run, Sample};
use crate::model::text::natural_key;

const REQUIRED: [&str; 3] = ["organism", "organism part", "biological replicate"];
const UNKNOWN: &str = "not available";

/// A fraction identifier is a whole number. Where the labels are not, they are numbered in their order.
fn identifiers(runs: &[&Run]) -> Vec<usize> {
    let plain = runs.iter().map(|run| {
        run.fraction.as_deref().unwrap_or("1").parse().ok().filter(|&number| number > 0 && run.fraction2.is_none())
    });
    plain.collect::<Option<_>>().unwrap_or_else(|| {
        let keys = runs.iter().map(|run| natural_key(&run.fraction_label())).collect_vec();
        let distinct = keys.iter().sorted().dedup().collect_vec();
        keys.iter().map(|key| distinct.partition_point(|other| *other < key) + 1).collect()
    })
}

pub fn write(runs: &[&Run]) -> Vec<u8> {
    let is_comment = |name: &str| SDRF_COMMENTS.contains(&name) || name == ACCESSION_ATTRIBUTE;
    let attributes =
        runs.iter().flat_map(|run| &run.samples).flat_map(|sample| sample.attributes.keys()).map(String::as_str);
    let characteristics =
        REQUIRED.into_iter().chain(attributes.filter(|name| !is_comment(name)).sorted()).unique().collect_vec();
    let (mut rows, mut replicates) = (Vec::new(), std::collections::BTreeMap::new());
    for (run, fraction) in runs.iter().zip(identifiers(runs)) {
        for Sample { name, attributes, .. } in &run.samples {
            let replicate =
                replicates.entry((&run.experiment, name, fraction)).and_modify(|count| *count += 1).or_insert(1);
            let known = |value: Option<&String>, default: &str| value.map_or(default.to_owned(), String::clone);
            let of = |attribute: &str| known(attributes.get(attribute), UNKNOWN);
            let is_namesake = runs.iter().any(|other| other.name == run.name && other.experiment != run.experiment);
            let mut row = vec![("source name".to_owned(), name.clone())];
            row.extend(
                characteristics.iter().map(|attribute| (format!("characteristics[{attribute}]"), of(attribute))),
            );
            row.push((
                "assay name".into(),
                if is_namesake { format!("{} {}", run.experiment, run.name) } else { run.name.clone() },
            ));
            row.push(("technology type".into(), "proteomic profiling by mass spectrometry".into()));
            row.extend(SDRF_COMMENTS.map(|comment| (format!("comment[{comment}]"), of(comment))));
            row.push(("comment[fraction identifier]".into(), fraction.to_string()));
            row.push(("comment[technical replicate]".into(), replicate.to_string()));
            row.push(("comment[data file]".into(), run.name.clone()));
            row.push((SDRF_ACCESSION.into(), known(run.accession.as_ref(), UNKNOWN)));
            let own = [Some(&run.experiment), run.fraction.as_ref(), run.fraction2.as_ref()];
            row.extend(
                SDRF_OWN.into_iter().zip(own).map(|(column, value)| (column.into(), known(value, "not applicable"))),
            );
            rows.push(row);
        }
    }
    let mut out =
        RowWriter::new(TableFormat::Tsv, &rows.first().into_iter().flatten().map(|cell| &cell.0).collect_vec());
    rows.iter().for_each(|row| out.write(&row.iter().map(|cell| Value::from(&cell.1[..])).collect_vec()));
    out.take()
}
