//! Headless Chromium with one tab, driven over the `DevTools` protocol.

use std::net::TcpStream;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use serde_json::{Value, json};
use tempfile::TempDir;
use tungstenite::WebSocket;

use crate::tab::Tab;
use crate::{HOME, PATIENCE, Process};

/// Besides hiding the window, these keep it from contacting any host but this one.
const FLAGS: [&str; 10] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
    "--remote-debugging-port=0",
];

/// A browser with a new profile. It closes when dropped.
pub struct Chromium {
    socket: WebSocket<TcpStream>,
    /// The protocol's session with the tab.
    tab: Option<String>,
    calls: u64,
    events: Vec<Value>,
    process: Process,
    _profile: TempDir,
}

impl Chromium {
    /// Starts `chromium`, or the program that `CHROMIUM` names, with these flags added.
    pub fn start(flags: &[&str]) -> Self {
        let profile = TempDir::new().unwrap();
        let mut command = Command::new(env::var_os("CHROMIUM").unwrap_or("chromium".into()));
        command.args(FLAGS).arg(format!("--user-data-dir={}", profile.path().display()));
        // It refuses to start as root with its sandbox on.
        command.args(is_root(&profile).then_some("--no-sandbox")).args(flags).arg("about:blank");
        let mut process = Process::spawn(&mut command);

        let deadline = Instant::now() + PATIENCE;
        let (port, path) = loop {
            let text = fs::read_to_string(profile.path().join("DevToolsActivePort"));
            if let Some((port, path)) = text.unwrap_or_default().split_once('\n') {
                break (port.parse::<u16>().unwrap(), path.trim().to_owned());
            }
            assert!(process.is_running() && Instant::now() < deadline, "{}", process.stderr());
            thread::sleep(Duration::from_millis(20));
        };
        let stream = TcpStream::connect((HOME, port)).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let (socket, _) = tungstenite::client(format!("ws://{HOME}:{port}{path}"), stream).unwrap();

        let downloads = json!({ "behavior": "allow", "downloadPath": profile.path() });
        let mut browser =
            Self { socket, tab: None, calls: 0, events: Vec::new(), process, _profile: profile };
        browser.call("Browser.setDownloadBehavior", &downloads);
        let tab = browser.call("Target.createTarget", &json!({ "url": "about:blank" }));
        let attach = json!({ "targetId": tab["targetId"], "flatten": true });
        let session = browser.call("Target.attachToTarget", &attach);
        browser.tab = session["sessionId"].as_str().map(str::to_owned);
        browser.call("Page.enable", &json!({}));
        browser
    }

    /// Calls a method of the protocol, and returns its result.
    pub fn call(&mut self, method: &str, parameters: &Value) -> Value {
        self.try_call(method, parameters).unwrap_or_else(|problem| panic!("{method}: {problem}"))
    }

    fn try_call(&mut self, method: &str, parameters: &Value) -> Result<Value, String> {
        self.calls += 1;
        let mut call = json!({ "id": self.calls, "method": method, "params": parameters });
        if let Some(tab) = &self.tab {
            call["sessionId"] = tab.as_str().into();
        }
        self.socket.send(call.to_string().into()).unwrap();
        loop {
            let mut message = self.read();
            if message["id"] == self.calls {
                return if message["error"].is_null() {
                    Ok(message["result"].take())
                } else {
                    Err(message.to_string())
                };
            }
            self.events.push(message);
        }
    }

    /// Waits for an event of this name, and returns its parameters. Each is returned once.
    pub fn event(&mut self, name: &str) -> Value {
        loop {
            if let Some(at) = self.events.iter().position(|event| event["method"] == name) {
                return self.events.remove(at)["params"].take();
            }
            let message = self.read();
            self.events.push(message);
        }
    }

    /// The value of a script in the page, awaited if it is a promise.
    pub fn evaluate(&mut self, script: &str) -> Value {
        self.run(script)
    }

    pub fn open(&mut self, url: &str) {
        self.loading(|browser| {
            let outcome = browser.call("Page.navigate", &json!({ "url": url }));
            assert!(outcome["errorText"].is_null(), "{url}: {outcome}");
        });
    }

    /// Types into the field that the CSS selector finds.
    pub fn fill(&mut self, selector: &str, text: &str) {
        self.evaluate(&format!("document.querySelector({}).focus()", json!(selector)));
        self.call("Input.insertText", &json!({ "text": text }));
    }

    /// Clicks a link or a form's button with the mouse, and waits for the next page.
    pub fn click(&mut self, selector: &str) {
        let centre = self.evaluate(&format!(
            "{{ const target = document.querySelector({}); target.scrollIntoView(); \
             const box = target.getBoundingClientRect(); \
             [box.x + box.width / 2, box.y + box.height / 2] }}",
            json!(selector)
        ));
        self.loading(|browser| {
            for kind in ["mousePressed", "mouseReleased"] {
                let mouse = json!({
                    "type": kind, "x": centre[0], "y": centre[1], "button": "left", "clickCount": 1,
                });
                browser.call("Input.dispatchMouseEvent", &mouse);
            }
        });
    }

    /// The text of each element that the CSS selector finds.
    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        let script =
            format!("[...document.querySelectorAll({})].map(e => e.innerText)", json!(selector));
        serde_json::from_value(self.evaluate(&script)).unwrap()
    }

    fn loading(&mut self, navigate: impl FnOnce(&mut Self)) {
        const LOADED: &str = "Page.loadEventFired";
        // The round trip collects what the page before had still to report.
        self.evaluate("0");
        self.events.retain(|event| event["method"] != LOADED);
        navigate(self);
        self.event(LOADED);
    }

    fn read(&mut self) -> Value {
        let message = self.socket.read().expect("a message from Chromium");
        serde_json::from_slice(&message.into_data()).unwrap()
    }
}

/// A browser that is killed leaves its children writing to the profile.
impl Drop for Chromium {
    fn drop(&mut self) {
        let close = json!({ "id": 0, "method": "Browser.close" });
        if self.socket.send(close.to_string().into()).is_ok() {
            self.process.await_exit();
        }
    }
}

impl Tab for Chromium {
    fn go(&mut self, url: &str) {
        self.call("Page.navigate", &json!({ "url": url }));
    }

    fn try_run(&mut self, script: &str) -> Result<Value, String> {
        let call = json!({ "expression": script, "returnByValue": true, "awaitPromise": true });
        let mut outcome = self.try_call("Runtime.evaluate", &call)?;
        if outcome["exceptionDetails"].is_null() {
            Ok(outcome["result"]["value"].take())
        } else {
            Err(outcome.to_string())
        }
    }
}

#[cfg(unix)]
fn is_root(own: &TempDir) -> bool {
    std::os::unix::fs::MetadataExt::uid(&own.path().metadata().unwrap()) == 0
}

#[cfg(not(unix))]
fn is_root(_: &TempDir) -> bool {
    false
}
