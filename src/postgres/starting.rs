//! Makes the cluster if it is new, and starts its server.

use std::fs::{self, File, OpenOptions};
use std::io::{Seek, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, bail};

use super::home::Home;
use super::programs::Programs;
use super::{DATABASE, open_for_owner};

/// Written once, so that the owner of the cluster may tune it.
const SETTINGS: &str = "
# Sized by pepatlas for bulk loads.
shared_buffers = 256MB
work_mem = 32MB
maintenance_work_mem = 256MB
max_wal_size = 4GB
checkpoint_timeout = 15min
wal_buffers = 32MB
wal_writer_delay = 10ms
jit = off
";

pub fn start(home: &Home, lock: File) -> Result<Child> {
    let version = fs::read_to_string(home.path.join("data/PG_VERSION")).ok().and_then(|text| text.trim().parse().ok());
    let programs = Programs::find(version, |program| home.command(program))?;
    if version.is_none() {
        create(home, &programs, &lock)?;
    }
    let log = open_for_owner(&home.path.join("server.log"))?;
    let socket_dir = home.as_server_sees(&home.socket_dir).display().to_string().replace('"', "\"\"");
    let mut server = home.command(&programs.postgres());
    server.arg("-D").arg(home.as_server_sees(&home.path.join("data")));
    server.args(["-c", "listen_addresses=", "-c", "port=5432", "-c", "unix_socket_permissions=0700", "-c", "fsync=on"]);
    server.arg("-c").arg(format!("unix_socket_directories=\"{socket_dir}\""));
    // In a group of its own, Ctrl-C reaches pepatlas alone, which then stops the server in good order.
    server.process_group(0).stdin(lock).stdout(log.try_clone()?).stderr(log);
    server.spawn().context("PostgreSQL could not be started")
}

/// The cluster is made under another name and renamed when whole, so an interrupted first start leaves nothing.
fn create(home: &Home, programs: &Programs, lock: &File) -> Result<()> {
    let unfinished = home.path.join("data.new");
    if unfinished.exists() {
        fs::remove_dir_all(&unfinished)?;
    }
    let directory = home.as_server_sees(&unfinished);
    let mut initdb = home.command(&programs.initdb());
    initdb.arg("-D").arg(&directory).args(["-U", DATABASE, "--auth=trust", "--encoding=UTF8", "--locale=C"]);
    run(initdb, "", lock)?;
    let mut single = home.command(&programs.postgres());
    single.args(["--single", "-c", "exit_on_error=on", "-D"]).arg(&directory).arg("postgres");
    run(single, &format!("CREATE DATABASE {DATABASE}\n"), lock)?;
    let mut settings = OpenOptions::new().append(true).open(unfinished.join("postgresql.conf"))?;
    settings.write_all(SETTINGS.as_bytes()).and_then(|()| settings.sync_all())?;
    fs::rename(&unfinished, home.path.join("data"))?;
    Ok(File::open(&home.path)?.sync_all()?)
}

/// Its errors go into the lock's file, which it and its children thereby hold.
fn run(mut command: Command, input: &str, mut lock: &File) -> Result<()> {
    let program = command.get_program().display().to_string();
    lock.set_len(0)?;
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(lock.try_clone()?);
    let mut child = command.spawn().with_context(|| format!("cannot run {program}"))?;
    // If the program ends without reading, its own message says more than the broken pipe.
    let _ = child.stdin.take().map(|mut stdin| stdin.write_all(input.as_bytes()));
    let status = child.wait()?;
    if !status.success() {
        lock.rewind()?;
        bail!("{program} failed ({status}): {}", std::io::read_to_string(lock).unwrap_or_default().trim());
    }
    Ok(())
}
