// For the shell in gel-watch.js. Node.js only says where Bun is, and has ended before gel-watch starts.
import { findBun } from "./find-bun.js";

console.log(findBun());
