//! Finds an installed PostgreSQL server.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, bail};

const OLDEST_MAJOR: u32 = 13;

/// Directories whose entries, when named as given, hold a `bin`: Debian, Red Hat, Homebrew, Postgres.app, source builds.
const INSTALL_ROOTS: [(&str, &str); 6] = [
    ("/usr/lib/postgresql", ""),
    ("/usr", "pgsql-"),
    ("/opt/homebrew/opt", "postgresql"),
    ("/usr/local/opt", "postgresql"),
    ("/Applications/Postgres.app/Contents/Versions", ""),
    ("/usr/local", "pgsql"),
];

const HOW_TO_INSTALL: &str = "Install it with one of
  sudo apt-get install postgresql
  sudo dnf install postgresql-server
  brew install postgresql@17
  conda install -c conda-forge postgresql
or set DATABASE_URL to a server that is already running";

pub struct Programs {
    bin: PathBuf,
}

impl Programs {
    /// The first installation of the wanted major version, or of any supported one. `command` runs a
    /// program as the server's account, for which not every installation is within reach.
    pub fn find(major: Option<u32>, command: impl Fn(&Path) -> Command) -> Result<Self> {
        let mut others = Vec::new();
        for bin in candidates() {
            let programs = Self { bin };
            let output = command(&programs.postgres()).arg("--version").output().ok();
            match output.and_then(|output| major_version(&String::from_utf8_lossy(&output.stdout))) {
                Some(found) if major.map_or(found >= OLDEST_MAJOR, |major| major == found) => return Ok(programs),
                Some(found) if !others.contains(&found.to_string()) => others.push(found.to_string()),
                _ => {}
            }
        }
        let installed = if others.is_empty() { "none".to_owned() } else { others.join(", ") };
        match major {
            Some(major) => bail!(
                "the data directory was made by PostgreSQL {major}, which was not found (installed: {installed}). Install \
                 that version, for example with `sudo apt-get install postgresql-{major}`, or put its bin directory on PATH"
            ),
            None => bail!(
                "no PostgreSQL server of version {OLDEST_MAJOR} or later was found (installed: {installed}). {HOW_TO_INSTALL}"
            ),
        }
    }

    pub fn initdb(&self) -> PathBuf {
        self.bin.join("initdb")
    }

    pub fn postgres(&self) -> PathBuf {
        self.bin.join("postgres")
    }
}

/// Directories that hold `initdb`: those on PATH first, then the usual places, newest first.
fn candidates() -> impl Iterator<Item = PathBuf> {
    let on_path: Vec<PathBuf> = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
    let from_pg_config = std::iter::once_with(|| {
        let output = Command::new("pg_config").arg("--bindir").output().ok()?;
        Some(PathBuf::from(String::from_utf8(output.stdout).ok()?.trim()))
    });
    let usual = INSTALL_ROOTS.iter().flat_map(|(root, prefix)| {
        let entries = Path::new(root).read_dir().into_iter().flatten().flatten();
        let mut found: Vec<PathBuf> = entries
            .filter(|entry| entry.file_name().to_string_lossy().starts_with(prefix))
            .map(|entry| entry.path().join("bin"))
            .collect();
        found.sort();
        found.into_iter().rev()
    });
    let conda = env::var_os("CONDA_PREFIX").map(|prefix| Path::new(&prefix).join("bin"));
    let directories = on_path.into_iter().chain(from_pg_config.flatten()).chain(usual).chain(conda);
    directories.filter_map(|bin| Some(bin.join("initdb").canonicalize().ok()?.parent()?.to_owned()))
}

fn major_version(banner: &str) -> Option<u32> {
    banner.split_whitespace().nth(2)?.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_are_read_from_banners() {
        assert_eq!(major_version("postgres (PostgreSQL) 15.8 (Debian 15.8-0+deb12u1)\n"), Some(15));
        assert_eq!(major_version("postgres (PostgreSQL) 18beta1"), Some(18));
    }

    #[test]
    fn a_missing_server_is_answered_with_how_to_install_one() {
        let error = Programs::find(None, |_| Command::new("false")).err().unwrap();
        assert!(error.to_string().contains("sudo apt-get install postgresql"));
    }
}
