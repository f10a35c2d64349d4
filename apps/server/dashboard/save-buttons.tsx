import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Run } from "./store.ts";
import { omissionsOf } from "./store.ts";

const CONFIRM_MS = 1500;

/** Copy and Download, for a run's output without its colours. */
export function SaveButtons({ run }: { run: Run }): JSX.Element {
  const [label, setLabel] = useState("Copy");
  useEffect(() => {
    const timer = setTimeout(() => setLabel("Copy"), CONFIRM_MS);
    return () => clearTimeout(timer);
  }, [label]);
  const disabled = run.log.isEmpty;
  const onCopy = async (): Promise<void> => setLabel((await copy(textOf(run))) ? "Copied" : "Not copied");
  return (
    <>
      <button type="button" class="action" disabled={disabled} onClick={onCopy}>
        {label}
      </button>
      <button type="button" class="action" disabled={disabled} onClick={() => download(run)}>
        Download
      </button>
    </>
  );
}

/** Whoever reads it later cannot see the page, so the text itself says what it lacks. */
function textOf(run: Run): string {
  const omissions = [...omissionsOf(run), ...(run.finished ? [] : ["The run had not ended yet."])];
  return omissions.map((omission) => `(${omission})\n`).join("") + run.log.plainText;
}

async function copy(text: string): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // With --host the page is not a secure one, and has only the older way.
    const onCopy = (event: ClipboardEvent): void => {
      event.clipboardData?.setData("text/plain", text);
      event.preventDefault();
    };
    addEventListener("copy", onCopy);
    const copied = document.execCommand("copy");
    removeEventListener("copy", onCopy);
    return copied;
  }
}

function download(run: Run): void {
  const { id, name } = run;
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([textOf(run)], { type: "text/plain;charset=utf-8" }));
  link.download = `${name.replace(/[^\p{L}\p{N}.]+/gu, "-").slice(0, 60)}-${id}.log`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
