// The part of `guard.js` for `fetch` and `XMLHttpRequest`. When a response has a challenge, it signs that and repeats
// the call. It also registers the key straight after a login that a script made.

/* global enrol, install, nativeFetch, CHALLENGE, folder, isOwn, mend, signatures */

/** How often one call is repeated. A client behind a pool of addresses may have to sign once for each. */
const MOST_REPEATS = 12;

/**
 * What is known of an answer once its headers are there.
 * @typedef {{ url: string, isRedirected: boolean, header(name: string): string | null }} Answer
 */

/**
 * The challenge in an answer, and the method with which the request can safely go again, if any.
 * The server names it, since a redirect may have changed it.
 * @param {Answer} answer
 * @returns {string[]}
 */
function challengeIn(answer) {
  return isOwn(answer.url) ? (answer.header(CHALLENGE)?.split(" ") ?? []) : [];
}

/**
 * Registers the key if the response has `Session-Guard-Enrol`, which marks a login. A script cannot see the headers
 * of a redirect, so it also tries after any redirect.
 * @param {Answer} answer
 */
async function enrolAfter(answer) {
  if (!isOwn(answer.url) || !(answer.isRedirected || answer.header("Session-Guard-Enrol"))) return;
  if ((await enrol(`${folder}key`).catch(() => undefined))?.ok) void install(folder);
}

/**
 * @param {Request} request
 * @param {string} url
 * @param {string} method
 * @returns {Promise<Request>}
 */
async function redirected(request, url, method) {
  const { headers, mode, credentials, cache, signal } = request;
  const body = method === "GET" || method === "HEAD" ? null : await request.blob();
  return new Request(url, { method, body, headers, mode, credentials, cache, signal });
}

/** @type {typeof fetch} */
window.fetch = async (input, init) => {
  if (!isOwn(input instanceof Request ? input.url : String(input))) return nativeFetch(input, init);
  let request = new Request(input, init);
  for (let repeats = 0; ; repeats++) {
    const before = signatures;
    const response = await nativeFetch(request.clone());
    /** @type {Answer} */
    const answer = {
      url: response.url,
      isRedirected: response.redirected,
      header: (name) => response.headers.get(name),
    };
    const [challenge, method] = challengeIn(answer);
    if (!challenge) await enrolAfter(answer);
    if (!challenge || repeats === MOST_REPEATS) return response;
    if (!(await mend(challenge, before)) || !method) return response;
    void response.body?.cancel();
    if (answer.isRedirected) request = await redirected(request, answer.url, method);
  }
};

window.XMLHttpRequest = class extends XMLHttpRequest {
  /** @type {{ url: string, isAsync: boolean, headers: [string, string][], repeats: number }} */
  #call = { url: "", isAsync: false, headers: [], repeats: 0 };
  /** @type {Parameters<XMLHttpRequest["send"]>[0]} */
  #body;
  #before = 0;
  /** The page hears nothing of an answer that is about to be asked for again. */
  #isMuted = false;

  constructor() {
    super();
    // These are the first listeners, so they can keep an event from all others.
    for (const type of ["readystatechange", "loadstart", "progress", "load", "error", "loadend"]) {
      this.addEventListener(type, (event) => {
        if (type === "readystatechange" && this.readyState === this.HEADERS_RECEIVED) this.#inspect();
        if (this.#isMuted) event.stopImmediatePropagation();
      });
    }
  }

  #inspect() {
    const call = this.#call;
    /** @type {Answer} */
    const answer = {
      url: this.responseURL,
      isRedirected: this.responseURL !== call.url,
      // Asking for a header that another origin does not expose would fill the console.
      header: (name) => (isOwn(this.responseURL) ? this.getResponseHeader(name) : null),
    };
    const [challenge, method] = challengeIn(answer);
    if (!challenge) return void enrolAfter(answer);
    const mended = mend(challenge, this.#before);
    if (!method || !call.isAsync || call.repeats >= MOST_REPEATS) return;
    this.#isMuted = true;
    void mended.then((isMended) => {
      if (this.#call !== call) return;
      // If signing failed, the page gets the answer to one more try.
      call.repeats = isMended ? call.repeats + 1 : MOST_REPEATS;
      super.open(method, answer.url);
      for (const [name, value] of call.headers) super.setRequestHeader(name, value);
      this.send(this.#body);
      this.#isMuted = false;
    });
  }

  /**
   * @param {string} method
   * @param {string | URL} url
   * @param {boolean} [isAsync]
   * @param {string | null} [user]
   * @param {string | null} [password]
   */
  open(method, url, isAsync = true, user = null, password = null) {
    this.#isMuted = false;
    const [whole = ""] = new URL(url, document.baseURI).href.split("#");
    this.#call = { url: whole, isAsync, headers: [], repeats: 0 };
    super.open(method, url, isAsync, user, password);
  }

  /**
   * @param {string} name
   * @param {string} value
   */
  setRequestHeader(name, value) {
    super.setRequestHeader(name, value);
    this.#call.headers.push([name, value]);
  }

  /** @param {Parameters<XMLHttpRequest["send"]>[0]} [body] */
  send(body) {
    this.#body = body;
    this.#before = signatures;
    super.send(body);
  }

  abort() {
    this.#isMuted = false;
    this.#call = { ...this.#call };
    super.abort();
  }
};
