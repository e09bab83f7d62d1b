//! `WebKitGTK`'s `MiniBrowser` on a virtual screen, driven over classic `WebDriver`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::time::Duration;
use std::{env, fs};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::tab::Tab;
use crate::{HOME, PATIENCE, Process, eventually, free_port};

/// The proxy leads nowhere, which keeps it from contacting any host but this one.
const ARGUMENTS: [&str; 5] = [
    "--automation",
    "--javascript-can-open-windows-automatically=true",
    "--proxy=http://127.0.0.1:9",
    "--ignore-host=localhost",
    "--ignore-host=127.0.0.1",
];

/// A browser with no stored data. It closes when dropped.
pub struct WebKit {
    port: u16,
    session: String,
    /// How long the driver has for an answer.
    patience: Duration,
    process: Process,
    _home: TempDir,
}

impl WebKit {
    /// Starts Debian's `MiniBrowser`, or the one that `WEBKIT` names.
    pub fn start(has_script: bool) -> Self {
        let (home, port) = (TempDir::new().unwrap(), free_port());
        let mut command = Command::new("xvfb-run");
        command.args(["-a", "WebKitWebDriver", &format!("--port={port}")]);
        command.env("WEBKIT_DISABLE_COMPOSITING_MODE", "1").env("HOME", home.path());
        // The screen, the driver and the browser's processes are then ended together.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let process = Process::spawn(&mut command);
        let mut browser =
            Self { port, session: String::new(), patience: 2 * PATIENCE, process, _home: home };
        eventually(|| TcpStream::connect((HOME, port)).is_ok());

        let mut arguments = ARGUMENTS.map(String::from).to_vec();
        arguments.push(format!("--enable-javascript-markup={has_script}"));
        let wanted = json!({
            "pageLoadStrategy": "none",
            "acceptInsecureCerts": true,
            "webkitgtk:browserOptions": { "binary": mini_browser(), "args": arguments },
        });
        let session =
            browser.call("POST", "", &json!({ "capabilities": { "alwaysMatch": wanted } }));
        let session =
            session.unwrap_or_else(|problem| panic!("{problem} {}", browser.process.stderr()));
        browser.session = format!("/{}", session["sessionId"].as_str().unwrap());
        browser
    }

    fn call(&self, method: &str, path: &str, body: &Value) -> Result<Value, String> {
        let exchange = || -> std::io::Result<Vec<u8>> {
            let (mut stream, body) = (TcpStream::connect((HOME, self.port))?, body.to_string());
            stream.set_read_timeout(Some(self.patience))?;
            let (session, length) = (&self.session, body.len());
            let head = format!(
                "{method} /session{session}{path} HTTP/1.1\r\nhost: {HOME}\r\ncontent-length: {length}"
            );
            stream.write_all(format!("{head}\r\n\r\n{body}").as_bytes())?;
            let (mut answer, mut length) = (BufReader::new(stream), 0);
            for line in
                answer.by_ref().lines().map_while(Result::ok).take_while(|it| !it.is_empty())
            {
                if let Some(number) = line.to_ascii_lowercase().strip_prefix("content-length: ") {
                    length = number.parse().unwrap();
                }
            }
            let mut body = vec![0; length];
            answer.read_exact(&mut body).map(|()| body)
        };
        let body = exchange().map_err(|error| error.to_string())?;
        let mut answer: Value = serde_json::from_slice(&body).map_err(|error| error.to_string())?;
        let value = answer["value"].take();
        if value["error"].is_null() { Ok(value) } else { Err(value.to_string()) }
    }
}

fn mini_browser() -> String {
    let folders = fs::read_dir("/usr/lib").into_iter().flatten().flatten();
    let mut places = folders.flat_map(|it| {
        ["4.1", "4.0"].map(|v| it.path().join(format!("webkit2gtk-{v}/MiniBrowser")))
    });
    let found = || Some(places.find(|it| it.is_file())?.display().to_string());
    env::var("WEBKIT").ok().or_else(found).expect("install webkit2gtk-driver, or set WEBKIT")
}

impl Tab for WebKit {
    fn go(&mut self, url: &str) {
        self.call("POST", "/url", &json!({ "url": url })).unwrap();
    }

    fn try_run(&mut self, script: &str) -> Result<Value, String> {
        let script = format!(
            "const [done] = arguments; (async () => JSON.stringify((await ({script})) ?? null))()
                .then(done, error => done({{ error: String(error) }}))"
        );
        let text = self.call("POST", "/execute/async", &json!({ "script": script, "args": [] }))?;
        Ok(serde_json::from_str(text.as_str().ok_or("the page has gone")?).unwrap())
    }

    /// The driver may never answer for a script whose page goes just then.
    fn peek(&mut self, script: &str) -> Result<Value, String> {
        let usual = std::mem::replace(&mut self.patience, Duration::from_secs(3));
        let outcome = self.try_run(script);
        self.patience = usual;
        outcome
    }
}

impl Drop for WebKit {
    fn drop(&mut self) {
        let _ = self.call("DELETE", "", &json!({}));
        let group = format!("kill -TERM -{}", self.process.id());
        let _ = Command::new("sh").args(["-c", &group]).status();
        self.process.await_exit();
    }
}
