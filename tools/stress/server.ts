import assert from "node:assert/strict";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { setImmediate as turn } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { BPatch_atomicAddExpr } from "bpatch";
import { Running, scratchFolder, until } from "test-support";
import { TIME_LIMIT_SECONDS, withMutator } from "./target.js";

/** On the path of every request, in the server and in the C library. */
const PROBED = [
  "processCommand",
  "incrCommand",
  "dictFind",
  "zmalloc",
  "readQueryFromClient",
  "epoll_wait",
  "write",
];

async function freePort(): Promise<number> {
  const listener = createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  const { port } = listener.address() as AddressInfo;
  await once(listener.close(), "close");
  return port;
}

/** Starts a redis-server on the loopback address, and puts probes in and out while it answers `requests`. */
export async function server(requests: number): Promise<string> {
  const port = String(await freePort());
  const limit = { timeout: TIME_LIMIT_SECONDS * 1000 };
  const settings = ["--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", scratchFolder()];
  const redis = new Running("redis-server", settings, limit);
  try {
    until(() => redis.output.text.includes("Ready to accept connections"));
    const summary = await withMutator(async (bpatch) => {
      const app = bpatch.processAttach(null, redis.pid);
      const [answered, hits] = [app.malloc("long"), app.malloc("long")];
      const functions = PROBED.map((name) => app.getImage().findFunction(name)[0]);
      app.insertSnippet(new BPatch_atomicAddExpr(answered, 1), functions[1].findPoint("entry"));
      app.continueExecution();

      const script = fileURLToPath(new URL("load.ts", import.meta.url));
      const load = new Running(process.execPath, ["--import", "tsx", script, port, String(requests)], limit);
      let [rounds, isLoaded] = [0, true];
      void load.ended.then(() => (isLoaded = false));
      for (; isLoaded; rounds++, await turn()) {
        const fn = functions[rounds % functions.length];
        const blocks = [...fn.getCFG().getAllBasicBlocks()].map((block) => block.findEntryPoint());
        const points = rounds % 2 ? blocks : [...fn.findPoint("entry"), ...fn.findPoint("exit")];
        assert.ok(app.deleteSnippet(app.insertSnippet(new BPatch_atomicAddExpr(hits, 1), points)));
      }
      assert.deepEqual([await load.ended, load.output.text], [0, ""]);
      assert.equal(answered.readValue(), BigInt(requests));
      assert.ok((hits.readValue() as bigint) > 0, "no probe ever ran");
      return `no request failed and each was counted, through ${rounds} insert and delete rounds`;
    });
    redis.kill("SIGTERM");
    assert.equal(await redis.ended, 0);
    return summary;
  } finally {
    redis.kill();
  }
}
