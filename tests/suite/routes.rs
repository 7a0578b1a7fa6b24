//! Every route, as a stranger and as each role. They are taken from the OpenAPI document and from the routers' source.

use reqwest::Method;
use serde_json::{Value, json};

use crate::support::Lab;
use crate::support::fixtures::{Pin, peptide};
use crate::support::server::{Server, TOKEN, expect};

/// An empty one, as the first release stores it.
const COMPARISON: &str = r#"{"parameters": {"attribute": "c", "values": ["a", "b"], "method": "sam", "normalisation": "tmm",
    "batch_adjustment": "none", "combat_ignores_condition": false, "two_peptides": false, "min_count": 10}, "groups": 0,
    "groups_left_out": 0, "p_below": 0, "q_below": 0, "warnings": [], "samples": [], "results": [], "sample_views": [],
    "strategies": [], "methods": [], "regions": []}"#;

/// Names that only the private atlas has.
const SECRETS: [&str; 4] = ["hidden", "covert", "Undisclosed", "confidant"];

/// `hidden`, with something for every route to show, and the public `other`, which has the same peptides.
fn furnish(lab: &Lab, server: &Server) {
    expect(201, server.api(Method::POST, "/atlases").json(&json!({"name": "hidden", "description": "Undisclosed"})));
    let runs = [("r.pin", Pin::good(0..150)), ("covert.pin", Pin::good(0..151))];
    server.follow(&server.upload("hidden", "", &runs.each_ref().map(|(name, pin)| (*name, pin.as_bytes()))));
    lab.session().execute("INSERT INTO pictures VALUES (1, '\\x89504e47')");
    let others: [(&str, &[u8]); 5] = [
        ("f.tsv", b"mass\ttime\n1000.5001\t7\n"),
        ("voxels.csv", b"run,x,y\nr,1,1\ncovert,2,1\n"),
        ("places.csv", b"protein,place\nP1,here\n"),
        ("g.gtf", b"1\tt\texon\t1\t9\t.\t+\t.\tgene_id \"G1\"; transcript_id \"T1\";\n"),
        ("p.fa", &format!(">P1 Undisclosed\n{}\n>N1 Origins=T1:0:9\nWWW\n", peptide(1)).into_bytes()),
    ];
    server.follow(&server.upload("hidden", "strain=S&protein_fdr=1", &others));
    lab.session().execute(&format!("INSERT INTO comparisons VALUES (DEFAULT, 1, '', '{COMPARISON}', '{COMPARISON}')"));
    lab.write("o.pin", Pin::good(0..150));
    lab.run("import other o.pin");
    lab.run("publish other");
}

/// The method and pattern of each `.route(…)`, after the prefix of the router that it is in.
fn in_source(source: &str, prefix: &str) -> Vec<(Method, String)> {
    let of_call = |call: &str| {
        let (path, handlers) = call.trim_start().strip_prefix('"').unwrap().split_once('"').unwrap();
        let handlers = handlers.lines().next().unwrap();
        let methods = [(Method::GET, "get("), (Method::GET, "asset("), (Method::POST, "post(")];
        let found = methods.into_iter().filter(|(_, call)| handlers.contains(call));
        let found = Vec::from_iter(found.map(|(method, _)| {
            (method, format!("{prefix}{}", if prefix.is_empty() { path } else { path.trim_end_matches('/') }))
        }));
        assert!(!found.is_empty(), "the methods of {path} are not understood");
        found
    };
    source.split(".route(").skip(1).flat_map(of_call).collect()
}

fn routes(server: &Server) -> Vec<(Method, String)> {
    let (of_atlas, others) = include_str!("../../src/web/pages/mod.rs").rsplit_once("Router::new()").unwrap();
    let mut routes = [
        in_source(of_atlas, "/atlases/{atlas}"),
        in_source(others, ""),
        in_source(include_str!("../../src/web/monitoring.rs"), ""),
        in_source(include_str!("../../src/web/proxi/mod.rs"), "/proxi/v0.1"),
    ]
    .concat();
    let document: Value = expect(200, server.stranger(Method::GET, "/api/v1/openapi.json"));
    for (path, methods) in document["paths"].as_object().unwrap() {
        routes.extend(
            methods
                .as_object()
                .unwrap()
                .keys()
                .map(|method| (method.to_uppercase().parse().unwrap(), format!("/api/v1{path}"))),
        );
    }
    assert!(routes.len() > 130);
    routes
}

