/* A schema, its queries, and a day's edits of it. `tests/recorded-plans.test.ts` has what real servers said of each. */

export const FIRST = [
  `module default {
  scalar type Mood extending enum<Glad, Sad>;
  global my_id: uuid;
  global me := (select User filter .id = global my_id);
  abstract type Named { required name: str; }
  type User extending Named { email: str; mood: Mood; required type: str; }
  type Post { required title: str; author: User; signed := .author.name; }
  alias Authors := Post.author;
  function newest() -> optional Post using (select Post order by .title limit 1);
}`,
  `module shop {
  type Item { required property price -> int64; link owner -> default::User; }
}`,
];

export const QUERIES = {
  emails: "select User { email }",
  users: "select User { * }",
  moods: "select User.mood",
  titles: "select Post { title }",
  posts: "select Post { * }",
  deep: "select Post { ** }",
  through: "select Post { author: { * } }",
  me: "select global me { * }",
  authors: "select Authors { * }",
  newest: "select newest() { * }",
  back: "select User { id, written := .<author[is Post] { * } }",
  "new post": "insert Post { title := <str>$title }",
  "by email": "select User { id } filter .email = <str>$email",
  prices: "with module shop select Item { price }",
};

/** What it is, the text that it replaces, the new text, and who plans it. */
export const EDITS = [
  ["a property", "email: str;", "email: str; age: int64;"],
  ["a property of a base type", "required name: str;", "required name: str; `nick name`: str;"],
  ["a required property with a default", "author: User;", "author: User; required views: int64 { default := 0 }"],
  ["a required property", "required title: str;", "required title: str; required slug: str;"],
  ["a default", "required slug: str;", "required slug: str { default := 'a; # }' };"],
  ["no default", "required views: int64 { default := 0 }", "required views: int64;"],
  ["required to optional", "required views", "views"],
  [
    "a link with a property",
    "author: User;",
    "author: User; multi readers: User { at: datetime; on target delete allow };",
  ],
  ["an exclusive constraint", "email: str;", "email: str { constraint exclusive };"],
  ["an index and an annotation", "mood: Mood;", "mood: Mood; index on (.mood); annotation title := 'People';"],
  ["another annotation", "'People'", "'Persons'"],
  ["a member of an enum", "Glad, Sad", "Glad, Calm, Sad"],
  ["a computed and its source", "age: int64;", "age: int64; label := .town ++ '!'; town: str;"],
  ["another expression", "label := .town ++ '!'", "label := len(.town)"],
  ["a backlink", "age: int64;", "age: int64; multi items := .<owner[is shop::Item];"],
  ["a policy", "views: int64;", "views: int64; access policy open allow all using (true) { errmessage := 'no' };"],
  [
    "a type and a scalar in the old syntax",
    "type Item {",
    `type Order extending default::Named { multi link items -> Item; property code -> Code; link next -> Order;
    constraint exclusive on (.code); trigger filled after insert for each do (assert(exists __new__.items)) }
  scalar type Code extending str { constraint max_len_value(8) }
  type Item {`,
  ],
  [
    "a module",
    "module shop {",
    "module `select` { type Note { text: str { rewrite insert using ('x') } } }\nmodule shop {",
    "by-server",
  ],
  ["a property in another module", "-> int64;", "-> int64; property tags -> array<Code>;"],
  ["no constraint", "email: str { constraint exclusive };", "email: str;"],
  ["no property", "email: str;", ""],
  ["no computed and no source", "label := len(.town); town: str;", ""],
  ["no index", "index on (.mood);", ""],
  ["no type", "type Note { text: str { rewrite insert using ('x') } }", ""],
  ["an unknown type", "age: int64;", "age: int64; size: int65;", "refused"],
  ["a default of the wrong type", "age: int64;", "age: int64 { default := 'old' };", "refused"],
  ["an index on nothing", "age: int64;", "age: int64; index on (.aeg);", "refused"],
  ["what a base type has", "age: int64;", "age: int64; name: str;", "refused"],
  ["no property that is in use", "author: User;", "", "refused"],
  ["another type", "property price -> int64", "property price -> str"],
  ["a rename", "property price", "property cost", "by-server"],
  ["optional, under a computed", "required name", "name", "by-server"],
  ["a base", "type Item {", "type Item extending default::Named {"],
  ["a type for a base", "type Post {", "abstract type Dated { day: int64 { default := 1 } } type Post {"],
  ["a base before another", "type User extending Named", "type User extending Dated, Named"],
  ["optional to required", "age: int64;", "required age: int64;"],
  ["no base", "type Item extending default::Named {", "type Item {", "by-server"],
];
