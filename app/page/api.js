// Requests to the server. A refusal becomes a Refused error, whose messages are written for the user.

export class Refused extends Error {
  constructor(status, messages) {
    super(messages.join("\n"));
    this.status = status;
  }
}

export async function request(method, path, { query = {}, json, body, secret = "1" } = {}) {
  const headers = { "x-chainfront": secret, ...(json && { "content-type": "application/json" }) };
  const response = await fetch(`/api/${path}?${new URLSearchParams(query)}`, {
    method,
    headers,
    body: json ? JSON.stringify(json) : body,
  }).catch(() => {
    throw new Refused(0, ["The app cannot be reached. Is `chainfront app` still running?"]);
  });
  const answer = await response.json().catch(() => null);
  if (!response.ok)
    throw new Refused(response.status, answer?.errors ?? [`The server answered ${response.status}.`]);
  return answer;
}

// The requests about one study.
export function studyApi(name) {
  const base = `studies/${encodeURIComponent(name)}`,
    at = (path) => (path ? `${base}/${path}` : base);
  return {
    url: (path) => `/api/${at(path)}`,
    get: (path, query) => request("GET", at(path), { query }),
    post: (path, json = {}, query = {}) => request("POST", at(path), { json, query }),
    remove: (path, query) => request("DELETE", at(path), { query }),
    async upload(file) {
      await this.post("may-upload", { name: file.name, size: file.size });
      await request("PUT", at("upload"), { query: { name: file.name }, body: file });
    },
  };
}
