//! The design as it stands, and corrections to it. A correction is a design sheet like any other.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use super::Refusal;
use super::atlas::Snapshot;
use crate::analysis::placement::{ImportedRun, Sheet, place_runs};
use crate::formats::{Input, design};
use crate::model::design::{CLEARED, Run};
use crate::model::text::{natural_key, quoted};
use crate::store::files::{self, FileRole, StoredFile};
use crate::store::{Db, feature_lists, searches};

pub const PLACE_COLUMNS: [&str; 5] = ["run", "experiment", "sample", "fraction", "fraction2"];

/// New values by column, for runs that are known by their present experiment and their name.
pub type Edits = BTreeMap<(String, String), BTreeMap<String, String>>;

/// Oldest first.
pub async fn sheets(db: &mut Db, files: &[StoredFile]) -> Result<Vec<Sheet>> {
    let mut sheets = Vec::new();
    for file in files.iter().filter(|file| file.role == FileRole::Design) {
        sheets.push(Sheet { experiment: file.experiment.clone(), rows: files::sheet(db, file.id).await? });
    }
    Ok(sheets)
}

/// What the next build would use.
pub struct Design {
    imported: BTreeSet<(String, Option<String>)>,
    sheets: Vec<Sheet>,
}

/// A run as a sheet's row. The samples of a labelled run take several rows, and are left out.
pub fn editable_cells(run: &Run) -> BTreeMap<String, String> {
    let mut cells = BTreeMap::from([
        ("experiment".to_owned(), run.experiment.clone()),
        ("fraction".to_owned(), run.fraction.clone().unwrap_or_default()),
        ("fraction2".to_owned(), run.fraction2.clone().unwrap_or_default()),
    ]);
    if let [sample] = &run.samples[..] {
        let attributes = sample.attributes.iter().filter(|(name, _)| !PLACE_COLUMNS.contains(&name.as_str()));
        cells.extend(attributes.map(|(name, value)| (name.clone(), value.clone())));
        cells.insert("sample".to_owned(), if sample.named { sample.name.clone() } else { String::new() });
    }
    cells
}

impl Design {
    pub async fn load(snapshot: &mut Snapshot) -> Result<Self> {
        let files = snapshot.files(false).await?;
        let searches = searches::current(&mut snapshot.db, snapshot.atlas.id).await?;
        let features = feature_lists::current_runs(&mut snapshot.db, snapshot.atlas.id).await?;
        let searched = searches.into_iter().map(|search| (search.run, search.experiment));
        let imported = searched.chain(features.into_iter().map(|run| (run.run, run.experiment))).collect();
        Ok(Self { imported, sheets: sheets(&mut snapshot.db, &files).await? })
    }

    fn places(&self, sheets: &[Sheet]) -> BTreeMap<ImportedRun<'_>, Run> {
        place_runs(&self.imported.iter().map(|(run, given)| (run.as_str(), given.as_deref())).collect(), sheets).0
    }

    /// By experiment and name.
    pub fn runs(&self) -> Vec<Run> {
        let keyed = |run: Run| ((natural_key(&run.experiment), natural_key(&run.name)), run);
        self.places(&self.sheets).into_values().map(keyed).collect::<BTreeMap<_, _>>().into_values().collect()
    }

    /// The text of a sheet that makes these edits, or `None` if they change nothing.
    pub fn correction(&self, edits: &Edits) -> Result<Option<Vec<u8>>> {
        let (runs, mut rows) = (self.runs(), BTreeMap::new());
        if let Some((experiment, name)) =
            edits.keys().find(|key| runs.iter().all(|run| (&run.experiment, &run.name) != (&key.0, &key.1)))
        {
            return Err(Refusal::NotFound(format!(
                "there is no run {} in the experiment {}",
                quoted(name),
                quoted(experiment)
            ))
            .into());
        }
        for run in runs {
            let (key, before) = ((run.experiment.clone(), run.name.clone()), editable_cells(&run));
            let edited =
                edits.get(&key).into_iter().flatten().map(|(column, value)| (column.clone(), value.trim().to_owned()));
            let mut after = before.clone();
            after.extend(edited.filter(|(column, value)| before.contains_key(column) || !value.is_empty()));
            if after != before {
                after.insert("run".to_owned(), run.name);
                rows.insert(key, after);
            }
        }
        if rows.is_empty() {
            return Ok(None);
        }
        let attributes: BTreeSet<&str> = rows.values().flat_map(BTreeMap::keys).map(String::as_str).collect();
        let columns: Vec<&str> = PLACE_COLUMNS
            .into_iter()
            .chain(attributes.into_iter().filter(|name| !PLACE_COLUMNS.contains(name)))
            .collect();
        let mut writer = csv::WriterBuilder::new().delimiter(b'\t').from_writer(Vec::new());
        writer.write_record(&columns)?;
        for row in rows.values() {
            let cell =
                |column: &&str| row.get(*column).map_or("", |value| if value.is_empty() { CLEARED } else { value });
            writer.write_record(columns.iter().map(cell))?;
        }
        let text = writer.into_inner()?;
        self.check(&text, &rows.keys().collect::<Vec<_>>())?;
        Ok(Some(text))
    }

    /// Runs that share a name are told apart by their experiment, so a sheet cannot say everything of them.
    fn check(&self, text: &[u8], edited: &[&(String, String)]) -> Result<(), Refusal> {
        let rows = Input::new(std::io::Cursor::new(text.to_vec())).and_then(|mut input| design::read(&mut input));
        let rows = rows.map_err(|error| Refusal::Invalid(format!("that makes no valid design: {}", error.cause)))?;
        let after = self.places(&[&self.sheets[..], &[Sheet { experiment: None, rows: rows.clone() }]].concat());
        for (before, after) in self.places(&self.sheets).values().zip(after.values()) {
            let place =
                edited.iter().position(|(experiment, name)| (experiment, name) == (&before.experiment, &before.name));
            let is_kept = |wanted: &Option<String>, found: Option<&String>| {
                wanted.as_ref().is_some_and(|wanted| wanted == CLEARED) || wanted.as_ref() == found
            };
            let as_meant = match place.map(|place| rows.get(place)) {
                None => before == after,
                Some(row) => row.is_some_and(|row| {
                    is_kept(&row.experiment, Some(&after.experiment))
                        && is_kept(&row.fraction, after.fraction.as_ref())
                        && is_kept(&row.fraction2, after.fraction2.as_ref())
                        && (row.sample.is_none() || is_kept(&row.sample, Some(&after.sample_names())))
                }),
            };
            if !as_meant {
                return Err(Refusal::Conflict(format!(
                    "the run {} cannot be told from another of that name. Keep their experiments as they were given at \
                     import, or withdraw one and import it under another name",
                    quoted(&before.name)
                )));
            }
        }
        Ok(())
    }
}
