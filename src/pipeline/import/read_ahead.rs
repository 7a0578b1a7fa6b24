//! Reads files on every core while those before them are stored.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::Result;
use futures_util::future::OptionFuture;
use tokio::sync::{Semaphore, oneshot};
use tokio::task::{JoinHandle, spawn_blocking};

use super::planning::Planned;
use crate::pipeline::reading::{self, ReadFile};

/// Beyond one for each core, files are begun while those that wait are fewer and smaller than this.
const MAX_FILES: usize = 128;
const MAX_BYTES: u64 = 256 << 20;

pub(super) struct ReadAhead<'a> {
    plans: &'a [Planned<'a>],
    /// Each with the size of its file.
    begun: VecDeque<(u64, JoinHandle<Result<ReadFile>>)>,
    cores: Arc<Semaphore>,
    turn: Option<oneshot::Receiver<()>>,
}

impl<'a> ReadAhead<'a> {
    pub fn new(plans: &'a [Planned<'a>]) -> Self {
        Self {
            plans,
            begun: VecDeque::new(),
            cores: Arc::new(Semaphore::new(rayon::current_num_threads())),
            turn: None,
        }
    }

    fn has_room(&self) -> bool {
        self.begun.len() <= rayon::current_num_threads()
            || (self.begun.len() < MAX_FILES && self.begun.iter().map(|(bytes, _)| bytes).sum::<u64>() < MAX_BYTES)
    }

    /// They come in the order of their plans.
    pub async fn next(&mut self) -> Option<Result<ReadFile>> {
        while self.has_room()
            && let Some(plan) = self.plans.split_off_first()
        {
            let (source, format, options) = (plan.file.source.clone(), plan.file.format, plan.scoring.options.clone());
            let kept = plan.file.kept.take().filter(|_| options == plan.file.options);
            // Tasks start in any order, so each waits until the one before it has a core.
            let (cores, (passed, turn)) = (Arc::clone(&self.cores), oneshot::channel());
            let turn = self.turn.replace(turn);
            let reading = async move {
                OptionFuture::from(turn).await;
                let _core = cores.acquire().await?;
                drop(passed);
                let read = move || match kept {
                    Some(kept) => kept.restore(),
                    None => reading::read(&source, format, options),
                };
                Ok(spawn_blocking(read).await??)
            };
            self.begun.push_back((plan.file.bytes(), tokio::spawn(reading)));
        }
        Some(self.begun.pop_front()?.1.await.unwrap_or_else(|error| Err(error.into())))
    }
}

impl Drop for ReadAhead<'_> {
    fn drop(&mut self) {
        self.cores.close();
    }
}
