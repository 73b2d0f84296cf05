import { unescape as percentDecode } from "node:querystring";

/** `fetch` refuses a URL that holds a user or a password. This moves them, even a password alone, to a header. */
export function withoutCredentials(given: string | URL): { url: URL; headers: Record<string, string> } {
  const url = new URL(given);
  const { username, password } = url;
  if (!username && !password) return { url, headers: {} };
  [url.username, url.password] = ["", ""];
  return {
    url,
    headers: { authorization: `Basic ${Buffer.from(percentDecode(`${username}:${password}`)).toString("base64")}` },
  };
}
