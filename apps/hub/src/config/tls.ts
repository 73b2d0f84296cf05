import { readFileSync } from "node:fs";
import { createSecureContext } from "node:tls";
import { decodeText, messageOf, SetupError } from "@lyman/common";
import type { TlsIdentity } from "@lyman/server/listener";

export function readTlsIdentity(certFile: string | undefined, keyFile: string | undefined): TlsIdentity | undefined {
  if (certFile === undefined && keyFile === undefined) return undefined;
  if (certFile === undefined || keyFile === undefined) throw new SetupError("TLS needs both --tls-cert and --tls-key");
  try {
    const identity = { cert: readPem(certFile, "CERTIFICATE"), key: readPem(keyFile, "PRIVATE KEY") };
    // Throws if the key does not match the certificate, so that the start fails instead of the first connection.
    createSecureContext(identity);
    return identity;
  } catch (cause) {
    throw new SetupError(`cannot use ${certFile} and ${keyFile} for TLS: ${messageOf(cause)}`, { cause });
  }
}

function readPem(path: string, label: string): Buffer {
  const text = decodeText(readFileSync(path));
  if (!text.includes(`${label}-----`)) throw new Error(`${path} holds no ${label.toLowerCase()} in PEM form`);
  return Buffer.from(text);
}
