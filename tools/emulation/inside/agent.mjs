// Runs the host's commands in a guest. Both ways, the serial port carries one JSON message a line.
import { spawn } from "node:child_process";
import { createReadStream, openSync, writeSync } from "node:fs";
import { constants } from "node:os";
import { createInterface } from "node:readline";

const port = openSync(process.argv[2], "r+");
const running = new Map();

function send(message) {
  const bytes = Buffer.from(`${JSON.stringify(message)}\n`);
  for (let sent = 0; sent < bytes.length;) sent += writeSync(port, bytes, sent);
}

function start({ id, argv: [command, ...args], cwd, env }) {
  const stdio = ["ignore", "pipe", "pipe"];
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env }, stdio, detached: true });
  running.set(id, child);
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => send({ id, stream, text }));
  }
  child.on("error", (error) => send({ id, stream: "stderr", text: `${error.message}\n` }));
  child.on("close", (code, signal) => {
    running.delete(id);
    send({ id, status: signal ? 128 + constants.signals[signal] : code < 0 ? 127 : code });
  });
}

/** Asks first, so that a command can end what it started outside its process group. */
function stop({ id }) {
  const child = running.get(id);
  if (!child) return;
  const signalGroup = (signal) => {
    try {
      process.kill(-child.pid, signal);
    } catch {
      // The group has no member left.
    }
  };
  signalGroup("SIGTERM");
  setTimeout(() => {
    signalGroup("SIGKILL");
    child.stdout.destroy();
    child.stderr.destroy();
  }, 3000);
}

createInterface(createReadStream("", { fd: port })).on("line", (line) => {
  const request = JSON.parse(line);
  if (request.argv) start(request);
  else stop(request);
});
send({ id: 0, status: 0 });
