// Calls the admin API. The token is kept for this tab and origin alone: a cookie
// would also go to every other port of the host.

export const setToken = (token) => sessionStorage.setItem("token", token);

export const hasToken = () => Boolean(sessionStorage.getItem("token"));

// Resolves to the answer. An error has the response's status, if there was one.
async function call(method, path, body, token = sessionStorage.getItem("token")) {
  const headers = { "Content-Type": "application/json" };
  if (token) headers.Authorization = `Bearer ${token}`;
  const response = await fetch(path, { method, headers, body, signal: AbortSignal.timeout(30_000) }).catch(() => {
    throw new Error("The daemon cannot be reached. Has it stopped, or has \"iocained dashboard\" ended?");
  });
  if (response.ok) return response.json();
  const failure = await response.json().catch(() => ({}));
  throw Object.assign(new Error(failure.error ?? `The daemon answered ${response.status}.`), { status: response.status });
}

export const get = (path, query = {}) => call("GET", `v1/${path}?${new URLSearchParams(query)}`);

export const post = (path, body) => call("POST", `v1/${path}`, JSON.stringify(body));

// Trades the code of a one-time link for a token.
export const redeem = async (code) => setToken((await call("POST", "session", null, code)).token);

// Returns a get whose answer is undefined if it has been called again meanwhile,
// and is `off` for a part of the daemon that is switched off.
export function latest() {
  let calls = 0;
  return async (path, query) => {
    const mine = ++calls;
    const answer = await get(path, query).catch((error) => (error.status === 409 ? off : Promise.reject(error)));
    return mine === calls ? answer : undefined;
  };
}

export const off = Symbol("off");

// Returns the servers that answer the proxy.
export const fronts = (status) => status.listeners.filter((l) => l.kind === "http-server" || l.kind === "haproxy-spoa-server");
