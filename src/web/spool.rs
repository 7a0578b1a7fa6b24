//! Uploaded files on their way to a job.

use axum::extract::multipart::{Field, MultipartError};
use tokio::fs::File;
use tokio::io::{AsyncWriteExt, BufWriter};

use super::App;
use super::error::{WebError, WebResult};
use crate::model::access::Sight;
use crate::model::limits::{FILES, UPLOAD};
use crate::model::text::quoted;
use crate::pipeline::atlas::Snapshot;
use crate::pipeline::design::{Design, Edits};
use crate::pipeline::import::{Declared, InputFile};
use crate::pipeline::jobs::Request;
use crate::pipeline::options::{BuildOptions, ImportOptions};
use crate::pipeline::spool::Folder;
use crate::store::Author;
use crate::store::jobs::Job;

/// Removed again unless it is submitted.
pub struct Spool {
    folder: Folder,
    bytes: usize,
    pub files: Vec<InputFile>,
    staged: Vec<std::path::PathBuf>,
}

impl Spool {
    pub fn new(app: &App) -> WebResult<Self> {
        Ok(Self { folder: app.queue.spool.new_folder()?, bytes: 0, files: Vec::new(), staged: Vec::new() })
    }

    /// The client's name is only a label, and never part of a path.
    fn next_file(&self, name: &str) -> InputFile {
        InputFile::new(&self.folder.path().join(self.files.len().to_string()), name)
    }

    pub async fn receive(&mut self, mut part: Field<'_>) -> WebResult<()> {
        let (declared, from_folder) = match part.name().unwrap_or_default() {
            "file" => (Declared::Nothing, false),
            "folder" => (Declared::Nothing, true),
            "decoys" => (Declared::Decoys, false),
            "novel" => (Declared::Novel, false),
            "annotation_proteins" | "annotation-proteins" => (Declared::AnnotationProteins, false),
            "picture" => (Declared::Picture, false),
            "mrna" => (Declared::Mrna, false),
            other => {
                let advice = "files go in parts called file, and options in the query";
                return Err(WebError::bad_request(format!("the form has a part {}; {advice}", quoted(other))));
            }
        };
        let name = part.file_name().filter(|name| !name.is_empty());
        let name =
            name.ok_or_else(|| WebError::bad_request("each part needs a file name; with curl, write -F file=@PATH"))?;
        FILES.check(self.files.len() + 1, "the upload's files are more than").map_err(WebError::too_large)?;
        let input = InputFile { declared, from_folder, ..self.next_file(name) };
        let mut file = BufWriter::with_capacity(1 << 20, File::create(&input.path).await?);
        while let Some(chunk) = part.chunk().await.map_err(broken_form)? {
            self.bytes += chunk.len();
            UPLOAD.check(self.bytes, "the upload is larger than").map_err(WebError::too_large)?;
            file.write_all(&chunk).await?;
        }
        self.keep(input, file).await
    }

    async fn write(&mut self, name: &str, content: &[u8]) -> WebResult<()> {
        let input = self.next_file(name);
        let mut file = BufWriter::new(File::create(&input.path).await?);
        file.write_all(content).await?;
        self.keep(input, file).await
    }

    /// Takes a file that was sent ahead.
    pub async fn link(&mut self, staged: InputFile) -> std::io::Result<()> {
        let path = self.next_file("").path;
        tokio::fs::hard_link(self.staged.push_mut(staged.path.clone()), &path).await?;
        self.files.push(InputFile { path, ..staged });
        Ok(())
    }

    async fn keep(&mut self, input: InputFile, mut file: BufWriter<File>) -> WebResult<()> {
        file.flush().await?;
        self.files.push(input);
        Ok(file.into_inner().sync_all().await?)
    }

    pub async fn submit(
        self,
        app: &App,
        author: Author,
        atlas_id: i64,
        options: ImportOptions,
        build: BuildOptions,
    ) -> WebResult<Job> {
        let (queue, Self { folder, files, staged, .. }) = (app.queue.clone(), self);
        // The files' names, too, must outlast a loss of power.
        for directory in folder.path().ancestors().take(2) {
            File::open(directory).await?.sync_all().await?;
        }
        let request = Request::Import { spool: folder.path().to_owned(), files, staged, options, build };
        // In a task of its own, so that a client who leaves now cannot part a queued job from its files.
        Ok(tokio::spawn(async move { queue.submit(&author, atlas_id, &request).await.inspect(|_| folder.keep()) })
            .await??)
    }
}

/// `None` if the edits change nothing.
pub async fn correct_design(app: &App, author: Author, atlas: &str, edits: &Edits) -> WebResult<Option<Job>> {
    let mut snapshot = Snapshot::open(&app.pool, atlas, None, Sight::All).await?;
    let (sheet, atlas_id) = (Design::load(&mut snapshot).await?.correction(edits)?, snapshot.atlas.id);
    drop(snapshot);
    let (Some(sheet), mut spool) = (sheet, Spool::new(app)?) else { return Ok(None) };
    spool.write(&format!("design-correction-{}.tsv", chrono::Utc::now().format("%Y-%m-%d-%H%M%S")), &sheet).await?;
    Ok(Some(spool.submit(app, author, atlas_id, Default::default(), Default::default()).await?))
}

pub fn broken_form(error: MultipartError) -> WebError {
    WebError::bad_request(format!(
        "the upload is malformed or broke off, and nothing of it was kept: {}",
        error.body_text()
    ))
}
