import { type Listing, packStamps } from "./packed.ts";

declare const self: Worker;

self.onmessage = ({ data }: MessageEvent<Listing[]>): void => {
  const packed = packStamps(data);
  self.postMessage(packed, [packed.numbers.buffer]);
};
