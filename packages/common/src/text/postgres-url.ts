// Splits a Postgres URL as libpq does. The URL class cannot: it takes neither several hosts nor a user without a host.
import { unescape as percentDecode } from "node:querystring";

const URL_PARTS = /^postgres(?:ql)?:\/\/(?:([^/?]*)@)?([^/?@#]*)(?:\/([^?@#]*))?(?:\?(.*))?$/;
const HOST_AND_PORT = /^(?:\[([\da-f:.]+)\]|([^:]*))(?::(\d{0,5}))?$/i;

/**
 * Returns the parameters by libpq's names, or undefined if the text is no such URL. `host` and `port` may be lists
 * with commas. Empty parameters are left out.
 */
export function postgresParameters(url: string): Record<string, string> | undefined {
  const [isUrl, credentials = "", authority = "", dbname = "", query = ""] = URL_PARTS.exec(url) ?? [];
  const hosts = authority.split(",").map((each) => HOST_AND_PORT.exec(each));
  if (!isUrl || hosts.includes(null)) return undefined;
  const [user = "", ...password] = credentials.split(":");
  const pairs = [
    ["user", user],
    ["password", password.join(":")],
    ["host", hosts.map((parts) => parts?.[1] ?? parts?.[2]).join(",")],
    ["port", hosts.map((parts) => parts?.[3] ?? "").join(",")],
    ["dbname", dbname],
    // To libpq, + is a plus sign. No option can hold one, and URLSearchParams writes the spaces in `options` so.
    ...query.split("&").map((pair) => (pair.startsWith("options=") ? pair.replaceAll("+", " ") : pair).split(/=(.*)/)),
  ];
  return Object.fromEntries(pairs.flatMap(([name = "", value]) => (value ? [[name, percentDecode(value)]] : [])));
}
