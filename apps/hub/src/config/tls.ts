import type { KeyObject, X509Certificate } from "node:crypto";
import { createSecureContext } from "node:tls";
import { messageOf, SetupError } from "@lyman/common";
import { readCertificates, readPrivateKey } from "@lyman/common/pem";
import type { TlsIdentity } from "@lyman/server/listener";

/** When clients accept a certificate, in Unix milliseconds. */
export interface Validity {
  fromMs: number;
  toMs: number;
}

export interface HubTls {
  identity: TlsIdentity;
  validity: Validity;
}

/** Node compares only keys of one type. With a key of another type, it would start and then fail every handshake. */
function checkKeyFits(certificates: readonly X509Certificate[], key: KeyObject): void {
  const index = certificates.findIndex((certificate) => certificate.checkPrivateKey(key));
  if (index === 0) return;
  if (index > 0) throw new Error(`the key belongs to certificate ${index + 1} of the file, which must come first`);
  const [wanted, given] = [certificates[0]?.publicKey, key].map((each) => each?.asymmetricKeyType?.toUpperCase());
  const types = wanted === given ? "" : `: the key is ${given}, and the certificate is for an ${wanted} key`;
  throw new Error(`the key does not match the certificate${types}`);
}

export function readTls(certFile: string | undefined, keyFile: string | undefined): HubTls | undefined {
  if (certFile === undefined && keyFile === undefined) return undefined;
  if (certFile === undefined || keyFile === undefined) throw new SetupError("TLS needs both --tls-cert and --tls-key");
  try {
    const [{ pem: cert, certificates }, { pem: keyPem, key }] = [readCertificates(certFile), readPrivateKey(keyFile)];
    checkKeyFits(certificates, key);
    const identity = { cert: Buffer.from(cert), key: Buffer.from(keyPem) };
    // Throws for what else OpenSSL refuses, such as a short key, so that the start fails and not the first connection.
    createSecureContext(identity);
    const { validFrom, validTo } = certificates[0] as X509Certificate;
    return { identity, validity: { fromMs: Date.parse(validFrom), toMs: Date.parse(validTo) } };
  } catch (cause) {
    throw new SetupError(`cannot use ${certFile} and ${keyFile} for TLS: ${messageOf(cause)}`, { cause });
  }
}
