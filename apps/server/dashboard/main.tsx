import { connect } from "@gel-watch/events/client";
import { render } from "preact";
import { addressOf, fetchFailure } from "./api.ts";
import { App } from "./app.tsx";
import { keepFocusIn } from "./focus.ts";
import { Store } from "./store.ts";
import { showInTab } from "./summary.ts";

/** Output can come thousands of times a second. The page is drawn at most this often. */
const FRAME_MS = 40;
/** A connection that is back within this long was only catching up, and is worth no notice. */
const GRACE_MS = 600;
const RETRY_REFUSED_MS = 1000;

const root = document.getElementById("app") ?? document.body;
const store = new Store();
const restoring = new Set<number>();
let frame: number | undefined;
let loss: number | undefined;

const feed = connect(addressOf("/", { status: "" }), {
  since: 0,
  heartbeat: true,
  onDisconnect() {
    loss ??= setTimeout(() => {
      if (store.connection === "live" || store.connection === "connecting") store.connection = "lost";
      draw();
    }, GRACE_MS);
  },
});

function draw(): void {
  clearTimeout(frame);
  frame = undefined;
  store.trim();
  for (const run of store.missingFailures) void restore(run);
  showInTab(store);
  render(<App store={store} feed={feed} redraw={draw} />, root);
}

/** The watcher keeps each rule's last failure, however much has been printed since. */
async function restore(run: number): Promise<void> {
  const { watcherId } = store;
  if (!store.isLive || restoring.has(run)) return;
  restoring.add(run);
  const events = await fetchFailure(run);
  // With no answer, it is asked for again at a later drawing.
  restoring.delete(run);
  if (events.length === 0 || store.watcherId !== watcherId) return;
  store.restore(events);
  draw();
}

async function follow(): Promise<void> {
  for await (const message of feed) {
    if (message.type === "heartbeat") continue;
    clearTimeout(loss);
    loss = undefined;
    store.apply(message);
    // A background tab's timers are slowed, and its title is all that shows of it.
    if (document.hidden && message.type === "status") showInTab(store);
    frame ??= setTimeout(draw, FRAME_MS);
  }
}

keepFocusIn(root);
draw();
// Another project's watcher can have the port for a while, so even a refusal is not final.
for (;;) {
  await follow().catch(() => {
    store.connection = "refused";
    draw();
  });
  await new Promise((resolve) => setTimeout(resolve, RETRY_REFUSED_MS));
}
