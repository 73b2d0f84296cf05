// The global URL may be a test's stand-in for a browser's, and the app may run on a Node without `URL.parse`.
import { URL } from "node:url";

export const parseUrl = (text: string): URL | undefined => (URL.canParse(text) ? new URL(text) : undefined);