fn filled(route: &str, atlas: &str) -> String {
    let values = [
        ("{atlas}", atlas),
        ("{id}", "1"),
        ("{build}", "1"),
        ("{sequence}", &peptide(1)),
        ("{accession}", "P1"),
        ("{table}", "psms"),
        ("{experiment}", "default"),
        ("{gene}", "G1"),
        ("{range}", "1:1-9"),
        ("{run}", "f"),
        ("{file}", "1"),
        ("{sha256}", "0"),
        ("{identifier}", &format!("{atlas}:default")),
        ("/spectra", "/spectra?usi=mzspec:USI000000:r:scan:1"),
        ("/search", &format!("/search?q={}", peptide(1))),
        ("/suggestions", "/suggestions?q=P1"),
    ];
    let path = values.iter().fold(route.to_owned(), |path, (name, value)| path.replace(name, value));
    if route.starts_with("/static") {
        route.to_owned()
    } else if route.starts_with("/proxi") {
        format!("{path}{}resultType=full", if path.contains('?') { '&' } else { '?' })
    } else {
        path
    }
}

/// As the manual has it: 0 for anyone, then read, write and administer.
fn rank_needed(method: &Method, route: &str) -> usize {
    let has = |parts: &[&str]| parts.iter().any(|part| route.contains(part));
    match method.as_str() {
        _ if has(&["/tokens", "/access", "/audit-log"]) => 3,
        _ if has(&["/lookup", "/sign-", "/static"]) => 0,
        "GET" if has(&["/jobs", "/staged", "/manage"]) || route == "/atlases/{atlas}/design" => 2,
        "GET" => usize::from(route == "/metrics"),
        _ if has(&["/builds/{build}", "{atlas}/delete"])
            || (method == Method::DELETE && route.ends_with("{atlas}")) =>
        {
            3
        }
        _ => 2,
    }
}

struct Walker<'a> {
    server: &'a Server,
    /// A header and its value.
    credential: Option<(&'a str, String)>,
}

impl Walker<'_> {
    fn ask(&self, method: &Method, path: &str) -> (u16, String) {
        let request = self
            .credential
            .iter()
            .fold(self.server.stranger(method.clone(), path), |request, (name, value)| request.header(*name, value));
        let request = match (method.as_str(), path.starts_with("/api/")) {
            ("GET", _) => request,
            (_, true) if path.ends_with("/lookup") => request.json(&json!({"items": [peptide(1), "P1"]})),
            (_, true) => request.body("{"),
            _ if path.ends_with("/uploads") => request.multipart(
                reqwest::blocking::multipart::Form::new()
                    .part("file", reqwest::blocking::multipart::Part::text("x").file_name("x")),
            ),
            _ => request.form(&[("items", peptide(1)), ("psm_fdr", "x".into()), ("min_count", "x".into())]),
        };
        let response = request.send().unwrap();
        (response.status().as_u16(), response.text().unwrap())
    }
}

fn bearer<'a>(server: &'a Server, token: &str) -> Walker<'a> {
    Walker { server, credential: Some(("authorization", format!("Bearer {token}"))) }
}

