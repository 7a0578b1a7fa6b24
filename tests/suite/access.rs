//! Tokens, links, the audit log and the server's log.

use std::time::{Duration, Instant};

use reqwest::Method;
use serde_json::{Value, json};

use crate::support::fixtures::Pin;
use crate::support::server::{Server, TOKEN, expect};
use crate::support::{Lab, assert_contains, each};

fn with_token(server: &Server, token: &Value, method: Method, path: &str) -> reqwest::blocking::RequestBuilder {
    server.stranger(method, &format!("/api/v1{path}")).bearer_auth(token["token"].as_str().unwrap())
}

#[test]
fn a_reviewer_s_link_reads_one_atlas_until_it_is_revoked_or_expires() {
    let lab = Lab::new();
    let server = Server::start(&lab);
    ["a", "b"].into_iter().for_each(|atlas| server.create(atlas));
    for end in ["token revoke reviewer", "expiry"] {
        let new = json!({"name": "reviewer", "role": "read", "atlas": "a", "days": 30});
        let issued = expect(201, server.api(Method::POST, "/tokens").json(&new));
        let entered = server
            .stranger(Method::GET, issued["link"].as_str().unwrap().strip_prefix(&server.url).unwrap())
            .send()
            .unwrap();
        assert_eq!(entered.headers()["location"], "/atlases/a");
        let (cookie, attributes) = entered.headers()["set-cookie"].to_str().unwrap().split_once("; ").unwrap();
        assert_eq!(attributes, "Path=/; HttpOnly; SameSite=Lax");
        let open = |path| server.stranger(Method::GET, path).header("cookie", cookie);
        assert!(!expect(200, open("/atlases/a")).to_string().contains("Manage"));
        expect(404, open("/atlases/b"));
        assert_eq!(
            each(&expect(200, with_token(&server, &issued, Method::GET, "/atlases"))["items"], "name"),
            json!(["a"])
        );

        let (token, session) = (issued["token"].as_str().unwrap(), cookie.split_once('=').unwrap().1);
        assert_eq!(lab.session().count(&format!("tokens WHERE tokens::text ~ '{token}|{session}'")), 0);
        assert!(!server.get("/tokens").to_string().contains(token) && session != token);
        match end {
            "expiry" => lab.session().execute("UPDATE tokens SET expires_at = now()"),
            command => drop(lab.run(command)),
        }
        expect(404, open("/atlases/a"));
        expect(401, with_token(&server, &issued, Method::GET, "/atlases/a"));
    }
    let listed = lab.run("token list").out;
    assert_eq!(
        Vec::from_iter(listed.lines().filter_map(|line| line.split(' ').next_back())),
        ["State", "expired", "revoked"]
    );
}

#[test]
fn no_token_gets_or_gives_more_than_it_has() {
    let lab = Lab::new();
    let server = Server::start(&lab);
    ["a", "b"].into_iter().for_each(|atlas| server.create(atlas));
    lab.run("publish b");
    let [writer, owner] = ["w --role write", "o --role administer --atlas a --days 1"]
        .map(|rest| lab.json(&format!("token create {rest}")));
    let send =
        |status, token, method, path, body: Value| expect(status, with_token(&server, token, method, path).json(&body));
    send(200, &writer, Method::PATCH, "/atlases/a", json!({"description": "Liver"}));
    send(403, &writer, Method::PATCH, "/atlases/a", json!({"public": true}));
    send(403, &writer, Method::POST, "/atlases", json!({"name": "c", "public": true}));
    expect(
        403,
        server
            .stranger(Method::POST, "/atlases/a/settings")
            .bearer_auth(writer["token"].as_str().unwrap())
            .form(&[("public", "true")]),
    );
    send(403, &owner, Method::POST, "/atlases", json!({"name": "c"}));
    send(403, &owner, Method::POST, "/tokens", json!({"name": "t", "role": "read"}));
    send(403, &owner, Method::POST, "/tokens", json!({"name": "t", "role": "write", "atlas": "b"}));
    let given = send(201, &owner, Method::POST, "/tokens", json!({"name": "t", "role": "write", "atlas": "a"}));
    send(409, &owner, Method::POST, "/tokens", json!({"name": "t", "role": "read", "atlas": "a"}));
    assert_eq!(given["expires_at"], owner["expires_at"]);
    expect(
        403,
        server.stranger(Method::POST, "/sign-in").header("sec-fetch-site", "cross-site").form(&[("token", TOKEN)]),
    );
}

