//! The demo and the sign-in link, in headless Chromium.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use fantoccini::{Client, ClientBuilder, Locator};
use hyper_util::client::legacy::connect::HttpConnector;
use pepatlas::simulate::{RECEPTOR, RECEPTOR_OUTER_END};
use serde_json::json;

use crate::support::fixtures::Pin;
use crate::support::server::Server;
use crate::support::{Lab, announce, assert_contains};

struct Browser {
    client: Client,
    runtime: tokio::runtime::Runtime,
    driver: Child,
}

impl Browser {
    fn start() -> Option<Self> {
        let Ok(mut driver) = Command::new("chromedriver").arg("--port=0").stdout(Stdio::piped()).spawn() else {
            announce("SKIPPED: the browser test, because chromedriver is not installed");
            return None;
        };
        let mut lines = BufReader::new(driver.stdout.take().unwrap()).lines().map_while(Result::ok);
        let port = lines
            .find_map(|line| Some(line.split_once("successfully on port ")?.1.trim_end_matches('.').to_owned()))
            .unwrap();
        std::thread::spawn(move || lines.count());

        let mut flags = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--disable-dev-shm-usage",
            "--disable-component-update",
            "--window-size=1280,900",
        ];
        // Chromium does not start as root with its sandbox.
        flags.extend(nix::unistd::geteuid().is_root().then_some("--no-sandbox"));
        let mut builder = ClientBuilder::new(HttpConnector::new());
        builder.capabilities(json!({"goog:chromeOptions": {"args": flags}}).as_object().unwrap().clone());
        let runtime = tokio::runtime::Runtime::new().unwrap();
        let client = runtime
            .block_on(builder.connect(&format!("http://127.0.0.1:{port}")))
            .inspect_err(|_| driver.kill().unwrap());
        Some(Self { client: client.unwrap(), runtime, driver })
    }

    fn open(&self, url: &str) {
        self.runtime.block_on(self.client.goto(url)).unwrap();
    }

    fn find(&self, locator: Locator) -> fantoccini::elements::Element {
        self.runtime.block_on(self.client.wait().for_element(locator)).unwrap()
    }

    fn click(&self, locator: Locator) {
        self.runtime.block_on(self.find(locator).click()).unwrap();
    }

    fn text(&self, selector: &str) -> String {
        self.runtime.block_on(self.find(Locator::Css(selector)).text()).unwrap()
    }

    fn evaluate(&self, expression: &str) -> serde_json::Value {
        self.runtime.block_on(self.client.execute(&format!("return {expression}"), Vec::new())).unwrap()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = self.runtime.block_on(self.client.clone().close());
        self.driver.kill().unwrap();
        self.driver.wait().unwrap();
    }
}

#[test]
fn a_visitor_finds_the_shed_receptor_and_signs_in_for_a_private_atlas() {
    let Some(browser) = Browser::start() else { return };
    let lab = Lab::new();
    lab.write("r.pin", Pin::good(0..150));
    lab.run("import unpublished r.pin");
    let server = Server::of(&mut lab.command("demo"));

    browser.open(&server.url);
    assert!(!browser.text("main").contains("unpublished"));
    browser.click(Locator::LinkText("demo"));
    assert_contains(browser.text(".strip"), "Simulated data");
    assert_contains(browser.text(".figures"), "by decoys");

    browser.runtime.block_on(browser.find(Locator::Css("[type=search]")).send_keys("shed receptor\n")).unwrap();
    browser.click(Locator::Css(&format!("td a[href*={RECEPTOR}]")));
    let first_peptide = browser.text("#peptide-table a");
    assert!(browser.evaluate("document.querySelectorAll('#fraction-table rect').length").as_u64().unwrap() > 20);
    // As drawn, the share of the coverage that lies over the outer domain. A false peptide may lie beyond it.
    let outer = browser.evaluate(&format!(
        "(track => {{
            const whole = track.getBoundingClientRect(), end = whole.left + whole.width * {RECEPTOR_OUTER_END} / track.viewBox.baseVal.width;
            const boxes = [...track.children].map(rect => rect.getBoundingClientRect());
            const width = boxes => boxes.reduce((sum, box) => sum + box.width, 0);
            return width(boxes.filter(box => box.right <= end + 1)) / width(boxes);
        }})(document.querySelector('.overall svg'))"
    ));
    assert!(outer.as_f64().unwrap() > 0.9, "{outer}");
    browser.click(Locator::Css("#peptide-table a"));
    assert_eq!(browser.text("h1.residues"), first_peptide);

    browser.open(server.sign_in_link.as_ref().unwrap());
    browser.click(Locator::LinkText("unpublished"));
    assert_contains(browser.text(".figures"), "150");
    browser.click(Locator::Css("form.session button"));
    browser.find(Locator::LinkText("Sign in"));
    browser.open(&format!("{}/atlases/unpublished", server.url));
    assert_eq!(browser.text("h1"), "Not Found");
}
