// Turns a Postgres URL into the connections to try, in the order in which psql would try them.
import { existsSync, readFileSync } from "node:fs";
import { homedir, userInfo } from "node:os";
import { join } from "node:path";
import { hostAndPort } from "@lyman/common";
import { readAuthority } from "@lyman/common/pem";
import { postgresParameters } from "@lyman/common/postgres-url";
import type pg from "pg";

type Parameters = Partial<Record<string, string>>;
type Tls = pg.ClientConfig["ssl"];

const DEFAULT_PORT = "5432";
const DEFAULT_CONNECT_SECONDS = 5;
/** Where Debian and Red Hat keep the server's socket, and where other builds do. */
const SOCKET_FOLDERS = ["/var/run/postgresql", "/tmp"];

/** The variables that stand in for a parameter that the URL lacks. pg itself reads those for the password. */
const VARIABLES = {
  host: "PGHOST",
  hostaddr: "PGHOSTADDR",
  port: "PGPORT",
  user: "PGUSER",
  dbname: "PGDATABASE",
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  sslcrl: "PGSSLCRL",
  connect_timeout: "PGCONNECT_TIMEOUT",
  target_session_attrs: "PGTARGETSESSIONATTRS",
};

/** Besides libpq's own, pg knows the last three, and earlier releases passed them on. */
const PASSED_ON = [
  "password",
  "options",
  "application_name",
  "sslnegotiation",
  "statement_timeout",
  "lock_timeout",
  "query_timeout",
];

/** Whether each attempt uses TLS. "no-verify" is pg's own name for what libpq calls "require". */
const ATTEMPTS: Readonly<Record<string, boolean[]>> = {
  disable: [false],
  allow: [false, true],
  prefer: [true, false],
  require: [true],
  "no-verify": [true],
  "verify-ca": [true],
  "verify-full": [true],
};

/** For each value of target_session_attrs, what must be true of the server. */
const SESSION_TESTS: Readonly<Record<string, string | undefined>> = {
  any: undefined,
  "prefer-standby": undefined,
  "read-write": "current_setting('transaction_read_only') = 'off'",
  "read-only": "current_setting('transaction_read_only') = 'on'",
  primary: "not pg_is_in_recovery()",
  standby: "pg_is_in_recovery()",
};

export interface Targets {
  /** The hosts and the database, for logs and errors. */
  place: string;
  /** For each host, the ways to connect to it. */
  hosts: pg.ClientConfig[][];
  /** An SQL condition that a server must meet. */
  sessionTest?: string;
}

function choice<T>(name: string, value: string, choices: Readonly<Record<string, T>>): T {
  if (Object.hasOwn(choices, value)) return choices[value] as T;
  throw new Error(`${name} must be one of ${Object.keys(choices).join(", ")}`);
}

function sslModeOf({ sslmode, ssl, sslrootcert, sslnegotiation }: Parameters): string {
  if (sslmode) return sslmode;
  if (sslrootcert === "system") return "verify-full";
  if (ssl === "0" || ssl === "false") return "disable";
  return ssl || sslnegotiation === "direct" ? "require" : "prefer";
}

function tlsOf(parameters: Parameters, mode: string, host: string, home: string): Tls {
  const fileOf = (named: string | undefined, usual: string): string | undefined =>
    named ?? [join(home, ".postgresql", usual)].find(existsSync);
  const read = (named: string | undefined, usual: string): Buffer | undefined => {
    const path = fileOf(named, usual);
    return path === undefined ? undefined : readFileSync(path);
  };
  const root = fileOf(parameters.sslrootcert, "root.crt");
  const ca = root && root !== "system" ? readAuthority(root) : undefined;
  return {
    ca,
    crl: ca && read(parameters.sslcrl, "root.crl"),
    cert: read(parameters.sslcert, "postgresql.crt"),
    key: read(parameters.sslkey, "postgresql.key"),
    passphrase: parameters.sslpassword,
    // As in libpq, a root certificate is used in every mode. Without one, the verifying modes trust Node's authorities.
    rejectUnauthorized: mode.startsWith("verify-") || (!!root && mode !== "no-verify"),
    // Anyone can get a certificate from a public authority, so with those the name is checked in every mode.
    ...(ca && mode !== "verify-full" && { checkServerIdentity: () => undefined }),
    // pg gives no host for an IP address, and Node would then check the certificate against "localhost".
    host,
  };
}

interface Address {
  host: string;
  port: number;
  /** The name that the certificate must have. It differs from `host` only with `hostaddr`. */
  name: string;
}

function addressesOf({ hostaddr = "", host = hostaddr, port = "" }: Parameters): Address[] {
  const [ips, ports] = [hostaddr.split(","), port.split(",")];
  return host.split(",").flatMap((named, index) => {
    const number = (ports.length > 1 ? ports[index] : ports[0]) || DEFAULT_PORT;
    const sockets = SOCKET_FOLDERS.filter((folder) => existsSync(join(folder, `.s.PGSQL.${number}`)));
    return (named ? [named] : [...sockets, "localhost"]).map((name) => ({
      host: ips[index] || name,
      port: Number(number),
      name,
    }));
  });
}

/** Throws if a parameter is not valid, or names a file that cannot be read. */
export function targetsOf(url: string, env = process.env, home = homedir()): Targets {
  const given = postgresParameters(url);
  if (!given) throw new Error("it must be of the form postgres://user:password@host/database");
  // Ignoring it would connect to some other database.
  if (given.service) throw new Error("service files are not read: put the host, the user and the database in the URL");
  const fromEnv = Object.entries(VARIABLES).flatMap(([name, variable]) =>
    env[variable] ? [[name, env[variable]]] : [],
  );
  const parameters: Parameters = { ...Object.fromEntries(fromEnv), ...given };
  const { user = env.USER ?? userInfo().username, dbname: database = user, target_session_attrs = "any" } = parameters;
  const mode = sslModeOf(parameters);
  const attempts = choice("sslmode", mode, ATTEMPTS);
  const shared = {
    ...Object.fromEntries(Object.entries(given).filter(([name]) => PASSED_ON.includes(name))),
    user,
    database,
    enableChannelBinding: parameters.channel_binding === "require",
    connectionTimeoutMillis: 1000 * (Number(parameters.connect_timeout) || DEFAULT_CONNECT_SECONDS),
  };
  const addresses = addressesOf(parameters);
  return {
    place: `${addresses.map(({ host, port }) => (parameters.port ? hostAndPort(host, port) : host))}/${database}`,
    hosts: addresses.map(({ host, port, name }) =>
      (host.startsWith("/") ? [false] : attempts).map((hasTls) => ({
        ...shared,
        host,
        port,
        ssl: hasTls && tlsOf(parameters, mode, name, home),
      })),
    ),
    sessionTest: choice("target_session_attrs", target_session_attrs, SESSION_TESTS),
  };
}
