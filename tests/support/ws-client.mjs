// A client that is not ours, for Node.js. It prints each message and then the close code, and sends each line of
// its stdin. The lines `pause` and `resume` stop and start its reading.
import { createInterface } from "node:readline";
import WebSocket from "ws";

const socket = new WebSocket(process.argv[2]);
const commands = {
  pause: () => socket.pause(),
  resume: () => socket.resume(),
  binary: () => socket.send(Buffer.from("{}")),
};
const brief = (text) => (text.length > 2000 ? JSON.stringify({ ...JSON.parse(text), text: "…" }) : text);

socket.on("message", (data) => console.log(brief(`${data}`)));
socket.on("close", (code) =>
  process.stdout.write(`${JSON.stringify({ type: "closed", code })}\n`, () => process.exit()),
);
socket.on("open", () =>
  createInterface(process.stdin).on("line", (line) => (commands[line] ?? (() => socket.send(line)))()),
);
