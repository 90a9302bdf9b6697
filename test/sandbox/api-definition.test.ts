import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Enum, type Field, MapField, Type } from "protobufjs";
import { methods } from "../../provider/clients/talos/proto/services";
import { descendants, fullName, loadProtos, methodsIn } from "../../tools/generators/talos-api";
import { describeWithReference, referencePath } from "../support/reference";

describeWithReference("our .proto files against Talos's API", () => {
  const talos = JSON.parse(readFileSync(referencePath("talos/api-v1.13.9.json"), "utf8"));
  const root = loadProtos();
  const own = descendants(root).filter((node) => !fullName(node).startsWith("google."));
  const snakeCase = (name: string) =>
    name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

  function wireType(field: Field) {
    if (field instanceof MapField) {
      const entry = `${fullName(field.parent)}.${field.name.replace(/^./, (c) => c.toUpperCase())}Entry`;
      assert.deepEqual(talos.messages[entry], {
        key: `1 ${field.keyType}`,
        value: `2 ${field.type}`,
      });
      return `repeated ${entry}`;
    }
    return `${field.repeated ? "repeated " : ""}${fullName(field.resolvedType) || field.type}`;
  }

  it("has only Talos's methods, with the same messages and streaming", () => {
    const paths = methodsIn(root).map((method) => {
      const path = `/${fullName(method.parent)}/${method.name}`;
      const request = `${method.requestStream ? "stream " : ""}${fullName(method.resolvedRequestType)}`;
      const response = `${method.responseStream ? "stream " : ""}${fullName(method.resolvedResponseType)}`;
      assert.deepEqual([request, response], talos.methods[path], path);
      return path;
    });
    assert.deepEqual(
      paths,
      Object.values(methods).map(({ path }) => path),
    );
  });

  it("gives each field Talos's name, number and type", () => {
    const fields = own.flatMap((node) => (node instanceof Type ? node.fieldsArray : []));
    assert.ok(fields.length > 100);
    for (const field of fields) {
      const theirs = talos.messages[fullName(field.parent)]?.[snakeCase(field.name)];
      assert.equal(`${field.id} ${wireType(field)}`, theirs, fullName(field));
    }
  });

  it("has every value of each enum", () => {
    const enums = own.filter((node) => node instanceof Enum);
    assert.ok(enums.length > 0);
    for (const node of enums) {
      assert.deepEqual({ ...node.values }, talos.enums[fullName(node)], fullName(node));
    }
  });
});
