// Where Bun begins when Node.js has stayed as its parent. To the user that parent is gel-watch, so a SIGKILL of it has
// to end us too, whatever the command and its flags. Windows does that by itself.
const CHECK_MS = 500;
const relay = Number(process.argv.splice(2, 1)[0]);

const timer = setInterval(() => {
  if (process.ppid === relay) return;
  clearInterval(timer);
  process.kill(process.pid, "SIGTERM");
}, CHECK_MS).unref();

await import("./start.js");
