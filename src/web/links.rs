//! The addresses of pages.

use axum::http::{Method, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::model::genome::Range;
use crate::model::options::name_of;
use crate::model::scope::Scope;
use crate::model::voxels::Measure;

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

pub fn encoded(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}

pub fn with_query<'a>(path: &str, pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let pairs: Vec<String> =
        pairs.into_iter().map(|(name, value)| format!("{}={}", encoded(name), encoded(value))).collect();
    if pairs.is_empty() { path.to_owned() } else { format!("{path}?{}", pairs.join("&")) }
}

/// A request's address, if following a link there would ask for the same.
pub fn revisitable(method: &Method, uri: &Uri) -> Option<String> {
    uri.path_and_query().filter(|_| method == Method::GET && uri.path() != "/sign-in").map(ToString::to_string)
}

/// Browsers take `//host` and `/\host` for another site, and skip tabs and line breaks.
pub fn is_local(address: &str) -> bool {
    address.starts_with('/')
        && !address[1..].starts_with(['/', '\\'])
        && address.bytes().all(|byte| byte.is_ascii_graphic())
}

/// Links within one atlas, which keep the visitor's build and scope.
#[derive(Debug, Clone, Default)]
pub struct Links {
    /// Empty outside an atlas.
    pub atlas: String,
    /// The build that was asked for.
    pub pinned: Option<i32>,
    pub scope: Scope,
}

impl Links {
    pub fn of(atlas: &str) -> Self {
        Self { atlas: atlas.to_owned(), ..Self::default() }
    }

    pub fn within(&self, scope: &Scope) -> Self {
        Self { scope: scope.clone(), ..self.clone() }
    }

    /// To a page about the whole build. `path` is empty or starts with a slash.
    pub fn to(&self, path: &str) -> String {
        self.within(&Scope::default()).scoped(path, &[])
    }

    pub fn scoped(&self, path: &str, parameters: &[(&str, &str)]) -> String {
        let build = self.pinned.map(|build| build.to_string());
        let kept = Scope::NAMES.into_iter().zip(self.scope.values()).chain([("build", build.as_deref())]);
        let pairs = parameters.iter().copied().chain(kept.filter_map(|(name, value)| Some((name, value?))));
        with_query(&format!("/atlases/{}{path}", self.atlas), pairs)
    }

    pub fn peptide(&self, sequence: &str) -> String {
        self.to(&format!("/peptides/{sequence}"))
    }

    pub fn psms(&self, sequence: &str) -> String {
        self.scoped(&format!("/peptides/{sequence}/psms"), &[])
    }

    pub fn spectrum(&self, usi: &str) -> String {
        self.within(&Scope::default()).scoped("/spectra", &[("usi", usi)])
    }

    pub fn protein(&self, identifier: &str) -> String {
        self.scoped(&format!("/proteins/{}", encoded(identifier)), &[])
    }

    pub fn group(&self, identifier: &str) -> String {
        self.scoped(&format!("/protein-groups/{}", encoded(identifier)), &[])
    }

    pub fn map(&self, identifier: &str, measure: Option<Measure>) -> String {
        let (path, measure) = (format!("/maps/{}", encoded(identifier)), measure.map(|measure| name_of(&measure)));
        self.within(&Scope::default()).scoped(&path, &Vec::from_iter(measure.as_deref().map(|name| ("measure", name))))
    }

    pub fn gene(&self, name: &str) -> String {
        self.to(&format!("/genes/{}", encoded(name)))
    }

    pub fn range(&self, range: &Range) -> String {
        self.to(&format!("/regions/{}:{}-{}", encoded(&range.chrom), range.start, range.end))
    }

    /// To an experiment, or a sample, fraction or run of it.
    pub fn part(&self, scope: &Scope) -> String {
        let path = format!("/experiments/{}", encoded(scope.experiment.as_deref().unwrap_or_default()));
        self.within(&Scope { experiment: None, ..scope.clone() }).scoped(&path, &[])
    }

    pub fn experiment(&self, name: &str) -> String {
        self.part(&Scope::experiment(name))
    }

    /// To the accepted groups whose genes have a term.
    pub fn term(&self, scheme: &str, term: &str) -> String {
        self.scoped("/protein-groups", &[("accepted", "true"), ("scheme", scheme), ("term", term)])
    }
}
