// The same as client.mjs, on Okta's SDK. That is made for browsers, and keeps its DPoP key in IndexedDB.

import { createInterface } from "node:readline";
import { indexedDB } from "fake-indexeddb";
import { OktaAuth } from "@okta/okta-auth-js";

const [origin] = process.argv.slice(2);
const okta = new OktaAuth({
  issuer: origin,
  tokenUrl: `${origin}/token`,
  clientId: "app",
  redirectUri: `${origin}/callback`,
  scopes: ["offline_access"],
  dpop: true,
});
globalThis.window = { indexedDB };
let tokens;

/** Keeps the SDK's new tokens, and gives them in the words of the token endpoint. */
function keep(issued) {
  tokens = issued;
  const { accessToken, tokenType } = tokens.accessToken;
  return JSON.stringify({
    token_type: tokenType,
    access_token: accessToken,
    refresh_token: tokens.refreshToken.refreshToken,
  });
}

async function getAccount(nonce) {
  const url = `${origin}/account`;
  const headers = await okta.getDPoPAuthorizationHeaders({ url, method: "GET", nonce, accessToken: tokens.accessToken });
  return fetch(url, { headers });
}

const orders = {
  async login() {
    const code = { authorizationCode: "from-the-login-page", codeVerifier: "v".repeat(43) };
    return keep((await okta.token.exchangeCodeForTokens(code)).tokens);
  },
  async refresh() {
    return keep(await okta.token.renewTokensWithRefresh({ scopes: ["offline_access"] }, tokens.refreshToken));
  },
  async account() {
    const response = await getAccount();
    // As the SDK's own examples do.
    const needsNonce = okta.parseUseDPoPNonceError(response.headers) !== null;
    return (needsNonce ? await getAccount(response.headers.get("dpop-nonce")) : response).text();
  },
};

for await (const line of createInterface(process.stdin)) {
  console.log(await orders[line]().catch((error) => `failed: ${error} ${JSON.stringify(error)}`));
}
