import { Validator } from "@seriousme/openapi-schema-validator";
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect } from "vitest";

/** Checks the document itself, and returns a function that checks a reply against it. The path is the part after /v1. */
export async function replyChecker(document) {
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
  const ajv = new Ajv2020({ strict: false });
  const validators = new Map();
  return (path, status, json) => {
    const [operation] = Object.values(document.paths[`/v1/${path.split("?")[0]}`]);
    const { schema } = operation.responses[status].content["application/json"];
    if (!validators.has(schema)) validators.set(schema, ajv.compile({ ...schema, components: document.components }));
    const validate = validators.get(schema);
    expect(validate(json), `${path}: ${ajv.errorsText(validate.errors)}`).toBe(true);
  };
}
