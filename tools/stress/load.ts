// Clients of the redis-server that server.ts has started. They run in a process of their own, so that requests
// are in flight while the mutator works. Each waits for one reply before it sends the next request.
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:net";
import { createInterface } from "node:readline";

const CLIENTS = 4;

const [port, requests] = process.argv.slice(2).map(Number);

async function client(name: string, share: number): Promise<void> {
  const socket = connect(port, "127.0.0.1").setNoDelay();
  await once(socket, "connect");
  const replies = createInterface({ input: socket })[Symbol.asyncIterator]();
  for (let count = 1; count <= share; count++) {
    socket.write(`INCR ${name}\r\n`);
    assert.equal((await replies.next()).value, `:${count}`);
  }
  socket.end();
}

await Promise.all(
  Array.from({ length: CLIENTS }, (_, index) =>
    client(`counter${index}`, Math.floor((requests + index) / CLIENTS)),
  ),
);
