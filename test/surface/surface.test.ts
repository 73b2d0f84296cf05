import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { createProgram } from "@lyman/cli/internal/program.ts";
import { SERVICE_SCHEMAS } from "@lyman/cli/internal/settings/services.ts";
import { variablesOf } from "@lyman/config/internal/variables.ts";
import { HUB_SCHEMA } from "@lyman/hub/schema";
import { adminService, hubService } from "@lyman/protocol";
import { quickSandbox } from "@lyman/testing/fixtures";
import { expect, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { PINNED } from "./pinned.ts";

function expectPinned(kinds, present) {
  const pinned = PINNED.filter((line) => kinds.includes(line.split(" ")[0]));
  expect(
    pinned.filter((line) => !present.includes(line)),
    "gone, which breaks programs",
  ).toEqual([]);
  expect(
    present.filter((line) => !pinned.includes(line)),
    "new: add these to pinned.txt",
  ).toEqual([]);
}

async function exportsOf(name) {
  if (name !== "lyman/playwright") return Object.keys(await import(name));
  // Playwright's `expect` and Vitest's cannot share a process.
  const args = ["--input-type=module", "-e", `console.log(JSON.stringify(Object.keys(await import("${name}"))))`];
  return JSON.parse((await promisify(execFile)(process.execPath, args, { cwd: import.meta.dirname })).stdout);
}

test("exports", async () => {
  const modules = Object.keys(manifest.exports)
    .filter((path) => !path.endsWith(".json"))
    .map((path) => join("lyman", path));
  const namesOf = async (name) => (await exportsOf(name)).map((exported) => `export ${name} ${exported}`);
  expectPinned(["export"], (await Promise.all(modules.map(namesOf))).flat());
});

function linesOf(command, path) {
  const takes = ({ required, optional, variadic }) =>
    `${required ? " <>" : optional ? " []" : ""}${variadic ? "..." : ""}`;
  const flags = command.options.flatMap((option) =>
    [option.short, option.long].filter(Boolean).map((flag) => flag + takes(option)),
  );
  const places = command.registeredArguments.map(
    ({ required }, index) => `argument-${index + 1} ${required ? "<>" : "[]"}`,
  );
  return [
    ...["", ...places, ...flags].map((word) => `command ${path} ${word}`.trim()),
    ...command.commands.flatMap((child) => linesOf(child, `${path} ${child.name()}`)),
  ];
}

test("commands, flags and settings", () => {
  const lines = linesOf(createProgram(), "lyman");
  // `config` and `doctor` take all the flags of `start`, so pinned.txt lists those flags only once.
  const isOfStart = (line) =>
    /^command lyman (config|doctor) -/.test(line) && lines.includes(line.replace(/config|doctor/, "start"));
  const settings = Object.entries({ "": HUB_SCHEMA, ...SERVICE_SCHEMAS }).flatMap(([service, schema]) =>
    Object.entries(schema.settings).flatMap(([key, { notIn }]) => [
      ...(notIn?.includes("files") ? [] : [["key", service, key].filter(Boolean).join(" ")]),
      ...variablesOf(schema, key).map((name) => `variable ${name}`),
    ]),
  );
  expectPinned(["command", "key", "variable"], [...lines.filter((line) => !isOfStart(line)), ...settings]);
});

test("every command in the help has an example", () => {
  const leavesOf = (command) => {
    const children = command
      .createHelp()
      .visibleCommands(command)
      .filter((child) => child.name() !== "help");
    return children.length > 0 ? children.flatMap(leavesOf) : [command];
  };
  for (const command of leavesOf(createProgram())) {
    let help = "";
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(help).toMatch(new RegExp(`^Example.*:\\n.*lyman (\\w+ )*${command.name()}`, "m"));
  }
});

async function routesAt(url, kind) {
  const { paths } = await (await fetch(`${url}/v1/openapi.json`)).json();
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { parameters = [] }]) => [
      `${kind} ${method.toUpperCase()} ${path}`,
      parameters,
    ]),
  );
  return routes.flatMap(([route, parameters]) => [
    route,
    ...parameters.map(({ name, required }) => `${route} ${name}${required ? "!" : ""}`),
  ]);
}

test("routes, calls and metrics", async () => {
  const { http, snapchainHttp } = await quickSandbox().startHub("hub", ["--snapchain-http-port", 0]);
  const routes = [...(await routesAt(http, "route")), ...(await routesAt(snapchainHttp, "snapchain-route"))];
  const calls = [hubService, adminService].flatMap((service) =>
    Object.values(service).map(({ path }) => `call ${path}`),
  );
  const metrics = (await (await fetch(`${http}/metrics`)).text())
    .match(/(?<=^# TYPE ).*/gm)
    .map((metric) => `metric ${metric}`);
  expectPinned(["route", "snapchain-route", "call", "metric"], [...routes, ...calls, ...metrics]);

  // The OpenAPI document lists only the API.
  for (const [, path] of PINNED.filter((line) => line.startsWith("page ")).map((line) => line.split(" "))) {
    expect((await fetch(http + path)).status, path).toBe(200);
  }
});
