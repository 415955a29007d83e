import { churn } from "./churn.js";
import { kills } from "./kills.js";
import { reattach } from "./reattach.js";
import { server } from "./server.js";
import { threads } from "./threads.js";

/** Each run fails by throwing, and otherwise gives a summary. The short size is the one that the tests use. */
export const runs = {
  reattach: { run: reattach, unit: "attach and detach rounds", full: 1000, short: 30 },
  kills: { run: kills, unit: "kills of the mutator", full: 200, short: 10 },
  threads: { run: threads, unit: "threads", full: 100_000, short: 1000 },
  server: { run: server, unit: "requests to redis-server", full: 200_000, short: 2000 },
  // Last, since it leaves JavaScript interpreted.
  churn: { run: churn, unit: "insert and delete rounds under eight threads", full: 10_000, short: 120 },
};
