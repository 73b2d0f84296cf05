import { writeFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { isLoopback, messageOf } from "@lyman/common";
import { wholeNumber } from "@lyman/config/parse";
import { Sandbox } from "@lyman/testing/lyman";
import { startPostgres } from "@lyman/testing/postgres-server";
import { Argument, Command, InvalidArgumentError } from "commander";
import { measureApi, prepareApi } from "./api/measure.ts";
import { measureChannels } from "./channels.ts";
import { FIGURES } from "./figures.ts";
import { floodTrial } from "./flood.ts";
import { importTrial } from "./import.ts";
import { measureKiwi } from "./kiwi.ts";
import { lymanLauncher } from "./launchers.ts";
import { meshTrial } from "./mesh.ts";
import { mirrorTrial } from "./mirror.ts";
import { replicatorTrial } from "./replicator.ts";
import { chart, table } from "./report.ts";
import { measureRevert } from "./revert.ts";
import { measureSeed } from "./seed.ts";
import { measureSigners } from "./signers.ts";
import { Spool } from "./spool.ts";
import { percentile } from "./statistics.ts";
import { fairnessTrial, loadTrial, measureAddress, runTrial, wholeTrial } from "./trials.ts";
import { samplesOfV } from "./unit.ts";
import { Workload } from "./workload.ts";

const THREE_YEARS_SECONDS = 3 * 365 * 24 * 60 * 60;
const MESSAGES_PER_FID_IN_HISTORY = 20;

function localAddress(text) {
  const host = /^\[?(.+?)\]?:\d+$/.exec(text)?.[1];
  if (host && isLoopback(host)) return text;
  throw new InvalidArgumentError(
    "Give a port on loopback, such as 127.0.0.1:2283. Tunnel to a hub that runs elsewhere.",
  );
}

const program = new Command("npm run bench --")
  .addArgument(
    new Argument("[suite]", "what to run")
      .choices([
        "core",
        "growth",
        "scale",
        "history",
        "shapes",
        "fairness",
        "flood",
        "mesh",
        "signers",
        "api",
        "channels",
        "replicator",
        "mirror",
        "kiwi",
        "import",
        "seed",
        "revert",
      ])
      .default("core"),
  )
  .option(
    "--messages <n>",
    "default 50000; for growth 200000; for history and scale 2000000; growth, scale, replicator and api also take ten times that; for fairness, kiwi, api, seed and revert 100000; for mesh 3000; for signers 30000; for channels 1000000 followers",
    wholeNumber(1000, 20_000_000),
  )
  .option("--runs <n>", "report the median of so many runs", wholeNumber(1, 25), 1)
  .option("--rival <modules...>", "core only: also measure the nodes that each of these modules starts")
  .option("--chart <file>", "with --rival: draw the ratios to the best rival as SVG")
  .option(
    "--hub <host:port>",
    "core only: measure a devnet hub that is already running, and fill it with messages",
    localAddress,
  )
  .option("--admin <host:port>", "its admin service, which registers the fids", localAddress)
  .option("--pid <n>", "its process, for CPU and memory", wholeNumber(1))
  .parse();
const [[suite], flags] = [program.processedArgs, program.opts()];
if (!flags.hub !== !flags.admin || (flags.pid && !flags.hub))
  program.error("--hub and --admin go together, and --pid needs both");
if (flags.chart && !flags.rival) program.error("--chart needs --rival");
if (flags.hub && flags.rival) program.error("give --hub or --rival, not both");
if (suite !== "core" && (flags.hub || flags.rival)) program.error("--hub and --rival work with the core suite only");

const box = new Sandbox();
const lyman = lymanLauncher(box);
/** Closes what all the columns of a suite share. */
let afterSuite = () => {};

function prepare(shape, messages = []) {
  const workload = new Workload(shape);
  const encoded = workload.encode(messages);
  console.error(`  ${shape.count} messages of ${encoded.meanBytes.toFixed(0)} bytes from ${workload.fids} fids`);
  return [workload, encoded];
}

const load =
  (shape, { isPruning, peers } = {}) =>
  () =>
    runTrial({ ...lyman, peers }, box.dir, (trial) =>
      loadTrial(trial, ...prepare(shape, new Spool(join(trial.dir, "messages"))), isPruning),
    );

const atTwoSizes = (count, measureOf) =>
  Object.fromEntries([count, 10 * count].map((each) => [`${each.toLocaleString("en")} messages`, measureOf(each)]));

const onBothEngines = (measure) => ({
  SQLite: () => measure(),
  async Postgres() {
    const postgres = await startPostgres([]);
    return measure(postgres.newDatabase).finally(postgres.close);
  },
});

/** Each gives column name → what measures it. */
const SUITES = {
  async core(count = 50_000) {
    if (flags.hub) return { [flags.hub]: () => measureAddress({ ...flags, grpc: flags.hub }, count) };
    const rivals = await Promise.all(
      (flags.rival ?? []).map((path) => import(pathToFileURL(resolve(process.env.INIT_CWD ?? ".", path)).href)),
    );
    const measure = (launcher) => () =>
      runTrial(launcher, box.dir, (trial) =>
        wholeTrial(trial, ...prepare({ count, hasDataBytes: launcher.needsDataBytes })),
      );
    return Object.fromEntries([lyman, ...rivals].map((launcher) => [launcher.name, measure(launcher)]));
  },
  growth: (count = 200_000) => atTwoSizes(count, (each) => load({ count: each })),
  // Without the cold sync, which would double the hours.
  scale: (count = 2_000_000) => atTwoSizes(count, (each) => load({ count: each }, { peers: false })),
  history: (count = 2_000_000) => ({
    [`${count.toLocaleString("en")} messages`]: load({
      count,
      fids: Math.ceil(count / MESSAGES_PER_FID_IN_HISTORY),
      perSecond: count / THREE_YEARS_SECONDS,
      isHeavyTailed: true,
    }),
  }),
  shapes: (count = 50_000) => ({
    Usual: load({ count }),
    "With data_bytes": load({ count, hasDataBytes: true }),
    [`${(2 * count).toLocaleString("en")} fids`]: load({ count: 4 * count, fids: 2 * count }),
    "One full fid": load({ count, fids: 1, units: Math.ceil(count / 5000) }, { isPruning: true }),
    "One second": load({ count, perSecond: count }),
    "Three years": load({ count, perSecond: count / THREE_YEARS_SECONDS, isScattered: true }),
  }),
  fairness: (count = 100_000) => ({ Lyman: () => runTrial(lyman, box.dir, (trial) => fairnessTrial(trial, count)) }),
  flood: () => ({ Lyman: () => runTrial(lyman, box.dir, floodTrial) }),
  mesh: (count = 3000) => ({ Lyman: () => runTrial(lyman, box.dir, (trial) => meshTrial(trial, count)) }),
  signers: (count = 30_000) => onBothEngines(async (newDatabase) => measureSigners(box, count, await newDatabase?.())),
  replicator: (count = 50_000) =>
    atTwoSizes(
      count,
      (each) => () => runTrial(lyman, box.dir, (trial) => replicatorTrial(trial, box, ...prepare({ count: each }))),
    ),
  mirror: (count = 50_000) => ({
    Lyman: () => runTrial(lyman, box.dir, (trial) => mirrorTrial(trial, box, ...prepare({ count }))),
  }),
  import: (count = 50_000) => ({
    Lyman: () => runTrial(lyman, box.dir, (trial) => importTrial(trial, box, ...prepare({ count }))),
  }),
  revert: (count = 100_000) => ({
    Plain: () => measureRevert({}),
    Seeded: () => measureRevert({ seed: true }),
    [`${count.toLocaleString("en")} messages`]: () => measureRevert({ seedUsers: Math.ceil(count / 100) }),
  }),
  kiwi: (count = 100_000) => ({ Lyman: () => measureKiwi(box, count) }),
  seed: (count = 100_000) => ({ Lyman: () => measureSeed(box, count) }),
  async api(count = 100_000) {
    const prepared = await prepareApi(box, count);
    afterSuite = prepared.close;
    return onBothEngines((newDatabase) => measureApi(box, prepared, newDatabase));
  },
  channels: (count = 1_000_000) => onBothEngines((newDatabase) => measureChannels(box, count, newDatabase)),
};

function median(runs) {
  const middle = (name) =>
    percentile(
      runs.map((figures) => figures[name] ?? Number.NaN),
      0.5,
    );
  return Object.fromEntries(Object.keys(FIGURES).map((name) => [name, middle(name)]));
}

for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => box.close().then(() => process.exit(130)));
try {
  const measures = Object.entries(await SUITES[suite](flags.messages));
  const runs = measures.map(() => []);
  // Turn by turn, so that a change in the machine's mood meets every column.
  for (let run = 1; run <= flags.runs; run++) {
    for (const [index, [name, measure]] of measures.entries()) {
      console.error(`${name}, run ${run} of ${flags.runs}`);
      runs[index].push(await measure());
    }
  }
  const [least, usual, most] = [0.05, 0.5, 0.95].map((share) => percentile(samplesOfV, share)?.toFixed(0));
  const unit = usual ? ` V is ${usual} µs (${least} to ${most}).` : "";
  const columns = Object.fromEntries(measures.map(([name], index) => [name, median(runs[index])]));
  console.log(`\n${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}.${unit}\n`);
  console.log(table(columns, !!flags.rival));
  if (flags.chart) writeFileSync(flags.chart, chart(columns));
} catch (error) {
  console.error(`The benchmark failed: ${messageOf(error)}`);
  process.exitCode = 1;
} finally {
  await afterSuite();
  await box.close();
}
