//! PSMs in blocks, with an array or a text for each column.

use itertools::Itertools;
use sqlx::postgres::PgRow;
use sqlx::{Error, Row};

use super::copy::{BulkLoad, Field};
use super::{Db, Result};
use crate::model::psm::Psm;
use crate::model::scan::split_at;

pub const BLOCK_PSMS: usize = 2048;

/// Stores the PSMs of any number of searches.
pub struct BlockLoad<'a> {
    load: BulkLoad<'a>,
    search_id: i64,
    block: i32,
    /// The open block's sequences, modifications, targets' and decoys' proteins and native ids, a line for each PSM.
    texts: [String; 5],
    numbers: Vec<Psm<()>>,
}

impl<'a> BlockLoad<'a> {
    pub async fn start(db: &'a mut Db) -> Result<Self> {
        let load = BulkLoad::start(db, "psm_blocks").await?;
        Ok(Self { load, search_id: 0, block: 0, texts: Default::default(), numbers: Vec::new() })
    }

    /// A search's PSMs come together, sorted by peptide.
    pub async fn push(&mut self, search_id: i64, psm: Psm<&str>) -> Result<()> {
        if search_id != self.search_id || self.numbers.len() == BLOCK_PSMS {
            self.end_block().await?;
            self.block = if search_id == self.search_id { self.block + 1 } else { 0 };
            self.search_id = search_id;
        }
        let (of_target, of_decoy) = if psm.decoy { ("", psm.proteins) } else { (psm.proteins, "") };
        for (text, line) in
            self.texts.iter_mut().zip([psm.sequence, psm.modifications, of_target, of_decoy, psm.native_id])
        {
            text.push_str(line);
            text.push('\n');
        }
        self.numbers.push(psm.map_text(drop));
        Ok(())
    }

    async fn end_block(&mut self) -> Result<()> {
        fn column<T: Field>(row: &mut BulkLoad, psms: &[Psm<()>], field: impl Fn(&Psm<()>) -> Option<T>) {
            let has_values = psms.iter().any(|psm| field(psm).is_some());
            row.array(psms[..if has_values { psms.len() } else { 0 }].iter().map(field));
        }
        if self.numbers.is_empty() {
            return Ok(());
        }
        let (row, psms) = (self.load.row().await?, &self.numbers);
        let [sequences, modifications, of_targets, of_decoys, native_ids] =
            self.texts.each_ref().map(|text| &text[..text.len() - 1]);
        row.field(self.search_id).field(self.block);
        row.field(sequences.split('\n').next()).field(sequences.rsplit('\n').next());
        let prefix = common_prefix(native_ids, psms);
        row.field(sequences).field(modifications).field(of_targets).field(of_decoys);
        row.field(prefix).field(if prefix.is_some() { "" } else { native_ids });
        column(row, psms, |psm| psm.scan);
        column(row, psms, |psm| psm.charge);
        column(row, psms, |psm| psm.precursor_mz);
        column(row, psms, |psm| psm.retention_time_s);
        column(row, psms, |psm| Some(psm.decoy));
        column(row, psms, |psm| Some(psm.score));
        column(row, psms, |psm| psm.stated.error_probability);
        column(row, psms, |psm| psm.stated.expect);
        column(row, psms, |psm| psm.stated.psm_q);
        column(row, psms, |psm| psm.stated.peptide_q);
        column(row, psms, |psm| psm.stated.protein_q);
        column(row, psms, |psm| psm.stated.passed);
        self.texts.iter_mut().for_each(String::clear);
        self.numbers.clear();
        Ok(())
    }

    pub async fn finish(mut self) -> Result<()> {
        self.end_block().await?;
        self.load.finish().await
    }

    /// Leaves the connection fit for use.
    pub async fn abort(self) {
        self.load.abort().await;
    }
}

/// What stands before the scan number in every id, as with most instruments.
fn common_prefix<'a>(native_ids: &'a str, psms: &[Psm<()>]) -> Option<&'a str> {
    let mut prefixes =
        split_at(b'\n', native_ids).zip(psms).map(|(id, psm)| id.strip_suffix(itoa::Buffer::new().format(psm.scan?)));
    prefixes.all_equal_value().ok().flatten()
}

