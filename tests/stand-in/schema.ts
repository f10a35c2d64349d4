/*
 * The part of Gel's schema language that the stand-ins know: types with properties of `str` or `int64`, which may be
 * `required` or `multi`. They see no renames. Types are kept as `{ User: { id, properties, objects } }`.
 */

export class GelError extends Error {
  constructor(name, message, offset?, hint?) {
    super(message);
    Object.assign(this, { name, offset, hint });
  }
}

export function unknownType(name, offset) {
  return new GelError("InvalidReferenceError", `type 'default::${name}' does not exist`, offset, "did you mean 'str'?");
}

/** Reads the types of some SDL. An error's `offset` is its index in the text. */
export function parseSchema(text) {
  const tokens = [...text.matchAll(/#.*|[\p{L}\d_]+|\S/gu)].filter(([token]) => !token.startsWith("#"));
  const take = (word) => tokens[0]?.[0] === word && tokens.shift();
  const expect = (pattern) => {
    const token = tokens.shift();
    if (token && pattern.test(token[0])) return token;
    throw new GelError("EdgeQLSyntaxError", `Unexpected '${token?.[0]}'`, token?.index ?? text.length);
  };
  const types = {};
  while (tokens.length > 0) {
    if (take(";") || take("}")) continue;
    if (take("module")) {
      expect(/^default$/);
      expect(/\{/);
      continue;
    }
    expect(/^type$/);
    const properties = {};
    types[expect(/^\p{L}/u)[0]] = { properties };
    for (let open = take("{"); open && !take("}"); take(";")) {
      const [required, multi, [name]] = [!!take("required"), !!take("multi"), expect(/^\p{L}/u)];
      expect(/:/);
      const { 0: type, index } = expect(/^\p{L}/u);
      if (!/^(str|int64)$/.test(type)) throw unknownType(type, index);
      properties[name] = { required, multi, type };
    }
  }
  return types;
}

/** The DDL from one schema to another, with the placeholders that the server has where it needs an expression. */
export function diff(from, to) {
  const create = ([name, { required, multi, type }]) =>
    `CREATE ${required ? "REQUIRED " : ""}${multi ? "MULTI " : ""}PROPERTY ${name}: std::${type};`;
  const steps = [];
  for (const [type, { properties }] of Object.entries(to)) {
    const old = from[type]?.properties;
    const alter = (step, ...questions) => steps.push({ text: `ALTER TYPE default::${type} { ${step} };`, questions });
    if (!old) {
      const body = Object.entries(properties).map(create).join(" ");
      steps.push({ text: `CREATE TYPE default::${type}${body && ` { ${body} }`};`, questions: [] });
      continue;
    }
    for (const [name, now] of Object.entries(properties)) {
      const was = old[name];
      const change = (step, ...questions) => alter(`ALTER PROPERTY ${name} { ${step}; };`, ...questions);
      if (!was) alter(create([name, now]));
      else if (was.type !== now.type) {
        change(`SET TYPE std::${now.type} USING (\\(cast_expr))`, {
          placeholder: "cast_expr",
          pointer_name: name,
          new_type: `std::${now.type}`,
        });
      } else if (was.multi && !now.multi)
        change("RESET CARDINALITY USING (\\(conv_expr))", { placeholder: "conv_expr", pointer_name: name });
      else if (now.multi && !was.multi) change("SET MULTI");
      else if (now.required !== was.required) change(now.required ? "SET REQUIRED" : "RESET OPTIONALITY");
    }
    for (const name of Object.keys(old)) if (!properties[name]) alter(`DROP PROPERTY ${name};`);
  }
  for (const type of Object.keys(from))
    if (!to[type]) steps.push({ text: `DROP TYPE default::${type};`, questions: [] });
  return steps;
}

/** Carries out DDL as `diff` writes it, on the types and their objects. */
export function applyDdl(types, ddl) {
  let name = "";
  const STEP =
    /(CREATE|ALTER|DROP) TYPE default::([^\s;]+)|(CREATE|ALTER|DROP) (REQUIRED )?(MULTI )?PROPERTY ([^\s:;]+)(?:: (?:std::)?(\w+)| \{ ([^;]*);)?/g;
  for (const [, typeVerb, typeName, verb, required, multi, key, type, step] of ddl.matchAll(STEP)) {
    name = typeName ?? name;
    if (typeVerb === "CREATE") types[name] = { id: crypto.randomUUID(), properties: {}, objects: [] };
    if (typeVerb === "DROP") delete types[name];
    if (typeVerb) continue;
    const { properties, objects } = types[name];
    if (verb === "CREATE") properties[key] = { id: crypto.randomUUID(), required: !!required, multi: !!multi, type };
    if (verb === "ALTER") alterProperty(properties[key], step);
    if (verb === "DROP") delete properties[key];
    for (const object of objects) object[key] = conform(object[key] ?? [], properties[key], key, name);
  }
}

function alterProperty(property, step) {
  if (/^SET TYPE/.test(step)) property.type = /^SET TYPE (?:std::)?(\w+)/.exec(step)[1];
  else if (/MULTI|CARDINALITY/.test(step)) property.multi = step === "SET MULTI";
  else property.required = step === "SET REQUIRED";
}

function conform(values, property, key, type) {
  if (!property) return [];
  if (property.required && values.length === 0) {
    throw new GelError(
      "MissingRequiredError",
      `missing value for required property '${key}' of object type 'default::${type}'`,
    );
  }
  return values.slice(0, property.multi ? undefined : 1).map((value) => {
    if (property.type === "str") return String(value);
    if (/^-?\d+$/.test(value)) return Number(value);
    throw new GelError("InvalidValueError", `invalid input syntax for type std::int64: "${value}"`);
  });
}
