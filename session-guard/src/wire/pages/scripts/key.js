// The browser's key, and the two calls that use it: `enrol` registers it, and `prove` signs with it. Every script
// that the guard serves begins with this file.

/* exported enrol, prove, NEXT */

const CHALLENGE = "Session-Guard-Challenge";
const NEXT = "Session-Guard-Next";
const nativeFetch = fetch.bind(self);
const DATABASE = "session-guard";
const CURVE = { name: "ECDSA", namedCurve: "P-256" };

/** Storage that has not answered after this many milliseconds counts as missing. */
const PATIENCE = { enrol: 600, prove: 3000 };

/**
 * A client behind a pool of addresses may need several tries until it sends from an address that the server expects.
 */
const MOST_TRIES = 32;
const MOST_CHALLENGES = 9;

/**
 * Waits in steps of 100 ms. With one long timer, a busy page or an open dialog would use all the time up.
 * @param {number} milliseconds
 * @returns {Promise<void>}
 */
async function patiently(milliseconds) {
  for (let left = milliseconds; left > 0; left -= 100) await new Promise((resolve) => setTimeout(resolve, 100));
}

/**
 * The stored key. If there is none, `fresh` is stored in its place.
 * @param {CryptoKeyPair | undefined} fresh
 * @param {number} patience
 * @returns {Promise<CryptoKeyPair | undefined>}
 */
function storedKey(fresh, patience) {
  return new Promise((resolve) => {
    const fail = () => resolve(undefined);
    void patiently(patience).then(fail);
    const opening = indexedDB.open(DATABASE, 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore("keys");
    opening.onerror = fail;
    opening.onsuccess = () => {
      // One transaction, so that two tabs end up with the same key.
      const transaction = opening.result.transaction("keys", fresh ? "readwrite" : "readonly");
      const reading = transaction.objectStore("keys").get("key");
      reading.onsuccess = () => {
        if (fresh && !reading.result) transaction.objectStore("keys").put(fresh, "key");
      };
      transaction.oncomplete = () => resolve(reading.result ?? fresh);
      transaction.onabort = fail;
      opening.result.close();
    };
  });
}

/**
 * @param {Uint8Array} bytes
 * @returns {string}
 */
function base64url(bytes) {
  const text = btoa(String.fromCharCode(...bytes));
  return text.replace(/=/g, "").replace(/\+/g, "-").replace(/\//g, "_");
}

/**
 * Signs `text`, and sends that to `url` as a JWT.
 * @param {string} url
 * @param {CryptoKeyPair} key
 * @param {string} text
 * @param {JsonWebKey} [jwk]
 * @returns {Promise<Response>}
 */
async function send(url, key, text, jwk) {
  const encoder = new TextEncoder();
  const parts = [{ alg: "ES256", typ: "key+jwt", jwk }, { jti: text }];
  const signed = parts.map((part) => base64url(encoder.encode(JSON.stringify(part)))).join(".");
  const algorithm = { name: "ECDSA", hash: "SHA-256" };
  const signature = await crypto.subtle.sign(algorithm, key.privateKey, encoder.encode(signed));
  const headers = { "Session-Guard-Signature": `${signed}.${base64url(new Uint8Array(signature))}` };
  // With `keepalive`, the request goes on even if the user leaves the page before the answer comes.
  return nativeFetch(url, { method: "POST", headers, keepalive: true });
}

/**
 * Makes the key if there is none, and registers it for the session that has just logged in.
 * @param {string} url
 * @returns {Promise<Response | undefined>} The server's last answer, if the browser has a key.
 */
async function enrol(url) {
  let key;
  try {
    key = await storedKey(await crypto.subtle.generateKey(CURVE, false, ["sign"]), PATIENCE.enrol);
  } catch {
    return undefined;
  }
  if (!key) return undefined;
  const jwk = await crypto.subtle.exportKey("jwk", key.publicKey);
  for (let tries = 1; ; tries++) {
    const response = await send(url, key, "enrol", jwk);
    if (response.status !== 409 || tries === MOST_TRIES) return response;
  }
}

/**
 * Signs a challenge, which is valid only from the address that it was sent to. From any other address the server
 * answers 409 with one more challenge, and the next try signs both.
 * @param {string} url
 * @param {string} challenge
 * @returns {Promise<Response | undefined>} The server's last answer, if the browser has a key.
 */
async function prove(url, challenge) {
  const key = await storedKey(undefined, PATIENCE.prove).catch(() => undefined);
  if (!key) return undefined;
  const challenges = [challenge];
  for (let tries = 1; ; tries++) {
    const response = await send(url, key, challenges.slice(-MOST_CHALLENGES).join(","));
    if (response.status !== 409 || tries === MOST_TRIES) return response;
    challenges.push(response.headers.get(CHALLENGE) ?? "");
  }
}