/// The elements of an array in PostgreSQL's binary form. sqlx's own decoder checks the type anew for each.
fn elements<const BYTES: usize>(row: &PgRow, name: &str) -> Result<impl Iterator<Item = Option<[u8; BYTES]>>> {
    const HEADER_BYTES: usize = 20;
    let mut rest = row.try_get_raw(name)?.as_bytes().map_err(Error::Decode)?.get(HEADER_BYTES..).unwrap_or_default();
    Ok(std::iter::from_fn(move || {
        let is_null = rest.split_off(..4)? == (-1_i32).to_be_bytes();
        if is_null { Some(None) } else { rest.split_off(..BYTES)?.try_into().ok().map(Some) }
    }))
}

/// A row of `psm_blocks`.
pub(super) struct Block {
    row: PgRow,
    /// Written out, where the row has only their prefix.
    native_ids: Option<String>,
}

impl Block {
    pub fn new(row: PgRow) -> Result<Self> {
        let Some(prefix) = row.try_get::<Option<&str>, _>("native_id_prefix")? else {
            return Ok(Self { row, native_ids: None });
        };
        let mut ids = String::new();
        for scan in elements(&row, "scans")?.flatten() {
            ids.extend([prefix, itoa::Buffer::new().format(u32::from_be_bytes(scan)), "\n"]);
        }
        Ok(Self { row, native_ids: Some(ids) })
    }

    /// Appends its PSMs.
    pub fn decode<'a>(&'a self, psms: &mut Vec<Psm<&'a str>>) -> Result<()> {
        fn fill<P, T>(psms: &mut [P], values: impl Iterator<Item = T>, set: impl Fn(&mut P, T)) {
            psms.iter_mut().zip(values).for_each(|(psm, value)| set(psm, value));
        }
        let row = &self.row;
        let lines = |name: &str| row.try_get::<&str, _>(name).map(|text| split_at(b'\n', text));
        let reals = |name| elements(row, name).map(|values| values.map(|bytes| bytes.map(f32::from_be_bytes)));
        let doubles = |name| elements(row, name).map(|values| values.map(|bytes| bytes.map(f64::from_be_bytes)));
        let flags = |name| elements(row, name).map(|values| values.map(|bytes| bytes.map(|[byte]| byte != 0)));
        let start = psms.len();
        psms.extend(lines("sequences")?.map(|sequence| Psm { sequence, ..Psm::default() }));
        let psms = &mut psms[start..];
        fill(psms, lines("modifications")?, |psm, text| psm.modifications = text);
        fill(psms, lines("decoy_proteins")?, |psm, text| psm.proteins = text);
        fill(psms, lines("target_proteins")?, |psm, text| {
            psm.proteins = if text.is_empty() { psm.proteins } else { text }
        });
        let native_ids = self.native_ids.as_deref().map_or_else(|| row.try_get("native_ids"), Ok)?;
        fill(psms, split_at(b'\n', native_ids), |psm, text| psm.native_id = text);
        fill(psms, elements(row, "scans")?, |psm, bytes| psm.scan = bytes.map(u32::from_be_bytes));
        fill(psms, elements(row, "charges")?, |psm, bytes| psm.charge = bytes.map(i16::from_be_bytes));
        fill(psms, doubles("precursor_mzs")?, |psm, value| psm.precursor_mz = value);
        fill(psms, reals("retention_times_s")?, |psm, value| psm.retention_time_s = value);
        fill(psms, flags("decoys")?.flatten(), |psm, value| psm.decoy = value);
        fill(psms, doubles("scores")?.flatten(), |psm, value| psm.score = value);
        fill(psms, reals("error_probabilities")?, |psm, value| psm.stated.error_probability = value);
        fill(psms, reals("expects")?, |psm, value| psm.stated.expect = value);
        fill(psms, reals("psm_q_values")?, |psm, value| psm.stated.psm_q = value);
        fill(psms, reals("peptide_q_values")?, |psm, value| psm.stated.peptide_q = value);
        fill(psms, reals("protein_q_values")?, |psm, value| psm.stated.protein_q = value);
        fill(psms, flags("passed")?, |psm, value| psm.stated.passed = value);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_ids_that_their_scans_would_restore_have_a_prefix() {
        let prefix =
            |ids, scans: [Option<u32>; 2]| common_prefix(ids, &scans.map(|scan| Psm { scan, ..Psm::default() }));
        assert_eq!(prefix("a scan=7\na scan=12", [Some(7), Some(12)]), Some("a scan="));
        assert_eq!(prefix("scan=07\nscan=12", [Some(7), Some(12)]), None);
        assert_eq!(prefix("scan=7\nscan=12", [Some(7), None]), None);
        assert_eq!(prefix("scan=7\nscan=12", [Some(7), Some(3)]), None);
        assert_eq!(prefix("\n", [Some(7), Some(12)]), None);
    }
}