#[test]
fn the_audit_log_says_who_changed_what_and_outlasts_the_atlas() {
    let lab = Lab::new();
    let server = Server::start(&lab);
    server.create("a");
    let token = lab.json("token create instrument --role write");
    let form = reqwest::blocking::multipart::Form::new()
        .part("file", reqwest::blocking::multipart::Part::text(Pin::good(0..150)).file_name("r.pin"));
    server.follow(&expect(202, with_token(&server, &token, Method::POST, "/atlases/a/uploads").multipart(form)));
    expect(403, with_token(&server, &token, Method::DELETE, "/atlases/a"));
    lab.run("publish a");
    expect(204, server.api(Method::DELETE, "/atlases/a"));
    let user = format!("{} (command line)", nix::unistd::User::from_uid(nix::unistd::geteuid()).unwrap().unwrap().name);
    let entries = lab.json("audit-log a");
    let line = |entry: &Value| {
        ["author", "action", "subject"]
            .map(|field| entry[field].as_str().unwrap().rsplit(" as ").next().unwrap())
            .join(" ")
    };
    let expected = [
        "the server's token created a",
        "instrument (token 1) imported r.pin (file 1)",
        "instrument (token 1) created build 1",
        &format!("{user} published a"),
        "the server's token deleted build 1",
        "the server's token deleted a",
    ];
    assert_eq!(Vec::from_iter(entries.as_array().unwrap().iter().rev().map(line)), expected);
    let first = server.get("/audit-log?atlas=a&limit=4");
    let rest = server.get(&format!("/audit-log?atlas=a&cursor={}", first["next"].as_str().unwrap()));
    assert_eq!((&rest["items"], &rest["next"]), (&json!(entries.as_array().unwrap()[4..]), &Value::Null));
}

#[test]
fn guesses_are_slowed_and_a_token_that_worked_is_not() {
    let lab = Lab::new();
    let server = Server::start(&lab);
    server.get("/atlases");
    let guess = |number: u32| {
        server.stranger(Method::GET, "/api/v1/atlases").bearer_auth(number).send().unwrap().status().as_u16()
    };
    assert_eq!([0, 1, 2, 3, 4].map(guess), [401; 5]);
    let began = Instant::now();
    expect(403, server.stranger(Method::GET, "/sign-in?token=guess"));
    assert!(began.elapsed() >= Duration::from_millis(500));
    std::thread::scope(|scope| {
        let guesses = Vec::from_iter((0..40).map(|number| scope.spawn(move || guess(number))));
        (0..40).for_each(|_| drop(server.get("/atlases")));
        let refused = guesses.into_iter().map(|thread| thread.join().unwrap()).filter(|status| *status == 429).count();
        assert!(refused >= 10, "{refused}");
    });
}

