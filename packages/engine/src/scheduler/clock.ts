/** The scheduler's only view of time. */
export interface Clock {
  now(): number;
  /** The time of day, as files have it. Unlike `now`, it can jump. */
  wallTime(): number;
  /** Returns the function that cancels it. */
  after(ms: number, action: () => void): () => void;
}

export const systemClock: Clock = {
  now: () => performance.now(),
  wallTime: () => Date.now(),
  after(ms, action) {
    const timer = setTimeout(action, Math.ceil(ms));
    return () => clearTimeout(timer);
  },
};
