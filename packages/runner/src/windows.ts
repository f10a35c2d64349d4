/** What Windows says of its processes, and its job objects, which stand in for sessions and for the guardian. */

import { dlopen } from "bun:ffi";
import { attempt } from "@gel-watch/files";

const PROCESS_QUERY_LIMITED_INFORMATION = 0x1000;
const PROCESS_SET_QUOTA_AND_TERMINATE = 0x0101;
const STILL_ACTIVE = 259;
const JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE = 0x2000;
const [JOB_ACCOUNTING, JOB_EXTENDED_LIMITS] = [1, 9];
const [PROCESS_BASICS, PROCESS_COMMAND_LINE] = [0, 60];
/** Windows counts time in steps of 100 ns from 1601. */
const MS_FROM_1601_TO_1970 = 11_644_473_600_000;

function load() {
  return {
    ...dlopen("kernel32.dll", {
      OpenProcess: { args: ["u32", "i32", "u32"], returns: "i32" },
      CloseHandle: { args: ["i64"], returns: "i32" },
      GetExitCodeProcess: { args: ["i64", "ptr"], returns: "i32" },
      GetProcessTimes: { args: ["i64", "ptr", "ptr", "ptr", "ptr"], returns: "i32" },
      QueryFullProcessImageNameW: { args: ["i64", "u32", "ptr", "ptr"], returns: "i32" },
      CreateJobObjectW: { args: ["ptr", "ptr"], returns: "i32" },
      SetInformationJobObject: { args: ["i64", "i32", "ptr", "u32"], returns: "i32" },
      QueryInformationJobObject: { args: ["i64", "i32", "ptr", "u32", "ptr"], returns: "i32" },
      AssignProcessToJobObject: { args: ["i64", "i64"], returns: "i32" },
      TerminateJobObject: { args: ["i64", "u32"], returns: "i32" },
    }).symbols,
    ...dlopen("ntdll.dll", {
      NtQueryInformationProcess: { args: ["i64", "i32", "ptr", "u32", "ptr"], returns: "i32" },
    }).symbols,
  };
}

let loaded: ReturnType<typeof load> | null | undefined;

/** `null` on other systems, and in a build of Bun that cannot call into libraries. */
function system(): ReturnType<typeof load> | null {
  if (loaded === undefined) loaded = (process.platform === "win32" && attempt(load)) || null;
  return loaded;
}

/** `undefined` if the process is gone or closed to us. */
function withProcess<T>(pid: number, access: number, use: (handle: number) => T): T | undefined {
  const handle = system()?.OpenProcess(access, 0, pid);
  if (!handle) return undefined;
  try {
    return use(handle);
  } finally {
    system()?.CloseHandle(handle);
  }
}

/** The parent is the process that started it, which may have ended long ago and left its pid to another. */
export function readWindowsProcess(pid: number): { parent: number; startedAt: number } | undefined {
  return withProcess(pid, PROCESS_QUERY_LIMITED_INFORMATION, (handle) => {
    const [status, basics] = [new Uint32Array(1), new BigUint64Array(6)];
    const [created, unused] = [new BigUint64Array(1), new BigUint64Array(1)];
    if (!system()?.GetExitCodeProcess(handle, status) || status[0] !== STILL_ACTIVE) return undefined;
    system()?.GetProcessTimes(handle, created, unused, unused, unused);
    system()?.NtQueryInformationProcess(handle, PROCESS_BASICS, basics, basics.byteLength, null);
    return { parent: Number(basics[5]), startedAt: Number((created[0] ?? 0n) / 10_000n) - MS_FROM_1601_TO_1970 };
  });
}

/** A process's arguments, split well enough to tell what it runs. Where they cannot be had, its program alone. */
export function windowsArguments(pid: number): string[] {
  const words = withProcess(pid, PROCESS_QUERY_LIMITED_INFORMATION, (handle) => {
    const buffer = Buffer.alloc(66_000);
    if (system()?.NtQueryInformationProcess(handle, PROCESS_COMMAND_LINE, buffer, buffer.length, null) === 0) {
      // A header of 16 bytes begins with the length of the text, which follows it.
      const line = buffer.toString("utf16le", 16, 16 + buffer.readUInt16LE(0));
      return line.match(/(?:"[^"]*"|[^\s"])+/g)?.map((word) => word.replaceAll('"', ""));
    }
    const length = Uint32Array.of(buffer.length / 2);
    if (!system()?.QueryFullProcessImageNameW(handle, 0, buffer, length)) return undefined;
    return [buffer.toString("utf16le", 0, (length[0] ?? 0) * 2)];
  });
  return words ?? [];
}

/**
 * Puts a process into a new job, which all that it starts will join. With `endsWithUs`, Windows ends them when this
 * process ends, however that happens. Returns the job's handle, which any thread may use.
 */
export function putInJob(pid: number, endsWithUs: boolean): number | undefined {
  const job = system()?.CreateJobObjectW(null, null);
  if (!job) return undefined;
  const limits = Buffer.alloc(144);
  limits.writeUInt32LE(endsWithUs ? JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE : 0, 16);
  system()?.SetInformationJobObject(job, JOB_EXTENDED_LIMITS, limits, limits.length);
  const assign = (handle: number): unknown => system()?.AssignProcessToJobObject(job, handle);
  if (withProcess(pid, PROCESS_SET_QUOTA_AND_TERMINATE, assign)) return job;
  closeJob(job);
  return undefined;
}

export function jobHasProcesses(job: number): boolean {
  const accounting = Buffer.alloc(48);
  system()?.QueryInformationJobObject(job, JOB_ACCOUNTING, accounting, accounting.length, null);
  return accounting.readUInt32LE(40) > 0;
}

export function endJob(job: number): void {
  system()?.TerminateJobObject(job, 1);
}

export function closeJob(job: number): void {
  system()?.CloseHandle(job);
}

/** For a process that could not be put into a job. It misses those whose parent has ended. Returns whether it could try. */
export async function killWithChildren(pid: number): Promise<boolean> {
  const command = ["taskkill", "/pid", String(pid), "/t", "/f"];
  return (await attempt(() => Bun.spawn(command, { stdout: "ignore", stderr: "ignore" }))?.exited) !== undefined;
}
