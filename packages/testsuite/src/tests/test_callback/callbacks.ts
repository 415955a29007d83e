import assert from "node:assert/strict";
import type { BPatchDynamicCallCallback, BPatchUserEventCallback } from "bpatch";
import { param, type Test, times } from "../../harness/index.js";
import { program } from "./program.js";

export const test_callback_1: Test = {
  summary: "the callees of monitored indirect calls are reported in order, until monitoring stops",
  program,
  mode: "create",
  run(t) {
    const m = t.start();
    const sites = m.callSites("dispatch").filter((site) => site.isDynamic());
    assert.equal(sites.length, 3);
    const seen: string[] = [];
    const callback: BPatchDynamicCallCallback = (site, callee) =>
      seen.push(`${sites.indexOf(site)} ${callee?.getName()}`);
    assert.equal(t.bpatch.registerDynamicCallCallback(callback), true);
    for (const site of sites) site.monitorCalls();
    m.runToStop();
    const expected = ["0 red", "1 green", "2 blue", "0 blue", "1 red", "2 green"];
    assert.deepEqual(seen, expected);

    for (const site of sites) assert.equal(site.stopMonitoring(), true);
    m.finish();
    assert.deepEqual(seen, expected);
    assert.equal(t.bpatch.removeDynamicCallCallback(callback), true);
  },
};

export const test_callback_2: Test = {
  summary: "a loaded library's messages arrive in order, until the callback is removed",
  program,
  mode: "create",
  run(t) {
    const [entry, call, exit] = [1, 2, 3];
    const m = t.start();
    assert.equal(m.app.loadLibrary(t.library("messenger")), true);
    m.app.insertSnippet(m.call("send_report", entry, 0), m.entry("reported"));
    m.app.insertSnippet(m.call("send_report", call, param(0)), m.callSite("reported", "each_round"));
    m.app.insertSnippet(m.call("send_report", exit, 0), m.exits("reported"));

    const seen: number[][] = [];
    const callback: BPatchUserEventCallback = (app, message, size) => {
      assert.deepEqual([app, size], [m.app, 8]);
      seen.push([message.readInt32LE(0), message.readInt32LE(4)]);
    };
    assert.equal(t.bpatch.registerUserEventCallback(callback), true);
    m.runToStop();
    const expected = [[entry, 0], ...times(5, (round) => [call, round]), [exit, 0]];
    assert.deepEqual(seen, expected);

    assert.equal(t.bpatch.removeUserEventCallback(callback), true);
    m.finish();
    assert.deepEqual(seen, expected);
  },
};
