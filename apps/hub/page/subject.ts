// The subject is the fid, name or cast being looked up. It is kept in the URL's fragment, so that links, reloads and
// the back button all work.
import { useEffect, useState } from "preact/hooks";

export interface Subject {
  kind: "fid" | "name" | "cast";
  id: string;
}

export function linkTo({ kind, id }: Subject): string {
  return `#/${kind}/${encodeURIComponent(id.toWellFormed())}`;
}

/** Parses the search box. A leading @ forces a name, because a name may be all digits. */
export function subjectTyped(typed: string): Subject | undefined {
  const text = typed.trim().toLowerCase();
  const hash = /^(?:0x)?([\da-f]{40})$/.exec(text)?.[1];
  if (hash) return { kind: "cast", id: `0x${hash}` };
  const fid = /^(?:@?fid[:\s]*)?(\d+)$/.exec(text)?.[1];
  if (fid) return { kind: "fid", id: fid };
  const name = text.replace(/^@/, "");
  // No name is this long and all hex, so treat it as a malformed hash and let the hub report the error.
  if (/^0x[\da-f]{15,}$/.test(name)) return { kind: "cast", id: name };
  return name ? { kind: "name", id: name } : undefined;
}

function subjectOf(fragment: string): Subject | undefined {
  const [, kind, id = ""] = /^#\/(fid|name|cast)\/(.+)$/.exec(fragment) ?? [];
  if (!kind) return undefined;
  try {
    return { kind: kind as Subject["kind"], id: decodeURIComponent(id) };
  } catch {
    return { kind: kind as Subject["kind"], id };
  }
}

export function useSubject(): Subject | undefined {
  const [fragment, setFragment] = useState(location.hash);
  useEffect(() => {
    const follow = (): void => setFragment(location.hash);
    follow();
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  return subjectOf(fragment);
}
