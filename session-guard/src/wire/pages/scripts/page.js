// Runs in the server's own `enrol` and `prove` pages, which a browser sees only without the worker.

/* global enrol, prove, install */

/** How many milliseconds a login waits for its enrolment, which then goes on without it. */
const LOGIN_WAITS = 900;

const { step, next, skip } = document.currentScript?.dataset ?? {};
const folder = new URL("./", location.href).href;

/** @param {string | undefined} path */
function goTo(path) {
  const url = new URL(path ?? "/", location.origin);
  // A redirect hands the fragment on, and a script has to do so itself.
  url.hash ||= location.hash;
  location.replace(url);
}

/** @param {string} id */
function show(id) {
  document.getElementById("waiting")?.setAttribute("hidden", "");
  document.getElementById(id)?.removeAttribute("hidden");
}

async function enrolAndGoOn() {
  const done = Promise.allSettled([enrol(`${folder}key`), install(folder)]);
  await Promise.race([done, new Promise((resolve) => setTimeout(resolve, LOGIN_WAITS))]);
  goTo(next);
}

async function proveAndGoOn() {
  // That link gives the key up, which is only for a browser that cannot run this.
  document.querySelector("#waiting a")?.remove();
  const challenge = new URLSearchParams(location.search).get("challenge") ?? "";
  const response = await prove(`${folder}sign`, challenge);
  if (!response || response.status === 403) return goTo(skip);
  if (!response.ok) return show("failed");
  void install(folder);
  if (step === "prove") return goTo(next);
  // Posting the fields again from here would make a forged request look like the site's own.
  show("proven");
  history.back();
}

// This ends the parsing, so the page's timer for a browser that blocks this script is never set.
window.stop();
(step === "enrol" ? enrolAndGoOn() : proveAndGoOn()).catch(() => show("failed"));
