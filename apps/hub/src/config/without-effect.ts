// Hubble's settings that have no effect here. Each is accepted with a notice, so that existing command lines keep working.

import type { WithoutEffect } from "@lyman/config/setting";

export const WITHOUT_EFFECT: readonly WithoutEffect[] = [
  {
    reason: "a new hub fills by sync, lyman restore or lyman import, and downloads no snapshot",
    flags: [
      "--disable-snapshot-sync",
      "--catchup-sync-with-snapshot [on]",
      "--catchup-sync-snapshot-message-limit <n>",
    ],
    variables: ["CATCHUP_SYNC_WITH_SNAPSHOT"],
  },
  {
    reason: "nothing is uploaded; lyman backup makes a copy",
    flags: ["--enable-snapshot-to-s3", "--s3-snapshot-bucket <name>"],
    keys: ["s3BucketName"],
  },
  { reason: "metrics are at /metrics, for Prometheus", flags: ["--statsd-metrics-server [address]"] },
  {
    reason: "Lyman reports nothing to anyone",
    flags: ["--opt-out-diagnostics [on]", "--diagnostic-report-url <url>"],
    variables: [
      "HUB_OPT_OUT_DIAGNOSTICS",
      "HUB_OPT_OUT_DIAGNOSTIC",
      "HUB_DIAGNOSTIC_REPORT_URL",
      "HUB_DIAGNOSTICS_API_KEY",
      "HUB_DIAGNOSTICS_APP_KEY",
    ],
  },
  { reason: "a lock on the database keeps a second hub out", flags: ["--process-file-prefix <text>"] },
  {
    reason: "there is one writer, and so no commit lock",
    flags: ["--commit-lock-timeout <ms>", "--commit-lock-max-pending <n>"],
  },
  { reason: "RPCs are used in the order given, and one that fails or lags is skipped", flags: ["--rank-rpcs"] },
  { reason: "--l2-chunk-size sets the range of blocks", flags: ["--chunk-size <blocks>"] },
  {
    reason: "messages depend on the chain's events; --l2-resync-events reads them again, and lyman dbreset clears all",
    flags: ["--l2-clear-events"],
  },
  { reason: "a rent lasts as long as the protocol says", flags: ["--l2-rent-expiry-override <seconds>"] },
  { reason: "fnames come from --fname-server-url, not from a contract", flags: ["--fnr-address <address>"] },
  { reason: "lyman sync shows how fast a sync goes", flags: ["--profile-sync"] },
  { reason: "peers are not remembered between runs; name them with -b", keys: ["connectToDbPeers"] },
  {
    reason: "each sync picks its calls by itself, and covers every connected peer",
    keys: ["useStreaming"],
    variables: ["SYNC_HEALTH_PEER_IDS", "SYNC_HEALTH_ADDR_INFOS"],
  },
  {
    reason: "gossip's tuning is fixed",
    variables: [
      "LIBP2P_CONNECT_TIMEOUT_MS",
      "GOSSIPSUB_SOCKET_TIMEOUT",
      "GOSSIPSUB_IWANT_FOLLOWUP_MS",
      "GOSSIPSUB_FLOOD_PUBLISH",
      "GOSSIPSUB_FALLBACK_TO_FLOODSUB",
    ],
  },
  { reason: "a hub makes no test traffic; lyman dev has ready accounts", variables: ["TEST_USERS"] },
];
