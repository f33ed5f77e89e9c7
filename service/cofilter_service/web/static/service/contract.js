// What the service says of itself: its limits and settings, and the schemas of its API.
import { useSchemas } from "../common/schemas.js";
import { send } from "./http.js";

let info;

export async function loadContract() {
  const read = async (path) => (await send(path, { key: null })).json();
  const [about, openapi] = await Promise.all([read("v1/service-info"), read("openapi.json")]);
  info = about;
  // OpenAPI lists a query's fields under its path, and not as a model.
  const { parameters } = openapi.paths["/v1/analyses/{id}/discoveries"].get;
  const properties = Object.fromEntries(parameters.map(({ name, schema }) => [name, schema]));
  useSchemas({ ...openapi.components.schemas, DiscoveryQuery: { properties } });
}

export function serviceInfo() {
  return info;
}
