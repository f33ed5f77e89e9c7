// The API's schemas, from which the forms, the table's headings and the messages take their words.
// The page reads them from /openapi.json, and the report carries those that it needs.

let models;

export function useSchemas(schemas) {
  models = schemas;
}

/** Every field of a model, in its order. */
export function fieldsOf(model) {
  return Object.entries(models[model].properties).map(([name, schema]) => describe(name, schema));
}

/** One field, or undefined. A `path` such as "loci.window" leads into another model. */
export function fieldOf(model, path) {
  const [name, ...rest] = path.split(".");
  const found = fieldsOf(model).find((field) => field.name === name);
  if (rest.length === 0) return found;
  const inner = found?.model && fieldOf(found.model, rest.join("."));
  return inner ? { ...inner, name: path } : undefined;
}

/**
 * A field with its union flattened: `choices` are the words that it takes, and `entryChoices` those
 * that its list takes. `number` is the schema of its numbers (or of its list's numbers), and
 * `model` names the model that it holds.
 */
function describe(name, schema) {
  const flat = (one) => (one.anyOf ? one.anyOf.flatMap(flat) : [one]);
  const members = flat(schema);
  const list = members.find((member) => member.type === "array");
  const model = members.find((member) => member.$ref)?.$ref.replace(/.*\//, "");
  return {
    name,
    title: schema.title ?? models[model]?.title ?? name,
    help: schema.description ?? "",
    initial: schema.default ?? null,
    choices: members.flatMap((member) => member.enum ?? member.const ?? []),
    number: [...members, ...flat(list?.items ?? {})].find(({ type }) =>
      ["number", "integer"].includes(type),
    ),
    entryChoices: list?.items.enum ?? [],
    isList: list !== undefined,
    isBoolean: members.some((member) => member.type === "boolean"),
    maxLength: members[0].maxLength,
    model,
    schema,
  };
}

/** Each method's `name`, `label`, `summary`, `options`, `procedures` and `least_r`. */
export function methods() {
  return models.AnalysisRequest.properties.method["x-methods"];
}

export function methodNamed(name) {
  return methods().find((method) => method.name === name);
}
