#!/usr/bin/env node
// The command for Windows. A package manager's shim there starts the program that the first line names, and has no /bin/sh.
import { handOver } from "./hand-over.js";

handOver();
