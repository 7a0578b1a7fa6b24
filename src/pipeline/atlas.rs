//! Opening an atlas to read or to change it, and the changes that need no computing.

use std::time::{Duration, Instant};

use anyhow::Result;
use serde::Serialize;
use utoipa::ToSchema;

use super::Refusal;
use super::progress::Progress;
use crate::model::access::Sight;
use crate::model::figures::Figures;
use crate::model::summary::BuildSummary;
use crate::model::text::quoted;
use crate::store::atlases::{self, Atlas};
use crate::store::builds::{self, Build};
use crate::store::{self, Author, Connection, Db, Pool, Transaction, files};

/// How long a deletion waits for an import or build of the same atlas.
pub const BRIEF_WAIT: Duration = Duration::from_secs(3);

/// Names appear in URLs and file names, so they are kept plain.
fn is_valid_name(name: &str) -> bool {
    name.len() <= 64
        && name.starts_with(|c: char| c.is_ascii_alphanumeric())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
}

/// `None` if the name is taken.
pub async fn create(author: &Author, name: &str, description: &str, public: bool) -> Result<Option<Atlas>> {
    if !is_valid_name(name) {
        let rule = "use up to 64 letters, digits, hyphens, underscores and dots, starting with a letter or digit";
        return Err(Refusal::Invalid(format!("{} cannot name an atlas: {rule}", quoted(name))).into());
    }
    check_description(description)?;
    Ok(atlases::create(&mut author.connect().await?, name, description, public).await?)
}

pub async fn update(author: &Author, name: &str, description: Option<&str>, public: Option<bool>) -> Result<()> {
    description.map(check_description).transpose()?;
    let db = &mut author.connect().await?;
    let atlas = find(db, name, Sight::All).await?;
    Ok(atlases::update(db, atlas.id, description, public).await?)
}

fn check_description(description: &str) -> Result<(), Refusal> {
    if description.len() > 10_000 || description.contains('\0') {
        return Err(Refusal::Invalid("a description is text of at most 10,000 bytes".into()));
    }
    Ok(())
}

/// To those who may not see it, a private atlas is exactly like one that does not exist.
pub async fn find(db: &mut Db, name: &str, sight: Sight) -> Result<Atlas> {
    let found = if is_valid_name(name) { atlases::find(db, name).await? } else { None };
    let visible = found.filter(|atlas| atlas.public || sight.includes(atlas.id));
    Ok(visible.ok_or_else(|| Refusal::NotFound(format!("there is no atlas {}", quoted(name))))?)
}

/// An atlas and one of its builds. Without a build, the counts are zero.
#[derive(Debug, Clone, Serialize, serde::Deserialize, ToSchema)]
pub struct Summary {
    pub name: String,
    pub description: String,
    pub public: bool,
    /// Null until the atlas is built.
    pub build: Option<i32>,
    pub built_at: Option<chrono::DateTime<chrono::Utc>>,
    pub program_version: Option<String>,
    /// Whether files were imported or withdrawn after this build.
    pub out_of_date: bool,
    #[serde(flatten)]
    pub figures: BuildSummary,
}

async fn summarise(db: &mut Db, atlas: &Atlas, build: Option<&Build>) -> Result<Summary> {
    Ok(Summary {
        name: atlas.name.clone(),
        description: atlas.description.clone(),
        public: atlas.public,
        build: build.map(|build| build.number),
        built_at: build.map(|build| build.built_at),
        program_version: build.map(|build| build.program_version.clone()),
        out_of_date: builds::is_out_of_date(db, atlas.id, build.map(|build| build.id)).await?,
        figures: build.map(|build| build.summary.clone()).unwrap_or_default(),
    })
}

/// Each atlas with its latest build, by name.
pub async fn summaries(pool: &Pool, sight: Sight) -> Result<Vec<Summary>> {
    let mut db = store::snapshot(pool).await?;
    let mut summaries = Vec::new();
    for atlas in atlases::list(&mut db, sight).await? {
        let build = builds::find(&mut db, atlas.id, None).await?;
        summaries.push(summarise(&mut db, &atlas, build.as_ref()).await?);
    }
    Ok(summaries)
}

/// An atlas as it stood at one moment.
pub struct Snapshot {
    pub db: Transaction<'static>,
    pub atlas: Atlas,
    pub build: Option<Build>,
}

