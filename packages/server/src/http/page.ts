// Serves a built page.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { extname, join } from "node:path";
import type { FastifyInstance } from "fastify";

const MEDIA_TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".svg": "image/svg+xml",
};

/** Pages show untrusted text. Even if a page has a bug, this policy blocks injected scripts and other hosts. */
const CONTENT_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  // An image in a data: URL can run no script and load nothing, even if it is an SVG.
  "img-src 'self' data:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
];

const HEADERS = {
  "x-content-type-options": "nosniff",
  "x-dns-prefetch-control": "off",
  "referrer-policy": "no-referrer",
  "cache-control": "no-cache",
};

/**
 * Reads the files once, so that a running server keeps serving its own version of the page during an upgrade.
 * @param morePolicy Further directives of the content policy.
 */
export function addPage(
  app: FastifyInstance,
  dir: string,
  paths: readonly string[] = ["/"],
  morePolicy: readonly string[] = [],
): void {
  const headers = { ...HEADERS, "content-security-policy": [...CONTENT_POLICY, ...morePolicy].join("; ") };
  for (const name of readdirSync(dir)) {
    const type = MEDIA_TYPES[extname(name)];
    if (!type) continue;
    const content = readFileSync(join(dir, name));
    const etag = `"${createHash("sha256").update(content).digest("base64url")}"`;
    for (const path of name === "index.html" ? paths : [`/${name}`])
      app.get(path, { config: { isPageFile: true } }, (request, reply) => {
        reply.headers({ ...headers, etag });
        const isCached = request.headers["if-none-match"]?.includes(etag);
        return isCached ? reply.code(304).send() : reply.type(type).send(content);
      });
  }
}
