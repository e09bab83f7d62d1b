// Runs in the server's `enrol` and `prove` pages. A browser sees those only if the service worker is missing or gives
// up.

/* global enrol, prove, install */

/**
 * How many milliseconds a login waits for its key to be registered. After that it goes on to the next page anyway.
 */
const LOGIN_WAITS = 900;

const { step, next, skip } = document.currentScript?.dataset ?? {};
const folder = new URL("./", location.href).href;

/** @param {string | undefined} path */
function goTo(path) {
  const url = new URL(path ?? "/", location.origin);
  // An HTTP redirect keeps a fragment such as `#top`. `location.replace` does not, so it is copied here.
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
  // After a form, go back so that the user sends it again. Posting it from this page would make a form that another
  // site forged look like this site's own.
  const goOn = () => (step === "prove" ? goTo(next) : history.length > 1 ? history.back() : goTo(next));
  if (step === "prove") void signed.then((isSigned) => isSigned && goOn());
  // The button links to `skip`, which stops using the key. That is for a browser that cannot run this script, so here
  // a click waits for the signature instead.
  document.getElementById("session-guard-button")?.addEventListener("click", (event) => {
    event.preventDefault();
    void signed.then(goOn);
  });
}

// `stop()` ends the parsing, so the `<meta>` refresh after this script, which is for browsers that block it, never
// starts. It also aborts the images that `on_page` has added, so those are loaded again.
window.stop();
for (const image of Array.from(document.images)) image.setAttribute("src", image.src);
if (step === "enrol") void enrolAndGoOn();
else proveAndGoOn();
