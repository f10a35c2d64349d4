import type { Connection } from "../client/connection.ts";

/** A property, a link, or a link's property. Its id survives a rename, and each type that inherits it has another. */
export interface Pointer {
  id: string;
  name: string;
  multi: boolean;
  computed: boolean;
  /** The id of its type. */
  target_id: string;
  target_name: string;
  /** Those of a link. */
  properties?: Pointer[];
}

export interface ObjectType {
  id: string;
  name: string;
  abstract: boolean;
  /** An extension's settings are types too, but they are not stored as objects. */
  is_setting: boolean;
  /** The nearest first. */
  ancestors: { id: string }[];
  links: Pointer[];
  properties: Pointer[];
  /** The ids of its AI indexes. Each stores an embedding for each object, which a provider has to be paid to make again. */
  ai_indexes: string[];
}

/** A schema's object types, by id. */
export type Catalog = Map<string, ObjectType>;

const POINTER =
  "id, name, multi := <std::str>.cardinality ?= 'Many', computed := exists .expr, target_id := .target.id, target_name := .target.name";

const CATALOG_QUERY = `select schema::ObjectType {
  id, name, abstract,
  is_setting := 'cfg::ConfigObject' in .ancestors.name,
  ancestors: { id } order by @index,
  properties: { ${POINTER} } filter .name != 'id',
  links: { ${POINTER}, properties: { ${POINTER} } filter .name not in {'source', 'target'} } filter .name != '__type__',
  ai_indexes := std::array_agg((select .indexes filter .name = 'ext::ai::index').id)
} filter not .builtin and not .from_alias and not .compound_type`;

/**
 * With `ddl`, the catalog as that leaves it. The server compiles a script whole before it runs any of it, so the DDL's locks
 * are not held while the query is compiled.
 */
export async function readCatalog(connection: Connection, ddl?: string): Promise<Catalog> {
  const types = await connection.rows<ObjectType>(ddl === undefined ? CATALOG_QUERY : `${ddl}\n;\n${CATALOG_QUERY}`);
  return new Map(types.map((type) => [type.id, type]));
}
