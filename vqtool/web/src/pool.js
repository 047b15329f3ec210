/** The workers. Each runs one job at a time and remembers only codebooks, so any of them may be stopped. */

import { VqzError } from "./errors.js";

/** @import { Job, Reply, Result } from "./worker.js" */
/** @typedef {{ worker: Worker, timer?: number }} Hand */

export const WORKER_NAME = "vqz";
const MOST_WORKERS = 4;
/** WebAssembly's memory never shrinks, so an idle worker is ended. */
const IDLE_MS = 5000;
/** An aborted job may run on this long, since most end sooner than a new worker would start. */
const GRACE_MS = 50;

/** @type {Hand[]} */
const idle = [];
/** @type {Set<() => void>} Each starts a job that waits for a worker. */
const waiting = new Set();
let busy = 0;
/** @type {Promise<WebAssembly.Module> | null} */
let compiled = null;

async function compile() {
  const address = new URL("vqz.wasm", import.meta.url);
  const response = await fetch(address).catch(() => null);
  if (!response?.ok) throw new VqzError("network", `the decoder could not be fetched from ${address}`);
  try {
    return await WebAssembly.compile(await response.arrayBuffer());
  } catch (error) {
    throw new VqzError("unsupported", `the decoder needs WebAssembly with SIMD: ${error}`);
  }
}

function core() {
  return (compiled ??= compile().catch((error) => {
    compiled = null;
    throw error;
  }));
}

/** @returns {Hand} */
const hire = () => ({ worker: new Worker(import.meta.url, { type: "module", name: WORKER_NAME }) });

/** @param {Hand} hand */
function rest(hand) {
  idle.push(hand);
  hand.timer = setTimeout(() => idle.splice(idle.indexOf(hand), 1)[0].worker.terminate(), IDLE_MS);
}

/** Fetches the core while the first picture is on its way. */
export function warmUp() {
  core().catch(() => {});
}

function startWaiting() {
  for (const start of waiting) {
    if (busy >= Math.min(navigator.hardwareConcurrency || 1, MOST_WORKERS)) return;
    waiting.delete(start);
    start();
  }
}

/**
 * @param {Job} job
 * @param {AbortSignal} [signal]
 * @returns {Promise<Result>}
 */
export async function inWorker(job, signal) {
  const module = await core();
  signal?.throwIfAborted();
  return new Promise((resolve, reject) => {
    /** @type {(() => void) | undefined} */
    let stop;
    const abort = () => {
      reject(signal?.reason);
      if (!waiting.delete(start)) setTimeout(() => stop?.(), GRACE_MS);
    };
    const start = () => {
      stop = send(module, job, (reply) => {
        stop = undefined;
        signal?.removeEventListener("abort", abort);
        if ("result" in reply) resolve(reply.result);
        else reject(new VqzError(reply.kind, reply.message));
      });
    };
    signal?.addEventListener("abort", abort);
    waiting.add(start);
    startWaiting();
  });
}

/**
 * @param {WebAssembly.Module} module
 * @param {Job} job
 * @param {(reply: Reply) => void} answer It is called once.
 * @returns {() => void} Stops the job.
 */
function send(module, job, answer) {
  /** @type {Hand} */
  let hand;
  /** @param {string} cause */
  const failure = (cause) => /** @type {const} */ ({ kind: "unsupported", message: `its worker ${cause}` });
  try {
    hand = idle.pop() ?? hire();
  } catch (error) {
    queueMicrotask(() => answer(failure(`cannot start, as vqz.js must be on the page's origin: ${error}`)));
    return () => {};
  }
  /** @param {Reply} reply */
  const end = (reply) => {
    hand.worker.onmessage = hand.worker.onerror = null;
    if ("result" in reply || reply.isSound) rest(hand);
    else hand.worker.terminate();
    busy--;
    answer(reply);
    startWaiting();
  };
  busy++;
  clearTimeout(hand.timer);
  hand.worker.onmessage = ({ data }) => end(data);
  hand.worker.onerror = () => end(failure("could not start"));
  hand.worker.postMessage({ module, job });
  return () => end(failure("was stopped"));
}
