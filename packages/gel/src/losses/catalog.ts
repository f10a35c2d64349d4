import type { Session } from "../client/session.ts";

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
  /** The nearest first. */
  ancestors: { id: string }[];
  links: Pointer[];
  properties: Pointer[];
}

/** A schema's object types, by id. */
export type Catalog = Map<string, ObjectType>;

const POINTER =
  "id, name, multi := <str>.cardinality ?= 'Many', computed := exists .expr, target_id := .target.id, target_name := .target.name";

// An extension's settings are types too, but they are not stored as objects.
const CATALOG_QUERY = `select schema::ObjectType {
  id, name, abstract,
  ancestors: { id } order by @index,
  properties: { ${POINTER} } filter .name != 'id',
  links: { ${POINTER}, properties: { ${POINTER} } filter .name not in {'source', 'target'} } filter .name != '__type__'
} filter not .builtin and not .from_alias and not .compound_type and 'cfg::ConfigObject' not in .ancestors.name`;

export async function readCatalog(session: Session): Promise<Catalog> {
  return new Map((await session.rows<ObjectType>(CATALOG_QUERY)).map((type) => [type.id, type]));
}
