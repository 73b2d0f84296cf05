import { request } from "@lyman/ui/request";

/** The URL is relative, so that the page also works under a proxy's sub-path. */
const BASE = "v2/signed-key-request";

const token = new URLSearchParams(location.search).get("token") ?? "";

export async function get<Result>(route: string, query: Record<string, string> = {}): Promise<Result> {
  return (await request<{ result: Result }>("GET", `${BASE}/${route}?${new URLSearchParams({ token, ...query })}`))
    .result;
}

export function post(route: string, body: object): Promise<unknown> {
  return request("POST", `${BASE}/${route}`, { token, ...body });
}