#[test]
fn the_log_is_structured_has_request_ids_and_never_a_token() {
    let lab = Lab::new();
    let mut command = lab.command("serve --log-format json");
    command
        .env("PEPATLAS_TOKEN", TOKEN)
        .env("RUST_LOG", "trace")
        .stderr(std::fs::File::create(lab.path("log")).unwrap());
    let server = Server::of(&mut command);
    let issued = expect(201, server.api(Method::POST, "/tokens").json(&json!({"name": "t", "role": "read"})));
    let token = issued["token"].as_str().unwrap();
    let cookie = server.cookie_of(token);
    expect(200, server.stranger(Method::GET, "/").header("cookie", &cookie).header("x-request-id", "from-proxy"));
    expect(404, server.stranger(Method::GET, &format!("/sign-in%3Ftoken={token}")));
    let refused = server.stranger(Method::GET, "/api/v1/atlases").bearer_auth("mistyped-secret").send().unwrap();
    let metrics = server.page("/metrics");
    drop(server);

    let log = std::fs::read_to_string(lab.path("log")).unwrap();
    assert!(
        ![TOKEN, token, cookie.split_once('=').unwrap().1, "mistyped-secret"].iter().any(|secret| log.contains(secret))
    );
    let lines = Vec::from_iter(log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    let answer =
        |id: &str| lines.iter().find(|line| line["message"] == "Answered" && line["span"]["request_id"] == id).unwrap();
    assert_eq!([&answer("from-proxy")["path"], &answer("from-proxy")["visitor"]], ["/", "t (token 1)"]);
    assert_eq!(answer(refused.headers()["x-request-id"].to_str().unwrap())["status"], 401);
    for line in [
        "\npepatlas_http_requests_total{method=\"POST\",route=\"/api/v1/tokens\",status=\"201\"} 1\n",
        "_bucket{method=\"GET\",route=\"/\",le=\"+Inf\"} 1\n",
        "\npepatlas_wrong_tokens_total 1\n",
        "\npepatlas_jobs{state=\"queued\"} 0\n",
    ] {
        assert_contains(&metrics, line);
    }
}

#[test]
fn signing_in_leads_back_to_the_page_that_was_asked_for_and_never_to_another_site() {
    let lab = Lab::new();
    lab.write("r.pin", Pin::good(0..150));
    lab.run("import a r.pin");
    let server = Server::start(&lab);
    let page = |path| server.stranger(Method::GET, path).send().unwrap().text().unwrap();
    let link = "/sign-in?next=%2Fatlases%2Fa%2Fproteins%3Fq%3DP1";
    assert_contains(page("/atlases/a/proteins?q=P1"), link);
    assert_contains(page(link), "name=\"next\" value=\"/atlases/a/proteins?q=P1\"");
    let lands = |next: &str| {
        let answer = server.stranger(Method::POST, "/sign-in").form(&[("token", TOKEN), ("next", next)]).send();
        answer.unwrap().headers()["location"].clone()
    };
    assert_eq!(lands("/atlases/a/proteins?q=P1"), "/atlases/a/proteins?q=P1");
    for foreign in ["https://example.org/", "//example.org", "/\\example.org", "/\t/example.org", ""] {
        assert_eq!(lands(foreign), "/");
    }
}

#[test]
fn under_a_sub_path_every_link_stays_below_it() {
    let lab = Lab::new();
    lab.write("r.pin", Pin::good(0..150));
    lab.run("import a r.pin");
    let server = Server::of(lab.command("serve --public-url https://lab.example/atlas/").env("PEPATLAS_TOKEN", TOKEN));
    let signed_in = server.stranger(Method::GET, &format!("/atlas/sign-in?token={TOKEN}")).send().unwrap();
    assert_eq!(signed_in.headers()["location"], "/atlas/");
    assert_contains(signed_in.headers()["set-cookie"].to_str().unwrap(), "Path=/atlas; HttpOnly; SameSite=Lax; Secure");
    for path in
        ["/", "/atlases/a", "/atlases/a/manage", "/atlases/a/builds", "/atlases/a/proteins/P1", "/access", "/api/docs"]
    {
        let page = server.page(&format!("/atlas{path}"));
        assert!(page == server.page(path) && page.contains("=\"/atlas/static/style.css"));
        assert_eq!(page.split("=\"/").skip(1).find(|rest| !rest.starts_with("atlas/")), None, "{path}");
    }
    assert_contains(server.page("/atlas/search?q=/x"), "value=\"/x\"");
    assert_eq!(server.get("/suggestions?q=P77")["items"][0]["page"], "/atlas/atlases/a/proteins/P77");
    assert_eq!(server.get("/openapi.json")["servers"][0]["url"], "/atlas/api/v1");
    let issued = expect(201, server.api(Method::POST, "/tokens").json(&json!({"name": "t", "role": "read"})));
    assert_contains(&issued["link"], "https://lab.example/atlas/sign-in?token=");
}
