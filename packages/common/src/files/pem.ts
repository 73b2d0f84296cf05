// Reads certificates and keys. OpenSSL's own errors name no cause that an operator could act on, so these do.
import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { messageOf, SetupError } from "../errors.ts";
import { decodeText } from "../text/decode.ts";

const CERTIFICATES = /-----BEGIN (?:TRUSTED )?CERTIFICATE-----[^-]*-----END [A-Z ]+-----/g;

/** DER starts with a SEQUENCE. Its length is long-form, or for a small key is followed by a version INTEGER. */
const isDer = ([tag, length = 0, next]: Buffer): boolean => tag === 0x30 && (length >= 0x80 || next === 0x02);

function readPem(path: string, what: "certificate" | "private key"): string {
  const bytes = readFileSync(path);
  if (isDer(bytes)) {
    const tool = what === "certificate" ? "x509" : "pkey";
    throw new Error(
      `${path} is binary (DER or PKCS #12), not PEM; convert it with openssl ${tool} -inform der, or openssl pkcs12`,
    );
  }
  const text = decodeText(bytes);
  if (text.includes(`${what.toUpperCase()}-----`)) return text;
  const found = /-----BEGIN ([A-Z\d ]{1,40})-----/.exec(text)?.[1]?.toLowerCase();
  throw new Error(`${path} holds no ${what} in PEM form${found ? `, but a ${found}` : ""}`);
}

/** Returns the file's text, and its certificates in order. */
export function readCertificates(path: string): { pem: string; certificates: X509Certificate[] } {
  const pem = readPem(path, "certificate");
  try {
    return { pem, certificates: (pem.match(CERTIFICATES) ?? [pem]).map((block) => new X509Certificate(block)) };
  } catch (cause) {
    throw new Error(`a certificate in ${path} is damaged or cut off`, { cause });
  }
}

export function readPrivateKey(path: string): { pem: string; key: KeyObject } {
  const pem = readPem(path, "private key");
  if (/BEGIN ENCRYPTED PRIVATE KEY|Proc-Type: 4,ENCRYPTED/.test(pem))
    throw new Error(`${path} is encrypted with a passphrase; decrypt it with openssl pkey -in ${path}`);
  try {
    return { pem, key: createPrivateKey(pem) };
  } catch (cause) {
    throw new Error(`the key in ${path} is damaged, cut off or in OpenSSH's format`, { cause });
  }
}

/** Reads the certificates that a client is to trust. */
export function readAuthority(path: string): string {
  try {
    return readCertificates(path).pem;
  } catch (cause) {
    throw new SetupError(`cannot read the certificate ${path}: ${messageOf(cause)}`, { cause });
  }
}
