// Runs in the server's own `enrol` and `prove` pages, which a browser sees only where the worker cannot go on.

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

async function enrolAndGoOn() {
  const done = Promise.allSettled([enrol(`${folder}key`), install(folder)]);
  await Promise.race([done, new Promise((resolve) => setTimeout(resolve, LOGIN_WAITS))]);
  goTo(next);
}

/** @returns {Promise<boolean>} Whether it has signed. If it never can, it leaves the page. */
async function sign() {
  const response = await prove(`${folder}sign`, new URLSearchParams(location.search).get("challenge") ?? "");
  if (!response || response.status === 403) goTo(skip);
  if (response?.ok) void install(folder);
  return response?.ok ?? false;
}

function proveAndGoOn() {
  const signed = sign().catch(() => false);
  // Posting the fields again from here would make a forged request look like the site's own.
  const goOn = () => (step === "prove" ? goTo(next) : history.length > 1 ? history.back() : goTo(next));
  if (step === "prove") void signed.then((isSigned) => isSigned && goOn());
  // The button's own link gives the key up, which is only for a browser that cannot run this.
  document.getElementById("session-guard-button")?.addEventListener("click", (event) => {
    event.preventDefault();
    void signed.then(goOn);
  });
}

// This ends the parsing, so the page's timer for a browser that blocks this script is never set.
// It also stops the images that `on_page` has added.
window.stop();
for (const image of Array.from(document.images)) image.setAttribute("src", image.src);
if (step === "enrol") void enrolAndGoOn();
else proveAndGoOn();