#[test]
fn a_private_atlas_is_like_none_to_strangers_and_to_tokens_of_another() {
    let lab = Lab::new();
    let server = Server::start(&lab);
    furnish(&lab, &server);
    lab.run("token create confidant --role read --atlas hidden");
    let neighbour = lab.run("token create neighbour --role administer --atlas other").out;
    for walker in [Walker { server: &server, credential: None }, bearer(&server, neighbour.trim())] {
        for (method, route) in routes(&server) {
            let (status, text) = walker.ask(&method, &filled(&route, "hidden"));
            if filled(&route, "hidden").contains("hidden") {
                // A posted list is only sent on to its address.
                assert!(
                    [401, 403, 404].contains(&status) || (status == 303 && route.ends_with("/lookup")),
                    "{method} {route}: {status}"
                );
                assert_eq!(
                    (status, text.replace("hidden", "absent")),
                    walker.ask(&method, &filled(&route, "absent")),
                    "{route}"
                );
            } else if route.contains("{id}") {
                assert!([401, 404].contains(&status), "{method} {route}: {status}");
            }
            if method == Method::GET || route.ends_with("/lookup") {
                let (status, text) = walker.ask(&method, &filled(&route, "other"));
                let text = text.replace("type=\"hidden\"", "").replace("aria-hidden", "").replace(" hidden", "");
                assert!(
                    status < 500
                        && (route.starts_with("/static") || !SECRETS.iter().any(|secret| text.contains(secret))),
                    "{route}: {text}"
                );
            }
        }
        for path in [
            "/api/v1/suggestions?q=P1&atlas=NAME",
            "/api/v1/atlases/other/database-comparison?from_atlas=NAME",
            "/atlases/other/database-comparison?from_atlas=NAME&from_build=1",
            "/api/v1/audit-log?atlas=NAME",
        ] {
            let [(status, text), absent] =
                ["hidden", "absent"].map(|name| walker.ask(&Method::GET, &path.replace("NAME", name)));
            let echoed = |text: String, end| text.replace(&format!("hidden{end}"), &format!("absent{end}"));
            assert_eq!((status, ["&", "\\", "%26"].into_iter().fold(text, echoed)), absent, "{path}");
        }
    }
    assert_eq!(server.get("/atlases/hidden")["build"], 2);
}

#[test]
fn each_role_gets_its_routes_and_no_others() {
    let lab = Lab::new();
    let server = Server::start(&lab);
    furnish(&lab, &server);
    // The first is the one that the walk revokes.
    let tokens = ["first --role read", "r --role read", "w --role write", "a --role administer"]
        .map(|new| lab.run(&format!("token create {new}")).out.trim().to_owned());
    let mut routes = routes(&server);
    // What takes things away comes last.
    routes.sort_by_key(|(method, route)| {
        (method != Method::GET, method == Method::DELETE || route.ends_with("/delete"), std::cmp::Reverse(route.len()))
    });
    let changes = || lab.session().count("audit_log") + lab.session().count("jobs");

    // A cookie reads as its token does, but changes nothing without a form's key.
    let (browser, before) =
        (Walker { server: &server, credential: Some(("cookie", server.cookie_of(TOKEN))) }, changes());
    for (method, route) in
        routes.iter().filter(|(method, route)| method != Method::GET && rank_needed(method, route) > 0)
    {
        assert_eq!(
            browser.ask(method, &filled(route, "hidden")).0,
            if route.starts_with("/api/") { 401 } else { 403 },
            "{route}"
        );
    }
    assert_eq!(changes(), before);

    for (reads, (rank, token)) in itertools::iproduct!([true, false], tokens.iter().enumerate()) {
        expect(200, server.api(Method::PATCH, "/atlases/hidden").json(&json!({"public": rank == 0})));
        let walker = if rank == 0 { Walker { server: &server, credential: None } } else { bearer(&server, token) };
        let before = changes();
        for (method, route) in routes.iter().filter(|(method, _)| reads == (method == Method::GET)) {
            let (status, text) = walker.ask(method, &filled(route, "hidden"));
            let expected: &[u16] = match method.as_str() {
                _ if rank < rank_needed(method, route) => &[if rank == 0 { 401 } else { 403 }],
                // The comparison has no proteins.
                "GET" if route.contains("/comparisons/{id}/proteins") => &[404],
                "GET" => &[200, 303, 308],
                _ => &[200, 202, 204, 303, 400, 404, 409],
            };
            assert!(expected.contains(&status), "rank {rank}, {method} {route}: {status} {text}");
            if status == 202 || (status == 303 && route.ends_with("/uploads")) {
                server.follow(&server.get("/atlases/hidden/jobs")["items"][0]);
            }
        }
        assert_eq!(changes() > before, !reads && rank >= 2);
    }
    expect(404, server.api(Method::GET, "/atlases/hidden"));
}
