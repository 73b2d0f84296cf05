// The protobuf schemas as run-time data, for gRPC reflection, JSON and OpenAPI.
import { DESCRIPTOR_SET_BASE64, DESCRIPTOR_SET_JSON } from "../generated/descriptors.ts";
import { FileDescriptorResponse } from "../generated/reflection.ts";

export interface FieldSchema {
  /** As the .proto file spells it. */
  name: string;
  number: number;
  /** Also the property's name in our types. */
  jsonName: string;
  /** Such as TYPE_BYTES. */
  type: string;
  label: string;
  /** The name of the field's message or enum type, with a leading dot. */
  typeName?: string;
  /** Set for the fields that may be absent: members of a oneof, and optional fields. */
  oneofIndex?: number;
  /** Tells an optional field from a member of a oneof. */
  proto3Optional?: boolean;
}

interface FileJson {
  name: string;
  package?: string;
  dependency?: string[];
  messageType?: { name: string; field?: FieldSchema[] }[];
  enumType?: { name: string; value: { name: string; number: number }[] }[];
  service?: { name: string; method: { name: string; inputType: string; outputType: string }[] }[];
}

export interface SchemaFile {
  name: string;
  imports: string[];
  /** An encoded FileDescriptorProto. */
  descriptor: Buffer;
  /** The full names of the file's top-level types and services. */
  symbols: string[];
}

const FILES: FileJson[] = JSON.parse(DESCRIPTOR_SET_JSON).file;

function fullName(file: FileJson, name: string): string {
  return file.package ? `${file.package}.${name}` : name;
}

// A FileDescriptorSet has the same encoding as this reflection reply, so the reply's decoder can split it into files.
const descriptors = FileDescriptorResponse.decode(Buffer.from(DESCRIPTOR_SET_BASE64, "base64")).fileDescriptorProto;

export const SCHEMA_FILES: readonly SchemaFile[] = FILES.map((file, index) => ({
  name: file.name,
  imports: file.dependency ?? [],
  descriptor: descriptors[index] as Buffer,
  symbols: [file.messageType, file.enumType, file.service].flatMap((items = []) =>
    items.map(({ name }) => fullName(file, name)),
  ),
}));

function lookUp<T>(entries: (file: FileJson) => [name: string, value: T][]): (name: string) => T {
  const index = new Map(FILES.flatMap((file) => entries(file).map(([name, value]) => [fullName(file, name), value])));
  return (name) => {
    const value = index.get(name.replace(/^[./]/, ""));
    if (value === undefined) throw new Error(`the schemas have no ${name}`);
    return value;
  };
}

/** Returns the fields of a message type, given its name. */
export const fieldsOf = lookUp(({ messageType = [] }) => messageType.map(({ name, field = [] }) => [name, field]));

/** Returns an enum's value names by number, given the enum's name. */
export const enumValuesOf = lookUp(({ enumType = [] }) =>
  enumType.map(({ name, value }) => [name, new Map(value.map((entry) => [entry.number, entry.name]))]),
);

const typeOfCall = (side: "inputType" | "outputType"): ((path: string) => string) =>
  lookUp(({ service = [] }) =>
    service.flatMap(({ name, method }) => method.map((call): [string, string] => [`${name}/${call.name}`, call[side]])),
  );

/** These two return the name of a call's request or response type, given a path such as "/HubService/GetCast". */
export const requestTypeOf = typeOfCall("inputType");
export const responseTypeOf = typeOfCall("outputType");
