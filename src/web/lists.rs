//! The paged lists that the API and the pages share.

use serde::Deserialize;
use utoipa::IntoParams;

use super::App;
use super::access::Visitor;
use super::error::WebResult;
use super::query::{List, Position};
use crate::pipeline::atlas::Snapshot;
use crate::pipeline::peptide_view::bare_sequence;
use crate::store::groups::{self, GroupRow};
use crate::store::peptides::{self, PeptideFilter, PeptideRow};
use crate::store::proteins::{self, ProteinRow};

#[derive(Debug, Default, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct PeptideQuery {
    /// A peptide or part of one, in any case. I matches L; flanks and modifications are ignored.
    pub q: Option<String>,
    /// `false` lists the peptides that lie in no protein.
    pub mapped: Option<bool>,
    /// An earlier build.
    pub build: Option<i32>,
    /// `next` of the page before.
    pub cursor: Option<String>,
    /// Rows on a page: 100 unless given, and at most 10,000.
    pub limit: Option<i64>,
}

#[derive(Debug, Default, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ProteinQuery {
    /// Words that must all occur in the identifier, gene or description.
    pub q: Option<String>,
    /// An earlier build.
    pub build: Option<i32>,
    /// `next` of the page before.
    pub cursor: Option<String>,
    /// Rows on a page: 100 unless given, and at most 10,000.
    pub limit: Option<i64>,
}

#[derive(Debug, Default, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct GroupQuery {
    /// Only the groups that pass the protein threshold, or only those that fail it.
    pub accepted: Option<bool>,
    /// An earlier build.
    pub build: Option<i32>,
    /// `next` of the page before.
    pub cursor: Option<String>,
    /// Rows on a page: 100 unless given, and at most 10,000.
    pub limit: Option<i64>,
}

/// One page of one build. An atlas without a build has empty lists.
pub struct Listing {
    pub snapshot: Snapshot,
    position: Position,
}

impl Listing {
    pub async fn open(app: &App, visitor: Visitor, atlas: &str, position: Position) -> WebResult<Self> {
        Ok(Self { snapshot: visitor.open(app, atlas, position.build).await?, position })
    }

    pub async fn peptides(&mut self, text: Option<&str>, mapped: Option<bool>) -> WebResult<List<PeptideRow>> {
        let Some(build) = &self.snapshot.build else { return Ok(Vec::new().into()) };
        let filter = PeptideFilter { part: text.map(bare_sequence), mapped };
        let rows = peptides::list(&mut self.snapshot.db, build.id, &filter, self.position.window).await?;
        Ok(self.position.page(build.number, rows, |row| row.number))
    }

    pub async fn proteins(&mut self, text: Option<&str>) -> WebResult<List<ProteinRow>> {
        let Some(build) = &self.snapshot.build else { return Ok(Vec::new().into()) };
        let words: Vec<&str> = text.unwrap_or_default().split_whitespace().collect();
        let rows = proteins::list(&mut self.snapshot.db, build.id, &words, false, self.position.window).await?;
        Ok(self.position.page(build.number, rows, |row| row.number))
    }

    pub async fn groups(&mut self, accepted: Option<bool>) -> WebResult<List<GroupRow>> {
        let Some(build) = &self.snapshot.build else { return Ok(Vec::new().into()) };
        let rows = groups::list(&mut self.snapshot.db, build.id, accepted, self.position.window).await?;
        Ok(self.position.page(build.number, rows, |row| row.number))
    }
}
