//! The forms that change an atlas, sent as a browser without JavaScript sends them.

use reqwest::Method;
use reqwest::blocking::Response;
use reqwest::blocking::multipart::{Form, Part};
use serde_json::{Value, json};

use crate::support::fixtures::Pin;
use crate::support::server::{Server, expect};
use crate::support::{Lab, assert_contains, each, worked};

struct Visitor<'a> {
    server: &'a Server,
    cookie: String,
    key: String,
}

impl<'a> Visitor<'a> {
    fn signed_in(server: &'a Server) -> Self {
        let key = server.page("/").split(r#"name="key" value=""#).nth(1).unwrap().split('"').next().unwrap().to_owned();
        Self { server, cookie: server.cookie(), key }
    }

    fn post(&self, path: &str, fields: &[(&str, &str)]) -> Response {
        let fields = [fields, &[("key", &self.key)]].concat();
        self.server.stranger(Method::POST, path).header("cookie", &self.cookie).form(&fields).send().unwrap()
    }

    fn upload(&self, atlas: &str, text: String) -> Response {
        let form = Form::new().text("key", self.key.clone()).part("file", Part::text(text).file_name("r.pin"));
        let form = form.part("folder", Part::text("").file_name("")).text("experiment", " liver ").text("score", "");
        let request = self.server.stranger(Method::POST, &format!("/atlases/{atlas}/uploads"));
        request.header("cookie", &self.cookie).multipart(form).send().unwrap()
    }

    /// The job that a form led to, once it has succeeded.
    #[track_caller]
    fn follow(&self, response: Response) -> Value {
        let Some(location) = response.headers().get("location") else { panic!("{}", response.text().unwrap()) };
        let id: i64 = location.to_str().unwrap().strip_prefix("/jobs/").unwrap().parse().unwrap();
        let job = self.server.follow(&json!({"id": id}));
        assert_eq!(job["state"], "succeeded", "{job}");
        job
    }
}

#[test]
fn an_atlas_is_made_built_published_and_deleted_by_forms() {
    let lab = Lab::new();
    let server = Server::start(&lab);
    let visitor = Visitor::signed_in(&server);
    assert_eq!(visitor.post("/atlases", &[("name", "a")]).headers()["location"], "/atlases/a/manage");
    assert_contains(server.page("/atlases/a"), "Upload files");
    visitor.follow(visitor.upload("a", Pin::good(0..150)));
    let rates = [("psm_fdr", "0.7"), ("peptide_fdr", ""), ("protein_fdr", "7"), ("match_fdr", "1")];
    visitor.follow(visitor.post("/atlases/a/builds", &rates));
    let summary = server.get("/atlases/a");
    assert_eq!(summary["parameters"]["matching"]["fdr"], 0.01);
    let thresholds = ["psm", "peptide", "protein"].map(|level| &summary["fdr"][level]["threshold"]);
    assert_eq!(json!([thresholds, summary["experiments"][0]["name"]]), json!([[0.007, 0.01, 0.07], "liver"]));
    assert_contains(server.page("/atlases/a/manage"), r#"name="protein_fdr" value="7""#);
    assert_eq!(visitor.post("/atlases/a/builds", &[("psm_fdr", "101")]).status(), 400);

    visitor.post("/atlases/a/settings", &[("public", "true")]);
    visitor.post("/atlases/a/builds/1/delete", &[]);
    visitor.post("/atlases/a/files/1/withdraw", &[]);
    assert_eq!(expect(200, server.stranger(Method::GET, "/api/v1/atlases/a"))["out_of_date"], true);
    assert_eq!(each(&server.get("/atlases/a/builds")["items"], "build"), json!([2]));
    assert_eq!(
        each(&server.get("/atlases/a/builds")["items"], "built_at"),
        json!([summary["built_at"].as_str().unwrap()])
    );
    assert_eq!(lab.export("a protein-groups"), lab.export("a groups"));
    assert_eq!(visitor.post("/atlases/a/delete", &[("name", "b")]).status(), 400);
    visitor.post("/atlases/a/delete", &[("name", "a")]);
    assert_eq!(server.get("/atlases")["items"], json!([]));
}

#[test]
fn no_form_works_without_both_the_cookie_and_its_key() {
    let lab = worked::lab();
    lab.run("publish a");
    let server = Server::start(&lab);
    let forged = Visitor { key: "guess".to_owned(), ..Visitor::signed_in(&server) };
    let stranger = Visitor { cookie: String::new(), ..Visitor::signed_in(&server) };
    for (visitor, status) in [(&forged, 403), (&stranger, 401)] {
        for path in
            ["", "/a/builds", "/a/builds/1/delete", "/a/delete", "/a/design", "/a/files/1/withdraw", "/a/settings"]
        {
            assert_eq!(visitor.post(&format!("/atlases{path}"), &[("name", "a")]).status(), status, "{path}");
        }
        assert_eq!(visitor.post("/jobs/1/cancel", &[]).status(), status);
        assert_eq!(visitor.upload("a", Pin::good(0..1)).status(), status);
    }
    assert!(!expect(200, server.stranger(Method::GET, "/atlases/a/builds")).to_string().contains(&stranger.key));
    for page in ["manage", "design"] {
        expect(401, server.stranger(Method::GET, &format!("/atlases/a/{page}")));
    }
}

#[test]
fn the_design_is_corrected_cell_by_cell() {
    let lab = worked::lab();
    let server = Server::start(&lab);
    let visitor = Visitor::signed_in(&server);
    let save = |cells: &[([&str; 3], &str)]| {
        let names: Vec<String> = cells.iter().map(|(cell, _)| json!(cell).to_string()).collect();
        visitor.post(
            "/atlases/a/design",
            &Vec::from_iter(names.iter().zip(cells).map(|(name, cell)| (name.as_str(), cell.1))),
        )
    };
    let edits = [
        (["liver", "a1", "strain"], "B6"),
        (["liver", "b2", "experiment"], "lung"),
        (["liver", "b2", "fraction"], ""),
        (["brain", "c1", "sample"], ""),
    ];
    assert_eq!(visitor.follow(save(&edits))["build"], 2);
    let runs = lab.export("a runs");
    let places =
        runs.iter().map(|run| ["experiment", "run", "sample", "fraction"].map(|field| &run[field][..]).join(" "));
    assert_eq!(
        Vec::from_iter(places),
        ["brain c1 c1 ", "liver a1 s1 1", "liver a2 s1 2", "liver b1 s2 1", "lung b2 s2 "]
    );
    assert_eq!(server.get("/atlases/a/design")["items"][1]["samples"][0]["attributes"], json!({"strain": "B6"}));
    assert_eq!(save(&[(["liver", "a1", "strain"], "B6")]).headers()["location"], "/atlases/a/design");
    visitor.follow(save(&[(["liver", "a1", "strain"], "")]));
    assert_eq!(server.get("/atlases/a/design")["items"][1]["samples"][0]["attributes"], json!({}));

    for experiment in ["x", "y"] {
        lab.run(&format!("import a study/a1.tsv --run twin --experiment {experiment}"));
    }
    visitor.follow(save(&[(["x", "twin", "fraction"], "F03")]));
    assert_eq!(
        each(&server.get("/atlases/a/runs")["items"], "fraction").as_array().unwrap()[5..],
        [json!("3"), Value::Null]
    );
    assert_eq!(save(&[(["x", "twin", "experiment"], "y")]).status(), 409);
}

#[test]
fn an_atlas_is_described_from_the_command_line() {
    let lab = Lab::new();
    lab.write("a.pin", Pin::good(0..150));
    lab.run("import a a.pin");
    lab.run("describe a Liver");
    assert_eq!(lab.json("summary a")["description"], "Liver");
}
