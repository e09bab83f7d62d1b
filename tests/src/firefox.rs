//! Headless Firefox with one tab, driven over `WebDriver BiDi`.

use std::net::TcpStream;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use serde_json::{Value, json};
use tempfile::TempDir;
use tungstenite::WebSocket;

use crate::tab::Tab;
use crate::{HOME, PATIENCE, Process};

/// These keep it from contacting any host but this one, and from starting what no test needs.
const PREFERENCES: [(&str, &str); 12] = [
    ("network.dns.disabled", "true"),
    ("network.proxy.type", "0"),
    ("network.trr.mode", "5"),
    ("network.captive-portal-service.enabled", "false"),
    ("network.connectivity-service.enabled", "false"),
    ("network.manage-offline-status", "false"),
    ("services.settings.server", "\"data:,#remote-settings-dummy/v1\""),
    ("datareporting.policy.dataSubmissionEnabled", "false"),
    ("dom.push.connection.enabled", "false"),
    ("browser.newtabpage.enabled", "false"),
    ("dom.ipc.processPrelaunch.enabled", "false"),
    ("fission.autostart", "false"),
];

/// A browser with a new profile. It closes when dropped.
pub struct Firefox {
    socket: WebSocket<TcpStream>,
    tab: Value,
    calls: u64,
    process: Process,
    _profile: TempDir,
}

impl Firefox {
    /// Starts `firefox-esr`, or the program that `FIREFOX` names.
    pub fn start(has_script: bool) -> Self {
        let profile = TempDir::new().unwrap();
        let script = ("javascript.enabled", if has_script { "true" } else { "false" });
        let lines = PREFERENCES
            .iter()
            .chain([&script])
            .map(|(name, value)| format!("user_pref(\"{name}\", {value});"));
        fs::write(profile.path().join("user.js"), lines.collect::<Vec<_>>().join("\n")).unwrap();
        let mut command = Command::new(env::var_os("FIREFOX").unwrap_or("firefox-esr".into()));
        command.args(["--headless", "--no-remote", "--remote-debugging-port=0", "--profile"]);
        let mut process = Process::spawn(
            command.arg(profile.path()).arg("about:blank").env("HOME", profile.path()),
        );

        let deadline = Instant::now() + 2 * PATIENCE;
        let port = loop {
            let text = fs::read_to_string(profile.path().join("WebDriverBiDiServer.json"))
                .unwrap_or_default();
            if let Some(port) =
                serde_json::from_str::<Value>(&text).ok().and_then(|it| it["ws_port"].as_u64())
            {
                break u16::try_from(port).unwrap();
            }
            assert!(process.is_running() && Instant::now() < deadline, "{}", process.stderr());
            thread::sleep(Duration::from_millis(20));
        };
        let stream = TcpStream::connect((HOME, port)).unwrap();
        stream.set_read_timeout(Some(2 * PATIENCE)).unwrap();
        let (socket, _) =
            tungstenite::client(format!("ws://{HOME}:{port}/session"), stream).unwrap();

        let mut browser = Self { socket, tab: Value::Null, calls: 0, process, _profile: profile };
        browser
            .call(
                "session.new",
                &json!({ "capabilities": { "alwaysMatch": { "acceptInsecureCerts": true } } }),
            )
            .unwrap();
        let mut tree = browser.call("browsingContext.getTree", &json!({})).unwrap();
        browser.tab = tree["contexts"][0]["context"].take();
        browser
    }

    fn call(&mut self, method: &str, parameters: &Value) -> Result<Value, String> {
        self.calls += 1;
        let call = json!({ "id": self.calls, "method": method, "params": parameters });
        self.socket.send(call.to_string().into()).unwrap();
        loop {
            let message = self.socket.read().expect("a message from Firefox");
            let mut message: Value = serde_json::from_slice(&message.into_data()).unwrap();
            if message["id"] == self.calls {
                return if message["type"] == "success" {
                    Ok(message["result"].take())
                } else {
                    Err(message.to_string())
                };
            }
        }
    }
}

impl Tab for Firefox {
    fn go(&mut self, url: &str) {
        self.call(
            "browsingContext.navigate",
            &json!({ "context": self.tab, "url": url, "wait": "none" }),
        )
        .unwrap();
    }

    /// The value travels as JSON, which spares reading the protocol's own notation.
    fn try_run(&mut self, script: &str) -> Result<Value, String> {
        let expression = format!("(async () => JSON.stringify((await ({script})) ?? null))()");
        let call = json!({ "expression": expression, "target": { "context": self.tab }, "awaitPromise": true });
        let outcome = self.call("script.evaluate", &call)?;
        let text = outcome["result"]["value"].as_str().ok_or_else(|| outcome.to_string())?;
        Ok(serde_json::from_str(text).unwrap())
    }
}

/// A browser that is killed leaves its children writing to the profile.
impl Drop for Firefox {
    fn drop(&mut self) {
        let close = json!({ "id": 0, "method": "browser.close", "params": {} });
        if self.socket.send(close.to_string().into()).is_ok() {
            self.process.await_exit();
        }
    }
}
