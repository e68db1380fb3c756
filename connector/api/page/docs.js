// A form for each route of openapi.json.
const api = await (await fetch("openapi.json")).json();

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// Works on the text, since JSON.parse would round long quantities.
function indented(json) {
  let depth = 0;
  const newLine = () => "\n" + "  ".repeat(depth);
  return json.replace(/"(?:[^"\\]|\\.)*"|\[\]|\{\}|[{}[\],:]/g, (sign) => {
    if (sign === "{" || sign === "[") return depth++, sign + newLine();
    if (sign === "}" || sign === "]") return depth--, newLine() + sign;
    return sign === "," ? sign + newLine() : sign === ":" ? ": " : sign;
  });
}

function fieldsOf(schema) {
  if (schema.$ref) return fieldsOf(api.components.schemas[schema.$ref.split("/").pop()]);
  if (schema.anyOf) return schema.anyOf.flatMap(fieldsOf);
  if (!schema.properties) return [];
  const names = Object.keys(schema.properties).map((key) => key + (schema.required.includes(key) ? "*" : ""));
  return [`${schema.properties.type.const}: ${names.join(", ")}`];
}

function addBody(form, { schema, examples }) {
  const body = add(add(form, "label", { textContent: "Body" }), "textarea", { rows: 9, spellcheck: false });
  for (const [title, { value }] of Object.entries(examples)) {
    const text = JSON.stringify(value, null, 2);
    body.value ||= text;
    add(form, "button", { type: "button", textContent: title, onclick: () => (body.value = text) });
  }
  const details = add(form, "details");
  add(details, "summary", { textContent: "Fields (* is required)" });
  for (const line of fieldsOf(schema)) add(details, "p", { textContent: line });
  return body;
}

async function send(method, path, inputs, body) {
  const query = new URLSearchParams();
  const token = document.getElementById("token").value;
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  for (const [{ name, in: place, schema }, { value }] of inputs) {
    if (!value) continue;
    if (place === "path") path = path.replace(`{${name}}`, encodeURIComponent(value));
    else if (place === "header") headers[name] = value;
    else for (const each of schema.items ? value.split(",") : [value]) query.append(name, each.trim());
  }
  if (body) headers["Content-Type"] = "application/json";
  const response = await fetch(`..${path}?${query}`, { method, headers, body: body?.value });
  return `${response.status} ${response.statusText}\n${indented(await response.text())}`;
}

for (const [path, methods] of Object.entries(api.paths)) {
  for (const [method, operation] of Object.entries(methods)) {
    const form = add(document.getElementById("routes"), "form", { id: operation.operationId });
    add(form, "h2", { textContent: `${method.toUpperCase()} ${path}` });
    add(form, "p", { textContent: operation.summary });
    const inputs = operation.parameters.map((each) => {
      const hint = each.schema.items ? "Several, with commas between them" : each.description;
      const label = add(form, "label", { textContent: `${each.name}: ${hint}` });
      return [each, add(label, "input", { value: each.example ?? "", required: each.required })];
    });
    const body = operation.requestBody && addBody(form, operation.requestBody.content["application/json"]);
    add(form, "button", { type: "submit", textContent: "Send" });
    const result = add(form, "pre", { ariaLive: "polite" });
    form.onsubmit = async (event) => {
      event.preventDefault();
      result.textContent = await send(method, path, inputs, body).catch(String);
    };
  }
}

for (const [id, { status, title }] of Object.entries(api["x-problems"])) {
  const row = add(document.getElementById("problems"), "tr", { id });
  for (const textContent of [id, status, title]) add(row, "td", { textContent });
}
document.getElementById(location.hash.slice(1))?.scrollIntoView();
