//! Commands that only read an atlas.

use std::io::{self, IsTerminal, Write};

use anyhow::{Result, ensure};

use super::report;
use super::terminal::Terminal;
use crate::model::access::Sight;
use crate::model::text::grouped;
use crate::pipeline::atlas::{self, Snapshot};
use crate::pipeline::export::{self, ExportFormat, ExportOptions, ExportTable};
use crate::pipeline::views::methods;
use crate::store::{self, Pool};

pub async fn summary(pool: &Pool, terminal: &Terminal, name: &str, build: Option<i32>) -> Result<()> {
    report::print_summary(terminal, &Snapshot::open(pool, name, build, Sight::All).await?.summary().await?)
}

pub async fn methods(pool: &Pool, terminal: &Terminal, name: &str, build: Option<i32>) -> Result<()> {
    report::print_methods(terminal, &methods::methods(&mut Snapshot::open(pool, name, build, Sight::All).await?).await?)
}

pub fn chosen_format(terminal: &Terminal, format: ExportFormat) -> Result<ExportFormat> {
    ensure!(!terminal.json || matches!(format, ExportFormat::Tsv | ExportFormat::Json), "--json and --format disagree");
    ensure!(
        format != ExportFormat::Parquet || !io::stdout().is_terminal(),
        "Parquet is no text; send it to a file with >"
    );
    Ok(if terminal.json { ExportFormat::Json } else { format })
}

pub async fn export(
    pool: &Pool,
    terminal: &Terminal,
    name: &str,
    (table, options): (ExportTable, ExportOptions),
    format: ExportFormat,
    build: Option<i32>,
) -> Result<()> {
    let format = chosen_format(terminal, format)?;
    let mut pieces =
        export::export(Snapshot::open(pool, name, build, Sight::All).await?, table, (None, options), format, None)?;
    let mut out = io::stdout().lock();
    while let Some(piece) = pieces.recv().await {
        terminal.progress.advance(0)?;
        out.write_all(&piece?)?;
    }
    Ok(out.flush()?)
}

pub async fn atlases(pool: &Pool, terminal: &Terminal) -> Result<()> {
    let atlases = atlas::summaries(pool, Sight::All).await?;
    let rows = atlases.iter().map(|atlas| {
        let counts = [atlas.figures.runs, atlas.figures.peptides, atlas.figures.protein_groups].map(grouped);
        let access = if atlas.public { "public" } else { "private" };
        [&[atlas.name.clone(), access.to_owned(), atlas.build.map(grouped).unwrap_or_default()][..], &counts].concat()
    });
    terminal.print(&atlases, &report::table(&["Atlas", "Access", "Build", "Runs", "Peptides", "Groups"], rows))
}

pub async fn files(pool: &Pool, terminal: &Terminal, name: &str, build: Option<i32>) -> Result<()> {
    let files = Snapshot::open(pool, name, build, Sight::All).await?.files(build.is_some()).await?;
    let rows = files.iter().map(|file| {
        vec![file.id.to_string(), file.name.clone(), file.experiment.clone().unwrap_or_default(), file.describe()]
    });
    terminal.print(&files, &report::table(&["Id", "File", "Experiment", "Contents"], rows))
}

pub async fn builds(pool: &Pool, terminal: &Terminal, name: &str) -> Result<()> {
    let mut snapshot = Snapshot::open(pool, name, None, Sight::All).await?;
    let builds = store::builds::list(&mut snapshot.db, snapshot.atlas.id).await?;
    let rows = builds.iter().map(|build| {
        let figures = &build.summary;
        let counts = [figures.runs, figures.psms, figures.peptides, figures.protein_groups].map(grouped);
        [&[build.number.to_string(), report::time(build.built_at)][..], &counts].concat()
    });
    terminal.print(&builds, &report::table(&["Build", "Made", "Runs", "PSMs", "Peptides", "Groups"], rows))
}