impl Snapshot {
    /// Opens the numbered build, or the latest if there is any.
    pub async fn open(pool: &Pool, name: &str, number: Option<i32>, sight: Sight) -> Result<Self> {
        let mut db = store::snapshot(pool).await?;
        let atlas = find(&mut db, name, sight).await?;
        match (builds::find(&mut db, atlas.id, number).await?, number) {
            (None, Some(number)) => Err(Refusal::NotFound(format!("{name} has no build {number}")).into()),
            (build, _) => Ok(Self { db, atlas, build }),
        }
    }

    pub fn number(&self) -> Option<i32> {
        self.build.as_ref().map(|build| build.number)
    }

    pub fn build_id(&self) -> Result<i64, Refusal> {
        let id = self.build.as_ref().map(|build| build.id);
        id.ok_or_else(|| Refusal::NotFound(format!("{} has no build yet", self.atlas.name)))
    }

    /// The files that the build was made from, or those that the next one would be.
    pub async fn files(&mut self, of_build: bool) -> Result<Vec<files::StoredFile>> {
        Ok(match self.build.as_ref().filter(|_| of_build) {
            Some(build) => files::of_build(&mut self.db, build.id).await?,
            None => files::current(&mut self.db, self.atlas.id).await?,
        })
    }

    /// None without a build.
    pub async fn runs(&mut self) -> Result<Vec<store::runs::BuildRun>> {
        let Some(build) = &self.build else { return Ok(Vec::new()) };
        Ok(store::runs::list(&mut self.db, build.id).await?)
    }

    pub async fn figures(&mut self) -> Result<Figures> {
        let build_id = self.build_id()?;
        Ok(store::figures::figures(&mut self.db, build_id).await?)
    }

    pub async fn summary(&mut self) -> Result<Summary> {
        summarise(&mut self.db, &self.atlas, self.build.as_ref()).await
    }
}

/// The sole right to change an atlas's files and builds. The lock goes with the connection, so it
/// is released however the work ends.
pub struct Editor {
    pub db: Db,
    pub atlas: Atlas,
}

impl Editor {
    /// Waits for as long as it takes.
    pub async fn wait_for(author: &Author, name: &str, progress: &Progress) -> Result<Self> {
        Self::open(author, name, || progress.begin("Waiting for other work on this atlas", 0)).await
    }

    /// Gives up if the atlas stays busy.
    pub async fn soon(author: &Author, name: &str) -> Result<Self> {
        let began = Instant::now();
        let busy =
            || Refusal::Conflict(format!("{name} is being imported into or built; try again when that has ended"));
        Self::open(author, name, || if began.elapsed() < BRIEF_WAIT { Ok(()) } else { Err(busy()) }).await
    }

    async fn open(author: &Author, name: &str, keep_waiting: impl Fn() -> Result<(), Refusal>) -> Result<Self> {
        let mut db = author.connect().await?;
        loop {
            let atlas = find(&mut db, name, Sight::All).await?;
            if !atlases::try_lock(&mut db, atlas.id).await? {
                keep_waiting()?;
                tokio::time::sleep(Duration::from_millis(50)).await;
            } else if find(&mut db, name, Sight::All).await?.id == atlas.id {
                // Looked up again, because the last holder of the lock may have deleted it.
                return Ok(Self { db, atlas });
            }
        }
    }

    /// Withdraws all of the files or none.
    pub async fn withdraw(&mut self, file_ids: &[i64]) -> Result<()> {
        let mut db = self.db.begin().await?;
        for &id in file_ids {
            if !files::withdraw(&mut db, self.atlas.id, id).await? {
                return Err(Refusal::NotFound(format!("{} has no file {id}", self.atlas.name)).into());
            }
        }
        Ok(db.commit().await?)
    }

    pub async fn delete_build(&mut self, number: i32) -> Result<()> {
        let mut db = self.db.begin().await?;
        let build = builds::find(&mut db, self.atlas.id, Some(number)).await?;
        let build = build.ok_or_else(|| Refusal::NotFound(format!("{} has no build {number}", self.atlas.name)))?;
        builds::delete(&mut db, build.id).await?;
        files::purge(&mut db, self.atlas.id).await?;
        Ok(db.commit().await?)
    }

    pub async fn delete_atlas(&mut self) -> Result<()> {
        let mut db = self.db.begin().await?;
        for build in builds::list(&mut db, self.atlas.id).await? {
            builds::delete(&mut db, build.id).await?;
        }
        let jobs = store::jobs::list(&mut db, self.atlas.id).await?;
        atlases::delete(&mut db, self.atlas.id).await?;
        db.commit().await?;
        for job in &jobs {
            super::jobs::remove_spool(job).await;
        }
        Ok(())
    }
}
