//! The folders of `src/` depend on each other in one direction, as docs/architecture.md draws it.

use std::path::{Path, PathBuf};

const SQL: &[&str] = &["sqlx::", "use sqlx"];
const HTTP_SERVER: &[&str] = &["axum", "tower_http"];
const HTTP_CLIENT: &[&str] = &["reqwest"];
const IO: &[&str] = &["tokio", "async fn", "std::fs", "std::net", "std::process", "std::env"];

struct Layer {
    folder: &'static str,
    /// The other folders that it may name.
    uses: &'static [&'static str],
    never: &'static [&'static [&'static str]],
}

const LAYERS: [Layer; 9] = [
    Layer { folder: "model", uses: &[], never: &[SQL, HTTP_SERVER, HTTP_CLIENT, IO] },
    Layer { folder: "analysis", uses: &["model"], never: &[SQL, HTTP_SERVER, HTTP_CLIENT, IO] },
    Layer { folder: "formats", uses: &["model"], never: &[SQL, HTTP_SERVER, HTTP_CLIENT] },
    Layer { folder: "store", uses: &["model"], never: &[HTTP_SERVER, HTTP_CLIENT] },
    Layer { folder: "postgres", uses: &["model"], never: &[SQL, HTTP_SERVER, HTTP_CLIENT] },
    Layer { folder: "simulate", uses: &["model", "analysis", "formats"], never: &[SQL, HTTP_SERVER, HTTP_CLIENT] },
    Layer {
        folder: "pipeline",
        uses: &["model", "analysis", "formats", "store"],
        never: &[SQL, HTTP_SERVER, HTTP_CLIENT],
    },
    Layer { folder: "web", uses: &["model", "analysis", "formats", "store", "pipeline"], never: &[SQL, HTTP_CLIENT] },
    // It starts the server and the private cluster, and is the client of `--server`.
    Layer {
        folder: "cli",
        uses: &["model", "analysis", "formats", "store", "pipeline", "web", "postgres", "simulate"],
        never: &[SQL, HTTP_SERVER],
    },
];

impl Layer {
    /// A module must follow `crate::` directly, so `crate::{…}` is a breach too.
    fn is_breached_by(&self, line: &str) -> bool {
        let mut modules =
            line.split("crate::").skip(1).filter_map(|path| path.split(|c: char| !c.is_alphanumeric()).next());
        modules.any(|module| module != self.folder && !self.uses.contains(&module))
            || self.never.iter().copied().flatten().any(|word| line.contains(word))
    }
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    folder.read_dir().unwrap().map(|entry| entry.unwrap().path())
}

fn breaches(layer: &Layer, path: &Path) -> Vec<String> {
    if path.is_dir() {
        return entries(path).flat_map(|path| breaches(layer, &path)).collect();
    } else if path.extension().is_none_or(|extension| extension != "rs") {
        return Vec::new();
    }
    let text = std::fs::read_to_string(path).unwrap();
    let code = text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.starts_with("//"));
    code.filter(|(line, _)| layer.is_breached_by(line))
        .map(|(line, number)| format!("{}:{number}: {line}", path.display()))
        .collect()
}

#[test]
fn each_folder_keeps_to_its_layer() {
    let mut found = Vec::new();
    for folder in entries(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).filter(|path| path.is_dir()) {
        match LAYERS.iter().find(|layer| folder.ends_with(layer.folder)) {
            Some(layer) => found.extend(breaches(layer, &folder)),
            None => found.push(format!("{} is in no layer", folder.display())),
        }
    }
    assert!(found.is_empty(), "{}", found.join("\n"));
}

/// Nothing else in CI reads the fuzzer's own list.
#[test]
fn the_fuzzer_has_every_crate_that_its_folders_use() {
    fn code(folder: &Path) -> String {
        let of = |path: PathBuf| if path.is_dir() { code(&path) } else { std::fs::read_to_string(path).unwrap() };
        entries(folder).map(of).collect()
    }
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let [main, fuzzer] =
        ["Cargo.toml", "fuzz/Cargo.toml"].map(|name| std::fs::read_to_string(root.join(name)).unwrap());
    let code = code(&root.join("src/model")) + &code(&root.join("src/formats"));
    let listed = main.lines().skip_while(|line| *line != "[dependencies]").take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| Some(line.split_once(" = ")?.0));
    let used = Vec::from_iter(names.filter(|name| code.contains(&format!(" {}::", name.replace('-', "_")))));
    assert!(used.contains(&"quick-xml"), "{used:?}");
    assert_eq!(used.iter().find(|name| !fuzzer.contains(&format!("\n{name} = "))), None);
}

#[test]
fn a_breach_is_noticed() {
    let analysis = &LAYERS[1];
    assert!(!analysis.is_breached_by("use crate::model::psm::Psm;"));
    for line in ["use crate::store::Db;", "use crate::{model, web};", "std::fs::read(path)", "sqlx::query(text)"] {
        assert!(analysis.is_breached_by(line), "{line}");
    }
}
