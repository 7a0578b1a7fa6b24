use askama::Template;
use axum::extract::{Path, Query, State};

use super::{Frame, Page, PageQuery, format, render};
use crate::model::protein::Role;
use crate::pipeline::protein_view::{FractionView, Observed, ProteinView};
use crate::web::App;
use crate::web::access::Visitor;

const BLOCK_RESIDUES: usize = 10;
/// With more fractions than this, the protein's page leaves out the empty ones, and the weakest if need be.
const MAX_FRACTIONS: usize = 40;

#[derive(Template)]
#[template(path = "protein.html")]
struct ProteinPage {
    frame: Frame,
    view: ProteinView,
    blocks: Vec<Block>,
    fractions: Vec<FractionView>,
    fractions_seen: usize,
    fractions_in_all: usize,
    /// Whether the page is about the fractions alone.
    only_fractions: bool,
}

/// Ten residues, in stretches that are covered or not.
struct Block {
    start: usize,
    stretches: Vec<(bool, String)>,
}

fn blocks(view: &ProteinView) -> Vec<Block> {
    let mut residues: Vec<(bool, char)> =
        view.sequence.iter().flat_map(|sequence| sequence.chars()).map(|residue| (false, residue)).collect();
    for &[start, end] in &view.spans {
        residues[start as usize - 1..end as usize].iter_mut().for_each(|residue| residue.0 = true);
    }
    let stretch = |residues: &[(bool, char)]| (residues[0].0, residues.iter().map(|residue| residue.1).collect());
    (residues.chunks(BLOCK_RESIDUES).enumerate())
        .map(|(index, block)| Block {
            start: index * BLOCK_RESIDUES + 1,
            stretches: block.chunk_by(|a, b| a.0 == b.0).map(stretch).collect(),
        })
        .collect()
}

impl ProteinPage {
    fn standing(&self) -> &'static str {
        match self.view.protein.role {
            Role::Member => "In the covering set.",
            Role::Identical => "Not in the covering set: it has the same sequence as",
            Role::Indistinguishable => "Not in the covering set: its peptides cannot tell it from",
            Role::Subsumed => "Not in the covering set: all of its peptides are explained by",
            Role::Shared => "Not in the covering set: its peptides are explained by",
        }
    }
}

async fn page(
    app: &App,
    visitor: Visitor,
    (atlas, name): (String, String),
    query: &PageQuery,
    only_fractions: bool,
) -> Page {
    let mut snapshot = visitor.open(app, &atlas, query.build).await?;
    let observed = Observed::find(&mut snapshot, &name).await?;
    let (view, mut fractions) = (observed.view(&mut snapshot).await?, observed.fractions(&snapshot.runs().await?));
    let (fractions_in_all, fractions_seen) =
        (fractions.len(), fractions.iter().filter(|fraction| fraction.seen.spectra > 0).count());
    if !only_fractions && fractions_in_all > MAX_FRACTIONS {
        let mut spectra: Vec<i32> = fractions.iter().map(|fraction| fraction.seen.spectra).collect();
        spectra.sort_unstable_by(|a, b| b.cmp(a));
        fractions.retain(|fraction| fraction.seen.spectra >= spectra[MAX_FRACTIONS - 1].max(1));
    }
    let frame = Frame::inside(visitor, &snapshot, query);
    render(&ProteinPage {
        frame,
        blocks: blocks(&view),
        view,
        fractions,
        fractions_seen,
        fractions_in_all,
        only_fractions,
    })
}

pub async fn protein(
    State(app): State<App>,
    visitor: Visitor,
    Path(path): Path<(String, String)>,
    Query(query): Query<PageQuery>,
) -> Page {
    page(&app, visitor, path, &query, false).await
}

pub async fn fractions(
    State(app): State<App>,
    visitor: Visitor,
    Path(path): Path<(String, String)>,
    Query(query): Query<PageQuery>,
) -> Page {
    page(&app, visitor, path, &query, true).await
}
