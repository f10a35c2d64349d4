export { findFeed } from "./address-book.ts";
export { type FeedServer, serve } from "./serve.ts";
