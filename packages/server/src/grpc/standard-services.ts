// The standard health and reflection services, which generic gRPC tools expect.
import { once } from "node:events";
import {
  HealthCheckResponse_ServingStatus as Health,
  type healthService,
  type reflectionService,
  SCHEMA_FILES,
  type SchemaFile,
  type ServerReflectionRequest,
  type ServerReflectionResponse,
} from "@lyman/protocol";
import { Status } from "./errors.ts";
import { found, type Handlers } from "./handlers.ts";

/** Always reports SERVING, because shutdown closes the server before any of its dependencies. */
export function healthHandlers(services: readonly string[]): Handlers<typeof healthService> {
  const statusOf = (service: string): Health | undefined =>
    ["", ...services].includes(service) ? Health.SERVING : undefined;
  return {
    check: ({ service }) => ({ status: found(statusOf(service), "service") }),
    async *watch({ service }, { signal }) {
      yield { status: statusOf(service) ?? Health.SERVICE_UNKNOWN };
      if (!signal.aborted) await once(signal, "abort");
    },
  };
}

function withImports(file: SchemaFile): SchemaFile[] {
  const imported = SCHEMA_FILES.filter(({ name }) => file.imports.includes(name));
  return [...new Set([file, ...imported.flatMap(withImports)])];
}

function reflect(request: ServerReflectionRequest, services: readonly string[]): Partial<ServerReflectionResponse> {
  const { listServices, fileByFilename, fileContainingSymbol: symbol } = request;
  if (listServices !== undefined) return { listServicesResponse: { service: services.map((name) => ({ name })) } };
  const isWithin = (top: string): boolean => symbol === top || !!symbol?.startsWith(`${top}.`);
  const file = SCHEMA_FILES.find(({ name, symbols }) => name === fileByFilename || symbols.some(isWithin));
  if (!file)
    return { errorResponse: { errorCode: Status.NotFound, errorMessage: "no such file, symbol or extension" } };
  return { fileDescriptorResponse: { fileDescriptorProto: withImports(file).map(({ descriptor }) => descriptor) } };
}

export function reflectionHandlers(services: readonly string[]): Handlers<typeof reflectionService> {
  return {
    async *serverReflectionInfo(requests) {
      for await (const request of requests) {
        yield { validHost: request.host, originalRequest: request, ...reflect(request, services) };
      }
    },
  };
}
