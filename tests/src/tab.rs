//! What a test does with a real browser, whichever it is.

use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::{Chromium, Firefox, PATIENCE, WebKit};

pub trait Tab {
    /// Starts a navigation, as from the address bar.
    fn go(&mut self, url: &str);

    /// The value of a script in the page, awaited. `Err` if it fails, or the page goes meanwhile.
    fn try_run(&mut self, script: &str) -> Result<Value, String>;

    /// `try_run` for a quick script that is asked again until a page has come.
    fn peek(&mut self, script: &str) -> Result<Value, String> {
        self.try_run(script)
    }

    #[track_caller]
    fn run(&mut self, script: &str) -> Value {
        self.try_run(script).unwrap_or_else(|problem| panic!("{script}: {problem}"))
    }

    /// Runs a script that leaves the page.
    #[track_caller]
    fn leave_by(&mut self, script: &str) {
        self.run(&format!("void setTimeout(() => {{ {script} }})"));
    }

    /// Waits for a page that has finished loading and shows `text`.
    #[track_caller]
    fn expect(&mut self, text: &str) {
        let (start, script) = (
            Instant::now(),
            "document.readyState + ' ' + location.href + ' ' + document.body.innerText",
        );
        loop {
            let page = self.peek(script).map(|page| page.as_str().unwrap_or_default().to_owned());
            if page.as_ref().is_ok_and(|page| page.starts_with("complete") && page.contains(text)) {
                return;
            }
            assert!(start.elapsed() < PATIENCE, "expected {text:?}, and found {page:?}");
            thread::sleep(Duration::from_millis(10));
        }
    }

    /// Waits until `script` is true in the page.
    #[track_caller]
    fn await_true(&mut self, script: &str) {
        let start = Instant::now();
        while self.peek(&format!("Boolean({script})")) != Ok(true.into()) {
            let page = "location.href + ' ' + document.documentElement.innerText";
            assert!(start.elapsed() < PATIENCE, "never {script}, in {:?}", self.peek(page));
            thread::sleep(Duration::from_millis(20));
        }
    }

    #[track_caller]
    fn visit(&mut self, url: &str, text: &str) {
        let _ = self.peek("document.body.remove()");
        self.go(url);
        self.expect(text);
    }
}

/// Starts a browser with a new profile, with or without JavaScript.
pub type Launch = fn(bool) -> Box<dyn Tab>;

pub fn chromium(has_script: bool) -> Box<dyn Tab> {
    let mut browser = Chromium::start(&["--ignore-certificate-errors", "--disable-popup-blocking"]);
    browser
        .call("Emulation.setScriptExecutionDisabled", &serde_json::json!({ "value": !has_script }));
    Box::new(browser)
}

pub fn firefox(has_script: bool) -> Box<dyn Tab> {
    Box::new(Firefox::start(has_script))
}

pub fn webkit(has_script: bool) -> Box<dyn Tab> {
    Box::new(WebKit::start(has_script))
}

/// Makes each `fn name(launch: Launch)` a test in Chromium, one in Firefox and one in `WebKit`.
#[macro_export]
macro_rules! in_every_browser {
    ($($(#[$meta:meta])* fn $name:ident($launch:ident: Launch $(,)?) $body:block)*) => {$(
        $(#[$meta])*
        fn $name($launch: $crate::tab::Launch) $body

        $crate::tests_of!($name:
            #[ignore = "needs chromium"] chromium = $crate::tab::chromium,
            #[ignore = "needs firefox-esr"] firefox = $crate::tab::firefox,
            #[ignore = "needs webkit2gtk-driver and xvfb"] webkit = $crate::tab::webkit
        );
    )*};
}
