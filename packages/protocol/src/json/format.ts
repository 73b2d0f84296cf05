// Writes protobuf values as JSON, and describes that JSON as JSON Schema. One set of rules drives both, so they agree.
import { enumValuesOf, type FieldSchema, fieldsOf } from "../encoding/schema.ts";

export type Json = Record<string, unknown>;

export interface ValueFormat {
  /** @param parent The protobuf message that holds the value. */
  write(value: never, parent: Json): unknown;
  schema: Json;
}

/** How one field is written. By default it has its JSON name and its own value, and is left out if it is unset. */
export interface FieldRule {
  /** The field is written under each of these names. An empty list leaves it out. */
  names?: readonly string[];
  /** The format of the value, or of each item of a list. */
  value?: ValueFormat;
  /** The format of a list as a whole. */
  list?: ValueFormat;
  whenUnset?: null | "";
  omitsEmptyList?: true;
}

export const isRepeated = (field: FieldSchema): boolean => field.label === "LABEL_REPEATED";

/** Writes a number as its name. A number that has none stays a number. */
export function byName(names: ReadonlyMap<number, string>): ValueFormat {
  return {
    write: (value: number) => names.get(value) ?? value,
    schema: { type: "string", enum: [...names.values()] },
  };
}

interface Field extends FieldRule {
  field: FieldSchema;
  names: readonly string[];
}

function isAlwaysWritten({ field, whenUnset, omitsEmptyList }: Field): boolean {
  if (isRepeated(field)) return !omitsEmptyList;
  return whenUnset !== undefined || (field.oneofIndex === undefined && field.type !== "TYPE_MESSAGE");
}

function schemaOfValue({ field: { type, typeName = "" }, value }: Field, reference: (typeName: string) => Json): Json {
  if (value) return value.schema;
  if (type === "TYPE_MESSAGE") return reference(typeName);
  return { type: type === "TYPE_STRING" ? "string" : type === "TYPE_BOOL" ? "boolean" : "integer" };
}

export class JsonFormat {
  readonly #ruleOf: (typeName: string, field: FieldSchema) => FieldRule;
  readonly #fields = new Map<string, Field[]>();

  /** @param ruleOf Must give a `value` for every bytes field. */
  constructor(ruleOf: (typeName: string, field: FieldSchema) => FieldRule) {
    this.#ruleOf = ruleOf;
  }

  /** Writes default values and empty lists too, unless a rule says otherwise. */
  write(typeName: string, message: Json): Json {
    const json: Json = {};
    for (const field of this.#fieldsOf(typeName)) {
      const value = message[field.field.jsonName];
      const written = value === undefined ? field.whenUnset : this.#writeField(field, value, message);
      if (written !== undefined) for (const name of field.names) json[name] = written;
    }
    return json;
  }

  /** @param reference Returns the schema to use for a nested message type. */
  describe(typeName: string, reference: (typeName: string) => Json): Json {
    const properties: Json = {};
    const required: string[] = [];
    for (const field of this.#fieldsOf(typeName)) {
      const item = schemaOfValue(field, reference);
      const schema = field.list?.schema ?? (isRepeated(field.field) ? { type: "array", items: item } : item);
      for (const name of field.names) {
        properties[name] = field.whenUnset === null ? { oneOf: [schema, { type: "null" }] } : schema;
        if (isAlwaysWritten(field)) required.push(name);
      }
    }
    return { type: "object", properties, required };
  }

  #writeField(field: Field, value: unknown, parent: Json): unknown {
    if (!Array.isArray(value)) return this.#writeValue(field, value, parent);
    if (field.omitsEmptyList && value.length === 0) return undefined;
    return field.list?.write(value as never, parent) ?? value.map((item) => this.#writeValue(field, item, parent));
  }

  #writeValue({ field, value: format }: Field, value: unknown, parent: Json): unknown {
    if (format) return format.write(value as never, parent);
    return field.type === "TYPE_MESSAGE" ? this.write(field.typeName as string, value as Json) : value;
  }

  #fieldsOf(typeName: string): Field[] {
    let fields = this.#fields.get(typeName);
    if (fields) return fields;
    fields = fieldsOf(typeName)
      .map((field): Field => {
        const { names = [field.jsonName], value, ...rule } = this.#ruleOf(typeName, field);
        const asEnum = field.type === "TYPE_ENUM" ? byName(enumValuesOf(field.typeName as string)) : undefined;
        return { ...rule, field, names, value: value ?? asEnum };
      })
      .filter(({ names }) => names.length > 0);
    this.#fields.set(typeName, fields);
    return fields;
  }
}

/** Collects the JSON Schema of each referenced type, and of the types that it contains, for an OpenAPI document. */
export class JsonSchemas {
  readonly byName: Record<string, Json> = {};
  readonly #format: JsonFormat;

  constructor(format: JsonFormat) {
    this.#format = format;
  }

  reference(typeName: string): Json {
    const name = typeName.slice(1);
    if (!this.byName[name]) {
      // The placeholder stops the recursion when a type contains itself.
      this.byName[name] = {};
      this.byName[name] = this.#format.describe(typeName, (nested) => this.reference(nested));
    }
    return { $ref: `#/components/schemas/${name}` };
  }
}
